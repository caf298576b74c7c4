"""Runs a study: read, check, sample hazard, damage, consequences, totals, write."""

import json
import shutil
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from parcelrisk.errors import InputError
from parcelrisk.formats.folder import SUMMARY, kept_inputs, replacing
from parcelrisk.formats.results import ResultTable, file_names
from parcelrisk.formats.stamps import Stamps
from parcelrisk.report.scene import BUILDINGS
from parcelrisk.study.class_notes import class_table
from parcelrisk.study.cores import CLUSTER, in_background
from parcelrisk.study.display import DISPLAY_FILE, display
from parcelrisk.study.file import STUDY_FILE, input_files, study_text
from parcelrisk.study.partitions import Assessor
from parcelrisk.study.plan import make_plan
from parcelrisk.study.progress import Progress, counter, silent
from parcelrisk.study.publish import REPORT, WEB_MAP, pages
from parcelrisk.study.settings import Study
from parcelrisk.study.stock import Stock
from parcelrisk.study.summary import input_checksums, summarise, versions
from parcelrisk.study.table_files import TableFiles
from parcelrisk.study.tables import totals_table
from parcelrisk.study.verdict import judge

Summary = dict[str, Any]


def check_study(study: Study, progress: Progress = silent) -> Summary:
    """All that a run does but writing. The summary gains a table of the classes."""
    with ExitStack() as opened:
        plan = make_plan(study, opened, progress)
        assessor = Assessor(plan, with_shapes=False)
        deque(assessor.whole(progress), maxlen=0)
        judge(plan, assessor.ledger)
        return summarise(plan, assessor.ledger) | {
            "classes": class_table(plan.census, plan.inventory.classifier)
        }


def run_study(
    study: Study,
    progress: Progress = silent,
    keep: Callable[[ResultTable], None] | None = None,
    fleeting: Sequence[Path] = (),
    stock: Stock | None = None,
    extras: Mapping[str, Any] | None = None,
    last_check: Callable[[], None] | None = None,
) -> Summary:
    """Writes to `study.out`, if there is one. `keep` gets each table whole; without it they are streamed.

    `fleeting` are inputs that will not outlast the call, and are therefore copied beside the results.
    A batch gives the `stock` that its runs share, `extras` for the summary, and a `last_check` before saving.
    """
    stamps = Stamps(path for role, path in input_files(study) if not stock or role == "hazard")
    with ExitStack() as opened:
        plan = make_plan(study, opened, progress, stock)
        checksums = in_background(input_checksums, plan.study, plan.stock.checksums)
        tables = [BUILDINGS, *(grouping.table for grouping in plan.groupings)]
        tables += [name for analysis in plan.analyses for name in analysis.tables]
        names = [*[REPORT, WEB_MAP] * study.report, *file_names(tables, study.format), SUMMARY, STUDY_FILE]
        names += [DISPLAY_FILE, *(path.name for path in fleeting)]
        staging = None
        if study.out:
            staging = opened.enter_context(replacing(Path(study.out), names, _inputs(study), last_check))
        files = TableFiles(study, staging, plan.findings) if staging else None
        assessor = Assessor(plan, with_shapes=bool(keep) or study.format != "csv")
        for table in _tables(assessor, staging, progress):
            if keep:
                keep(table := replace(table, parts=list(table.parts)))
            if files:
                files.write_with_copies(table)
        summary: Summary = summarise(plan, assessor.ledger) | {
            "versions": versions(),
            "inputs": checksums.result(),
        }
        stamps.require_unchanged()
        summary |= {"tables": tables, **(extras or {})}
        if staging and files:
            _finish(assessor, summary, staging, names + files.finish(summary), fleeting, progress)
        return summary


def _inputs(study: Study) -> list[Path]:
    return [path for _, path in input_files(study)]


def _tables(assessor: Assessor, staging: Path | None, progress: Progress) -> Iterator[ResultTable]:
    """Each table must be used up before the next is asked for."""
    plan, ledger = assessor.plan, assessor.ledger
    table = ResultTable(BUILDINGS, (), plan.census.kind if assessor.with_shapes else None, plan.inventory.crs)
    if CLUSTER.get():
        yield from _from_workers(table, assessor, staging, progress)
    else:
        yield replace(table, parts=assessor.whole(progress))
    judge(plan, ledger)
    ledger.conclusions = [analysis.conclude(ledger.totals(), progress) for analysis in plan.analyses]
    advance = counter(progress, "Writing totals", len(plan.groupings))
    for grouping in plan.groupings:
        yield totals_table(grouping, plan.analyses, ledger.columns_for(grouping.table))
        advance(1)
    for conclusion in ledger.conclusions:
        yield from conclusion.tables


def _from_workers(
    table: ResultTable, assessor: Assessor, staging: Path | None, progress: Progress
) -> Iterator[ResultTable]:
    """Their parts are the result where GeoParquet is wanted. For any other format they are read once more."""
    from parcelrisk.study.cluster.partitions import assess_on_workers, read_parts

    study, cluster = assessor.plan.study, CLUSTER.get()
    if not staging and cluster and not cluster.is_local:
        raise InputError("A run on a scheduler needs a folder that its workers can write to. Give out.")
    with TemporaryDirectory() as scratch:
        folder = assess_on_workers(assessor, staging or Path(scratch), progress)
        if is_written := bool(staging) and study.format == "parquet":
            folder = folder.rename(folder.with_name(*file_names([BUILDINGS], "parquet")))
        yield replace(table, parts=read_parts(folder, study.batch_size), is_written=is_written)
        if not is_written:
            shutil.rmtree(folder)


def _finish(
    assessor: Assessor,
    summary: Summary,
    staging: Path,
    names: list[str],
    fleeting: Sequence[Path],
    progress: Progress,
) -> None:
    """Writes all but the tables. `names` are the files so far."""
    plan, study = assessor.plan, assessor.plan.study
    folder, styles = Path(str(study.out)), display(plan, summary["loss"])
    if assessor.scenery:
        progress("Drawing maps", 0, 1)
        for name, content in pages(
            study, assessor.scenery.build(summary, styles, assessor.ledger), plan.findings
        ):
            (staging / name).write_bytes(content)
            names.append(name)
    summary["files"] = list(dict.fromkeys(names + kept_inputs(folder, _inputs(study))))
    moved = {str(path): Path(shutil.copy(path, staging)).name for path in fleeting}
    texts = {
        STUDY_FILE: study_text(study, folder, moved),
        DISPLAY_FILE: json.dumps(styles),
        SUMMARY: json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n",
    }
    for name, text in texts.items():
        (staging / name).write_text(text, encoding="utf-8")
