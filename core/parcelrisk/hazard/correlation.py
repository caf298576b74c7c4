"""How the scatter of shaking is correlated between places, and between periods."""

import math
from collections.abc import Sequence

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.measures.measure import Measure


def period_of(measure: Measure) -> float:
    """The period that a measure scatters like: 1 s for PGV, and 0 for PGA and for all that have none."""
    if measure.periods_s:
        return math.sqrt(measure.periods_s[0] * measure.periods_s[-1])
    return 1.0 if measure.kind == "PGV" else 0.0


def range_km(period_s: float, clustered: bool) -> float:
    """The range b of the correlation exp(-3 h / b) (Jayaram & Baker 2009).

    `clustered` is said of the ground's Vs30.
    """
    if period_s >= 1:
        return 22 + 3.7 * period_s
    return 40.7 - 15 * period_s if clustered else 8.5 + 17.2 * period_s


def between_periods(first_s: float, second_s: float) -> float:
    """The correlation of the scatter at two periods (Baker & Jayaram 2008)."""
    short, long = sorted((first_s, second_s))
    if short == long:
        return 1.0
    c1 = 1 - math.cos(math.pi / 2 - 0.366 * math.log(long / max(short, 0.109)))
    if short > 0.109:
        return c1
    c4 = c1 + 0.5 * (math.sqrt(c1) - c1) * (1 + math.cos(math.pi * short / 0.109)) if long >= 0.109 else 1.0
    if long >= 0.2:
        return c4
    # The relation has a pole just under 0.01 s, the period at which it takes PGA.
    long = max(long, 0.01)
    c2 = 1 - 0.105 * (1 - 1 / (1 + math.exp(100 * long - 5))) * (long - short) / (long - 0.0099)
    return min(c2, c4)


def period_matrix(periods_s: Sequence[float]) -> Floats:
    """The correlations of every pair of periods."""
    return np.array([[between_periods(first, second) for second in periods_s] for first in periods_s])


def mixing_matrix(correlations: Floats) -> Floats:
    """M, such that M z has these correlations, or valid ones close to them, where z is independent noise."""
    values, vectors = np.linalg.eigh(correlations)
    # The symmetric root, since the signs of eigenvectors differ between machines.
    root = vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T
    return np.asarray(root / np.linalg.norm(root, axis=1, keepdims=True))
