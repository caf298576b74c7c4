"""Each model's mean under uncertain shaking, against numerical integration of the plain model."""

import numpy as np
import pytest
from scipy.stats import norm

from parcelrisk.measures.measure import Intensity
from parcelrisk.vulnerability.models import LognormalCurves, LossFunction, TabulatedCurves

Z = norm.ppf((np.arange(400_000) + 0.5) / 400_000)
LEVELS, VALUES = np.array([5.0, 6.0, 8.0]), np.array([0.2, 0.3, 0.9])


def lognormal(limit):
    beta = np.array([0.3])
    model = LognormalCurves(np.array([7.0]), beta, np.zeros(1), beta, limit)
    return model.exceedance, lambda x: (x > limit) * norm.cdf(np.log(np.maximum(x, 1e-9) / 7) / 0.3)


MODELS = {
    "curves": lognormal(0.0),
    "curves with a limit": lognormal(6.0),
    "table": (
        TabulatedCurves(LEVELS, VALUES[:, None], 4.0).exceedance,
        lambda x: np.interp(x, [4, *LEVELS], [0, *VALUES]),
    ),
    "loss function": (
        LossFunction(LEVELS, VALUES).loss_ratio,
        lambda x: np.interp(x, LEVELS, VALUES, left=0),
    ),
}


@pytest.mark.parametrize("additive", [False, True])
@pytest.mark.parametrize("median", [3.0, 6.5, 9.0])
@pytest.mark.parametrize("name", MODELS)
def test_mean_over_the_scatter(name, median, additive):
    model, plain = MODELS[name]
    expected = plain(median + 0.7 * Z if additive else median * np.exp(0.7 * Z)).mean()
    assert model(Intensity(np.array([median]), np.array([0.7]), additive)).item() == pytest.approx(
        expected, abs=1e-5
    )
