"""Simulated fields and losses against their targets and closed forms."""

import math

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod
from scipy.stats import kstest, multivariate_normal, norm

import parcelrisk
from parcelrisk.hazard.correlation import between_periods, range_km
from parcelrisk.hazard.noise import normals
from parcelrisk.hazard.random_fields import RandomFields
from support import (
    AT,
    CLASS_C,
    HEADER,
    LOSS,
    TOWN,
    close,
    footprints,
    raster,
    reached,
    run,
    table,
    write,
)

ONE_STATE = HEADER + "C,PGA,g,major,0.3,0.5,1\n"
DRAWS = 20_000


def simulated(buildings, sigma=None, library=ONE_STATE, **simulation):
    hazard = {"file": raster(), "sigma": sigma}
    return run(
        buildings=buildings,
        library=write("l.csv", library),
        hazard=hazard,
        simulation={"realisations": DRAWS} | simulation,
    )


def std_of(count, chance, correlation):
    """Of the number of failures among equally correlated normal margins."""
    both = multivariate_normal.cdf(
        [norm.ppf(chance)] * 2, cov=[[1, correlation], [correlation, 1]], allow_singular=True
    )
    return math.sqrt(count * chance * (1 - chance) + count * (count - 1) * (both - chance**2))


def test_the_noise_is_normal():
    drawn = normals(np.random.default_rng(1), 2_000_000)
    assert kstest(drawn, "norm").pvalue > 0.01
    assert (drawn < -3.5).mean() == pytest.approx(norm.cdf(-3.5), rel=0.15)


def test_the_published_correlations():
    found = [math.exp(-15 / range_km(*own)) for own in ((0, False), (0, True), (1, False))]
    assert found == close([0.171237, 0.691736, 0.557854])
    pairs = {(0.3, 1): 0.573469, (0.05, 0.1): 0.942121, (0.1, 0.5): 0.474524, (0, 1): 0.524292}
    assert {pair: between_periods(*pair) for pair in pairs} == close(pairs)


@pytest.mark.parametrize("reach_km", [8.5, 40.7])
def test_fields_on_a_geographic_grid_at_60_north(reach_km):
    lon, lat = (own.ravel() for own in np.meshgrid(10 + np.arange(12) / 20, 60 + np.arange(12) / 40))
    steps = [(0, 0), *((azimuth, km) for km in (1, 5, 20) for azimuth in (0, 45, 90))]
    moved = [
        Geod(ellps="WGS84").fwd(lon, lat, np.full(144, azimuth), np.full(144, 1000 * km))[:2]
        for azimuth, km in steps
    ]
    fields = RandomFields(*np.concatenate(moved, axis=1), [0], [reach_km], 0)
    drawn = fields.draw(np.random.default_rng(1), 2000)[0, fields.places].reshape(len(steps), -1)
    assert drawn.std() == pytest.approx(1, abs=0.02)
    assert np.corrcoef(drawn)[0] == pytest.approx(
        [math.exp(-3 * km / reach_km) for _, km in steps], abs=0.025
    )


def test_fields_of_two_measures_with_a_common_part():
    fields = RandomFields(np.array([10, 10.0]), np.array([60, 60.045]), [0, 1], [8.5, 25.7], 0.3)
    found = np.corrcoef(fields.draw(np.random.default_rng(1), 2000)[:, fields.places].reshape(4, -1))
    expected = [0.3 + 0.7 * 0.171237, 0.3 + 0.7 * 0.557854, 0.524292]
    assert [found[0, 1], found[2, 3], found[0, 2]] == pytest.approx(expected, abs=0.045)


def test_two_buildings_a_kilometre_apart_at_60_north():
    grid = raster("north.tif", np.full((2, 2), 0.3), transform=(1, 0, 10, 0, -1, 61))
    library = write("sharp.csv", HEADER + "C,PGA,g,major,0.3,0.02,1\n")
    results = run(
        buildings=table((10.5, 60), (10.518, 60)),
        hazard={"file": grid, "sigma": 0.6},
        library=library,
        simulation={"realisations": 4000, "between_share": 0},
    )
    assert results.summary["simulation"]["std"] == pytest.approx(
        1e5 * std_of(2, 0.5, math.exp(-3 / 8.5)), rel=0.02
    )


@pytest.mark.parametrize(
    ("sigma", "settings", "correlation"),
    [
        (None, {}, 0),
        (None, {"damage_correlation": 1}, 1),
        (None, {"damage_correlation": 0.3}, 0.3),
        (0.6, {}, 0.36 / 0.61),
        (0.6, {"damage_correlation": 1}, 1),
    ],
)
@pytest.mark.parametrize("as_one_row", [False, True])
def test_mean_and_variance(sigma, settings, correlation, as_one_row):
    """Forty buildings on one spot share their shaking."""
    buildings = (
        write("row.csv", "class,count,value,lon,lat\nC,40,4000000,11.5,41.5\n")
        if as_one_row
        else table(*[AT[0.2]] * 40)
    )
    summary = simulated(buildings, sigma, **settings).summary
    found, chance = summary["simulation"], reached(0.2, 0.3, math.hypot(0.5, sigma or 0))
    assert summary["loss"] == close(4e6 * chance)
    for own, expected in ((found, correlation), (found["independent"], 0)):
        assert own["mean"] == pytest.approx(4e6 * chance, abs=4 * own["standard_error"])
        assert own["std"] == pytest.approx(1e5 * std_of(40, chance, expected), rel=0.025)


def test_what_is_not_known_of_a_class_is_common_to_its_buildings():
    found = simulated(
        table(*[AT[0.2]] * 40), library=ONE_STATE.replace("ratio", "ratio,beta_u").replace(",1\n", ",1,0.3\n")
    )
    expected = std_of(40, reached(0.2, 0.3, math.hypot(0.5, 0.3)), 0.09 / 0.34)
    assert found.summary["simulation"]["std"] == pytest.approx(1e5 * expected, rel=0.025)


def test_a_mixed_building_is_of_one_class_at_a_time():
    library = write("two.csv", CLASS_C + "D,PGA,g,minor,0.4,0.5,0.1\nD,PGA,g,major,0.8,0.5,1\n")
    results = run(library=library, classes={"map": {"C": {"C": 0.5, "D": 0.5}}}, simulation=100_000)
    assert set(results.tables["realisations"]["loss"]) == {0, 10_000, 100_000}
    found = results.summary["simulation"]
    assert found["mean"] == pytest.approx(6766.55, abs=4 * found["standard_error"])


@pytest.mark.parametrize(
    "study",
    [
        {},
        {
            "library": "ems98",
            "consequences": [],
            "convert": True,
            "classes": {"map": dict.fromkeys(["W1", "URM"], "B")},
        },
    ],
)
def test_the_town_has_the_analytic_means(study):
    results = parcelrisk.run(
        TOWN / "study.toml",
        out=None,
        hazard={"file": TOWN / "pga.tif", "sigma": 0.5},
        simulation=2000,
        **study,
    )
    summary, zones = results.summary, results.zones.set_index("id")
    states = list(summary["states"])
    unusable = sum(list(summary["states"].values())[states.index(summary["simulation"]["unusable_from"]) :])
    analytic = summary["consequences"] | {"loss": summary["loss"], "unusable": unusable}
    for name, own in summary["simulation"]["quantities"].items():
        for case in (own, own["independent"]):
            assert case["mean"] == pytest.approx(analytic[name], abs=4 * case["standard_error"])
    by_zone = results.tables["simulation"].query("area == 'zones' and quantity == 'loss'").set_index("id")
    assert (
        abs(by_zone["independent_mean"] - zones["loss"]).dropna() < 4 * by_zone["independent_standard_error"]
    ).all()
    assert by_zone["mean"].sum() == close(summary["simulation"]["mean"])
    assert (by_zone["p95"] == zones["loss_p95"][by_zone.index]).all()


def test_a_mean_loss_function():
    library = write(
        "f.csv", "class,measure,units,intensity,loss_ratio\nC,PGA,g,0.0001,0.00001\nC,PGA,g,10,1\n"
    )
    found = run(
        library=library,
        hazard={"file": raster(), "sigma": 0.4},
        buildings=table(*[AT[0.2]] * 9),
        simulation=DRAWS,
    ).summary["simulation"]
    mean, variation = 9 * 2000 * math.exp(0.08), math.sqrt(math.expm1(0.16))
    assert [found["mean"], found["std"], found["independent"]["std"]] == pytest.approx(
        [mean, mean * variation, mean * variation / 3], rel=0.03
    )


def test_the_seed_alone_decides():
    def drawn(**stated):
        hazard = {"file": TOWN / "pga.tif", "sigma": 0.5}
        return parcelrisk.run(TOWN / "study.toml", out=None, hazard=hazard, **stated).tables["realisations"]

    first = drawn(simulation=40)
    pd.testing.assert_frame_equal(first, drawn(simulation=40, batch_size=700), check_exact=True)
    assert not first["loss"].isin(drawn(simulation={"realisations": 40, "seed": 2})["loss"]).any()


def test_fifty_thousand_buildings_on_a_hundred_by_hundred_grid():
    x, y = np.random.default_rng(1).random((2, 50_000))
    grid = raster("grid.tif", np.full((100, 100), 0.2), transform=(0.01, 0, 10, 0, -0.01, 41))
    found = run(
        buildings=footprints(shapely.points(10 + x, 40 + y)),
        hazard={"file": grid, "sigma": 0.6},
        simulation=64,
    ).summary
    assert found["simulation"]["independent"]["mean"] == pytest.approx(found["loss"], rel=0.005)
    assert found["simulation"]["std"] > 30 * found["simulation"]["independent"]["std"]


def test_events_with_rates_give_a_loss_exceedance_curve():
    events = [
        {"file": raster(f"{value}.tif", np.full((2, 2), value)), "annual_rate": rate}
        for value, rate in ((0.2, 0.01), (0.4, 0.001))
    ]
    results = run(hazard=events)
    assert results.summary["aal"] == close(0.01 * LOSS[0.2] + 0.001 * LOSS[0.4])
    assert results.buildings["rate_major"][0] == close(0.01 * reached(0.2, 0.4, 0.5) + 0.0005)
    assert results.summary["annual"]["exceedance"] == {
        "loss": close([LOSS[0.2], LOSS[0.4]]),
        "rate": close([0.011, 0.001]),
    }
    assert results.summary["annual"]["loss_at"] == close(
        {"100": LOSS[0.2], "475": LOSS[0.2], "975": LOSS[0.2], "2475": LOSS[0.4]}
    )
    curve = run(hazard=events, simulation=DRAWS).summary["annual"]["exceedance"]
    assert curve["loss"] == [0, 10_000, 100_000]
    assert curve["rate"] == pytest.approx(
        [0.011, *results.buildings[["rate_minor", "rate_major"]].iloc[0]], rel=0.04
    )
