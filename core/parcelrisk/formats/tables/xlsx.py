"""Reads the sheets of an Excel workbook."""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from parcelrisk.errors import InputError
from parcelrisk.formats.files.archives import content, members
from parcelrisk.wording import quote

if TYPE_CHECKING:
    import openpyxl
    from openpyxl.cell.read_only import ReadOnlyCell

_LARGEST_PART_MB = 1000
_MOST_ROWS = 1_048_576
_MOST_CELLS = 50_000_000
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_NO_RESULT = re.compile(rb"<c(?![^>]*t=\"str\")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>")
_MARKED_NUMBER = re.compile(r"\d[.,]\d")

Cell = str | int | float | None


def is_workbook(path: Path) -> bool:
    """Whether a file is an Excel workbook, whatever its suffix."""
    return "xl/workbook.xml" in members(path)


class Workbook:
    """An open workbook. `names` are those of all its sheets, and `shown` of those that are not hidden."""

    def __init__(self, path: Path, book: "openpyxl.Workbook") -> None:
        self._path = path
        self._book = book
        self.names: list[str] = [sheet.title for sheet in book.worksheets]
        self.shown = [name for name in self.names if book[name].sheet_state == "visible"]

    def rows(self, name: str, most: int = _MOST_ROWS) -> list[list[Cell]]:
        """The cells of a sheet's first `most` rows."""
        sheet = self._book[name]
        rows = []
        size = 0
        # The size that a sheet states is often wrong, and would cut it short.
        sheet.reset_dimensions()
        for cells in islice(sheet.iter_rows(), most):
            rows.append([_value(cell) for cell in cells])
            size += len(cells)
            if size > _MOST_CELLS:
                raise InputError(
                    f"{self._path.name} has over {_MOST_CELLS:,} cells, the limit. Use CSV.",
                    code="limit_exceeded",
                )
        return rows

    def require_results(self, name: str) -> None:
        """Refuses a sheet whose formulas were never calculated.

        A program that writes formulas leaves their results blank, or zero.
        """
        sheet = content(self._path, _LARGEST_PART_MB, self._book[name]._worksheet_path)
        is_stale = re.search(rb'fullCalcOnLoad="(1|true)"', content(self._path, 50, "xl/workbook.xml"))
        if _FORMULA.search(sheet) and (is_stale or _NO_RESULT.search(sheet)):
            raise InputError(
                f"{self._path.name}: sheet {quote(name)} has formulas that were never calculated. Open it in "
                "a spreadsheet program, recalculate, and save it.",
                code="formulas_uncalculated",
            )


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    """Opens a workbook for the block. Any error but an InputError within it is reported as damage."""
    import openpyxl

    for member in members(path):
        if member.endswith((".xml", ".rels")) and b"<!ENTITY" in content(path, _LARGEST_PART_MB, member):
            raise InputError(
                f"{path.name} defines XML entities, which no workbook does. Save it again.",
                code="file_unreadable",
            )
    try:
        with path.open("rb") as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            with closing(book):
                yield Workbook(path, book)
    except InputError:
        raise
    # openpyxl has no exception of its own for a damaged file.
    except Exception as error:
        raise InputError(
            f"{path.name} is a damaged workbook. Save it again, as .xlsx or CSV.", code="file_damaged"
        ) from error


def cell_text(cell: Cell) -> str:
    """A cell as text, with "" for an empty one."""
    return "" if cell is None else str(cell)


def as_column(cells: Sequence[Cell]) -> pa.ChunkedArray:
    """Cells as an Arrow column: of numbers if all are, and else of text."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not texts and any(cell is not None for cell in cells):
        is_whole = not any(isinstance(cell, float) for cell in cells)
        return pa.chunked_array([pa.array(cells, pa.int64() if is_whole else pa.float64())])
    is_unmarked = any(map(_MARKED_NUMBER.search, texts))
    written = [_written(cell, is_unmarked) if isinstance(cell, float) else cell_text(cell) for cell in cells]
    return pa.chunked_array([pa.array(written, pa.string())])


def _written(number: float, is_unmarked: bool) -> str:
    """A true number must neither be taken for thousands, nor vouch for the mark in a text such as 1.250."""
    if not is_unmarked:
        return re.sub(r"(\.\d{3})$", r"\g<1>0", repr(number))
    is_negative, digits, exponent = Decimal(repr(number)).as_tuple()
    sign = "-" if is_negative else ""
    return f"{sign}{''.join(map(str, digits))}e{exponent}"


def _value(cell: "ReadOnlyCell") -> Cell:
    value = cell.value
    if isinstance(value, datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value) if value is not None and str(value).strip() else None
    if abs(value) >= 2**53 or value != int(value):
        return float(value)
    # Parcel numbers and postcodes show their leading zeros through a format.
    padding = cell.number_format if cell.has_style else ""
    return f"{int(value):0{len(padding)}}" if re.fullmatch("00+", padding) else int(value)
