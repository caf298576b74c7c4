"""The buildings of a chunk, grouped by the class that they respond as."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints, distinct, groups
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.vulnerability.categories import NOT_MONEY, OCCUPANTS
from parcelrisk.vulnerability.consequences import LOSS, Consequences
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LossFunction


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
        """Whether it is a cost, and so can be added to other costs."""
        return self.name == loss_of(self.part) and self.part not in NOT_MONEY


def loss_of(part: str) -> str:
    """The name of a part's loss. The part "" is the structure."""
    return {"": LOSS, OCCUPANTS: "fatalities"}.get(part, f"{part}_{LOSS}")


@dataclass(frozen=True)
class Cohort:
    """The `rows` of a chunk that respond as one part of one class of a mix.

    `building_class` is None where the class `whole` lacks that part. `tables` has each consequence's ratios,
    (occupancies, states), and NaN where there are none. A mean-loss function counts as one state, which is
    reached to the extent of its loss. `origins` are the rows of consequences that were taken, and `general`
    the occupancies that got the library's general loss ratios.
    """

    rows: Ints
    whole: BuildingClass
    building_class: BuildingClass | None
    part: str
    weight: float
    occupancies: Ints
    tables: Mapping[str, Floats]
    origins: frozenset[str]
    general: Mapping[str, int]

    def ratios(self, consequence: str) -> Floats:
        """A consequence's ratios: (rows, states)."""
        return self.tables[consequence][self.occupancies]

    def expected(self, consequence: str, reached: Floats) -> Floats:
        """A consequence's expected ratio.

        `reached` is the probability, or the number of times, that each row reaches each state.
        """
        steps = np.diff(self.tables[consequence], axis=1, prepend=0.0)
        # Not a matrix product, whose rounding would depend on the size of the chunk.
        terms = (reached[:, state] * step[self.occupancies] for state, step in enumerate(steps.T))
        return np.asarray(sum(terms))


def cohorts_of(
    buildings: Buildings, assessed: Bools, quantities: Sequence[Quantity], consequences: Consequences
) -> Iterator[Cohort]:
    """Groups the `assessed` rows by their mix, and gives a cohort for each class and part of it."""
    positions, classes = np.flatnonzero(assessed), buildings.classes
    numbers: dict[object, int] = {}
    mix_of = np.array(
        [numbers.setdefault(assignment.building_classes, len(numbers)) for assignment in classes.assignments]
    )
    for _, some in groups(mix_of[classes.codes[positions]]):
        rows = positions[some]
        present, codes = distinct(buildings.occupancies.codes[rows])
        occupancies = [buildings.occupancies.names[code] for code in present]
        for whole, weight in classes.assignments[classes.codes[rows[0]]].building_classes:
            for part in dict.fromkeys(["", *(quantity.part for quantity in quantities)]):
                building_class = whole.parts.get(part) if part else whole
                names = [
                    quantity.consequence
                    for quantity in quantities
                    if quantity.part == part and not quantity.state
                ]
                yield Cohort(
                    rows,
                    whole,
                    building_class,
                    part,
                    weight,
                    codes,
                    *_tables(building_class, part, names, occupancies, consequences),
                )


def _tables(
    building_class: BuildingClass | None,
    part: str,
    names: Sequence[str],
    occupancies: Sequence[str],
    consequences: Consequences,
) -> tuple[dict[str, Floats], frozenset[str], dict[str, int]]:
    size = max(len(building_class.states), 1) if building_class else 1
    tables = {name: np.full((len(occupancies), size), np.nan) for name in names}
    origins, general = set(), {}
    for name, table in tables.items():
        if building_class is None or isinstance(building_class.model, LossFunction):
            table[:] = 1.0 if building_class and name == loss_of(part) else np.nan
        else:
            for position, occupancy in enumerate(occupancies):
                if found := consequences.row_for(name, building_class, occupancy):
                    table[position] = found.ratios_of(building_class)
                    origins.add(found.origin)
                elif name == loss_of(part) and building_class.loss_ratios is not None:
                    table[position] = building_class.loss_ratios
                    if consequences.rows_for(name, building_class):
                        general[occupancy] = position
    return tables, frozenset(origins), general
