"""The closed forms of Wen et al. 2004. Capacities and dispersions are of intensity, so that b = 1."""

import numpy as np
from scipy.special import ndtr, ndtri

from parcelrisk.arrays import Floats

_FIVE_PERCENT_SIGMAS = 1.645


def median_rate(rate_at_capacity: Floats, slopes: Floats, betas: Floats) -> Floats:
    """A limit state's annual rate with randomness alone (eqs. 2.3.6 and 4.3.10)."""
    return np.asarray(rate_at_capacity * np.exp((slopes * betas) ** 2 / 2))


def mean_rate(rate_at_capacity: Floats, slopes: Floats, betas: Floats, betas_u: Floats) -> Floats:
    """A limit state's mean annual rate (eq. 2.3.3)."""
    return median_rate(rate_at_capacity, slopes, np.hypot(betas, betas_u))


def mean_hazard_factor(hazard_beta_u: float) -> float:
    """A mean hazard over its median (eq. 2.3.4, which is printed without its square)."""
    return float(np.exp(hazard_beta_u**2 / 2))


def rate_at_confidence(median: Floats, slopes: Floats, betas_u: Floats, confidence: float) -> Floats:
    """The rate that is not exceeded, with this confidence (eqs. 2.3.5, 2.3.7 and 2.3.8)."""
    return np.asarray(median * np.exp(ndtri(confidence) * slopes * betas_u))


def confidence_in(admissible: Floats, median: Floats, slopes: Floats, betas_u: Floats) -> Floats:
    """The confidence that the rate is no more than `admissible`: the inverse of `rate_at_confidence`."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(ndtr(np.log(admissible / median) / (slopes * betas_u)))


def sensitivity(medians: Floats, lambda_: float, zeta: float) -> Floats:
    """The sensitivity S of eq. 2.3.12."""
    return np.asarray((np.log(medians) - lambda_) / zeta**2)


def correction_factors(sensitivities: Floats, deltas: Floats) -> tuple[Floats, Floats]:
    """C_F of the probability and C_D of the demand: eqs. 2.3.9 and 2.3.11."""
    return 1 + (sensitivities * deltas) ** 2 / 2, 1 + sensitivities * deltas**2 / 2


def high_confidence_capacity(medians: Floats, betas: Floats, betas_u: Floats) -> Floats:
    """The intensity with a probability of 5% or less, at 95% confidence (eq. 4.3.3)."""
    return np.asarray(medians * np.exp(-_FIVE_PERCENT_SIGMAS * (betas + betas_u)))
