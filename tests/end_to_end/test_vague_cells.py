"""A vague cell gives the class of all its readings, or a mix of them."""

import math

import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from parcelrisk.inventory.vague import readings_of, spans_in
from support import CLASS_C, LOSS, assert_mentions, close, codes_of, frame, run, with_columns, write

# Class D has twice the medians of class C.
LIBRARY = CLASS_C + "D,PGA,g,minor,0.4,0.5,0.1\nD,PGA,g,major,0.8,0.5,1\n"


def hazus_classes(**columns):
    size = len(next(iter(columns.values())))
    defaults = {"structure_type": ["C2"] * size, "storeys": [1] * size, "year": [1990] * size}
    return list(run(buildings=with_columns(**defaults | columns), library="hazus").buildings["class"])


def test_years():
    one = {
        "PC": "1890s|before 1930|1911-06|C19|early C20|c. "
        "1900|1865;1890|1908..1939|pre-1940|15.06.1911|1930/31",
        "MC": "1960's|1946 to 1960|between 1950 and 1970|late 1940s|1955?|June 1950",
        "HC": "after 1981|1980+|2012?|1990 or later|21st century|1999-12-31 00:00:00",
    }
    texts = {text: f"C2L-{level}" for level, own in one.items() for text in own.split("|")}
    texts |= {"1970s": "60% C2L-MC + 40% C2L-HC", "1930;1980": "50% C2L-PC + 50% C2L-HC"}
    texts |= {"196?": "C2L-MC", "18xx": "C2L-PC", "-1939": "C2L-PC", "19800615": "C2L-HC"}
    texts["1930 (1985)"] = "50% C2L-PC + 50% C2L-HC"
    texts["1936-45"] = "50% C2L-PC + 50% C2L-MC"
    assert hazus_classes(year=list(texts)) == list(texts.values())


def test_storeys():
    one = {"L": "2;3|1-3|<4|G+2|two storeys|2½|2 or 3", "M": "4-7|4 to 6|5/6", "H": "8+|>7|10 or more"}
    texts = {text: f"C2{height}-HC" for height, own in one.items() for text in own.split("|")}
    texts |= {"3-6": "25% C2L-HC + 75% C2M-HC", "2;9": "50% C2L-HC + 50% C2H-HC"}
    texts |= {"1.5 STY": "C2L-HC", "B+G+3": "C2M-HC", "P+4": "C2M-HC", "3+1": "50% C2L-HC + 50% C2M-HC"}
    texts["4+"] = f"{100 - 100 * math.exp(-2):.3g}% C2M-HC + {100 * math.exp(-2):.3g}% C2H-HC"
    assert hazus_classes(storeys=list(texts)) == list(texts.values())


def test_two_vague_cells_of_one_row_are_independent():
    (name,) = hazus_classes(storeys=["3;4"], year=["1970s"])
    assert set(name.split(" + ")) == {"30% C2L-MC", "20% C2L-HC", "30% C2M-MC", "20% C2M-HC"}


@pytest.mark.parametrize("size", [1, 100])
def test_rules_read_them_too(size):
    rules = write("rules.csv", "built,class\n<1963,C\n>=1963,D\n")
    buildings = with_columns(built=["1950s", "1960s", "1990", "after 1970"], value=[100000] * 4)
    results = run(
        buildings=buildings, library=write("l.csv", LIBRARY), classes={"rules": rules}, batch_size=size
    )
    mixed = 0.3 * LOSS[0.2] + 0.7 * LOSS[0.1]
    assert list(results.buildings["loss"]) == close([LOSS[0.2], mixed, LOSS[0.1], LOSS[0.1]])
    assert not codes_of(results)
    assert_mentions(
        "\n".join(results.summary["assumptions"]), "2 buildings with a vague", "1 building with a vague"
    )


def test_a_rule_that_names_the_very_text_takes_it_whole():
    rules = write("rules.csv", "built,class\n1900-1945,C\n1945-1970,D\n")
    buildings = with_columns(built=["1945-1970", "1900-1945"])
    results = run(buildings=buildings, library=write("l.csv", LIBRARY), classes={"rules": rules})
    assert list(results.buildings["class"]) == ["D", "C"]


def test_a_vague_cell_that_no_class_rests_on_is_not_remarked():
    results = run(buildings=with_columns(structure_type=["W1-HC"], year=["1970s"]), library="hazus")
    assert "vague" not in str(results.summary["assumptions"])


def test_floor_area_takes_the_mean_reading():
    squares = [shapely.box(700000 + 20 * step, 4597000, 700010 + 20 * step, 4597010) for step in range(3)]
    buildings = frame(squares, "EPSG:32632", **{"class": ["C"] * 3, "storeys": ["2;3", "4-7", "8+"]})
    results = run(buildings={"file": buildings, "unit_cost": 1000, "area_from_footprint": True})
    assert list(results.buildings["value"]) == pytest.approx([250e3, 550e3, 800e3], rel=1e-3)


@given(st.text("0123456789 -+;,./<>?~cs", max_size=14), st.booleans())
def test_the_shares_of_any_text_add_up(text, is_year):
    if spans := spans_in(text, is_year):
        shares = [share for _, share in readings_of(spans, (2, 3, 7, 1940, 1975), is_year)]
        assert sum(shares) == pytest.approx(1)
        assert min(shares) >= 0
