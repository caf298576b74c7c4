"""Jobs with the results of the OpenQuake engine 3.26.2, at the tolerances that come with them."""

import csv

import numpy as np
import pandas as pd
import pytest

import parcelrisk
from support import reference

AGREEING = """
    sd_continuous sd_costs_area_aggregated sd_costs_area_per_asset sd_discrete sd_iml_limits sd_imts_events
    sd_mapping_tags sd_people sd_site_distance sd_tags_simple sr_mapping_events sr_vulnerability
    qa_sd_case_17 qa_sd_case_2 qa_sr_case_9
"""
DIFFERING = ["sd_quirk_crossing", "sd_quirk_mapping_ratios"]


def folder_of(job):
    return reference("../openquake") / job


def run_job(job, **settings):
    results = parcelrisk.run(folder_of(job) / "job.ini", **settings)
    return results, pd.read_csv(folder_of(job) / "expected.csv", dtype={"id": str}, index_col="id")


def ours(table, column, prefix):
    """With whether the column counts buildings in a state."""
    part = next((f"{name}_" for name in ("nonstructural", "contents") if column.startswith(name)), "")
    name = f"{part}{prefix}_{column.removeprefix(part).replace('no_damage', 'none')}"
    if name not in table:
        return table[column], False
    return table[name] * (table["count"] if prefix == "p" else 1), True


def assert_agrees(table, expected, prefix):
    table = table.set_index("id").loc[expected.index]
    counts = table["count" if prefix == "p" else "buildings"]
    for column in expected:
        found, is_state = ours(table, column, prefix)
        exposed = table["value"] if column == "loss" else counts
        allowed = 5e-6 * counts if is_state else 2e-5 * expected[column] + 1e-6 * exposed
        assert (abs(found - expected[column]) <= allowed).all(), (column, found, expected[column])


def test_every_scenario_job_is_checked():
    jobs = {
        path.name for path in folder_of("").iterdir() if path.name.removeprefix("qa_")[:3] in ("sd_", "sr_")
    }
    assert jobs == {*AGREEING.split(), *DIFFERING}


@pytest.mark.parametrize("job", AGREEING.split())
def test_job_agrees_with_the_engine(job):
    results, expected = run_job(job)
    assert_agrees(results.buildings, expected, "p")
    dropped = results.buildings[~results.buildings["id"].isin(expected.index)]
    assert set(dropped["status"]) == ({"outside_hazard"} if job == "sd_site_distance" else set())
    if (path := folder_of(job) / "expected_agg.csv").exists():
        (totals,) = (table for name, table in results.tables.items() if name.startswith("by_district"))
        expected = pd.read_csv(path, index_col="id")
        assert set(totals["id"]) == set(expected.index)
        assert_agrees(totals, expected, "n")


@pytest.mark.parametrize(
    "job", ["sd_costs_area_per_asset", "sd_imts_events", "qa_sd_case_2", "sr_mapping_events"]
)
def test_the_saved_study_repeats_the_job_in_other_batches(job):
    first, _ = run_job(job, out="out", report=job == "sr_mapping_events")
    again = parcelrisk.run("out/study.toml", out="again", report=False, batch_size=2)
    pd.testing.assert_frame_equal(first.buildings, again.buildings)
    assert len(first.summary["inputs"]) == len(list(folder_of(job).iterdir())) - 3 - ("mapping" in job)


def test_crossing_curves_add_up_to_one_where_the_engines_do_not():
    results, expected = run_job("sd_quirk_crossing")
    table = results.buildings.set_index("id")
    theirs = expected.drop(columns="loss").div(table["count"], axis=0)
    assert theirs.sum(axis=1).max() > 1.05
    assert table.filter(regex="^p_").sum(axis=1).to_numpy() == pytest.approx(1)
    uncrossed = (theirs > 0).all(axis=1)
    assert uncrossed.any()
    assert_agrees(results.buildings, expected[uncrossed], "p")
    assert table["p_complete"].to_numpy() == pytest.approx(theirs["complete"], abs=5e-6)


def test_a_mix_weights_each_members_own_loss_where_the_engine_does_not():
    job = "sd_quirk_mapping_ratios"
    results, expected = run_job(job)
    assert_agrees(results.buildings, expected.drop(columns="loss"), "p")
    table, weighted = results.buildings, 0
    with (folder_of(job) / "taxonomy_mapping.csv").open() as file:
        for label, member, weight in list(csv.reader(file))[1:]:
            alone, _ = run_job(job, classes={"map": dict.fromkeys(table["taxonomy"], member)})
            weighted += float(weight) * alone.buildings["loss"] * (table["taxonomy"] == label)
    assert table["loss"].to_numpy() == pytest.approx(weighted)
    assert 0.01 < np.abs(expected["loss"].to_numpy() / table["loss"] - 1).max() < 0.08
