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

from parcelrisk.assess.exposure import Exposure
from parcelrisk.assess.prepared_run import prepare_run
from parcelrisk.assess.result_checks import judge
from parcelrisk.errors import InputError
from parcelrisk.formats.files.stamps import Stamps
from parcelrisk.formats.results.folder import SUMMARY, kept_inputs, replacing
from parcelrisk.formats.results.tables import ResultTable, file_names
from parcelrisk.inputs.buildings.class_checks import class_table
from parcelrisk.outputs.display import display
from parcelrisk.outputs.pages import pages
from parcelrisk.outputs.summary import input_checksums, summarise, versions
from parcelrisk.outputs.table_files import TableFiles
from parcelrisk.outputs.tables import totals_table
from parcelrisk.parallel.threads import CLUSTER, in_background
from parcelrisk.progress import Progress, counter, silent
from parcelrisk.schema.tables import BUILDINGS, DISPLAY_FILE, REPORT, WEB_MAP
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import STUDY_FILE, input_files, study_text
from parcelrisk.workflows.run.partitions import Assessor

Summary = dict[str, Any]


def check_study(study: Study, progress: Progress = silent) -> Summary:
    """All that a run does but writing. The summary gains a table of the classes."""
    with ExitStack() as opened:
        run = prepare_run(study, opened, progress)
        assessor = Assessor(run, with_shapes=False)
        deque(assessor.whole(progress), maxlen=0)
        judge(run, assessor.run_totals)
        return summarise(run, assessor.run_totals) | {
            "classes": class_table(run.scan, run.inventory.classifier)
        }


def run_study(
    study: Study,
    progress: Progress = silent,
    keep: Callable[[ResultTable], None] | None = None,
    fleeting: Sequence[Path] = (),
    exposure: Exposure | None = None,
    extras: Mapping[str, Any] | None = None,
    last_check: Callable[[], None] | None = None,
) -> Summary:
    """Runs a study."""
    stamps = Stamps(path for role, path in input_files(study) if not exposure or role == "hazard")
    with ExitStack() as opened:
        run = prepare_run(study, opened, progress, exposure)
        checksums = in_background(input_checksums, run.study, run.exposure.checksums)
        tables = [BUILDINGS, *(grouping.table for grouping in run.groupings)]
        tables += [name for analysis in run.analyses for name in analysis.tables]
        names = [*[REPORT, WEB_MAP] * study.report, *file_names(tables, study.format), SUMMARY, STUDY_FILE]
        names += [DISPLAY_FILE, *(path.name for path in fleeting)]
        staging = None
        if study.out:
            staging = opened.enter_context(replacing(Path(study.out), names, _inputs(study), last_check))
        files = TableFiles(study, staging, run.findings) if staging else None
        assessor = Assessor(run, with_shapes=bool(keep) or study.format != "csv")
        for table in _tables(assessor, staging, progress):
            if keep:
                keep(table := replace(table, parts=list(table.parts)))
            if files:
                files.write_with_copies(table)
        summary: Summary = summarise(run, assessor.run_totals) | {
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
    run, run_totals = assessor.run, assessor.run_totals
    table = ResultTable(BUILDINGS, (), run.scan.kind if assessor.with_shapes else None, run.inventory.crs)
    if CLUSTER.get():
        yield from _from_workers(table, assessor, staging, progress)
    else:
        yield replace(table, parts=assessor.whole(progress))
    judge(run, run_totals)
    run_totals.conclusions = [analysis.conclude(run_totals.totals(), progress) for analysis in run.analyses]
    advance = counter(progress, "Writing totals", len(run.groupings))
    for grouping in run.groupings:
        yield totals_table(grouping, run.analyses, run_totals.columns_for(grouping.table))
        advance(1)
    for conclusion in run_totals.conclusions:
        yield from conclusion.tables


def _from_workers(
    table: ResultTable, assessor: Assessor, staging: Path | None, progress: Progress
) -> Iterator[ResultTable]:
    """Their parts are the result where GeoParquet is wanted. For any other format they are read once more."""
    from parcelrisk.workflows.run.on_cluster import assess_on_workers, read_parts

    study, cluster = assessor.run.study, CLUSTER.get()
    if not staging and cluster and not cluster.is_local:
        raise InputError(
            "A run on a scheduler needs a folder that its workers can write to. Give out.",
            code="setting_missing",
        )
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
    run, study = assessor.run, assessor.run.study
    folder, styles = Path(str(study.out)), display(run, summary["loss"])
    if assessor.map_builder:
        progress("Drawing maps", 0, 1)
        for name, content in pages(
            study, assessor.map_builder.build(summary, styles, assessor.run_totals), run.findings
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
