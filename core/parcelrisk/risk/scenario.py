"""Damage and its consequences for a batch of buildings in one event."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints, groups
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.measures.measure import Intensity
from parcelrisk.vulnerability.consequences import LOSS, Consequences
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LossFunction, state_probabilities, uncross
from parcelrisk.vulnerability.review import NOTABLE_OVERLAP
from parcelrisk.vulnerability.scales import ReportScale

# Where several apply, the last one is given.
STATUSES = ("ok", "no_hazard", "outside_hazard", "unknown_class", "no_location")
OK, NO_HAZARD, OUTSIDE_HAZARD, UNKNOWN_CLASS, NO_LOCATION = range(len(STATUSES))


class Caveat(Enum):
    CURVES_CROSS = auto()
    BEYOND_RANGE = auto()
    OCCUPANCY_UNKNOWN = auto()


class Quantity(NamedTuple):
    """A result column: the ratio of `consequence` times the buildings' `amount`."""

    name: str
    consequence: str
    amount: str


@dataclass(frozen=True)
class Damage:
    """NaN stands for whatever was not assessed. `caveats` counts buildings by class or by occupancy.

    `origins` are those of the rows of consequences that were applied.
    """

    status: Ints
    probabilities: Floats
    ratios: Mapping[str, Floats]
    caveats: dict[tuple[Caveat, BuildingClass | str], float]
    origins: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class DamageModel:
    scale: ReportScale
    consequences: Consequences
    quantities: tuple[Quantity, ...]

    def assess(self, buildings: Buildings, shaking: Shaking) -> Damage:
        status = _status(buildings, shaking)
        start = np.where(status == OK, 0.0, np.nan)
        damage = Damage(
            status,
            np.repeat(start[:, None], len(self.scale.states), axis=1),
            {quantity.consequence: start.copy() for quantity in self.quantities},
            defaultdict(float),
        )
        assessed = np.flatnonzero(status == OK)
        for code, positions in groups(buildings.classes.codes[assessed]):
            rows = assessed[positions]
            for member, weight in buildings.classes.assignments[code].members:
                self._add(
                    damage, buildings, rows, member, weight, shaking.intensities[member.measure].take(rows)
                )
        return damage

    def _add(
        self,
        damage: Damage,
        buildings: Buildings,
        rows: Ints,
        member: BuildingClass,
        weight: float,
        intensity: Intensity,
    ) -> None:
        counts = weight * buildings.counts[rows]
        lowest, highest = member.valid_range
        beyond = (intensity.median > highest * (1 + 1e-6)) | (intensity.median < lowest * (1 - 1e-6))
        damage.caveats[Caveat.BEYOND_RANGE, member] += counts[beyond].sum()
        if isinstance(member.model, LossFunction):
            damage.probabilities[rows] = np.nan
            for consequence, ratios in damage.ratios.items():
                ratios[rows] += weight * member.model.loss_ratio(intensity) if consequence == LOSS else np.nan
            return
        reached = member.model.exceedance(intensity)
        ordered = uncross(reached)
        damage.caveats[Caveat.CURVES_CROSS, member] += counts[
            (ordered - reached).max(axis=1) > NOTABLE_OVERLAP
        ].sum()
        own = state_probabilities(ordered)
        # Not a matrix product, whose rounding would depend on the size of the batch.
        for state, reported in enumerate(self.scale.transfers[member].argmax(axis=1)):
            damage.probabilities[rows, reported] += weight * own[:, state]
        present, codes = np.unique(buildings.occupancies.codes[rows], return_inverse=True)
        occupancies = [buildings.occupancies.names[code] for code in present]
        for consequence, ratios in damage.ratios.items():
            table = np.full((len(occupancies), len(member.states)), np.nan)
            for position, occupancy in enumerate(occupancies):
                if found := self.consequences.row_for(consequence, member, occupancy):
                    table[position] = found.ratios_of(member)
                    damage.origins.add(found.origin)
                elif consequence == LOSS and member.loss_ratios is not None:
                    table[position] = member.loss_ratios
                    if self.consequences.rows_for(LOSS, member):
                        damage.caveats[Caveat.OCCUPANCY_UNKNOWN, occupancy] += counts[codes == position].sum()
            ratios[rows] += weight * (own[:, 1:] * table[codes]).sum(axis=1)


def _status(buildings: Buildings, shaking: Shaking) -> Ints:
    status = np.full(len(buildings), OK)
    assignments, codes = buildings.classes.assignments, buildings.classes.codes
    for measure, intensity in shaking.intensities.items():
        needs = np.array([any(member.measure == measure for member, _ in own.members) for own in assignments])
        missing = np.where(shaking.inside[measure], NO_HAZARD, OUTSIDE_HAZARD)
        status = np.maximum(status, np.where(needs[codes] & np.isnan(intensity.median), missing, OK))
    status[np.array([not own.members for own in assignments])[codes]] = UNKNOWN_CLASS
    status[~buildings.points.located] = NO_LOCATION
    return status
