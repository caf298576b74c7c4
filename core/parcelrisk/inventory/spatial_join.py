"""Parcels and zones, and which of them holds each building."""

from functools import cached_property

import numpy as np
import shapely
from pyproj import CRS

from parcelrisk.arrays import Bools, Geometries, Ints
from parcelrisk.points import Points


class Areas:
    """The polygons of parcels or zones, indexed to find the one that holds a point.

    `shapes` are in the order of their ids, so that the order of a file changes nothing.
    """

    def __init__(self, shapes: Geometries, crs: CRS) -> None:
        self.shapes, self.crs = shapes, crs

    def holding(self, points: Points) -> tuple[Ints, Bools]:
        """Each point's area, or the number of areas for none; and whether several areas hold it.

        Of several, the smallest takes the point, and of equals the first.
        """
        x, y = points.in_crs(self.crs)
        if self.crs.is_geographic:
            x = np.where(
                (x > 180) & (self._east <= 180), x - 360, np.where((x < 0) & (self._east > 180), x + 360, x)
            )
        known = np.flatnonzero(~np.isnan(x))
        rows, ranks = self._tree.query(shapely.points(x[known], y[known]))
        rows = known[rows]
        inside = shapely.intersects_xy(self._tree.geometries[ranks], x[rows], y[rows])
        best = np.full(len(points), len(self.shapes))
        np.minimum.at(best, rows[inside], ranks[inside])
        areas = np.append(self._by_size, len(self.shapes))[best]
        is_in_several = np.bincount(rows[inside], minlength=len(points)) > 1
        return areas, is_in_several

    @cached_property
    def _east(self) -> float:
        return float(shapely.total_bounds(self.shapes)[2])

    @cached_property
    def _by_size(self) -> Ints:
        # Single precision, so that areas which differ only by rounding count as equal.
        return np.argsort(shapely.area(self.shapes).astype(np.float32), kind="stable")

    @cached_property
    def _tree(self) -> shapely.STRtree:
        shapely.prepare(self.shapes[shapely.get_num_coordinates(self.shapes) > 30])
        return shapely.STRtree(self.shapes[self._by_size])
