"""A hazard that is a vector layer or a table: polygons, a ShakeMap's shape.zip, or sites."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from parcelrisk.arrays import Geometries
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.hazard.bands import TAKE_THE_GRID, Band
from parcelrisk.formats.hazard.event_grid import file_column
from parcelrisk.formats.hazard.shakemap import shakemap_measure
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.formats.tables.table import is_table
from parcelrisk.formats.vectors.parquet_source import is_parquet
from parcelrisk.hazard.polygons import PolygonMap
from parcelrisk.inputs.hazard.columns import column_bands
from parcelrisk.inputs.hazard.event_grid import grid_bands
from parcelrisk.inputs.hazard.site_tables import SITE_HEADERS, site_bands
from parcelrisk.inputs.layers import Layer, Places, located_layer
from parcelrisk.inventory.spatial_join import Areas
from parcelrisk.measures.horizontal import LARGER
from parcelrisk.measures.units import base_units
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.wording import counted

_SHAKEMAP_FIELD = "PARAMVALUE"


def layer_bands(path: Path, settings: HazardSettings, findings: Findings) -> list[Band]:
    """A band for each column of intensities, or for each layer of a ShakeMap's shape.zip."""
    settings = settings.pointing_at(str(path), settings.layer)
    if is_table(path) or is_parquet(path):
        return _bands(settings, findings)
    from parcelrisk.formats.vectors.vector_source import vector_layers

    try:
        names = sorted(vector_layers(path))
    except InputError as error:
        if error.findings[0]["code"] != "not_a_vector_layer":
            raise
        names = []
    if not names:
        raise InputError(
            f"{path.name} is no raster, ShakeMap, layer of polygons or table of sites, or it is cut off or "
            f"damaged. Download or export it again, as a GeoTIFF. {TAKE_THE_GRID}",
            code="file_unreadable",
        )
    if settings.layer or len(names) == 1 or not all(shakemap_measure(name.upper()) for name in names):
        return _bands(settings, findings)
    every = [band for name in names for band in _bands(settings.pointing_at(str(path), name), findings, name)]
    return [replace(band, number=number) for number, band in enumerate(every, 1)]


def _bands(settings: HazardSettings, findings: Findings, name: str = "") -> list[Band]:
    layer = located_layer(settings, "hazard", "--hazard-crs", SITE_HEADERS, findings)
    cells, places = layer.whole()
    dimensions = (
        set() if places is None or places.shapes is None else set(shapely.get_dimensions(places.shapes))
    )
    if 1 in dimensions and 2 not in dimensions:
        raise InputError(
            f"{layer.place} holds contour lines, which give no shaking between them, so it is no hazard map. "
            f"Make polygons of closed isoseismals. {TAKE_THE_GRID}",
            code="not_a_hazard",
        )
    if places is not None and 2 in dimensions:
        bands = _polygon_bands(layer, cells, places, settings, findings)
        measure = shakemap_measure((name or layer.source.layer or layer.place.split(".")[0]).upper())
        if measure and (contoured := [band for band in bands if band.name.upper() == _SHAKEMAP_FIELD]):
            findings.assume(
                "A ShakeMap's polygons give each building the middle of a band of shaking. "
                "Its grid.xml is finer.",
                code="shakemap_polygons",
            )
            return [
                replace(
                    contoured[0],
                    name=name or contoured[0].name,
                    measure=measure,
                    units=base_units(measure),
                    horizontal=LARGER,
                )
            ]
    elif places is not None and (column := file_column(cells)):
        bands = grid_bands(cells, column, places, settings, findings)
    else:
        bands = site_bands(layer, cells, places, settings, findings)
    if not bands:
        raise InputError(
            f"{layer.place} has no column of intensities. Add one, such as PGA or MMI.", code="column_missing"
        )
    return bands


def _polygon_bands(
    layer: Layer, cells: Cells, places: Places, settings: HazardSettings, findings: Findings
) -> list[Band]:
    shapes = places.geometries()
    is_polygon = shapely.get_dimensions(shapes) == 2
    if not is_polygon.all():
        findings.warn(
            f"{layer.place} has {counted((~is_polygon).sum(), 'row')} with no polygon.",
            code="polygon_missing",
        )
    areas = Areas(np.where(is_polygon, shapes, np.array(None)), places.points.crs)
    _check_overlaps(areas.shapes, cells, findings)
    surface = partial(PolygonMap, areas.shapes, areas.crs, areas.holding)
    return list(column_bands(cells, layer.roles.values(), settings.nodata, surface, findings))


def _check_overlaps(shapes: Geometries, cells: Cells, findings: Findings) -> None:
    """Nested isoseismals are right as they are. Several scenarios on the same polygons are not."""
    inner, outer = shapely.STRtree(shapes).query(shapely.point_on_surface(shapes), "within")
    inner, outer = inner[inner != outer], outer[inner != outer]
    if (same := shapely.equals(shapes[inner], shapes[outer])).any():
        first, second = sorted(cells.rows[[inner[same][0], outer[same][0]]])
        raise InputError(
            f"{cells.place}: rows {first} and {second} have the same polygon. A hazard layer holds one "
            "scenario: keep one row for each polygon, and put other scenarios in columns (--field).",
            code="polygons_repeated",
        )
    if len(inner):
        findings.warn(
            f"{cells.place}: polygons overlap. There, a building takes the smallest that holds it.",
            code="polygons_overlap",
        )
