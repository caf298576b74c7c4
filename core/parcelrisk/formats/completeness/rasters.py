"""Checks of a raster that need GDAL's word on its format and size."""

import math
import re
from pathlib import Path, PurePath

import numpy as np
import rasterio
from rasterio.errors import RasterioError
from rasterio.windows import Window

from parcelrisk.formats.completeness.endings import ends_midway, require_last_number, require_line_end
from parcelrisk.formats.completeness.stored_file import StoredFile, stored_dataset
from parcelrisk.formats.files.archives import MEGABYTE
from parcelrisk.formats.files.damage import cut_off

# Bare cells, row after row. A few of these formats begin with the bottom row.
_BARE = ("EHdr", "ERS", "RRASTER", "RST", "SAGA", "ILWIS", "BT", "GSBG", "GS7BG", "NWT_GRD")
_TEXT = ("AAIGrid", "GRASSASCIIGrid", "GSAG", "XYZ", "ZMap", "GXF")
# Lines that begin with a word, unless it stands for a cell.
_GRID_HEADER = re.compile(rb"(?i)(?:\s*(?!nan|null|inf)[a-z][^\r\n]*)+")
_SPILL_HEADER, _SPILL_BAND_HEADER = 49, 20


def require_all_cells(raster: rasterio.DatasetReader, path: Path, member: str | None) -> None:
    """Refuses a raster that lacks its last cells, where GDAL would take those for zeros."""
    if not raster.count or not path.is_file():
        return
    with stored_dataset(path, member) as dataset:
        if raster.driver in _BARE and not _has_corners(raster):
            raise cut_off(dataset.main.name, "its last cells are missing")
        if raster.driver in _TEXT[:2]:
            _require_words(dataset.main, raster.height * raster.width)
        if raster.driver in _TEXT:
            require_last_number(dataset.main.name, dataset.main.ending)
        if raster.driver == "XYZ":
            _require_last_point(dataset.main, raster)
        if raster.driver == "RRASTER":
            require_line_end(dataset.main)
        header = raster.tags(ns="ENVI") if raster.driver == "ENVI" else None
        if header is not None and header.get("file_compression", "0") == "0":
            offset = header.get("header_offset", "0")
            size = raster.count * raster.height * raster.width * np.dtype(raster.dtypes[0]).itemsize
            dataset.main.require(size + (int(offset) if offset.isdecimal() else 0))
        # A large .img keeps its cells in a second file.
        for name in (PurePath(file).name for file in raster.files if file.lower().endswith(".ige")):
            if cells := dataset.named(name):
                cells.require(_spilled_size(raster))


def _has_corners(raster: rasterio.DatasetReader) -> bool:
    try:
        # Only when it reads by whole rows does GDAL tell of one that is short.
        with rasterio.Env(GDAL_ONE_BIG_READ="NO"):
            for row in (0, raster.height - 1):
                raster.read(raster.count, window=Window(raster.width - 1, row, 1, 1))
    except RasterioError:
        return False
    return True


def _spilled_size(raster: rasterio.DatasetReader) -> int:
    """A header, and for each band a bit for each block, and the blocks at their full size."""
    rows, columns = raster.block_shapes[0]
    down, across = math.ceil(raster.height / rows), math.ceil(raster.width / columns)
    bits = int(raster.tags(1, "IMAGE_STRUCTURE").get("NBITS", 8 * np.dtype(raster.dtypes[0]).itemsize))
    band = _SPILL_BAND_HEADER + down * math.ceil(across / 8) + down * across * rows * columns * bits // 8
    return int(_SPILL_HEADER + raster.count * band)


def _require_words(file: StoredFile, cells: int) -> None:
    """Counts a text grid's numbers, which is far quicker than reading them.

    GDAL takes a missing last cell for 0. For a row well past a cut, it searches without end.
    """
    header = _GRID_HEADER.match(file.opening)
    count, was_blank = 0, True
    for start in range(header.end() if header else 0, file.size, MEGABYTE):
        is_blank = np.frombuffer(file.read(start, min(MEGABYTE, file.size - start)), np.uint8) <= ord(" ")
        count += int(np.count_nonzero(is_blank[:-1] > is_blank[1:])) + (was_blank and not is_blank[0])
        was_blank = bool(is_blank[-1])
    if count < cells:
        raise cut_off(file.name, f"it has {count:,} of its {cells:,} cells")


def _require_last_point(file: StoredFile, raster: rasterio.DatasetReader) -> None:
    """A list of cells says nothing of its length. But if it stops within a line, that must be a corner's."""
    words = file.ending.rpartition(b"\n")[2].replace(b",", b" ").replace(b";", b" ").split()
    if not words:
        return
    try:
        x, y, _ = map(float, words)
    except ValueError:
        # More columns, or decimal commas, may be in any order.
        if len(words) < 3:
            raise ends_midway(file.name, "a line") from None
        return
    corners = [raster.xy(row, column) for row in (0, raster.height - 1) for column in (0, raster.width - 1)]
    apart = min(math.dist(point, corner) for point in ((x, y), (y, x)) for corner in corners)
    if apart > min(raster.res) / 2:
        raise ends_midway(file.name, "a line")
