"""How well predicted chances agree with the counts that were seen.

Both are (rows, states), no damage first.
"""

from typing import Any

import numpy as np
from scipy.optimize import isotonic_regression

from parcelrisk.arrays import Floats, Ints, groups

# So that one building in a state that a library rules out does not make the score infinite.
LEAST_CHANCE = 1e-6
FEWEST_BUILDINGS = 20
_BINS = 10


def reached(by_state: Floats) -> Floats:
    """The chance or count of each damaged state or worse, from that of each state."""
    return np.cumsum(by_state[..., :0:-1], axis=-1)[..., ::-1]


def summed(codes: Ints, values: Floats) -> Floats:
    """The sum of the rows of each code: (codes, columns)."""
    return np.column_stack([np.bincount(codes, column) for column in values.T])


def log_score(chances: Floats, counts: Floats) -> float:
    """The mean logarithm of the chance given to what was seen: 0 is perfect."""
    return float((counts * np.log(np.maximum(chances, LEAST_CHANCE))).sum() / counts.sum())


def score(chances: Floats, counts: Floats, classes: Ints, inspections: Floats) -> dict[str, Any]:
    """The expected counts, R², log score and calibration plots of some predictions.

    R² is of the shares that reach each state, in groups of one class and like damage (Rossetto & Elnashai
    2005). `inspections` are what each row is worth, and size the groups where `counts` are weighted.
    """
    sizes = counts.sum(axis=1)
    expected = chances * sizes[:, None]
    bins = np.zeros(len(sizes), np.int64)
    for code, rows in groups(classes):
        bins[rows] = code * _BINS + _even_bins(reached(chances[rows]).sum(axis=1), inspections[rows])
    weights = np.bincount(bins, sizes)
    is_filled = weights > 0
    weights = weights[is_filled]
    predicted = reached(summed(bins, expected))[is_filled] / weights[:, None]
    observed = reached(summed(bins, counts))[is_filled] / weights[:, None]
    mean = np.average(observed.mean(axis=1), weights=weights)
    errors = weights @ ((observed - predicted) ** 2).sum(axis=1)
    spread = weights @ ((observed - mean) ** 2).sum(axis=1)
    return {
        "counts": expected.sum(axis=0).tolist(),
        "r_squared": float(1 - errors / spread) if spread > 0 else None,
        "log_score": log_score(chances, counts),
        "calibration": [
            _calibration(chance, seen, sizes, inspections)
            for chance, seen in zip(reached(chances).T, reached(counts).T, strict=True)
        ],
    }


def group_errors(chances: Floats, counts: Floats, codes: Ints) -> Floats:
    """For each state or worse: the groups' errors in count, added without signs, over the count seen."""
    errors = reached(summed(codes, chances * counts.sum(axis=1, keepdims=True) - counts))
    seen = reached(counts.sum(axis=0))
    return np.asarray(np.abs(errors).sum(axis=0) / np.where(seen > 0, seen, np.nan))


def observed_matrix(counts: Floats) -> Floats:
    """A damage probability matrix, from counts by (levels, states).

    Levels at which damage falls are pooled with their neighbours.
    """
    sizes = counts.sum(axis=1)
    shares = np.column_stack(
        [isotonic_regression(seen / sizes, weights=sizes).x for seen in reached(counts).T]
    )
    return np.asarray(np.maximum(-np.diff(shares, axis=1, prepend=1.0, append=0.0), 0))


def _even_bins(values: Floats, sizes: Floats) -> Ints:
    """Of about equal numbers of buildings. Equal values stay together."""
    _, places = np.unique(values, return_inverse=True)
    totals = np.bincount(places, sizes)
    count = int(np.clip(sizes.sum() // FEWEST_BUILDINGS, 1, _BINS))
    return np.asarray((count * (np.cumsum(totals) - totals / 2) / totals.sum()).astype(np.int64)[places])


def _calibration(chances: Floats, seen: Floats, sizes: Floats, inspections: Floats) -> dict[str, list[float]]:
    buildings, predicted, observed = summed(
        _even_bins(chances, inspections), np.column_stack([sizes, sizes * chances, seen])
    ).T
    some = buildings > 0
    return {
        "predicted": (predicted[some] / buildings[some]).tolist(),
        "observed": (observed[some] / buildings[some]).tolist(),
    }
