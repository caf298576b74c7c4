"""Geometry in the cells of a table: WKT, GeoJSON, or WKB as a database exports it."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from parcelrisk.arrays import Geometries
from parcelrisk.errors import InputError
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.formats.vectors.arcs import shapes_without_arcs
from parcelrisk.wording import listing, quote

_SRID = r"(?i)^SRID=(?P<code>\d{1,7}); ?"
# GEOS reads nested collections by recursion, and too deep a one would end the process.
_NESTING = r"(?i)collection|\[\s*\[\s*\[\s*\[\s*\[|0[01]07000000"
_MOST_COLLECTIONS = 100


def shapes_in(cells: Cells, column: str) -> Geometries:
    """The shapes in a column, None where blank. Text that is no geometry is a fault."""
    if pa.types.is_binary(cells.table[column].type):
        return shapes_without_arcs(cells.table[column].combine_chunks())
    texts = pc.replace_substring_regex(cells.texts(column), _SRID, "")
    nested = pc.count_substring_regex(texts, _NESTING).fill_null(0).to_numpy() > _MOST_COLLECTIONS
    cells.refuse(column, nested, f"has over {_MOST_COLLECTIONS} collections", "Give a point or a polygon.")
    is_json, is_hex = (
        pc.match_substring_regex(texts, start).fill_null(False).to_numpy(zero_copy_only=False)
        for start in (r"^\{", "^0[01][0-9A-Fa-f]+$")
    )
    plain = texts.to_numpy(zero_copy_only=False)
    shapes = np.full(len(texts), None)
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            shapes[is_json] = shapely.from_geojson(plain[is_json], on_invalid="ignore")
            shapes[is_hex] = shapely.from_wkb(plain[is_hex], on_invalid="fix")
            shapes[~is_json & ~is_hex] = shapely.from_wkt(plain[~is_json & ~is_hex], on_invalid="fix")
            # Arcs within a collection show only when it is used.
            shapely.is_valid(shapes[shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION])
    except (NotImplementedError, shapely.errors.GEOSException):
        raise InputError(
            f"{cells.place}: column {quote(column)} has arcs. Save it as a GeoPackage.",
            code="geometry_invalid",
        ) from None
    is_blank = pc.match_substring_regex(texts, r"(?i)^(null|none|na|nan|\\n)$").fill_null(True)
    unread = shapely.is_missing(shapes) & ~is_blank.to_numpy(zero_copy_only=False)
    cells.refuse(
        column, unread, "is no WKT or GeoJSON geometry", "Write it as in POINT (13.4 42.3), or empty it."
    )
    return shapes


def stated_crs(cells: Cells, column: str) -> str | None:
    """The system that PostGIS writes into each cell."""
    codes = set(shapely.get_srid(shapes_in(cells, column)).tolist())
    if not pa.types.is_binary(cells.table[column].type):
        found = pc.extract_regex(cells.texts(column), _SRID).drop_null()
        codes |= set(map(int, pc.unique(found.field("code")).to_pylist()))
    codes = {code for code in codes if code > 0}
    if len(codes) > 1:
        raise InputError(
            f"{cells.place}: column {quote(column)} mixes the systems {listing(sorted(codes))}. Use one.",
            code="geometry_invalid",
        )
    return f"EPSG:{codes.pop()}" if codes else None
