"""Runs a study: read, check, sample hazard, damage, consequences, totals, write."""

import json
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from parcelrisk.formats.folder import SUMMARY, kept_inputs, replacing
from parcelrisk.formats.results import ResultTable, file_names, write_table
from parcelrisk.report.scene import BUILDINGS
from parcelrisk.risk.case import Case
from parcelrisk.study.class_notes import class_table
from parcelrisk.study.display import DISPLAY_FILE, display
from parcelrisk.study.file import STUDY_FILE, input_files, study_text
from parcelrisk.study.ledger import Ledger
from parcelrisk.study.outcome import Outcome
from parcelrisk.study.plan import Plan, make_plan
from parcelrisk.study.progress import Progress, counter, silent
from parcelrisk.study.publish import REPORT, WEB_MAP, Spreadsheets, has_maps, pages
from parcelrisk.study.scene import SceneBuilder
from parcelrisk.study.settings import Study
from parcelrisk.study.stock import Stock
from parcelrisk.study.summary import provenance, summarise
from parcelrisk.study.tables import BuildingRows, ids_of, totals_table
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
    stock: Stock | None = None,
    extras: Mapping[str, Any] | None = None,
) -> Summary:
    """Writes to `study.out`, if there is one. `keep` gets each table whole; without it they are streamed.

    `fleeting` are inputs that will not outlast the call, and are therefore copied beside the results.
    A batch gives the `stock` that its runs share, and `extras` for the summary.
    """
    with ExitStack() as opened:
        plan, ledger = make_plan(study, opened, progress, stock), Ledger()
        folder = Path(study.out) if study.out else None
        inputs = [path for _, path in input_files(study)]
        tables = [BUILDINGS, *(grouping.table for grouping in plan.groupings)]
        tables += [name for analysis in plan.analyses for name in analysis.tables]
        names = [
            *[REPORT, WEB_MAP] * study.report,
            *file_names(tables, study.format),
            SUMMARY,
            STUDY_FILE,
            DISPLAY_FILE,
        ]
        names += [path.name for path in fleeting]
        staging = opened.enter_context(replacing(folder, names, inputs)) if folder else None
        sheets = Spreadsheets(study, staging, plan.findings) if staging else None
        scenery = SceneBuilder(plan) if has_maps(study) else None
        with_shapes = bool(keep) or study.format != "csv"
        for table in _tables(plan, ledger, progress, with_shapes, scenery):
            if keep:
                keep(table := replace(table, parts=list(table.parts)))
            if staging and sheets:
                write_table(sheets.tapped(table), staging, study.format)
        summary: Summary = summarise(plan, ledger) | provenance(plan) | {"tables": tables, **(extras or {})}
        if folder and staging and sheets:
            names += sheets.write(summary)
            styles = display(plan, summary["loss"])
            if scenery:
                progress("Drawing maps", 0, 1)
                for name, content in pages(study, scenery.build(summary, styles, ledger), plan.findings):
                    (staging / name).write_bytes(content)
                    names.append(name)
            summary["files"] = list(dict.fromkeys(names + kept_inputs(folder, inputs)))
            moved = {str(path): Path(shutil.copy(path, staging)).name for path in fleeting}
            texts = {
                STUDY_FILE: study_text(plan.study, folder, moved),
                DISPLAY_FILE: json.dumps(styles),
                SUMMARY: json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n",
            }
            for name, text in texts.items():
                (staging / name).write_text(text, encoding="utf-8")
        return summary


def _assessed(plan: Plan, ledger: Ledger, progress: Progress) -> Iterator[Outcome]:
    advance, study, done = counter(progress, "Assessing buildings", plan.census.total.rows), plan.study, 0
    for batch in plan.inventory.batches(study.batch_size):
        outlook = plan.hazard.sample(batch.places.points)
        case = Case(plan.model, batch.buildings, outlook, study.years, study.rate_factor)
        outcome = Outcome(batch, ids_of(batch.cells, plan.inventory.layer.roles.get("id"), done), case)
        for analysis in plan.analyses:
            outcome.figures.update(analysis.figures(outcome))
        ledger.add(outcome)
        groups = {grouping.column: grouping.add(batch, outcome.addends) for grouping in plan.groupings}
        outcome.groups.update({column: labels for column, labels in groups.items() if column})
        for analysis in plan.analyses:
            analysis.keep(outcome)
        yield outcome
        done += len(batch.cells)
        advance(len(batch.cells))


def _tables(
    plan: Plan, ledger: Ledger, progress: Progress, with_shapes: bool, scenery: SceneBuilder | None
) -> Iterator[ResultTable]:
    """Each table must be used up before the next is asked for."""
    rows, inventory = BuildingRows(plan, with_shapes), plan.inventory

    def parts() -> Iterator[pa.Table]:
        for outcome in _assessed(plan, ledger, progress):
            part = rows.table(outcome)
            if scenery:
                scenery.add(outcome, part)
            yield part

    yield ResultTable(BUILDINGS, parts(), plan.census.kind if with_shapes else None, inventory.crs)
    judge(plan, ledger)
    ledger.conclusions = [analysis.conclude(ledger.totals(), progress) for analysis in plan.analyses]
    advance = counter(progress, "Writing totals", len(plan.groupings))
    for grouping in plan.groupings:
        yield totals_table(grouping, plan.analyses, ledger.columns_for(grouping.table))
        advance(1)
    for conclusion in ledger.conclusions:
        yield from conclusion.tables
