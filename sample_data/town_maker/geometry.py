"""Small geometric operations that the steps share."""

from collections.abc import Iterable

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline
from shapely import Geometry, LineString, Polygon

Array = NDArray[np.float64]
CENTIMETRE = 0.01


def curve(*points: tuple[float, float]) -> LineString:
    """A smooth line through the points."""
    knots = np.array(points, dtype=float)
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(knots, axis=0).T))]
    spline = CubicSpline(along, knots, bc_type="periodic" if points[0] == points[-1] else "natural")
    return LineString(spline(np.linspace(0, along[-1], int(along[-1] / 12))))


def polygons(geometry: Geometry) -> list[Polygon]:
    return [part for part in shapely.get_parts(geometry) if isinstance(part, Polygon) and part.area > 0]


def lines(geometry: Geometry) -> list[LineString]:
    parts = [part for part in shapely.get_parts(geometry) if isinstance(part, LineString) and part.length > 0]
    return list(shapely.get_parts(shapely.line_merge(shapely.MultiLineString(parts))))


def largest(geometry: Geometry) -> Polygon:
    return max(polygons(geometry), key=lambda part: part.area, default=Polygon())


def faces(edges: Iterable[Geometry]) -> list[Polygon]:
    """The areas that lines enclose. Neighbours share vertices, so rounding cannot make them overlap."""
    return polygons(shapely.polygonize([shapely.union_all(list(edges), grid_size=CENTIMETRE)]))


def without_slivers(geometry: Geometry, width: float) -> Geometry:
    """Remove every part narrower than the width."""
    core = geometry.buffer(-width / 2, join_style="mitre")
    return core.buffer(width / 2, join_style="mitre").intersection(geometry)


def unit(vector: ArrayLike) -> Array:
    return np.asarray(vector) / np.linalg.norm(vector)


def left_of(direction: Array) -> Array:
    return np.array([-direction[1], direction[0]])


def point_at(line: LineString, distance: float) -> Array:
    return np.array(line.interpolate(max(distance, 0)).coords[0])


def long_axis(area: Polygon) -> Array:
    """The direction of the longer side of the tightest rectangle around an area."""
    sides = np.diff(shapely.get_coordinates(area.minimum_rotated_rectangle)[:3], axis=0)
    return unit(max(sides, key=np.linalg.norm))
