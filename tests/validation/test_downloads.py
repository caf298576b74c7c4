"""Inventories as their publishers give them, against the totals in the reference data's README."""

import pytest

from support import raster, reference, run, write

EVERYWHERE = {"values": [[0.3]], "transform": (360, 0, -180, 0, -180, 90)}
# Each occupant counts, whatever the damage.
STATES = "quantity,per,slight,moderate,extensive,complete\npeople,occupants,1,1,1,1\n"


def test_nsi():
    file = reference("as-downloaded/nsi_loving_county.geojson")
    results = run(
        buildings=file, library="hazus", hazard=raster(**EVERYWHERE), consequences=write("p.csv", STATES)
    )
    rows, summary = results.buildings, results.summary
    assert (summary["buildings"], summary["assessed"], round(summary["value"])) == (78, 78, 34_997_429)
    assert (rows["people_night"] / (1 - rows["p_none"])).sum() == pytest.approx(57)


def test_esrm20():
    files = [reference(f"as-downloaded/Exposure_Model_Albania_{use}.csv") for use in ("Res", "Com", "Ind")]
    measures = ("PGA", "SA(0.3)", "SA(0.6)", "SA(1.0)")
    summary = run(
        buildings=files,
        library=reference("libraries/vulnerability_total-repl-cost_ESRM20_ShakeMapIM.xml"),
        classes={"mapping": reference("libraries/esrm20_exposure_vulnerability_mapping.csv")},
        hazard=raster(**EVERYWHERE | {"values": [[[0.3]]] * 4}, names=measures),
        strict=True,
    ).summary
    assert summary["assessed"] == pytest.approx(643_617.8, abs=0.05)
    assert (round(summary["value"]), summary["currency"]) == (30_365_092_011, "EUR")


def test_openstreetmap():
    results = run(
        buildings=reference("as-downloaded/helsinki_buildings.osm.pbf"),
        library="hazus",
        hazard=raster(**EVERYWHERE),
        classes={"unknown": "C2", "missing_year": 1990, "missing_storeys": 1},
    )
    # libosmium finds 433 ways and 67 relations. The edge of the extract has left too little of 2 and 4.
    kinds = results.buildings["id"].str.partition("/")[0].value_counts().to_dict()
    assert kinds == {"way": 431, "relation": 63}
    assert set(results.buildings["status"]) == {"ok", "no_location"}
    dated = results.buildings.set_index("start_date")["class"]
    assert dated[["1890s", "before 1939", "1908..1939"]].str.endswith("-PC").all()
