"""Well-known binary to shapes, with any arcs made into short lines. Surveyed parcels often have arcs."""

import io
import warnings

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from parcelrisk.arrays import Geometries, Ints

_COLLECTION, _MULTISURFACE = 7, 12
# Circular string, compound curve, curve polygon, multicurve and multisurface.
_CURVED = range(8, 13)


def shapes_without_arcs(column: pa.Array) -> Geometries:
    """The shapes in a column of WKB, None where it is null or cannot be read."""
    if isinstance(column.type, pa.BaseExtensionType):
        column = column.storage
    encoded = column.to_numpy(zero_copy_only=False)
    kinds = _kinds(column.cast(pa.large_binary()))
    is_curved = np.isin(kinds, _CURVED)
    collections = np.flatnonzero(kinds == _COLLECTION)
    texts = pa.array(shapely.to_wkt(shapely.from_wkb(encoded[collections], on_invalid="fix")), pa.string())
    has_arcs = pc.match_substring_regex(texts, "CURVE|CIRCULAR|SURFACE").fill_null(False)
    # pyogrio looks for no arcs in a collection. One that holds more than areas is left without a shape.
    for row in collections[has_arcs.to_numpy(zero_copy_only=False)]:
        encoded[row], is_curved[row] = _as_multisurface(encoded[row]), True
    if is_curved.any():
        encoded[is_curved] = _as_lines(pa.array(encoded[is_curved], pa.large_binary()))
    return np.asarray(shapely.from_wkb(encoded, on_invalid="fix"))


def _kinds(column: pa.Array) -> Ints:
    """Each shape's type, whatever its dimensions. A column has few different openings."""
    openings = pc.dictionary_encode(pc.binary_slice(column, 0, 5).fill_null(b""))
    kinds = np.array([(_code(opening) & 0xFFFF) % 1000 for opening in openings.dictionary.to_pylist()], int)
    return np.asarray(kinds[openings.indices.to_numpy()])


def _code(shape: bytes) -> int:
    return int.from_bytes(shape[1:5], "little" if shape[:1] == b"\1" else "big")


def _as_multisurface(collection: bytes) -> bytes:
    code = _code(collection) + _MULTISURFACE - _COLLECTION
    return collection[:1] + code.to_bytes(4, "little" if collection[0] else "big") + collection[5:]


def _as_lines(column: pa.Array) -> Geometries:
    """GEOS has no arcs, and pyogrio makes lines of them only as it reads a file. So they get one, in memory.

    To ask their own file for them again would, in a format such as GML, read it once for each.
    """
    import pyogrio

    file = io.BytesIO()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pyogrio.write_arrow(
            pa.table({"shape": column}),
            file,
            layer="arcs",
            driver="GPKG",
            geometry_name="shape",
            geometry_type="Unknown",
            layer_options={"SPATIAL_INDEX": "NO"},
        )
        return np.asarray(pyogrio.raw.read(file.getvalue(), force_2d=True)[2])
