"""Buildings, parcels or zones in a Parquet or GeoParquet file."""

import json
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from parcelrisk.arrays import Geometries
from parcelrisk.errors import InputError
from parcelrisk.formats.source import Batch, Source
from parcelrisk.formats.table import refuse_repeated_columns
from parcelrisk.inventory.shapes import MIXED, promised_kind

PARQUET_MARK = b"PAR1"


def open_parquet(path: Path) -> Source:
    try:
        with pq.ParquetFile(path) as file:
            schema, size = file.schema_arrow, file.metadata.num_rows
        geo = json.loads((schema.metadata or {}).get(b"geo", "null"))
        name = geo and geo["primary_column"]
        geometry = geo["columns"][name] if geo else {}
        # GeoParquet: a missing crs means longitude and latitude, and a null one means unknown.
        crs = geometry.get("crs", "OGC:CRS84") if geo else None
        crs = crs and CRS.from_user_input(crs)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, CRSError):
        raise _damaged(path) from None
    boxes = geometry.get("covering", {}).get("bbox", {}).get("xmin", [])[:1]
    fields = [field.remove_metadata() for field in schema if field.name not in (name, *boxes)]
    refuse_repeated_columns([field.name for field in fields], path.name)
    kind = promised_kind(geometry.get("geometry_types") or [MIXED]) if geo else None
    return Source(path.name, pa.schema(fields), size, partial(_batches, path, name, geometry), kind, crs)


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name} is a damaged or cut-off Parquet file. Save or download it again.")


def _batches(
    path: Path,
    name: str | None,
    geometry: dict[str, Any],
    columns: Sequence[str],
    size: int,
    with_shapes: bool,
) -> Iterator[Batch]:
    shape_column = [name] if name and with_shapes else []
    start = 1
    try:
        with pq.ParquetFile(path) as file:
            for batch in file.iter_batches(size, columns=[*columns, *shape_column]):
                shapes = _shapes(batch[name], geometry["encoding"]) if shape_column else None
                yield Batch(pa.table(batch).select(columns), np.arange(start, start + len(batch)), shapes)
                start += len(batch)
    except (pa.ArrowException, OSError):
        raise _damaged(path) from None


def _shapes(column: pa.Array, encoding: str) -> Geometries:
    if encoding.upper() == "WKB":
        return np.asarray(shapely.from_wkb(column.to_numpy(zero_copy_only=False), on_invalid="fix"))
    import geopandas

    field = pa.field("shape", column.type, metadata={"ARROW:extension:name": f"geoarrow.{encoding}"})
    frame = geopandas.GeoDataFrame.from_arrow(pa.table([column], schema=pa.schema([field])))
    return np.asarray(frame.geometry.array)
