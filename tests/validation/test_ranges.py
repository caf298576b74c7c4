"""The range of the headlines, against closed forms, quadrature, and a simulation."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy.integrate import quad

import parcelrisk
from support import (
    AT,
    HEADER,
    MATRIX_M,
    TOWN,
    loss_of_c,
    near,
    power_law_maps,
    raster,
    reached,
    run,
    table,
    with_columns,
    write,
)

Z = NormalDist().inv_cdf(0.95)
# As docs/predictions.md states them.
ERROR, SHARE, USUAL, DEGREES = 0.7, 0.3, 0.6, 3.70 / math.log(10)


def steps(sigma=USUAL, error=ERROR):
    return [side * Z * math.sqrt(error**2 + SHARE * sigma**2) for side in (-1, 1)]


def uniform(value, measure="PGA", units="g", name="uniform.tif"):
    return raster(name, np.full((2, 2), value), names=(measure,), units=units)


def test_curves_on_a_plain_map():
    found = run().summary["range"]
    shaken = [0.2 * math.exp(step) for step in steps()]
    assert found["loss"] == near([loss_of_c(each) for each in shaken])
    assert found["damaged"] == near([reached(each, 0.2, 0.5) for each in shaken])
    assert found["heavily_damaged"] == near([reached(each, 0.4, 0.5) for each in shaken])


def test_the_common_part_of_a_sigma_joins_the_shift_and_the_rest_stays():
    found = run(hazard={"file": raster(), "sigma": 0.4}, uncertainty=True, model_error=0.3).summary["range"]
    beta = math.sqrt(0.5**2 + (1 - SHARE) * 0.4**2)
    assert found["loss"] == near([loss_of_c(0.2 * math.exp(step), beta) for step in steps(0.4, 0.3)])


def test_hazus_gives_up_the_common_part_of_its_own_sigma():
    found = run(buildings=table(AT[0.2], label="W1-HC"), library="hazus").summary["range"]
    held = math.sqrt(0.64**2 - 0.4**2)
    beta = math.sqrt(0.4**2 + (1 - SHARE) * held**2)
    assert found["damaged"] == near([reached(0.2 * math.exp(step), 0.26, beta) for step in steps(held)])


def test_a_beta_u_above_the_error_of_the_model_takes_its_place():
    library = write("u.csv", HEADER.replace("\n", ",beta_u\n") + "C,PGA,g,major,0.2,0.5,1,0.9\n")
    shaken = [0.2 * math.exp(step) for step in steps(error=0.9)]
    expected = [reached(each, 0.2, math.hypot(0.5, 0.9)) for each in shaken]
    assert run(library=library).summary["range"]["damaged"] == near(expected)


def test_a_matrix_moves_by_degrees():
    found = run(
        buildings=table(AT[0.2], label="M"),
        hazard=uniform(7, "MMI", ""),
        library=write("m.csv", MATRIX_M),
        model_error=0.2,
    ).summary["range"]
    degrees = [7 + step for step in steps(error=0.2 * DEGREES)]
    assert found["loss"] == near(100_000 * np.interp(degrees, (6, 7, 8), (0.1, 0.4, 0.8)))


@pytest.mark.parametrize(
    "rows",
    [
        "class,measure,units,intensity,loss_ratio\nC,PGA,g,0,0\nC,PGA,g,1,0.5\n",
        "class,measure,units,state,intensity,exceedance,loss_ratio\nC,PGA,g,a,0.5,0.5,0.5\nC,PGA,g,a,1,1,0.5\n",
    ],
    ids=["mean loss", "tabulated"],
)
def test_tables_that_are_a_straight_line(rows):
    found = run(library=write("line.csv", rows)).summary["range"]
    assert found["loss"] == near([100_000 * 0.5 * 0.2 * math.exp(step) for step in steps()])


def test_it_narrows_where_shaking_is_strong_and_never_passes_the_value():
    ranges = [run(hazard=uniform(pga)).summary["range"]["loss"] for pga in (0.1, 0.4, 2.5)]
    widths = [high / low for low, high in ranges]
    assert widths[0] > 10 * widths[1] > 100 * widths[2]
    assert ranges[-1][1] == near(100_000)


def test_many_buildings_and_their_parts_against_each_ones_closed_form():
    random = np.random.default_rng(1)
    pga, values = np.exp(random.normal(-1.6, 0.6, 400)), random.lognormal(12, 1.5, 400)
    cells = np.arange(400)
    contents = write("contents.csv", HEADER + "C,PGA,g,lost,0.3,0.7,0.5\n")
    summary = run(
        buildings=with_columns(
            lon=10 + (cells % 20 + 0.5) / 10,
            lat=42 - (cells // 20 + 0.5) / 10,
            value=np.where(cells == 7, np.nan, values),
            contents=values / 3,
            **{"class": ["C"] * 400},
        ),
        hazard=raster(values=pga.reshape(20, 20), transform=(0.1, 0, 10, 0, -0.1, 42)),
        components={"contents": {"library": contents}},
    ).summary
    loss = [
        sum(values[row] * loss_of_c(pga[row] * math.exp(step)) / 1e5 for row in cells if row != 7)
        for step in steps()
    ]
    lost = [
        sum(values[row] / 6 * reached(pga[row] * math.exp(step), 0.3, 0.7) for row in cells)
        for step in steps()
    ]
    assert summary["range"]["loss"] == near(loss, 0.01)
    assert summary["range"]["contents_loss"] == near(lost, 0.01)
    assert summary["range"]["loss_with_components"] == near(np.add(loss, lost), 0.01)


def test_a_consequence_that_is_named_like_a_count_gets_no_range_of_the_two():
    consequences = write("own.csv", "quantity,per,minor,major\ndamaged,value,0.5,1\n")
    assert run(consequences=consequences).summary["range"].keys() == {"loss", "heavily_damaged"}


def test_no_shaking_is_a_range_of_nothing():
    summary = run(hazard=uniform(0.0)).summary
    assert summary["range"]["loss"] == [0, 0]
    assert "sensitivity" not in summary


def test_events_with_rates_have_only_the_error_of_the_curves():
    events = {0.1: 0.01, 0.2: 0.002, 0.4: 0.001}
    hazard = [{"file": uniform(pga, name=f"{pga}.tif"), "annual_rate": rate} for pga, rate in events.items()]
    # An event that differs in more than its shaking is binned apart.
    hazard[1]["horizontal"] = "larger"
    found = run(hazard=hazard).summary["range"]
    factors = [math.exp(step) for step in steps(sigma=0)]
    aal = [sum(rate * loss_of_c(pga * factor) for pga, rate in events.items()) for factor in factors]
    rates = [
        sum(rate * reached(pga * factor, 0.2, 0.5) for pga, rate in events.items()) for factor in factors
    ]
    assert found["aal"] == near(aal)
    assert found["loss"] == near([50 * each for each in aal])
    assert found["damaged"] == near([1 - math.exp(-50 * rate) for rate in rates])


def test_a_power_law_hazard_multiplies_the_annual_loss_by_a_known_factor():
    summary = run(hazard=power_law_maps(2, (475, 2475)), annual={"hazard_model": "power_law"}).summary
    factors = [math.exp(2 * step) for step in steps(sigma=0)]
    assert summary["range"]["aal"] == near([summary["aal"] * factor for factor in factors], 0.01)


def test_the_default_hazard_model_and_its_bracket():
    maps = power_law_maps(2.5, (475, 2475))
    summary = run(hazard=maps).summary
    normal = NormalDist()
    first, second = (normal.inv_cdf(math.exp(-20 / period)) for period in (475, 2475))
    slope = math.log(2475 / 475) / 2.5 / (second - first)

    def annual_loss(step):
        def density(log_rate):
            z = normal.inv_cdf(math.exp(-20 * math.exp(log_rate)))
            return math.exp(log_rate) * loss_of_c(0.3 * math.exp(slope * (z - first) + step))

        return quad(density, -20, 0)[0]

    low, high = summary["annual"]["bracket"]["aal"]
    expected = [
        summary["aal"]
        * math.exp(
            math.copysign(
                math.hypot(math.log(annual_loss(step) / annual_loss(0)), math.log(high / low) / 2), step
            )
        )
        for step in steps(sigma=0)
    ]
    # The bins keep seven points of each hazard curve.
    assert summary["range"]["aal"] == near(expected, 0.1)


@pytest.mark.parametrize("first", [30, 500, 2000])
def test_a_hazard_curve_that_starts_late(first):
    curve = write("curve.csv", f"pga_g,return_period\n0.1,{first}\n0.4,{16 * first}\n")

    def annual_loss(step):
        # The rate is (x / 0.1)^-2 / first, from 0.1 g up.
        return quad(
            lambda level: 2 * math.exp(-2 * level) / first * loss_of_c(0.1 * math.exp(level + step)), 0, 15
        )[0]

    assert run(hazard=curve).summary["range"]["aal"] == near(
        [annual_loss(step) for step in steps(sigma=0)], 0.2
    )


def test_a_table_of_events_stands_for_a_sigma():
    quantiles = [NormalDist().inv_cdf((rank + 0.5) / 400) for rank in range(400)]
    rows = "".join(f"{event},11.5,41.5,{0.2 * math.exp(0.4 * z)}\n" for event, z in enumerate(quantiles))
    found = run(hazard=write("events.csv", "event_id,lon,lat,pga_g\n" + rows)).summary["range"]
    beta = math.sqrt(0.5**2 + (1 - SHARE) * 0.4**2)
    assert found["loss"] == near([loss_of_c(0.2 * math.exp(step), beta) for step in steps(0.4)], 0.03)


def test_a_simulation_with_the_error_of_the_model_has_the_same_percentiles():
    study = {
        "buildings": with_columns(count=[100_000], value=[1e9], **{"class": ["C"]}),
        "hazard": {"file": raster(), "sigma": 0.3},
        "model_error": 0.4,
    }
    simulation = {"realisations": 20_000, "between_share": 1}
    without, summary = (
        run(**study, simulation=simulation | {"model_error": is_drawn}).summary for is_drawn in (False, True)
    )
    for found, dispersion in ((without, 0.3), (summary, 0.5)):
        expected = [1e4 * loss_of_c(0.2 * math.exp(side * Z * dispersion)) for side in (-1, 1)]
        assert [found["simulation"]["quantiles"][key] for key in ("0.05", "0.95")] == near(expected, 0.07)
    assert summary["range"]["loss"] == near(expected)


def test_single_buildings_share_one_error_of_the_model():
    study = {"buildings": table(*[AT[0.2]] * 300), "hazard": {"file": raster(), "sigma": 0}}
    simulation = run(**study, simulation={"realisations": 4000, "model_error": True}).summary["simulation"]
    assert simulation["mean"] == near(300 * loss_of_c(0.2, math.hypot(0.5, ERROR)), 0.06)
    assert simulation["quantiles"]["0.95"] == near(300 * loss_of_c(0.2 * math.exp(Z * ERROR)), 0.05)


@pytest.mark.parametrize("study", ["study.toml", "annual.toml"])
def test_chunks_and_partitions_change_no_digit(study):
    whole, in_chunks, in_parts = (
        parcelrisk.run(TOWN / study, out=None, **sizes).summary
        for sizes in ({}, {"batch_size": 131}, {"partition_size": 700})
    )
    assert (in_chunks["range"], in_chunks["sensitivity"]) == (whole["range"], whole["sensitivity"])
    assert in_parts["range"] == {name: near(ends, 1e-9) for name, ends in whole["range"].items()}
    assert whole["range"].keys() >= {"loss", *whole["consequences"]}
