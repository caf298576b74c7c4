"""Annual risk against one scenario, and a simulation against drawing its random numbers."""

import tempfile
import timeit
from pathlib import Path

import numpy as np
from inputs import in_turn, measured, points, shaking

RUN = ("-m", "parcelrisk", "run", "--library", "hazus", "--no-report")
PERIODS = (50, 100, 250, 475, 975, 2475, 5000, 10_000)


def annual(folder: Path, file_format: str) -> None:
    buildings = points(folder / f"million.{file_format}", 1_000_000, 3)
    common = (*RUN, "--buildings", buildings, "--format", file_format, "--out", folder / "out")
    maps = {
        period: shaking(folder / f"{period}.tif", 1000, 3, 0.2 * (period / 475) ** 0.45) for period in PERIODS
    }
    scenario, ours = in_turn(
        (*common, "--hazard", maps[475]),
        (*common, *(f"--hazard={period}={path}" for period, path in maps.items())),
        repeats=7 if file_format == "parquet" else 3,
    )
    print(
        f"Annual risk, {file_format}: {ours.seconds:.1f} s, {ours.seconds / scenario.seconds:.2f} × one "
        f"scenario, {ours.gigabytes:.2f} GB"
    )


def simulation(folder: Path, degrees: float) -> None:
    buildings, grid = (
        points(folder / "some.parquet", 100_000, degrees),
        shaking(folder / "grid.tif", 300, degrees, 0.25),
    )
    ours = measured(
        *(*RUN, "--buildings", buildings, "--hazard", grid, "--format", "parquet", "--out", folder / "out"),
        *("--simulate", 1000, "--sigma", 0.6),
        repeats=3,
    )
    random = np.random.default_rng(1)
    ratio = ours.seconds / min(timeit.repeat(lambda: random.standard_normal(100_000), number=1000, repeat=3))
    print(
        f"Simulation over {degrees}°: {ours.seconds:.1f} s, {ratio:.2f} × NumPy's draws, "
        f"{ours.gigabytes:.2f} GB"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for degrees in (0.3, 3):
            simulation(Path(name), degrees)
        for file_format in ("parquet", "gpkg"):
            annual(Path(name), file_format)
