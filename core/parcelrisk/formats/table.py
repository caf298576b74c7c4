"""Delimited text. Every cell stays the text that was typed."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from parcelrisk.arrays import Ints
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.text import MEGABYTE, read_utf8
from parcelrisk.wording import counted, header_key, listing, name_key, quote

_DELIMITERS = ",;\t|"
_OPENING_RECORDS = 40
_MOST_COLUMNS = 1500
_LONGEST_CELL = 64 * MEGABYTE


@dataclass(frozen=True)
class TextTable:
    """`rows` numbers each row as a spreadsheet does. Empty cells are null, and empty rows are left out."""

    cells: pa.Table
    rows: Ints
    delimiter: str


def read_table(
    path: Path, known: Collection[str], findings: Findings, largest_mb: int, encoding: str | None = None
) -> TextTable:
    """`known` are headers that the table is likely to have: they tell its header from a title."""
    data = read_utf8(path, findings, largest_mb, encoding)
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    delimiter, header, header_row, header_lines = _find_header(data, {header_key(name) for name in known})
    if not header:
        raise InputError(f"{path.name} is empty. It needs a header, and rows below that.")
    if len(header) > _MOST_COLUMNS:
        raise InputError(f"{path.name} has {len(header):,} columns, and the limit is {_MOST_COLUMNS:,}.")
    if header_row > 1:
        findings.assume(f"{path.name}: the header is row {header_row}; what stands above it is not read.")
    body = b"".join(data.split(b"\n", header_lines)[header_lines:]).rstrip(b"\n")
    columns = _parse_regular(body, delimiter, len(header)) or _parse_any(
        body, delimiter, len(header), header_row, path.name, findings
    )
    columns = [pc.if_else(pc.equal(pc.utf8_trim_whitespace(cells), ""), None, cells) for cells in columns]
    filled = reduce(pc.or_, map(pc.is_valid, columns))
    named = [
        (name.strip() or f"column_{position}", cells)
        for position, (name, cells) in enumerate(zip(header, columns, strict=True), 1)
        if name.strip() or cells.null_count < len(cells)
    ]
    refuse_repeated_columns([name for name, _ in named], path.name)
    rows = header_row + 1 + np.flatnonzero(filled.to_numpy(zero_copy_only=False))
    return TextTable(pa.table(dict(named)).filter(filled), rows, delimiter)


def refuse_repeated_columns(names: list[str], place: str) -> None:
    if repeated := [key for key, count in Counter(map(name_key, names)).items() if count > 1]:
        raise InputError(
            f"{place}: more than one column is named {listing(map(quote, repeated))}. Rename or remove one."
        )


def _find_header(data: bytes, known: set[str]) -> tuple[str, list[str], int, int]:
    """The delimiter, the header, its row number, and the number of lines up to its end."""
    opening = data[:MEGABYTE].decode(errors="ignore")
    stated = re.match(r'"?sep=(.)"?\n', opening, re.IGNORECASE)
    choices = []
    for delimiter in stated[1] if stated else _DELIMITERS:
        reader = csv.reader(io.StringIO(opening), delimiter=delimiter, skipinitialspace=True)
        records = [
            (record, row, reader.line_num)
            for row, record in enumerate(islice(reader, _OPENING_RECORDS), 1)
            if _width(record) and not (stated and row == 1)
        ]
        if not records:
            return delimiter, [], 0, 0
        recognised = [sum(header_key(cell[:200]) in known for cell in record) for record, _, _ in records]
        usual_width = max(Counter(_width(record) for record, _, _ in records).items(), key=lambda x: x[::-1])[
            0
        ]
        # A row as full as the data's is never passed over as a title, since it may be a building.
        first = next(
            position
            for position, (record, _, _) in enumerate(records)
            if _width(record) >= usual_width or recognised[position] >= max(*recognised, 2)
        )
        choices.append(((recognised[first], _width(records[first][0])), (delimiter, *records[first])))
    return max(choices, key=lambda choice: choice[0])[1]


def _width(record: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in record)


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
            if _width(record[width:]):
                raise InputError(
                    f"{name}: row {row} has {len(record)} cells, but the header has {width}. "
                    f"Put quotes around any cell that contains {quote(delimiter)}."
                )
            if len(record) < width and _width(record):
                short.append(row)
            records.append(record[:width] + [""] * (width - len(record)))
    except csv.Error:
        raise InputError(
            f"{name}: row {header_row + len(records) + 1} has a quotation mark that is not closed, or text "
            'after a closing one. Close it, and write a mark inside a cell twice ("").'
        ) from None
    if short:
        findings.warn(
            f"{name} has {counted(len(short), 'row')} with fewer cells than the header "
            f"(row {listing(short, most=5)}). The last cells were taken as empty: check that nothing is cut "
            "off."
        )
    columns = zip(*records, strict=True) if records else [()] * width
    return [pa.chunked_array([pa.array(column, pa.string())]) for column in columns]
