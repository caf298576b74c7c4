"""Confidence, acceptance, retrofit and the comparison of runs."""

import itertools
import json
import math
from pathlib import Path

import geopandas
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from shapely import box

import parcelrisk
from parcelrisk.risk.programme import programme, ranked_steps
from support import (
    AT,
    CLASS_C,
    GRID,
    HEADER,
    LOSS,
    assert_mentions,
    cli,
    close,
    frame,
    mean_ratio,
    power_law_maps,
    power_law_rate,
    raster,
    reached,
    refusal,
    run,
    table,
    warnings_of,
    write,
)


def power_law_curve():
    """The hazard of `power_law_rate`, for a k of 2."""
    return write("curve.csv", f"pga_g,rate\n0.003,{1e4 / 475}\n0.3,{1 / 475}\n")


def class_of(name, factor):
    return f"{name},PGA,g,minor,{0.2 * factor},0.5,0.1\n{name},PGA,g,major,{0.4 * factor},0.5,1\n"


def aal_of(factor):
    return 1e5 * (0.1 * power_law_rate(2, 0.2 * factor, 0.5) + 0.9 * power_law_rate(2, 0.4 * factor, 0.5))


def retrofitted(options, buildings=None, **settings):
    return run(
        hazard=power_law_curve(),
        library=write("three.csv", CLASS_C + class_of("D", 2) + class_of("E", 4)),
        buildings=buildings or table(AT[0.2]),
        consequences=write("people.csv", "quantity,per,minor,major\nfatalities,count,0,0.2\n"),
        retrofit={"file": write("options.csv", "option,class,to,cost,per\n" + options)} | settings,
    )


def test_beta_u_in_a_scenario():
    results = run(confidence={"beta_u": 0.3, "percentiles": [16, 84]})
    row, shift = results.buildings.iloc[0], math.exp(0.994458 * 0.3)
    expected = [
        mean_ratio(0.2 * factor, (0.2, 0.4), beta, (0.1, 1))
        for factor, beta in ((1 / shift, 0.5), (1, math.hypot(0.5, 0.3)), (shift, 0.5))
    ]
    assert list(row[["loss_low", "loss", "loss_high"]] / 1e5) == close(expected)
    assert row["reached_major_high"] == close(reached(0.2 * shift, 0.4, 0.5))


def test_a_librarys_bounds():
    stated = {
        "library": "rossetto-elnashai",
        "buildings": table(AT[0.4], label="infilled-frame"),
        "hazard": raster(names=("SA(0.125)",)),
    }
    found = run(**stated, confidence="bounds").summary["confidence"]
    assert [found[end]["loss"] for end in ("low", "high")] == close(
        [run(**stated, bound=bound).summary["loss"] for bound in ("optimistic", "pessimistic")]
    )


def test_weighted_libraries():
    libraries = [write("weak.csv", CLASS_C), write("strong.csv", HEADER + class_of("C", 2))]
    results = run(
        library=libraries,
        confidence={"weights": [0.5, 0.5]},
        buildings=table(*[AT[0.2]] * 500),
        simulation=400,
    )
    assert list(results.buildings.iloc[0][["loss_low", "loss", "loss_high"]]) == close(
        [LOSS[0.1], 6766.55, LOSS[0.2]]
    )
    assert results.tables["by_class"]["loss_high"][0] == close(500 * LOSS[0.2])
    assert results.summary["confidence"]["libraries"]["strong"]["loss"] == close(500 * LOSS[0.1])
    # One library is true for the whole town, so no realisation lies near the mean.
    assert not results.tables["realisations"]["loss"].between(2e6, 4e6).any()
    assert results.summary["simulation"]["mean"] == pytest.approx(500 * 6766.55, rel=0.15)


@pytest.mark.parametrize(
    ("confidence", "said"),
    [("beta_u", "--beta-u 0.3"), ("bounds", "median_pessimistic"), ({"weights": [0.5, 0.4]}, "add up to 1")],
)
def test_confidence_needs_a_source(confidence, said):
    assert said in refusal(confidence=confidence)


def test_acceptance_takes_romaos_values():
    def states(name, factor, ratio):
        return "".join(
            f"{name},PGA,g,{state},{factor * median},0.3,{loss}\n"
            for state, median, loss in (("DL", 0.6, ratio), ("SD", 1.3, 0.25), ("NC", 2, 1))
        )

    library = write(
        "ec8.csv", HEADER + states("good", 1, 0.1) + states("dear", 1, 0.2) + states("weak", 0.7, 0.1)
    )
    buildings = write(
        "b.csv",
        "class,value,lon,lat\n"
        + "".join(f"{name},1,11.5,41.5\n" for name in ("good", "dear", "weak", "other")),
    )
    results = run(hazard=power_law_curve(), library=library, buildings=buildings, acceptance=True)
    checks = {name: own["admissible"] for name, own in results.summary["acceptance"]["checks"].items()}
    assert checks == {"rate_NC": 1e-4, "loss_DL": 1e-4, "loss_SD": 5e-5}
    assert list(results.buildings["exceeds"].fillna("")) == ["nothing", "loss_DL", ", ".join(checks), ""]
    assert results.buildings["admissible_ratio"][1] == close(power_law_rate(2, 0.6, 0.3) * 0.2 / 1e-4)
    assert list(results.buildings["unacceptable"]) == close([0, 1, 1, math.nan])


def test_a_mild_limit_state_is_judged_by_its_expected_loss_alone():
    """Romão et al. 2014, section 2.4.1: damage may be frequent if it is cheap."""
    rows = "C,PGA,g,DL,0.3,0.3,0.02\nC,PGA,g,SD,1.3,0.3,0.25\nC,PGA,g,NC,2,0.3,1\n"
    results = run(hazard=power_law_curve(), library=write("ec8.csv", HEADER + rows), acceptance=True)
    assert results.buildings["rate_DL"][0] > 2e-3
    assert results.buildings["exceeds"][0] == "nothing"
    assert list(results.tables["limit_states"]["admissible_rate"]) == [1e-3, 2e-4, 1e-4]


def test_a_damage_state_is_priced_at_its_onset_and_areas_have_the_mean():
    frame([box(10, 40, 12, 42)], name=["all"]).to_file("zones.gpkg")
    results = run(
        hazard=power_law_curve(),
        library=write("two.csv", CLASS_C + class_of("D", 2)),
        buildings=write(
            "b.csv", "class,value,count,lon,lat\nC,1,1,11.5,41.5\nD,1,3,11.5,41.5\nX,1,1,11.5,41.5\n"
        ),
        zones="zones.gpkg",
        acceptance={"onset_losses": {"major": 1e-4}},
    )
    weak, strong = (power_law_rate(2, median, 0.5) * (0.1 + 1) / 2 / 1e-4 for median in (0.4, 0.8))
    assert list(results.buildings["admissible_ratio"]) == close([weak, strong, math.nan])
    assert results.zones["admissible_ratio"][0] == close((weak + 3 * strong) / 4)
    assert results.summary["acceptance"]["checks"]["loss_major"] == {
        "title": "Major damage: its rate times its cost",
        "limit": "0.01% of value a year",
        "admissible": 1e-4,
        "buildings": 4,
        "mean_ratio": close((weak + 3 * strong) / 4),
    }


def test_stated_limits_replace_the_defaults():
    stated = {"hazard": power_law_curve()}
    assert run(**stated, acceptance={"losses": {"major": 1e-4}}).buildings["admissible_ratio"][0] == close(
        power_law_rate(2, 0.4, 0.5) / 1e-4
    )
    assert "Keep one" in refusal(**stated, acceptance={"losses": {"major": 1}, "onset_losses": {"Major": 1}})
    assert run(**stated, acceptance={"aal_ratio": 0.002}).buildings["exceeds"][0] == "aal_ratio"
    assert run(**stated, acceptance={"rates": {"Major": 0.002}}).buildings["exceeds"][0] == "nothing"
    assert "minor and major" in refusal(**stated, acceptance={"rates": {"collapse": 0.002}})


def test_what_a_retrofit_avoids():
    row = retrofitted(
        "brace,C,D,0.05,value\n", discount_rate=0.04, years=30, value_of_life=1e6
    ).buildings.iloc[0]
    avoided, lives = aal_of(1) - aal_of(2), 0.2 * (power_law_rate(2, 0.4, 0.5) - power_law_rate(2, 0.8, 0.5))
    worth = sum((avoided + 1e6 * lives) / 1.04**year for year in range(1, 31))
    found = row[["retrofit_cost", "aal_avoided", "fatalities_avoided", "present_value", "bcr"]]
    assert list(found) == pytest.approx([5000, avoided, lives, worth, worth / 5000], rel=1e-3)


@pytest.mark.parametrize(
    ("budget", "expected"),
    [
        (500, {}),
        (1500, {"large": "brace"}),
        (2000, {"large": "brace", "small": "brace"}),
        (5500, {"large": "rebuild", "small": "brace"}),
        (None, {"large": "rebuild", "small": "rebuild"}),
    ],
)
def test_the_programme_for_a_budget(budget, expected):
    buildings = write(
        "b.csv",
        "id,class,value,lon,lat\nsmall,C,100000,11.5,41.5\nlarge,C,300000,11.5,41.5\nsafe,E,100000,11.5,41.5\n",
    )
    results = retrofitted("brace,C,D,1000,building\nrebuild,C,E,4000,building\n", buildings, budget=budget)
    listed = results.tables["programme"]
    assert list(zip(listed["id"], listed["retrofit"], strict=True)) == list(expected.items())
    assert list(results.buildings["retrofit"].fillna("")) == ["brace", "brace", ""]
    curve = results.summary["retrofit"]["curve"]
    assert curve["spent"] == [0, 1000, 2000, 5000, 8000]
    assert curve["aal_avoided"][-1] == pytest.approx(4 * (aal_of(1) - aal_of(4)), rel=1e-3)


@given(
    st.lists(
        st.lists(st.tuples(st.integers(1, 9), st.integers(-2, 9)), min_size=2, max_size=2),
        min_size=1,
        max_size=4,
    ),
    st.integers(1, 30),
)
def test_the_ranking_is_the_best_for_its_money(options, budget):
    costs, benefits = np.array(options, float).transpose(2, 0, 1)
    steps = ranked_steps(costs, benefits)
    choices = [np.sum(own, axis=0) for own in itertools.product(*([(0, 0), *row] for row in options))]
    for spent, gained in zip(steps.costs.cumsum(), steps.benefits.cumsum(), strict=True):
        assert gained == max(benefit for cost, benefit in choices if cost <= spent)
    bought, spent, gained = programme(costs, benefits, budget), np.zeros(len(costs)), np.zeros(len(costs))
    spent[bought[0]], gained[bought[0]] = costs[bought], benefits[bought]
    assert spent.sum() <= budget
    is_better = (benefits > gained[:, None]) & (costs > spent[:, None])
    assert not (is_better & (costs - spent[:, None] <= budget - spent.sum())).any()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("a,C,X,0.1,value\n", 'no class "X"'),
        ("a,C,D,20,value\n", "0.2 or 20%"),
        ("a,C,D,,value\n", "not above zero"),
        ("a,C,D,100,area\n", 'per "area"'),
        ("a,Z,D,0.1,value\n", "no row changes a class in use"),
        ("a,C,D,0.1,value\na,C,E,0.2,value\n", "column option"),
    ],
)
def test_faults_in_the_options(options, said):
    with pytest.raises(parcelrisk.InputError, match=said):
        retrofitted(options)


def test_a_building_without_a_price_is_named_and_not_ranked():
    results = retrofitted(
        "a,C,D,0.1,value\n",
        write("b.csv", "class,value,lon,lat\nC,,11.5,41.5\nC,0,11.5,41.5\nC,5,11.5,41.5\n"),
    )
    assert list(results.tables["programme"]["id"]) == [3]
    assert "fits 2 buildings whose cost is unknown" in warnings_of(results)


@pytest.mark.parametrize("file_format", ["gpkg", "csv", "parquet"])
def test_the_difference_of_two_runs(file_format):
    frame([box(10, 40, 12, 42)], name=["<b>all"]).to_file("zones.gpkg")
    run(buildings=table(AT[0.1], AT[0.2]), zones="zones.gpkg", out="a", format=file_format)
    write("other.csv", "id,class,value,lon,lat\nb9,C,100000,11.5,41.5\nb2,C,100000,11.5,41.5\n")
    run(
        buildings="other.csv",
        hazard=raster("double.tif", np.multiply(GRID, 2)),
        zones="zones.gpkg",
        out="b",
        format=file_format,
    )
    ended = cli("compare", "a", "b", "--out", "change")
    assert_mentions(ended.output, "Compared 1 of 3", "leaves out 2 buildings", "1,079 in the first run")
    found = geopandas.read_file("change/results.gpkg", layer="buildings")
    assert list(found["id"]) == ["b1", "b2", "b9"]
    assert list(found["change"]) == close([math.nan, LOSS[0.4] - LOSS[0.2], math.nan])
    assert list(found.geometry.x) == [10.5, 11.5, 11.5]
    totals = json.loads(Path("change/summary.json").read_text("utf-8"))["comparison"]["totals"]
    assert totals["heavily_damaged"]["change"] == close(0.5 - reached(0.2, 0.4, 0.5))
    assert "Change in loss" in Path("change/report.html").read_text("utf-8")
    assert parcelrisk.compare("b", "a").buildings["change"][1] == close(LOSS[0.2] - LOSS[0.4])


def test_runs_that_cannot_be_compared():
    run(out="a")
    run(out="b", hazard=power_law_maps(2, (100, 2475)))
    for first, second, out, said in (
        ("a", "b", "c", "one kind"),
        ("a", "nowhere", "c", "summary.json"),
        ("a", "a", "a", "another folder"),
    ):
        ended = cli("compare", first, second, "--out", out)
        assert (ended.exit_code, said in ended.output) == (2, True)


def test_rows_without_ids_must_be_the_same_buildings():
    for name, places in (("a", (11.5, 11.501)), ("b", (11.501, 11.5))):
        run(
            buildings=write(
                f"{name}.csv", "class,value,lon,lat\n" + "".join(f"C,1,{lon},41.5\n" for lon in places)
            ),
            out=name,
        )
    assert "--column id=" in cli("compare", "a", "b", "--out", "c").output
