"""The piecewise lognormal hazard and its bracket, against adaptive quadrature and real hazard curves."""

import math
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import ndtr, ndtri

from support import (
    AT,
    CLASS_C,
    HEADER,
    MATRIX_M,
    assert_mentions,
    cli,
    raster,
    reference,
    run,
    table,
    write,
)

MAPS = {100: 0.1, 475: 0.28, 2475: 0.5}
# Power laws and quadrature each stand for the curve to this.
ACCURACY = 3e-3


def maps_of(by_period, **named):
    return [
        {"file": raster(f"{period}.tif", np.full((2, 2), value), **named), "return_period": period}
        for period, value in by_period.items()
    ]


def rate_of(chance, levels, most=1.0, least=1e-10):
    """The rate of the events between two annual rates that do damage. `levels` are by return period."""
    scores, heights = ndtri(np.exp(-20 / np.array(list(levels)))), list(levels.values())

    def integrand(log_rate):
        score = ndtri(math.exp(-20 * math.exp(log_rate)))
        first = min(max(np.searchsorted(scores, score) - 1, 0), len(scores) - 2)
        along = (score - scores[first]) / (scores[first + 1] - scores[first])
        return chance(heights[first] + along * (heights[first + 1] - heights[first])) * math.exp(log_rate)

    bends = [-math.log(period) for period in levels if least < 1 / period < most]
    return quad(integrand, math.log(least), math.log(most), points=bends, epsrel=1e-5, limit=200)[0]


def lognormal_rate(median, beta=0.5, maps=MAPS, **between):
    levels = {period: math.log(value) for period, value in maps.items()}
    return rate_of(lambda level: ndtr((level - math.log(median)) / beta), levels, **between)


def with_outside(weights):
    """A sum of rates by their medians, and the same from outside the maps."""
    return [
        sum(weight * lognormal_rate(median, **part) for median, weight in weights.items() for part in parts)
        for parts in ([{}], [{"least": 1 / 100}, {"most": 1 / 2475}])
    ]


def bracket_of(weights):
    whole, outside = with_outside(weights)
    factor = 1 + 0.3 * outside / whole
    return pytest.approx([whole / factor, whole * factor], rel=ACCURACY)


@pytest.mark.parametrize("beta", [0.05, 0.25, 0.4, 0.9])
@pytest.mark.parametrize("maps", [MAPS, {475: 0.11, 2475: 0.4}, {250: 0.3, 500: 0.3, 1000: 0.4}])
def test_rates_follow_the_rule(beta, maps):
    library = write("c.csv", CLASS_C.replace("0.5,", f"{beta},"))
    row = run(hazard=maps_of(maps), library=library).buildings.iloc[0]
    if maps.get(250):
        # Equal maps have no slope, so the nearest that differs gives the one below them.
        below = lognormal_rate(0.2, beta, {250: 0.3, 1000: 0.4}, least=1 / 250)
        expected = below + lognormal_rate(0.2, beta, maps, most=1 / 250)
        assert row["rate_minor"] == pytest.approx(expected, rel=ACCURACY)
    else:
        expected = [lognormal_rate(median, beta, maps) for median in (0.2, 0.4)]
        assert list(row[["rate_minor", "rate_major"]]) == pytest.approx(expected, rel=ACCURACY)


def test_a_map_of_zero_ends_the_extension_at_its_period():
    results = run(hazard=maps_of({50: 0.0} | MAPS))
    expected = lognormal_rate(0.2, most=1 / 50)
    assert results.buildings["rate_minor"][0] == pytest.approx(expected, rel=ACCURACY)
    assert results.summary["annual"]["outside_range"]["rate_minor"]["below"] == pytest.approx(
        lognormal_rate(0.2, most=1 / 50, least=1 / 100) / expected, rel=ACCURACY
    )


def test_degrees_of_intensity_are_normal():
    degrees = {100: 6.0, 10_000: 8.0}
    row = run(
        hazard=maps_of(degrees, names=("MMI",), units=""),
        library=write("m.csv", MATRIX_M),
        buildings=table(AT[0.2], label="M"),
    ).buildings.iloc[0]
    expected = rate_of(lambda degree: np.interp(degree, (5, 6, 7, 8), (0, 0.1, 0.4, 0.8)), degrees)
    assert row["rate_major"] == pytest.approx(expected, rel=ACCURACY)


def test_the_bracket_of_loss_and_rates():
    results = run(hazard=maps_of(MAPS), buildings=table(AT[0.1], AT[0.2], (0, 0)))
    ends = ["aal_bracket_low", "aal_bracket_high"]
    assert list(results.buildings.loc[0, ends]) == bracket_of({0.2: 1e4, 0.4: 9e4})
    assert results.buildings.loc[2, ends].isna().all()
    assert list(results.tables["by_class"].loc[0, ends]) == bracket_of({0.2: 2e4, 0.4: 18e4})
    assert results.summary["annual"]["bracket"] == {
        "aal": bracket_of({0.2: 2e4, 0.4: 18e4}),
        "rate_minor": bracket_of({0.2: 2}),
        "rate_major": bracket_of({0.4: 2}),
    }


def test_retrofit_and_acceptance_carry_the_bracket():
    avoided = {0.2: 1e4, 0.4: 9e4 - 1e4, 0.8: -9e4}
    # Both lie just inside the bracket: the work pays by 2%, and the rate is 2% over its limit.
    cost, limit = 50 * with_outside(avoided)[0] / 1.02, lognormal_rate(0.4) / 1.02
    stronger = (
        CLASS_C.removeprefix(HEADER).replace("C,", "D,").replace("0.4,", "0.8,").replace("0.2,", "0.4,")
    )
    results = run(
        hazard=maps_of(MAPS),
        library=write("two.csv", CLASS_C + stronger),
        retrofit={"file": write("o.csv", f"class,to,cost,per\nC,D,{cost},building\n"), "discount_rate": 0},
        acceptance={"rates": {"major": limit}},
        out="out",
        report=True,
    )
    row, summary = results.buildings.iloc[0], results.summary
    assert list(row.filter(like="aal_avoided_bracket")) == bracket_of(avoided)
    assert list(row.filter(like="admissible_ratio_bracket")) == bracket_of({0.4: 1 / limit})
    assert summary["retrofit"]["bracket"] == {
        "aal_avoided": bracket_of(avoided),
        "present_value": bracket_of({median: 50 * weight for median, weight in avoided.items()}),
        "bcr": bracket_of({median: 50 * weight / cost for median, weight in avoided.items()}),
        "paying_buildings": [0, 1],
    }
    assert (summary["acceptance"]["unacceptable"], summary["acceptance"]["bracket"]) == (1, [0, 1])
    assert_mentions(
        Path("out/report.html").read_text("utf-8"), "its bracket is", "For 1, a limit lies", "pays for 0 of"
    )
    assert_mentions(
        cli("run", "out/study.toml", "--out", "again", "--no-report").output,
        *("Its bracket", "Major damage or worse", "in doubt: 1", "and for 0 even at the low end"),
    )


def test_real_curves_from_maps_at_475_and_2475_years():
    benchmark = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "hazard_curves.py"))
    sites = benchmark["Sites"](reference("../hazard-curves/hazard_curves.csv"), Path.cwd())
    whole, found = sites.from_curves()["aal"], sites.from_maps((475, 2475))
    assert whole.count() == found["aal"].count() == 72 * 3
    assert (found["aal"] / whole).median() == pytest.approx(1, abs=0.05)
    assert whole.between(found["aal_bracket_low"], found["aal_bracket_high"]).mean() >= 0.9
