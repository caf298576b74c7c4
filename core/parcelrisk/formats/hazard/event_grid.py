"""SimCenter R2D's EventGrid.csv: a table of sites, each with a file that has a row for each realisation."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import head
from parcelrisk.formats.files.text import read_utf8
from parcelrisk.formats.hazard.bands import measure_in
from parcelrisk.formats.tables.cells import Cells, DecimalMark
from parcelrisk.formats.tables.table import is_table, read_table
from parcelrisk.wording import counted, header_key, listing, quote

GRID_HEADERS = ("GP_file", "Longitude", "Latitude")
_LARGEST_MB = 200
_SITE_HEADERS = ("PGA", "PGV", "TH_file", "factor")
_PLAIN = re.compile(r",?[A-Za-z][\w().]*(?:,[A-Za-z][\w().]*)*\n[-+.,\deENa\n]+")


def file_column(cells: Cells) -> str:
    """The column that names each site's file, or "" if the table is no event grid."""
    for column in cells.table.column_names:
        key = header_key(column)
        # Early grids call it "sta".
        if key == "gpfile" or (key == "sta" and str(cells.table[column][0]).lower().endswith(".csv")):
            return str(column)
    return ""


def site_paths(grid: Path, cells: Cells, column: str) -> list[Path]:
    """The file of each row of a grid."""
    names = cells.texts(column).fill_null("").to_pylist()
    cells.refuse(column, np.array([not name for name in names]), "is empty", "Name the site's file.")
    return [grid.parent / name.replace("\\", "/") for name in names]


def grid_files(path: Path) -> list[Path]:
    """The files of an event grid's sites. Nothing for any other file."""
    with suppress(InputError, OSError):
        if is_table(path) and re.search(rb"(?im)gp.?file|^\W*sta\b", head(path, 4096).replace(b"\0", b"")):
            cells = _cells(path, GRID_HEADERS, Findings())
            if len(cells) and (column := file_column(cells)):
                return site_paths(path, cells, column)
    return []


def read_realisations(grid: Path, paths: Sequence[Path], most: int, findings: Findings) -> dict[str, Floats]:
    """Each column of the sites' files, as (sites, realisations). `most` is the limit of that product."""
    if any(path.suffix.lower() in (".json", ".at2") for path in paths):
        raise _accelerograms(grid.name)
    if missing := [path.name for path in paths if not path.is_file()]:
        raise InputError(
            f"{grid.name} names a file for each site, and {len(missing):,} of {len(paths):,} are not beside "
            f"it: {listing(missing, most=3)}. Put them in its folder.",
            code="file_missing",
        )
    first = _site(paths[0], findings)
    size = len(next(iter(first.values())))
    if size * len(paths) > most:
        raise InputError(
            f"{grid.name} has {len(paths):,} sites and {size:,} realisations. The limit is {most:,} pairs of "
            "them: keep fewer realisations.",
            code="limit_exceeded",
        )
    columns = {name: np.empty((len(paths), size)) for name in first}
    for position, path in enumerate(paths):
        site = _site(path, findings) if position else first
        rows = len(next(iter(site.values())))
        if site.keys() != first.keys() or rows != size:
            raise InputError(
                f"{path.name} has {counted(rows, 'row')} of {listing(site)}, but {paths[0].name} has "
                f"{counted(size, 'row')} of {listing(first)}. Every site of {grid.name} needs the same "
                "measures and realisations: export or copy them again.",
                code="site_table_invalid",
            )
        for name, values in site.items():
            columns[name][position] = values
    return columns


def _site(path: Path, findings: Findings) -> dict[str, Floats]:
    """A site's columns. A grid has thousands of small files, so those of plain numbers take a short cut."""
    with suppress(ValueError):
        text = read_utf8(path, Findings(), _LARGEST_MB).decode()
        if _PLAIN.fullmatch(text) and "th_file" not in text[:200].lower():
            names, *rows = (line.split(",") for line in text.split())
            if rows and len(set(names)) == len(names):
                columns = zip(names, np.array(rows, float).T, strict=True)
                return {name: values for name, values in columns if name}
    cells = _cells(path, _SITE_HEADERS, findings)
    names = cells.table.column_names
    if "thfile" in map(header_key, names):
        raise _accelerograms(path.name)
    # pandas writes its index as a first column without a name.
    if not len(cells) or any(re.fullmatch(r"column_\d+", name) for name in names[1:]):
        raise InputError(
            f"{path.name} has no rows, or rows with more cells than its header, {quote(names[0])}. Give a "
            "row for each realisation, with decimal points.",
            code="site_table_invalid",
        )
    # Only a measure's cells must be numbers.
    return {
        name: cells.numbers(name, lenient=not measure_in(name)[0]) for name in names if name != "column_1"
    }


def _cells(path: Path, known: Sequence[str], findings: Findings) -> Cells:
    table = read_table(path, known, findings, _LARGEST_MB)
    return Cells(table.cells, table.rows, path.name, DecimalMark(table.cells, None, table.delimiter == ","))


def _accelerograms(name: str) -> InputError:
    return InputError(
        f"{name} lists accelerograms, and no intensities. Give R2D's event grid of intensity measures, whose "
        "sites have columns such as PGA. parcelrisk spectrum finds those of a record.",
        code="not_a_hazard",
    )
