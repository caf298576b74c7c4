"""Assesses an inventory one partition at a time. Any process may take any partition.

Sums run row after row within a partition, and partition after partition, so that neither the size of a
chunk nor the number of workers changes a digit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pyarrow as pa

from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.inputs.buildings.ids import ids_of
from parcelrisk.inputs.buildings.inventory import InventoryChunk
from parcelrisk.outputs.map_data import MapDataBuilder
from parcelrisk.outputs.pages import has_maps
from parcelrisk.outputs.tables import BuildingRows
from parcelrisk.parallel.threads import in_threads
from parcelrisk.progress import Progress, counter
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.schema.findings import Finding

STAGE = "Assessing buildings"
# Each holds a chunk in memory, and reading and writing keep no more of them busy.
_MOST_THREADS = 3


@dataclass
class PartitionTotals:
    """What a partition adds to its study. `totals` are by grouping, and `kept` by analysis."""

    totals: list[Any]
    kept: list[Any]
    run_totals: RunTotals = field(default_factory=RunTotals)
    samples: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)


class Assessor:
    """Assesses the partitions of one run."""

    def __init__(self, run: PreparedRun, with_shapes: bool) -> None:
        self.run, self.with_shapes, self.run_totals = run, with_shapes, RunTotals()
        self.map_builder = MapDataBuilder(run) if has_maps(run.study) else None
        self._rows = BuildingRows(run, with_shapes)

    def whole(self, progress: Progress) -> Iterator[pa.Table]:
        """Every partition, in this process and in one reading of the file."""
        study = self.run.study
        advance = counter(progress, STAGE, self.run.scan.total.rows)
        chunks = self.run.inventory.chunks(study.batch_size, study.partition_size)
        results = in_threads(self.worked_out, map(self.sampled, chunks), _MOST_THREADS)
        for _, partition in groupby(results, lambda own: own.chunk.start // study.partition_size):
            for table in self.add(partition, partition_totals := self.blank()):
                yield table
                advance(len(table))
            self.merge(partition_totals)

    def blank(self) -> PartitionTotals:
        return PartitionTotals(
            [own.blank() for own in self.run.groupings], [own.blank() for own in self.run.analyses]
        )

    def sampled(self, chunk: InventoryChunk) -> ChunkResult:
        run = self.run
        hazard = run.hazard.sample(chunk.places.points)
        calculation = DamageCalculation(
            run.model, chunk.buildings, hazard, run.study.years, run.study.rate_factor
        )
        return ChunkResult(
            chunk, ids_of(chunk.cells, run.inventory.layer.roles.get("id"), chunk.start), calculation
        )

    def worked_out(self, result: ChunkResult) -> ChunkResult:
        """The arithmetic, which touches no file and no total, so that any thread may do it."""
        for analysis in self.run.analyses:
            result.figures.update(analysis.figures(result))
        _ = result.addends
        return result

    def add(self, results: Iterable[ChunkResult], into: PartitionTotals) -> Iterator[pa.Table]:
        """Gives each chunk's rows of the results."""
        run = self.run
        for result in results:
            chunk = result.chunk
            into.run_totals.add(result)
            for grouping, totals in zip(run.groupings, into.totals, strict=True):
                labels = grouping.add(chunk, result.addends, totals)
                if grouping.column:
                    result.groups[grouping.column] = labels
            for analysis, kept in zip(run.analyses, into.kept, strict=True):
                analysis.keep(result, kept)
            table = self._rows.table(result)
            if self.map_builder:
                into.samples.append(self.map_builder.sample(result, table))
            yield table

    def merge(self, partition_totals: PartitionTotals) -> None:
        """Partitions must come in their order."""
        self.run_totals.merge(partition_totals.run_totals)
        for grouping, totals in zip(self.run.groupings, partition_totals.totals, strict=True):
            grouping.merge(totals)
        for analysis, kept in zip(self.run.analyses, partition_totals.kept, strict=True):
            analysis.merge(kept)
        self.run.findings.add(*partition_totals.warnings)
        if self.map_builder:
            self.map_builder.samples += partition_totals.samples
