"""The rows of text whose columns are set apart by blanks and tabs."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.cut_off import cut_in_row
from parcelrisk.formats.tables.delimited import opening_text, report_comments, text_below
from parcelrisk.formats.tables.records import (
    OPENING_RECORDS,
    Record,
    filled,
    header_rank,
    is_comment,
    is_numeral,
    leading_comments,
    likely_header,
    recognised,
    usual_width,
)
from parcelrisk.formats.tables.units_row import is_unit
from parcelrisk.wording import counted, header_key

_QUOTED = r""""(?:[^"]|"")*"|'[^']*'"""
_BRACKETED = r"\([^()]*\)|\[[^\[\]]*\]"
# A cell ends at any blank or, in a table whose texts have single spaces, only at a wider gap.
_WORD = r"[^ \t]+"
_PHRASE = r"[^ \t]+(?: [^ \t]+)*"
_BETWEEN = "\x1f"
# Text that is copied from a web page is aligned with these.
_FIXED_SPACE = "\xa0"


class Aligned(NamedTuple):
    """The first rows of an aligned table. `cell` is the pattern of a cell that has no quotes."""

    records: list[Record]
    header: Record
    cell: str
    lacks_line_end: bool

    @property
    def rows(self) -> list[list[str]]:
        """The rows below the header, without comments, or a last one that may be cut off."""
        below = [record.cells for record in self.records if record.row > self.header.row]
        if below and self.lacks_line_end and len(below[-1]) != len(self.header.cells):
            below.pop()
        return [cells for cells in below if not is_comment(cells[0])]

    @property
    def misfits(self) -> int:
        """How many rows are not as wide as the header."""
        return sum(len(cells) != len(self.header.cells) for cells in self.rows)

    @property
    def columns_of_numbers(self) -> int:
        """How many columns are mostly numbers."""
        fitting = [cells for cells in self.rows if len(cells) == len(self.header.cells)]
        return sum(sum(map(is_numeral, cells)) >= len(cells) / 2 for cells in zip(*fitting, strict=True))


def aligned_opening(data: bytes, known: set[str], delimiter: str, rival: Sequence[Record]) -> Aligned | None:
    """The first rows, if blanks set their columns apart better than the `delimiter` that gives `rival`."""
    header = likely_header(rival, known)
    if not header:
        return None
    below = [len(record.cells) for record in rival if record.row > header.row and filled(record.cells)]
    is_split = filled(header.cells) > 1 and below.count(1) <= len(below) / 2
    is_named = is_split and recognised(header, known) >= 2
    if is_named and delimiter != "\t":
        return None
    lines = opening_text(data).replace(_FIXED_SPACE, " ").split("\n")
    lines = lines[: leading_comments(lines) + OPENING_RECORDS]
    readings = [_reading(lines, cell, known) for cell in (_PHRASE, _WORD)]
    tables = [reading for reading in readings if reading and _is_table(reading, lines, known)]
    if not tables:
        return None
    table = min(tables, key=lambda table: (table.misfits, _joins_columns(table, known)))
    if filled(header.cells) < 2 or (not is_split and is_comment(header.cells[0])):
        return table
    if delimiter == "\t" and header.row == table.header.row:
        return table if _tabs_only_align(table, header, rival, known) else None
    spaced = [any(cell.endswith(delimiter) for cell in cells) for cells in [table.header.cells, *table.rows]]
    if is_named or sum(spaced) >= len(spaced) / 2:
        return None
    # Decimal commas, or commas in names, do not make it a delimited table.
    has_numbers = header.row != table.header.row and table.columns_of_numbers >= 2
    return table if has_numbers or recognised(table.header, known) >= 2 else None


def aligned_columns(
    table: Aligned, last: Record, data: bytes, name: str, findings: Findings
) -> list[pa.ChunkedArray]:
    """All cells below the row `last`, as columns of strings with an item for each line."""
    width = len(table.header.cells)
    text = text_below(last, data).replace(_FIXED_SPACE.encode(), b" ")
    body = pa.array([text], pa.large_binary()).cast(pa.large_string())
    lines = pc.ascii_trim_whitespace(pc.split_pattern(body, "\n").flatten())
    rows = _split(lines, table.cell)
    counts = pc.list_value_length(rows).to_numpy()
    is_blank = pc.equal(lines, "").to_numpy(zero_copy_only=False)
    is_note = pc.match_substring_regex(lines, r"^(#+([ \t]|$)|[-=_ \t]+$)").to_numpy(zero_copy_only=False)
    is_note |= pc.match_substring_regex(lines, r"^#\D").to_numpy(zero_copy_only=False) & (counts != width)
    is_row = ~is_blank & ~is_note
    if is_row[-1] and not data.endswith(b"\n"):
        cells = rows[-1].as_py()
        opened = [position for position, cell in enumerate(cells) if re.fullmatch('"[^"]*', cell)]
        if opened or len(cells) < width:
            raise cut_in_row(last.row + len(lines), opened[0] + 1 if opened else len(cells), width, name)
    if len(wrong := np.flatnonzero(is_row & (counts != width))):
        row, count = last.row + 1 + wrong[0], counts[wrong[0]]
        raise InputError(
            f"{name}: row {row} has {counted(count, 'cell')}, but the header has {width}. Where blanks set "
            "columns apart, put quotes around a text that has spaces, and write NA for an empty cell.",
            code="row_invalid",
        )
    report_comments((last.row + 1 + np.flatnonzero(is_note)).tolist(), name, findings)
    cells, starts = rows.flatten(), rows.offsets.to_numpy()[:-1]
    return [
        pa.chunked_array([_unquoted(cells.take(pa.array(starts + position, mask=~is_row))).cast(pa.string())])
        for position in range(width)
    ]


def _split(lines: pa.Array, cell: str) -> pa.Array:
    """The cells of lines that are trimmed. A cell keeps its quotes."""
    if cell == _WORD and not pc.any(pc.match_substring_regex(lines, r"[\"'(\[]")).as_py():
        return pc.ascii_split_whitespace(lines)
    marked = pc.replace_substring_regex(
        lines, rf"({_QUOTED}|{_BRACKETED}|{cell})(?:[ \t]+|$)", rf"\1{_BETWEEN}"
    )
    return pc.split_pattern(pc.ascii_rtrim(marked, _BETWEEN), _BETWEEN)


def _unquoted(cells: pa.Array) -> pa.Array:
    if not pc.any(pc.or_(pc.starts_with(cells, '"'), pc.starts_with(cells, "'"))).as_py():
        return cells
    inside = pc.replace_substring(pc.utf8_slice_codeunits(cells, 1, -1), '""', '"')
    return pc.if_else(pc.match_substring_regex(cells, f"^(?:{_QUOTED})$"), inside, cells)


def _reading(lines: Sequence[str], cell: str, known: set[str]) -> Aligned | None:
    # A comment may list the names with commas, whatever stands between the numbers.
    lines = [re.sub(r"[,;](?!\d)", " ", line) if is_comment(line) else line for line in lines]
    rows = _split(pc.ascii_trim_whitespace(pa.array(lines, pa.string())), cell)
    records = [
        Record(_unquoted(cells.values).to_pylist(), row, row)
        for row, cells in enumerate(rows, 1)
        if lines[row - 1].strip() and cells.values[0].as_py()
    ]
    if not records:
        return None
    width = usual_width([record for record in records if not is_comment(record.cells[0])][1:] or records[-1:])

    def rank(record: Record) -> tuple[bool, int, bool, int]:
        fitted = _fitted(record.cells, width)
        # The mark of a comment stays on the first name, where it counts against the row.
        marked = ["#" * is_comment(record.cells[0]) + fitted[0], *fitted[1:]]
        return header_rank(record._replace(cells=marked), len(fitted) == width, known)

    # A row of numbers is data, and no row below it may be the header.
    end = next((at for at, record in enumerate(records) if _is_data(record, width, known)), len(records))
    header = max(records[:end] or records[:1], key=rank)
    header = header._replace(cells=_fitted(header.cells, width))
    # R numbers the rows, in a column that has no name.
    if len(header.cells) == width - 1 and re.match(r'".*\n"1" ', "\n".join(lines[header.row - 1 :][:2])):
        header = header._replace(cells=["", *header.cells])
    records = [
        _under_header(record, lines[record.row - 1], lines[header.row - 1], header.cells)
        if header.row < record.row <= header.row + 3
        else record
        for record in records
    ]
    return Aligned(records, header, cell, bool(lines[-1]))


def _is_data(record: Record, width: int, known: set[str]) -> bool:
    is_numeric = sum(map(is_numeral, record.cells)) >= width / 2 and recognised(record, known) < 2
    return is_numeric and len(record.cells) == width and not is_comment(record.cells[0])


def _fitted(names: list[str], width: int) -> list[str]:
    """A header without the mark of a comment, and with "PGA (g)" as one name, if it has too many."""
    if len(names) > 1 and not names[0].strip("#%") and len(names) != width:
        names = names[1:]
    elif is_comment(names[0]) and names[0].strip("# "):
        names = [names[0].lstrip("# "), *names[1:]]
    if len(names) <= width:
        return names
    joined = names[:1]
    for name in names[1:]:
        if name.startswith(("(", "[")):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return joined


def _under_header(record: Record, line: str, header_line: str, names: list[str]) -> Record:
    """A row of units may skip columns. Each unit then belongs to the name that it stands under."""
    units = record.cells[1:] if record.cells[0] == "#" else record.cells
    if not any(map(is_unit, units)) or any(map(is_numeral, units)):
        return record
    if len(units) >= len(names):
        return record._replace(cells=units)
    above, own = _centres(header_line, names), _centres(line, units)
    positions = np.abs(np.subtract.outer(own, above)).argmin(axis=1).tolist()
    if len(set(positions)) < len(units) or not all(is_unit(unit) or not header_key(unit) for unit in units):
        return record
    by_position = dict(zip(positions, units, strict=True))
    return record._replace(cells=[by_position.get(position, "") for position in range(len(names))])


def _centres(line: str, cells: Sequence[str]) -> list[float]:
    line, end, centres = line.expandtabs(), 0, []
    for cell in cells:
        start = max(line.find(cell, end), end)
        end = start + len(cell)
        centres.append((start + end) / 2)
    return centres


def _is_table(table: Aligned, lines: Sequence[str], known: set[str]) -> bool:
    """Whether it is more than one column of text that has spaces in it."""
    line = lines[table.header.row - 1].strip()
    if len(table.header.cells) < 2 or header_key(line[:200]) in known:
        return False
    has_gaps = bool(re.search(r"\t|  ", line))
    if (count := recognised(table.header, known)) >= 2:
        return has_gaps or count > 2 or table.misfits <= len(table.rows) / 2
    if any(map(is_numeral, table.header.cells)) or table.misfits > len(table.rows) / 4:
        return False
    return has_gaps or table.columns_of_numbers >= 2


def _joins_columns(table: Aligned, known: set[str]) -> bool:
    """Whether a cell such as "lon lat" or "11.5 41.5" shows that single spaces set columns apart too."""
    unknown = [name for name in table.header.cells if header_key(name[:200]) not in known]
    cells = [cell.split() for cells in table.rows for cell in cells if " " in cell]
    return any(header_key(word[:200]) in known for name in unknown for word in name.split()) or any(
        all(map(is_numeral, words)) for words in cells
    )


def _tabs_only_align(table: Aligned, header: Record, records: Sequence[Record], known: set[str]) -> bool:
    """Whether tabs are mere white space, and not one for each cell."""
    rows = [record.cells for record in records if record.row > header.row and filled(record.cells)]
    has_phrases = any(re.search(r"[^\W\d] \S|\S [^\W\d]", cell) for cells in rows for cell in cells)
    if table.misfits > len(rows) / 4 or (has_phrases and table.cell == _WORD):
        return False
    names = "\t".join(header.cells).strip().split("\t")
    return (
        any(len(cells) != len(header.cells) for cells in rows)
        or (filled(names) < len(names) and not table.misfits)
        or recognised(table.header, known) >= recognised(header, known) + 2
    )
