"""The one reader of tables: delimited text, packed or not, and Excel workbooks."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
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
from parcelrisk.formats.tables.cells import is_text
from parcelrisk.formats.tables.delimited import OPENING_RECORDS, Record, columns_below, filled, openings
from parcelrisk.formats.tables.xlsx import Workbook, as_column, cell_text, is_workbook, open_workbook
from parcelrisk.wording import header_key, listing, name_key, quote

_SUFFIXES = (".csv", ".tsv", ".txt", ".psv", ".dat", ".xlsx", ".xlsm", ".xls", ".ods")
_MOST_COLUMNS = 1500
_TOTAL = re.compile(r"(grand)?total(s|e|general)?|sum(me|a)?|gesamt|toplam|итого|合計|合计")


@dataclass(frozen=True)
class Table:
    """The cells below a file's header.

    `rows` numbers each row as a spreadsheet does. Empty cells are null, and empty rows are left out.

    A workbook has "" for its `delimiter`, and may have columns of numbers. `title` stands above the header.
    """

    cells: pa.Table
    rows: Ints
    delimiter: str
    title: str = ""
    sheet: str | None = None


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
            header = _header(records, keys, path.name)
            body = book.rows(sheet)[header.row :]
        columns = [as_column(cells[1:]) for cells in zip_longest(header.cells, *body)]
    else:
        sheet = None
        data = read_utf8(path, findings, largest_mb, encoding)
        delimiter, records = max(openings(data), key=lambda opening: _likelihood(opening[1], keys))
        header = _header(records, keys, path.name)
        columns = columns_below(header, data, delimiter, path.name, findings)
    title = " ".join(cell for record in records if record.row < header.row for cell in record.cells).strip()
    # OpenQuake begins its files with a comment.
    if title and not title.startswith("#"):
        findings.assume(
            f"{path.name}: the header is row {header.row}; what stands above it is not read.",
            code="header_guessed",
        )
    cells, rows = _tidied(header, columns, path.name)
    if _ends_with_total(cells):
        findings.warn(
            f"{path.name}: row {rows[-1]} is taken as a total of the rows above, and is not read.",
            code="total_row_skipped",
        )
        cells, rows = cells.slice(0, len(rows) - 1), rows[:-1]
    return Table(cells, rows, delimiter, title, sheet)


def refuse_repeated_columns(names: list[str], place: str) -> None:
    """Raises InputError if two columns have one name, apart from case and spacing."""
    if repeated := [key for key, count in Counter(map(name_key, names)).items() if count > 1]:
        raise InputError(
            f"{place}: more than one column is named {listing(map(quote, repeated))}. Rename or remove one.",
            code="column_repeated",
        )


def _recognised(record: Record, known: set[str]) -> int:
    return sum(header_key(cell[:200]) in known for cell in record.cells[: 2 * _MOST_COLUMNS])


def _likely_header(records: Sequence[Record], known: set[str]) -> Record | None:
    records = [record for record in records if filled(record.cells)]
    if not records:
        return None
    recognised = [_recognised(record, known) for record in records]
    widths = Counter(filled(record.cells) for record in records)
    usual_width = max(widths, key=lambda width: (widths[width], width))
    # A row as full as the data's is never passed over as a title, since it may be a building.
    return next(
        record
        for record, count in zip(records, recognised, strict=True)
        if filled(record.cells) >= usual_width or count >= max(*recognised, 2)
    )


def _likelihood(records: Sequence[Record], known: set[str]) -> tuple[int, int]:
    """How much rows look like the table: the known headers, then all cells, in their likely header."""
    header = _likely_header(records, known)
    return (_recognised(header, known), filled(header.cells)) if header else (0, 0)


def _header(records: Sequence[Record], known: set[str], name: str) -> Record:
    if not (header := _likely_header(records, known)):
        raise InputError(f"{name} is empty. It needs a header, and rows below that.", code="file_empty")
    if len(header.cells) > _MOST_COLUMNS:
        raise InputError(
            f"{name} has {len(header.cells):,} columns, and the limit is {_MOST_COLUMNS:,}.",
            code="limit_exceeded",
        )
    return header


def _opening(book: Workbook, sheet: str) -> list[Record]:
    rows = book.rows(sheet, OPENING_RECORDS)
    return [Record(list(map(cell_text, cells)), row) for row, cells in enumerate(rows, 1)]


def _chosen_sheet(book: Workbook, stated: str | None, known: set[str], name: str, findings: Findings) -> str:
    """Notes may stand beside the data, but of two sheets that could be the data neither is guessed."""
    if stated:
        candidates = [sheet for sheet in book.names if name_key(sheet) == name_key(stated)]
    else:
        scores = {sheet: _likelihood(_opening(book, sheet), known) for sheet in book.shown}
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


def _tidied(header: Record, columns: Sequence[pa.ChunkedArray], name: str) -> tuple[pa.Table, Ints]:
    columns = [
        pc.if_else(pc.equal(pc.utf8_trim_whitespace(cells), ""), None, cells)
        if is_text(cells.type)
        else cells
        for cells in columns
    ]
    used = reduce(pc.or_, map(pc.is_valid, columns))
    titles = header.cells + [""] * (len(columns) - len(header.cells))
    named = [
        (title.strip() or f"column_{position}", cells)
        for position, (title, cells) in enumerate(zip(titles, columns, strict=True), 1)
        if title.strip() or cells.null_count < len(cells)
    ]
    refuse_repeated_columns([title for title, _ in named], name)
    rows = header.row + 1 + np.flatnonzero(used.to_numpy(zero_copy_only=False))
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
