import math

import pytest
import shapely

from support import LOSS, assert_mentions, close, footprints, frame, refusal, run, table, warnings_of, write

NAN = math.nan
WEST, EAST = shapely.box(11, 41, 11.4, 41.8), shapely.box(11.4, 41, 11.8, 41.8)


def column(totals, name):
    return dict(zip(totals["id"], totals[name], strict=True))


@pytest.mark.parametrize("order", [1, -1])
def test_each_building_is_in_one_zone_or_none_whatever_the_order_of_zones(order):
    zones = frame([WEST, EAST], id=["west", "east"])[::order]
    results = run(buildings=table((11.2, 41.5), (11.4, 41.5), (11.9, 41.5)), zones=zones)
    assert list(results.buildings["zone"]) == ["west", "east", "none"]
    assert column(results.zones, "buildings") == {"east": 1, "west": 1, "none": 1}
    assert results.zones["loss"].sum() == close(37363.70)
    assert_mentions(warnings_of(results), "no zone holds 1 of 3", "boundary")


def test_a_vacant_parcel_has_no_loss_and_an_unassessed_one_has_null():
    parcels = frame(
        [WEST, EAST, shapely.box(20, 41, 21, 42)], APN=["01", "02", "03"], owner=["a", "b", "c"]
    ).to_crs(3857)
    results = run(buildings=table((11.1, 41.5), (11.2, 41.5), (20.5, 41.5)), parcels=parcels)
    assert column(results.parcels, "loss") == close({"01": 2 * LOSS[0.2], "02": 0, "03": NAN})
    assert column(results.parcels, "n_none") == close({"01": 1, "02": 0, "03": NAN})
    assert column(results.parcels, "value") == {"01": 200000, "02": 0, "03": 100000}
    assert (list(results.parcels["owner"]), results.parcels.crs) == (["a", "b", "c"], parcels.crs)


def test_a_key_beats_location_and_needs_no_parcel_file():
    file = write("b.csv", "class,value,lot,lon,lat\nC,100000,2,11.2,41.5\nC,100000,9,11.2,41.5\n")
    buildings = {"file": file, "columns": {"parcel": "lot"}}
    results = run(buildings=buildings, parcels=frame([WEST, EAST], id=[1.0, 2.0]))
    assert column(results.parcels, "buildings") == {"1": 0, "2": 1, "none": 1}
    assert 'such as "9"' in warnings_of(results)
    assert column(run(buildings=buildings).parcels, "loss") == close({"2": LOSS[0.2], "9": LOSS[0.2]})


def test_a_table_without_coordinates_is_located_by_its_parcels():
    buildings = {
        "file": write("b.csv", "class,value,lot\nC,100000,w\nC,100000,gone\n"),
        "columns": {"parcel": "lot"},
    }
    results = run(buildings=buildings, parcels=frame([WEST], id=["w"]))
    assert list(results.buildings["status"]) == ["ok", "no_location"]
    assert results.summary["loss"] == close(LOSS[0.2])


def test_an_inventory_that_is_its_own_stacked_parcel_layer():
    footprints([WEST, WEST], value=[100000, 200000]).to_file("lots.gpkg")
    results = run(buildings="lots.gpkg", parcels="lots.gpkg")
    assert column(results.parcels, "loss") == close({"1": LOSS[0.2], "2": 2 * LOSS[0.2]})


def test_the_smallest_of_overlapping_zones_takes_a_building():
    zones = frame([WEST | EAST, WEST], id=["all", "west"])
    assert list(run(buildings=table((11.2, 41.5), (11.6, 41.5)), zones=zones).buildings["zone"]) == [
        "west",
        "all",
    ]


def test_rows_with_one_id_are_one_zone():
    zones = frame([WEST, EAST], id=["a", "a"], town=["x", "x"], part=["west", "east"])
    results = run(buildings=table((11.2, 41.5), (11.6, 41.5)), zones=zones)
    (zone,) = results.zones.itertuples()
    assert (zone.buildings, zone.town, zone.geometry.area) == (2, "x", close(0.64))
    assert results.zones["part"].isna().all()


def test_several_zone_layers_classes_and_columns_agree_with_the_summary():
    results = run(
        buildings=write(
            "b.csv",
            "class,value,Land "
            "use,lon,lat\nC,100000,shop,11.2,41.5\nC,100000,,11.5,40.5\nX,5,shop,11.6,41.5\n",
        ),
        zones=[
            frame([WEST, EAST], id=["w", "e"]),
            {"file": frame([WEST | EAST], id=["all"]), "name": "wards"},
        ],
        totals_by="land_use",
    )
    assert list(results.tables) == ["buildings", "zones", "zones_wards", "by_class", "by_land_use"]
    assert list(results.buildings["zone_wards"]) == ["all", "none", "all"]
    assert column(results.tables["by_land_use"], "loss") == close({"shop": LOSS[0.2], "none": LOSS[0.4]})
    assert column(results.tables["by_class"], "assessed") == {"C": 2, "X": 0}
    for totals in results.tables.values():
        assert [totals["value"].sum(), totals["loss"].sum()] == close([200005, LOSS[0.2] + LOSS[0.4]])


def test_zones_must_be_polygons_and_a_named_column_must_exist():
    assert "polygon layer" in refusal(zones=frame([shapely.Point(11, 41)], id=["a"]))
    assert_mentions(
        refusal(zones={"file": frame([WEST], name=["a"]), "id": "nam"}), '"nam"', 'Did you mean "name"'
    )
    assert '"ward"' in refusal(totals_by="ward")


def test_the_parcel_column_with_the_keys_name_is_their_id():
    buildings = {"file": write("b.csv", "class,LOT\nC,1\n"), "columns": {"parcel": "LOT"}}
    results = run(buildings=buildings, parcels=frame([WEST, EAST], OBJECTID=[1, 2], lot=[2, 1]))
    assert EAST.contains(results.buildings.geometry[0])


def test_an_id_of_zeros_names_no_zones():
    assert list(run(zones=frame([WEST, EAST], Id=[0, 0], NAME=["w", "e"])).zones["id"]) == ["e", "w"]
