"""Damage and its consequences for a batch of buildings in one event."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints, groups
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.measures.measure import Intensity
from parcelrisk.vulnerability.consequences import LOSS, Consequences
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass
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
    """A result column: the ratio of `consequence` times the buildings' `amount`.

    It follows from the damage of a `part`, such as contents, if one is named. With a `state`, its ratio is
    that part's probability of being in it.
    """

    name: str
    consequence: str
    amount: str
    part: str = ""
    state: str = ""

    @property
    def is_money(self) -> bool:
        return self.name == loss_of(self.part) and self.part not in (
            "occupants",
            "residents",
            "area",
            "number",
        )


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
                for part in dict.fromkeys(["", *(quantity.part for quantity in self.quantities)]):
                    own = member.parts.get(part) if part else member
                    for consequence, ratios in self._ratios(
                        damage, buildings, shaking, rows, own, part, weight
                    ):
                        damage.ratios[consequence][rows] += weight * ratios
        return damage

    def _ratios(
        self,
        damage: Damage,
        buildings: Buildings,
        shaking: Shaking,
        rows: Ints,
        member: BuildingClass | None,
        part: str,
        weight: float,
    ) -> Iterator[tuple[str, Floats | float]]:
        """Of each of the part's consequences. The structure's own states are added to `damage` on the way."""
        quantities = {own.consequence: own for own in self.quantities if own.part == part}
        if member is None:
            yield from dict.fromkeys(quantities, np.nan).items()
            return
        counts = weight * buildings.counts[rows]
        results = shaking.expected(partial(response, member), member.measure, rows)
        for column, caveat in enumerate((Caveat.BEYOND_RANGE, Caveat.CURVES_CROSS)):
            damage.caveats[caveat, member] += counts[results[:, column] > 0].sum()
        if isinstance(member.model, LossFunction):
            if not part:
                damage.probabilities[rows] = np.nan
            yield from ((name, results[:, 2] if name == loss_of(part) else np.nan) for name in quantities)
            return
        own = state_probabilities(results[:, 2:])
        # Not a matrix product, whose rounding would depend on the size of the batch.
        for state, reported in enumerate(() if part else self.scale.transfers[member].argmax(axis=1)):
            damage.probabilities[rows, reported] += weight * own[:, state]
        present, codes = np.unique(buildings.occupancies.codes[rows], return_inverse=True)
        occupancies = [buildings.occupancies.names[code] for code in present]
        for consequence, quantity in quantities.items():
            if quantity.state:
                yield consequence, own[:, (NO_DAMAGE, *member.states).index(quantity.state)]
                continue
            table = np.full((len(occupancies), len(member.states)), np.nan)
            for position, occupancy in enumerate(occupancies):
                if found := self.consequences.row_for(consequence, member, occupancy):
                    table[position] = found.ratios_of(member)
                    damage.origins.add(found.origin)
                elif consequence == loss_of(part) and member.loss_ratios is not None:
                    table[position] = member.loss_ratios
                    if self.consequences.rows_for(consequence, member):
                        damage.caveats[Caveat.OCCUPANCY_UNKNOWN, occupancy] += counts[codes == position].sum()
            yield consequence, (own[:, 1:] * table[codes]).sum(axis=1)


def loss_of(part: str) -> str:
    return {"": LOSS, "occupants": "fatalities"}.get(part, f"{part}_{LOSS}")


def response(member: BuildingClass, intensity: Intensity) -> Floats:
    """Columns: beyond the class's range; curves cross; then P(≥ each state), or the mean loss ratio."""
    lowest, highest = member.valid_range
    beyond = (intensity.median > highest * (1 + 1e-6)) | (intensity.median < lowest * (1 - 1e-6))
    if isinstance(member.model, LossFunction):
        return np.column_stack([beyond, np.zeros(len(beyond)), member.model.loss_ratio(intensity)])
    reached = member.model.exceedance(intensity)
    ordered = uncross(reached)
    return np.column_stack([beyond, (ordered - reached).max(axis=1) > NOTABLE_OVERLAP, ordered])


def _status(buildings: Buildings, shaking: Shaking) -> Ints:
    status = np.full(len(buildings), OK)
    assignments, codes = buildings.classes.assignments, buildings.classes.codes
    measures = [
        {part.measure for member, _ in own.members for part in member.with_parts} for own in assignments
    ]
    for measure, intensity in shaking.intensities.items():
        needs = np.array([measure in own for own in measures])
        missing = np.where(shaking.inside[measure], NO_HAZARD, OUTSIDE_HAZARD)
        status = np.maximum(status, np.where(needs[codes] & np.isnan(intensity.median), missing, OK))
    status[np.array([not own.members for own in assignments])[codes]] = UNKNOWN_CLASS
    status[~buildings.points.located] = NO_LOCATION
    return status
