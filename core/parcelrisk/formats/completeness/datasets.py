"""Which checks a file gets, with the files that belong to it, before GDAL opens it."""

import re
from collections.abc import Callable
from pathlib import Path

from parcelrisk.formats.completeness import directories, endings, lengths
from parcelrisk.formats.completeness.stored_file import Dataset, StoredFile, stored_dataset
from parcelrisk.formats.files.archives import is_zip, members

Check = Callable[[StoredFile], None]

_SQLITE = b"SQLite format 3\0"
_MAPINFO_HEADER = 512
_BY_OPENING: dict[bytes | tuple[bytes, ...], Check] = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): directories.require_tiff,
    (b"CDF\1", b"CDF\2", b"CDF\5"): directories.require_netcdf,
    b"EHFA_HEADER_TAG": directories.require_imagine,
    b"\x89HDF\r\n\x1a\n": lengths.require_hdf5,
    b"RUU CROSS SYSTEM MAP FORMAT": lengths.require_pcraster,
    b"\x89PNG\r\n": lengths.require_png,
    b"GRIB": lengths.require_grib,
}
_BY_SUFFIX: dict[str, Check] = {
    **dict.fromkeys((".xml", ".gml", ".kml", ".jml", ".gpx", ".xsd", ".gfs"), endings.require_closed_xml),
    **dict.fromkeys((".mif", ".mid", ".gmt", ".sgrd", ".rdc", ".grf"), endings.require_line_end),
    **dict.fromkeys((".tfw", ".tifw", ".pgw", ".jgw", ".j2w", ".wld"), endings.require_world_file),
    ".dbf": lengths.require_dbase,
    ".prj": endings.require_closed_brackets,
    ".cpg": endings.require_code_page,
    ".hdr": endings.require_grid_header,
    ".dxf": endings.require_dxf_end,
}
_SIDECARS = {
    ".shp": (".dbf", ".prj", ".cpg"),
    ".gml": (".xsd", ".gfs"),
    ".mif": (".mid",),
    **dict.fromkeys((".tif", ".tiff"), (".tfw", ".tifw", ".wld")),
    **dict.fromkeys((".flt", ".bil", ".bip", ".bsq"), (".hdr", ".prj")),
    **dict.fromkeys((".asc", ".bt"), (".prj",)),
    ".sdat": (".sgrd", ".prj"),
    ".rst": (".rdc",),
    ".mpr": (".grf",),
    ".png": (".pgw", ".wld"),
    ".jpg": (".jgw", ".wld"),
    ".jp2": (".j2w", ".wld"),
}
# What GDAL takes for layers in a folder, or in a zip that it opens as one.
_IN_FOLDERS = (".shp", ".tab", ".mif", ".gdbtable", ".kml")
_XML = re.compile(rb"(?:\xef\xbb\xbf)?\s*<(?:\?xml|[\w:]+\s+xmlns)")


def require_whole(path: Path, member: str | None = None) -> None:
    """Refuses a file, or a `member` of a zip, that is cut off, or that has a sidecar that is.

    A folder, a zip, or a folder in a zip stands for the layers in it. Only headers and endings are read.
    """
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if file.suffix.lower() in _IN_FOLDERS and file.name[0] != "." and file.is_file():
                _require_whole(file, None)
    elif is_zip(path) and member not in (packed := members(path)):
        for name in packed:
            if name.startswith(f"{member}/" if member else "") and name.lower().endswith(_IN_FOLDERS):
                _require_whole(path, name)
    else:
        _require_whole(path, member)


def _require_whole(path: Path, member: str | None) -> None:
    with stored_dataset(path, member) as dataset:
        _require_main(dataset)
        for suffix in _SIDECARS.get(dataset.suffix, ()):
            if sidecar := dataset.beside(suffix):
                _BY_SUFFIX[suffix](sidecar)
        # GDAL keeps there what a format has no room for, such as a scale, or which cells are empty.
        for ending, check in ((".aux.xml", endings.require_closed_xml), (".msk", directories.require_tiff)):
            if sidecar := dataset.extended(ending):
                check(sidecar)


def _require_main(dataset: Dataset) -> None:
    file, suffix = dataset.main, dataset.suffix
    if suffix in (".shp", ".shx", ".dbf") and (shapes := dataset.beside(".shp")):
        lengths.require_shapes(shapes, dataset.beside(".shx"))
    if suffix == ".gdbtable":
        lengths.require_geodatabase_table(file, dataset.beside(".gdbtablx"))
    elif suffix == ".tab":
        _require_mapinfo(dataset)
    elif file.opening and _SQLITE.startswith(file.opening[: len(_SQLITE)]):
        # While a program writes to it, some of its pages are in a journal.
        if not any(journal and journal.size for journal in map(dataset.extended, ("-wal", "-journal"))):
            lengths.require_sqlite(file)
    elif _XML.match(file.opening):
        endings.require_closed_xml(file)
    else:
        known = (check for mark, check in _BY_OPENING.items() if file.opening.startswith(mark))
        if check := next(known, _BY_SUFFIX.get(suffix)):
            check(file)


def _require_mapinfo(dataset: Dataset) -> None:
    if table := mapinfo_table(dataset):
        lengths.require_dbase(table)
        if shapes := dataset.beside(".map"):
            shapes.require(_MAPINFO_HEADER)
        if index := dataset.beside(".id"):
            index.require(4 * lengths.dbase_layout(table)[0])


def mapinfo_table(dataset: Dataset) -> StoredFile | None:
    """The file that holds the rows of a MapInfo .tab, if it is of a kind that counts them."""
    kind = re.search(rb'(?i)\bType\s+"?(NATIVE|LINKED|DBF)\b', dataset.main.opening)
    return dataset.beside(".dbf" if kind[1].upper() == b"DBF" else ".dat") if kind else None
