"""Workbooks of each kind, from other programs' writers, give the same table."""

import re
import tracemalloc
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import office, style, text
from odf import table as odf
from odf.opendocument import OpenDocumentSpreadsheet
from openpyxl.styles import PatternFill

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.table import read_table
from support import AT, CLASS_C, LOSS, assert_mentions, close, refusal, run, warnings_of, write

KINDS = ["xlsx", "xls", "ods"]
LAST = {"xlsx": (1_048_576, 16_384), "xls": (65_536, 256), "ods": (1_048_576, 16_384)}
LAST_NAME = {"xlsx": "XFD1048576", "xls": "IV65536", "ods": "XFD1048576"}
HEADER = ["id", "class", "value", "lon", "lat"]
ROWS = [HEADER, ["a", "C", 100000, *AT[0.1]], ["b", "C", 100000, *AT[0.2]]]
PADDED, SHARE, ERROR, FORMULA, COLOURED = (object() for _ in range(5))


def placed(rows, top=1, left=1):
    return {
        (row, column): cell
        for row, cells in enumerate(rows, top)
        for column, cell in enumerate(cells, left)
        if cell is not None
    }


def save_xlsx(name, sheets, hidden):
    book = openpyxl.Workbook()
    book.remove(book.active)
    special = {PADDED: (7, "000"), SHARE: (0.1, "0%"), ERROR: ("#DIV/0!", "0"), FORMULA: ("=2*3", "0")}
    for title, cells in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for place, value in cells.items():
            cell = sheet.cell(*place)
            if value is COLOURED:
                cell.fill = PatternFill("solid", fgColor="FFFF00")
            elif value in special:
                cell.value, cell.number_format = special[value]
            else:
                cell.value = value
    book.active = next(position for position, title in enumerate(sheets) if title not in hidden)
    book.save(name)


def save_xls(name, sheets, hidden):
    book = xlwt.Workbook()
    special = {PADDED: (7, "000"), SHARE: (0.1, "0%"), FORMULA: (xlwt.Formula("2*3"), "0")}
    for title, cells in sheets.items():
        sheet = book.add_sheet(title)
        sheet.visibility = int(title in hidden)
        for (row, column), value in cells.items():
            if value is COLOURED:
                sheet.write(row - 1, column - 1, None, xlwt.easyxf("pattern: pattern solid"))
            elif value is ERROR:
                sheet.row(row - 1).set_cell_error(column - 1, "#DIV/0!")
            else:
                value, shown = special.get(
                    value, (value, "yyyy-mm-dd" if isinstance(value, date) else "General")
                )
                sheet.write(row - 1, column - 1, value, xlwt.easyxf(num_format_str=shown))
    book.save(name)


def ods_cell(value):
    special = {
        PADDED: ("007", {"valuetype": "float", "value": 7}),
        SHARE: ("10%", {"valuetype": "percentage", "value": 0.1}),
        ERROR: ("#DIV/0!", {"valuetype": "float", "value": 0, "formula": "of:=1/0"}),
        FORMULA: (None, {"formula": "of:=2*3"}),
        COLOURED: (None, {"stylename": "yellow"}),
    }
    if value in special:
        shown, stored = special[value]
    elif isinstance(value, str):
        shown, stored = value, {"valuetype": "string"}
    elif isinstance(value, date):
        shown, stored = "some day", {"valuetype": "date", "datevalue": value.isoformat()}
    elif isinstance(value, bool):
        shown, stored = "WAHR", {"valuetype": "boolean", "booleanvalue": value}
    else:
        shown, stored = f"{value:.0f}", {"valuetype": "float", "value": value}
    cell = odf.TableCell(**stored)
    if shown:
        cell.addElement(text.P(text=shown))
    return cell


def save_ods(name, sheets, hidden):
    book = OpenDocumentSpreadsheet()
    unseen = style.Style(name="unseen", family="table")
    unseen.addElement(style.TableProperties(display="false"))
    book.automaticstyles.addElement(unseen)
    for title, cells in sheets.items():
        sheet = odf.Table(name=title, **({"stylename": "unseen"} if title in hidden else {}))
        book.spreadsheet.addElement(sheet)
        last_row = last_column = 0
        for (row, column), value in sorted(cells.items()):
            if row > last_row + 1:
                sheet.addElement(gap := odf.TableRow(numberrowsrepeated=row - last_row - 1))
                gap.addElement(odf.TableCell(numbercolumnsrepeated=16_384))
            if row > last_row:
                sheet.addElement(own := odf.TableRow())
                last_column = 0
            if column > last_column + 1:
                own.addElement(odf.TableCell(numbercolumnsrepeated=column - last_column - 1))
            own.addElement(ods_cell(value))
            last_row, last_column = row, column
    book.save(name)


def saved(kind, hidden=(), **sheets):
    {"xlsx": save_xlsx, "xls": save_xls, "ods": save_ods}[kind](f"b.{kind}", sheets, hidden)
    return f"b.{kind}"


def read(name, findings=None):
    return read_table(Path(name), HEADER, findings or Findings(), 10)


def rewrite(name, member, change):
    with zipfile.ZipFile(name) as archive:
        parts = {own: archive.read(own) for own in archive.namelist()}
    changed = change(parts[member])
    assert changed != parts[member]
    with zipfile.ZipFile(name, "w") as archive:
        for own, part in (parts | {member: changed}).items():
            archive.writestr(own, part)


@pytest.mark.parametrize("kind", KINDS)
def test_buildings_and_a_library_in_one_workbook(kind):
    curves = [line.split(",") for line in CLASS_C.splitlines()]
    name = saved(kind, Curves=placed(curves), Houses=placed([["Our town"], [], *ROWS], 2, 3))
    results = run(buildings=f"{name}#houses", library=f"{name}#Curves")
    assert list(results.buildings["loss"]) == close([LOSS[0.1], LOSS[0.2]])
    assert not warnings_of(results)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("far", [False, True])
def test_cells_are_read_as_their_user_sees_them(kind, far):
    cells = [
        (PADDED, "007"),
        ("0012", "0012"),
        (123456789012345, 123456789012345),
        (SHARE, 0.1),
        (1.234, 1.234),
        (date(2020, 1, 2), "2020-01-02"),
        (datetime(1999, 12, 31, 6, 30), "1999-12-31 06:30:00"),
        (True, "True"),
        (ERROR, "#DIV/0!"),
        ("  ", None),
        ("Yığma & <taş>", "Yığma & <taş>"),  # noqa: RUF001
    ]
    rows = [[f"c{position}" for position in range(len(cells))], [], [typed for typed, _ in cells]]
    table = read(saved(kind, s=placed(rows, 3, 2) | ({LAST[kind]: "x"} if far else {})))
    assert list(table.cells.to_pylist()[0].values()) == [expected for _, expected in cells]
    assert list(table.rows) == [5]


@pytest.mark.parametrize("kind", KINDS)
def test_an_error_is_no_blank_and_a_formula_needs_its_result(kind):
    assert_mentions(refusal(buildings=saved(kind, s=placed(ROWS) | {(3, 3): ERROR})), "row 3", "#DIV/0!")
    assert "never calculated" in refusal(buildings=saved(kind, s=placed(ROWS) | {(3, 3): FORMULA}))


@pytest.mark.parametrize("kind", KINDS)
def test_a_hidden_sheet_is_read_only_by_name(kind):
    name = saved(kind, hidden=["Old"], Old=placed(ROWS[:2]), New=placed(ROWS), Notes={LAST[kind]: "x"})
    assert read(name).sheet == "New"
    assert len(run(buildings=f"{name}#Old").buildings) == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("corner", ["right", "bottom", "both"])
@pytest.mark.parametrize("content", [COLOURED, "x"], ids=["coloured", "filled"])
def test_a_far_cell_takes_no_memory_and_is_told_of_if_it_holds_something(kind, corner, content):
    row, column = LAST[kind]
    letters, digits = re.fullmatch(r"(\D+)(\d+)", LAST_NAME[kind]).groups()
    place, label = {
        "right": ((1, column), f"{letters}1"),
        "bottom": ((row, 1), f"A{digits}"),
        "both": ((row, column), letters + digits),
    }[corner]
    name, findings = saved(kind, s=placed(ROWS) | {place: content}), Findings()
    read(name)
    tracemalloc.start()
    try:
        table = read(name, findings)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert table.cells.to_pylist() == [dict(zip(HEADER, row, strict=True)) for row in ROWS[1:]]
    assert peak < 30e6
    assert [f'{label} ("x")' in warning for warning in findings.warnings] == [True] * (content == "x")


@pytest.mark.parametrize("kind", KINDS)
def test_rows_and_columns_after_a_gap_are_still_of_the_table(kind):
    cells = (
        placed(ROWS[:2]) | placed(ROWS[2:], top=60_000) | {(1, 250): "year", (2, 250): 1990, (2, 7): "old"}
    )
    findings = Findings()
    table = read(saved(kind, s=cells), findings)
    assert (list(table.rows), findings.warnings) == ([2, 60_000], [])
    assert table.cells.select(["column_7", "year"]).to_pydict() == {
        "column_7": ["old", None],
        "year": [1990, None],
    }


def test_what_repeats_in_an_ods_is_read_each_time_up_to_the_limit():
    def repeated(rows, columns):
        book = OpenDocumentSpreadsheet()
        book.spreadsheet.addElement(sheet := odf.Table(name="s"))
        sheet.addElement(header := odf.TableRow())
        for name in ("class", "storeys", "count"):
            header.addElement(ods_cell(name))
        sheet.addElement(row := odf.TableRow(numberrowsrepeated=rows))
        row.addElement(label := odf.TableCell(valuetype="string"))
        label.addElement(comment := office.Annotation())
        comment.addElement(text.P(text="Check this"))
        label.addElement(words := text.P(text="RC"))
        words.addElement(text.S(c=2))
        words.addElement(text.Span(text="frame"))
        row.addElement(odf.TableCell(valuetype="float", value=2, numbercolumnsrepeated=columns))
        book.save("b.ods")
        return "b.ods"

    assert read(repeated(3, 2)).cells.to_pylist() == [{"class": "RC  frame", "storeys": 2, "count": 2}] * 3
    with pytest.raises(InputError, match="the limit"):
        read(repeated(1_000_000, 16_000))


@pytest.mark.parametrize(
    "change",
    [
        lambda xml: re.sub(rb' r="\w+"', b"", xml),
        lambda xml: xml.replace(b'"', b"'"),
        lambda xml: re.sub(rb'<c (r="\w+") ([^>]+)>', rb"<c \2 \1>", xml),
        lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
        lambda xml: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1"', xml),
        lambda xml: re.sub(rb'<dimension ref="[^"]*"', b'<dimension ref="A1:XFD1048576"', xml),
    ],
    ids=["no places", "apostrophes", "another order", "prefixes", "size too small", "size too large"],
)
def test_a_sheet_as_other_programs_write_it(change):
    name = saved("xlsx", s=placed([["id", "value"], [PADDED, ERROR], ["b", 5]]))
    rewrite(name, "xl/worksheets/sheet1.xml", change)
    assert read(name).cells.to_pydict() == {"id": ["007", "b"], "value": ["#DIV/0!", "5"]}


def test_the_saved_results_of_formulas_are_read():
    with xlsxwriter.Workbook("b.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["id", "value", "class"])
        sheet.write_formula(1, 0, "=3+4", book.add_format({"num_format": "0000"}), 7)
        sheet.write_formula(1, 1, "=2*3", None, 6)
        sheet.write_formula(1, 2, "=NA()", None, "#N/A")
        book.add_chartsheet().set_chart(chart := book.add_chart({"type": "bar"}))
        chart.add_series({"values": "=Sheet1!$B$2:$B$2"})
    rewrite("b.xlsx", "xl/workbook.xml", lambda xml: xml.replace(b'fullCalcOnLoad="1"', b""))
    rewrite("b.xlsx", "xl/sharedStrings.xml", lambda xml: xml.replace(b'Count="3"', b'Count="99999999999"'))
    assert read("b.xlsx").cells.to_pylist() == [{"id": "0007", "value": 6, "class": "#N/A"}]


def test_files_that_only_have_a_workbooks_suffix():
    assert read(write("b.xls", "id\tvalue\na\t5\n")).cells.to_pylist() == [{"id": "a", "value": "5"}]
    assert "web page" in refusal(buildings=write("b.xls", "<html><table><tr><td>id</td></tr></table></html>"))
