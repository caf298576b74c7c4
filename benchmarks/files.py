"""Loading a large NRML model, and reading a table that needs no tidying beside one that does.

python benchmarks/files.py MODEL.xml...
"""

import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pyarrow.csv

from parcelrisk.errors import Findings
from parcelrisk.formats.libraries.builtin import load_library
from parcelrisk.formats.tables.table import read_table

ROWS = 1_000_000


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def compare(name: str, ours: Callable[[], object], floor_name: str, floor: Callable[[], object]) -> None:
    taken, least = seconds(ours), seconds(floor)
    print(f"{name}: {taken:.2f} s, {taken / least:.1f} × {floor_name}")


def main() -> None:
    for name in sys.argv[1:]:
        compare(
            Path(name).name,
            partial(load_library, name, Findings()),
            "a bare XML parse",
            partial(ElementTree.parse, name),
        )
    random = np.random.default_rng(1)
    table = pd.DataFrame(
        {"id": np.arange(ROWS), "class": "W1"}
        | {name: random.random(ROWS).round(6) for name in ("value", "lon", "lat")}
    )
    with tempfile.TemporaryDirectory() as folder:
        clean, saved = Path(folder, "clean.csv"), Path(folder, "saved.csv")
        table.to_csv(clean, index=False)
        table.to_csv(saved, index=False, sep=";", decimal=",", encoding="utf-16", lineterminator="\r\n")
        for path in (clean, saved):
            ours = partial(read_table, path, list(table.columns), Findings(), 2000)
            compare(path.name, ours, "Arrow on the clean file", partial(pyarrow.csv.read_csv, clean))


if __name__ == "__main__":
    main()
