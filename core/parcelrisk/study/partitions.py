"""Assesses an inventory one partition at a time. Any process may take any partition.

Sums run row after row within a partition, and partition after partition, so that neither the size of a
batch nor the number of workers changes a digit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import pyarrow as pa

from parcelrisk.risk.case import Case
from parcelrisk.study.cores import in_threads
from parcelrisk.study.inventory import InventoryBatch
from parcelrisk.study.ledger import Ledger
from parcelrisk.study.outcome import Outcome
from parcelrisk.study.plan import Plan
from parcelrisk.study.progress import Progress, counter
from parcelrisk.study.publish import has_maps
from parcelrisk.study.scene import SceneBuilder
from parcelrisk.study.tables import BuildingRows, ids_of

STAGE = "Assessing buildings"
# Each holds a batch in memory, and reading and writing keep no more of them busy.
_MOST_THREADS = 3


@dataclass
class Contribution:
    """What a partition adds to its study. `totals` are by grouping, and `kept` by analysis."""

    totals: list[Any]
    kept: list[Any]
    ledger: Ledger = field(default_factory=Ledger)
    samples: list[dict[str, Any]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class Assessor:
    """`ledger`, `scenery` and the plan's groupings and analyses hold what the whole study comes to."""

    def __init__(self, plan: Plan, with_shapes: bool) -> None:
        self.plan, self.with_shapes, self.ledger = plan, with_shapes, Ledger()
        self.scenery = SceneBuilder(plan) if has_maps(plan.study) else None
        self._rows = BuildingRows(plan, with_shapes)

    def whole(self, progress: Progress) -> Iterator[pa.Table]:
        """Every partition, in this process and in one reading of the file."""
        study = self.plan.study
        advance = counter(progress, STAGE, self.plan.census.total.rows)
        batches = self.plan.inventory.batches(study.batch_size, study.partition_size)
        outcomes = in_threads(self.worked_out, map(self.sampled, batches), _MOST_THREADS)
        for _, partition in groupby(outcomes, lambda own: own.batch.start // study.partition_size):
            for table in self.add(partition, contribution := self.blank()):
                yield table
                advance(len(table))
            self.merge(contribution)

    def blank(self) -> Contribution:
        return Contribution(
            [own.blank() for own in self.plan.groupings], [own.blank() for own in self.plan.analyses]
        )

    def sampled(self, batch: InventoryBatch) -> Outcome:
        plan = self.plan
        outlook = plan.hazard.sample(batch.places.points)
        case = Case(plan.model, batch.buildings, outlook, plan.study.years, plan.study.rate_factor)
        return Outcome(batch, ids_of(batch.cells, plan.inventory.layer.roles.get("id"), batch.start), case)

    def worked_out(self, outcome: Outcome) -> Outcome:
        """The arithmetic, which touches no file and no total, so that any thread may do it."""
        for analysis in self.plan.analyses:
            outcome.figures.update(analysis.figures(outcome))
        _ = outcome.addends
        return outcome

    def add(self, outcomes: Iterable[Outcome], into: Contribution) -> Iterator[pa.Table]:
        """Gives each batch's rows of the results."""
        plan = self.plan
        for outcome in outcomes:
            batch = outcome.batch
            into.ledger.add(outcome)
            for grouping, totals in zip(plan.groupings, into.totals, strict=True):
                labels = grouping.add(batch, outcome.addends, totals)
                if grouping.column:
                    outcome.groups[grouping.column] = labels
            for analysis, kept in zip(plan.analyses, into.kept, strict=True):
                analysis.keep(outcome, kept)
            table = self._rows.table(outcome)
            if self.scenery:
                into.samples.append(self.scenery.sample(outcome, table))
            yield table

    def merge(self, contribution: Contribution) -> None:
        """Partitions must come in their order."""
        self.ledger.merge(contribution.ledger)
        for grouping, totals in zip(self.plan.groupings, contribution.totals, strict=True):
            grouping.merge(totals)
        for analysis, kept in zip(self.plan.analyses, contribution.kept, strict=True):
            analysis.merge(kept)
        for warning in contribution.warnings:
            self.plan.findings.warn(warning)
        if self.scenery:
            self.scenery.samples += contribution.samples
