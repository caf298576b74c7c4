"""Calibration against L'Aquila, and against surveys whose truth is known."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import parcelrisk
from made_surveys import STATES, calibrated, curves_of, exact_survey, shares
from support import (
    AT,
    CLASS_C,
    MATRIX_M,
    TOWN,
    assert_mentions,
    cli,
    close,
    raster,
    reference,
    run,
    warnings_of,
    write,
)


@pytest.fixture
def laquila():
    published = pd.read_csv(reference("laquila/published_fragility_sa03.csv"), index_col=0)
    return (
        pd.read_csv(reference("laquila/survey.csv")),
        reference("laquila/sa03_median_g_and_sigma.tif"),
        published,
    )


def test_laquila_gives_the_published_medians(laquila):
    _, hazard, published = laquila
    survey = reference("laquila/survey.csv")
    ended = cli(
        "calibrate",
        "--buildings",
        survey,
        "--column",
        "damage=DamageState",
        "--hazard",
        hazard,
        "--out",
        "out",
    )
    assert ended.exit_code == 0, ended.output
    library = pd.read_csv("out/library.csv")
    assert library.pivot(index="class", columns="state", values="median").to_numpy() == pytest.approx(
        published.to_numpy()[:, :5], rel=0.02
    )
    assert list(library["beta"][::5]) == pytest.approx(list(published["beta"]), rel=0.02)
    assert_mentions(
        Path("out/report.html").read_text("utf-8"),
        *(f'id="{own}-chart"' for own in ("counts", "calibration", "residuals", "curves")),
    )
    by_matrix = parcelrisk.run(buildings=survey, hazard=hazard, library="out/matrix.csv").summary["states"]
    assert list(by_matrix.values()) == pytest.approx([32_624, 8569, 3099, 4187, 4619, 3198], rel=0.03)


@pytest.mark.parametrize("seed", range(3))
def test_a_twentieth_of_laquila_mends_a_wrong_library(laquila, seed):
    survey, hazard, published = laquila
    rows = [
        f"{name},SA(0.3),g,D{at},{2 * median},{own['beta']},0.5\n"
        for name, own in published.iterrows()
        for at, median in enumerate(own[:5], 1)
    ]
    prior = write("prior.csv", "class,measure,units,state,median,beta,beta_u\n" + "".join(rows))
    is_seen = np.random.default_rng(seed).random(len(survey)) < 0.05
    results = calibrated(
        survey.assign(DamageState=survey["DamageState"].where(is_seen)), hazard=hazard, library=prior
    )
    rest = results.buildings[~is_seen].dropna(subset="p_none")
    assert rest[["p_D3", "p_D4", "p_D5"]].to_numpy().sum() == pytest.approx(
        (survey["DamageState"][rest.index] >= 3).sum(), rel=0.1
    )
    assert results.tables["library"]["beta_u"].max() < 0.3


def test_whole_municipalities_held_out(laquila):
    """docs/validation.md gives these errors."""
    survey, hazard, _ = laquila
    summary = calibrated(survey, hazard=hazard, states=[], hold_out="PRO_COM").summary
    held = summary["hold_out"]
    assert sum(held["counts"][3:]) == pytest.approx(12_004, rel=0.1)
    assert summary["log_score_of_shares"] < held["log_score"] < summary["scores"]["after"]["log_score"]


def test_a_fit_recovers_its_curves_and_the_matrix_its_counts():
    results = calibrated(exact_survey(), loss_ratios=[0.1, 1])
    assert curves_of(results) == pytest.approx([0.2, 0.4, 0.5], rel=1e-3)
    assert results.tables["matrix"]["0.2"].tolist() == close(list(shares(0.2)))
    assert run(library=results.tables["library"]).summary["loss"] == pytest.approx(12454.57, rel=2e-3)


def test_counts_by_zone_with_a_mix_of_classes():
    mixed = 0.3 * exact_survey()["count"] + 0.7 * exact_survey(medians=(0.3, 0.7), beta=0.6)["count"]
    survey = pd.concat([exact_survey(), exact_survey(label="both").assign(count=10 * mixed)])
    wide = survey.pivot(index=["class", "lon", "lat"], columns="damage", values="count").reset_index()
    results = calibrated(wide, counts=STATES, classes={"map": {"both": {"C": 0.3, "D": 0.7}}})
    assert curves_of(results, "D") == pytest.approx([0.3, 0.7, 0.6], rel=2e-3)


def test_the_maps_sigma_is_taken_out_of_beta():
    results = calibrated(exact_survey(), hazard={"file": raster(), "sigma": 0.3}, uncertainty=True)
    assert results.tables["library"].loc[0, ["beta", "beta_building"]].tolist() == pytest.approx(
        [0.5, 0.4], rel=2e-3
    )


@pytest.mark.parametrize(
    ("held", "stated", "learnt"),
    [
        (None, {}, ["yes", "larger"]),
        (None, {"uncertainty": True, "library_horizontal": "geometric_mean"}, ["yes", "geometric_mean"]),
        ("no", {}, ["no", "geometric_mean"]),
        ("no", {"uncertainty": False}, ["yes", "geometric_mean"]),
    ],
)
def test_a_run_on_the_same_map_repeats_the_fit(laquila, held, stated, learnt):
    survey, hazard, published = laquila
    hazard = {"file": hazard, "horizontal": "larger"}
    if held:
        rows = [
            f"{name},SA(0.3),g,D{at},{median},0.7,{held},geometric_mean\n"
            for name, own in published.iterrows()
            for at, median in enumerate(own[:5], 1)
        ]
        header = "class,measure,units,state,median,beta,holds_scatter,horizontal\n"
        stated = stated | {"library": write("prior.csv", header + "".join(rows))}
    results = calibrated(survey[::30], hazard=hazard, states=[], **stated)
    library = results.tables["library"]
    assert library.loc[0, ["holds_scatter", "horizontal"]].tolist() == learnt
    applied = {"uncertainty": True} if "beta_building" in library else {}
    again = parcelrisk.run(buildings="survey.csv", hazard=hazard, library=library, **applied).summary[
        "states"
    ]
    assert list(again.values()) == close(results.summary["scores"]["after"]["counts"])


def test_a_sigma_in_degrees_leaves_the_fitted_counts_true(laquila):
    survey, hazard, _ = laquila
    mapping = {"mapping": reference("../hindcasts/laquila2009/ems98.csv")}
    summary = calibrated(
        survey[::10], hazard=hazard, library="ems98-beta", convert=True, classes=mapping
    ).summary
    assert summary["scores"]["after"]["counts"] == pytest.approx(list(summary["observed"].values()), rel=0.05)


def test_a_fit_says_when_it_leaves_a_stated_sigma_unused():
    assert "--uncertainty" in warnings_of(calibrated(exact_survey(), hazard={"file": raster(), "sigma": 0.3}))


def test_scores_by_hand():
    survey = exact_survey()[3:6].assign(count=[60, 30, 10])
    results = calibrated(survey, library=write("c.csv", CLASS_C), mode="score")
    scores, chances = results.summary["scores"]["before"], shares(0.2)
    assert (scores["counts"], scores["log_score"]) == (
        close(list(100 * chances)),
        close(np.log(chances) @ [0.6, 0.3, 0.1]),
    )
    assert scores["r_squared"] == close(1 - (0.1**2 + (0.1 - chances[2]) ** 2) / (2 * 0.15**2))
    assert list(results.buildings["residual"]) == close(list(np.arange(3) - chances @ np.arange(3)))
    assert "library" not in results.tables


@pytest.mark.parametrize("size", [4, 40, 400])
def test_an_update_is_bayes_rule_on_a_grid(size):
    prior = write(
        "prior.csv",
        "class,measure,units,state,median,beta,beta_u\nC,PGA,g,major,0.2,0.5,0.4\nD,PGA,g,major,0.7,0.6,0.2\n",
    )
    survey = exact_survey(size, medians=(0.3, 0.3))
    library = calibrated(survey[survey["damage"] != "minor"], library=prior).tables["library"]
    logs, factors = np.meshgrid(np.linspace(-3, 0, 601), np.linspace(-1.5, 1.5, 301))
    density = norm.logpdf(logs, math.log(0.2), 0.4) + norm.logpdf(factors, 0, 0.3)
    for pga in AT:
        z, (none, _, major) = (math.log(pga) - logs) / (0.5 * np.exp(factors)), size * shares(pga, (0.3, 0.3))
        density += none * norm.logcdf(-z) + major * norm.logcdf(z)
    weights = np.exp(density - density.max())
    mean = np.average(logs, weights=weights)
    assert library.loc[0, "median"] == pytest.approx(math.exp(mean), rel=0.02)
    assert library.loc[0, "beta_u"] == pytest.approx(
        np.average((logs - mean) ** 2, weights=weights) ** 0.5, rel=0.1
    )
    assert library.loc[1, ["class", "median", "beta", "beta_u"]].tolist() == ["D", 0.7, 0.6, 0.2]


def test_a_state_that_nobody_saw_keeps_its_order_and_a_rare_class_is_named():
    survey = pd.concat([exact_survey(100).query("damage != 'minor'"), exact_survey(1, "rare")])
    results = calibrated(survey, states=[*STATES, "gone"])
    library = results.tables["library"]
    assert (np.diff(library["median"]) > 0).all()
    assert (library["beta"].nunique(), library["beta_u"].nunique(), set(library["class"])) == (1, 1, {"C"})
    assert '"rare" is left out' in warnings_of(results)
    assert set(results.buildings["status"][-12:]) == {"unknown_class"}


def test_a_matrix_is_updated_as_curves():
    survey = exact_survey(label="M").query("damage != 'minor'")
    hazard = raster("mmi.tif", [[6, 7], [7.5, 8]], names=("MMI",), units=None)
    scores = calibrated(survey, library=write("m.csv", MATRIX_M), hazard=hazard).summary["scores"]
    assert scores["after"]["counts"] == pytest.approx(
        survey.groupby("damage", sort=False)["count"].sum().tolist(), rel=0.01
    )


def test_the_towns_first_inspections_improve_the_map_of_the_rest():
    """They were drawn from the Hazus curves at 1.4 times the map."""
    learnt = parcelrisk.calibrate(
        buildings=TOWN / "survey.csv", hazard=TOWN / "pga.tif", library="hazus", out="out"
    )
    assert "--consequences hazus" in str(learnt.summary["assumptions"])
    cli("library", "export", "hazus", "--out", "hazus.csv")
    truth = pd.read_csv("hazus.csv")
    before, after, true = (
        parcelrisk.run(TOWN / "study.toml", library=library, consequences="hazus", out=None).summary["loss"]
        for library in ("hazus.csv", "out/library.csv", truth.assign(median=truth["median"] / 1.4))
    )
    assert abs(after - true) < 0.5 * abs(before - true)


@pytest.mark.parametrize(
    "names", [["D0", "D1", "D2"], ["0.0", "Grade 1", "DS 2"], ["No damage", " MINOR", "Major"]]
)
def test_grades_as_they_are_typed(names):
    survey = exact_survey()
    assert curves_of(calibrated(survey.assign(damage=names * 4))) == close(curves_of(calibrated(survey)))


@pytest.mark.parametrize(
    ("damage", "stated", "said"),
    [
        ([1, 2, 3], {}, '"3"'),
        ([0, 1, -1], {}, '"-1"'),
        (["none", "minor+", "major"], {}, '"minor+"'),
        ([0, 1, 9], {"states": []}, "jump to 9"),
        (["green", "yellow", "red"], {"states": []}, "--states"),
        ([0, 0, 0], {}, "all in one state"),
        ([0, 1, 2], {"mode": "update"}, "--library"),
        ([0, 1, 2], {"loss_ratios": [1]}, "one ratio for each"),
        ([0, 1, 2], {"hold_out": "class"}, "two groups"),
    ],
)
def test_faults(damage, stated, said):
    with pytest.raises(parcelrisk.InputError) as raised:
        calibrated(exact_survey().assign(damage=damage * 4), out="out", **stated)
    assert said in str(raised.value)
    assert not Path("out").exists()


def test_a_survey_of_only_damaged_buildings_is_warned_of():
    assert "no undamaged building" in warnings_of(
        calibrated(exact_survey().query("damage != 'none'"), library=write("c.csv", CLASS_C))
    )


def test_slips_in_a_survey_are_named():
    survey = exact_survey(100)
    wide = survey.pivot(index=["class", "lon", "lat"], columns="damage", values="count").reset_index()
    assert "percentages" in warnings_of(calibrated(wide, counts=STATES))
    with pytest.raises(parcelrisk.InputError, match="less than the sum"):
        calibrated(wide.assign(count=30), counts=STATES)
    assert "No building has grade_2" in warnings_of(
        calibrated(survey.assign(damage=[0, 1, 3] * 4), states=[])
    )
    towns = survey.assign(town=np.repeat(["a", "b", "c", None], 3))
    assert 'leaves out 100 buildings, for which "town"' in warnings_of(calibrated(towns, hold_out="town"))
    numbered = calibrated(survey.assign(damage=[0, 1, 2] * 4), states=["0", "1", "2"])
    assert curves_of(numbered) == close(curves_of(calibrated(survey)))


def test_a_calibration_keeps_the_studys_notes_and_cautions():
    summary = calibrated(exact_survey(), notes="Grades of May.", cautions="Only the old town.").summary
    assert "Grades of May." in summary["assumptions"]
    assert "Only the old town." in summary["warnings"]
