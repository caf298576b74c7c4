"""A map and a library that state different horizontal components are brought to one."""

import math

import pytest

from support import (
    AT,
    CLASS_C,
    HEADER,
    assert_mentions,
    cli,
    close,
    codes_of,
    mean_ratio,
    power_law_maps,
    power_law_rate,
    raster,
    reference,
    refusal,
    run,
    shakemap,
    table,
    warnings_of,
    with_columns,
    write,
)

# The larger component over the geometric mean, as OpenQuake has it.
AT_PGA = 1.117
AT_1_S = 1.165 + 0.030 * math.log(1 / 0.53) / math.log(4.48 / 0.53)


def library(horizontal, measure="PGA", label="C"):
    rows = [
        f"{label},{measure},g,{curve},{horizontal}\n" for curve in ("minor,0.2,0.5,0.1", "major,0.4,0.5,1")
    ]
    return write(f"{label}.library.csv", HEADER.replace("\n", ",horizontal\n") + "".join(rows))


def loss(intensity):
    return 100_000 * mean_ratio(intensity, (0.2, 0.4), 0.5, (0.1, 1))


def stated(horizontal):
    return {"file": raster(), "horizontal": horizontal}


@pytest.mark.parametrize(
    ("of_map", "of_library", "factor"),
    [
        ("larger", "geometric_mean", 1 / AT_PGA),
        ("larger", "Geometric mean", 1 / AT_PGA),
        ("geometric_mean", "larger", AT_PGA),
        ("larger", "larger", 1),
        ("larger", "", 1),
        (None, "geometric_mean", 1),
    ],
)
def test_it_is_converted_only_where_both_state_theirs(of_map, of_library, factor):
    results = run(hazard=stated(of_map), library=library(of_library))
    assert results.summary["loss"] == close(loss(0.2 * factor))
    assert list(results.buildings["im_PGA"]) == close([0.2 * factor])
    assert any("1.117" in step for step in results.summary["conversions"]) == (factor != 1)


def test_a_shakemap_is_the_larger_and_the_factor_follows_the_period():
    hazard = shakemap(fields=[("PSA10", "pctg", (10, 20, 30, 40))])
    results = run(hazard=hazard, library=library("geometric_mean", "SA(1.0)"))
    assert results.summary["loss"] == close(loss(0.2 / AT_1_S))


@pytest.mark.parametrize(
    ("name", "place"),
    [
        ("coso2020_v4/grid.xml.gz", (-117.8, 36.05)),
        ("coso2020_v4/raster.zip", (-117.8, 36.05)),
        ("lathuile2026_v4_shape.zip", (6.95, 45.71)),
    ],
)
def test_every_download_of_a_shakemap_is_the_larger(name, place):
    common = {"buildings": table(place), "hazard": str(reference(f"shakemaps/{name}"))}
    (larger,) = run(**common).buildings["im_PGA"]
    assert list(run(**common, library_horizontal="geometric_mean").buildings["im_PGA"]) == close(
        [larger / AT_PGA]
    )


def test_events_and_return_periods_are_converted():
    converted = {"library": write("c.csv", CLASS_C), "library_horizontal": "geometric_mean"}
    event = run(hazard={"file": shakemap(), "annual_rate": 0.01}, **converted)
    assert event.summary["aal"] == close(0.01 * loss(0.2 / AT_PGA))
    events = write("e.csv", "event_id,lon,lat,pga_g\n0,11.5,41.5,0.1\n1,11.5,41.5,0.4\n")
    mean = run(hazard={"file": events, "horizontal": "larger"}, **converted).summary["loss"]
    assert mean == close((loss(0.1 / AT_PGA) + loss(0.4 / AT_PGA)) / 2)
    expected = run(hazard=power_law_maps(2, (475, 2475), at_475=0.3 / AT_PGA)).summary["aal"]
    maps = [entry | {"horizontal": "larger"} for entry in power_law_maps(2, (475, 2475))]
    assert run(hazard=maps, **converted).summary["aal"] == close(expected)


def test_curves_at_sites_are_converted():
    rows = [f"PGA,g,{pga},{(pga / 0.3) ** -2 / 475}\n" for pga in (0.001, 0.01, 0.1, 1, 5)]
    curve = write("curve.csv", "measure,units,intensity,annual_rate\n" + "".join(rows))
    results = run(hazard={"file": curve, "horizontal": "larger"}, library=library("geometric_mean"))
    minor, major = (power_law_rate(2, median * AT_PGA, 0.5) for median in (0.2, 0.4))
    assert results.summary["aal"] == close(100_000 * (0.1 * minor + 0.9 * major))
    assert list(results.buildings["im_PGA_475"]) == close([0.3 / AT_PGA])


def test_wordens_relations_are_for_the_larger():
    in_mmi = {"buildings": table(AT[0.2], label="B"), "library": "ems98", "convert": True}
    for horizontal, larger in [(None, 0.2), ("larger", 0.2), ("geometric_mean", 0.2 * AT_PGA)]:
        degrees = run(hazard=stated(horizontal), **in_mmi).buildings["im_MMI"]
        assert list(degrees) == close([-1.60 + 3.70 * math.log10(larger * 980.665)])
    eight = raster("mmi.tif", [[8, 8], [8, 8]], names=("MMI",), units=None)
    motion = run(hazard=eight, library=library("geometric_mean"), convert=True).buildings["im_PGA"]
    assert list(motion) == close([10 ** (9.6 / 3.7) / 980.665 / AT_PGA])


@pytest.mark.parametrize(
    ("labels", "other", "intensity", "named"),
    [("GGO", "larger", 0.2 / AT_PGA, '"O"'), ("GOO", "", 0.2, '"G"'), ("GO", "", 0.2, '"G"')],
)
def test_where_classes_differ_most_buildings_decide_and_the_rest_are_named(labels, other, intensity, named):
    results = run(
        buildings=with_columns(**{"class": list(labels), "value": [100_000] * len(labels)}),
        hazard=shakemap(),
        library=[library("geometric_mean", label="G"), library(other, label="O")],
    )
    assert list(results.buildings["loss"]) == close([loss(intensity)] * len(labels))
    assert_mentions(warnings_of(results), "not all for one horizontal component", f"So {named}")


def test_a_statement_against_the_files_own():
    against = {"file": shakemap(), "horizontal": "geometric_mean"}
    assert_mentions(refusal(hazard=against), "grid.xml is a ShakeMap", "larger", "--band 3")
    insisted = run(hazard=against | {"band": 3}, library=library("geometric_mean"))
    assert (insisted.summary["loss"], "file_overruled" in codes_of(insisted)) == (close(loss(0.2)), True)
    own = run(hazard=shakemap(), library=library("larger"), library_horizontal="geometric_mean")
    assert (own.summary["loss"], "library_horizontal_unused" in codes_of(own)) == (close(loss(0.2)), True)


def test_an_export_keeps_the_component():
    cli("library", "export", library("geometric_mean"), "--out", "out.csv")
    assert run(hazard=shakemap(), library="out.csv").summary["loss"] == close(loss(0.2 / AT_PGA))
