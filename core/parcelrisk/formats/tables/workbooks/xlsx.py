"""Reads the sheets of an .xlsx workbook, through calamine.

Calamine fills the rectangle that holds all cells, gives an error such as #REF! as a blank, and knows nothing
of leading zeros. So it is given a copy of the sheet, in memory, in which those are dealt with.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import islice
from pathlib import Path

from defusedxml import ElementTree

from parcelrisk.formats.files.archives import content, members
from parcelrisk.formats.tables.records import OPENING_RECORDS
from parcelrisk.formats.tables.workbooks.sheet import (
    LARGEST_PART_MB,
    Sheet,
    column_letters,
    padded,
    pads,
    require_few_cells,
    sheet_of,
)

WORKBOOK = "xl/workbook.xml"
_RELATIONS = "xl/_rels/workbook.xml.rels"
_COMMON_PART = re.compile(r"(?i)xl/(_rels/)?(workbook|styles|sharedStrings)\.xml(\.rels)?")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_NO_RESULT = re.compile(rb"<c(?![^>]*t=\"str\")[^>]*><f[^>]*>[^<]*</f>(?:<v ?/>|<v></v>)?</c>")
_ROW_OR_CELL = re.compile(rb"<((?:\w+:)?(row|c))((?:\s[^>]*)?/?)>(\s*</\1>)?")
_PLACE = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{0,3})(\d{1,7})["']""")
_TYPE = re.compile(rb"""\st=["'](\w+)["']""")
# Calamine may fill this many empty cells beyond three for each that is there.
_SPARE_CELLS = 1_000_000


class Xlsx:
    """An open .xlsx or .xlsm workbook."""

    def __init__(self, path: Path) -> None:
        self._path = path
        common = ["_rels/.rels", *filter(_COMMON_PART.fullmatch, members(path))]
        self._common = {name: self._part(name) for name in common}
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target"))).lstrip("/")
            for link in ElementTree.fromstring(self._common[_RELATIONS])
            if link.get("Type").endswith("/worksheet")
        }
        self._members: dict[str, str] = {}
        self.shown: list[str] = []
        for sheet in ElementTree.fromstring(self._common[WORKBOOK]).iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            if link in targets:
                self._members[sheet.get("name")] = targets[link]
                if sheet.get("state", "visible") == "visible":
                    self.shown.append(sheet.get("name"))
        self.names = list(self._members)

    def sheet(self, name: str, whole: bool = True) -> Sheet:
        """A sheet's cells. Unless it is wanted `whole`, only its first rows are read."""
        from python_calamine import CalamineWorkbook

        xml = self._part(self._members[name])
        if not re.search(rb"</(\w+:)?worksheet>\s*$", xml[-200:]):
            raise ValueError("the sheet has no end")
        xml = xml if whole else _first_rows(xml)
        is_calculated = self._is_calculated(xml)
        xml, rows, columns = _closed_up(_as_shown(xml, self._padding), self._path.name)
        with CalamineWorkbook.from_filelike(self._copy(self._members[name], xml)) as book:
            found = book.get_sheet_by_name(name)
        top, left = found.start or (0, 0)
        rows = rows[top : top + found.height]
        by_column = enumerate(zip(*found.to_python(), strict=True), left)
        return sheet_of({columns[position]: (rows, cells) for position, cells in by_column}, is_calculated)

    def _part(self, member: str) -> bytes:
        return content(self._path, LARGEST_PART_MB, member)

    def _is_calculated(self, xml: bytes) -> bool:
        """A program that writes formulas leaves their results blank, or zero."""
        if not ((b"</f>" in xml or b":f>" in xml) and _FORMULA.search(xml)):
            return True
        return not (
            re.search(rb'fullCalcOnLoad="(1|true)"', self._common[WORKBOOK]) or _NO_RESULT.search(xml)
        )

    @cached_property
    def _padding(self) -> dict[bytes, str]:
        """The number format of each style that shows leading zeros."""
        styles = ElementTree.fromstring(self._common.get("xl/styles.xml", b"<none/>"))
        formats = {
            own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        used = [formats.get(style.get("numFmtId"), "") for style in styles.iterfind("{*}cellXfs/{*}xf")]
        return {b"%d" % position: code for position, code in enumerate(used) if pads(code)}

    def _copy(self, member: str, xml: bytes) -> io.BytesIO:
        """A workbook that has only this sheet."""
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            for name, part in self._common.items():
                # Calamine sets memory aside for as many texts as the file claims to have.
                archive.writestr(name, re.sub(rb"uniqueCount=", b"claimed=", part[:2000]) + part[2000:])
            archive.writestr(member, xml)
        file.seek(0)
        return file


def _first_rows(xml: bytes) -> bytes:
    last = next(islice(re.finditer(rb"</(\w+:|)row>", xml), 10 * OPENING_RECORDS, None), None)
    return xml[: last.end()] + b"</%ssheetData></%sworksheet>" % (last[1], last[1]) if last else xml


def _as_shown(xml: bytes, padding: dict[bytes, str]) -> bytes:
    """The sheet with errors, and numbers that have leading zeros, as the text that its user sees."""
    if b't="e"' in xml or b"t='e'" in xml:
        xml = re.sub(rb"""(<(?:\w+:)?c\s(?:[^>]*\s)?t=["'])e(?=["'])""", rb"\1str", xml)

    def as_text(cell: re.Match[bytes]) -> bytes:
        kind = _TYPE.search(cell["tag"])
        if kind and kind[1] != b"n":
            return cell[0]
        text = padded(float(cell["value"]), padding[cell["style"]])
        if not isinstance(text, str):
            return cell[0]
        return b'%s t="str">%s%s<' % (_TYPE.sub(b"", cell["tag"]), cell["between"], text.encode())

    styled = (
        rb"""(?P<tag><(?:\w+:)?c\s(?:[^>]*\s)?s=["'](?P<style>%s)["'][^>/]*)>""" % b"|".join(padding)
        + rb"(?P<between>\s*(?:<(?:\w+:)?f\b[^>]*>(?:[^<]*</(?:\w+:)?f>)?\s*)?<(?:\w+:)?v>)(?P<value>[^<]+)<"
    )
    return re.sub(styled, as_text, xml) if padding else xml


def _closed_up(xml: bytes, name: str) -> tuple[bytes, Sequence[int], Sequence[int]]:
    """The sheet without wide gaps between its cells, and the true number of each of its rows and columns."""
    count, numbered = xml.count(b'<c r="'), re.findall(rb'<row r="(\d+)"', xml)
    is_plain = (count, len(numbered)) == (xml.count(b"<c "), xml.count(b"<row "))
    if count and is_plain and b"<c>" not in xml and b"<row>" not in xml:
        height = max(map(int, numbered))
        width = max(map(_column_number, set(re.findall(rb'<c r="([A-Za-z]*)[^>]*(?<!/)>', xml))), default=0)
        if height * width <= 4 * count + _SPARE_CELLS:
            require_few_cells(count, name)
            return xml, range(1, height + 1), range(1, width + 1)
    rows: dict[int, int] = {}
    columns: dict[int, bytes] = {}
    row = column = 0

    def moved(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        # A row or cell that does not state its place follows the one before.
        place = _PLACE.search(tag[3])
        if tag[2] == b"row":
            row, column = int(place[2]) if place else row + 1, 0
            return tag[0]
        row, column = (int(place[2]), _column_number(place[1])) if place else (row, column + 1)
        if tag[4] or tag[3].endswith(b"/"):
            return b""
        if column not in columns:
            columns[column] = column_letters(len(columns) + 1).encode()
        others = tag[3].replace(place[0], b"") if place else tag[3]
        return b'<%s r="%s%d"%s>' % (tag[1], columns[column], rows.setdefault(row, len(rows) + 1), others)

    xml = _ROW_OR_CELL.sub(moved, xml)
    require_few_cells(len(rows) * len(columns), name)
    return xml, list(rows), list(columns)


@cache
def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(letters.upper()[::-1]))
