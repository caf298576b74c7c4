"""Writes tables as an Excel workbook. Text is written as text, so none can become a formula or a link."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from parcelrisk.formats.tables.cells import is_number, to_string

_LONGEST_NAME = 31
_LONGEST_TEXT = 32_767
_EXACT_INTEGERS = 10**15


def write_workbook(path: Path, sheets: Sequence[tuple[str, Iterable[pa.Table]]]) -> None:
    """Writes an .xlsx file. Each sheet is a name and its rows in parts, which must fit on a sheet."""
    options = {
        "constant_memory": True,
        "tmpdir": str(path.parent),
        "use_zip64": True,
        "nan_inf_to_errors": True,
    }
    try:
        with xlsxwriter.Workbook(path, options) as workbook:
            bold = workbook.add_format({"bold": True})
            names: list[str] = []
            for name, parts in sheets:
                name = re.sub(r"\W", "_", name)[:_LONGEST_NAME]
                names.append(f"{name[: _LONGEST_NAME - 4]}_{len(names)}" if name in names else name)
                _write_sheet(workbook.add_worksheet(names[-1]), parts, bold)
    except FileCreateError as error:
        raise OSError(0, str(error)) from error


def _write_sheet(sheet: xlsxwriter.worksheet.Worksheet, parts: Iterable[pa.Table], bold: object) -> None:
    row = 0
    for part in parts:
        if not row:
            sheet.freeze_panes(1, 1)
            for column, name in enumerate(part.column_names):
                sheet.set_column(column, column, min(max(len(name) + 2, 13), 40))
                sheet.write_string(0, column, name, bold)
        columns = [
            (cells if is_number(cells.type) else to_string(cells)).to_pylist() for cells in part.columns
        ]
        # The format takes one cell at a time.
        for cells in zip(*columns, strict=True):
            row += 1
            for column, cell in enumerate(cells):
                if isinstance(cell, str) or (isinstance(cell, int) and abs(cell) >= _EXACT_INTEGERS):
                    _write_text(sheet, row, column, str(cell)[:_LONGEST_TEXT])
                elif cell is not None and cell == cell:  # NaN alone differs from itself.
                    sheet.write_number(row, column, cell)


def _write_text(sheet: xlsxwriter.worksheet.Worksheet, row: int, column: int, text: str) -> None:
    # XlsxWriter takes text within <r> and </r> for its own markup.
    sheet.write_string(row, column, f"{text} " if text.startswith("<r>") and text.endswith("</r>") else text)
