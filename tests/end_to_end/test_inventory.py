import json
import math
from pathlib import Path

import geopandas
import pyarrow as pa
import pyogrio
import pytest
import shapely

from support import (
    AT,
    CLASS_C,
    LOSS,
    assert_mentions,
    cli,
    close,
    flags,
    footprints,
    frame,
    raster,
    refusal,
    run,
    table,
    warnings_of,
    write,
)

NAN = math.nan
CLEAN = "id,class,value,lon,lat,street\n007,C,100000.5,11.5,41.5,Peña\n"
SQUARE = shapely.box(11.2, 41.2, 11.4, 41.4)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8"),
        (CLEAN.replace("\n", "\r\n"), "utf-8-sig"),
        (CLEAN.replace(",", ";").replace(".", ","), "cp1252"),
        (CLEAN.replace(",", "\t"), "utf-16"),
        (CLEAN.replace("100000.5", '"$100,000.50"'), "utf-8"),
        ("Buildings of 2024\n\n" + CLEAN.replace("id,class", " ID , Class") + ",,,,,\n", "utf-8"),
    ],
)
def test_a_table_as_spreadsheets_save_it(text, encoding):
    row = run(buildings=write("b.csv", text, encoding)).buildings.iloc[0]
    assert (row["id"], row["value"], row["street"], row["loss"]) == (
        "007",
        100000.5,
        "Peña",
        close(LOSS[0.2]),
    )


def test_an_ambiguous_number_takes_a_stated_decimal_mark():
    buildings = write("b.csv", "class;value;lon;lat\nC;100.000;11;41\n")
    assert_mentions(refusal(buildings=buildings), '"value"', "100.000", "--decimal")
    assert run(buildings={"file": buildings, "decimal": ","}).summary["value"] == 100000


@pytest.mark.parametrize("name", ["b.gpkg", "b.shp", "b.geojson", "b.fgb", "b.parquet", "b.gdb"])
def test_footprints_in_any_vector_format(name):
    given = footprints(
        [
            SQUARE,
            shapely.MultiPolygon([shapely.box(10.2, 41.2, 10.3, 41.3), shapely.box(10.5, 41.5, 10.6, 41.6)]),
        ],
        id=["a", "b"],
        value=100000.0,
    ).to_crs(32633)
    if name.endswith("parquet"):
        given.to_parquet(name)
    else:
        given.to_file(name, **({"driver": "OpenFileGDB", "promote_to_multi": True} if "gdb" in name else {}))
    run(buildings=name, out="out")
    results = geopandas.read_file("out/results.gpkg", layer="buildings").sort_values("id")
    assert list(results["loss"]) == close([LOSS[0.2], LOSS[0.1]])
    assert (results.crs, list(results.area)) == (given.crs, close(list(given.area)))


def test_geoparquet_with_native_geometry_and_plain_parquet():
    footprints([SQUARE]).to_parquet("native.parquet", geometry_encoding="geoarrow", write_covering_bbox=True)
    footprints([SQUARE], lon=[11.5], lat=[41.5]).drop(columns="geometry").to_parquet("plain.parquet")
    for name in ("native.parquet", "plain.parquet"):
        results = run(buildings=name)
        assert results.summary["loss"] == close(LOSS[0.2])
        assert "bbox" not in results.buildings


def test_wkt_and_projected_coordinates_in_a_table():
    assert run(buildings=write("w.csv", f'class,value,WKT\nC,100000,"{SQUARE.wkt}"\n')).summary[
        "loss"
    ] == close(LOSS[0.2])
    projected = write("p.csv", "class,value,x,y\nC,100000,207850,4600200\n")
    assert_mentions(refusal(buildings=projected), "p.csv", "207850", "--crs")
    assert run(buildings={"file": projected, "crs": "EPSG:32633"}).summary["loss"] == close(LOSS[0.2])


def test_a_footprint_takes_the_cell_of_a_point_on_its_surface():
    ring = shapely.box(9.5, 39.5, 13.5, 43.5) - shapely.box(9.6, 39.6, 13.4, 43.4)
    results = run(buildings=footprints([ring, SQUARE]))
    assert list(results.buildings["status"]) == ["outside_hazard", "ok"]


def test_a_bow_tie_is_repaired_and_a_missing_shape_is_kept():
    bow_tie = shapely.Polygon([(11.2, 41.2), (11.4, 41.4), (11.4, 41.2), (11.2, 41.4)])
    footprints([bow_tie, None, SQUARE]).to_file("b.gpkg")
    results = run(buildings="b.gpkg")
    assert list(results.buildings["status"]) == ["ok", "no_location", "ok"]
    assert "1 invalid shape" in warnings_of(results)


def test_arcs_are_read():
    ring = shapely.LineString([(11.2, 41.5), (11.4, 41.7), (11.6, 41.5), (11.4, 41.3), (11.2, 41.5)]).wkb
    curve_polygon = b"\x01\x0a\0\0\0\x01\0\0\0" + b"\x01\x08" + ring[2:]
    rows = pa.table({"class": ["C"], "value": [100000], "shape": [curve_polygon]})
    pyogrio.write_arrow(rows, "b.gpkg", geometry_name="shape", geometry_type="Unknown", crs="EPSG:4326")
    buildings = run(buildings="b.gpkg").buildings
    assert shapely.area(buildings.geometry[0]) == pytest.approx(math.pi * 0.2**2, rel=0.01)


@pytest.mark.parametrize(("encoding", "keep_cpg"), [("cp1252", True), ("cp1252", False), ("utf-8", False)])
def test_accents_in_a_shapefile_match_the_library_and_survive(encoding, keep_cpg):
    footprints([SQUARE], **{"class": ["Mampostería"]}).to_file("b.shp", encoding=encoding)
    if not keep_cpg:
        Path("b.cpg").unlink()
    run(buildings="b.shp", library=write("l.csv", CLASS_C.replace("C,", "Mampostería,")), out="out")
    row = geopandas.read_file("out/results.gpkg", layer="buildings").iloc[0]
    assert (row["class"], row["input_class"], row["loss"]) == ("Mampostería", "Mampostería", close(LOSS[0.2]))


def test_a_missing_crs_or_an_unnamed_layer_is_refused():
    footprints([SQUARE]).to_file("b.shp")
    Path("b.prj").unlink()
    assert_mentions(refusal(buildings="b.shp"), "b.shp", "--crs")
    for layer in ("old", "new"):
        footprints([SQUARE]).to_file("b.gpkg", layer=layer)
    assert_mentions(refusal(buildings="b.gpkg"), '"old" and "new"', "b.gpkg#old")
    assert cli("check", *flags(buildings="b.gpkg#new")).exit_code == 0


def test_a_geopackages_key_is_the_id():
    footprints([SQUARE], id=[4711]).to_file("b.gpkg", FID="id")
    assert list(run(buildings="b.gpkg").buildings["id"]) == [4711]


def test_text_stays_text_and_counts_stay_numbers():
    text = "id,class,count,lon,lat,apn,floors\n001,NA,1,11.5,41.5,12.10,2\n1e5,NA,0,11.5,41.5,12.1,3\n"
    results = run(buildings=write("b.csv", text), library=write("l.csv", CLASS_C.replace("C,", "NA,")))
    expected = {
        "id": ["001", "1e5"],
        "class": ["NA", "NA"],
        "count": [1, 0],
        "apn": ["12.10", "12.1"],
        "floors": [2, 3],
    }
    assert results.buildings[list(expected)].to_dict("list") == expected


def test_own_columns_are_renamed_where_they_clash():
    text = "class,cost,Loss,input_loss,status,fid,geom,lon,lat\nC,100000,1,2,sold,x,y,11.5,41.5\n"
    run(buildings=write("b.csv", text), out="out")
    row = geopandas.read_file("out/results.gpkg", layer="buildings").iloc[0]
    expected = {
        "input_input_Loss": 1,
        "input_loss": 2,
        "input_status": "sold",
        "input_fid": "x",
        "input_geom": "y",
        "cost": 100000,
    }
    assert dict(row[list(expected)]) == expected
    assert (row["status"], row["loss"]) == ("ok", close(LOSS[0.2]))


def test_repeated_ids_are_kept_with_a_warning():
    results = run(buildings=write("b.csv", CLEAN + CLEAN.splitlines()[1]), batch_size=1)
    assert results.summary["assessed"] == 2
    assert '"007"' in warnings_of(results)


def test_state_counts_add_up_for_huge_and_fractional_counts():
    results = run(buildings=write("b.csv", "class,count,lon,lat\nC,123456789,11.5,41.5\nC,0.001,10.5,41.5\n"))
    assert sum(results.summary["states"].values()) == pytest.approx(123456789.001, abs=1e-6)


def test_amounts_are_for_a_row_unless_stated_for_a_building():
    buildings = write("b.csv", "class,count,value,lon,lat\nC,3,100000,11.5,41.5\n")
    assert run(buildings=buildings).summary["loss"] == close(LOSS[0.2])
    assert run(buildings={"file": buildings, "amounts_per": "building"}).summary["loss"] == close(
        3 * LOSS[0.2]
    )


def test_without_values_there_are_probabilities_and_no_loss_columns():
    results = run(buildings=write("b.csv", "class,lon,lat\nC,11.5,41.5\n"))
    assert results.buildings["p_none"][0] == close(0.5)
    assert not {"value", "loss", "loss_ratio"} & {*results.buildings, *results.tables["by_class"]}


def test_a_blank_value_gives_a_null_loss_and_a_warning():
    buildings = write("b.csv", "class,value,lon,lat\nC,,11.5,41.5\nC,100000,11.5,41.5\n")
    results = run(buildings=buildings)
    assert list(results.buildings["loss"]) == close([NAN, LOSS[0.2]])
    assert '"value" is blank or unknown for 1 building' in warnings_of(results)
    assert "--strict" in refusal(buildings=buildings, strict=True)


def test_area_times_unit_cost_fills_in_for_a_missing_value():
    file = write(
        "b.csv", "class,value,floor_area,use,lon,lat\nC,,10,shop,11,41\nC,,10,home,11,41\nC,5,10,shop,11,41\n"
    )
    assert list(run(buildings={"file": file, "unit_cost": 7}).buildings["value"]) == [70, 70, 5]
    by_use = {"file": file, "unit_cost": {"Shop": 3, "*": 2}, "unit_cost_by": "use"}
    assert list(run(buildings=by_use).buildings["value"]) == [30, 20, 5]
    assert_mentions(refusal(buildings={"file": table(AT[0.2]), "unit_cost": 7}), "--column area=")


def test_footprint_area_is_measured_on_the_ground():
    on_central_meridian = frame(
        [shapely.box(500000, 4983000, 500020, 4983010)], 32633, storeys=[3], **{"class": ["C"]}
    )
    hazard = raster(transform=(1, 0, 14, 0, -1, 46))
    buildings = {"file": on_central_meridian.to_crs(3857), "area_from_footprint": True, "unit_cost": 1}
    assert run(buildings=buildings, hazard=hazard).summary["value"] == pytest.approx(
        600 / 0.9996**2, rel=1e-4
    )


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("id,class,value,value,lon,lat\n1,C,1,2,11,41\n", ['named "value"']),
        ("class,value,lon,lat\nC,1,11,41\nC,lots,11,41\n", ['"value"', 'row 3: "lots"']),
        ("class,value,lon,lat\nC,-5,11,41\n", ['"value" is negative', "-5"]),
        ("class,count,lon,lat\nC,,11,41\n", ['"count" is empty']),
        ("class,lon,lat\nC,11°30'E,41\n", ['"lon" is not a number']),
        ("class,lon,lat\nC,37.5,-122.3\n", ["swapped"]),
        ("class,lon,north\nC,11,41\n", ["--column lat="]),
        ("class,value\nC,1\n", ["--column lon="]),
        ("kind,lon,lat\nC,11,41\n", ["--column class=", '"kind"']),
        ("class,cost,replacement_cost,lon,lat\nC,1,2,11,41\n", ["--column value="]),
        ("class,lon,lat\n", ["no rows"]),
        ('class,lon,lat\n"C,11,41\nC,11,41\n', ["quotation mark"]),
        ("class,lon,lat\nC,11,41\nC,11,5,41,5\n", ["row 3 has 5 cells"]),
    ],
)
def test_a_faulty_table_is_refused_by_file_field_and_value(text, parts):
    assert_mentions(refusal(buildings=write("mine.csv", text)), "mine.csv", *parts)


def test_a_cut_off_shapefile_is_refused():
    footprints([SQUARE] * 50).to_file("b.shp")
    Path("b.dbf").write_bytes(Path("b.dbf").read_bytes()[:-500])
    assert "b.shp" in refusal(buildings="b.shp")


def test_lists_and_dates_pass_through_to_every_format():
    properties = {"class": "C", "tags": ["a", "b"], "seen": "2024-05-01", "empty": None}
    feature = {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": "Point", "coordinates": [11.5, 41.5, 30]},
    }
    buildings = write("b.geojson", json.dumps({"type": "FeatureCollection", "features": [feature]}))
    for file_format, name in (("gpkg", "results.gpkg"), ("csv", "buildings.csv")):
        run(buildings=buildings, format=file_format, out="out")
        row = geopandas.read_file(f"out/{name}", layer="buildings").iloc[0]
        assert (json.loads(row["tags"]), str(row["seen"])[:10]) == (["a", "b"], "2024-05-01")


def test_thousands_dots_beside_coordinates_with_points():
    buildings = write("b.csv", "class;value;lon;lat\nC;250.000 €;11.5;41.5\n")
    assert_mentions(refusal(buildings=buildings), "250.000 €", "--decimal")
    assert run(buildings={"file": buildings, "decimal": ","}).summary["value"] == 250000


def test_unit_costs_take_patterns_and_idle_ones_are_pointed_out():
    file = write("b.csv", "class,area,use,lon,lat\nC,1,RES3A,11,41\nC,1,COM4,11,41\n")
    results = run(
        buildings={"file": file, "unit_cost": {"*": 5, "RES3": 14, "COM*": 21}, "unit_cost_by": "use"}
    )
    assert list(results.buildings["value"]) == [5, 21]
    assert '"RES3"' in warnings_of(results)


def test_a_value_for_no_buildings_is_pointed_out():
    assert "count is 0 in 1 row" in warnings_of(
        run(buildings=write("b.csv", "class,count,value,lon,lat\nC,0,5,11,41\n"))
    )
