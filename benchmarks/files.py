"""Loading a large NRML model, and reading tables: text, and workbooks with and without a far cell.

python benchmarks/files.py MODEL.xml...

The workbooks need LibreOffice (soffice), which saves them as .xls and .ods, and Linux.
"""

import resource
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Sized
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pyarrow.csv
import python_calamine

from parcelrisk.errors import Findings
from parcelrisk.formats.libraries.builtin import load_library
from parcelrisk.formats.tables.table import read_table

ROWS = 1_000_000
SHEET_ROWS = 60_000
# The last cell of an .xls sheet, one within calamine's limit of 100 million cells, and the very last.
FAR_CELLS = ("IV65536", "ALL100000", "XFD1048576")
MOST_MEMORY = 6 * 2**30
READERS: dict[str, Callable[[Path], object]] = {
    "ParcelRisk": lambda path: read_table(path, [], Findings(), 2000),
    "calamine alone": lambda path: sum(map(len, calamine_rows(path))),
    "openpyxl alone": lambda path: sum(map(len, openpyxl.load_workbook(path, read_only=True).active.values)),
}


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


def calamine_rows(path: Path) -> Iterable[Sized]:
    return python_calamine.load_workbook(path).get_sheet_by_index(0).iter_rows()


def read_once(reader: str, path: Path) -> None:
    """Prints the CPU time of one reading, and how much it adds to the peak of memory."""
    # Arrow imports pandas when it first meets a list.
    pyarrow.array([1])
    resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    before, start = peak_mb(), time.process_time()
    try:
        READERS[reader](path)
    except python_calamine.CalamineError:
        print("refuses")
    else:
        print(f"{time.process_time() - start:.2f} s, {peak_mb() - before:,} MB")


def peak_mb() -> int:
    """Unlike getrusage's figure, this does not start at that of the parent process."""
    return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) // 1024


def workbooks(table: pd.DataFrame, folder: Path) -> None:
    """Each reading has a process of its own, since calamine aborts it where memory runs out."""
    table[:SHEET_ROWS].to_excel(folder / "rows.xlsx", index=False, engine="xlsxwriter")
    for cell in FAR_CELLS:
        table[:2].to_excel(folder / f"{cell}.xlsx", index=False)
        book = openpyxl.load_workbook(folder / f"{cell}.xlsx")
        book.active[cell] = "x"
        book.save(folder / f"{cell}.xlsx")
    for name in ("rows", *FAR_CELLS):
        for kind in ("xlsx", "ods", "xls") if name in ("rows", FAR_CELLS[0]) else ("xlsx", "ods"):
            if kind != "xlsx":
                command = ["soffice", "--headless", "--convert-to", kind, f"{name}.xlsx"]
                subprocess.run(command, cwd=folder, check=True, capture_output=True)
            for reader in list(READERS)[: 3 if kind == "xlsx" else 2]:
                command = [sys.executable, __file__, "--once", reader, str(folder / f"{name}.{kind}")]
                done = subprocess.run(command, capture_output=True, text=True, check=False)
                print(f"{name}.{kind}, {reader}: {done.stdout.strip() or f'ends with {done.returncode}'}")


def main() -> None:
    if sys.argv[1:2] == ["--once"]:
        read_once(sys.argv[2], Path(sys.argv[3]))
        return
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
        aligned = Path(folder, "aligned.txt")
        np.savetxt(aligned, table, "%8d %5s %10.6f %10.6f %10.6f", header=" ".join(table.columns))
        for path in (clean, saved, aligned):
            ours = partial(read_table, path, list(table.columns), Findings(), 2000)
            compare(path.name, ours, "Arrow on the clean file", partial(pyarrow.csv.read_csv, clean))
        if shutil.which("soffice"):
            workbooks(table, Path(folder))
        else:
            print("LibreOffice is not installed, so workbooks are not measured.")


if __name__ == "__main__":
    main()
