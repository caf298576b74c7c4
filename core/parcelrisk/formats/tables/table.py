"""The one reader of tables: delimited or aligned text, packed or not, and workbooks."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Ints
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import inner_suffix
from parcelrisk.formats.files.paths import require_file
from parcelrisk.formats.files.text import read_utf8
from parcelrisk.formats.tables.aligned import aligned_columns, aligned_opening
from parcelrisk.formats.tables.cells import is_text
from parcelrisk.formats.tables.cut_off import check_last_cell, refuse_zeros_at_end
from parcelrisk.formats.tables.delimited import columns_below, openings
from parcelrisk.formats.tables.notes import numbered_notes
from parcelrisk.formats.tables.records import (
    MOST_COLUMNS,
    Record,
    likelihood,
    likely_header,
    says_total,
)
from parcelrisk.formats.tables.units_row import report_units, rows_of_units, stated_units
from parcelrisk.formats.tables.workbooks.sheet import Sheet
from parcelrisk.formats.tables.workbooks.workbook import is_workbook, read_sheet
from parcelrisk.wording import header_key, listing, name_key, quote

_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")


@dataclass(frozen=True)
class Table:
    """The cells below a file's header.

    `rows` numbers each row as a spreadsheet does. Empty cells are null, and empty rows are left out.

    A workbook has "" for its `delimiter`, and may have columns of numbers. Aligned text has " ".

    `title` stands above the header. `units` has what a row under the header says of a column, such as "ft²".
    """

    cells: pa.Table
    rows: Ints
    delimiter: str
    title: str = ""
    sheet: str | None = None
    units: Mapping[str, str] = field(default_factory=dict)


class _Grid(NamedTuple):
    """A table as its file has it. `head` is the header and any rows of units, of the `opening` rows.

    `rows` and `positions` number the rows and the `columns` below those. Text may end in a cell, with neither
    a line end nor a closing quotation mark.
    """

    opening: list[Record]
    head: list[Record]
    columns: list[pa.ChunkedArray]
    rows: Ints
    positions: Sequence[int]
    delimiter: str = ""
    ends_in_cell: bool = False


def is_table(path: Path) -> bool:
    """Whether a file is a workbook, or has the suffix of a table, packed or not."""
    return path.is_file() and (inner_suffix(path) in _SUFFIXES or is_workbook(path))


def read_table(
    path: Path,
    known: Collection[str],
    findings: Findings,
    largest_mb: int,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Reads a whole table, without any title above its header or total below its rows.

    `known` are headers that the table is likely to have: they tell its header from a title.
    """
    require_file(path)
    keys = {header_key(name) for name in known}
    if is_workbook(path):
        sheet, found = read_sheet(path, sheet, keys, findings)
        grid = _of_sheet(found, keys, path.name)
    else:
        sheet = None
        refuse_zeros_at_end(path)
        grid = _of_text(read_utf8(path, findings, largest_mb, encoding), keys, path.name, findings)
    header, *under = grid.head
    title = " ".join(
        cell for record in grid.opening if record.row < header.row for cell in record.cells
    ).strip()
    # OpenQuake begins its files with a comment.
    if title and not title.startswith("#"):
        findings.assume(
            f"{path.name}: the header is row {header.row}; what stands above it is not read.",
            code="header_guessed",
        )
    names = numbered_notes([cell.strip() for cell in header.cells])
    cells, rows = _tidied(names, grid, path.name)
    units = {name: text for name, text in stated_units(names, under).items() if name}
    if under:
        report_units(under, units, path.name, findings)
    if _ends_with_total(cells):
        findings.warn(
            f"{path.name}: row {rows[-1]} is taken as a total of the rows above, and is not read.",
            code="total_row_skipped",
        )
        cells, rows = cells.slice(0, len(rows) - 1), rows[:-1]
    elif grid.ends_in_cell and len(rows) and rows[-1] == grid.rows[-1]:
        check_last_cell(cells, rows[-1], path.name, findings)
    return Table(cells, rows, grid.delimiter, title, sheet, units)


def refuse_repeated_columns(names: list[str], place: str) -> None:
    """Raises InputError if two columns have one name, apart from case and spacing."""
    if repeated := [key for key, count in Counter(map(name_key, names)).items() if count > 1]:
        raise InputError(
            f"{place}: more than one column is named {listing(map(quote, repeated))}. Rename or remove one.",
            code="column_repeated",
        )


def _of_sheet(sheet: Sheet, known: set[str], name: str) -> _Grid:
    opening = sheet.opening()
    head = _head(opening, likely_header(opening, known), name)
    return _Grid(opening, head, *sheet.below(head[-1].row, name), list(sheet.columns))


def _of_text(data: bytes, known: set[str], name: str, findings: Findings) -> _Grid:
    if re.match(rb"(?is)\s*<(!doctype html|html|table|\?xml|meta)\b", data[:200]):
        raise InputError(
            f"{name} is a web page or XML, whatever its name says. If a spreadsheet program shows a table in "
            "it, save that as .xlsx or CSV. If not, download it again.",
            code="file_unreadable",
        )
    delimiter, opening = max(openings(data), key=lambda opening: likelihood(opening[1], known))
    if aligned := aligned_opening(data, known, delimiter, opening):
        delimiter, opening = " ", aligned.records
        head = _head(opening, aligned.header, name)
        columns = aligned_columns(aligned, head[-1], data, name, findings)
    else:
        head = _head(opening, likely_header(opening, known), name)
        columns = columns_below(head[-1], len(head[0].cells), data, delimiter, name, findings)
    rows = head[-1].row + 1 + np.arange(len(columns[0]))
    ends_in_cell = not data.endswith((b"\n", b'"')) and bool(head[0].cells[-1].strip())
    return _Grid(opening, head, columns, rows, range(1, len(columns) + 1), delimiter, ends_in_cell)


def _head(records: Sequence[Record], header: Record | None, name: str) -> list[Record]:
    """The header, and any rows of units under it."""
    if not header:
        raise InputError(f"{name} is empty. It needs a header, and rows below that.", code="file_empty")
    if len(header.cells) > MOST_COLUMNS:
        raise InputError(
            f"{name} has over {MOST_COLUMNS:,} columns, the limit. Keep those that are needed.",
            code="limit_exceeded",
        )
    return [header, *rows_of_units(header, [record for record in records if record.row > header.row])]


def _tidied(names: list[str], grid: _Grid, name: str) -> tuple[pa.Table, Ints]:
    columns = [
        pc.if_else(pc.equal(pc.utf8_trim_whitespace(cells), ""), None, cells)
        if is_text(cells.type)
        else cells
        for cells in grid.columns
    ]
    used = reduce(pc.or_, map(pc.is_valid, columns))
    named = [
        (title or f"column_{position}", cells)
        for position, title, cells in zip(grid.positions, names, columns, strict=True)
        if title or cells.null_count < len(cells)
    ]
    refuse_repeated_columns([title for title, _ in named], name)
    return pa.table(dict(named)).filter(used), grid.rows[used.to_numpy(zero_copy_only=False)]


def _ends_with_total(cells: pa.Table) -> bool:
    """A building may be called Total, but would not lack what every other row has."""
    if len(cells) < 2:
        return False
    last = [column[-1].as_py() for column in cells.columns]
    label = next(cell for cell in last if cell is not None)
    gaps = sum(
        cell is None and column.null_count == 1 for cell, column in zip(last, cells.columns, strict=True)
    )
    return gaps >= 2 and says_total(str(label))
