"""What a grid, a layer of polygons and a table of sites have in common."""

from typing import Protocol

from parcelrisk.arrays import Bools, Floats
from parcelrisk.points import Points


class Surface(Protocol):
    """Values over the ground, in their file's units."""

    def sample(self, points: Points) -> tuple[Floats, Bools]:
        """The value at each point, NaN where there is none, and whether the map reaches the point at all."""

    def preview(self) -> Floats:
        """Enough of the known values to judge their units by."""

    def bounds_in_degrees(self) -> tuple[float, ...]:
        """West, south, east and north."""
