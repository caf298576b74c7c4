"""The one reader of tables: delimited or aligned text, packed or not, and workbooks."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import zip_longest
from pathlib import Path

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
from parcelrisk.formats.tables.delimited import columns_below, openings
from parcelrisk.formats.tables.notes import numbered_notes
from parcelrisk.formats.tables.records import MOST_COLUMNS, OPENING_RECORDS, Record, likelihood, likely_header
from parcelrisk.formats.tables.units_row import report_units, rows_of_units, stated_units
from parcelrisk.formats.tables.xlsx import Workbook, as_column, cell_text, is_workbook, open_workbook
from parcelrisk.wording import header_key, listing, name_key, quote

_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat", ".prn", ".xlsx", ".xlsm", ".xls", ".ods")
_TOTAL = re.compile(r"(grand)?total(s|e|general)?|sum(me|a)?|gesamt|toplam|итого|合計|合计")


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
        delimiter = ""
        with open_workbook(path) as book:
            sheet = _chosen_sheet(book, sheet, keys, path.name, findings)
            book.require_results(sheet)
            records = _opening(book, sheet)
            head = _head(records, likely_header(records, keys), path.name)
            body = book.rows(sheet)[head[-1].row :]
        columns = [as_column(cells[1:]) for cells in zip_longest(head[0].cells, *body)]
    else:
        sheet = None
        data = read_utf8(path, findings, largest_mb, encoding)
        delimiter, records = max(openings(data), key=lambda opening: likelihood(opening[1], keys))
        if aligned := aligned_opening(data, keys, delimiter, records):
            delimiter, records = " ", aligned.records
            head = _head(records, aligned.header, path.name)
            columns = aligned_columns(aligned, head[-1], data, path.name, findings)
        else:
            head = _head(records, likely_header(records, keys), path.name)
            columns = columns_below(head[-1], len(head[0].cells), data, delimiter, path.name, findings)
    header = head[0]
    title = " ".join(cell for record in records if record.row < header.row for cell in record.cells).strip()
    # OpenQuake begins its files with a comment.
    if title and not title.startswith("#"):
        findings.assume(
            f"{path.name}: the header is row {header.row}; what stands above it is not read.",
            code="header_guessed",
        )
    names = numbered_notes([cell.strip() for cell in header.cells])
    cells, rows = _tidied(names, head[-1].row, columns, path.name)
    units = {name: text for name, text in stated_units(names, head[1:]).items() if name}
    if head[1:]:
        report_units(head[1:], units, path.name, findings)
    if _ends_with_total(cells):
        findings.warn(
            f"{path.name}: row {rows[-1]} is taken as a total of the rows above, and is not read.",
            code="total_row_skipped",
        )
        cells, rows = cells.slice(0, len(rows) - 1), rows[:-1]
    return Table(cells, rows, delimiter, title, sheet, units)


def refuse_repeated_columns(names: list[str], place: str) -> None:
    """Raises InputError if two columns have one name, apart from case and spacing."""
    if repeated := [key for key, count in Counter(map(name_key, names)).items() if count > 1]:
        raise InputError(
            f"{place}: more than one column is named {listing(map(quote, repeated))}. Rename or remove one.",
            code="column_repeated",
        )


def _head(records: Sequence[Record], header: Record | None, name: str) -> list[Record]:
    """The header, and any rows of units under it."""
    if not header:
        raise InputError(f"{name} is empty. It needs a header, and rows below that.", code="file_empty")
    if len(header.cells) > MOST_COLUMNS:
        raise InputError(
            f"{name} has {len(header.cells):,} columns, and the limit is {MOST_COLUMNS:,}.",
            code="limit_exceeded",
        )
    return [header, *rows_of_units(header, [record for record in records if record.row > header.row])]


def _opening(book: Workbook, sheet: str) -> list[Record]:
    rows = book.rows(sheet, OPENING_RECORDS)
    return [Record(list(map(cell_text, cells)), row) for row, cells in enumerate(rows, 1)]


def _chosen_sheet(book: Workbook, stated: str | None, known: set[str], name: str, findings: Findings) -> str:
    """Notes may stand beside the data, but of two sheets that could be the data neither is guessed."""
    if stated:
        candidates = [sheet for sheet in book.names if name_key(sheet) == name_key(stated)]
    else:
        scores = {sheet: likelihood(_opening(book, sheet), known) for sheet in book.shown}
        used = [sheet for sheet in scores if scores[sheet][1]] or book.names[:1]
        candidates = [sheet for sheet in used if len(used) == 1 or scores[sheet][0] >= 2]
        if len(candidates) == 1 and len(used) > 1:
            findings.assume(
                f"{name}: sheet {quote(candidates[0])} is read, and no other ({name}#SHEET).",
                code="sheet_guessed",
            )
    if len(candidates) != 1:
        raise InputError(
            f"{name} has the sheets {listing(map(quote, book.names))}. "
            f"Name one, as in {name}#{next(iter(candidates or book.names), 'SHEET')}.",
            code="layer_ambiguous",
        )
    return candidates[0]


def _tidied(
    names: list[str], above: int, columns: Sequence[pa.ChunkedArray], name: str
) -> tuple[pa.Table, Ints]:
    columns = [
        pc.if_else(pc.equal(pc.utf8_trim_whitespace(cells), ""), None, cells)
        if is_text(cells.type)
        else cells
        for cells in columns
    ]
    used = reduce(pc.or_, map(pc.is_valid, columns))
    titles = names + [""] * (len(columns) - len(names))
    named = [
        (title or f"column_{position}", cells)
        for position, (title, cells) in enumerate(zip(titles, columns, strict=True), 1)
        if title or cells.null_count < len(cells)
    ]
    refuse_repeated_columns([title for title, _ in named], name)
    rows = above + 1 + np.flatnonzero(used.to_numpy(zero_copy_only=False))
    return pa.table(dict(named)).filter(used), rows


def _ends_with_total(cells: pa.Table) -> bool:
    """A building may be called Total, but would not lack what every other row has."""
    if len(cells) < 2:
        return False
    last = [column[-1].as_py() for column in cells.columns]
    label = next(cell for cell in last if cell is not None)
    gaps = sum(
        cell is None and column.null_count == 1 for cell, column in zip(last, cells.columns, strict=True)
    )
    return gaps >= 2 and bool(_TOTAL.fullmatch(header_key(str(label)[:50])))
