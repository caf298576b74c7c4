"""Hazards that are polygons, sites or archives."""

import math
from pathlib import Path

import numpy as np
import pytest
import shapely

import parcelrisk
from support import (
    AT,
    LOSS,
    MATRIX_M,
    assert_mentions,
    cli,
    close,
    flags,
    frame,
    gzipped,
    raster,
    refusal,
    run,
    shakemap,
    table,
    write,
    zipped,
)

WEST, EAST = shapely.box(10, 41, 11, 42), shapely.box(11, 41, 12, 42)
NAN = math.nan


def layer(shapes, name="zones.gpkg", crs="EPSG:4326", **columns):
    frame(shapes, **columns).to_crs(crs).to_file(name)
    return name


def assessed(hazard, *places, **stated):
    return run(hazard=hazard, buildings=table(*places or (AT[0.1], AT[0.2], AT[0.4])), **stated).buildings


def test_a_microzonation_in_another_system_with_an_empty_polygon():
    zones = layer(
        [WEST, EAST, shapely.box(10, 40, 11, 41)], crs=32633, zone=[1, 2, 3], pga_g=[0.1, 0.2, None]
    )
    found = assessed(zones, AT[0.1], AT[0.2], AT[0.3], AT[0.4], out="out", report=True)
    assert list(found["loss"]) == close([LOSS[0.1], LOSS[0.2], NAN, NAN])
    assert list(found["status"][2:]) == ["no_hazard", "outside_hazard"]


def test_the_column_of_intensities_is_never_guessed():
    zones = layer([WEST, EAST], zone=[1, 2], a475=["0,1", "0,2"], note=["rock", "fill"])
    stated = {"file": zones, "measure": "PGA", "units": "g"}
    assert_mentions(refusal(hazard=stated), '"zone" and "a475"', "--field")
    assert (
        cli(
            "run", *flags(hazard=zones, measure="PGA", units="g", field="A475"), "--out", "out", "--no-report"
        ).exit_code
        == 0
    )
    assert parcelrisk.run("out/study.toml", out="again").summary["loss"] == close(LOSS[0.2])


def test_nested_isoseismals_in_roman_numerals():
    rings = [shapely.Point(11, 41).buffer(radius) for radius in (0.1, 0.9, 0.5)]
    zones = layer(rings, intensity=["viii", "VI", "VII-VIII"])
    library = write("m.csv", MATRIX_M)
    assert "--measure 'MMI'" in refusal(hazard=zones, library=library, buildings=table(AT[0.2], label="M"))
    buildings = table((11, 41), (11.3, 41), (11.7, 41), label="M")
    results = run(hazard={"file": zones, "measure": "MMI"}, library=library, buildings=buildings)
    assert list(results.buildings["p_major"]) == close([0.8, 0.6, 0.1])
    assert "degrees of intensity" in refusal(hazard={"file": zones, "measure": "PGA", "units": "%g"})


@pytest.mark.parametrize("cell", ["0.1-0.2", "high", "20%"])
def test_a_cell_that_is_no_intensity_is_refused(cell):
    assert_mentions(refusal(hazard=layer([WEST, EAST], pga_g=["0.1", cell])), "zones.gpkg", "pga_g", cell)


def test_two_scenarios_on_one_polygon_are_refused():
    assert "same polygon" in refusal(hazard=layer([EAST, EAST], pga_g=[0.2, 0.4]))


def test_the_nearest_site_is_taken_on_the_sphere_within_the_limit():
    # At 60° north, 0.15° east is 8.3 km and 0.1° north is 11.1 km.
    sites = write("s.csv", "lon;lat;PGA (g)\n180,15;60;0,2\n180;60,1;0,1\n")
    found = assessed(sites, (-180, 60), (180, 59.8))
    assert list(found["loss"]) == close([LOSS[0.2], NAN])
    assert found["status"][1] == "outside_hazard"
    assert "--max-distance" in refusal(
        hazard={"file": sites, "max_distance_km": 8.3}, buildings=table((180, 60))
    )
    assert assessed({"file": sites, "max_distance_km": 8.4}, (180, 60))["status"][0] == "ok"


def test_sites_as_a_layer_of_points():
    sites = layer(shapely.points([AT[0.1], AT[0.2]]), "s.geojson", pga_g=[0.1, 0.2])
    assert list(assessed(sites)["loss"]) == close([LOSS[0.1], LOSS[0.2], NAN])


EVENTS = (
    "event_id,lon,lat,pga_g\n0,11.5,41.5,0.1\n1,11.5,41.5,0.4\n0,10.5,41.5,0.2\n0,11.5,40.5,0.2\n"
    "1,11.5,40.5,\n"
)


def test_events_average_damage_and_not_shaking():
    found = assessed(write("e.csv", EVENTS), out="out", report=True)
    assert list(found["loss"]) == close([LOSS[0.2] / 2, (LOSS[0.1] + LOSS[0.4]) / 2, NAN])
    assert list(found["im_PGA"]) == close([0.1, 0.25, NAN])
    assert found["status"][2] == "no_hazard"


def test_each_event_is_converted_on_its_own():
    library = write("m.csv", MATRIX_M.replace("M,MMI", "C,MMI"))
    alone = [
        assessed(raster(values=[[pga] * 2] * 2), AT[0.2], library=library, convert=True)["loss"][0]
        for pga in (0.1, 0.4)
    ]
    assert assessed(write("e.csv", EVENTS), AT[0.2], library=library, convert=True)["loss"][0] == close(
        np.mean(alone)
    )


def test_faults_of_a_table_of_sites():
    assert "event_id" in refusal(hazard=write("s.csv", "lon,lat,pga_g\n11.5,41.5,0.1\n11.5,41.5,0.4\n"))
    fields = write("f.csv", "site_id,event_id,gmv_PGA\nB,0,0.2\n")
    assert "--sites" in refusal(hazard=fields)
    sites = write("s.csv", "site_id,lon,lat\nA,11.5,41.5\n")
    assert_mentions(refusal(hazard={"file": fields, "sites_file": sites}), "f.csv", '"B"', '"A"')
    assert "--uncertainty" in refusal(hazard={"file": write("e.csv", EVENTS), "sigma": 0.5}, uncertainty=True)


def test_packed_grids():
    grid = write("pga.asc", "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 40\ncellsize 1\n0.1 0.2\n0.3 0.4\n")
    stated = {"file": gzipped(grid), "measure": "PGA", "units": "g", "crs": 4326}
    for hazard in (
        stated,
        gzipped(raster()),
        zipped("r.zip", raster(), folder="maps/"),
        zipped("grid.xml.zip", shakemap()),
    ):
        assert list(assessed(hazard)["loss"]) == close(list(LOSS.values()))


@pytest.mark.parametrize(("name", "value"), [("pga_mean", math.log(0.2)), ("pga", 20)])
def test_a_shakemaps_rasters_in_either_version(name, value):
    for stem, cell in ((name, value), ("pga_std", 0.6)):
        raster(
            f"{stem}.flt", [[cell] * 2] * 2, names=None, units=None, driver="EHdr", dtype="float32", crs=None
        )
    archive = zipped("raster.zip", *Path().glob("pga*.flt"), *Path().glob("pga*.hdr"))
    assert run(hazard=archive).summary["loss"] == close(LOSS[0.2])
    assert run(hazard=archive, uncertainty=True).buildings["p_major"][0] == pytest.approx(0.18741, abs=1e-5)
