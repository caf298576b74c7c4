"""A chunk of buildings, as the calculation sees it."""

from collections.abc import Mapping
from dataclasses import dataclass

from parcelrisk.arrays import Floats, Labels
from parcelrisk.inventory.classifier import Classes
from parcelrisk.points import Points


@dataclass(frozen=True)
class Buildings:
    """The location, class, occupancy and amounts of each row.

    `amounts` has "count", and whichever of "value", "area", "occupants" and so on are known. Each is the
    amount for the whole row, which may stand for many buildings; NaN where blank.
    """

    points: Points
    classes: Classes
    occupancies: Labels
    amounts: Mapping[str, Floats]

    def __len__(self) -> int:
        return len(self.points)

    @property
    def counts(self) -> Floats:
        """How many buildings each row stands for."""
        return self.amounts["count"]
