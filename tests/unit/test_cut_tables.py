"""A table that is cut off is refused, and one that only lacks its last line end is not."""

import gzip
import io
import random
from pathlib import Path

import pandas as pd
import pytest
import xlwt

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.table import read_table
from support import CLASS_C, ROOT, assert_mentions, refusal, write, zipped

HEADER = ["id", "class", "address", "value", "lon", "lat"]
SEEDED = random.Random(14)
ROWS = [
    [
        f"b{number}",
        SEEDED.choice(["Mampostería", "木造"]),
        f'{number}, Rue "Émile"',
        SEEDED.randrange(10**5, 10**6),
        f"{SEEDED.uniform(10, 12):.5f}",
        f"{SEEDED.uniform(40, 42):.5f}",
    ]
    for number in range(150)
]
FRAME = pd.DataFrame(ROWS, columns=HEADER)


def outcome(name, data):
    """The table and its warnings, or None if it is refused."""
    Path(name).write_bytes(data)
    findings = Findings()
    try:
        return read_table(Path(name), HEADER, findings, 10).cells, findings.warnings
    except InputError as error:
        assert name in str(error)  # noqa: PT017
        return None


def packed(name):
    text, file = FRAME.to_csv(index=False), io.BytesIO()
    if name.endswith(".gz"):
        return gzip.compress(text.encode(), mtime=0)
    if name.endswith(".zip"):
        return Path(zipped(name, write("b.csv", text))).read_bytes()
    if name.endswith(".xls"):
        book = xlwt.Workbook()
        sheet = book.add_sheet("s")
        for row, cells in enumerate([HEADER, *ROWS]):
            for column, cell in enumerate(cells):
                sheet.write(row, column, cell)
        book.save(file)
    else:
        FRAME.to_excel(file, index=False, engine="odf" if name.endswith(".ods") else "openpyxl")
    return file.getvalue()


@pytest.mark.parametrize("name", ["b.xlsx", "b.xls", "b.ods", "b.csv.gz", "b.zip"])
@pytest.mark.parametrize("is_padded", [False, True])
def test_a_workbook_or_archive_that_is_cut_is_refused_or_whole(name, is_padded):
    data = packed(name)
    whole = outcome(name, data)
    assert (len(whole[0]), whole[1]) == (len(ROWS), [])
    ends = [8, 512, len(data) - 512, len(data) - 1, *random.Random(1).sample(range(8, len(data)), 40)]
    for end in ends:
        assert outcome(name, data[:end].ljust(len(data) * is_padded, b"\0")) in (None, whole), end


@pytest.mark.parametrize(
    ("delimiter", "encoding", "line_end"),
    [
        (",", "utf-8", "\n"),
        (";", "utf-8-sig", "\r\n"),
        ("\t", "utf-16", "\r\n"),
        (",", "utf-16-be", "\n"),
        (" ", "utf-8", "\n"),
    ],
)
def test_text_that_is_cut_is_refused_or_doubted_unless_its_last_row_is_whole(delimiter, encoding, line_end):
    data = FRAME.to_csv(index=False, sep=delimiter, lineterminator=line_end).encode(encoding)
    whole, _ = outcome("b.txt", data)
    assert whole["address"].to_pylist() == list(FRAME["address"])
    refused = 0
    for end in random.Random(2).sample(range(len(data) // 10, len(data)), 120):
        assert outcome("b.txt", data[:end].ljust(len(data) + 4, b"\0")) is None
        if not (found := outcome("b.txt", data[:end])):
            refused += 1
        elif found[0] != whole.slice(0, len(found[0])):
            assert found[0].drop_columns("lat") == whole.drop_columns("lat").slice(0, len(found[0]))
            assert "may be cut off" in found[1][0]
    assert refused > 80


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"id,class,value\na,C,5\nb,C", "cell 2 of 3 of row 3"),
        (b"id,class,value\na,", "cell 2 of 3 of row 2"),
        (b'id,value,class\na,5,"RC\n', "may be cut off"),
        (b'id,value,class\na,5,6" wall\nb,5,"RC', "may be cut off"),
        (b'id value class\na 5 "RC fra', "cell 3 of 3"),
        ("id,value,class\né,5,Mamposterí".encode()[:-1], "within a character"),
        ("id,value,class\na,5,C\n".encode("utf-16")[:-1], "within a character"),
        (b"id,value,class\na,5,C\n" + bytes(6), "zero bytes"),
    ],
)
def test_the_refusal_names_the_cause(data, cause):
    Path("b.csv").write_bytes(data)
    assert_mentions(refusal(buildings="b.csv"), "b.csv", "cut off", cause)


def ending_in(cells):
    return outcome("b.csv", ("id,last\n" + "\n".join(f"a,{cell}" for cell in cells.split("|"))).encode())[1]


@pytest.mark.parametrize(
    "cells",
    [
        "41.52|4",
        "41.52|41.",
        "41.523|41.498|41.611|41.5",
        "38.355|38.360|38.341|38.35",
        "0.25|0.31|0",
        "-117.4|-",
        "250000|380000|41",
        "100000|100000|10000",
        "1.5e-03|2.5e-04|3.5",
        "1.5e-03|2.5e-04|3.5e-0",
        "C1L-LC|W1-HC|C1L",
        "5|7|",
    ],
)
def test_a_last_cell_that_is_unlike_its_column_is_doubted(cells):
    assert "may be cut off" in ending_in(cells)[0]
    assert not ending_in(cells + "\nb,".join(["", cells.split("|")[0]]))


@pytest.mark.parametrize(
    "cells",
    [
        "41.5",
        "0.1|1",
        "0.02|0.10|0.50|1",
        "120000|250000|300000|90000",
        "250000|380000|0",
        "41.52|41.5",
        "38.355|38.356|38.341|38.35",
        "12|10|3",
        "W1|W1A|W1",
        "URM|W1",
        "5||",
        "5|7|NA",
        'C1L-LC|"C1L"',
    ],
)
def test_an_ordinary_last_cell_is_not(cells):
    assert ending_in(cells) == []


@pytest.mark.parametrize(
    "data",
    [
        CLASS_C.strip().encode(),
        "id,class\na,Béton armé".encode("cp1252"),
        b"id,class,value,\na,C,5\nb,C,6",
        b"id,class,value,lon\na,C,5,11\nb,C,6,11\nTotal,,11",
        b"id,class,value\na,C,5\n# end",
        b"id,class,value\na,C,5\n  ",
        b"id,class,value\na,C,5\n\x1a",
    ],
)
def test_a_whole_file_without_a_last_line_end_is_read(data):
    assert "may be cut off" not in "".join(outcome("b.csv", data)[1])


def test_few_whole_files_are_doubted_for_want_of_a_line_end():
    seeded = random.Random(3)
    kinds = [
        lambda: f"{seeded.uniform(41, 42):.4f}",
        lambda: str(round(seeded.uniform(41, 42), 3)),
        lambda: str(seeded.random()),
        lambda: str(round(seeded.lognormvariate(12.5, 0.7), -3)).removesuffix(".0"),
        lambda: seeded.choice(["W1", "C1L", "URM", "S2H"]),
    ]
    columns = [[kind() for _ in range(rows)] for kind in kinds for rows in (2, 4, 12, 50) for _ in range(10)]
    assert sum(bool(ending_in("|".join(cells))) for cells in columns) <= 0.02 * len(columns)


def test_the_projects_own_tables_need_no_last_line_end():
    paths = [*(ROOT / "sample_data").rglob("*.csv"), *(ROOT / "core").rglob("*.csv")]
    assert len(paths) > 5
    for path in paths:
        data = path.read_bytes()
        assert outcome("b.csv", data.rstrip(b"\r\n")) == outcome("b.csv", data), path
