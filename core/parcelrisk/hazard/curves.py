"""Hazard curves: the annual rate at which each intensity is exceeded.

Between its points a curve is a power law. `levels` are logarithms of intensity or, since MMI is a logarithmic
scale already, its degrees.
"""

from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import exprel, log_ndtr, ndtri_exp

from parcelrisk.arrays import Bools, Floats, Ints, once, rows_of
from parcelrisk.measures.measure import MMI, Measure

# How a curve is drawn through maps by return period.
HazardModel = Literal["piecewise_lognormal", "power_law", "lognormal"]
# The upper extension ends where the rate has fallen by this, or the level has risen by this, in logarithms.
_TAIL_FALL, _TAIL_RISE = 30.0, 20.0
# Its exponential is exactly 0.
NEVER = -800.0
_MODEL_YEARS = 50
_MODEL_SIGMAS = np.linspace(-4, 6.5, 106)


def to_level(intensity: Floats, measure: Measure) -> Floats:
    """Intensities as levels, with minus infinity for no shaking."""
    with np.errstate(divide="ignore"):
        return np.where(intensity == 0, -np.inf, intensity) if measure == MMI else np.log(intensity)


def to_intensity(levels: Floats, measure: Measure) -> Floats:
    """Levels as intensities."""
    return np.maximum(levels, 0) if measure == MMI else np.exp(levels)


class Curves:
    """Many hazard curves.

    `levels` and `log_rates` are (curves, points), and may repeat a point. Beyond the points `given` lie the
    extensions.
    """

    def __init__(self, levels: Floats, log_rates: Floats, given: tuple[int, int] = (1, -2)) -> None:
        self._levels, self._log_rates, self.given = levels, log_rates, given

    @property
    def levels(self) -> Floats:
        return self._levels

    @property
    def log_rates(self) -> Floats:
        return self._log_rates

    @property
    def first_points(self) -> tuple[Floats, Floats]:
        """Each curve's lowest level, and the logarithm of its rate."""
        return self.levels[:, 0], self.log_rates[:, 0]

    def __len__(self) -> int:
        return len(self.levels)

    def take(self, positions: Ints | slice) -> "Curves":
        """Some of the curves."""
        return Curves(rows_of(self.levels, positions), rows_of(self.log_rates, positions), self.given)

    @cached_property
    def slopes(self) -> Floats:
        """k of each segment, or 0 where it has no width."""
        widths = np.diff(self.levels)
        return np.divide(-np.diff(self.log_rates), widths, out=np.zeros_like(widths), where=widths > 0)

    @cached_property
    def lacks_slope(self) -> Bools:
        """Whether a curve has shaking, but no two points to extend it by."""
        return np.asarray((self.levels[:, 0] == self.levels[:, -1]) & (self.log_rates[:, 0] > NEVER))

    def level_at(self, log_rates: Floats | float) -> Floats:
        """Each curve's level at a rate. No shaking at a rate above that of the first point."""
        target = np.broadcast_to(log_rates, len(self))
        passed = self._points_passed(log_rates)
        rows = np.arange(len(self)) if np.ndim(passed) else slice(None)
        start = np.clip(passed - 1, 0, self.levels.shape[1] - 2)
        high, low = self.log_rates[rows, start], self.log_rates[rows, start + 1]
        along = np.clip(np.divide(high - target, high - low, out=np.ones(len(self)), where=high > low), 0, 1)
        levels = (1 - along) * self.levels[rows, start] + along * self.levels[rows, start + 1]
        return np.where(passed > 0, levels, -np.inf)

    def _points_passed(self, log_rates: Floats | float) -> Ints:
        """How many of each curve's points have at least that rate. From maps it is mostly one number."""
        least = np.asarray(log_rates) - 1e-12
        if not least.ndim:
            fewest, most = ((ends >= least).sum() for ends in self._log_rate_ends)
            if fewest == most:
                return np.asarray(fewest)
        return np.asarray((self.log_rates >= least.reshape(-1, 1)).sum(axis=1))

    @once
    def _log_rate_ends(self) -> tuple[Floats, Floats]:
        return self.log_rates.min(axis=0, initial=np.inf), self.log_rates.max(axis=0, initial=-np.inf)

    @cached_property
    def tail_areas(self) -> Floats:
        """The integral of the rate over the level, from each point upwards."""
        areas = np.exp(self.log_rates[:, :-1]) * np.diff(self.levels) * exprel(np.diff(self.log_rates))
        return np.pad(np.cumsum(areas[:, ::-1], axis=1)[:, ::-1], ((0, 0), (0, 1)))

    def tail_areas_at(self, knots: Floats) -> Floats:
        """The same from each of the rising `knots`: (curves, knots)."""
        rows = np.arange(len(self))[:, None]
        passed = np.zeros((len(self), len(knots) + 1), np.int64)
        np.add.at(passed, (rows, np.searchsorted(knots, self.levels[:, 1:-1])), 1)
        segments = np.cumsum(passed[:, :-1], axis=1)
        start, end = self.levels[rows, segments], self.levels[rows, segments + 1]
        inside, slopes = np.clip(knots, start, end), self.slopes[rows, segments]
        rates = np.exp(self.log_rates[rows, segments] - slopes * (inside - start))
        rest = rates * (end - inside) * exprel(-slopes * (end - inside))
        return np.asarray(self.tail_areas[rows, segments + 1] + rest)


class PlacedCurves(NamedTuple):
    """Building i has curve `places[i]`."""

    curves: Curves
    places: Ints


def extended(
    levels: Floats, log_rates: Floats, down_to_a_year: bool, tail_fall: float = _TAIL_FALL
) -> Curves:
    """Each end goes on with the slope to the nearest point that differs.

    A point with no shaking ends the lower extension at its rate, and one with a rate of 0 ends the upper one
    at its level. A point with an infinite rate is left out.
    """
    levels, log_rates = np.broadcast_arrays(levels, log_rates)
    known, rows, size = np.isfinite(levels) & np.isfinite(log_rates), np.arange(len(levels)), levels.shape[1]
    floor = np.where(np.isneginf(levels), log_rates, 0.0).min(axis=1, initial=0.0)
    ceiling = np.where(np.isneginf(log_rates), levels, np.inf).min(axis=1)
    if not known.all():
        first, last = known.argmax(axis=1), size - 1 - known[:, ::-1].argmax(axis=1)
        kept = np.clip(np.arange(size), first[:, None], last[:, None])
        has_points = known.any(axis=1, keepdims=True)
        levels = np.where(has_points, levels[rows[:, None], kept], 0.0)
        log_rates = np.where(has_points, log_rates[rows[:, None], kept], NEVER)

    def rise_per_fall(order: slice) -> Floats:
        (end, *others), slopes = range(size)[order], np.zeros(len(rows))
        for point in others:
            rise, fall = (np.abs(values[:, point] - values[:, end]) for values in (levels, log_rates))
            np.divide(rise, fall, out=slopes, where=(slopes == 0) & (fall > 0))
            if slopes.all():
                break
        return slopes

    lower, upper = rise_per_fall(slice(None)), rise_per_fall(slice(None, None, -1))
    gain = np.maximum(floor - log_rates[:, 0], 0) * (lower > 0) * down_to_a_year
    rise = np.clip(ceiling - levels[:, -1], 0, np.minimum(tail_fall * upper, _TAIL_RISE))
    fall = np.divide(rise, upper, out=np.zeros(len(rows)), where=upper > 0)
    return Curves(
        np.array([levels[:, 0] - gain * lower, *levels.T, levels[:, -1] + rise]).T,
        np.array([log_rates[:, 0] + gain, *log_rates.T, log_rates[:, -1] - fall]).T,
    )


def lognormal_fit(levels: Floats, log_rates: Floats) -> tuple[Floats, Floats]:
    """λ and ζ of the largest intensity in 50 years (Wen et al. 2004, section 2.3.4.2), by least squares.

    `levels` is (curves, points). They are NaN for a curve without two points that differ.
    """
    known = np.isfinite(levels)
    counts = np.maximum(known.sum(axis=1), 1)
    sigmas, levels = np.where(known, _sigmas_at(log_rates), 0.0), np.where(known, levels, 0.0)
    middle = sigmas.sum(axis=1) / counts
    offsets = known * (sigmas - middle[:, None])
    spread = (offsets**2).sum(axis=1)
    zetas = np.divide((offsets * levels).sum(axis=1), spread, out=np.zeros(len(levels)), where=spread > 0)
    zetas[zetas < 1e-9] = np.nan
    return levels.sum(axis=1) / counts - zetas * middle, zetas


def lognormal_curves(levels: Floats, log_rates: Floats) -> Curves:
    """The fitted lognormal curves, as many short power laws.

    A curve that cannot be fitted keeps its own points.
    """
    lambdas, zetas = lognormal_fit(levels, log_rates)
    fitted, given = ~np.isnan(zetas)[:, None], _sigmas_at(log_rates)
    sigmas = np.union1d(_MODEL_SIGMAS, given)
    nearest = np.maximum(np.searchsorted(given, sigmas, side="right") - 1, 0)
    curves = extended(
        np.where(fitted, lambdas[:, None] + zetas[:, None] * sigmas, levels[:, nearest]),
        np.where(fitted, np.log(-log_ndtr(sigmas) / _MODEL_YEARS), log_rates[nearest]),
        down_to_a_year=False,
    )
    first, last = np.searchsorted(sigmas, given[[0, -1]]) + 1
    return Curves(curves.levels, curves.log_rates, (int(first), int(last)))


def _sigmas_at(log_rates: Floats) -> Floats:
    return np.asarray(ndtri_exp(-_MODEL_YEARS * np.exp(log_rates)))
