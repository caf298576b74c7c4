"""Runs a study: read, check, sample hazard, damage, consequences, totals, write."""

import json
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from parcelrisk.formats.folder import SUMMARY, kept_inputs, replacing
from parcelrisk.formats.results import ResultTable, file_names, write_table
from parcelrisk.study.class_notes import class_table
from parcelrisk.study.display import DISPLAY_FILE, display
from parcelrisk.study.file import STUDY_FILE, study_text
from parcelrisk.study.ledger import Ledger
from parcelrisk.study.outcome import Outcome
from parcelrisk.study.plan import Plan, input_files, make_plan
from parcelrisk.study.progress import Progress, counter, silent
from parcelrisk.study.settings import Study
from parcelrisk.study.summary import provenance, summarise
from parcelrisk.study.tables import BUILDINGS, BuildingRows, totals_table
from parcelrisk.study.verdict import judge

Summary = dict[str, Any]


def check_study(study: Study, progress: Progress = silent) -> Summary:
    """All that a run does but writing. The summary gains a table of the classes."""
    with ExitStack() as opened:
        plan, ledger = make_plan(study, opened, progress), Ledger()
        for _ in _assessed(plan, ledger, progress):
            pass
        judge(plan, ledger)
        return summarise(plan, ledger) | {"classes": class_table(plan.census, plan.inventory.classifier)}


def run_study(
    study: Study,
    progress: Progress = silent,
    keep: Callable[[ResultTable], None] | None = None,
    fleeting: Sequence[Path] = (),
) -> Summary:
    """Writes to `study.out`, if there is one. `keep` gets each table whole; without it they are streamed.

    `fleeting` are inputs that will not outlast the call, and are therefore copied beside the results.
    """
    with ExitStack() as opened:
        plan, ledger = make_plan(study, opened, progress), Ledger()
        folder = Path(study.out) if study.out else None
        inputs = [path for _, path in input_files(study)]
        tables = [BUILDINGS, *(grouping.table for grouping in plan.groupings)]
        names = [*file_names(tables, study.format), SUMMARY, STUDY_FILE, DISPLAY_FILE]
        names += [path.name for path in fleeting]
        staging = opened.enter_context(replacing(folder, names, inputs)) if folder else None
        for table in _tables(plan, ledger, progress, with_shapes=bool(keep) or study.format != "csv"):
            if keep:
                keep(table := replace(table, parts=list(table.parts)))
            if staging:
                write_table(table, staging, study.format)
        summary: Summary = summarise(plan, ledger) | provenance(plan) | {"tables": tables}
        if folder and staging:
            summary["files"] = names + kept_inputs(folder, inputs)
            moved = {str(path): Path(shutil.copy(path, staging)).name for path in fleeting}
            (staging / STUDY_FILE).write_text(study_text(plan.study, folder, moved), encoding="utf-8")
            (staging / DISPLAY_FILE).write_text(json.dumps(display(plan, summary["loss"])), encoding="utf-8")
            text = json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False)
            (staging / SUMMARY).write_text(text + "\n", encoding="utf-8")
        return summary


def _assessed(
    plan: Plan, ledger: Ledger, progress: Progress
) -> Iterator[tuple[Outcome, dict[str, pa.Array]]]:
    """Each batch's outcome, with the columns that name its buildings' parcels and zones."""
    advance = counter(progress, "Assessing buildings", plan.census.total.rows)
    for batch in plan.inventory.batches(plan.study.batch_size):
        shaking = plan.scenario.sample(batch.places.points)
        outcome = Outcome(batch, shaking, plan.model.assess(batch.buildings, shaking), plan.model)
        ledger.add(outcome)
        groups = {grouping.column: grouping.add(batch, outcome.addends) for grouping in plan.groupings}
        yield outcome, {column: labels for column, labels in groups.items() if column}
        advance(len(batch.cells))


def _tables(plan: Plan, ledger: Ledger, progress: Progress, with_shapes: bool) -> Iterator[ResultTable]:
    """Each table must be used up before the next is asked for."""
    rows, inventory = BuildingRows(plan, with_shapes), plan.inventory
    parts = (rows.table(outcome, groups) for outcome, groups in _assessed(plan, ledger, progress))
    yield ResultTable(BUILDINGS, parts, plan.census.kind if with_shapes else None, inventory.crs)
    judge(plan, ledger)
    advance = counter(progress, "Writing totals", len(plan.groupings))
    for grouping in plan.groupings:
        yield totals_table(grouping)
        advance(1)
