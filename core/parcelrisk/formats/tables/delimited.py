"""The rows of delimited text. Every cell stays the text that was typed."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import pyarrow as pa
import pyarrow.csv

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import MEGABYTE
from parcelrisk.formats.tables.cut_off import cut_in_row
from parcelrisk.formats.tables.records import OPENING_RECORDS, Record, filled, leading_comments, says_total
from parcelrisk.wording import counted, listing, quote

_DELIMITERS = ",;\t|"
_COMMENT = re.compile(r"#+(\s+[^\d\s]|\s*$)")
_LONGEST_CELL = 64 * MEGABYTE


def opening_text(data: bytes) -> str:
    """Enough of a file to find its header in."""
    return data[:MEGABYTE].decode(errors="ignore")


def openings(data: bytes) -> Iterator[tuple[str, list[Record]]]:
    """The first rows, as each likely delimiter would give them."""
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    opening = opening_text(data)
    stated = re.match(r'"?sep=([^\w"\n ])"?\n', opening, re.IGNORECASE | re.ASCII)
    delimiters = stated[1] if stated and stated[1].isascii() else _DELIMITERS
    lines = io.StringIO(opening).readlines()
    # The line that states the delimiter is no row of the table.
    first = 1 if stated else 0
    start = first + leading_comments(lines[first:])
    for delimiter in delimiters:
        read = partial(csv.reader, delimiter=delimiter, skipinitialspace=True)
        # Each comment is read alone, so that a quotation mark in one swallows no rows.
        records = [
            Record(next(read([line.rstrip("\n")])), row, row)
            for row, line in enumerate(lines[first:start], first + 1)
        ]
        reader = read(lines[start:])
        records += [
            Record(cells, row, start + reader.line_num)
            for row, cells in enumerate(islice(reader, OPENING_RECORDS), start + 1)
        ]
        yield delimiter, records


def text_below(last: Record, data: bytes) -> bytes:
    """The lines that follow a row, without the last one's end."""
    return b"".join(data.split(b"\n", last.last_line)[last.last_line :]).rstrip(b"\n")


def columns_below(
    last: Record, width: int, data: bytes, delimiter: str, name: str, findings: Findings
) -> list[pa.ChunkedArray]:
    """All cells below the row `last`, as columns of strings. `name` is the file's, for messages."""
    body = text_below(last, data)
    columns = _parse_regular(body, delimiter, width)
    if columns:
        return columns
    return _parse_any(body, data.endswith(b"\n"), delimiter, width, last.row, name, findings)


def report_comments(rows: Sequence[int], name: str, findings: Findings) -> None:
    """Tells of the comments among a table's rows, if there are any."""
    if rows:
        findings.assume(
            f"{name}: row {listing(rows, most=5)} is taken as a comment, and is not read.",
            code="comment_skipped",
        )


def _parse_regular(body: bytes, delimiter: str, width: int) -> list[pa.ChunkedArray] | None:
    """The fast way, for one full row on each line. Anything else gives None."""
    if (
        f'{delimiter} "'.encode() in body
        or body.count(b'"') % 2
        or body.count(b'"', body.rfind(b"\n") + 1) % 2
    ):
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
    body: bytes,
    has_line_end: bool,
    delimiter: str,
    width: int,
    header_row: int,
    name: str,
    findings: Findings,
) -> list[pa.ChunkedArray]:
    records: list[list[str]] = []
    short: list[int] = []
    comments: list[int] = []
    record: list[str] = []
    widest = 0
    reader = csv.reader(io.StringIO(body.decode()), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for row, own in enumerate(reader, header_row + 1):
            widest, record = max(widest, len(record)), own
            if record and len(record) != width and _COMMENT.match(record[0]):
                comments.append(row)
                record.clear()
            if filled(record[width:]):
                raise InputError(
                    f"{name}: row {row} has {len(record)} cells, but the header has {width}. "
                    f"Put quotes around any cell that contains {quote(delimiter)}.",
                    code="row_invalid",
                )
            if len(record) < width and filled(record):
                short.append(row)
            records.append(record[:width] + [""] * (width - len(record)))
    except csv.Error as error:
        is_cut = "end of data" in str(error)
        raise InputError(
            f"{name}: row {header_row + len(records) + 1} has a quotation mark that is not closed"
            + (
                ", so the file may be cut off. If it is whole, close"
                if is_cut
                else ", or text after a closing one. Close"
            )
            + ' it, and write a mark inside a cell twice ("").',
            code="row_invalid",
        ) from None
    # Where no row is any longer, it is the header that has a cell too many.
    is_short = len(record) < min(width, widest or width) and (len(record) > 1 or filled(record))
    if is_short and not has_line_end and not says_total(record[0]):
        raise cut_in_row(header_row + len(records), len(record), width, name)
    report_comments(comments, name, findings)
    if short:
        findings.warn(
            f"{name} has {counted(len(short), 'row')} with fewer cells than the header "
            f"(row {listing(short, most=5)}). The last cells were taken as empty: check that nothing is cut "
            "off.",
            code="rows_short",
        )
    columns = zip(*records, strict=True) if records else [()] * width
    return [pa.chunked_array([pa.array(column, pa.string())]) for column in columns]
