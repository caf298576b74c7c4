"""Realisations of a region's damage, with correlated shaking and damage (Wen et al. 2004, section 2.1.5)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Floats, Ints
from parcelrisk.hazard.curves import to_intensity
from parcelrisk.hazard.noise import Singles, normals
from parcelrisk.hazard.random_fields import RandomFields
from parcelrisk.measures.measure import MMI, Intensity, Measure
from parcelrisk.risk.damage import FLAGS, response
from parcelrisk.risk.model_error import in_levels, own_error
from parcelrisk.risk.packed_arrays import (
    POINTS_PER_LEVEL,
    TABLE_POINTS,
    PackedBuildings,
    PackedClasses,
    PackedShaking,
)
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves, LossFunction

# Realisations are drawn in blocks, each from its own seed, so that any worker can take any block.
BLOCK = 32
_LOWEST_LOG_LEVEL = -14.0
_CERTAIN_SIGMAS = 9.0
_ROWS_AT_A_TIME = 4096


def thresholds(building_class: BuildingClass, reached: Floats, states: int) -> Singles:
    """Probabilities as thresholds of a normal draw.

    A state is reached by a standard normal draw below its threshold. A mean loss stays as it is.
    """
    if not isinstance(building_class.model, LossFunction):
        reached = np.clip(ndtri(reached), -_CERTAIN_SIGMAS, _CERTAIN_SIGMAS)
    return np.pad(reached, ((0, 0), (0, states - reached.shape[1])), constant_values=-np.inf).astype(
        np.float32
    )


@dataclass(frozen=True)
class Simulator:
    """Draws realisations of all the buildings. `libraries` has each class's position in `library_weights`.

    One draw of `model_error` serves every class of a realisation.
    """

    packed: PackedBuildings
    building_classes: Sequence[BuildingClass]
    measures: Sequence[Measure]
    fields: RandomFields
    tables: Singles
    common_shares: Floats
    libraries: Ints
    library_weights: Floats
    model_error: float

    def block(self, packed_shaking: PackedShaking, seed: Sequence[int]) -> Floats:
        """The totals of one block: (2, groups, quantities, BLOCK), as correlated and as independent."""
        from parcelrisk.risk.kernel import add_counted_rows, add_single_buildings

        generator, packed = np.random.Generator(np.random.SFC64(list(seed))), self.packed
        totals = np.zeros((2, int(packed.groups.max()) + 1, packed.increments.shape[2], BLOCK))
        classes, fields = self._classes(generator), self.fields.draw(generator, BLOCK)
        starts = np.searchsorted(
            packed.rows, np.arange(0, packed.rows[-1] + _ROWS_AT_A_TIME + 1, _ROWS_AT_A_TIME)
        )
        for start, end in pairwise(np.unique(starts)):
            some = PackedBuildings._make(column[start:end] for column in packed)
            # A building's parts, and the classes that it may be of, share its draws.
            draws = normals(generator, some.rows[-1] - some.rows[0] + 1, BLOCK)
            picks = generator.random(draws.shape, np.float32) if (np.diff(some.shares) < 1).any() else draws
            add_single_buildings(
                totals,
                some,
                PackedShaking(*(column[start:end] for column in packed_shaking)),
                classes,
                fields,
                draws,
                picks,
            )
        if packed.counts.max() > 1:
            add_counted_rows(totals, packed, packed_shaking, classes, fields, generator)
        return totals

    def _classes(self, generator: np.random.Generator) -> PackedClasses:
        chosen = generator.choice(len(self.library_weights), BLOCK, p=self.library_weights)
        common = np.sqrt(self.common_shares)[:, None] * generator.standard_normal(
            (len(self.building_classes), BLOCK)
        )
        return PackedClasses(
            self.tables,
            np.array([_lowest_level(building_class) for building_class in self.building_classes], np.float32),
            np.array(
                [self.measures.index(building_class.measure) for building_class in self.building_classes]
            ),
            np.array([len(building_class.states) for building_class in self.building_classes]),
            common.astype(np.float32),
            np.sqrt(1 - self.common_shares).astype(np.float32),
            (self.libraries[:, None] == chosen).astype(np.float32),
            self._shifts(generator).astype(np.float32),
        )

    def _shifts(self, generator: np.random.Generator) -> Floats:
        # A class's own β_U is drawn with its capacity, and is a part of the same error.
        errors = [
            in_levels(math.sqrt(max(self.model_error**2 - own_error(each) ** 2, 0.0)), each.measure)
            for each in self.building_classes
        ]
        # From a stream of its own, so that all other draws are the same with it and without.
        return POINTS_PER_LEVEL * np.outer(errors, generator.spawn(1)[0].standard_normal(BLOCK))


def response_table(building_class: BuildingClass, is_scattered: bool, states: int) -> Singles:
    """A class's thresholds: (levels, states).

    Where shaking is scattered, the curves do without their part of it.
    """
    levels = _lowest_level(building_class) + np.arange(TABLE_POINTS) / POINTS_PER_LEVEL
    plain = building_class.without_shaking_scatter() if is_scattered else building_class
    return thresholds(
        building_class,
        response(plain, Intensity(to_intensity(levels, building_class.measure)))[:, FLAGS:],
        states,
    )


def common_share(building_class: BuildingClass, correlation: float, is_scattered: bool) -> float:
    """The share of the variance of capacity that a class's buildings have in common.

    What is not known of a class (β_U) is the same for all its buildings.
    """
    if not isinstance(model := building_class.model, LognormalCurves):
        return correlation
    random, unknown = (model.betas_building if is_scattered else model.betas) ** 2, model.betas_u**2
    return min(float((correlation * random + unknown).sum() / max((random + unknown).sum(), 1e-300)), 1.0)


def _lowest_level(building_class: BuildingClass) -> float:
    return 0.0 if building_class.measure == MMI else _LOWEST_LOG_LEVEL
