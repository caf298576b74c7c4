"""Annual risk as users give it: maps, curves and events, whole and faulty."""

import json
import math
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import parcelrisk
from support import (
    AT,
    CLASS_C,
    GRID,
    LOSS,
    TOWN,
    assert_mentions,
    cli,
    close,
    codes_of,
    local_cluster,
    power_law_maps,
    power_law_rate,
    raster,
    refusal,
    run,
    table,
    warnings_of,
    workbook,
    write,
)

POINTS = [(intensity, (intensity / 0.3) ** -2 / 475) for intensity in (0.01, 0.1, 1)]
MAJOR = power_law_rate(2, 0.4, 0.5)


def flat_maps(**by_period):
    return [
        {"file": raster(f"{key}.tif", np.broadcast_to(value, (2, 2))), "return_period": int(key[1:])}
        for key, value in by_period.items()
    ]


def curve_file(header, row):
    return write("curve.csv", "\n".join([header, *(row(*point) for point in POINTS)]))


def test_the_flags_and_the_saved_study_in_other_batches():
    maps = [
        word
        for entry in flat_maps(y2475=np.multiply(GRID, 2), y475=GRID)
        for word in ("--hazard", f"{entry['return_period']}={entry['file']}")
    ]
    ended = cli(
        "run",
        "--buildings",
        table(*AT.values(), (0, 0)),
        "--library",
        write("c.csv", CLASS_C),
        *maps,
        "--years",
        10,
        "--return-periods",
        "475,1000",
        "--acceptance",
        "--beta-u",
        0.2,
        "--format",
        "csv",
        "--out",
        "out",
    )
    assert_mentions(
        ended.output, "Average annual loss", "in 10 years", "1000 years", "outside one of the hazard maps"
    )
    first = pd.read_csv("out/buildings.csv")
    low, middle, high = norm.ppf(np.exp(-20 / np.array([475, 1000, 2475])))
    assert first["im_PGA_1000"][0] == close(0.1 * 2 ** ((middle - low) / (high - low)))
    assert first.iloc[-1][["aal", "rate_major", "loss_475", "exceeds", "aal_high"]].isna().all()
    assert first["loss"].to_numpy() == close(10 * first["aal"].to_numpy())
    write("out/small.toml", Path("out/study.toml").read_text("utf-8").replace("size = 100000", "size = 1"))
    assert cli("run", "out/small.toml", "--out", "again", "--no-report").exit_code == 0
    for name in ("buildings.csv", "by_class.csv", "limit_states.csv"):
        assert Path("again", name).read_text("utf-8") == Path("out", name).read_text("utf-8")


def test_a_mix_weights_each_members_own_results():
    library = write("two.csv", CLASS_C + "D,PGA,g,minor,0.4,0.5,0.1\nD,PGA,g,major,0.8,0.5,1\n")
    rows = [
        run(
            library=library, classes={"map": {"C": mix}}, hazard=flat_maps(y475=0.2, y2475=0.4)
        ).buildings.iloc[0]
        for mix in ({"C": 0.5, "D": 0.5}, "C", "D")
    ]
    assert rows[0]["loss_475"] == close(6766.55)
    for name in ("aal", "rate_major", "p_minor"):
        assert rows[0][name] == close((rows[1][name] + rows[2][name]) / 2)


def test_totals_agree_in_the_town():
    results = parcelrisk.run(TOWN / "annual.toml", out=None, annual={"beta": "whole"})
    for table_name in ("buildings", "parcels", "zones", "by_class"):
        own = results.tables[table_name]
        assert own["aal"].sum() == close(results.summary["aal"])
        assert own["aal_high"].sum() == close(results.summary["confidence"]["high"]["aal"])
        assert own["loss_475"].sum() == close(results.summary["annual"]["loss_at"]["475"])
        assert own["unacceptable"].sum() == results.summary["acceptance"]["unacceptable"]
    scenario = parcelrisk.run(
        TOWN / "study.toml", out=None, hazard=TOWN / "pga_475yr.tif", confidence={"beta_u": 0.2}
    )
    assert results.buildings["loss_475"].to_numpy() == close(scenario.buildings["loss"].to_numpy())


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("lon,lat,measure,units,intensity,annual_rate", lambda x, rate: f"11.5,41.5,PGA,g,{x},{rate}"),
        ("Return period;PGA (%g)", lambda x, rate: f"{1 / rate};{100 * x}".replace(".", ",")),
        ("pga_g\tpoe\tyears", lambda x, rate: f"{x}\t{-math.expm1(-rate)}\t1"),
    ],
)
def test_plain_tables_of_curves(header, row):
    assert run(hazard=curve_file(header, row)).buildings["rate_major"][0] == close(MAJOR)


def test_curves_in_a_workbook_and_from_the_newer_usgs_service():
    book = workbook("curves.xlsx", curve=[("intensity", "rate"), *reversed(POINTS)])
    assert run(hazard={"file": book, "measure": "PGA", "units": "g"}).buildings["rate_major"][0] == close(
        MAJOR
    )
    xs, ys = zip(*POINTS, strict=True)
    data = [
        {"component": name, "values": {"xs": xs, "ys": [y * part for y in ys]}}
        for name, part in (("Grid", 0.4), ("Total", 1))
    ]
    answer = {
        "request": {"longitude": 11.5, "latitude": 41.5},
        "response": {"hazardCurves": [{"imt": {"value": "PGA"}, "data": data}]},
    }
    assert run(hazard=write("usgs.json", json.dumps(answer))).buildings["rate_major"][0] == close(MAJOR)
    assert "Download it again" in refusal(hazard=write("cut.json", json.dumps(answer)[:-20]))


def test_curves_are_converted_between_periods():
    hazard = curve_file("SA(0.1) g,SA(1.0) g,rate", lambda x, rate: f"{2 * x},{x / 2},{rate}")
    library = write("s.csv", CLASS_C.replace("PGA", f"SA({0.1**0.5})"))
    assert "--convert" in refusal(hazard=hazard, library=library)
    assert run(hazard=hazard, library=library, convert=True).buildings["rate_major"][0] == close(MAJOR)


def test_curves_are_not_extended_downwards():
    results = run(hazard=write("late.csv", "pga_g,return_period\n0.3,475\n0.6,1900\n"))
    assert results.buildings["rate_minor"][0] < 1 / 475
    assert results.summary["annual"]["outside_range"]["aal"]["below"] == 0
    assert "curves that start lower" in warnings_of(results)


@pytest.mark.parametrize("model", ["piecewise_lognormal", "power_law"])
def test_maps_that_are_zero_equal_or_empty(model):
    maps = flat_maps(y100=[[0, 0], [0.2, 0.1]], y475=[[0, 0.3], [0.2, np.nan]], y1900=[[0, 0.6], [0.2, 0.4]])
    results = run(hazard=maps, buildings=table(*AT.values()), annual={"hazard_model": model})
    calm, late, flat, empty = results.buildings["rate_minor"]
    assert calm == 0
    assert 1 / 475 < late < 1 / 100
    assert flat == close(0.5 / 100)
    assert math.isnan(empty)
    assert_mentions(warnings_of(results), "no two different intensities", "no_hazard", "exactly 0")


def test_a_few_falling_maps_are_raised_and_many_are_refused():
    maps = flat_maps(y100=0.1, y475=0.3, y2475=[[0.29, 0.6], [0.6, 0.6]])
    assert "less shaking at a longer" in warnings_of(
        run(hazard=maps, buildings=table(AT[0.1], *[AT[0.2]] * 10))
    )
    assert "Check each file's return period" in refusal(hazard=flat_maps(y475=0.4, y2475=0.2))


@pytest.mark.parametrize(
    ("stated", "said"),
    [
        (lambda: {"hazard": flat_maps(y475=0.2)}, "two return periods or more"),
        (lambda: {"hazard": [*flat_maps(y475=0.2, y975=0.3), raster()]}, "pga.tif is one scenario"),
        (lambda: {"hazard": flat_maps(y475=0.2, y975=0.3), "simulation": 10}, "cannot be simulated"),
        (
            lambda: {"hazard": flat_maps(y475=0.2, y975=0.3), "uncertainty": True},
            "hold the scatter of shaking already",
        ),
        (lambda: {"annual": {"years": 10}}, "how often the ground shakes"),
        (lambda: {"acceptance": True}, "how often the ground shakes"),
        (lambda: {"hazard": write("c1.csv", "pga_g,rate\n0.1,0.001\n0.2,0.01\n")}, "row 2 has a higher rate"),
        (lambda: {"hazard": write("c2.csv", "pga,rate\n0.1,0.01\n0.2,0.001\n")}, "--units"),
        (lambda: {"hazard": write("c3.csv", "pga_g,poe\n0.1,0.1\n0.2,0.02\n")}, "both poe and years"),
        (lambda: {"hazard": write("c4.csv", "pga_g,poe,years\n0.1,10,50\n0.2,2,50\n")}, "between 0 and 1"),
        (
            lambda: {"hazard": write("c5.csv", "lon,lat,poe-0.1,poe-0.2\n11.5,41.5,0.1,0.02\n")},
            "in how many years",
        ),
        (lambda: {"hazard": write("c6.csv", "pga_g,return_period\n30,475\n60,2475\n")}, "implausible"),
        (
            lambda: {"hazard": [{"file": raster(), "annual_rate": rate} for rate in (0.1, 0.2)]},
            "two annual rates",
        ),
    ],
)
def test_faults(stated, said):
    assert said in refusal(**stated())


def test_the_building_beta_counts_the_scatter_of_shaking_once():
    library = write("b.csv", CLASS_C.replace("ratio", "ratio,beta_building").replace("1\n", "1,0.3\n"))
    curve = curve_file("pga_g,rate", lambda x, rate: f"{x},{rate}")
    for hazard in (power_law_maps(2, (100, 1000)), curve):
        for stated, beta in (({}, 0.3), ({"beta": "whole"}, 0.5)):
            found = run(hazard=hazard, library=library, annual={"hazard_model": "power_law"} | stated)
            assert found.buildings["rate_major"][0] == close(power_law_rate(2, 0.4, beta))


@pytest.mark.parametrize(
    ("hazard", "model", "beta"),
    [
        (lambda: power_law_maps(2, (100, 1000)), "piecewise_lognormal", "building"),
        (lambda: curve_file("pga_g,rate", lambda x, rate: f"{x},{rate}"), "power_law", "building"),
        (lambda: {"file": raster(), "annual_rate": 0.01}, "power_law", "whole"),
    ],
)
def test_each_kind_of_hazard_states_its_defaults_and_repeats_them(hazard, model, beta):
    library = write("b.csv", CLASS_C.replace("ratio", "ratio,beta_building").replace("1\n", "1,0.3\n"))
    study = {"hazard": hazard(), "library": library}
    first = run(**study, acceptance=True, out="out", report=False).summary
    stated = tomllib.loads(Path("out/study.toml").read_text("utf-8"))
    assert stated["annual"] == {"years": 50, "hazard_model": model, "beta": beta}
    assert stated["acceptance"] == {
        "defaults": "expected_loss",
        "rates": {"major": 1e-4},
        "onset_losses": {"minor": 5e-5},
    }
    again = parcelrisk.run("out/study.toml", out=None).summary
    assert [again[key] for key in ("aal", "acceptance")] == [first["aal"], first["acceptance"]]
    assert "Romão" in " ".join(again["assumptions"])
    assert (run(**study, annual={"beta": "whole"}).summary["aal"] == first["aal"]) == (beta == "whole")
    assert ("bracket" in first["annual"]) == (model == "piecewise_lognormal")


def test_a_batch_counts_the_scatter_as_each_of_its_runs_would_alone():
    library = write("b.csv", CLASS_C.replace("ratio", "ratio,beta_building").replace("1\n", "1,0.3\n"))
    curve = curve_file("pga_g,rate", lambda x, rate: f"{x},{rate}")
    Path("maps").mkdir()
    Path(curve).rename("maps/curve.csv")
    raster("maps/a.tif")
    with local_cluster(1, processes=False) as cluster:
        ended = cli(
            *(
                "batch",
                "--buildings",
                table(AT[0.2]),
                "--library",
                library,
                "--hazard",
                "maps/*",
                "--no-report",
            ),
            *("--maps", "none", "--out", "out", "--scheduler", cluster.scheduler_address),
        )
    assert ended.exit_code == 0, ended.output
    scenario, annual = (json.loads(Path(f"out/{name}/summary.json").read_bytes()) for name in ("a", "curve"))
    assert scenario["loss"] == close(LOSS[0.2])
    assert annual["annual"]["rates"]["major"] == close(power_law_rate(2, 0.4, 0.3))


def test_curves_that_cannot_count_the_scatter_once_say_so():
    maps = power_law_maps(2, (100, 1000))
    holding = write("h.csv", CLASS_C.replace("ratio", "ratio,holds_scatter").replace("1\n", "1,yes\n"))
    for library, label, is_warned in (("hazus", "W1-HC", False), (holding, "C", True)):
        results = run(hazard=maps, library=library, buildings=table(AT[0.2], label=label))
        assert ("scatter_not_separable" in codes_of(results)) == is_warned


@pytest.mark.parametrize(
    ("title", "column", "level", "code", "said"),
    [
        ("", "", "assumption", "hazard_for_rock", "nearly always for rock"),
        ("", "760", "warning", "hazard_for_rock", "for rock, with a Vs30 of 760 m/s"),
        ("", "D", "assumption", "hazard_ground", "a Vs30 of 260 m/s"),
        ("# reference_vs30_value=800.0\n", "", "warning", "hazard_for_rock", "a Vs30 of 800 m/s"),
    ],
)
def test_the_ground_that_curves_are_for(title, column, level, code, said):
    file = curve_file(
        f"{title}pga_g,rate{',vs30' * bool(column)}", lambda x, rate: f"{x},{rate},{column}".strip(",")
    )
    (finding,) = (each for each in run(hazard=file).summary["findings"] if "ground" in each["message"])
    assert (finding["level"], finding["code"]) == (level, code)
    assert said in finding["message"]


def test_one_nearly_flat_place_is_pointed_out():
    maps = flat_maps(y100=[[0.1, 0.245], [0.1, 0.1]], y475=0.25, y2475=0.5)
    assert "Under 1 row, the first maps differ so little" in warnings_of(
        run(hazard=maps, buildings=table(*AT.values()))
    )


def test_a_table_of_several_curves_needs_their_places():
    rows = "".join(
        f"{site},{period},{factor * value}\n"
        for site, factor in (("a", 1), ("b", 1.3))
        for period, value in ((100, 0.1), (475, 0.25))
    )
    assert "rows 3 and 5" in refusal(hazard=write("two.csv", "site,Return period (yr),PGA (g)\n" + rows))


def test_a_field_picks_the_curve():
    file = curve_file("Annual frequency of exceedance,PGA (g),soil", lambda x, rate: f"{rate},{x / 2},{x}")
    assert run(hazard={"file": file, "field": "soil", "measure": "PGA", "units": "g"}).buildings[
        "rate_major"
    ][0] == close(MAJOR)


def test_components_take_the_same_changes_as_the_structure():
    library = write("b.csv", CLASS_C.replace("ratio", "ratio,beta_building").replace("1\n", "1,0.3\n"))
    components = {"contents": {"library": library, "value": "value"}}
    found = run(
        hazard=power_law_maps(2, (100, 1000)),
        library=library,
        components=components,
        annual={"beta": "building"},
        confidence={"beta_u": 0.3},
    ).summary
    assert found["annual"]["consequences"]["contents_loss"] == close(found["aal"])
    assert found["confidence"]["high"]["annual_contents_loss"] == close(found["confidence"]["high"]["aal"])


def test_a_median_hazard_scales_the_events_too():
    results = run(hazard={"file": raster(), "annual_rate": 0.01}, annual={"hazard_beta_u": 0.8})
    assert results.summary["annual"]["exceedance"]["rate"] == close([0.01 * math.exp(0.32)])
    assert results.summary["aal"] == close(0.01 * math.exp(0.32) * LOSS[0.2])
