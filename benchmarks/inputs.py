"""Synthetic inputs for the benchmarks, and timing of whole processes."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import geopandas
import numpy as np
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
    for _ in range(repeats):
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"This failed: {arguments}")
        costs.append(Cost(time.perf_counter() - start, usage.ru_maxrss / 2**20))
    return Cost(min(cost.seconds for cost in costs), max(cost.gigabytes for cost in costs))


def points(path: Path, count: int, degrees: float) -> Path:
    """Of 36 Hazus classes, in no order, over a square."""
    random = np.random.default_rng(1)
    x, y = degrees * random.random((2, count))
    columns = {
        "id": np.arange(count),
        "class": random.choice(CLASSES, count),
        "value": random.integers(10**5, 10**6, count),
    }
    frame = geopandas.GeoDataFrame(columns, geometry=shapely.points(WEST + x, NORTH - y), crs=4326)
    (frame.to_parquet if path.suffix == ".parquet" else frame.to_file)(path)
    return path


def shaking(path: Path, cells: int, degrees: float, typical_g: float) -> Path:
    """Smooth, and different in every cell."""
    values = typical_g * np.exp(0.3 * zoom(np.random.default_rng(2).standard_normal((10, 10)), cells / 10))
    transform = rasterio.Affine(degrees / cells, 0, WEST, 0, -degrees / cells, NORTH)
    profile = {"width": cells, "height": cells, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(path, "w", driver="GTiff", transform=transform, **profile) as dataset:
        dataset.write(values, 1)
        dataset.descriptions, dataset.units = ("PGA",), ("g",)
    return path
