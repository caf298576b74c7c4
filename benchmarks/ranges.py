"""What the range and the ranked assumptions add to a run of a million buildings."""

import tempfile
from pathlib import Path

from decisions import PERIODS
from inputs import in_turn, points, shaking

# No setting switches the range off, so the baseline takes it out of the engine.
WITHOUT = (
    "from parcelrisk.cli import main; from parcelrisk.assess.analyses import registry; "
    "registry.ANALYSES.remove(registry.Ranges); main()"
)
WITH = WITHOUT.replace("remove", "index")

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        maps = {
            period: shaking(folder / f"{period}.tif", 1000, 3, 0.2 * (period / 475) ** 0.45)
            for period in PERIODS
        }
        scenario, annual = [f"--hazard={maps[475]}"], [f"--hazard={period}={maps[period]}" for period in maps]
        for title, file_format, hazard, repeats in (
            ("One scenario", "parquet", scenario, 11),
            ("One scenario", "gpkg", scenario, 3),
            ("Annual risk", "parquet", annual, 5),
        ):
            buildings = points(folder / f"million.{file_format}", 1_000_000, 3)
            run = ("run", "--library", "hazus", "--no-report", "--buildings", buildings, *hazard)
            run += ("--format", file_format, "--out", folder / "out")
            without, ours = in_turn(("-c", WITHOUT, *run), ("-c", WITH, *run), repeats=repeats)
            print(
                f"{title}, {file_format}: {ours.seconds:.2f} s, {ours.seconds / without.seconds:.3f} × without "
                f"the range; {ours.gigabytes:.2f} and {without.gigabytes:.2f} GB"
            )
