"""The EMS-98 libraries, against their formula and against L'Aquila in 2009."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import beta, norm

from parcelrisk.errors import Findings
from parcelrisk.formats.libraries.builtin import BUILT_IN, load_library
from support import AT, close, raster, reference, run, table

INDICES = dict(zip("ABCDEF", (0.90, 0.74, 0.58, 0.42, 0.26, 0.10), strict=True))
LOSS_RATIOS = (0, 0.05, 0.2, 0.45, 0.8, 1)


def grades(index, degree, t=2.5):
    mean = 2.5 * (1 + math.tanh((degree + 6.25 * index - 13.1) / 2.3))
    q = 0.007 * mean**3 - 0.0525 * mean**2 + 0.2875 * mean
    return np.diff(beta.cdf(np.arange(7) / 6, t * q, t * (1 - q)))


def test_the_table_is_the_formulas():
    classes = {listed.name: listed for listed in load_library("ems98-beta", Findings()).classes}
    for name, index in INDICES.items():
        model = classes[name].model
        assert list(model.levels) == list(range(5, 13))
        expected = np.array([grades(index, degree) for degree in model.levels])
        assert model.probabilities == pytest.approx(expected, abs=1e-6)
    check = [0.21543, 0.21044, 0.19269, 0.16818, 0.13480, 0.07845]
    assert classes["B"].model.probabilities[3] == pytest.approx(check, abs=5e-6)


def test_a_map_without_a_sigma_gets_six_tenths_of_a_degree():
    ratios = [0, *(grades(INDICES["B"], degree) @ LOSS_RATIOS for degree in range(5, 13))]
    mean, _ = quad(
        lambda degree: np.interp(degree, range(4, 13), ratios) * norm.pdf(degree, 8, 0.6),
        3,
        13,
        points=range(4, 13),
    )
    eight = raster("mmi.tif", np.full((2, 2), 8), names=("MMI",), units=None)
    study = {"buildings": table(AT[0.2], label="B"), "hazard": eight}
    assert run(**study, library="ems98-beta").summary["loss"] == close(100_000 * mean)
    assert run(**study, library="ems98-beta", uncertainty=False).summary["loss"] == close(100_000 * ratios[4])
    older = run(**study, library="ems98").summary
    assert older["loss"] == run(**study, library="ems98", uncertainty=False).summary["loss"]
    assert any("a ninth" in note and "ems98-beta" in note for note in older["assumptions"])


@pytest.mark.parametrize(
    ("stated", "collapsed"),
    [
        ({"library": "ems98", "uncertainty": False}, pytest.approx(903, abs=0.5)),
        ({"library": "ems98"}, pytest.approx(2712, abs=0.5)),
        ({"library": "ems98-beta"}, pytest.approx(0.59 * 7817, abs=0.005 * 7817)),
    ],
)
def test_laquilas_buildings_at_grade_4_or_worse(stated, collapsed):
    summary = run(
        buildings=str(reference("laquila/survey.csv")),
        hazard=str(reference("laquila/sa03_median_g_and_sigma.tif")),
        classes={"mapping": str(reference("../hindcasts/laquila2009/ems98.csv"))},
        convert=True,
        **stated,
    ).summary
    assert summary["states"]["very_heavy"] + summary["states"]["destruction"] == collapsed


def test_only_hazus_holds_the_scatter_and_no_built_in_library_states_a_component():
    for name in BUILT_IN:
        for listed in load_library(name, Findings()).classes:
            stated = listed.holds_scatter, listed.assumes_large_earthquake, listed.horizontal
            assert stated == (name == "hazus", name == "hazus", None), name
