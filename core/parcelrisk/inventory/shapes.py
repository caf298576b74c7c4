"""Mending geometry, and the point that stands for each shape."""

from collections.abc import Sequence

import numpy as np
import shapely
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Geometries
from parcelrisk.points import Points, transformer

_POINT = 0
# Shapely's number for the single part, and that of well-known binary for the whole.
MULTIPART_KINDS = {"MultiPoint": (_POINT, 4), "MultiLineString": (1, 5), "MultiPolygon": (3, 6)}
_KINDS = {
    0: "Point",
    1: "MultiLineString",
    3: "MultiPolygon",
    4: "MultiPoint",
    5: "MultiLineString",
    6: "MultiPolygon",
}
_BEYOND_ANY_MAP = 1e12
# A repair takes about a second for so many, and longer than in proportion for more.
_MOST_CROSSINGS = 50_000
_EDGES_TRIED = 64
MIXED = "Unknown"
NO_SHAPE: Geometries = np.array(None)


def mended(shapes: Geometries) -> tuple[Geometries, Bools]:
    """Flat and valid shapes, None where empty; and which ones had to be repaired."""
    shapes = np.where(shapely.is_empty(shapes), NO_SHAPE, shapes)
    raised = shapely.has_z(shapes) | shapely.has_m(shapes)
    shapes[raised] = shapely.force_2d(shapes[raised])
    with np.errstate(invalid="ignore", over="ignore"):
        invalid = np.flatnonzero(~shapely.is_valid(shapes) & ~shapely.is_missing(shapes))
    coordinates, owners = shapely.get_coordinates(shapes[invalid], return_index=True)
    shapes[invalid[owners[~(np.abs(coordinates) < _BEYOND_ANY_MAP).all(axis=1)]]] = None
    invalid = invalid[~shapely.is_missing(shapes[invalid])]
    for row in invalid[shapely.get_num_coordinates(shapes[invalid]) ** 2.0 > 2 * _MOST_CROSSINGS]:
        if _is_scribble(shapes[row]):
            shapes[row] = shapely.convex_hull(shapes[row])
    valid = shapely.make_valid(shapes[invalid], method="structure", keep_collapsed=False)
    # A polygon with no area still says where its building is.
    shapes[invalid] = np.where(shapely.is_empty(valid), shapes[invalid], valid)
    repaired = np.zeros(len(shapes), bool)
    repaired[invalid] = True
    return shapes, repaired


def _is_scribble(shape: shapely.Geometry) -> bool:
    """Whether its rings cross themselves all over, as where their corners are out of order."""
    corners, rings = shapely.get_coordinates(shapely.get_rings(shapely.get_parts(shape)), return_index=True)
    starts = np.flatnonzero(rings[:-1] == rings[1:])
    if not len(starts):
        return False
    edges = shapely.linestrings(np.stack([corners[starts], corners[starts + 1]], axis=1))
    tried = np.arange(0, len(edges), len(edges) // _EDGES_TRIED + 1)
    own, other = shapely.STRtree(edges).query(edges[tried], "crosses")
    crossings = np.bincount(own[rings[starts[tried[own]]] == rings[starts[other]]], minlength=len(tried))
    return bool(np.median(crossings) * len(edges) > 2 * _MOST_CROSSINGS)


def points_on(shapes: Geometries, crs: CRS) -> Points:
    """A point that lies on each shape, as its centroid need not."""
    points = shapes.copy()
    extended = shapely.get_type_id(shapes) > _POINT
    points[extended] = shapely.point_on_surface(shapes[extended])
    points[shapely.is_empty(points)] = None
    return Points(shapely.get_x(points), shapely.get_y(points), crs)


def kinds_of(shapes: Geometries) -> set[str]:
    """The geometry types among shapes, with lines and polygons counted as multipart."""
    return {_KINDS.get(int(kind), MIXED) for kind in np.unique(shapely.get_type_id(shapes)) if kind >= 0}


def promised_kind(names: Sequence[str]) -> str:
    """The geometry type of a layer, from those that its file declares.

    Shapefiles call multipart polygons "Polygon".
    """
    flat = {name.removesuffix(" Z") for name in names}
    kinds = {f"Multi{name}" if name in ("Polygon", "LineString") else name for name in flat}
    return layer_kind(kinds) if kinds <= set(_KINDS.values()) else MIXED


def layer_kind(kinds: set[str]) -> str:
    """The one geometry type of a layer that holds these."""
    if kinds == {"Point", "MultiPoint"}:
        return "MultiPoint"
    return MIXED if len(kinds) > 1 else next(iter(kinds), "Point")


def footprint_areas_m2(shapes: Geometries, crs: CRS) -> Floats:
    """Each shape's area on the ground, whatever the layer's projection; NaN for what is no polygon."""
    equal_area = transformer(crs, CRS.from_epsg(6933))

    def project(xy: Floats) -> Floats:
        return np.column_stack(equal_area.transform(xy[:, 0], xy[:, 1]))

    polygons = np.where(shapely.get_dimensions(shapes) == 2, shapes, NO_SHAPE)
    return np.asarray(shapely.area(shapely.transform(polygons, project)))
