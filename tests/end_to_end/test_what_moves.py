"""The assumptions that a run ranks or warns of. Each alternative is checked by a run that takes it."""

import json
import re
from pathlib import Path

import pytest

import parcelrisk
from support import (
    AT,
    CLASS_C,
    HEADER,
    LOSS,
    REFERENCE,
    assert_mentions,
    cli,
    codes_of,
    flags,
    loss_of_c,
    near,
    power_law_maps,
    raster,
    reference,
    run,
    shakemap,
    table,
    with_columns,
    write,
)

PGA = ("PGA", "pctg", (10, 20, 30, 40))


def moves(results):
    return {row["code"]: (row["low"], row["high"]) for row in results.summary["sensitivity"]["assumptions"]}


def message(results, code):
    (found,) = [finding for finding in results.summary["findings"] if finding["code"] == code]
    return found["level"], found["message"]


def stating(column, word):
    return write(
        "stated.csv", CLASS_C.replace("\n", f",{word}\n").replace(f"ratio,{word}", f"ratio,{column}")
    )


def with_sigma(sigma):
    return shakemap(fields=(PGA, ("STDPGA", "ln(pctg)", (sigma,) * 4)))


def test_they_are_ranked_by_how_far_they_move_the_loss():
    sensitivity = run().summary["sensitivity"]
    widths = [row["high"] - row["low"] for row in sensitivity["assumptions"]]
    assert (sensitivity["quantity"], sensitivity["central"]) == ("loss", near(LOSS[0.2]))
    assert len(widths) == 4
    assert widths == sorted(widths, reverse=True)


def test_without_values_they_are_ranked_by_heavy_damage():
    sensitivity = run(buildings=with_columns(**{"class": ["C"]})).summary["sensitivity"]
    assert (sensitivity["quantity"], sensitivity["central"]) == ("heavily_damaged", near(0.08283))


def test_a_library_that_does_not_say_keeps_its_number_and_gives_both():
    results = run(hazard=with_sigma(0.6))
    assert results.summary["loss"] == near(LOSS[0.2])
    assert moves(results)["shaking_scatter"] == near((LOSS[0.2], loss_of_c(0.2, (0.5**2 + 0.6**2) ** 0.5)))
    level, text = message(results, "scatter_unstated")
    assert level == "warning"
    assert_mentions(text, "12,000 without it, and 22,000 with it", "--uncertainty", "holds_scatter")


def test_without_any_sigma_that_is_only_a_note():
    level, text = message(run(), "scatter_unstated")
    assert level == "assumption"
    assert_mentions(text, "12,000 as it is, and 22,000 with a usual sigma of 0.6")


def test_curves_that_lack_the_scatter_and_get_none():
    library = stating("holds_scatter", "no")
    level, text = message(run(library=library), "scatter_left_out")
    assert level == "warning"
    assert_mentions(text, "12,000 without it, and 22,000 with it", "--sigma 0.6")
    declined = run(library=library, hazard=with_sigma(0.6), uncertainty=False)
    assert_mentions(message(declined, "scatter_left_out")[1], "(--uncertainty)")
    assert not codes_of(run(library=library, hazard=with_sigma(0.6)))


def test_curves_that_hold_the_scatter_raise_no_doubt():
    results = run(library=stating("holds_scatter", "yes"), hazard=with_sigma(0.6))
    assert not {"scatter_unstated", "scatter_left_out"} & (
        codes_of(results) | codes_of(results, "assumption")
    )
    assert "shaking_scatter" not in moves(results)


@pytest.mark.parametrize(("sigma", "is_tiny"), [(0.13, True), (0.45, False)])
def test_a_tiny_sigma_in_place_of_hazuss_own(sigma, is_tiny):
    study = {"buildings": table(AT[0.2], label="URML-PC"), "hazard": with_sigma(sigma), "library": "hazus"}
    plain, simulated = run(**study), run(**study, simulation=10)
    assert "sigma_tiny" not in codes_of(plain)
    assert ("sigma_tiny" in codes_of(simulated)) == is_tiny
    both = sorted(each.summary["loss"] for each in (plain, simulated))
    assert moves(simulated)["shaking_scatter"] == near(both)


def test_san_mateos_tiny_sigma_is_told_with_both_figures():
    place = reference("bay-area")
    study = {"buildings": place / "san_mateo_buildings.csv", "hazard": place / "lomaprieta_1989_grid.xml"}
    results = run(**study, library="hazus", uncertainty=True)
    assert_mentions(message(results, "sigma_tiny")[1], "0.13", "140 million with the map's, and 230 million")
    assert moves(results)["shaking_scatter"][1] == near(231_097_467, 0.003)
    assert "earthquake_size" not in codes_of(results)


def test_the_component_counts_only_as_far_as_it_is_unknown():
    lower, higher = loss_of_c(0.2 / 1.117), loss_of_c(0.2 * 1.117)
    assert moves(run())["horizontal_component"] == near((lower, higher))
    assert moves(run(hazard=shakemap()))["horizontal_component"] == near((lower, LOSS[0.2]))
    assert moves(run(library_horizontal="larger"))["horizontal_component"] == near((LOSS[0.2], higher))
    assert "horizontal_component" not in moves(run(hazard=shakemap(), library_horizontal="geometric_mean"))


def test_hazus_under_a_small_earthquake():
    grid = reference("shakemaps/coso2020_v4/grid.xml.gz")
    results = run(buildings=REFERENCE / "cases/small-earthquake-hazus/b.csv", hazard=grid, library="hazus")
    assert results.summary["loss"] == near(285_526)
    assert moves(results)["earthquake_size"][0] < 10
    level, text = message(results, "earthquake_size")
    assert level == "warning"
    assert_mentions(text, "the magnitude is 3.8", "SA(1.0) is 0.14 times PGA", "290,000 by PGA")


@pytest.mark.parametrize(("ratio", "is_odd"), [(0.75, True), (1.2, False), (3, True)])
def test_hazus_by_the_maps_spectrum(ratio, is_odd):
    study = {"buildings": table(AT[0.2], label="URML-PC"), "library": "hazus"}
    results = run(**study, hazard=shakemap(fields=(PGA, ("PSA10", "pctg", (20 * ratio,) * 4))))
    equivalent = run(**study, hazard=raster(values=[[0.2 * ratio / 1.5] * 2] * 2))
    assert ("earthquake_size" in codes_of(results)) == is_odd
    assert moves(results)["earthquake_size"] == near(
        sorted(each.summary["loss"] for each in (results, equivalent))
    )


def test_hazus_by_the_magnitude_alone():
    text = Path(shakemap()).read_text("utf-8").replace("<grid_spec", '<event magnitude="5.0"/>\n<grid_spec')
    study = {"buildings": table(AT[0.2], label="URML-PC"), "library": "hazus"}
    results = run(**study, hazard=write("grid.xml", text))
    assert_mentions(
        message(results, "earthquake_size")[1], "magnitude is 5.", "usual SA(1.0) of that magnitude"
    )
    equivalent = run(**study, hazard=raster(values=[[0.2 * 0.42 / 1.5] * 2] * 2))
    assert moves(results)["earthquake_size"][0] == near(equivalent.summary["loss"])
    assert "earthquake_size" not in codes_of(run(hazard="grid.xml"))


def test_a_code_level_from_the_year_is_moved_one_step_and_a_stated_one_is_not():
    def loss(*labels):
        columns = {"structure_type": labels, "year": [1960] * 2, "value": [1e5] * 2}
        return run(buildings=with_columns(**columns), library="hazus")

    ends = [loss(f"W2-{level}", "S3-LC").summary["loss"] for level in ("HC", "LC")]
    assert moves(loss("W2", "S3-LC"))["code_level"] == near(ends)
    assert "code_level" not in moves(loss("W2-MC", "S3-LC"))


def test_a_mix_and_buildings_that_were_left_out():
    library = write("two.csv", CLASS_C + "D,PGA,g,minor,0.4,0.5,0.1\nD,PGA,g,major,0.8,0.5,1\n")
    buildings = table(AT[0.2], (20, 20), label="mixed")
    found = moves(run(buildings=buildings, library=library, classes={"map": {"mixed": {"C": 0.5, "D": 0.5}}}))
    assert found["class_mix"] == near((LOSS[0.1], LOSS[0.2]))
    assert found["not_assessed"] == near((6766.55, 2 * 6766.55))


def test_annual_risk_ranks_the_ground_and_the_hazard_beyond_the_maps():
    results = run(hazard=power_law_maps(2.5, (475, 2475)))
    on_soil = run(hazard=power_law_maps(2.5, (475, 2475), at_475=0.3 * 1.3))
    assert results.summary["sensitivity"]["quantity"] == "aal"
    assert moves(results)["ground"] == near((results.summary["aal"], on_soil.summary["aal"]), 0.03)
    assert moves(results)["hazard_extension"] == near(results.summary["annual"]["bracket"]["aal"])
    assert "common_shaking" not in moves(results)


def test_annual_risk_ranks_the_other_beta():
    study = {"buildings": table(AT[0.2], label="URML-PC"), "hazard": power_law_maps(2.5, (475, 2475))}
    once, twice = (run(**study, library="hazus", annual=annual) for annual in ({}, {"beta": "whole"}))
    for results in (once, twice):
        assert moves(results)["shaking_scatter"] == near((once.summary["aal"], twice.summary["aal"]), 0.03)


def test_a_hazard_that_is_no_shaking_has_no_sigma_and_no_component():
    library = write("flood.csv", HEADER + "C,depth,m,wet,0.2,0.5,1\n")
    results = run(hazard={"file": raster(names=("depth",), units="m"), "measure": "depth"}, library=library)
    assert list(moves(results)) == ["model_error"]


def test_the_terminal_the_report_and_the_maps_page_give_the_same_rounded_range():
    printed = cli("run", *flags(buildings=table(*[AT[0.4]] * 100)), "--out", "out").stdout
    low, high = json.loads(Path("out/summary.json").read_text("utf-8"))["range"]["loss"]
    words = f"{round(low, -4):,.0f} to {high / 1e6:.2g} million"
    assert_mentions(
        printed, f"Expected loss: 5.4 million (54% of 10 million), range {words}", "error of the curves"
    )
    report = Path("out/report.html").read_text("utf-8")
    assert_mentions(
        report, f'<small class="range">{words}</small>', "What moves the answer", "docs/predictions.md"
    )
    assert len(re.findall('class="track"', report)) == 4
    assert words in Path("out/map.html").read_text("utf-8")
    assert "model_error = 0.7" in Path("out/study.toml").read_text("utf-8")


def test_a_check_gives_the_warnings_too():
    summary = parcelrisk.check(
        buildings=table(AT[0.2]), hazard=with_sigma(0.6), library=write("c.csv", CLASS_C)
    )
    assert "scatter_unstated" in {finding["code"] for finding in summary["findings"]}


def test_a_batchs_index_has_each_runs_range():
    cli("batch", *flags(), "--maps", "none", "--no-report", "--out", "out")
    (row,) = json.loads(Path("out/summary.json").read_text("utf-8"))["runs"]
    assert [row["loss_range_low"], row["loss_range_high"]] == run().summary["range"]["loss"]
    assert 'class="range"' in Path("out/index.html").read_text("utf-8")
