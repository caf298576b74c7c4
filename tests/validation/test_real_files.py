"""Public maps and libraries in other programs' formats."""

import re
import zipfile
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest

from parcelrisk.errors import Findings
from parcelrisk.formats.libraries.builtin import load_library
from support import HEADER, close, reached, reference, refusal, run, write

MEASURES = {"PGA": "g", "PGV": "cm/s", "MMI": "", "SA(0.3)": "g", "SA(1.0)": "g", "SA(3.0)": "g"}


def in_every_measure(lon, lat):
    medians = {"g": 0.05, "cm/s": 5, "": 5}
    rows = [f"{name},{name},{units},hit,{medians[units]},0.5,1\n" for name, units in MEASURES.items()]
    places = pd.DataFrame({"lon": lon, "lat": lat, "value": 1.0})
    buildings = pd.concat([places.assign(**{"class": name}) for name in MEASURES], ignore_index=True)
    return {"buildings": buildings, "library": write("every.csv", HEADER + "".join(rows))}


@pytest.mark.parametrize("uncertainty", [False, True])
def test_the_three_forms_of_the_coso_shakemap_give_one_result(uncertainty):
    folder, random = reference("shakemaps/coso2020_v4"), np.random.default_rng(1)
    lon, lat = (
        -118.88333333 + random.integers(90, 170, 200) / 120,
        36.93333333 - random.integers(70, 150, 200) / 120,
    )
    stated = in_every_measure(lon, lat) | {"uncertainty": uncertainty}
    with zipfile.ZipFile(folder / "raster.zip") as archive:
        archive.extractall("loose")
    forms = [
        [folder / "grid.xml.gz", folder / "uncertainty.xml.gz"],
        folder / "raster.zip",
        sorted(Path("loose").glob("*.flt")),
    ]
    grid, *others = (run(hazard=form, **stated) for form in forms)
    assert grid.summary["assessed"] == 1200
    for other in others:
        assert other.summary["loss"] == pytest.approx(grid.summary["loss"], rel=5e-4)
        for measure in MEASURES:
            # grid.xml prints MMI to one decimal.
            allowed = {"abs": 0.0501} if measure == "MMI" else {"rel": 5e-4}
            assert list(other.buildings[f"im_{measure}"]) == pytest.approx(
                list(grid.buildings[f"im_{measure}"]), **allowed
            )


def test_shape_zip_gives_each_layers_band():
    path, random = reference("shakemaps/lathuile2026_v4_shape.zip"), np.random.default_rng(1)
    inner = geopandas.read_file(path, layer="psa0p3").geometry.iloc[-1].centroid
    lon, lat = inner.x + random.normal(0, 0.1, 50), inner.y + random.normal(0, 0.1, 50)
    found = run(hazard=path, **in_every_measure(lon, lat)).buildings
    for measure, layer in zip(MEASURES, ("pga", "pgv", "mi", "psa0p3", "psa1p0", "psa3p0"), strict=True):
        expected = found[["geometry"]].sjoin(geopandas.read_file(path, layer=layer))["PARAMVALUE"]
        assert list(found[f"im_{measure}"]) == close(list(expected.sort_index()))
    assert found["im_MMI"].nunique() > 3


@pytest.mark.parametrize("pattern", ["fragility*.xml", "vulnerability*.xml"])
def test_esrm20_with_its_mapping_under_loma_prieta(pattern):
    folder = reference("libraries")
    (path,) = folder.glob(pattern)
    assert len(load_library(str(path), Findings()).classes) == 511
    mapping = pd.read_csv(folder / "esrm20_exposure_vulnerability_mapping.csv")
    buildings = pd.DataFrame(
        {"class": mapping["taxonomy"].unique(), "lon": -121.9, "lat": 37.05, "value": 1.0}
    )
    results = run(
        buildings=buildings,
        hazard=reference("bay-area/lomaprieta_1989_grid.xml"),
        library=path,
        classes={"mapping": folder / "esrm20_exposure_vulnerability_mapping.csv"},
    )
    assert results.summary["assessed"] == len(buildings)
    first = results.buildings.iloc[0]
    text = re.search(
        rf'id="{mapping["conversion"][0]}".*?</\w+Function>', path.read_text("utf-8"), re.DOTALL
    )[0]
    intensity = first["im_" + re.search('imt="(.+?)"', text)[1]]
    if "fragility" in pattern:
        mean, stddev = map(float, re.search(r'mean="(.+?)" stddev="(.+?)"', text).groups())
        beta = np.sqrt(np.log(1 + (stddev / mean) ** 2))
        assert 1 - first["p_none"] == close(reached(intensity, mean * np.exp(-(beta**2) / 2), beta))
    else:
        levels, ratios = (np.array(part.split(), float) for part in re.findall(r">([\d.e -]+)</", text)[:2])
        assert first["loss"] == close(np.interp(intensity, levels, ratios))


def test_pelicuns_hazus_tables_give_the_built_in_librarys_loss_with_the_maps_sigma():
    area, tables = reference("bay-area"), reference("hazus")
    stated = {"buildings": area / "alameda_buildings.csv", "hazard": area / "lomaprieta_1989_grid.xml"}
    pelicun = {"library": tables / "fragility.csv", "consequences": tables / "consequence_repair.csv"}
    theirs, ours = run(**stated, **pelicun).summary, run(**stated, library="hazus", uncertainty=True).summary
    assert list(theirs["states"].values()) == close(list(ours["states"].values()))
    assert theirs["loss"] == close(ours["loss"])
    without = run(**stated, **pelicun, uncertainty=False).summary
    assert "scatter_left_out" in [finding["code"] for finding in without["findings"]]


@pytest.mark.parametrize(
    "name", ["hazus/opendrr_Hazus_Consequence_Parameters.xlsx", "hazus/hazus_data_eq.json"]
)
def test_tables_in_no_library_format_are_refused_by_name(name):
    assert reference(name).name in refusal(library=reference(name))


def test_seasides_unnamed_bands_need_a_choice_and_then_agree():
    folder = reference("probabilistic")
    buildings = {"file": folder / "seaside_buildings.gpkg", "columns": {"value": "appr_bldg"}}
    stated = {"file": folder / "EQ_500yr_multiband.tif", "measure": "PGA", "units": "g"}
    assert "--band" in refusal(buildings=buildings, hazard=stated, library="hazus")
    assert "implausible" in refusal(buildings=buildings, hazard=stated | {"band": 2}, library="hazus")
    losses = [
        run(buildings=buildings, hazard=stated | changes, library="hazus").summary["loss"]
        for changes in ({"band": 1}, {"file": folder / "PGA_500yr.tif"})
    ]
    assert losses[0] == pytest.approx(losses[1], rel=0.01)
