"""The probability that structural demand exceeds a lognormal capacity."""

from functools import cache

import numpy as np
from scipy.special import ndtr

from parcelrisk.arrays import Floats


def lognormal_demand_exceeds(
    demand_medians: Floats, demand_betas: Floats, capacity_medians: Floats, capacity_betas: Floats
) -> Floats:
    """The chance that lognormal demand exceeds each capacity (Jaw & Hwang 1988, eq. 2.11), in closed form.

    Demands are (levels,); the result is (levels, states).
    """
    margin = np.log(demand_medians[:, None] / capacity_medians)
    return np.asarray(ndtr(margin / np.hypot(demand_betas[:, None], capacity_betas)))


def gumbel_demand_exceeds(
    alphas: Floats, modes: Floats, capacity_medians: Floats, capacity_betas: Floats
) -> Floats:
    """The chance that Gumbel demand exceeds each capacity, by quadrature over the capacity.

    Demand has F(s) = exp(-exp(-alpha (s - mode))). The result is (levels, states).
    """
    z, weights = _normal_quadrature()
    capacities = capacity_medians[:, None] * np.exp(capacity_betas[:, None] * z)
    reduced = alphas[:, None, None] * (capacities - modes[:, None, None])
    return np.asarray(-np.expm1(-np.exp(np.minimum(-reduced, 700))) @ weights / weights.sum())


def power_law_curves(
    a: float, b: float, demand_beta: float, capacity_medians: Floats, capacity_betas: Floats
) -> tuple[Floats, Floats]:
    """Medians and betas in intensity, for demand = a × intensity^b (Wen et al. 2004, eqs. 4.1.1, 4.2.1)."""
    return (capacity_medians / a) ** (1 / b), np.hypot(demand_beta, capacity_betas) / b


@cache
def _normal_quadrature() -> tuple[Floats, Floats]:
    """Kept, since finding the nodes takes longer than a fit, and a bootstrap makes hundreds."""
    return np.polynomial.hermite_e.hermegauss(120)
