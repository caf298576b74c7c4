"""Units of area, shared footprints, and rows that no building could be."""

import json
from pathlib import Path

import pytest
import shapely

from support import (
    assert_mentions,
    cli,
    codes_of,
    flags,
    frame,
    refusal,
    run,
    warnings_of,
    with_columns,
    write,
)

FT2 = 0.09290304


def square(step, side=10):
    """In UTM 32N, on the cell of 0.2 g."""
    return shapely.box(700000 + 50 * step, 4597000, 700000 + 50 * step + side, 4597000 + side)


def town(shapes=None, **columns):
    """Footprints of 100 m², with two storeys."""
    shapes = shapes or [square(step) for step in range(3)]
    return frame(shapes, "EPSG:32632", **{"class": ["C"] * len(shapes), "storeys": 2} | columns)


def about(expected):
    """UTM's scale is not quite 1."""
    return pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("column", "area", "stated", "value"),
    [
        ("floor_area", 2000, {"area_units": "sq ft", "unit_cost_per": "m²"}, 2000 * FT2 * 1000),
        ("floor_area_sqft", 2000, {"unit_cost_per": "m2"}, 2000 * FT2 * 1000),
        ("Floor area (m²)", 200, {"unit_cost_per": "ft2", "unit_cost": 100}, 200 / FT2 * 100),
        ("floor_area_m2", 200, {}, 200_000),
    ],
)
def test_units_are_converted(column, area, stated, value):
    file = with_columns(**{"class": ["C"], column: [area]})
    results = run(buildings={"file": file, "unit_cost": 1000} | stated)
    assert (results.summary["value"], codes_of(results)) == (pytest.approx(value), set())


def test_a_row_of_units_says_them():
    file = write("b.csv", "class,floor_area,lon,lat\n,ft²,deg,deg\nC,1000,11.5,41.5\nC,1000,11.5,41.5\n")
    results = run(buildings={"file": file, "unit_cost": 1000, "unit_cost_per": "m2"})
    assert results.summary["value"] == pytest.approx(2e6 * FT2)


def test_a_row_of_dashes_is_no_building():
    assert run(buildings=write("b.csv", "class,lon,lat\n,-,-\nC,11.5,41.5\n")).summary["buildings"] == 1


def test_a_cost_with_its_units_in_one_flag():
    file = with_columns(**{"class": ["C"], "area": [1000]})
    extra = ["--unit-cost", "2000/m2", "--area-units", "ft2", "--no-report", "--out", "out"]
    assert cli("run", *flags(buildings=file), *extra).exit_code == 0
    assert json.loads(Path("out/summary.json").read_bytes())["value"] == pytest.approx(2e6 * FT2)


def test_units_are_never_guessed():
    in_feet = town(floor_area=200 / FT2)
    message = refusal(buildings={"file": in_feet, "unit_cost": 700, "unit_cost_per": "m2"})
    assert_mentions(message, "footprints suggest ft²", "--area-units ft2")
    assert "10.8 times too high" in warnings_of(run(buildings={"file": in_feet, "unit_cost": 700}))
    wrongly = run(buildings={"file": in_feet, "unit_cost": 700, "area_units": "m2"})
    assert "only as ft²" in warnings_of(wrongly)
    assert not codes_of(run(buildings={"file": town(floor_area=200), "unit_cost": 700}))
    points = with_columns(**{"class": ["C"], "area": [1000]})
    assert codes_of(run(buildings={"file": points, "unit_cost": 700})) == {"area_units_missing"}


def test_a_cost_for_each_square_foot_of_footprints():
    results = run(
        buildings={"file": town(), "unit_cost": 100, "unit_cost_per": "ft2", "area_from_footprint": True}
    )
    assert results.summary["value"] == about(600 / FT2 * 100)


@pytest.mark.parametrize("size", [1, 100])
def test_a_shared_footprint_counts_once(size):
    block = square(0, 20)
    # The same outline, from another corner, the other way round, and as one part of many.
    turned = shapely.Polygon([*block.exterior.coords[2:], *block.exterior.coords[1:3]])
    halves = [
        shapely.Polygon([square(2).exterior.coords[own] for own in trio]) for trio in ((0, 1, 2), (0, 2, 3))
    ]
    shapes = [block, square(1), turned, *halves, block.reverse(), shapely.MultiPolygon([block])]
    stated = {"file": town(shapes), "unit_cost": 1000, "area_from_footprint": True}
    results = run(buildings=stated, batch_size=size)
    assert list(results.buildings["value"]) == about([2e5, 2e5, 2e5, 1e5, 1e5, 2e5, 2e5])
    assert "4 rows share 1 footprint, up to 4" in warnings_of(results)


def test_a_footprint_that_two_files_share():
    files = [town([square(0), square(1)]), town([square(1), square(2)])]
    assert run(buildings={"file": files, "unit_cost": 1, "area_from_footprint": True}).summary[
        "value"
    ] == about(600)


def test_flats_with_values_of_their_own_keep_them():
    results = run(buildings=town([square(0)] * 3, value=9e4))
    assert (results.summary["value"], codes_of(results)) == (27e4, {"footprints_shared"})


def test_a_type_that_cannot_be_so_tall():
    types, storeys = ["W1", "W1", "MH", "C1L", "C1", "W1", "URM"], [22, 3, 5, 14, 40, 999, 6]
    file = with_columns(structure_type=types, storeys=storeys, year=[1990] * 7)
    results = run(buildings=file, library="hazus")
    assert_mentions(
        warnings_of(results), "3 rows", "row 2 (W1-HC, 22)", "row 4 (MH-HC, 5)", "row 5 (C1L-HC, 14)"
    )
    assert results.summary["assessed"] == 7


def priced(values, **stated):
    file = with_columns(**{"class": ["C"] * len(values), "value": values, "area_m2": [100] * len(values)})
    return warnings_of(run(buildings=file, **stated))


def test_a_value_for_each_square_metre_that_no_building_has():
    assert priced([4e4, 2e5, 9e5]) == ""
    assert_mentions(priced([2e5, 2e5, 2e8]), "1 row with a value of 200.0 million", "row 4 (2.0 million)")
    assert_mentions(priced([200, 200, 300]), "about 2 for each m²", "thousands")
    assert "about 16,000 for each m²" in priced([1.6e6] * 3)


def test_other_currencies_go_by_the_files_own_middle():
    assert priced([5e8, 6e8, 9e8], currency="IDR") == ""
    assert "1 row" in priced([5e8, 6e8, 9e11], currency="IDR")


def test_values_against_footprints_where_there_is_no_area():
    assert "m² of footprint" in warnings_of(run(buildings=town(value=3e8)))
    assert warnings_of(run(buildings=town(value=3e5))) == ""


def test_outlines_that_differ_by_centimetres_are_one_footprint():
    flats = [
        shapely.transform(square(0), lambda corners, step=step: corners + 0.01 * step) for step in range(4)
    ]
    next_door = shapely.transform(square(0), lambda corners: corners + 10)
    results = run(
        buildings={"file": town([*flats, next_door]), "unit_cost": 1000, "area_from_footprint": True}
    )
    assert list(results.buildings["value"]) == about([5e4] * 4 + [2e5])


def test_a_vague_height_is_odd_only_if_every_reading_is():
    file = with_columns(
        structure_type=["W1", "C1L", "W1", "C1"], storeys=["20+", "10-12", "2+", "3-9"], year=[1990] * 4
    )
    assert_mentions(
        warnings_of(run(buildings=file, library="hazus")), "2 rows", "(W1-HC, 20+)", "(C1L-HC, 10-12)"
    )
