"""Reads the sheets of an .xls workbook, of Excel 2003 or before, through xlrd."""

import io
from collections import defaultdict
from pathlib import Path

import xlrd

from parcelrisk.errors import InputError
from parcelrisk.formats.files.archives import require_within
from parcelrisk.formats.tables.workbooks.sheet import LARGEST_PART_MB, Sheet, padded, sheet_of

# The stream in which Excel keeps an .xlsx workbook that has a password.
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
# The record that names who saved the file, as the library xlwt writes it.
_BY_XLWT = b"\x5c\x00\x70\x00None  "


class Xls:
    """An open .xls workbook."""

    def __init__(self, path: Path) -> None:
        require_within(path, LARGEST_PART_MB)
        data = path.read_bytes()
        self._is_by_xlwt = _BY_XLWT in data[:1024]
        try:
            self._book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        except xlrd.XLRDError as error:
            if _ENCRYPTED in data or "encrypted" in str(error):
                raise InputError(
                    f"{path.name} is locked with a password. Save a copy without one.", code="file_unreadable"
                ) from None
            raise
        self.names: list[str] = self._book.sheet_names()
        self.shown: list[str] = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]
        formats = {key: own.format_str or "" for key, own in self._book.format_map.items()}
        self._formats = [formats.get(style.format_key, "") for style in self._book.xf_list]

    def sheet(self, name: str, whole: bool = True) -> Sheet:
        """A sheet's cells, always all of them."""
        sheet = self._book.sheet_by_name(name)
        columns: dict[int, tuple[list[int], list[object]]] = defaultdict(lambda: ([], []))
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind not in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    rows, values = columns[column + 1]
                    rows.append(row + 1)
                    values.append(self._value(sheet.cell(row, column)))
        # xlwt stores an empty text only as the result of a formula that it never ran.
        is_stale = self._is_by_xlwt and any("" in values for _, values in columns.values())
        return sheet_of(columns, not is_stale)

    def _value(self, cell: xlrd.sheet.Cell) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            return padded(float(cell.value), self._formats[cell.xf_index])
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2_957_000:
            moment = xlrd.xldate_as_datetime(cell.value, self._book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value
