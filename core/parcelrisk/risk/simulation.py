"""Realisations of a region's damage, with correlated shaking and damage (Wen et al. 2004, section 2.1.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Floats, Ints
from parcelrisk.hazard.curves import to_intensity
from parcelrisk.hazard.fields import Fields
from parcelrisk.hazard.noise import Singles, normals
from parcelrisk.measures.measure import MMI, Intensity, Measure
from parcelrisk.risk.scenario import FLAGS, response
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves, LossFunction

# Realisations are drawn in blocks, each from its own seed, so that any worker can take any block.
BLOCK = 32
TABLE_POINTS, POINTS_PER_LEVEL = 6145, 256
_LOWEST_LOG_LEVEL = -14.0
_CERTAIN_SIGMAS = 9.0
_ROWS_AT_A_TIME = 4096


class Units(NamedTuple):
    """One for each part and class of each row, in the order of `rows`.

    A single building is of its class where its draw lies in `shares`, (units, 2). A row of several has
    `counts` of each class. `increments` is (units, states, quantities): what one building adds on reaching
    each state. `groups` are the totals that they add to, and `places` are theirs in the fields.
    """

    rows: Ints
    members: Ints
    shares: Floats
    counts: Ints
    increments: Singles
    groups: Ints
    places: Ints


class Classes(NamedTuple):
    """By member. A capacity is `common_draws`, (members, BLOCK), plus `own_weights` times a building's draw.

    `is_chosen` is 1 in the realisations that take the member's library.
    """

    tables: Singles
    lowest_levels: Singles
    measures: Ints
    states: Ints
    common_draws: Singles
    own_weights: Singles
    is_chosen: Singles


class Exposure(NamedTuple):
    """What one event means to each unit: its median level, the sigma of that, and its mean response.

    `means` is (units, states), as `thresholds` gives them.
    """

    levels: Singles
    sigmas: Singles
    means: Singles


def thresholds(member: BuildingClass, reached: Floats, states: int) -> Singles:
    """A state is reached by a standard normal draw below its threshold. A mean loss stays as it is."""
    if not isinstance(member.model, LossFunction):
        reached = np.clip(ndtri(reached), -_CERTAIN_SIGMAS, _CERTAIN_SIGMAS)
    return np.pad(reached, ((0, 0), (0, states - reached.shape[1])), constant_values=-np.inf).astype(
        np.float32
    )


@dataclass(frozen=True)
class Simulator:
    """`libraries` has each member's position among `library_weights`."""

    units: Units
    members: Sequence[BuildingClass]
    measures: Sequence[Measure]
    fields: Fields
    tables: Singles
    common_shares: Floats
    libraries: Ints
    library_weights: Floats

    def block(self, exposure: Exposure, seed: Sequence[int]) -> Floats:
        """(2, groups, quantities, BLOCK): as correlated, and as if each building were independent."""
        from parcelrisk.risk.kernel import add_counted_rows, add_single_buildings

        random, units = np.random.Generator(np.random.SFC64(list(seed))), self.units
        totals = np.zeros((2, int(units.groups.max()) + 1, units.increments.shape[2], BLOCK))
        classes, fields = self._classes(random), self.fields.draw(random, BLOCK)
        starts = np.searchsorted(
            units.rows, np.arange(0, units.rows[-1] + _ROWS_AT_A_TIME + 1, _ROWS_AT_A_TIME)
        )
        for start, end in pairwise(np.unique(starts)):
            some = Units._make(own[start:end] for own in units)
            # A building's parts, and the classes that it may be of, share its draws.
            draws = normals(random, some.rows[-1] - some.rows[0] + 1, BLOCK)
            picks = random.random(draws.shape, np.float32) if (np.diff(some.shares) < 1).any() else draws
            add_single_buildings(
                totals, some, Exposure(*(own[start:end] for own in exposure)), classes, fields, draws, picks
            )
        if units.counts.max() > 1:
            add_counted_rows(totals, units, exposure, classes, fields, random)
        return totals

    def _classes(self, random: np.random.Generator) -> Classes:
        chosen = random.choice(len(self.library_weights), BLOCK, p=self.library_weights)
        common = np.sqrt(self.common_shares)[:, None] * random.standard_normal((len(self.members), BLOCK))
        return Classes(
            self.tables,
            np.array([_lowest_level(member) for member in self.members], np.float32),
            np.array([self.measures.index(member.measure) for member in self.members]),
            np.array([len(member.states) for member in self.members]),
            common.astype(np.float32),
            np.sqrt(1 - self.common_shares).astype(np.float32),
            (self.libraries[:, None] == chosen).astype(np.float32),
        )


def response_table(member: BuildingClass, is_scattered: bool, states: int) -> Singles:
    """(levels, states) of thresholds. Where shaking is scattered, the curves do without their part of it."""
    levels = _lowest_level(member) + np.arange(TABLE_POINTS) / POINTS_PER_LEVEL
    plain = member.without_shaking_scatter() if is_scattered else member
    return thresholds(
        member, response(plain, Intensity(to_intensity(levels, member.measure)))[:, FLAGS:], states
    )


def common_share(member: BuildingClass, correlation: float, is_scattered: bool) -> float:
    """Of the variance of capacity. What is not known of a class (β_U) is the same for all its buildings."""
    if not isinstance(model := member.model, LognormalCurves):
        return correlation
    random, unknown = (model.betas_building if is_scattered else model.betas) ** 2, model.betas_u**2
    return min(float((correlation * random + unknown).sum() / max((random + unknown).sum(), 1e-300)), 1.0)


def _lowest_level(member: BuildingClass) -> float:
    return 0.0 if member.measure == MMI else _LOWEST_LOG_LEVEL
