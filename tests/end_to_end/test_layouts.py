"""Well-known inventories run with no flags, and other files' unused columns are named."""

import random
import tomllib
from pathlib import Path

import geopandas
import osmium
import pandas as pd
import pyogrio
import pytest
import shapely

import parcelrisk
from support import (
    AT,
    CLASS_C,
    LOSS,
    assert_mentions,
    cli,
    close,
    codes_of,
    flags,
    footprints,
    frame,
    raster,
    refusal,
    run,
    warnings_of,
    with_columns,
    write,
)

# Everyone in a building in state "major" is counted, and half are at 0.4 g.
PEOPLE = "quantity,per,minor,major\npeople,occupants,0,1\n"
HALF_MAJOR = [[0.4, 0.4], [0.4, 0.4]]


def nsi(**changes):
    columns = {
        "fd_id": [1, 2, 3, 4],
        "occtype": ["RES1-2SWB", "COM4", "RES2", "RES3B"],
        "bldgtype": ["W", "W", "H", "M"],
        "num_story": [2, 1, 1, 9],
        "med_yr_blt": [1980] * 4,
        "sqft": [2000] * 4,
        "val_struct": [2e5, 3e5, 1e5, 4e5],
        "val_cont": [1e5] * 4,
        "pop2amu65": [2, 0, 1, 9],
        "pop2amo65": [1, 0, 1, 2],
    }
    return with_columns("nsi.csv", **columns | changes)


def test_nsi():
    results = run(buildings=nsi(), library="hazus", out="out")
    assert list(results.buildings["class"]) == ["W1-HC", "W2-HC", "MH-HC", "RM2H-HC"]
    stated = with_columns(
        **{"class": list(results.buildings["class"])},
        occupancy=["RES1", "COM4", "RES2", "RES3B"],
        value=[2e5, 3e5, 1e5, 4e5],
        occupants_night=[3, 0, 2, 11],
    )
    expected = run(buildings=stated, library="hazus").summary
    for summary in (results.summary, parcelrisk.run("out/study.toml", out=None).summary):
        assert (summary["loss"], summary["consequences"]) == (expected["loss"], expected["consequences"])
        assert (summary["currency"], summary["layouts"]) == (
            "USD",
            {"nsi.csv": "National Structure Inventory"},
        )
    assert results.summary["warnings"] == []
    assert results.buildings["occtype"][0] == "RES1-2SWB"


def test_a_material_that_is_named_as_the_class():
    stated = {"file": nsi(), "columns": {"class": "bldgtype", "structure_type": ""}}
    assert run(buildings=stated, library="hazus").summary["assessed"] == 4


def test_the_users_own_words_beat_a_layout():
    file = nsi(replacement_cost=[5e5] * 4, fullrep=[1] * 4)
    results = run(buildings=file, library="hazus", classes={"map": {"M": "C2"}})
    assert (results.summary["value"], list(results.buildings["class"])[3]) == (2e6, "C2H-HC")
    assert results.summary["currency"] is None
    assert run(buildings=nsi(fullrep=[6e5] * 4), library="hazus").summary["value"] == 2.4e6
    assert '"W"' in refusal(buildings={"file": nsi(), "layout": "none"}, library="hazus")


def test_a_shapefile_cuts_names_short():
    rows = {"UserDefinedFltyId": ["A1"], "eqBldgType": ["W1"], "DesignLevel": ["LC"], "Cost": [2e5]}
    with pytest.warns((UserWarning, RuntimeWarning)):
        frame([shapely.Point(AT[0.2])], **rows).to_file("udf.shp")
    results = run(buildings="udf.shp", library="hazus")
    assert results.buildings[["id", "class", "value"]].to_numpy().tolist() == [["A1", "W1-LC", 2e5]]


@pytest.mark.parametrize(("cost", "warned"), [(250, {"money_in_thousands"}), (250_000, set())])
@pytest.mark.parametrize("area", [{"Area": [1800]}, {}])
def test_hazus_money_may_be_in_thousands(cost, warned, area):
    columns = {"FltyId": [7], "Occ": ["RES1"], "BldgType": ["Wood"], "YearBuilt": [1990], "DesignLevel": [2]}
    results = run(buildings=with_columns(Cost=[cost], **columns, **area), library="hazus", out="out")
    assert (results.summary["value"], results.buildings["class"][0]) == (250_000, "W1-HC")
    assert codes_of(results) == warned
    again = parcelrisk.run("out/study.toml", out=None)
    assert (again.summary["value"], codes_of(again)) == (250_000, set())


def test_an_aebm_profile_names_its_class_and_occupancy():
    profiles = ["RES3C1LHC0", "COM10_URML_PC", "RES1W1MC0", "Town hall"]
    file = with_columns(
        eqAebmId=list("abcd"), ProfileName=profiles, BldgValue=[1e6] * 4, DayOccupants=[9] * 4
    )
    results = run(buildings=file, library="hazus", classes={"map": {"Town hall": "S1L-LC"}})
    stated = with_columns(
        "stated.csv",
        **{"class": ["C1L-HC", "URML-PC", "W1-MC", "S1L-LC"]},
        occupancy=["RES3", "COM10", "RES1", ""],
        value=[1e6] * 4,
        occupants_day=[9] * 4,
    )
    columns = ["class", "loss", "repair_days", "fatalities_day"]
    expected = run(buildings=stated, library="hazus").buildings
    pd.testing.assert_frame_equal(results.buildings[columns], expected[columns])


@pytest.mark.parametrize(("currency", "value"), [("EUR", 600_000), ("USD", 500_000)])
def test_esrm20_and_gem(currency, value):
    parts = {"STRUCTURAL": 2e5, "NONSTRUCTURAL": 3e5, "CONTENTS": 1e5}
    costs = {f"COST_{part}_{currency}": [cost] for part, cost in parts.items()}
    file = with_columns(TAXONOMY=["C"], BUILDINGS=[4.5], OCCUPANTS_PER_ASSET_NIGHT=[30], **costs)
    stated = {"buildings": file, "hazard": raster(values=HALF_MAJOR), "consequences": write("p.csv", PEOPLE)}
    summary = run(**stated).summary
    assert (summary["buildings"], summary["currency"]) == (4.5, currency)
    assert (summary["loss"], summary["consequences"]["people_night"]) == close((LOSS[0.4] * value / 1e5, 15))
    with_contents = run(**stated, components={"contents": {"library": "c.csv"}})
    assert with_contents.summary["consequences"]["contents_loss"] == close(LOSS[0.4])
    assert ("value_counted_twice" in codes_of(with_contents)) == (currency == "EUR")


def test_two_currencies_are_not_added():
    files = [
        with_columns(f"{own}.csv", TAXONOMY=["C"], BUILDINGS=[1], **{f"TOTAL_REPL_COST_{own}": [1e5]})
        for own in ("EUR", "USD")
    ]
    assert "EUR.csv is in EUR and USD.csv is in USD" in refusal(buildings=files)
    converted = {"file": files[0], "columns": {"value": "TOTAL_REPL_COST_EUR * 1.5"}}
    assert run(buildings=[converted, files[1]]).summary["value"] == 250_000


def test_overture():
    source = [{"dataset": "OpenStreetMap", "record_id": "w1"}]
    frame(
        [shapely.Point(AT[0.2]).buffer(1e-4), shapely.Point(AT[0.1]).buffer(1e-4)],
        id=["08b1", "08b2"],
        sources=[source, source],
        names=[{"primary": "Mill"}, None],
        subtype=["residential", None],
        num_floors=pd.array([9, 2], "Int32"),
        has_parts=[False, False],
        **{"class": ["apartments", None]},
    ).to_parquet("o.parquet", write_covering_bbox=True)
    results = run(
        buildings="o.parquet", library="hazus", classes={"unknown": "C2-LC"}, out="out", report=True
    )
    assert list(results.buildings["class"]) == ["C2H-LC", "C2L-LC"]
    assert geopandas.read_file("out/results.gpkg", layer="buildings")["input_class"][0] == "apartments"
    assert results.buildings["repair_days"].notna().tolist() == [True, False]


def osm(name="town.osm"):
    """A house, a block with a yard, a building that is a node, and three things that are no buildings."""
    nodes, ways = [], []
    outlines = [
        (0.0, 2, {"building": "house", "building:levels": "2;3", "start_date": "1890s"}),
        (1.0, 6, {}),
        (1.2, 1, {}),
        (2.0, 2, {"leisure": "park"}),
        (3.0, 2, {"building": "no"}),
    ]

    def tagged(tags):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())

    for way, (offset, size, tags) in enumerate(outlines, 1):
        for corner, (x, y) in enumerate([(0, 0), (size, 0), (size, size), (0, size)]):
            lon, lat = 11.5 + offset / 1e3 + x / 1e4, 41.5 + offset / 1e3 + y / 1e4
            nodes.append(f'<node id="{4 * way + corner}" lon="{lon:.7f}" lat="{lat:.7f}"/>')
        corners = "".join(f'<nd ref="{4 * way + corner % 4}"/>' for corner in range(5))
        ways.append(f'<way id="{way}">{corners}{tagged(tags)}</way>')
    for number, kind in ((90, "kiosk"), (91, "entrance")):
        nodes.append(f'<node id="{number}" lon="11.6" lat="41.6">{tagged({"building": kind})}</node>')
    members = '<member type="way" ref="2" role="outer"/><member type="way" ref="3" role="inner"/>'
    block = tagged({"type": "multipolygon", "building": "apartments", "building:levels": "8"})
    body = "\n".join([*nodes, *ways, f'<relation id="1">{members}{block}</relation>'])
    write("town.osm", f'<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n{body}\n</osm>\n')
    if name.endswith(".pbf"):
        with osmium.SimpleWriter(name) as writer:
            for element in osmium.FileProcessor("town.osm"):
                writer.add(element)
    return name


FOR_OSM = {"library": "hazus", "classes": {"unknown": "C2", "missing_year": 1990, "missing_storeys": 4}}


@pytest.mark.parametrize("name", ["town.osm", "town.osm.pbf"])
def test_openstreetmap(name):
    results = run(buildings=osm(name), **FOR_OSM, out="out")
    classes = results.buildings.set_index("id")["class"].to_dict()
    assert classes == {"way/1": "C2L-PC", "relation/1": "C2H-HC", "node/90": "C2M-HC"}
    assert '"building" is blank or "no" in 1 row' in warnings_of(results)


@pytest.mark.parametrize("size", [1, 100])
def test_gdals_export_of_openstreetmap(size):
    pyogrio.read_dataframe(osm(), layer="multipolygons").to_file("osm.gpkg")
    results = run(buildings="osm.gpkg", **FOR_OSM, batch_size=size)
    assert sorted(results.buildings["class"]) == ["C2H-HC", "C2L-PC"]
    assert "in 2 rows" in warnings_of(results)


@pytest.mark.parametrize("name", ["town.osm", "town.osm.pbf"])
def test_an_openstreetmap_file_that_is_cut_off(name):
    whole = Path(osm(name)).read_bytes().rstrip(b"\n")
    for size in [len(whole) - 1, *random.Random(1).sample(range(1, len(whole)), 12)]:
        Path(f"cut-{name}").write_bytes(whole[:size])
        assert f"cut-{name}" in refusal(buildings=f"cut-{name}", **FOR_OSM)


def test_a_layout_of_ones_own_needs_no_code():
    write(
        "county/roll.toml",
        'title = "County roll"\nrequires = [["APN"]]\narea_units = "ft2"\ntypes = "types.csv"\n'
        '[columns]\nvalue = "MAIN + ANNEX"\nstructure_type = "FRAME"\n',
    )
    write("county/types.csv", "structure_type,class\nD,C\n")
    file = with_columns(APN=[1], FRAME=["D"], MAIN=[60000], ANNEX=[40000])
    assert run(buildings={"file": file, "layout": "county/roll.toml"}, out="out").summary["loss"] == close(
        LOSS[0.2]
    )
    assert parcelrisk.run("out/study.toml", out=None).summary["loss"] == close(LOSS[0.2])
    write("bad.toml", 'title = "x"\nrequires = [["a"]]\n[columns]\nworth = "a"\n')
    assert_mentions(refusal(buildings={"file": file, "layout": "bad.toml"}), "bad.toml", '"worth" is no role')
    assert_mentions(refusal(buildings={"file": file, "layout": "nis"}), '"nis"', "nsi")


@pytest.mark.parametrize("stated", ["main+annex", "Main + age 65+", ["main", "annex"], "main * 1.25"])
def test_a_role_may_be_a_sum(stated):
    file = with_columns(**{"class": ["C", "C"], "main": [8e4, None], "annex": [2e4, 5], "age 65+": [2e4, 5]})
    results = run(buildings={"file": file, "columns": {"value": stated}})
    assert list(results.buildings["loss"]) == close([LOSS[0.2], float("nan")])


def test_a_faulty_sum_names_its_column():
    file = with_columns(**{"class": ["C"], "a": [9], "b": [-1]})
    for text, parts in {"a+b": ['"b" is negative'], "a+c": ['no column "c"'], "a+a": ["once"]}.items():
        assert_mentions(refusal(buildings={"file": file, "columns": {"value": text}}), *parts)


def test_a_format_1_result_keeps_its_columns_and_is_told_what_it_lacks():
    with_columns(TAXONOMY=["C"], BUILDINGS=[40], COST_STRUCTURAL_EUR=[1e5])
    opening = f'library = "{write("c.csv", CLASS_C)}"\nhazard = "{raster()}"\n'
    rest = '[buildings]\nfile = "b.csv"\ncolumns = { class = "TAXONOMY" }'
    old = parcelrisk.run(write("old.toml", f"format_version = 1\n{opening}{rest}"), out="out", report=False)
    assert (old.summary["buildings"], old.summary["loss"]) == (1, None)
    assert_mentions(warnings_of(old), "count=BUILDINGS", "value=COST_STRUCTURAL_EUR")
    written = tomllib.loads(Path("out/study.toml").read_text("utf-8"))
    assert (written["format_version"], written["footprint_join"]) == (2, "point")
    assert (
        parcelrisk.run(write("new.toml", f"format_version = 2\n{opening}{rest}")).summary["buildings"] == 40
    )


@pytest.mark.parametrize(
    ("role", "column", "cell"),
    [
        ("count", "NumBldgs", 3),
        ("count", "No. of buildings", 12),
        ("value", "IMPR_VAL", 250000),
        ("storeys", "STORY_CNT", 14),
        ("storeys", "Pisos", "4-7"),
        ("year", "EffYrBlt", 1960),
        ("storeys", "Story_Ht", 14),
        ("count", "NO_BULDNG", 2),
        ("year", "Baujahr", "1890s"),
        ("occupancy", "hz", "COM4"),
        ("occupants", "POP2020", 12),
        ("class", "ConstructionType", "URM"),
        ("code_level", "SeismicCode", "Low"),
    ],
)
def test_an_unused_column_that_looks_like_a_lacking_role_is_named(role, column, cell):
    innocent = {"tax_year": [2024], "land_value": [9e4], "owner": ["A. Town"], "first_floor_height": [2]}
    file = with_columns(**{column: [cell]}, **innocent, **({} if role == "value" else {"value": [1e5]}))
    stated = {"library": "hazus", "classes": {"unknown": "C2", "missing_storeys": 2, "missing_year": 1950}}
    (finding,) = (
        own for own in run(buildings=file, **stated).summary["findings"] if own["level"] == "warning"
    )
    assert (finding["setting"], finding["count"]) == (f"buildings.columns.{role}", 1)
    assert f'but "{column}" looks' in finding["message"]
    assert not run(buildings={"file": file, "columns": {role: ""}}, **stated).summary["warnings"]


def test_a_refusal_names_the_likely_column_too():
    file = with_columns(structure_type=["C2"], NbEtages=[5], year=[1950])
    assert "--column storeys=NbEtages" in refusal(buildings=file, library="hazus")
    no_area = footprints([shapely.Point(AT[0.2])], LivingArea=[120])
    assert '"LivingArea" may be it' in refusal(buildings={"file": no_area, "unit_cost": 1000})


def test_a_class_column_that_fits_poorly():
    file = with_columns(Class=["A1", "A5", "B2", "C2", "D4", "K1", "A1"], value=[1e5] * 7)
    defaults = {"missing_storeys": 2, "missing_year": 1930}
    spared = run(buildings=file, library="hazus", classes=defaults | {"unknown": "URM"}, out="out")
    assert set(spared.buildings["class"]) == {"URML-PC"}
    assert_mentions(warnings_of(spared), 'only "C2"', "It is not used", "--column class=Class")
    assert parcelrisk.run("out/study.toml", out=None).summary["loss"] == spared.summary["loss"]
    assert "class_column_doubtful" in codes_of(run(buildings=file, library="hazus", classes=defaults))
    named = run(buildings={"file": file, "columns": {"class": "Class"}}, library="hazus", classes=defaults)
    assert "class_column_doubtful" not in codes_of(named)


def test_materials_want_a_mapping_and_are_not_set_aside():
    file = with_columns(**{"class": ["brick", "timber", "concrete"]})
    assert "--mapping" in refusal(buildings=file, library="hazus", classes={"unknown": "W1-LC"})


@pytest.mark.parametrize("mapping", [{}, {"A1": "W1"}])
def test_use_codes_that_are_all_in_the_library(mapping):
    file = with_columns(BldgClass=["C1", "S4", "A1" if mapping else "W1"], year=[1930] * 3, floors=[2] * 3)
    assert 'use codes such as "C1"' in warnings_of(
        run(buildings=file, library="hazus", classes={"map": mapping})
    )


def test_init_leaves_a_layouts_columns_to_it():
    assert cli("init", *flags(buildings=nsi(), library="hazus")).exit_code == 0
    assert "National Structure Inventory" in Path("study.toml").read_text("utf-8")
    assert parcelrisk.run("study.toml", out=None).summary["value"] == 1e6


def test_init_leaves_a_doubtful_class_column_to_the_run():
    file = with_columns(BldgClass=["A1", "A5", "B2", "C2", "D4"], year=[1930] * 5, floors=[2] * 5)
    assert cli("init", *flags(buildings=file, library="hazus", unknown_class="URM")).exit_code == 0
    assert set(parcelrisk.run("study.toml", out=None).buildings["class"]) == {"URML-PC"}


@pytest.mark.parametrize(
    "columns",
    [
        {"osm_id": [1, 2, 3], "building_l": [9, 9, 9]},
        {"@id": ["way/1", "way/2", "way/3"], "building:levels": [9, 9, 9], "floors": [None, 1, None]},
    ],
)
def test_other_exports_of_openstreetmap(columns):
    results = run(buildings=with_columns(building=["office"] * 3, **columns), **FOR_OSM)
    assert set(results.buildings["class"]) == {"C2H-HC"}
    assert ('and not "floors"' in warnings_of(results)) == ("floors" in columns)


def test_a_layouts_id_beats_a_row_counter():
    rows = pd.read_csv(nsi(fd_id=[71, 72, 73, 74]))
    frame(shapely.points(rows.pop("lon"), rows.pop("lat")), **rows).to_file("nsi.gpkg")
    assert list(run(buildings="nsi.gpkg", library="hazus").buildings["id"]) == [71, 72, 73, 74]


@pytest.mark.parametrize(
    ("columns", "factor"), [({}, 1000), ({"value": "Cost*1100"}, 1100), ({"value": "Cost"}, 1)]
)
def test_contents_follow_the_factor_of_the_value(columns, factor):
    file = with_columns(FltyId=[1], eqBldgType=["C"], Cost=[300], ContentCost=[100])
    results = run(buildings={"file": file, "columns": columns}, components={"contents": {"library": "c.csv"}})
    assert results.summary["consequences"]["contents_loss"] == close(LOSS[0.2] * factor / 1000)


@pytest.mark.parametrize("area", [{}, {"Area": [0]}, {"Area": [120]}])
def test_a_hospital_that_may_be_in_thousands(area):
    file = with_columns(FltyId=[1], eqBldgType=["C2M"], DesignLevel=["HS"], Cost=[45000], **area)
    results = run(buildings=file, library="hazus")
    assert (results.summary["value"], results.buildings["class"][0]) == (45000, "C2M-HC")
    assert '--column value="Cost*1000"' in warnings_of(results)


def test_a_known_currency_is_not_relabelled_in_silence():
    assert "is in USD, but" in warnings_of(run(buildings=nsi(), library="hazus", currency="EUR"))


def test_the_report_has_casualties_for_each_time_and_for_none():
    people = {f"OCCUPANTS_PER_ASSET_{time}": [count] for time, count in (("AVERAGE", 60), ("NIGHT", 180))}
    file = with_columns(TAXONOMY=["C"], BUILDINGS=[4], TOTAL_REPL_COST_EUR=[1e6], **people)
    deaths = write("p.csv", PEOPLE.replace("people", "fatalities"))
    run(buildings=file, hazard=raster(values=HALF_MAJOR), consequences=deaths, out="out", report=True)
    rows = Path("out/report.html").read_text("utf-8").partition('id="people"')[2].partition("</table>")[0]
    assert_mentions(rows, "about 90<", "about 30<")
