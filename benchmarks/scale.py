"""Whole runs against their floors: python benchmarks/scale.py [CASE...] [--folder KEEPS_THE_INPUTS]"""

import argparse
import json
import multiprocessing
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import inputs
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pyogrio
from inputs import Cost, in_turn, measured

from parcelrisk.formats.results.tables import GEOPACKAGE_OPTIONS

RUN = ("-m", "parcelrisk", "run", "--no-report")
Command = tuple[object, ...]
TEXTS = ["class", "status", "likely_state", "input_class"]
FLOOR, MILLION = Path(__file__).with_name("floor.py"), 1_000_000


def made(make: Callable[..., Path], path: Path, *arguments: float) -> Path:
    """In another process, since a child's peak memory starts from its parent's."""
    if not path.exists():
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            pool.apply(make, (path, *arguments))
    return path


def ours(folder: Path, buildings: Path, *flags: object, hazard: Path | None = None) -> Command:
    hazard = hazard or made(inputs.shaking, folder / "map.tif", 1000, 3, 0.25)
    study = (
        "--buildings",
        buildings,
        "--hazard",
        hazard,
        "--library",
        "hazus",
        "--format",
        buildings.suffix[1:],
    )
    return (*RUN, *study, "--out", folder / "out", *flags)


def floor(result: Path, files: dict[str, Path], kind: str = "Point", **task: Any) -> Command:
    """Of a `result` that exists. `files` has the input of each of its tables."""
    layers = [
        {"name": name, "file": str(file), "kind": kind, "columns": _columns(result, name)}
        for name, file in files.items()
    ]
    return FLOOR, json.dumps(
        {"layers": layers, "out": str(result.parent.with_name(f"floor{result.suffix}")), **task}
    )


def _columns(result: Path, layer: str) -> dict[str, bool]:
    """Whether each is a number."""
    if result.suffix == ".gpkg":
        info = pyogrio.read_info(result, layer)
        return {name: kind != "object" for name, kind in zip(info["fields"], info["dtypes"], strict=True)} | {
            "geometry": False
        }
    schema = pq.read_schema(result) if result.suffix == ".parquet" else pyarrow.csv.open_csv(result).schema
    return {own.name: not pa.types.is_string(own.type) for own in schema}


def say(case: str, target: str, cost: Cost, baseline: Cost | None = None) -> None:
    ratio = f"{cost.seconds / baseline.seconds:5.2f} × {baseline.seconds:5.2f} s" if baseline else ""
    print(
        f"{case:58} {cost.seconds:6.2f} s {cost.gigabytes:5.2f} GB  {ratio:16}  {target and 'target'} "
        f"{target}",
        flush=True,
    )


def geopackage(folder: Path) -> None:
    buildings = made(inputs.points, folder / "million.gpkg", MILLION, 3)
    measured(*(run := ours(folder, buildings)), repeats=1)
    task = (folder / "out/results.gpkg", {"buildings": buildings})
    cost, plain, tuned = in_turn(run, floor(*task), floor(*task, options=GEOPACKAGE_OPTIONS), repeats=4)
    say("1,000,000 points, GeoPackage", "1.3", cost, plain)
    say("  against a floor with our options for writing", "", cost, tuned)


def geoparquet(folder: Path) -> None:
    buildings = made(inputs.points, folder / "million.parquet", MILLION, 3)
    measured(*(run := ours(folder, buildings)), repeats=1)
    task = (folder / "out/buildings.parquet", {"buildings": buildings})
    cost, plain, tuned = in_turn(
        run, floor(*task), floor(*task, options={"use_dictionary": TEXTS}), repeats=7
    )
    say("1,000,000 points, GeoParquet", "2", cost, plain)
    say("  against a floor with our options for writing", "", cost, tuned)


def parcels(folder: Path) -> None:
    files = {
        "buildings": made(inputs.footprints, folder / "footprints.gpkg", MILLION, 0.4),
        "parcels": made(inputs.squares, folder / "parcels.gpkg", 1000, 800, 0.4),
        "zones": made(inputs.squares, folder / "zones.gpkg", 25, 20, 0.4),
    }
    run = ours(folder, files["buildings"], "--parcels", files["parcels"], "--zones", files["zones"])
    cost, baseline = measured(*run), measured(*floor(folder / "out/results.gpkg", files, "Polygon"))
    say("1,000,000 footprints, 800,000 parcels, 500 zones", "2", cost, baseline)


def openquake(folder: Path) -> None:
    job = made(inputs.openquake_job, folder / "job/job.ini", 100_000, 200)
    measured(*(run := (*RUN, job, "--format", "csv", "--out", folder / "out")), repeats=1)
    assets = job.with_name("assets.csv")
    others = [str(own) for own in job.parent.iterdir() if own != assets]
    baseline = floor(folder / "out/buildings.csv", {"buildings": assets}, others=others, geopandas=True)
    say("OpenQuake job, 100,000 buildings, CSV", "1.5", *in_turn(run, baseline, repeats=7))


def ten_million(folder: Path) -> None:
    for suffix in ("parquet", "gpkg"):
        small = measured(*ours(folder, made(inputs.points, folder / f"million.{suffix}", MILLION, 3)))
        large = measured(
            *ours(folder, made(inputs.points, folder / f"ten.{suffix}", 10 * MILLION, 3)), repeats=1
        )
        say(f"10,000,000 points against 1,000,000, {suffix}", "11, and 2 GB", large, small)


def raster(folder: Path) -> None:
    hazard = made(inputs.vast_map, folder / "vast.tif", 50_000, 3)
    for where, name, degrees in (("in a corner", "corner", 0.1), ("scattered", "million", 3)):
        run = ours(folder, made(inputs.points, folder / f"{name}.parquet", MILLION, degrees), hazard=hazard)
        say(f"50,000 × 50,000 cells, 1,000,000 points {where}", "2 GB", measured(*run, repeats=1))


def workers(folder: Path) -> None:
    run = ours(folder, made(inputs.points, folder / "ten.parquet", 10 * MILLION, 3))
    alone, *costs = in_turn(run, (*run, "--workers", 1), (*run, "--workers", 2), repeats=1)
    for count, cost in enumerate(costs, 1):
        say(f"10,000,000 points with --workers {count}, against none", "", cost, alone)
    size = sum(own.stat().st_size for own in (folder / "out/buildings.parquet").iterdir())
    print(f"  Their results take {size / 2**30:.2f} GB")


def country(folder: Path) -> None:
    """Only if it is named, as it needs 30 GB of disk."""
    run = ours(folder, made(inputs.parts, folder / "country.parquet", 150, MILLION))
    for case, flags in (("in one process", ()), ("with --workers 2", ("--workers", 2))):
        shutil.rmtree(folder / "out", ignore_errors=True)
        say(f"150,000,000 points {case}", "", measured(*run, *flags, repeats=1))


def help_page(folder: Path) -> None:
    costs = in_turn(("-m", "parcelrisk", "--help"), ("-c", "import geopandas"), repeats=7)
    say("parcelrisk --help, against importing geopandas", "0.3", *costs)


CASES = {
    own.__name__: own
    for own in (geopackage, geoparquet, parcels, openquake, ten_million, raster, help_page, workers)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join([*CASES, "country"]))
    parser.add_argument("--folder", type=Path)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        (place := given.folder or Path(scratch)).mkdir(exist_ok=True)
        for name in given.cases or CASES:
            (CASES | {"country": country})[name](place)
