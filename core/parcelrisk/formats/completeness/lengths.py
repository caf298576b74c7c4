"""Binary formats whose header gives the length of the file."""

import numpy as np

from parcelrisk.formats.completeness.stored_file import StoredFile
from parcelrisk.formats.files.damage import cut_off

_SHAPEFILE_HEADER = 100
_PCRASTER_HEADER = 256


def require_shapes(shapes: StoredFile, index: StoredFile | None) -> None:
    """A .shp and its .shx, which count in words of two bytes (ESRI Shapefile Technical Description)."""
    if index:
        index.require(2 * index.unpack(">I72x", 24)[0])
    stated = 2 * shapes.unpack(">I72x", 24)[0]
    if index and shapes.size < stated:
        # Some programs state a wrong length. The index says where the shapes really end.
        count = (index.size - _SHAPEFILE_HEADER) // 8
        records = np.frombuffer(index.read(_SHAPEFILE_HEADER, 8 * count), ">u4").reshape(-1, 2)
        stated = min(stated, 2 * int(records.sum(axis=1, dtype=np.int64).max(initial=0)) + 8)
    shapes.require(stated)


def dbase_layout(table: StoredFile) -> tuple[int, int, int]:
    """The count of a .dbf's records, where they begin, and the length of each. MapInfo's .dat is alike."""
    count, start, length = table.unpack("<IHH", 4)
    return count, start, length


def require_dbase(table: StoredFile) -> None:
    """The mark that ends the file is not asked for, as many programs leave it out."""
    count, start, length = dbase_layout(table)
    table.require(start + count * length)


def require_sqlite(database: StoredFile) -> None:
    """A GeoPackage, or any other database of SQLite."""
    page, changes, pages, pages_as_of = database.unpack(">H6xII60xI4x", 16)
    page = 65536 if page == 1 else max(page, 1)
    # Versions before 3.7 did not keep the count of pages, and then these two differ.
    database.require(page * (pages if pages and changes == pages_as_of else -(-database.size // page)))


def require_geodatabase_table(table: StoredFile, index: StoredFile | None) -> None:
    """A .gdbtable, and its .gdbtablx, which holds the rows' offsets in blocks of 1,024."""
    table.require(table.unpack("<Q8x", 24)[0])
    if index:
        blocks, width = index.unpack("<I4xI", 4)
        index.require(16 + blocks * 1024 * width + (16 if blocks else 0))


def require_hdf5(file: StoredFile) -> None:
    """NetCDF 4 is HDF5. Its superblock has the address of the file's end."""
    version, width, early_width = file.unpack("BB3xB", 8)
    start, width = (24 + 4 * version, early_width) if version < 2 else (12, width)
    file.require(int.from_bytes(file.read(start + 2 * width, width), "little"))


def require_pcraster(file: StoredFile) -> None:
    """The two lowest bits of its type of cell give a cell's size."""
    order = "<" if file.unpack("<I", 46) == (1,) else ">"
    kind, rows, columns = file.unpack(f"{order}H32xII", 66)
    file.require(_PCRASTER_HEADER + rows * columns * 2 ** (kind & 3))


def require_png(file: StoredFile) -> None:
    """It states no length, but closes with an empty chunk."""
    if b"\0\0\0\0IEND" not in file.ending:
        raise cut_off(file.name, "the mark that ends it is missing")


def require_grib(file: StoredFile) -> None:
    """Each band is a message that gives its own length."""
    start = 0
    while start < file.size and b"GRIB".startswith(file.read(start, min(4, file.size - start))):
        short, edition, long = file.unpack(">3sBQ", start + 4)
        length = long if edition == 2 else int.from_bytes(short)
        # The first edition has a code of its own for messages of over 8 MB.
        if edition != 2 and length >= 2**23:
            return
        start += max(length, 16)
        file.require(start)
