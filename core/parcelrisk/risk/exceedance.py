"""Statistics of outcomes that each have a weight, such as an annual rate."""

from collections.abc import Sequence

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.schema.summary import ExceedanceCurve

_CURVE_POINTS = 200


def weighted_quantiles(values: Floats, weights: Floats, shares: Sequence[float]) -> Floats:
    """Quantiles along the first axis: the least value with each share of the weight at or below it.

    They are NaN if any value is.
    """
    order = np.argsort(values, axis=0)
    below = np.cumsum(weights[order], axis=0)
    ranks = np.array([(below < share * weights.sum() * (1 - 1e-9)).sum(axis=0) for share in shares])
    found = np.take_along_axis(values, np.take_along_axis(order, ranks, axis=0), axis=0)
    return np.where(np.isnan(values).any(axis=0), np.nan, found)


def exceedance_curve(losses: Floats, rates: Floats) -> ExceedanceCurve:
    """Rising losses, with the rate at which each is reached or passed. The rare end keeps every point."""
    distinct, positions = np.unique(-losses, return_inverse=True)
    reached = np.cumsum(np.bincount(positions, rates))
    kept = np.arange(len(distinct))
    if len(kept) > _CURVE_POINTS:
        kept = np.unique(np.geomspace(1, len(kept), _CURVE_POINTS).round().astype(int) - 1)
    return {"loss": (0.0 - distinct[kept[::-1]]).tolist(), "rate": reached[kept[::-1]].tolist()}


def losses_at(losses: Floats, rates: Floats, periods: Sequence[float]) -> dict[str, float]:
    """The loss at each return period: the largest that is reached at least that often."""
    order = np.argsort(-losses)
    ranks = np.searchsorted(np.cumsum(rates[order]), (1 - 1e-9) / np.array(periods))
    found = np.append(losses[order], 0.0)[ranks]
    return {f"{period:.7g}": float(loss) for period, loss in zip(periods, found, strict=True)}
