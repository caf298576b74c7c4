"""The scatter of shaking counts once: in the curves, or else through the map's sigma."""

import math
import tomllib
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

import parcelrisk
from parcelrisk.points import WGS84, Points
from parcelrisk.progress import silent
from parcelrisk.settings.study_file import load_study
from parcelrisk.workflows.run.preparation import read_inputs
from support import (
    AT,
    GRID,
    assert_mentions,
    cli,
    close,
    codes_of,
    mean_ratio,
    power_law_maps,
    raster,
    refusal,
    run,
    settings,
    shakemap,
    table,
    warnings_of,
    with_columns,
    write,
)

NAN = math.nan
PGA = ("PGA", "pctg", (10, 20, 30, 40))
ONE_SECOND = ("PSA10", "pctg", (5, 10, 15, 20))
# Worden et al. 2012: the MMI of 0.2 g, and its sigma if that of the PGA is 0.6.
MMI = -1.60 + 3.70 * math.log10(0.2 * 980.665)
MMI_SIGMA = math.hypot(3.70 * 0.6 / math.log(10), 0.66)


def library(name="c.csv", label="C", measure="PGA", **stated):
    """Class C of the other tests, with more columns."""
    header = ",".join(["class,measure,units,state,median,beta,loss_ratio", *stated])
    rows = [f"{label},{measure},g,{curve}" for curve in ("minor,0.2,0.5,0.1", "major,0.4,0.5,1")]
    return write(name, "\n".join([header, *(",".join([row, *map(str, stated.values())]) for row in rows)]))


def lacking(**stated):
    return library("lacking.csv", holds_scatter="no", **stated)


def loss(sigma, intensity=0.2, beta=0.5):
    return 100_000 * mean_ratio(intensity, (0.2, 0.4), math.hypot(beta, sigma), (0.1, 1))


def with_sigma(name="both.tif", sigmas=0.6, **profile):
    return raster(name, [GRID, np.broadcast_to(sigmas, (2, 2))], names=("PGA", "sigma"), **profile)


def repeated(**stated):
    """A result and its study file, once that has been seen to give the same losses."""
    results = run(out="first", **stated)
    again = parcelrisk.run("first/study.toml", out="again")
    assert list(again.buildings["loss"]) == pytest.approx(list(results.buildings["loss"]), 0, 0, nan_ok=True)
    return results, tomllib.loads(Path("first/study.toml").read_text("utf-8"))


def sampled(study=None, **stated):
    """The scenario, and its shaking at the building that has 0.2 g."""
    loaded = load_study(Path(study)) if study else load_study(None, settings(**stated))
    with ExitStack() as opened:
        scenario = read_inputs(loaded, opened, silent).hazard.shown
        return scenario, scenario.sample(Points(*np.array([AT[0.2]]).T, WGS84))


def unapplied(**stated):
    return {str(measure): sigmas[0] for measure, sigmas in sampled(**stated)[1].unapplied_sigmas.items()}


@pytest.mark.parametrize(
    ("word", "uncertainty", "sigma"),
    [
        ("no", None, 0.6),
        ("FALSE", None, 0.6),
        ("0", None, 0.6),
        ("no", False, 0),
        ("Yes", None, 0),
        ("", None, 0),
        ("", True, 0.6),
    ],
)
def test_the_sigma_is_applied_to_curves_that_lack_the_scatter(word, uncertainty, sigma):
    stated = {} if uncertainty is None else {"uncertainty": uncertainty}
    results, study = repeated(hazard=with_sigma(), library=library("l.csv", holds_scatter=word), **stated)
    assert results.summary["loss"] == close(loss(sigma))
    assert study["uncertainty"] is bool(sigma)
    is_told = any("lacks the scatter" in note for note in results.summary["assumptions"])
    assert is_told == bool(sigma and uncertainty is None)


def test_a_stated_sigma_and_one_beside_the_map_serve_too():
    stated = run(hazard={"file": raster(), "sigma": 0.3}, library=lacking())
    assert stated.summary["loss"] == close(loss(0.3))
    assert "sigma_unused" not in codes_of(stated)
    shakemap("uncertainty.xml", fields=[("STDPGA", "ln(g)", (0.4,) * 4)])
    beside = run(hazard=shakemap(), library=lacking())
    assert beside.summary["loss"] == close(loss(0.4))
    assert_mentions("\n".join(beside.summary["assumptions"]), "--no-uncertainty", "uncertainty.xml")


@pytest.mark.parametrize(
    ("stated", "parts"),
    [
        ({"holds_scatter": "partly"}, ["holds_scatter", "partly", "yes or no"]),
        ({"holds_scatter": "-1"}, ["holds_scatter", "yes or no"]),
        ({"holds_scatter": "no", "beta_building": 0.3}, ["holds_scatter is no", "beta_building"]),
        ({"holds_scatter": "yes", "default_sigma": 0.6}, ["default_sigma", "hold it"]),
        ({"default_sigma": 60}, ["default_sigma is 60"]),
        ({"measure": "SA(1.0)", "assumes_large_earthquake": "yes"}, ["for curves in PGA"]),
        ({"horizontal": "rotd100"}, ["horizontal", "larger or geometric_mean"]),
    ],
)
def test_a_statement_that_cannot_be_right_is_refused(stated, parts):
    assert_mentions(refusal(library=library("l.csv", **stated)), "l.csv", '"C"', *parts)


def test_hazards_that_hold_all_earthquakes_get_no_sigma():
    own = lacking(default_sigma=0.6)
    maps = power_law_maps(2, (475, 2475))
    assert run(hazard=maps, library=own).summary["aal"] == run(hazard=maps).summary["aal"]
    events = write("e.csv", "event_id,lon,lat,pga_g,sigma\n0,11.5,41.5,0.1,0.6\n1,11.5,41.5,0.4,0.6\n")
    assert run(hazard=events, library=own).summary["loss"] == close((loss(0, 0.1) + loss(0, 0.4)) / 2)


@pytest.mark.parametrize("hole", [NAN, 999])
def test_a_hole_in_the_sigma_loses_no_building_by_default(hole):
    hazard = with_sigma(sigmas=[[0.3, hole], [0.4, 0.8]])
    results, study = repeated(buildings=table(AT[0.1], AT[0.2]), hazard=hazard, library=lacking())
    assert list(results.buildings["loss"]) == close([loss(0.3, 0.1), loss(0.4)])
    assert study["hazard"][0]["missing_sigma"] == 0.4
    assert "sigma_filled" in codes_of(results)
    assert "sigma_filled" not in codes_of(run(buildings=table(AT[0.1]), hazard=hazard, library=lacking()))


def test_a_sigma_that_was_asked_for_keeps_its_holes():
    hazard = with_sigma(sigmas=[[0.3, NAN], [0.4, 0.8]])
    results = run(buildings=table(AT[0.1], AT[0.2]), hazard=hazard, library=lacking(), uncertainty=True)
    assert list(results.buildings["status"]) == ["ok", "no_hazard"]


def test_only_the_measures_that_need_a_sigma_and_have_one_get_it():
    fields = [PGA, ("PSA03", "pctg", PGA[2]), ("PSA10", "pctg", PGA[2])]
    fields += [("STDPGA", "ln(g)", (0.6,) * 4), ("STDPSA03", "ln(g)", (0.6,) * 4)]
    results, _ = repeated(
        buildings=with_columns(**{"class": ["C", "H", "L"], "value": [100_000] * 3}),
        hazard=shakemap(fields=fields),
        library=[
            lacking(),
            library("holding.csv", "H", "SA(0.3)", beta_building=0.2),
            library("long.csv", "L", "SA(1.0)", holds_scatter="no"),
        ],
    )
    assert list(results.buildings["loss"]) == close([loss(0.6), loss(0), loss(0)])
    assert "there is none for SA(1.0)" in warnings_of(results)


def test_a_stated_sigma_that_one_measure_does_without_stays_unapplied_in_a_rerun():
    results, _ = repeated(
        buildings=with_columns(**{"class": ["C", "H"], "value": [100_000] * 2}),
        hazard={"file": shakemap(fields=[PGA, ("PSA03", "pctg", PGA[2])]), "sigma": 0.6},
        library=[lacking(), library("holding.csv", "H", "SA(0.3)", beta_building=0.2)],
    )
    assert list(results.buildings["loss"]) == close([loss(0.6), loss(0)])
    assert "A sigma of SA(0.3) is given" in warnings_of(results)


def test_classes_of_one_measure_count_the_scatter_once_or_are_warned_of():
    results = run(
        buildings=with_columns(**{"class": ["C", "H", "W"], "value": [100_000] * 3}),
        hazard=with_sigma(),
        library=[
            lacking(),
            library("split.csv", "H", beta_building=0.2),
            library("whole.csv", "W", holds_scatter="yes"),
        ],
    )
    assert list(results.buildings["loss"]) == close([loss(0.6), loss(0.6, beta=0.2), loss(0.6)])
    (twice,) = [warning for warning in results.summary["warnings"] if "twice" in warning]
    assert '"whole"' in twice


def test_events_of_which_only_some_have_a_sigma():
    hazard = [{"file": with_sigma(), "annual_rate": 0.01}, {"file": raster(), "annual_rate": 0.002}]
    results, _ = repeated(hazard=hazard, library=lacking())
    assert results.summary["aal"] == close(0.01 * loss(0.6) + 0.002 * loss(0))
    assert 'there is none for PGA in "pga.tif"' in warnings_of(results)


@pytest.mark.parametrize("kind", ["foreign", "cut off", "in percent"])
def test_a_bad_uncertainty_file_stops_no_run_that_did_not_ask_for_it(kind):
    sigmas = [("STDPGA", "ln(g)", (40 if kind == "in percent" else 0.4,) * 4)]
    path = Path(shakemap("uncertainty.xml", fields=sigmas, event="e2" if kind == "foreign" else "e1"))
    if kind == "cut off":
        path.write_bytes(path.read_bytes()[:-40])
    needing = run(hazard=shakemap(), library=lacking())
    assert needing.summary["loss"] == close(loss(0))
    assert "sigma_unusable" in codes_of(needing)
    assert not codes_of(run(hazard=shakemap(), library=library("l.csv", holds_scatter="yes")))
    assert unapplied(hazard=shakemap()) == {}


def test_a_librarys_own_sigma_stands_in_for_the_maps():
    own = lacking(default_sigma=0.7)
    results, study = repeated(library=own)
    assert results.summary["loss"] == close(loss(0.7))
    assert (study["uncertainty"], study["hazard"][0]["sigma"]) == (True, 0.7)
    assert "sigma_default" in codes_of(results, "assumption")
    assert run(library=own, uncertainty=True).summary["loss"] == close(loss(0.7))
    assert run(library=own, uncertainty=False).summary["loss"] == close(loss(0))
    assert run(library=own, hazard=with_sigma()).summary["loss"] == close(loss(0.6))
    holed = with_sigma(sigmas=[[0.3, NAN], [0.3, 0.3]])
    assert run(library=own, hazard=holed).summary["loss"] == close(loss(0.7))


def test_a_default_sigma_of_a_converted_measure_leaves_its_source_alone():
    # A loss of (MMI - 7) / 100 above VII, whose mean is that of a normal variable's excess.
    ramp = write(
        "ramp.csv",
        "class,measure,intensity,loss_ratio,default_sigma\nR,MMI,7,0,0.6\nR,MMI,12,0.05,\n",
    )
    z = (MMI - 7) / 0.6
    excess = 0.6 * (z * (1 + math.erf(z / math.sqrt(2))) / 2 + math.exp(-z * z / 2) / math.sqrt(2 * math.pi))
    results, study = repeated(
        buildings=with_columns(**{"class": ["R", "C"], "value": [100_000] * 2}),
        library=[ramp, library("split.csv", beta_building=0.2)],
        convert=True,
    )
    assert list(results.buildings["loss"]) == close([1000 * excess, loss(0)])
    assert study["hazard"][0]["converted_sigma"] == {"MMI": 0.6}


def test_a_sigma_that_is_not_applied_is_at_hand_through_each_route():
    assert unapplied(hazard=raster()) == {}
    assert unapplied(hazard=with_sigma()) == {"PGA": 0.6}
    assert unapplied(hazard=with_sigma(), uncertainty=True) == {}
    in_mmi = {"buildings": table(AT[0.2], label="B"), "library": "ems98", "convert": True}
    assert unapplied(hazard=with_sigma(), uncertainty=False, **in_mmi) == {"MMI": close(MMI_SIGMA)}
    assert unapplied(hazard=[{"file": with_sigma(), "return_period": years} for years in (475, 975)]) == {}


def test_an_unapplied_sigma_is_silent_about_its_empty_cells():
    hazard = with_sigma(sigmas=[[0.3, -9999], [0.3, 0.3]])
    results = run(hazard=hazard, library=library("l.csv", holds_scatter="yes"))
    assert (results.summary["loss"], codes_of(results)) == (close(loss(0)), set())
    assert math.isnan(unapplied(hazard=hazard)["PGA"])


@pytest.mark.parametrize("form", ["grid", "bands", "files"])
def test_a_results_study_finds_the_same_one_second_and_sigma(form):
    if form == "grid":
        hazard = shakemap(fields=[PGA, ONE_SECOND, ("STDPGA", "ln(g)", (0.6,) * 4)])
    elif form == "bands":
        bands = [GRID, np.divide(GRID, 2), np.full((2, 2), 0.6)]
        names = ("PGA", "SA(1.0)", "sigma PGA")
        hazard = {"file": raster(values=bands, names=names, units=None), "units": "g"}
    else:
        hazard = [raster(), raster("long.tif", np.divide(GRID, 2), names=("SA(1.0)",))]
        hazard.append(raster("sigma.tif", np.full((2, 2), 0.6), names=("sigma PGA",), units=None))
    stated = {"buildings": table(AT[0.2], label="W1-HC"), "hazard": hazard, "library": "hazus"}
    run(out="first", **stated)
    for _, shaking in (sampled(**stated), sampled("first/study.toml")):
        assert list(shaking.one_second) == close([0.1])
        assert [list(sigmas) for sigmas in shaking.unapplied_sigmas.values()] == [close([0.6])]
    assert sampled(hazard=hazard)[1].one_second is None


def test_a_bad_one_second_is_not_used():
    hazard = shakemap(fields=[PGA, ("PSA10", "g", (50, 100, 150, 200))])
    stated = {"buildings": table(AT[0.2], label="W1-HC"), "hazard": hazard, "library": "hazus"}
    assert sampled(**stated)[1].one_second is None


@pytest.mark.parametrize(("text", "magnitude"), [("6.9", 6.9), ("0", None), ("unknown", None)])
def test_the_magnitude_is_a_shakemaps_own(text, magnitude):
    grid = Path(shakemap()).read_text("utf-8")
    write("grid.xml", grid.replace("<grid_spec", f'<event magnitude="{text}"/><grid_spec'))
    assert sampled(hazard="grid.xml")[0].magnitude == magnitude


@pytest.mark.parametrize(
    ("arguments", "lines"),
    [
        (["hazus", "W1-HC"], ["(holds_scatter): yes", "(assumes_large_earthquake): yes"]),
        (["hazus", "W1-HC", "--as", "matrix"], ["(holds_scatter): no", "Caution: It is made from curves"]),
        (["ems98-beta", "B"], ["(holds_scatter): no", "(default_sigma): 0.6"]),
        # 0.6 degree is 0.6 ln(10) / 3.70 in the logarithm of PGA.
        (
            ["ems98-beta", "B", "--as", "curves", "--measure", "PGA"],
            ["(holds_scatter): no", "(default_sigma): 0.373", "(horizontal): larger"],
        ),
    ],
)
def test_an_export_says_what_is_true_of_it(arguments, lines):
    assert cli("library", "export", *arguments, "--out", "out.csv").exit_code == 0
    assert_mentions(cli("library", "show", "out.csv").output, *lines)


def test_nrml_cannot_keep_the_statements_and_says_so():
    output = cli("library", "export", lacking(), "--out", "out.xml").output
    assert_mentions(output, "NRML has no place for holds_scatter = no", "--uncertainty")
