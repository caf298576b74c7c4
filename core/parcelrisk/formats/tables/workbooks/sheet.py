"""The filled cells of a sheet, in any kind of workbook. Empty cells cost nothing, however many they are."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Ints
from parcelrisk.errors import InputError
from parcelrisk.formats.tables.records import MOST_COLUMNS, OPENING_RECORDS, Record
from parcelrisk.wording import quote

LARGEST_PART_MB = 1000
MOST_CELLS = 50_000_000
# So many empty rows or columns set a lone cell apart from the table.
_FAR_ROWS = 1000
_FAR_COLUMNS = 100
_MARKED_NUMBER = re.compile(r"\d[.,]\d")

Cell = str | int | float


class Column(NamedTuple):
    """The filled cells of a column, and their rows, which rise and count from 1."""

    rows: Ints
    cells: list[Cell]


@dataclass(frozen=True)
class Sheet:
    """The columns that hold something, by their numbers, which rise and count from 1."""

    columns: Mapping[int, Column]
    is_calculated: bool = True

    def rows(self) -> tuple[Ints, Ints]:
        """The rows that hold something, and the number of filled cells in each."""
        every = [np.zeros(0, np.int64), *(column.rows for column in self.columns.values())]
        return np.unique(np.concatenate(every), return_counts=True)

    def opening(self) -> list[Record]:
        """The first rows that hold something, as text."""
        rows = self.rows()[0][:OPENING_RECORDS].tolist()
        texts = [
            dict(zip(column.rows[: len(rows)].tolist(), map(str, column.cells), strict=False))
            for column in list(self.columns.values())[: 2 * MOST_COLUMNS]
        ]
        return [Record([cells.get(row, "") for cells in texts], row) for row in rows]

    def below(self, row: int, name: str) -> tuple[list[pa.ChunkedArray], Ints]:
        """The columns below a row, and the numbers of their rows. `name` is the file's, for messages."""
        rows = self.rows()[0]
        rows = rows[rows > row]
        require_few_cells(len(rows) * len(self.columns), name)
        columns = []
        for column in self.columns.values():
            start = int(np.searchsorted(column.rows, row, "right"))
            positions = np.full(len(rows), -1)
            positions[np.searchsorted(rows, column.rows[start:])] = np.arange(len(column.rows) - start)
            cells = _as_array(column.cells[start:]).take(pa.array(positions, mask=positions < 0))
            columns.append(pa.chunked_array([cells]))
        return columns, rows

    def without_strays(self) -> tuple["Sheet", list[str]]:
        """The sheet without lone cells that lie away from its table, and those, as in 'ZZ900 ("x")'."""
        rows, counts = self.rows()
        numbers = np.array(list(self.columns))
        sizes = np.array([len(column.rows) for column in self.columns.values()])
        if not ((counts > 1).any() and (sizes > 1).any()):
            return self, []
        last_row, last_column = rows[counts > 1][-1], numbers[sizes > 1][-1]
        far_row, far_column = (
            _past_gap(rows, last_row, _FAR_ROWS),
            _past_gap(numbers, last_column, _FAR_COLUMNS),
        )
        kept, strays = {}, []
        for number, column in self.columns.items():
            is_lone = number > last_column and (number >= far_column or column.rows[0] > last_row)
            end = 0 if is_lone else int(np.searchsorted(column.rows, far_row))
            strays += [
                f"{column_letters(number)}{row} ({quote(cell)})"
                for row, cell in zip(column.rows[end:], column.cells[end:], strict=True)
            ]
            if end:
                kept[number] = Column(column.rows[:end], column.cells[:end])
        return Sheet(kept, self.is_calculated), strays


class Workbook(Protocol):
    """An open workbook. `names` are those of all its sheets, and `shown` of those that are not hidden."""

    names: list[str]
    shown: list[str]

    def sheet(self, name: str, whole: bool = True) -> Sheet:
        """A sheet's cells. Unless it is wanted `whole`, its first rows are enough."""


def sheet_of(columns: Mapping[int, tuple[Sequence[int], Sequence[object]]], is_calculated: bool) -> Sheet:
    """A sheet from each column's rows and values, of which any may be blank."""
    kept = {}
    for number in sorted(columns):
        rows, values = columns[number]
        cells = list(map(_cell, values))
        is_filled = [cell != "" for cell in cells]
        if any(is_filled):
            kept[number] = Column(np.array(rows, np.int64)[is_filled], [cell for cell in cells if cell != ""])
            if (np.diff(kept[number].rows) <= 0).any():
                raise ValueError("the rows are out of order")
    return Sheet(kept, is_calculated)


def padded(value: float, number_format: str) -> float | str:
    """A number with the leading zeros that its format shows, as parcel numbers and postcodes have."""
    is_padded = pads(number_format) and value.is_integer() and abs(value) < 2**53
    return f"{int(value):0{len(number_format)}}" if is_padded else value


def pads(number_format: str) -> bool:
    """Whether a number format is one such as 00000."""
    return len(number_format) > 1 and not number_format.strip("0")


def column_letters(number: int) -> str:
    """A column's name in a spreadsheet: 1 is A, and 27 is AA."""
    rest, letter = divmod(number - 1, 26)
    return (column_letters(rest) if rest else "") + chr(ord("A") + letter)


def require_few_cells(count: int, name: str) -> None:
    """Refuses a sheet that is over the limit."""
    if count > MOST_CELLS:
        raise InputError(f"{name} has over {MOST_CELLS:,} cells, the limit. Use CSV.", code="limit_exceeded")


def _past_gap(numbers: Ints, start: int, gap: int) -> int:
    """The first of the numbers above `start` that follows a gap, or one that is above them all."""
    after = numbers[numbers >= start]
    return int(next(iter(after[1:][np.diff(after) > gap]), after[-1] + 1))


def _cell(value: object) -> Cell:
    if type(value) is float or type(value) is int:
        return int(value) if abs(value) < 2**53 and value == int(value) else float(value)
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    text = str(value)
    return "" if text.isspace() else text


def _as_array(cells: Sequence[Cell]) -> pa.Array:
    """Cells as numbers if all are, and else as text."""
    kinds = set(map(type, cells))
    if cells and str not in kinds:
        return pa.array(cells, pa.float64() if float in kinds else pa.int64())
    is_unmarked = float in kinds and any(
        isinstance(cell, str) and _MARKED_NUMBER.search(cell) for cell in cells
    )
    written = [_written(cell, is_unmarked) if isinstance(cell, float) else str(cell) for cell in cells]
    return pa.array(written, pa.string())


def _written(number: float, is_unmarked: bool) -> str:
    """A true number must neither be taken for thousands, nor vouch for the mark in a text such as 1.250."""
    if not is_unmarked:
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(number))
    is_negative, digits, exponent = Decimal(repr(number)).as_tuple()
    sign = "-" if is_negative else ""
    return f"{sign}{''.join(map(str, digits))}e{exponent}"
