"""Intensity given for each of a layer's polygons: a microzonation, or isoseismals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Geometries, Ints
from parcelrisk.points import Points, in_degrees


@dataclass(frozen=True)
class PolygonMap:
    """A `Surface` with one value for each polygon.

    `holding` gives each point's polygon, or their number for none. `values` is read only if needed.
    """

    shapes: Geometries
    crs: CRS
    holding: Callable[[Points], tuple[Ints, Bools]]
    values: Callable[[], Floats]

    def sample(self, points: Points) -> tuple[Floats, Bools]:
        positions, _ = self.holding(points)
        return np.append(self.values(), np.nan)[positions], positions < len(self.shapes)

    def preview(self) -> Floats:
        return self.values()[~np.isnan(self.values())]

    def bounds_in_degrees(self) -> tuple[float, ...]:
        return in_degrees(shapely.total_bounds(self.shapes), self.crs)
