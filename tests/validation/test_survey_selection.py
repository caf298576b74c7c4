"""Surveys that are no fair sample: noticing them, and the two remedies."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import parcelrisk
from made_surveys import STATES, calibrated, curves_of, exact_survey
from support import CLASS_C, TOWN, assert_mentions, cli, close, raster, reference, warnings_of, write

# The chance of being inspected, by grade.
ON_REQUEST = [0.1, 0.5, 0.7, 0.9, 1, 1]
ALL_DAMAGED = [0.05, 1, 1, 1, 1, 1]


def codes_of(results):
    return {finding["code"] for finding in results.summary["findings"]}


def inspected(grades, chances, seed=0):
    """Whether each building is inspected, and its weight if so."""
    own = np.array(chances)[grades]
    return np.random.default_rng(seed).random(len(own)) < own, 1 / own


@pytest.fixture
def laquila():
    """Every fifth building."""
    return pd.read_csv(reference("laquila/survey.csv"))[::5].reset_index(drop=True)


def learnt(survey, **stated):
    return calibrated(survey, hazard=reference("laquila/sa03_median_g_and_sigma.tif"), states=[], **stated)


def over_truth(results, grades):
    """Predicted over true counts of all buildings, at grade 1 or worse and at 3 or worse."""
    rows = results.buildings.dropna(subset="p_none")
    return [
        rows[[f"p_grade_{own}" for own in range(grade, 6)]].to_numpy().sum()
        / (grades[rows.index] >= grade).sum()
        for grade in (1, 3)
    ]


@pytest.mark.parametrize(
    ("chances", "remedy"),
    [(ON_REQUEST, {"row_weights": "stands_for"}), (ALL_DAMAGED, {"uninspected": "undamaged"})],
)
def test_a_selected_survey_of_laquila_is_noticed_and_mended(laquila, chances, remedy):
    grades = laquila["DamageState"]
    is_seen, weights = inspected(grades, chances)
    survey = laquila.assign(DamageState=grades.where(is_seen), stands_for=np.where(is_seen, weights, np.nan))
    biased, mended = learnt(survey), learnt(survey, **remedy)
    assert min(over_truth(biased, grades)) > 1.6
    assert biased.summary["selection_signs"] == ["weak_shaking", "inspections"]
    assert_mentions(warnings_of(biased), "--row-weights", "--uninspected undamaged")
    assert over_truth(mended, grades) == pytest.approx([1, 1], rel=0.06)
    assert not mended.summary["selection_signs"]
    assert mended.summary["settings"].items() >= remedy.items()


@pytest.mark.parametrize("share", [1, 0.03])
def test_a_fair_sample_of_laquila_is_not_warned_of(laquila, share):
    is_seen, _ = inspected(laquila["DamageState"], [share] * 6)
    results = learnt(laquila.assign(DamageState=laquila["DamageState"].where(is_seen)))
    assert "survey_looks_selected" not in codes_of(results)


def test_going_from_door_to_door_in_the_worst_hit_places_is_fair(laquila):
    is_seen = laquila["PRO_COM"].isin([66049, 66072, 66084])
    assert not learnt(laquila.assign(DamageState=laquila["DamageState"].where(is_seen))).summary[
        "selection_signs"
    ]


def test_in_strong_shaking_a_library_shows_the_lack_of_undamaged_buildings():
    survey = pd.read_csv(TOWN / "survey.csv")
    is_seen, _ = inspected((survey["damage"] != "none").astype(int), [0.05, 1])
    whole, selected = (
        calibrated(rows, hazard=TOWN / "pga.tif", library="hazus", mode="score").summary["selection_signs"]
        for rows in (survey, survey[is_seen])
    )
    assert (whole, selected) == ([], ["library"])


def thinned(size=10_000, **curves):
    """With a tenth of the undamaged buildings, and the weights that undo that."""
    survey = exact_survey(size, **curves)
    weights = np.where(survey["damage"] == "none", 10.0, 1.0)
    return survey.assign(count=survey["count"] / weights, w=weights)


def test_weights_give_back_the_curves_the_matrix_and_the_counts():
    whole, weighted = calibrated(exact_survey()), calibrated(thinned(), row_weights="w")
    assert curves_of(weighted) == pytest.approx([0.2, 0.4, 0.5], rel=2e-3)
    assert weighted.tables["matrix"]["0.2"].tolist() == close(whole.tables["matrix"]["0.2"].tolist())
    assert list(weighted.summary["observed"].values()) == close(list(whole.summary["observed"].values()))
    counts, weights = thinned()[["count", "w"]].to_numpy().T
    assert weighted.summary["surveyed"] == close(counts.sum())
    assert weighted.summary["effective_inspections"] == close((counts @ weights) ** 2 / (counts @ weights**2))


def test_weights_make_no_class_surer_than_its_inspections_do():
    prior = write("c.csv", CLASS_C + CLASS_C.split("\n", 1)[1].replace("C,", "D,"))
    survey = pd.concat(
        [exact_survey(1000).assign(w=1), exact_survey(5, "D", medians=(0.3, 0.6)).assign(w=1000)]
    )
    plain, weighted = (
        calibrated(survey, library=prior, **stated).tables["library"][["median", "beta_u"]].to_numpy()
        for stated in ({}, {"row_weights": "w"})
    )
    assert weighted == pytest.approx(plain, rel=1e-6)


def test_a_zones_uninspected_buildings_are_those_that_its_counts_lack():
    wide = exact_survey().pivot(index=["class", "lon", "lat"], columns="damage", values="count").reset_index()
    wide["none"] /= 10
    stated = {"counts": STATES, "uninspected": "undamaged"}
    results = calibrated(wide.assign(count=10_000), **stated)
    assert curves_of(results) == pytest.approx([0.2, 0.4, 0.5], rel=2e-3)
    assert list(results.buildings["taken_as_undamaged"]) == close(list(9 * wide["none"]))
    with pytest.raises(parcelrisk.InputError, match="how many buildings each zone has"):
        calibrated(wide, **stated)


@pytest.mark.parametrize(
    ("weight", "column", "said"),
    [
        (None, "w", "is empty"),
        (0, "w", "is not above zero"),
        (-2, "w", "is not above zero"),
        ("many", "w", "is not a number"),
        (1e300, "w", "over a billion"),
        (1, "weights", '"weights"'),
        (1, "count", "--column count="),
        (1, "damage", "holds the damage"),
    ],
)
def test_bad_weights(weight, column, said):
    with pytest.raises(parcelrisk.InputError) as raised:
        calibrated(exact_survey().assign(w=[weight, *[1] * 11]), row_weights=column)
    assert_mentions(str(raised.value), "survey.csv", said)


def test_a_remedy_that_looks_misused_is_warned_of():
    survey = thinned()
    assert "weights_look_like_chances" in codes_of(
        calibrated(survey.assign(w=1 / survey["w"]), row_weights="w")
    )
    assert "weights_uneven" in codes_of(
        calibrated(survey.assign(w=[1, 1, 1e5, *[1] * 9]), row_weights="w", library=write("c.csv", CLASS_C))
    )
    assert "uninspected_absent" in codes_of(calibrated(survey, uninspected="undamaged"))
    fair = exact_survey(medians=(0.6, 0.9))
    half = pd.concat([fair, fair.assign(damage=None)]).assign(w=2)
    assert codes_of(calibrated(half, uninspected="undamaged", row_weights="w")) >= {
        "uninspected_may_be_damaged",
        "uninspected_and_weighted",
    }


def test_the_command_line_and_the_report_say_how_the_survey_was_weighted():
    thinned().to_csv("survey.csv", index=False)
    ended = cli(
        *("calibrate", "--buildings", "survey.csv", "--hazard", raster(), "--states", ",".join(STATES)),
        *("--row-weights", "w", "--uninspected", "left_out", "--out", "out"),
    )
    assert "stand for 40,000 buildings" in ended.output
    assert json.loads(Path("out/summary.json").read_text("utf-8"))["settings"]["row_weights"] == "w"
    assert "weighted by w" in Path("out/library.csv").read_text("utf-8")
    assert_mentions(
        Path("out/report.html").read_text("utf-8"), "no proof of a fair sample", "stand for 40,000 buildings"
    )
