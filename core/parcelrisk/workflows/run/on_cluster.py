"""Workers read their own partitions of an inventory and write their own parts of the results."""

import io
import pickle
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any
from uuid import uuid4

import pyarrow as pa
import pyarrow.parquet as pq

from parcelrisk.assess.exposure import Exposure
from parcelrisk.assess.prepared_run import PreparedRun, prepare_run
from parcelrisk.errors import InputError
from parcelrisk.formats.files.checksums import Checksums, parts
from parcelrisk.formats.files.part_names import part_name
from parcelrisk.formats.results.tables import ResultTable, write_parquet
from parcelrisk.parallel.threads import in_parallel
from parcelrisk.progress import Progress, counter, silent
from parcelrisk.schema.tables import BUILDINGS
from parcelrisk.settings.study_file import input_files
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.workflows.run.partitions import STAGE, Assessor, PartitionTotals


def assess_on_workers(assessor: Assessor, staging: Path, progress: Progress) -> Path:
    """Gives a new folder in `staging`, with one GeoParquet file for each partition."""
    run, size = assessor.run, assessor.run.study.partition_size
    # A name of its own, so that a worker left over from a stopped run cannot write into a later one.
    folder, total = staging / f".parts-{uuid4().hex}", run.scan.total.rows
    folder.mkdir()
    partitions = [range(start, min(start + size, total)) for start in range(0, total, size)]
    # All else travels in the stock.
    read = [path for role, path in input_files(run.study) if role in ("buildings", "hazard")]
    sizes = {part: part.stat().st_size for path in read for part in parts(path)}
    work = _Work(replace(run.exposure, checksums=Checksums()), assessor.with_shapes, folder, sizes)
    advance = counter(progress, STAGE, total)
    for number, (name, packed) in enumerate(in_parallel(work, partitions)):
        assessor.merge(_unpacked(packed, run))
        (folder / name).rename(folder / part_name(number, len(partitions)))
        advance(len(partitions[number]))
    for unfinished in folder.glob(".*"):
        unfinished.unlink(missing_ok=True)
    return folder


def read_parts(folder: Path, batch_size: int) -> Iterator[pa.Table]:
    for path in sorted(folder.iterdir()):
        with pq.ParquetFile(path) as file:
            for chunk in file.iter_batches(batch_size):
                yield pa.table(chunk).replace_schema_metadata()


@dataclass
class _Work:
    """`sizes` are those of the input files, as the run's own process sees them."""

    exposure: Exposure
    with_shapes: bool
    folder: Path
    sizes: dict[Path, int]

    def __call__(self, rows: range) -> tuple[str, bytes]:
        assessor, name = self._assessor, f".{uuid4().hex}"
        run, partition_totals = assessor.run, assessor.blank()
        chunks = run.inventory.chunks(run.study.batch_size, run.study.partition_size, rows)
        tables = assessor.add(map(assessor.worked_out, map(assessor.sampled, chunks)), partition_totals)
        kind = run.scan.kind if self.with_shapes else None
        write_parquet(ResultTable(BUILDINGS, tables, kind, run.inventory.crs), self.folder / name)
        if (read := partition_totals.run_totals.rows) != len(rows):
            raise InputError(
                f"{run.inventory.layer.place}: a worker read {read:,} of the {len(rows):,} rows from "
                f"row {rows.start + 1:,} on. Check that the file is not changed during the run.",
                code="file_changed",
            )
        partition_totals.warnings = run.findings.at_level("warning")
        return name, _packed(partition_totals, run)

    @cached_property
    def _assessor(self) -> Assessor:
        unseen = [
            path for path, size in self.sizes.items() if not path.is_file() or path.stat().st_size != size
        ]
        for path in unseen + [self.folder.parents[1]] * (not self.folder.is_dir()):
            raise InputError(
                f"A worker does not see {path} as this computer does. Leave it unchanged during a run, "
                "and keep the inputs and the results on a disk that all share, under the same paths.",
                code="folder_not_shared",
            )
        # The maps stay open until the worker forgets this run.
        self._opened = ExitStack()
        return Assessor(
            prepare_run(self.exposure.study, self._opened, silent, self.exposure), self.with_shapes
        )


def _packed(partition_totals: PartitionTotals, run: PreparedRun) -> bytes:
    """A class equals only itself, so it travels as its place in the census."""
    places = {building_class: place for place, building_class in enumerate(run.scan.parts())}

    class Packer(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            return places[item] if isinstance(item, BuildingClass) else None

    Packer(packed := io.BytesIO()).dump(partition_totals)
    return packed.getvalue()


def _unpacked(packed: bytes, run: PreparedRun) -> PartitionTotals:
    classes = run.scan.parts()

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> BuildingClass:
            return classes[place]

    partition_totals: PartitionTotals = Unpacker(io.BytesIO(packed)).load()
    return partition_totals
