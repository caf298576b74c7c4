"""The rows of delimited text. Every cell stays the text that was typed."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import pyarrow as pa
import pyarrow.csv

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import MEGABYTE
from parcelrisk.wording import counted, listing, quote

OPENING_RECORDS = 40
_DELIMITERS = ",;\t|"
_LONGEST_CELL = 64 * MEGABYTE


class Record(NamedTuple):
    """The cells of one row.

    `row` is numbered as a spreadsheet does. `last_line` differs where a cell has line breaks.
    """

    cells: list[str]
    row: int
    last_line: int = 0


def filled(cells: list[str]) -> int:
    """How many cells are not blank."""
    return sum(bool(cell.strip()) for cell in cells)


def openings(data: bytes) -> Iterator[tuple[str, list[Record]]]:
    """The first rows, as each likely delimiter would give them."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    opening = data[:MEGABYTE].decode(errors="ignore")
    stated = re.match(r'"?sep=([^\w"\n ])"?\n', opening, re.IGNORECASE | re.ASCII)
    delimiters = stated[1] if stated and stated[1].isascii() else _DELIMITERS
    for delimiter in delimiters:
        reader = csv.reader(io.StringIO(opening), delimiter=delimiter, skipinitialspace=True)
        records = [
            Record(cells, row, reader.line_num)
            for row, cells in enumerate(islice(reader, OPENING_RECORDS), 1)
        ]
        # The line that states the delimiter is no row of the table.
        yield delimiter, records[1:] if stated else records


def columns_below(
    header: Record, data: bytes, delimiter: str, name: str, findings: Findings
) -> list[pa.ChunkedArray]:
    """All cells below the header, as columns of strings. `name` is the file's, for messages."""
    body = b"".join(data.split(b"\n", header.last_line)[header.last_line :]).rstrip(b"\n")
    width = len(header.cells)
    columns = _parse_regular(body, delimiter, width)
    if columns:
        return columns
    return _parse_any(body, delimiter, width, header.row, name, findings)


def _parse_regular(body: bytes, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The fast way, for one full row on each line. Anything else gives None."""
    if f'{delimiter} "'.encode() in body or body.count(b'"') % 2:
        return None
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    return list(table.columns) if len(table) == body.count(b"\n") + 1 else None


def _parse_any(
    body: bytes, delimiter: str, width: int, header_row: int, name: str, findings: Findings
) -> list[pa.ChunkedArray]:
    records: list[list[str]] = []
    short: list[int] = []
    reader = csv.reader(io.StringIO(body.decode()), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row, record in enumerate(reader, header_row + 1):
            if filled(record[width:]):
                raise InputError(
                    f"{name}: row {row} has {len(record)} cells, but the header has {width}. "
                    f"Put quotes around any cell that contains {quote(delimiter)}.",
                    code="row_invalid",
                )
            if len(record) < width and filled(record):
                short.append(row)
            records.append(record[:width] + [""] * (width - len(record)))
    except csv.Error:
        raise InputError(
            f"{name}: row {header_row + len(records) + 1} has a quotation mark that is not closed, or text "
            'after a closing one. Close it, and write a mark inside a cell twice ("").',
            code="row_invalid",
        ) from None
    if short:
        findings.warn(
            f"{name} has {counted(len(short), 'row')} with fewer cells than the header "
            f"(row {listing(short, most=5)}). The last cells were taken as empty: check that nothing is cut "
            "off.",
            code="rows_short",
        )
    columns = zip(*records, strict=True) if records else [()] * width
    return [pa.chunked_array([pa.array(column, pa.string())]) for column in columns]
