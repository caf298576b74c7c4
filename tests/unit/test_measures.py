import math

import numpy as np
import pytest
from scipy.integrate import quad

from parcelrisk import InputError
from parcelrisk.formats.hazard.bands import described_band
from parcelrisk.measures.conversion import find_route
from parcelrisk.measures.measure import Intensity, parse_measure
from parcelrisk.measures.units import parse_units
from support import close


def converted(target, given):
    sampled = {
        parse_measure(name): Intensity(np.array([value]), additive=name == "MMI")
        for name, value in given.items()
    }
    route = find_route(parse_measure(target), sampled)
    return route.apply(sampled).median[0], route.steps


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("pga", "PGA"),
        ("Sa(1)", "SA(1.0)"),
        ("SA(0,30 s)", "SA(0.3)"),
        ("PSA03", "SA(0.3)"),
        ("SA(0)", "PGA"),
        ("sd(.125)", "Sd(0.125)"),
        ("Sa(0.1-0.5)", "SA(0.1-0.5)"),
        ("Flood depth", "flood_depth"),
    ],
)
def test_spellings_of_a_measure(typed, name):
    assert parse_measure(typed).name == name


@pytest.mark.parametrize("typed", ["SA", "SA10", "SA(0.5-0.1)", "SA(300)", "Sd(0)", "", "=1+1"])
def test_doubtful_measures_are_refused(typed):
    with pytest.raises(InputError, match="is no measure"):
        parse_measure(typed)


@pytest.mark.parametrize(
    ("measure", "units", "value", "base"),
    [
        ("PGA", "gal", 980.665, 1),
        ("PGA", "m/s²", 9.80665, 1),
        ("PGA", "pctg", 20, 0.2),
        ("PGA", "ln(g)", 0, 1),
        ("PGV", "in/s", 1, 2.54),
        ("Sd(1.0)", "mm", 5, 0.005),
    ],
)
def test_units(measure, units, value, base):
    assert parse_units(units, parse_measure(measure)).to_base(np.array([value]))[0] == close(base)


@pytest.mark.parametrize(("measure", "units"), [("PGA", "cm/s"), ("PGV", "g"), ("MMI", "g"), ("PGA", "")])
def test_units_of_another_kind_are_refused(measure, units):
    with pytest.raises(InputError, match=measure):
        parse_units(units, parse_measure(measure))


@pytest.mark.parametrize(
    ("target", "given", "expected"),
    [
        ("MMI", {"PGA": 0.1}, 5.769),
        ("MMI", {"PGV": 10}, 6.05),
        # The check value of 0.4008 g takes g as 981 cm/s².
        ("PGA", {"MMI": 8}, 0.4008 * 981 / 980.665),
    ],
)
def test_worden_2012(target, given, expected):
    value, steps = converted(target, given)
    assert value == pytest.approx(expected, rel=2e-4)
    assert "Worden" in steps[0]


def test_displacement_and_acceleration_convert_exactly():
    metres = 0.5 * 9.80665 * 2**2 / (4 * math.pi**2)
    assert converted("Sd(2.0)", {"SA(2.0)": 0.5}) == (close(metres), ())
    assert converted("SA(2.0)", {"Sd(2.0)": metres}) == (close(0.5), ())


def test_a_spectrum_that_falls_as_one_over_the_period_is_recovered():
    spectrum = {"SA(0.3)": 1 / 0.3, "SA(1.0)": 1.0, "SA(3.0)": 1 / 3}
    assert converted("SA(0.6)", spectrum)[0] == close(1 / 0.6)
    assert converted("SA(0.9-2.5)", spectrum)[0] == close(quad(lambda period: 1 / period, 0.9, 2.5)[0] / 1.6)


@pytest.mark.parametrize("target", ["SA(5.0)", "flood_depth"])
def test_what_cannot_be_converted_has_no_route(target):
    assert find_route(parse_measure(target), [parse_measure("PGA"), parse_measure("SA(3.0)")]) is None


@pytest.mark.parametrize(
    ("description", "measure", "units", "is_sigma"),
    [
        ("PGA", "PGA", "", False),
        ("pga_g", "PGA", "g", False),
        ("PGA (%g)", "PGA", "%g", False),
        ("PGA %g", "PGA", "%g", False),
        ("PGA ln(g)", "PGA", "ln(g)", False),
        ("PGV [in/s]", "PGV", "in/s", False),
        ("SA(0.3) median, g", "SA(0.3)", "g", False),
        ("sigma ln", None, "", True),
        ("pga_std", "PGA", "", True),
        ("PGA amplification", None, "", False),
        ("Band 1", None, "", False),
    ],
)
def test_band_descriptions(description, measure, units, is_sigma):
    band = described_band(1, description, "", None)
    assert (band.measure and band.measure.name, band.units, band.is_sigma) == (measure, units, is_sigma)
