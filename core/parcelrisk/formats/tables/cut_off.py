"""The signs that a table of text is cut off. One that is cut exactly at a line end shows none."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import is_gzip, is_zip
from parcelrisk.formats.files.damage import cut_off
from parcelrisk.formats.tables.notes import is_note
from parcelrisk.wording import quote

_COMPARED_ROWS = 200
# With fewer rows to compare, a whole number that is a little shorter than they are is common.
_MANY_ROWS = 10
_NUMBER = re.compile(r"([-+]?)(\d*)(?:([.,])(\d*))?([eE][-+]?\d*)?")
# One more than a character of UTF-32 has.
_ZEROS = bytes(4)
_REMEDY = "Download or copy the file again. If it is whole, add a line end after its last row."


class _Digits(NamedTuple):
    """How a number is written: the lengths of its parts, and its size."""

    whole: int
    decimals: int
    exponent: int
    size: float


def refuse_zeros_at_end(path: Path) -> None:
    """Other text may have a few after its last line. In a table, even those may stand for the last rows."""
    if is_zip(path) or is_gzip(path):
        return
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - len(_ZEROS), 0))
        if file.read() == _ZEROS:
            raise cut_off(path.name, "it ends in zero bytes")


def cut_in_row(row: int, count: int, width: int, name: str) -> InputError:
    """The fault of a last row that has no line end, and stops in cell `count` of `width`."""
    return cut_off(name, f"it ends in cell {count} of {width} of row {row}", _REMEDY)


def check_last_cell(cells: pa.Table, row: int, name: str, findings: Findings) -> None:
    """Warns if the cell in which a file ends, with no line end, looks like the start of a longer one."""
    column = cells.column_names[-1]
    texts = pc.utf8_trim_whitespace(cells[column]).fill_null("")
    last, others = texts[-1].as_py(), texts[:-1]
    if len(others) and not is_note(column) and _seems_cut(last, others):
        findings.warn(
            f"{name} may be cut off: it ends without a line end, and {quote(last)} in row {row} is shorter "
            f"than the rest of column {quote(column)}, such as {quote(others[-1].as_py())}. {_REMEDY}",
            code="file_end_doubtful",
        )


def _seems_cut(last: str, others: pa.ChunkedArray) -> bool:
    near = others[-_COMPARED_ROWS:].to_pylist()
    if last in near:
        return False
    if not last:
        return len(near) > 1
    given = [text for text in near if text]
    numbers = [digits for text in given if (digits := _digits(text))]
    if len(numbers) > len(given) / 2:
        if not (own := _digits(last)):
            return bool(_NUMBER.fullmatch(last))
        is_start = len(near) > 1 and not own.decimals and all(text.startswith(last) for text in near)
        # Where zeros at the end are dropped, one number in ten is a decimal short.
        slack = len(near) < 3 * _MANY_ROWS and not any(text.endswith("0") for text in given)
        return is_start or _lacks_digits(own, [number for number in numbers if number.size] or numbers, slack)
    if pc.any(pc.equal(others, last)).as_py():
        return False
    lengths = set(map(len, given))
    is_shorter = len(given) >= _MANY_ROWS and len(lengths) == 1 and len(last) < min(lengths)
    return is_shorter or any(text.startswith(last) for text in given)


def _digits(text: str) -> _Digits | None:
    """None for a text, and for a number that stops at its sign, its mark or its E."""
    found = _NUMBER.fullmatch(text)
    if not found or not text[-1].isdigit() or not (found[2] or found[4]):
        return None
    return _Digits(
        len(found[2]), len(found[4] or ""), len(found[5] or ""), abs(float(text.replace(",", ".")))
    )


def _lacks_digits(own: _Digits, others: Sequence[_Digits], slack: int) -> bool:
    whole, decimals, exponent, smallest = map(min, zip(*others, strict=True))
    is_many = len(others) >= _MANY_ROWS
    if own.exponent or exponent:
        return own.exponent < exponent and (len(others) > 1 or bool(own.size))
    if not own.decimals and own.size and own.whole < whole:
        return is_many or bool(decimals) or (len(others) > 1 and whole - own.whole > 1)
    if own.decimals >= decimals - (slack if own.size else 0):
        return False
    # A last loss ratio of 1, after 0.02 and 0.50, is no start of a number like them.
    could_be_one = smallest - 10**-own.decimals < own.size <= max(other.size for other in others)
    is_regular = len(others) > 2 and all(other.decimals == decimals for other in others)
    return is_many or (could_be_one and (is_regular or decimals - own.decimals > 2 or not own.size))
