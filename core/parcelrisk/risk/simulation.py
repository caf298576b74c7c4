"""Realisations of a region's damage, with correlated shaking and damage (Wen et al. 2004, section 2.1.5)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Floats, Ints
from parcelrisk.hazard.curves import to_intensity
from parcelrisk.hazard.fields import Fields, Singles
from parcelrisk.measures.measure import MMI, Intensity, Measure
from parcelrisk.risk.scenario import FLAGS, response
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves, LossFunction

# Realisations are drawn in blocks, each from its own seed, so that any worker can take any block.
BLOCK = 16
_TABLE_POINTS, _POINTS_PER_LEVEL = 6145, 256
_LOWEST_LOG_LEVEL = -14.0
_CERTAIN_SIGMAS = 9.0


class Units(NamedTuple):
    """One for each part and class of each row, in the order of `rows`.

    A single building is of its class where its draw lies in `shares`, (units, 2). A row of several has
    `counts` of each class. `amounts` is (units, states, quantities), for one building in each state.
    """

    rows: Ints
    members: Ints
    shares: Floats
    counts: Ints
    amounts: Singles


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
    """`libraries` has each member's position among `library_weights`. `groups` has each row's total."""

    units: Units
    members: Sequence[BuildingClass]
    measures: Sequence[Measure]
    fields: Fields
    groups: Ints
    tables: Singles
    common_shares: Floats
    libraries: Ints
    library_weights: Floats

    def block(self, exposure: Exposure, seed: Sequence[int]) -> Floats:
        """(2, groups, BLOCK, quantities): as correlated, and as if each building were independent."""
        from parcelrisk.risk.kernel import add_realisations

        random = np.random.Generator(np.random.SFC64(list(seed)))
        totals = np.zeros((2, int(self.groups.max()) + 1, BLOCK, self.units.amounts.shape[2]))
        chosen = random.choice(len(self.library_weights), BLOCK, p=self.library_weights)
        add_realisations(
            totals,
            random,
            *self.units,
            *exposure,
            self.groups,
            self.fields.places,
            self.fields.draw(random, BLOCK),
            self.tables,
            np.array([_lowest_level(member) for member in self.members]),
            _POINTS_PER_LEVEL,
            np.array([self.measures.index(member.measure) for member in self.members]),
            np.array([len(member.states) for member in self.members]),
            np.sqrt(self.common_shares)[:, None] * random.standard_normal((len(self.members), BLOCK)),
            np.sqrt(1 - self.common_shares),
            self.libraries[:, None] == chosen,
        )
        return totals


def response_table(member: BuildingClass, is_scattered: bool, states: int) -> Singles:
    """(levels, states) of thresholds. Where shaking is scattered, the curves do without their part of it."""
    levels = _lowest_level(member) + np.arange(_TABLE_POINTS) / _POINTS_PER_LEVEL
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
