"""Time a batch against separate commands, and a large web map against a small one."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import geopandas
import numpy as np
import rasterio
import shapely
from playwright.sync_api import sync_playwright

TOWN = Path(__file__).resolve().parents[1] / "sample_data" / "town"


def timed(*arguments: object) -> float:
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "parcelrisk", *map(str, arguments)], check=True, capture_output=True
    )
    return time.perf_counter() - start


def batch(folder: Path, count: int) -> None:
    maps = [folder / "maps" / f"s{number:02}.tif" for number in range(count)]
    maps[0].parent.mkdir()
    for path, factor in zip(maps, np.linspace(0.3, 2, count), strict=True):
        with rasterio.open(shutil.copy(TOWN / "pga.tif", path), "r+") as dataset:
            dataset.write(dataset.read() * factor)
    common = (TOWN / "study.toml", "--maps", "png")
    together = timed("batch", *common, "--hazard", maps[0].parent, "--out", folder / "batch")
    apart = sum(
        timed("run", *common, "--hazard", path, "--out", folder / "single" / path.stem) for path in maps
    )
    again = timed("batch", *common, "--hazard", maps[0].parent, "--out", folder / "batch")
    for path in maps:
        ours, alone = (
            json.loads((folder / kind / path.stem / "summary.json").read_text())
            for kind in ("batch", "single")
        )
        if any(ours[key] != alone[key] for key in ("loss", "states", "consequences")):
            raise SystemExit(f"{path.name} differs from its single run")
    print(
        f"{count} scenarios: batch {together:.0f} s, separate commands {apart:.0f} s, "
        f"ratio {together / apart:.2f}"
    )
    print(f"A second call: {again:.1f} s, ratio {again / apart:.3f}")


def browse(path: Path) -> list[str]:
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
        marks = [time.perf_counter()]
        page.goto(path.as_uri())
        page.wait_for_selector("canvas.leaflet-tile-loaded")
        marks.append(time.perf_counter())
        page.select_option("#quantity", "heavy_damage")
        page.wait_for_selector("canvas.leaflet-tile-loaded")
        marks.append(time.perf_counter())
        page.fill("#wanted", "4711")
        page.press("#wanted", "Enter")
        page.wait_for_selector(".leaflet-popup")
        marks.append(time.perf_counter())
    return [
        f"{name} {seconds:.1f} s"
        for name, seconds in zip(("open", "switch", "search"), np.diff(marks), strict=True)
    ]


def web_map(folder: Path) -> None:
    town, random = geopandas.read_file(TOWN / "buildings.gpkg"), np.random.default_rng(1)
    for count in (5_000, 500_000):
        many = town.sample(count, replace=True, random_state=random).assign(id=np.arange(count))
        xy = many.centroid.get_coordinates().to_numpy() + random.normal(0, 30, (count, 2))
        many.set_geometry(shapely.points(xy), crs=town.crs).to_parquet(folder / "many.parquet")
        study = (
            "--buildings",
            folder / "many.parquet",
            "--hazard",
            TOWN / "pga.tif",
            "--library",
            "hazus",
            "--format",
            "parquet",
        )
        bare, whole = (
            timed("run", *study, flag, "--out", folder / "out") for flag in ("--no-report", "--report")
        )
        times = browse(folder / "out/map.html")
        size = (folder / "out/map.html").stat().st_size / 1e6
        print(
            f"{count:,} buildings: map.html {size:.1f} MB, {', '.join(times)}; a run with reports takes "
            f"{whole / bare:.1f} × one without"
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=["batch", "web-map"])
    parser.add_argument("--scenarios", type=int, default=50)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.case == "batch":
            batch(Path(scratch), options.scenarios)
        else:
            web_map(Path(scratch))
