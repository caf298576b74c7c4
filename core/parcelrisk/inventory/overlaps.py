"""How much of each footprint lies in a parcel or zone."""

import threading
from collections.abc import Callable, Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike

from parcelrisk.arrays import Bools, Floats, Geometries, Ints, groups
from parcelrisk.inventory.shapes import NO_SHAPE

# An intersection walks every vertex of both shapes, so a shape is cut into tiles if it has this many more
# vertices than _DWARFS times the other's.
_MOST_VERTICES, _DWARFS = 1000, 30
_TILES_ACROSS, _MOST_CUTS = 4, 8
_PAIRS_FOR_A_THREAD = 2000
# A prepared shape keeps state while it answers, and the threads of a cluster's worker share the shapes.
PREPARED_SHAPES = threading.Lock()
# Works as `map` does, perhaps in threads.
Each = Callable[[Callable[[Ints], Floats], Iterable[Ints]], Iterable[Floats]]


def has_area(shapes: Geometries) -> Bools:
    """False for points, lines and blanks, and for a collapsed polygon, whose area is only rounding."""
    return np.asarray(shapely.area(shapes) > 1e-12 * shapely.length(shapes) ** 2)


class Overlaps:
    """Measures footprints against `areas`. It keeps the tiles of intricate areas for the next chunk."""

    def __init__(self, areas: Geometries, each: Each) -> None:
        self._each = each
        self._areas = np.where(has_area(areas), areas, NO_SHAPE)
        self._vertices = shapely.get_num_coordinates(self._areas)
        self._tiled: dict[int, _Tiled] = {}

    def shares_at_most(self, footprints: Geometries, rows: Ints, positions: Ints) -> Floats:
        """What `shares` cannot exceed, from the boxes around the shapes. It may be over 1."""
        ours, theirs = shapely.bounds(footprints)[rows], shapely.bounds(self._areas[positions])
        sides = np.minimum(ours[:, 2:], theirs[:, 2:]) - np.maximum(ours[:, :2], theirs[:, :2])
        return np.asarray(np.nan_to_num(sides.prod(axis=1)) / shapely.area(footprints)[rows])

    def shares(self, footprints: Geometries, rows: Ints, positions: Ints) -> Floats:
        """For each pair, the share of the footprint at `rows` that lies in the area at `positions`."""
        ours, theirs = footprints[rows], self._areas[positions]
        vertices = shapely.get_num_coordinates(footprints)[rows]
        footprint_dwarfs = vertices > _MOST_VERTICES + _DWARFS * self._vertices[positions]
        area_dwarfs = self._vertices[positions] > _MOST_VERTICES + _DWARFS * vertices
        with PREPARED_SHAPES:
            # Not `covers`, which walks the whole area wherever the two boundaries meet.
            is_within = shapely.contains_properly(theirs, ours)
            crosses = ~is_within & (self._vertices[positions] > 0)
            tested = crosses & ~footprint_dwarfs
            crosses[tested] = shapely.intersects(theirs[tested], ours[tested])

        shared = np.zeros(len(rows))
        plain = np.flatnonzero(crosses & ~footprint_dwarfs & ~area_dwarfs)
        pieces = np.array_split(plain, len(plain) // _PAIRS_FOR_A_THREAD + 1)
        shared[plain] = np.concatenate(
            list(self._each(lambda own: shapely.area(_intersection(ours[own], theirs[own])), pieces))
        )
        pairs = np.flatnonzero(crosses & area_dwarfs)
        for position, own in groups(positions[pairs]):
            tiled = self._tiled.setdefault(position, _Tiled(self._areas[position]))
            shared[pairs[own]] = tiled.shared_with(ours[pairs[own]])
        pairs = np.flatnonzero(crosses & footprint_dwarfs)
        for row, own in groups(rows[pairs]):
            shared[pairs[own]] = _Tiled(footprints[row]).shared_with(theirs[pairs[own]])
        return np.where(is_within, 1.0, shared / shapely.area(footprints)[rows])


class _Tiled:
    """A polygon that is cut into tiles, and those again, where other shapes meet it."""

    def __init__(self, shape: shapely.Geometry, cuts: int = 0) -> None:
        self._shape, self._cuts = shape, cuts
        self._tiles: dict[int, _Tiled] = {}

    def shared_with(self, others: Geometries) -> Floats:
        """The area that each of the others has in common with it."""
        if shapely.get_num_coordinates(self._shape) <= _MOST_VERTICES or self._cuts == _MOST_CUTS:
            return np.asarray(shapely.area(_intersection(self._shape, others)))
        bounds = self._shape.bounds
        x, y = np.linspace(bounds[:2], bounds[2:], _TILES_ACROSS + 1).T
        boxes = shapely.box(x[:-1], y[:-1, None], x[1:], y[1:, None]).ravel()
        rows, met = shapely.STRtree(boxes).query(others)
        shared = np.zeros(len(others))
        for box, own in groups(met):
            if box not in self._tiles:
                parts = shapely.get_parts(_intersection(self._shape, boxes[box]))
                polygons = shapely.MultiPolygon(list(parts[shapely.area(parts) > 0]))
                self._tiles[box] = _Tiled(polygons, self._cuts + 1)
            shared[rows[own]] += self._tiles[box].shared_with(others[rows[own]])
        return shared


def _intersection(first: ArrayLike, second: ArrayLike) -> Geometries:
    try:
        return np.asarray(shapely.intersection(first, second))
    except shapely.errors.GEOSException:
        # A ring that doubles back may stay invalid when mended. That is too rare to test every shape for.
        valid = (shapely.buffer(shapely.make_valid(shapes), 0) for shapes in (first, second))
        return np.asarray(shapely.intersection(*valid))
