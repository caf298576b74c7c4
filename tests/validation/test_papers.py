"""The papers' printed tables, at the tolerances that an independent recomputation supports."""

import io

import numpy as np
import pandas as pd
import pytest

from parcelrisk.errors import Findings
from parcelrisk.formats.libraries.builtin import load_library
from parcelrisk.measures.measure import Intensity
from parcelrisk.structures.limit_states import (
    gumbel_demand_exceeds,
    lognormal_demand_exceeds,
    power_law_curves,
)
from support import AT, cli, raster, run, table, write

# Singhal & Kiremidjian 1996, Tables 2-4 and 5-7: percent in each state at MMI VI to XII.
SINGHAL = {
    "RC-low": "99.5 97.0 85.4 52.9 14.1 0.9 0; 0.3 1.6 6.9 16.9 15.5 3.4 0.1; 0.2 1.1 5.4 18.5 30.5 17.6 2.8;"
    "0 0.2 1.4 7.0 20.7 28.0 14.6; 0 0.1 0.9 4.7 19.2 50.1 82.5",
    "RC-mid": "99.0 93.5 70.0 24.5 1.6 0 0; 0.7 4.2 15.8 23.0 6.1 0.1 0; 0.3 2.1 12.0 36.6 33.7 4.9 0.2;"
    "0 0.2 1.9 12.5 34.6 22.3 1.8; 0 0 0.3 3.4 24.0 72.7 98.0",
    "RC-high": "100 99.7 93.0 35.3 0.2 0 0; 0 0.3 5.7 35.3 3.3 0 0; 0 0 1.3 26.9 45.9 0.7 0;"
    "0 0 0 2.4 38.9 11.8 0; 0 0 0 0.1 11.7 87.5 100",
}
ATC13 = {
    "RC-low": "2.5 0 0 0 0 0 0; 97.5 100 99.6 63.2 7.3 0.1 0; 0 0 0.4 36.8 92.7 99.9 99.5;"
    "0 0 0 0 0 0 0.5; 0 0 0 0 0 0 0",
    "RC-mid": "0.3 0 0 0 0 0 0; 99.7 99.8 91.8 46.7 9.0 0 0; 0 0.2 8.2 53.3 91.0 100 99.6;"
    "0 0 0 0 0 0 0.4; 0 0 0 0 0 0 0",
    "RC-high": "0 0 0 0 0 0 0; 100 100 83.6 27.6 3.1 0.4 0.1; 0 0 16.4 72.4 96.9 99.2 96.4;"
    "0 0 0 0 0 0.4 3.5; 0 0 0 0 0 0 0",
}
DEGREES = ["VI", "VII", "VIII", "IX", "X", "XI", "XII"]
# Jaw & Hwang 1988, Tables 3-V to 3-VIII.
PGA = np.array([0.045, 0.075, 0.1, 0.2, 0.4, 0.6])
GUMBEL = "6.154 3.250 2.084 0.889 0.253 0.150; 0.314 0.524 0.706 1.609 4.409 8.525"
LOGNORMAL = "0.363 0.611 0.833 1.903 5.332 10.179; 0.48 0.52 0.58 0.58 0.67 0.62"
CAPACITIES = "1 2 4 6 7.5; 0.3 0.3 0.3 0.3 0.3"
TABLE_VII = """3.65e-2 0.22 0.42 0.80 0.90 0.95; 8.51e-4 2.32e-2 9.53e-2 0.50 0.83 0.93;
    2.50e-6 4.63e-4 5.63e-3 0.14 0.65 0.85; 2.61e-8 1.83e-5 4.83e-4 4.00e-2 0.48 0.75;
    1.40e-9 2.19e-6 9.31e-5 1.60e-2 0.37 0.67"""
TABLE_VIII = """3.71e-2 0.21 0.39 0.84 0.99 1.0; 1.32e-3 2.49e-2 8.85e-2 0.47 0.91 0.99;
    1.18e-5 9.38e-4 7.79e-3 0.13 0.65 0.91; 3.86e-7 7.84e-5 1.17e-3 4.04e-2 0.44 0.78;
    4.76e-8 1.67e-5 3.52e-4 1.85e-2 0.32 0.67"""


def numbers(text):
    return np.array([row.split() for row in text.split(";")], float)


def member(library, name):
    return load_library(library, Findings()).select((name,)).classes[0]


def exported(*arguments):
    return pd.read_csv(io.StringIO(cli("library", "export", *arguments).stdout))


@pytest.mark.parametrize("frame", SINGHAL)
def test_singhal_curves_through_equation_4_give_the_printed_matrices(frame):
    matrix = exported("singhal-curves", frame, "--as", "matrix")
    assert 100 * matrix[DEGREES].to_numpy() == pytest.approx(numbers(SINGHAL[frame]), abs=0.4)


@pytest.mark.parametrize(
    ("frame", "band", "medians", "betas"),
    [
        ("RC-low", "SA(0.1-0.5)", [1.48, 1.94, 3.07, 4.80], [0.40, 0.44, 0.50, 0.60]),
        ("RC-mid", "SA(0.5-0.9)", [0.78, 1.11, 2.08, 3.46], [0.30, 0.32, 0.35, 0.37]),
        ("RC-high", "SA(0.9-2.5)", [0.54, 0.79, 1.50, 2.39], [0.25, 0.26, 0.30, 0.30]),
    ],
)
def test_printed_matrices_give_the_independently_recovered_curves(frame, band, medians, betas):
    curves = exported("singhal-matrices", frame, "--as", "curves", "--measure", band)
    assert list(curves["median"]) == pytest.approx(medians, rel=0.01)
    assert list(curves["beta"]) == pytest.approx(betas, abs=0.02)


@pytest.mark.parametrize("frame", SINGHAL)
@pytest.mark.parametrize(("library", "printed"), [("singhal-matrices", SINGHAL), ("atc13", ATC13)])
def test_a_run_gives_the_printed_column_at_each_degree(library, printed, frame):
    hazard = raster(values=[range(6, 13)], names=["MMI"], units=None)
    buildings = table(*[(10.5 + step, 41.5) for step in range(7)], label=frame)
    states = run(buildings=buildings, hazard=hazard, library=library).buildings.filter(regex="^p_")
    assert pytest.approx(numbers(printed[frame]), abs=0.1) == 100 * states.to_numpy().T


def test_jaw_hwang_table_3_vii_from_gumbel_demand():
    computed = gumbel_demand_exceeds(*numbers(GUMBEL), *numbers(CAPACITIES))
    np.testing.assert_allclose(computed.T, numbers(TABLE_VII), rtol=0.03)


def test_jaw_hwang_table_3_viii_from_lognormal_demand():
    computed, printed = (
        lognormal_demand_exceeds(*numbers(LOGNORMAL), *numbers(CAPACITIES)).T,
        numbers(TABLE_VIII),
    )
    np.testing.assert_allclose(computed, printed, rtol=0.12)
    np.testing.assert_allclose(computed[printed > 0.01], printed[printed > 0.01], rtol=0.04)


@pytest.mark.parametrize(
    ("name", "printed"), [("shear-wall", TABLE_VII), ("shear-wall-lognormal", TABLE_VIII)]
)
def test_jaw_hwang_library_holds_the_printed_tables(name, printed):
    np.testing.assert_allclose(member("jaw-hwang", name).model.exceedance(Intensity(PGA)).T, numbers(printed))


def test_wen_steel_medians_follow_from_the_drift_regression():
    medians, _ = power_law_curves(0.0851, 0.82, 0.25, np.array([0.01, 0.02, 0.088]), np.zeros(3))
    for found in (medians, member("wen", "steel").model.medians):
        assert [round(value, digits) for value, digits in zip(found, (3, 2, 2), strict=True)] == [
            0.073,
            0.17,
            1.04,
        ]


def test_wen_steel_curves_reach_5_percent_where_the_paper_says():
    reached = member("wen", "steel").model.exceedance(Intensity(np.array([0.033, 0.08, 0.5])))
    assert np.diag(reached) == pytest.approx([0.05] * 3, abs=0.003)


def test_rossetto_elnashai_moderate_median_is_0_796_g_and_lies_between_its_bounds():
    study = {
        "buildings": table(AT[0.1], label="infilled-frame"),
        "hazard": raster(values=[[0.796]], names=["SA(0.125)"]),
        "library": "rossetto-elnashai",
    }
    rows = [run(**study, bound=bound).buildings.iloc[0] for bound in ("optimistic", None, "pessimistic")]
    better, central, worse = (1 - row[["p_none", "p_slight", "p_light"]].sum() for row in rows)
    assert central == pytest.approx(0.5, abs=0.002)
    assert better < 0.01 < 0.99 < worse


def test_ems98_class_b_at_degree_8():
    """Lagomarsino & Giovinazzi 2006: a mean grade of 1.990913."""
    buildings = write("b.csv", "class,lon,lat\nB,10.5,41.5\n")
    row = run(
        buildings=buildings, hazard=raster(values=[[8]], names=["MMI"], units=None), library="ems98"
    ).buildings
    assert list(row.filter(regex="^p_").iloc[0]) == pytest.approx(
        [0.07894, 0.26116, 0.34559, 0.22865, 0.07564, 0.01001], abs=1e-5
    )
