"""Checks of a vector layer that need GDAL's word on its format, and on how many rows it has."""

import re
from pathlib import Path

from parcelrisk.formats.completeness.datasets import mapinfo_table
from parcelrisk.formats.completeness.endings import (
    require_all_fields,
    require_closed_json,
    require_last_record,
)
from parcelrisk.formats.completeness.lengths import dbase_layout
from parcelrisk.formats.completeness.stored_file import Dataset, StoredFile, stored_dataset
from parcelrisk.formats.files.damage import cut_off

_RECORDS_AT_ONCE = 4096


def require_all_rows(path: Path, member: str | None, driver: str, layer: str, count: int) -> None:
    """Refuses a layer whose files show that it had more than the `count` rows that GDAL found."""
    if driver == "GeoJSONSeq":
        with stored_dataset(path, member) as dataset:
            require_last_record(dataset.main)
    elif driver == "MapInfo File":
        files = [file for file in path.iterdir() if file.stem == layer] if path.is_dir() else [path]
        for file in files:
            with stored_dataset(file, member) as dataset:
                _require_mapinfo_rows(dataset, count)


def blame_cut(path: Path, member: str | None = None) -> None:
    """For a file that GDAL cannot open: raises the fault of a cut, if that is the cause."""
    with stored_dataset(path, member) as dataset:
        file = dataset.main
        require_closed_json(file)
        if dataset.suffix == ".tab":
            require_all_fields(file)
        if b"fgb".startswith(file.opening[:3]):
            # FlatGeobuf: eight bytes that mark it, and then the length of its header.
            file.require(12 + file.unpack("<I", 8)[0])


def _require_mapinfo_rows(dataset: Dataset, count: int) -> None:
    """Shapes and attributes are in two files, and GDAL stops at the first shape that it cannot read."""
    if dataset.suffix == ".tab" and (table := mapinfo_table(dataset)) and (shapes := dataset.beside(".map")):
        rows = dbase_layout(table)[0]
        rows -= _deleted(table) if rows > count else 0
    elif dataset.suffix == ".mif" and (table := dataset.beside(".mid")):
        # Quoted text may run over several lines.
        text = re.sub(rb'"[^"]*"', b"-", table.read(0, table.size))
        shapes, rows = dataset.main, len(re.findall(rb"[^\s\x1a][^\r\n]*", text))
        if max(rows, text.count(b"\n")) < count:
            raise cut_off(table.name, f"it has {rows:,} rows for the {count:,} shapes of {shapes.name}")
    else:
        return
    if rows > count:
        raise cut_off(shapes.name, f"it has {count:,} shapes for the {rows:,} rows of {table.name}")


def _deleted(table: StoredFile) -> int:
    count, start, length = dbase_layout(table)
    kept = 0
    for first in range(0, count, _RECORDS_AT_ONCE):
        records = table.read(start + first * length, min(_RECORDS_AT_ONCE, count - first) * length)
        kept += records[:: max(length, 1)].count(b" ")
    return count - kept
