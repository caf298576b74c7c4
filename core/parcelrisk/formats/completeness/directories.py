"""Rasters with a directory of their parts. Every part must lie within the file."""

import math
import struct

import numpy as np

from parcelrisk.arrays import Ints
from parcelrisk.formats.completeness.stored_file import StoredFile

# The bytes of one value, by the number of its type.
_TIFF_SIZES = dict(enumerate((1, 1, 2, 4, 8, 1, 1, 2, 4, 8, 4, 8, 4), 1)) | {16: 8, 17: 8, 18: 8}
_NETCDF_SIZES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), 1))
_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _SAMPLES = 256, 257, 258, 259, 277
_STRIPS, _TILES = (273, 279), (324, 325)
_TIFF_TAGS = {_WIDTH, _HEIGHT, _BITS, _COMPRESSION, _SAMPLES, *_STRIPS, *_TILES}
_MOST_PARTS = 10_000
_IMAGINE_BLOCK = np.dtype(
    [("file", "<u2"), ("offset", "<u4"), ("size", "<u4"), ("is_valid", "<u2"), ("packing", "<u2")]
)


def require_tiff(file: StoredFile) -> None:
    """TIFF or BigTIFF, with its overviews and masks.

    Where the directory comes last, a cut takes the scale and the nodata value, and leaves the cells.
    """
    order = "<" if file.opening.startswith(b"II") else ">"
    is_big = file.unpack(f"{order}H", 2) == (43,)
    address, counter = ("Q", "Q") if is_big else ("I", "H")
    width = struct.calcsize(order + address)
    entry = struct.Struct(f"{order}HH{address}{width}s")
    (start,), seen = file.unpack(order + address, width), set[int]()
    while start and start not in seen and len(seen) < _MOST_PARTS:
        seen.add(start)
        (count,) = file.unpack(order + counter, start)
        listed = file.read(start + struct.calcsize(order + counter), count * entry.size + width)
        tags = {}
        for tag, kind, length, value in entry.iter_unpack(listed[:-width]):
            size = _TIFF_SIZES.get(kind, 0)
            if size * length > width:
                (offset,) = struct.unpack(order + address, value)
                file.require(offset + size * length)
                value = file.read(offset, size * length) if tag in _TIFF_TAGS else b""
            if tag in _TIFF_TAGS and size and length:
                tags[tag] = np.frombuffer(value, f"{order}u{size}", length).astype(np.int64)
        file.require(_end_of_blocks(tags))
        (start,) = struct.unpack(order + address, listed[-width:])


def _end_of_blocks(tags: dict[int, Ints]) -> int:
    is_tiled = _TILES[0] in tags
    offsets, lengths = map(tags.get, _TILES if is_tiled else _STRIPS)
    if offsets is None or lengths is None or len(offsets) != len(lengths):
        return 0
    end = int((offsets + lengths).max())
    columns, rows, bits, samples, compression = (
        int(tags[tag][0]) if tag in tags else 1 for tag in (_WIDTH, _HEIGHT, _BITS, _SAMPLES, _COMPRESSION)
    )
    if is_tiled or compression != 1:
        return end
    # Some programs overstate the last strip, which libtiff forgives.
    return min(end, int(offsets.min()) + rows * columns * samples * bits // 8)


def require_netcdf(file: StoredFile) -> None:
    """The classic format and its two 64-bit kinds. Their library reads what is missing as zeros."""
    header = _NetcdfHeader(file)
    records = header.count()
    lengths = [header.dimension() for _ in header.entries()]
    header.skip_attributes()
    recurring = []
    for _ in header.entries():
        header.skip_name()
        shape = [lengths[at] if (at := header.count()) < len(lengths) else 0 for _ in range(header.count())]
        header.skip_attributes()
        size = _NETCDF_SIZES.get(header.number(4), 0)
        header.count()
        start = header.number(4 if header.version == 1 else 8)
        # A length of 0 marks the dimension of records.
        if shape[:1] == [0]:
            recurring.append((start, size * math.prod(shape[1:])))
        else:
            file.require(start + size * math.prod(shape))
    # All ones mean that the count is not known.
    if recurring and 0 < records < 256**header.count_width - 1:
        step = sum(_padded(size) for _, size in recurring) if len(recurring) > 1 else recurring[0][1]
        file.require(max(start + size for start, size in recurring) + (records - 1) * step)


class _NetcdfHeader:
    """Reads the header from its start to its end."""

    def __init__(self, file: StoredFile) -> None:
        self._file, self._position = file, 3
        self.version = self.number(1)
        self.count_width = 8 if self.version == 5 else 4

    def number(self, width: int) -> int:
        self._position += width
        return int.from_bytes(self._file.read(self._position - width, width))

    def count(self) -> int:
        return self.number(self.count_width)

    def entries(self) -> range:
        """A list opens with its kind and its length."""
        self.number(4)
        return range(self.count())

    def dimension(self) -> int:
        self.skip_name()
        return self.count()

    def skip_name(self) -> None:
        self._skip(self.count())

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_name()
            self._skip(_NETCDF_SIZES.get(self.number(4), 0) * self.count())

    def _skip(self, size: int) -> None:
        self._position += _padded(size)


def _padded(size: int) -> int:
    return size + -size % 4


def require_imagine(file: StoredFile) -> None:
    """ERDAS Imagine's .img: a tree of entries, some of which list the blocks of cells."""
    (header,) = file.unpack("<I", 16)
    waiting, seen = set(file.unpack("<I", header + 8)), {0}
    while (waiting := waiting - seen) and len(seen) < _MOST_PARTS:
        # In the file's order, since a zip can be read only forwards.
        seen.add(start := min(waiting))
        following, child, data, size, kind = file.unpack("<I8xIII64x32s", start)
        waiting |= {following, child}
        file.require(data + size)
        if kind.startswith(b"Edms_State\0") and size:
            (count,) = file.unpack("<I", data + 14)
            blocks = np.frombuffer(file.read(data + 22, count * _IMAGINE_BLOCK.itemsize), _IMAGINE_BLOCK)
            ends = blocks["offset"].astype(np.int64) + blocks["size"]
            file.require(int(ends[blocks["is_valid"] > 0].max(initial=0)))
