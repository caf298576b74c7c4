"""Hazard curves through maps, along which the largest shaking in 20 years is lognormal piece by piece.

An annual rate λ has the normal score z = Φ⁻¹(exp(-20 λ)), and between two maps the level is straight in z.
Real curves bend in log-log as these do: docs/annual-risk.md has the evidence.
"""

import math
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from parcelrisk.arrays import Bools, Floats, Ints, once
from parcelrisk.hazard.curves import NEVER, Curves, extended

_YEARS = 20
_YEARLY_SCORE = float(ndtri_exp(-_YEARS))
# Rarer shaking counts as that of this return period.
_LONGEST_PERIOD = 1e8
# In z. Power laws so short lose at most 0.2% of a rate.
_PIECE_WIDTH = 0.15
# In z: the mean distance between the nodes of a quadrature. In its middle they are half as far apart again.
NODE_SPACING = 0.3


class Quadrature(NamedTuple):
    """Nodes that each stand for the events of some annual rate, their `weights`.

    A node lies in one of the `segments`, a share `along` the way from its first point to its last.
    """

    segments: Ints
    along: Floats
    weights: Floats


class PiecewiseLognormal(Curves):
    """Curves through maps of the rising return `periods`.

    `straight` has the same curves with a point at each map and each end, and with depths in place of log
    rates. A depth is the score of once a year less z, so it too is 0 at once a year, and falls from there.

    `levels` and `log_rates` are short power laws that follow the curves. They are made only when asked for.
    """

    def __init__(self, straight: Curves, periods: tuple[float, ...]) -> None:
        self.straight, self.periods = straight, periods
        pieces = _pieces(periods)
        self.given = (int(pieces[0]), int(pieces[:-1].sum()))

    def __len__(self) -> int:
        return len(self.straight)

    def take(self, positions: Ints | slice) -> "PiecewiseLognormal":
        return PiecewiseLognormal(self.straight.take(positions), self.periods)

    @property
    def levels(self) -> Floats:
        return self._power_laws.levels

    @property
    def log_rates(self) -> Floats:
        return self._power_laws.log_rates

    @property
    def first_points(self) -> tuple[Floats, Floats]:
        return self.straight.levels[:, 0], self._first_log_rates

    @cached_property
    def lacks_slope(self) -> Bools:
        return self.straight.lacks_slope

    def level_at(self, log_rates: Floats | float) -> Floats:
        return self.straight.level_at(_depth_at(log_rates))

    @once
    def is_whole(self) -> Bools:
        """Whether a curve has shaking in every map and reaches both ends, as `quadrature` takes it to."""
        return np.asarray((np.abs(self.straight.log_rates - _depths(self.periods)) < 1e-9).all(axis=1))

    @property
    def steepest(self) -> Floats:
        """Each whole curve's largest rise of level for a unit of z: the ζ of its widest lognormal."""
        widths = np.maximum(-np.diff(_depths(self.periods)), 1e-12)
        return np.asarray((np.diff(self.straight.levels) / widths).max(axis=1))

    @property
    def quadrature(self) -> Quadrature:
        """Gauss's nodes in each segment of `straight`, and a last one for all that lies beyond."""
        return _quadrature(self.periods)

    @once
    def _first_log_rates(self) -> Floats:
        depths = self.straight.log_rates[:, 0]
        return np.piecewise(depths, [depths != 0], [_log_rate_at, 0.0])

    @once
    def _power_laws(self) -> Curves:
        pieces = _pieces(self.periods)
        segments = np.append(np.repeat(np.arange(len(pieces)), pieces), len(pieces) - 1)
        along = np.concatenate([*(np.arange(count) / count for count in pieces), [1.0]])

        def divided(points: Floats) -> Floats:
            return np.asarray(points[..., segments] + along * np.diff(points)[..., segments])

        log_rates = np.tile(_log_rate_at(divided(_depths(self.periods))), (len(self), 1))
        log_rates[~self.is_whole] = _log_rate_at(divided(self.straight.log_rates[~self.is_whole]))
        return Curves(divided(self.straight.levels), log_rates, self.given)


def piecewise_lognormal(levels: Floats, periods: Floats) -> PiecewiseLognormal:
    """The curves through (curves, maps) of levels, which end as `extended` says."""
    known = tuple(map(float, periods))
    depths = _depths(known)
    straight = extended(levels, depths[1:-1], down_to_a_year=True, tail_fall=depths[-2] - depths[-1])
    return PiecewiseLognormal(straight, known)


def _depth_at(log_rates: Floats | float) -> Floats:
    return np.asarray(_YEARLY_SCORE - ndtri_exp(-_YEARS * np.exp(log_rates)))


def _log_rate_at(depths: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.maximum(np.log(-log_ndtr(_YEARLY_SCORE - depths) / _YEARS), NEVER))


@lru_cache
def _depths(periods: tuple[float, ...]) -> Floats:
    """At the points of a whole curve."""
    return _depth_at(-np.log([1, *periods, _LONGEST_PERIOD]))


@lru_cache
def _pieces(periods: tuple[float, ...]) -> Ints:
    """How many power laws stand for each segment."""
    widths = -np.diff(_depths(periods))
    # Where a map is 0, the first segment lies between two maps.
    widths[0] = widths[:-1].max()
    return np.asarray(np.maximum(np.ceil(widths / _PIECE_WIDTH), 1), np.int64)


@lru_cache
def _quadrature(periods: tuple[float, ...]) -> Quadrature:
    parts = []
    for segment, (start, end) in enumerate(pairwise(_YEARLY_SCORE - _depths(periods))):
        nodes, weights = np.polynomial.legendre.leggauss(max(math.ceil((end - start) / NODE_SPACING), 2))
        along = (nodes + 1) / 2
        scores = start + along * (end - start)
        # -dλ/dz is φ(z) / Φ(z) / 20.
        densities = np.exp(-(scores**2) / 2 - log_ndtr(scores)) / (_YEARS * math.sqrt(2 * math.pi))
        parts.append((np.full(len(along), segment), along, weights * densities * (end - start) / 2))
    parts.append((np.array([len(periods)]), np.ones(1), np.array([1 / _LONGEST_PERIOD])))
    return Quadrature(*map(np.concatenate, zip(*parts, strict=True)))
