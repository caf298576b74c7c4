"""Tables aligned by blanks, and the comments, units and notes that stand around a table's rows."""

from pathlib import Path

import numpy as np
import pytest

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.table import read_table
from parcelrisk.inventory.columns import usual_headers
from support import (
    AT,
    CLASS_C,
    LOSS,
    assert_mentions,
    close,
    refusal,
    run,
    table,
    warnings_of,
    workbook,
    write,
)

SITES = {"id": ["1", "2"], "lon": ["11.5", "10.5"], "lat": ["41.5", "41.5"], "ag": ["0.2", "0.1"]}
ROWS = "1 11.5 41.5 0.2\n2 10.5 41.5 0.1\n"
CSV = ROWS.replace(" ", ",")


def read(text, findings=None):
    return read_table(Path(write("t.txt", text)), usual_headers(), findings or Findings(), 10)


@pytest.mark.parametrize(
    "text",
    [
        "id lon lat ag\n" + ROWS,
        "  id     lon    lat    ag  \r\n   1    11.5   41.5   0.2\r\n\r\n   2    10.5   41.5   0.1\r\n  \r\n",
        "id\t\tlon\tlat\tag\n1\t11.5\t\t41.5\t0.2\n2\t\t\t10.5\t41.5\t0.1\n",
        "id lon lat ag\n" + ROWS.replace(" ", "\t"),
        "id\tlon\tlat\tag\n" + ROWS,
        "id\tlon lat\tag\n1\t11.5 41.5\t0.2\n2\t10.5 41.5\t0.1\n",
        "# id lon lat ag\n" + ROWS,
        "#id lon lat ag\n" + ROWS,
        ("id lon lat ag\n" + ROWS).replace(" ", "\xa0 "),
        "# id, lon, lat, ag\n" + ROWS,
        "# id,lon,lat,ag\n" + ROWS,
        "id lon    lat   ag\n 1 11.5   41.5  0.2\n 2 10.5   41.5  0.1\n",
        "#  id   lon   lat   ag\n" + ROWS.replace(" ", "   "),
        "# Made by us\n# id lon lat ag\n# ----------\n" + ROWS + "# end\n",
        '"id" "lon" \'lat\' "ag"\n"1" 11.5 41.5 0.2\n"2" 10.5 41.5 0.1\n',
        "Peak ground acceleration on rock, 10% in 50 years\n\nid lon lat ag\n-- --- --- --\n" + ROWS,
        "# id, lon, lat and ag; all in one\n# one two three four\nid lon lat ag\n" + ROWS,
        "# A map\nid,lon,lat,ag\n" + CSV,
        "# lon, lat, in degrees, ag in g, 2024\nid,lon,lat,ag\n" + CSV,
        '# a,b,c,d\n# cells of,"5 minutes\n\n#;;;;;\nid,lon,lat,ag\n' + CSV + "# end, at last\n",
        "# one, two, three\n" * 100 + "id;lon;lat;ag\n" + ROWS.replace(" ", ";"),
        "#,,,\"generated_by='x', imt='PGA'\"\nid,lon,lat,ag\n" + CSV,
    ],
)
def test_one_table_in_many_layouts(text):
    findings = Findings()
    assert read(text, findings).cells.to_pydict() == SITES
    assert not findings.warnings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('id class value\n1 "RC ""A"" frame" 5\n', {"id": "1", "class": 'RC "A" frame', "value": "5"}),
        ("id class value\nO'Neil 'RC, tall' 5\n", {"id": "O'Neil", "class": "RC, tall", "value": "5"}),
        ('id class value\n1 "" 5\n', {"id": "1", "class": None, "value": "5"}),
        ("class      year built\nRC frame   1990\n", {"class": "RC frame", "year built": "1990"}),
        ("lon lat PGA (g)\n11,5 41,5 0,2\n", {"lon": "11,5", "lat": "41,5", "PGA (g)": "0,2"}),
        ("lon lat 475\n11 41 0.2\n", {"lon": "11", "lat": "41", "475": "0.2"}),
        ("# lon lat\n7 11 41\n", {"#": "7", "lon": "11", "lat": "41"}),
        ("# one two\n3 4\n", {"one": "3", "two": "4"}),
        ('"lon" "lat"\n"1" 11 41\n', {"column_1": "1", "lon": "11", "lat": "41"}),
        ("id lon\n#7 11\n", {"id": "#7", "lon": "11"}),
        # None of these is aligned.
        ("Building class\nRC frame\n", {"Building class": "RC frame"}),
        ("Year built\nabout 1990\n", {"Year built": "about 1990"}),
        ("Site name\nBlock 1\n", {"Site name": "Block 1"}),
        ("The one, The two\nB 1,RC 2\n", {"The one": "B 1", "The two": "RC 2"}),
        ("id\tclass\tnote\n1\tRC frame\n", {"id": "1", "class": "RC frame", "note": None}),
        ("id\ttotal value\n1\t100 000\n", {"id": "1", "total value": "100 000"}),
        ("\tid\tvalue\n0\t1\t\n", {"column_1": "0", "id": "1", "value": None}),
        ("#,class,value\n1,C,5\n", {"#": "1", "class": "C", "value": "5"}),
        ("# Ours\n#id,class,value\n#1,C,5\n", {"#id": "#1", "class": "C", "value": "5"}),
        ('#,"year\nbuilt"\n1,1990\n', {"#": "1", "year\nbuilt": "1990"}),
        ("class,maps_to\nM,S\n", {"class": "M", "maps_to": "S"}),
        ("id,class\n# 1,C\n", {"id": "# 1", "class": "C"}),
    ],
)
def test_names_and_cells_with_spaces(text, expected):
    assert read(text).cells.to_pylist() == [expected]


@pytest.mark.parametrize(("row", "count"), [("3 12.5 0.3", 3), ("New Town 12.5 41.5 0.3", 5)])
def test_an_aligned_row_that_does_not_fit_is_never_shifted(row, count):
    with pytest.raises(InputError, match=f"row 4 has {count} cells, but the header has 4"):
        read(f"id lon lat ag\n{ROWS}{row}\n{ROWS}")


def test_rows_keep_their_numbers_and_comments_are_told_of():
    findings = Findings()
    found = read("# Ours\nlon lat\ndeg deg\n1 2\n\n# 3 4\n5 6\n", findings)
    assert list(found.rows) == [4, 7]
    assert_mentions("\n".join(findings.assumptions), "row 3 is taken as part of the header", "row 6")


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
def test_sites_as_numpy_saves_them(delimiter):
    header = "A map, of 2024\n" + delimiter.join(["PGA", "lon", "lat"])
    np.savetxt("s.txt", [(0.1, *AT[0.1]), (0.2, *AT[0.2])], delimiter=delimiter, header=header)
    results = run(buildings=table(AT[0.1], AT[0.2]), hazard={"file": "s.txt", "units": "g"})
    assert list(results.buildings["loss"]) == close([LOSS[0.1], LOSS[0.2]])


@pytest.mark.parametrize(
    ("text", "units"),
    [
        (
            "id,lon,class,value,area\n,deg,,USD,m2\n1,11,C,5,9\n",
            {"lon": "deg", "value": "USD", "area": "m2"},
        ),
        ("id;area\n;(ft²)\n1;9\n", {"area": "ft²"}),
        ("id,area,value\nUnits,sq. ft,$/m^2\n1,9,5\n", {"area": "sq. ft", "value": "$/m^2"}),
        ("id,area,value\n[-],[tatami],[koku]\n1,9,5\n", {"area": "tatami", "value": "koku"}),
        ("id,lon,lat,value\n-,°,°,Taler\n1,9,5,4\n", {"lon": "°", "lat": "°", "value": "Taler"}),
        ("id ag\n[-] [g]\n1 0.2\n", {"ag": "g"}),
        ("id   lon   lat   ag\n     deg          g\n1    11    41    0.2\n", {"lon": "deg", "ag": "g"}),
        ("# lon lat pgv\n# deg deg cm/s\n1 41 20\n", {"lon": "deg", "lat": "deg", "pgv": "cm/s"}),
        ("id,lon,lat\n0,deg,deg\n1,11,41\n", {"lon": "deg", "lat": "deg"}),
        ("pga lat\n(% g) (deg)\n1 41\n", {"pga": "% g", "lat": "deg"}),
        ("pga,rate\ng,1/yr\n1,0.01\n", {"pga": "g", "rate": "1/yr"}),
        ("id,class\n[-],[-]\n1,C\n", {}),
    ],
)
def test_a_row_of_units_is_kept_apart(text, units):
    findings = Findings()
    found = read(text, findings)
    assert (found.units, list(found.rows), found.cells[0].to_pylist()) == (units, [3], ["1"])
    assert "row 2" in findings.assumptions[0]
    assert not findings.warnings


@pytest.mark.parametrize(
    "row", ["m,M,5,m2", "a,M,,", "g,S,-,-", "b1,C,USD,m2", ",M,n/a,", "(a),(b),(100),", ",,unknown,", "t,,?,"]
)
def test_no_building_is_taken_for_units(row):
    found = read(f"id,class,value,area\n{row}\nb2,C,5,9\nb3,M,6,9\n")
    assert (list(found.rows), found.units) == ([2, 3, 4], {})


def test_a_workbook_with_units_keeps_its_numbers():
    rows = [["id", "class", "value", "lon", "lat"], [None, None, "USD", "deg", "deg"]]
    results = run(buildings=workbook("b.xlsx", s=[*rows, ["a", "C", 100000, *AT[0.2]]]))
    assert list(results.buildings["loss"]) == close([LOSS[0.2]])
    assert not warnings_of(results)


@pytest.mark.parametrize("unit", ["kUSD", "1000 EUR", "USD million", "$'000", "10^6 EUR", "[M€]", "%"])
def test_a_scale_in_a_row_of_units_is_warned_of(unit):
    findings = Findings()
    read(f"id,value\n,{unit}\n1,5\n", findings)
    assert "as they stand" in findings.warnings[0]


def test_units_under_a_librarys_header_are_warned_of_unless_it_states_the_same():
    header, rows = CLASS_C.split("\n", 1)
    same = run(library=write("l.csv", f"{header}\n,,,,g,-,-\n{rows}"), buildings=table(AT[0.2]))
    assert (same.summary["loss"], warnings_of(same)) == (close(LOSS[0.2]), "")
    assert '"median" is in "m/s2"' in warnings_of(
        run(library=write("l.csv", f"{header}\n,,,,m/s2,,\n{rows}"))
    )


@pytest.mark.parametrize(
    "notes", ["note,Remarks", "note,note,Note", "Comment 1,Comment 2", "source,Source 2,Engineer's notes"]
)
def test_any_number_of_columns_are_notes(notes):
    def noted(name, text):
        header, *rows = text.splitlines()
        words = ",see above" * len(notes.split(","))
        return write(name, f"{header},{notes}\n" + "".join(f"{row}{words}\n" for row in rows))

    results = run(
        buildings=write("b.csv", "id,walls,value,lon,lat\na,brick,100000,11.5,41.5\n"),
        library=noted("l.csv", CLASS_C),
        classes={"rules": noted("r.csv", "walls,class\nbrick,C\n")},
    )
    assert (results.summary["loss"], warnings_of(results)) == (close(LOSS[0.2]), "")


def test_a_column_of_the_inventory_that_mentions_notes_is_still_a_condition():
    buildings = write("b.csv", "id,remark_code,value,lon,lat\na,7,100000,11.5,41.5\n")
    rules = {"rules": write("r.csv", "remark_code,class\n7,C\n")}
    assert run(buildings=buildings, classes=rules).summary["loss"] == close(LOSS[0.2])
    write("r.csv", "remark_code,class\n6,C\n")
    assert "no rule fits" in refusal(buildings=buildings, classes=rules)
