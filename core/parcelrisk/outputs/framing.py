"""Takes shapes to the plane of the maps, and finds the part of it to show."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Geometries
from parcelrisk.inventory.shapes import NO_SHAPE
from parcelrisk.points import WGS84, transformer
from parcelrisk.report.map_data import Box, Features, to_mercator, widened
from parcelrisk.risk.damage import OK
from parcelrisk.schema.tables import BUILDINGS, PARCELS


def projected(shapes: Geometries, crs: CRS, central_lon: float) -> Geometries:
    """Shapes in Web Mercator."""

    def project(xy: Floats) -> Floats:
        lon, lat = transformer(crs, WGS84).transform(xy[:, 0], xy[:, 1])
        return np.column_stack(
            to_mercator(np.nan_to_num(lon, posinf=0), np.nan_to_num(lat, posinf=0), central_lon)
        )

    return np.asarray(shapely.transform(shapes, project))


def frame_of(layers: Mapping[str, Features]) -> tuple[Box, int]:
    """The box that maps show, and the number of buildings that lie beyond it."""
    buildings = layers[BUILDINGS]
    framed = _framed(buildings)
    x, y = (values[framed] if framed.any() else np.zeros(1) for values in (buildings.x, buildings.y))
    outlines: list[Any] = [buildings.shapes[framed], [shapely.box(x.min(), y.min(), x.max(), y.max())]]
    if (parcels := layers.get(PARCELS)) is not None:
        outlines.append(
            parcels.shapes[
                (parcels.figures["buildings"] > 0)
                & shapely.intersects(
                    parcels.shapes, shapely.box(*widened((x.min(), y.min(), x.max(), y.max()), 0))
                )
            ]
        )
    west, south, east, north = map(float, shapely.total_bounds(np.concatenate(outlines)))
    return (west, south, east, north), int((np.isfinite(buildings.x) & ~framed).sum())


def _framed(buildings: Features) -> Bools:
    """All but the few that lie far from the rest, as one with wrong coordinates does."""
    x, y = buildings.x, buildings.y
    framed = np.isfinite(x)
    assessed = framed & (buildings.labels["status"].codes == OK)
    for core, tail, margin in ((framed, 0.01, 1), (assessed, 0, 10)):
        if core.any():
            corners = np.quantile([x[core], y[core]], [tail, 1 - tail], axis=1, method="nearest")
            west, south, east, north = widened(tuple(corners.ravel()), margin)
            framed = framed & (x >= west) & (x <= east) & (y >= south) & (y <= north)
    return framed if framed.any() else assessed


def polygons_of(shapes: Geometries) -> Geometries:
    """The shapes, with None for any that is no polygon."""
    is_polygon = np.isin(
        shapely.get_type_id(shapes), (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    )
    return np.where(is_polygon, shapes, NO_SHAPE)
