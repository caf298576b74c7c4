"""The first rows of a table, and which of them is its header."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from parcelrisk.wording import header_key

OPENING_RECORDS = 40
MOST_COLUMNS = 1500
_MOST_COMMENTS = 2000
# "#12" is more likely a building's id.
_COMMENT = re.compile(r'\s*"?#(?!\d)')
_NUMBER = re.compile(r"[-+−]?[$€£¥]? ?[.,]?\d+([.,]\d+|['\s]\d{3}(?!\d))*\.?([eE][-+]?\d+)? ?[%€°]?")
_TOTAL = re.compile(r"(grand)?total(s|e|general)?|sum(me|a)?|gesamt|toplam|итого|合計|合计")


class Record(NamedTuple):
    """The cells of one row.

    `row` is numbered as a spreadsheet does. `last_line` differs where a cell has line breaks.
    """

    cells: list[str]
    row: int
    last_line: int = 0


def filled(cells: Sequence[str]) -> int:
    """How many cells are not blank."""
    return sum(bool(cell.strip()) for cell in cells)


def is_comment(text: str) -> bool:
    """Whether a line, or its first cell, begins as a comment does."""
    return bool(_COMMENT.match(text))


def is_numeral(cell: str) -> bool:
    """Whether a cell looks like a number, with either decimal mark."""
    return len(cell) < 50 and bool(_NUMBER.fullmatch(cell.strip()))


def says_total(cell: str) -> bool:
    """Whether a cell is the label of a row of totals."""
    return bool(_TOTAL.fullmatch(header_key(cell[:50])))


def leading_comments(lines: Sequence[str]) -> int:
    """How many of the first lines are comments, or blank."""

    def is_one(line: str) -> bool:
        # A header such as #,"Year built" may have a line break in a name.
        goes_on = line.count('"') % 2 and re.match(r'"|#[,;\t|]', line)
        return not line.strip() or (is_comment(line) and not goes_on)

    return len(list(takewhile(is_one, lines[:_MOST_COMMENTS])))


def recognised(record: Record, known: set[str]) -> int:
    """How many cells are `known` headers, which are given by their `header_key`."""
    return sum(header_key(cell[:200]) in known for cell in record.cells[: 2 * MOST_COLUMNS])


def usual_width(records: Sequence[Record]) -> int:
    """The number of filled cells that most rows have."""
    widths = Counter(filled(record.cells) for record in records)
    return max(widths, key=lambda width: (widths[width], width))


def header_rank(record: Record, fits: bool, known: set[str]) -> tuple[bool, int, bool, int]:
    """Orders rows by how likely each is the header. One that `fits` is as wide as the data.

    Of equals, a plain row goes before a comment, and the last comment before the others.
    """
    count = min(recognised(record, known), 2)
    is_plain = not is_comment(record.cells[0])
    has_names = count == 2 or not any(map(is_numeral, record.cells))
    return fits and has_names, count, is_plain, -record.row if is_plain else record.row


def likely_header(records: Sequence[Record], known: set[str]) -> Record | None:
    """The first row that is neither a title nor a comment, or a comment that names the columns."""
    records = [record for record in records if filled(record.cells)]
    if not records:
        return None
    comments = list(takewhile(lambda record: is_comment(record.cells[0]), records))
    rest = records[len(comments) :]
    if not rest:
        return _below_title(records, known)
    plain = _below_title(rest, known)
    if not comments:
        return plain

    def rank(record: Record) -> tuple[bool, int, bool, int]:
        return header_rank(record, filled(record.cells) >= filled(plain.cells), known)

    return max([plain, *comments], key=rank)


def likelihood(records: Sequence[Record], known: set[str]) -> tuple[int, int]:
    """How much rows look like the table: the known headers, then all cells, in their likely header."""
    header = likely_header(records, known)
    return (recognised(header, known), filled(header.cells)) if header else (0, 0)


def _below_title(records: Sequence[Record], known: set[str]) -> Record:
    counts = [recognised(record, known) for record in records]
    width, enough = usual_width(records), max(*counts, 2)
    # A row as full as the data's is never passed over as a title, since it may be a building.
    return next(
        record
        for record, count in zip(records, counts, strict=True)
        if filled(record.cells) >= width or count >= enough
    )
