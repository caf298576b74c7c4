"""Columns of any input as text or numbers, with faults that name the row."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Bools, Floats, Ints, Labels
from parcelrisk.errors import InputError
from parcelrisk.formats.tables.numbers import decimal_marks, parse_numbers
from parcelrisk.wording import counted, quote

EVIDENCE_ROWS = 10_000
_SHOWN_ROWS = 5
_PADDING = " \t\n\r\xa0\u2009\u202f\u3000\u200b\ufeff"
# What a spreadsheet would run as a formula.
FORMULA_START = r"[=+\-@\t\r]"


def is_text(kind: pa.DataType) -> bool:
    """Whether an Arrow type is a string of either size."""
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def is_number(kind: pa.DataType) -> bool:
    """Whether an Arrow type is an integer, a float or a decimal."""
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def to_string(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Any column as strings. A whole number has no decimals, so that 12.0 and "12" are one key."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if pa.types.is_floating(array.type):
        array = pc.if_else(pc.is_nan(array), None, array)
        whole = pc.and_(pc.equal(pc.floor(array), array), pc.less(pc.abs(array), 1e18))
        integers = pc.if_else(whole, array, None).cast(pa.int64(), safe=False)
        return pc.coalesce(integers.cast(pa.string()), array.cast(pa.string()))
    try:
        return array.cast(pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        items = array.to_pylist()
        return pa.array(
            [None if item is None else json.dumps(item, default=str) for item in items], pa.string()
        )


def to_text(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """Any column as the text that its user means.

    It is trimmed, null where blank, and without the apostrophe that keeps a formula from running.
    """
    texts = pc.utf8_trim(to_string(column), _PADDING)
    if pc.any(pc.starts_with(texts, "'")).as_py():
        texts = pc.replace_substring_regex(texts, f"^'({FORMULA_START})", r"\1")
    return pc.if_else(pc.equal(texts, ""), None, texts)


def as_labels(texts: pa.Array) -> Labels:
    """A column of text as codes and names, with "" for null."""
    encoded = texts.fill_null("").dictionary_encode()
    return Labels(encoded.indices.to_numpy().astype(np.int64), encoded.dictionary.to_pylist())


def label_texts(labels: Labels) -> pa.Array:
    """Labels as a column of text again."""
    return pa.array(labels.names, pa.string()).take(labels.codes)


@dataclass
class DecimalMark:
    """Settles 1.234 and 1,234: by what the user stated, else by the column's other cells, else the file's.

    It looks only at `opening`, the file's first rows, so that the size of a chunk changes nothing.
    `coordinates` are columns that go by their own cells, whatever is stated.
    """

    opening: pa.Table
    stated: str | None = None
    point_is_usual: bool = True
    coordinates: Collection[str] = ()
    _by_column: dict[str, set[str]] = field(default_factory=dict)

    def of(self, column: str) -> str | None:
        """A column's decimal mark, or None where it is in doubt."""
        if self.is_stated(column):
            return self.stated
        marks = self._shown_by(column) or self._shown_by_file
        if not marks and self.point_is_usual:
            return None if pc.any(pc.match_substring(to_text(self.opening[column]), ",")).as_py() else "."
        return next(iter(marks)) if len(marks) == 1 else None

    def is_stated(self, column: str) -> bool:
        """Whether the mark that the user stated holds for this column."""
        return bool(self.stated) and not (column in self.coordinates and self._shown_by(column))

    def doubtful_decimal(self, column: str) -> str | None:
        """A cell such as 250.000 that would be read as 250, though nothing in its own column says so."""
        if self.stated or not is_text(self.opening[column].type):
            return None
        texts = to_text(self.opening[column])
        has_mark = pc.any(pc.match_substring_regex(texts, r"[.,\x{ff0c}\x{ff0e}]")).as_py()
        if not has_mark or self._shown_by(column):
            return None
        mark = self.of(column)
        ambiguous = texts.filter(parse_numbers(texts, None).ambiguous).to_pylist()
        return next((text for text in ambiguous if mark and mark in text), None)

    def _shown_by(self, column: str) -> set[str]:
        if column not in self._by_column:
            cells = self.opening[column]
            self._by_column[column] = decimal_marks(to_text(cells)) if is_text(cells.type) else set()
        return self._by_column[column]

    @cached_property
    def _shown_by_file(self) -> set[str]:
        return set().union(*map(self._shown_by, self.opening.column_names))


@dataclass(frozen=True)
class Cells:
    """Some rows of the file `place`. `rows` are their numbers, as its user would count them."""

    table: pa.Table
    rows: Ints
    place: str
    decimal: DecimalMark

    def __len__(self) -> int:
        return len(self.rows)

    def texts(self, column: str) -> pa.Array:
        """A column as trimmed text, null where blank."""
        return to_text(self.table[column])

    def labels(self, column: str) -> Labels:
        """A column as codes and names, with "" for a blank."""
        return as_labels(self.texts(column))

    def numbers(self, column: str, lenient: bool = False) -> Floats:
        """A column as numbers, NaN where blank.

        Text that is no number is a fault or, if `lenient`, NaN too.
        """
        cells = self.table[column]
        if is_number(cells.type) or pa.types.is_boolean(cells.type):
            values = np.asarray(cells.cast(pa.float64(), safe=False).to_numpy())
            if not lenient:
                self.refuse(column, np.isinf(values), "is infinite", "Correct the cell, or empty it.")
            return np.where(np.isinf(values), np.nan, values)
        parsed = parse_numbers(self.texts(column), self.decimal.of(column), self.decimal.is_stated(column))
        self.refuse(
            column,
            parsed.ambiguous,
            "could have a decimal mark or a thousands separator",
            'Save the file without thousands separators, or state the mark (--decimal "." or ","); in a '
            "library or class table, add a fourth decimal to one number.",
        )
        if not lenient:
            self.refuse(column, parsed.unreadable, "is not a number", "Correct the cell, or empty it.")
        return parsed.values

    def refuse(self, column: str, wrong: Bools, problem: str, remedy: str) -> None:
        """Raises InputError if any row is `wrong`, and shows the first few of those cells."""
        positions = np.flatnonzero(wrong)
        if len(positions):
            shown = positions[:_SHOWN_ROWS]
            texts = to_string(self.table[column].take(shown)).fill_null("").to_pylist()
            lines = [
                f"  row {row}: {quote(text)}\n" for row, text in zip(self.rows[shown], texts, strict=True)
            ]
            if len(positions) > len(shown):
                lines.append(f"  and {counted(len(positions) - len(shown), 'more row')}\n")
            raise InputError(
                f"{self.place}: column {quote(column)} {problem} in\n{''.join(lines)}{remedy}",
                code="cell_invalid",
            )
