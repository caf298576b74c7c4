"""Low and high results of matrices, tabulated curves and mean-loss functions."""

import math
from statistics import NormalDist

import numpy as np
import pytest

from support import CLASS_C, MATRIX_M, close, power_law_maps, raster, reached, run, table, write

Z = NormalDist().inv_cdf(0.95)


def ends(results, name="loss"):
    confidence = results.summary["confidence"]
    return confidence["low"][name], confidence["high"][name]


def test_a_mean_loss_function_moves_along_its_intensity():
    line = write("f.csv", "class,measure,units,intensity,loss_ratio\nC,PGA,g,0,0\nC,PGA,g,1,0.5\n")
    results = run(library=line, confidence={"beta_u": 0.3})
    assert results.summary["loss"] == close(10000)
    assert ends(results) == close((10000 * math.exp(-Z * 0.3), 10000 * math.exp(Z * 0.3)))


def test_a_matrix_moves_by_degrees():
    stated = {
        "hazard": raster(values=[[7, 7]] * 2, names=("MMI",), units=None),
        "library": write("m.csv", MATRIX_M),
    }
    results = run(buildings=table((11.5, 41.5), label="M"), confidence={"beta_u": 0.3}, **stated)
    degrees = 3.7 * math.log10(math.exp(Z * 0.3))
    assert results.summary["loss"] == close(40000)
    assert ends(results) == close((40000 - 30000 * degrees, 40000 + 40000 * degrees))


@pytest.mark.parametrize("name", ["loss", "aal"])
def test_tabulated_curves_have_the_range_of_the_curves_that_they_tabulate(name):
    rows = [
        f"C,PGA,g,{state},{level},{reached(level, median, 0.5)},{ratio}\n"
        for state, median, ratio in (("minor", 0.2, 0.1), ("major", 0.4, 1))
        for level in np.geomspace(0.01, 5, 200)
    ]
    tabulated = write("t.csv", "class,measure,units,state,intensity,exceedance,loss_ratio\n" + "".join(rows))
    stated = {"confidence": {"beta_u": 0.3}} | (
        {"hazard": power_law_maps(2, [100, 2500])} if name == "aal" else {}
    )
    lognormal = run(library=write("c.csv", CLASS_C), **stated)
    assert ends(run(library=tabulated, **stated), name) == pytest.approx(ends(lognormal, name), rel=0.005)
