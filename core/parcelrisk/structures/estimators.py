"""Estimators of lognormal curves and distributions."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_ndtr

from parcelrisk.arrays import Bools, Floats

_ROUNDS = 100
_CONVERGED = 1e-10
_TAU_OF_NORMAL = 0.9247153922


class Lognormal(NamedTuple):
    """A lognormal distribution or fragility curve.

    Both are NaN where the data settle no rising curve.
    """

    median: float
    beta: float


NO_CURVE = Lognormal(np.nan, np.nan)


def inverse_mills(z: Floats) -> Floats:
    """The inverse Mills ratio, φ(z) / Φ(z)."""
    return np.asarray(np.exp(-(z**2) / 2 - log_ndtr(z)) / np.sqrt(2 * np.pi))


def probit_curve(intensities: Floats, trials: Floats, failures: Floats, stiffening: float = 0.0) -> Lognormal:
    """The fragility curve of greatest likelihood (Baker 2015), by Newton's method.

    `failures` may be fractions. Where failures and survivals do not overlap there is no maximum, unless
    `stiffening` penalises the slope.
    """
    logs = np.log(intensities)
    design = np.column_stack([np.ones(len(logs)), logs - logs.mean()])
    parameters = np.zeros(2)
    penalty = np.diag([0.0, stiffening])
    for _ in range(_ROUNDS):
        z = design @ parameters
        up = inverse_mills(z)
        down = inverse_mills(-z)
        weights = failures * up * (up + z) + (trials - failures) * down * (down - z)
        curvature = design.T * weights @ design + penalty
        if not np.linalg.det(curvature) > 1e-14:
            break
        change = np.linalg.solve(
            curvature, design.T @ (failures * up - (trials - failures) * down) - penalty @ parameters
        )
        parameters += change
        if np.abs(change).max() < _CONVERGED * (1 + np.abs(parameters).max()):
            if parameters[1] < 0.05:
                break
            return Lognormal(
                float(np.exp(logs.mean() - parameters[0] / parameters[1])), float(1 / parameters[1])
            )
    return NO_CURVE


def censored_lognormal(values: Floats, is_lower_bound: Bools) -> Lognormal:
    """The likeliest lognormal where some values are only lower bounds, by expectation and maximisation."""
    logs = np.log(values)
    if (~is_lower_bound).sum() < 2 or is_lower_bound.mean() > 0.9:
        return NO_CURVE
    mean = logs.mean()
    spread = max(logs.std(), 1e-6)
    for _ in range(10 * _ROUNDS if is_lower_bound.any() else 0):
        z = (logs[is_lower_bound] - mean) / spread
        tails = inverse_mills(-z)
        expected = logs.copy()
        before = mean
        expected[is_lower_bound] = mean + spread * tails
        hidden = spread**2 * (1 + z * tails - tails**2).sum() / len(logs)
        mean, spread = expected.mean(), np.sqrt(expected.var() + hidden)
        if abs(mean - before) < 1e-8:
            break
    return Lognormal(float(np.exp(mean)), float(spread))


class PowerLaw(NamedTuple):
    """Demand = a × intensity^b, with the dispersion `beta` about it (Wen et al. 2004, eq. 4.1.1)."""

    a: float
    b: float
    beta: float
    r_squared: float


def power_law(intensities: Floats, demands: Floats) -> PowerLaw:
    """The power law of least squares in logarithms; all NaN where the points settle none."""
    x = np.log(intensities)
    y = np.log(demands)
    if len(x) < 3 or np.ptp(x) < 1e-9 or np.ptp(y) < 1e-9:
        return PowerLaw(np.nan, np.nan, np.nan, np.nan)
    b, log_a = np.polyfit(x, y, 1)
    squares = float(((y - log_a - b * x) ** 2).sum())
    return PowerLaw(
        float(np.exp(log_a)), float(b), (squares / (len(x) - 2)) ** 0.5, 1 - squares / float(len(y) * y.var())
    )


def logistic_location(values: Floats) -> float:
    """Rousseeuw and Verboven's M-estimator, with the scale held at the normalised MAD."""
    median = float(np.median(values))
    scale = 1.4826 * np.median(np.abs(values - median))
    if len(values) < 4 or scale == 0:
        return median
    return float(
        brentq(lambda middle: np.tanh((values - middle) / (2 * scale)).sum(), values.min(), values.max())
    )


def tau_scale(values: Floats) -> float:
    """Yohai and Zamar's truncated standard deviation, which is consistent for a normal sample."""
    median = np.median(values)
    scale = np.median(np.abs(values - median))
    if scale == 0:
        return 0.0
    mean = np.average(values, weights=np.maximum(1 - ((values - median) / (4.5 * scale)) ** 2, 0) ** 2)
    return float(scale * np.sqrt(np.minimum(((values - mean) / scale) ** 2, 9).mean() / _TAU_OF_NORMAL))


def robust_lognormal(values: Floats) -> Lognormal:
    """A lognormal that outliers hardly move, as Romão et al. 2014, section 4.1, estimate it."""
    logs = np.log(values).ravel()
    return Lognormal(float(np.exp(logistic_location(logs))), tau_scale(logs))
