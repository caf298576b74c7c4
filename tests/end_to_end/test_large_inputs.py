"""The short cuts that large inventories take give what the plain ways do."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from parcelrisk.formats.vectors.wkb import encoded, encoded_points, plain_points
from parcelrisk.inputs.buildings.ids import _keys_of
from support import AT, LOSS, assert_mentions, close, footprints, refusal, run, warnings_of

NEAR = shapely.box(11.5, 41.5, 11.5001, 41.5001)


def test_points_are_read_and_written_as_shapely_does():
    shapes = np.array([shapely.Point(9, 9), shapely.Point(1.5, -2), None, shapely.Point(3, 4e-9)])
    column = pa.array(shapely.to_wkb(shapes))[1:]
    x, y = plain_points(column)
    assert [*x, *y] == close([1.5, np.nan, 3, -2, np.nan, 4e-9])
    assert encoded_points(x, y, "Point") == column
    assert encoded_points(x, y, "MultiPoint")[0].as_py() == shapely.MultiPoint([(1.5, -2)]).wkb
    several = shapely.MultiPolygon([NEAR, shapely.box(0, 0, 1, 1)])
    expected = [shapely.MultiPolygon([NEAR]).wkb, several.wkb, None]
    assert encoded(np.array([NEAR, several, None]), "MultiPolygon").to_pylist() == expected


@pytest.mark.parametrize(
    "stored",
    [
        shapely.to_wkb(shapely.Point(AT[0.2]), byte_order=0),
        shapely.Point(*AT[0.2], 7).wkb,
        shapely.MultiPoint([AT[0.2]]).wkb,
    ],
)
def test_other_points_take_the_long_way(stored):
    footprints(shapely.points([AT[0.1]] * 3)).to_parquet("b.parquet")
    rows = pq.read_table("b.parquet")
    shapes = pa.array([shapely.Point(AT[0.1]).wkb, stored, shapely.Point().wkb])
    pq.write_table(rows.set_column(2, rows.field(2), shapes), "b.parquet")
    for size in (1, 3):
        assert list(run(buildings="b.parquet", batch_size=size).buildings["loss"]) == close(
            [LOSS[0.1], LOSS[0.2], np.nan]
        )


def test_a_batch_of_points_among_footprints_has_no_area():
    mixed = footprints([NEAR, shapely.Point(AT[0.2])]).drop(columns="value")
    stated = {"area_from_footprint": True, "unit_cost": 1}
    values = run(buildings={"file": mixed} | stated, batch_size=1).buildings["value"]
    assert list(values) == pytest.approx([11.107 * 8.350, np.nan], rel=1e-3, nan_ok=True)
    assert "no footprints" in refusal(buildings={"file": mixed[1:]} | stated)


@given(st.lists(st.text("ab\0é", min_size=1, max_size=4), max_size=40))
def test_ids_have_one_key_only_if_they_are_one_text(ids):
    keys = [int(_keys_of(pa.array(["before", *ids])[1:])[at]) for at in range(len(ids))]
    assert sorted(Counter(keys).values()) == sorted(Counter(ids).values())
    assert keys == [int(_keys_of(pa.array([own]))[0]) for own in ids]


@pytest.mark.parametrize("ids", [[7, -2, None, 5, -2, 7], ["7", "-2", " ", "a longer one", "-2 ", "7"]])
def test_repeated_ids_are_found_across_batches(ids):
    rows = footprints(shapely.points([AT[0.2]] * 6), id=pa.array(ids).to_pandas(types_mapper=pd.ArrowDtype))
    assert_mentions(
        warnings_of(run(buildings=rows, batch_size=2)),
        '2 ids on more than one row, such as "7" and "-2"',
        "empty in 1 row",
    )


def test_a_folder_of_parts_is_one_inventory_if_they_are_alike():
    Path("parts").mkdir()
    for pga in LOSS:
        footprints([shapely.Point(AT[pga])]).to_parquet(f"parts/{pga}.parquet")
    Path("parts/_SUCCESS").touch()
    found = run(buildings="parts").buildings
    assert (list(found["id"]), list(found["loss"])) == ([1, 2, 3], close(list(LOSS.values())))
    footprints([NEAR]).to_crs(3857).to_parquet("parts/9.parquet")
    assert "9.parquet differs from 0.1.parquet" in refusal(buildings="parts")
    Path("parts/more").mkdir()
    assert "holds more" in refusal(buildings="parts")
    Path("keyed/ward=a").mkdir(parents=True)
    footprints([NEAR]).to_parquet("keyed/ward=a/0.PARQUET")
    assert "parts in subfolders are not read" in refusal(buildings="keyed")
    assert run(buildings="keyed/ward=a").summary["assessed"] == 1


def test_a_label_called_none_is_not_a_blank():
    rows = footprints(shapely.points([AT[0.2]] * 3), works=["none", None, "none"])
    totals = run(buildings=rows, totals_by="works", partition_size=1).tables["by_works"]
    assert totals.set_index("id")["buildings"].to_dict() == {"(none)": 1, "none": 2}
    totals = run(buildings=rows.assign(ward="a"), totals_by="ward, works").tables["by_ward_works"]
    assert totals.set_index("id")["buildings"].to_dict() == {"a|(none)": 1, "a|none": 2}
