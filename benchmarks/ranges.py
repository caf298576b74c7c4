"""What the range and the ranked assumptions add to a run of a million buildings.

Whole runs vary by more than that. So their steps are timed within one run, and set against the rest of it.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

_STEPS = ("gather", "merge", "check", "conclude")


def run_with_timers(arguments: list[str]) -> None:
    """Runs a command, and prints the processor's seconds in the range's steps. All are in the main thread."""
    from parcelrisk.assess.analyses.ranges.analysis import Ranges
    from parcelrisk.cli import parcelrisk

    spent = []

    def timed(step: Callable[..., Any]) -> Callable[..., Any]:
        def call(*given: object) -> Any:
            start, result = time.thread_time(), step(*given)
            spent.append(time.thread_time() - start)
            return result

        return call

    for name in _STEPS:
        setattr(Ranges, name, timed(getattr(Ranges, name)))
    parcelrisk(arguments, standalone_mode=False)
    print(sum(spent))


def seconds_of(*arguments: object) -> tuple[float, float]:
    """Those of the range, and of the whole process."""
    start = time.perf_counter()
    ended = subprocess.run([sys.executable, __file__, *map(str, arguments)], capture_output=True, check=True)
    return float(ended.stdout.split()[-1]), time.perf_counter() - start


def main(folder: Path) -> None:
    from decisions import PERIODS
    from inputs import points, shaking

    maps = {
        period: shaking(folder / f"{period}.tif", 1000, 3, 0.2 * (period / 475) ** 0.45) for period in PERIODS
    }
    scenario, annual = [f"--hazard={maps[475]}"], [f"--hazard={period}={maps[period]}" for period in maps]
    for file_format in ("parquet", "gpkg"):
        run: tuple[object, ...] = (
            "run",
            "--library",
            "hazus",
            "--no-report",
            "--format",
            file_format,
            "--out",
            folder / "out",
        )
        run += ("--buildings", points(folder / f"million.{file_format}", 1_000_000, 3))
        for title, hazard in (("One scenario", scenario), ("Annual risk", annual)):
            times = [seconds_of(*run, *hazard) for _ in range(5 if file_format == "parquet" else 1)]
            added = statistics.median(own / (whole - own) for own, whole in times)
            print(f"{title}, {file_format}: {min(times)[0]:.2f} s, which adds {added:.1%}")


if __name__ == "__main__":
    if sys.argv[1:]:
        run_with_timers(sys.argv[1:])
    else:
        with tempfile.TemporaryDirectory() as name:
            main(Path(name))
