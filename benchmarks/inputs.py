"""Synthetic inputs for the benchmarks, and timing of whole processes."""

import compileall
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import geopandas
import numpy as np
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import rasterio
import shapely
from scipy.ndimage import zoom

WEST, NORTH = 10.0, 46.0
_TYPES = "W1 W2 S1L S2M S3 C1L C1M C2L C2H PC1 RM1L RM2M"
CLASSES = [f"{kind}-{level}" for kind in _TYPES.split() for level in ("PC", "MC", "HC")]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float


def measured(*arguments: object, repeats: int = 2) -> Cost:
    """Of a Python process: the least time, and the most memory."""
    costs = []
    # As pip does when it installs a package, but not for a clone.
    compileall.compile_dir(Path(__file__).parents[1] / "core", quiet=1)
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"This failed: {arguments}")
        costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 2**20))
    return Cost(min(cost.seconds for cost in costs), max(cost.gigabytes for cost in costs))


def in_turn(*commands: Sequence[object], repeats: int) -> list[Cost]:
    """Of each, as `measured` gives it. They take turns, so that a busy spell slows all alike."""
    rounds = [[measured(*own, repeats=1) for own in commands] for _ in range(repeats)]
    return [
        Cost(min(own.seconds for own in costs), max(own.gigabytes for own in costs))
        for costs in zip(*rounds, strict=True)
    ]


def points(path: Path, count: int, degrees: float) -> Path:
    frame = _buildings(count, degrees)
    (frame.to_parquet if path.suffix == ".parquet" else frame.to_file)(path)
    return path


def parts(path: Path, count: int, each: int) -> Path:
    """A folder of the same points under other ids."""
    path.mkdir()
    table = pq.read_table(points(path / "000.parquet", each, 3))
    for part in range(1, count):
        ids = pa.array(np.arange(each) + part * each)
        pq.write_table(table.set_column(0, "id", ids), path / f"{part:03}.parquet")
    return path


def _buildings(count: int, degrees: float) -> geopandas.GeoDataFrame:
    """Of 36 Hazus classes, in no order, over a square."""
    random = np.random.default_rng(1)
    x, y = degrees * random.random((2, count))
    columns = {
        "id": np.arange(count),
        "class": random.choice(CLASSES, count),
        "value": random.integers(10**5, 10**6, count),
    }
    return geopandas.GeoDataFrame(columns, geometry=shapely.points(WEST + x, NORTH - y), crs=4326)


def shaking(path: Path, cells: int, degrees: float, typical_g: float) -> Path:
    """Smooth, and different in every cell."""
    values = typical_g * np.exp(0.3 * zoom(np.random.default_rng(2).standard_normal((10, 10)), cells / 10))
    transform = rasterio.Affine(degrees / cells, 0, WEST, 0, -degrees / cells, NORTH)
    profile = {"width": cells, "height": cells, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(path, "w", driver="GTiff", transform=transform, **profile) as dataset:
        dataset.write(values, 1)
        dataset.descriptions, dataset.units = ("PGA",), ("g",)
    return path


def squares(path: Path, columns: int, rows: int, degrees: float) -> Path:
    """Polygons that tile the square."""
    x, y = (own.ravel() for own in np.meshgrid(np.arange(columns), np.arange(rows)))
    width, height = degrees / columns, degrees / rows
    shapes = shapely.box(
        WEST + x * width, NORTH - (y + 1) * height, WEST + (x + 1) * width, NORTH - y * height
    )
    ids = np.char.add("P", np.arange(len(x)).astype(str))
    geopandas.GeoDataFrame({"id": ids}, geometry=shapes, crs=4326).to_file(path)
    return path


def footprints(path: Path, count: int, degrees: float) -> Path:
    """L-shaped, and about 12 m wide."""
    frame = _buildings(count, degrees)
    outline = 5e-5 * np.array([(0, 0), (3, 0), (3, 1), (1, 1), (1, 2), (0, 2), (0, 0)])
    frame.set_geometry(
        shapely.polygons(frame.get_coordinates().to_numpy()[:, None] + outline), crs=4326
    ).to_file(path)
    return path


def vast_map(path: Path, cells: int, degrees: float) -> Path:
    """In compressed tiles."""
    transform = rasterio.Affine(degrees / cells, 0, WEST, 0, -degrees / cells, NORTH)
    profile = {"width": cells, "height": cells, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    layout = {"tiled": True, "compress": "zstd", "zstd_level": 1, "bigtiff": "yes"}
    across = np.linspace(0.1, 0.3, cells, dtype=np.float32)
    with rasterio.open(path, "w", driver="GTiff", transform=transform, **profile, **layout) as dataset:
        for top in range(0, cells, 256):
            strip = np.tile(across * (1 + top / cells), (min(256, cells - top), 1))
            dataset.write(strip, 1, window=((top, top + len(strip)), (0, cells)))
        dataset.descriptions, dataset.units = ("PGA",), ("g",)
    return path


def openquake_job(path: Path, count: int, cells: int) -> Path:
    """The damage of one event on a grid of sites."""
    folder, frame, random = path.parent, _buildings(count, 1), np.random.default_rng(3)
    folder.mkdir(exist_ok=True)
    assets = frame.get_coordinates().round(5).set_axis(["lon", "lat"], axis=1)
    assets.assign(taxonomy=frame["class"], number=1, structural=frame["value"]).rename("a{}".format).to_csv(
        folder / "assets.csv", index_label="id"
    )
    x, y = (own.ravel() for own in np.meshgrid(*[(np.arange(cells) + 0.5) / cells] * 2))
    sites = pandas.DataFrame({"lon": WEST + x, "lat": NORTH - y}).round(5)
    sites.to_csv(folder / "sites.csv", index_label="site_id")
    shaken = pandas.DataFrame({"event_id": 0, "gmv_PGA": random.lognormal(-1.4, 0.4, len(x)).round(5)})
    shaken.to_csv(folder / "gmfs.csv", index_label="site_id")
    states = ("slight", "moderate", "extensive", "complete")
    functions = "".join(
        f'<fragilityFunction id="{name}" format="continuous" shape="logncdf"><imls imt="PGA" '
        'minIML="0.01" maxIML="3"/>'
        + "".join(
            f'<params ls="{state}" mean="{mean * 2**at}" stddev="{mean * 2**at / 2}"/>'
            for at, state in enumerate(states)
        )
        + "</fragilityFunction>"
        for name, mean in zip(CLASSES, random.uniform(0.1, 0.3, len(CLASSES)), strict=True)
    )
    models = {
        "fragility.xml": '<fragilityModel id="f" assetCategory="buildings" lossCategory="structural">'
        f"<limitStates>{' '.join(states)}</limitStates>{functions}</fragilityModel>",
        "exposure.xml": '<exposureModel id="e" category="buildings"><conversions><costTypes>'
        '<costType name="structural" type="aggregated" unit="EUR"/></costTypes></conversions>'
        "<assets>assets.csv</assets></exposureModel>",
    }
    for name, model in models.items():
        (folder / name).write_text(f'<nrml xmlns="http://openquake.org/xmlns/nrml/0.5">{model}</nrml>')
    path.write_text(
        "[general]\ncalculation_mode = scenario_damage\nsites_csv = sites.csv\ngmfs_csv = gmfs.csv\n"
        "structural_fragility_file = fragility.xml\nexposure_file = exposure.xml\n"
    )
    return path
