"""Well-known binary in Arrow arrays.

Points need no geometry objects, which cost more than all the arithmetic.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from parcelrisk.arrays import Floats, Geometries
from parcelrisk.inventory.shapes import MULTIPART_KINDS

_POINT = np.dtype([("is_little_endian", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])


def plain_points(column: pa.Array) -> tuple[Floats, Floats] | None:
    """The x and y of a column of WKB, NaN where null.

    None unless every shape is a flat, little-endian point.
    """
    if column.type not in (pa.binary(), pa.large_binary()):
        return None
    try:
        present = column.drop_null().cast(pa.binary(_POINT.itemsize))
    except pa.ArrowInvalid:
        return None
    if not len(present):
        return None
    points = np.frombuffer(present.buffers()[1], _POINT, len(present), present.offset * _POINT.itemsize)
    if not ((points["is_little_endian"] == 1) & (points["kind"] == 1)).all():
        return None
    x, y = np.full((2, len(column)), np.nan)
    rows = column.is_valid().to_numpy(zero_copy_only=False) if column.null_count else slice(None)
    x[rows], y[rows] = points["x"], points["y"]
    return x, y


def encoded_points(x: Floats, y: Floats, kind: str) -> pa.Array:
    """Points as WKB of `kind`, null where x is NaN."""
    points = np.empty(len(x), _POINT)
    points["is_little_endian"] = 1
    points["kind"] = 1
    points["x"], points["y"] = x, y
    is_valid = pa.array(~np.isnan(x)).buffers()[1]
    offsets = np.arange(len(x) + 1, dtype=np.int32) * _POINT.itemsize
    column = pa.Array.from_buffers(
        pa.binary(), len(x), [is_valid, pa.py_buffer(offsets), pa.py_buffer(points.view("u1"))]
    )
    return _wrapped(column, kind) if kind == "MultiPoint" else column


def encoded(shapes: Geometries, kind: str) -> pa.Array:
    """Shapes as WKB. Single parts become the multipart `kind`, since a layer has one type."""
    column = pa.array(shapely.to_wkb(shapes, byte_order=1), pa.binary())
    if kind not in MULTIPART_KINDS:
        return column
    return pc.if_else(shapely.get_type_id(shapes) == MULTIPART_KINDS[kind][0], _wrapped(column, kind), column)


def _wrapped(column: pa.Array, kind: str) -> pa.Array:
    header = b"\1" + np.array([MULTIPART_KINDS[kind][1], 1], "<u4").tobytes()
    return pc.binary_join_element_wise(header, column, b"")
