"""Runs a study: read and check its inputs, assess the buildings, check the results, conclude, write."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from parcelrisk.assess.analyses.base import AnalysisResult, concluded_columns
from parcelrisk.assess.checks.results import check_results
from parcelrisk.assess.exposure import Exposure
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.formats.datasets.checksums import Checksums
from parcelrisk.formats.datasets.stamps import Stamps
from parcelrisk.formats.files.locks import releasing_files
from parcelrisk.formats.results.folder import require_replaceable
from parcelrisk.formats.results.tables import ResultTable, drain
from parcelrisk.inputs.buildings.class_checks import class_table
from parcelrisk.outputs.run_folder import RunFolder, table_names
from parcelrisk.outputs.summary import input_checksums, summarise, versions
from parcelrisk.outputs.tables import totals_table
from parcelrisk.parallel.dispatch import CLUSTER
from parcelrisk.parallel.threads import in_background
from parcelrisk.progress import Progress, counter, silent
from parcelrisk.schema.summary import RunSummary
from parcelrisk.schema.tables import BUILDINGS
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import input_files, study_text
from parcelrisk.workflows.run.annual_choices import with_annual_choices
from parcelrisk.workflows.run.partitions import Assessor
from parcelrisk.workflows.run.preparation import read_inputs, resolved_study

# How long a run that has failed waits for the thread of its checksums to close its file.
_CLOSING_S = 2


@dataclass(frozen=True)
class BatchContext:
    """What a batch hands to each of its runs.

    `fingerprint` goes into the summary. `last_check` is called just before the results are saved.
    """

    exposure: Exposure
    checksums: Checksums
    fingerprint: str
    last_check: Callable[[], None]

    def exposure_for(self, study: Study) -> Exposure | None:
        """The shared exposure, unless this run's kind of hazard asks for other betas than it has."""
        wanted = study.exposure_settings().libraries.drops_shaking_scatter
        return self.exposure if self.exposure.settings.libraries.drops_shaking_scatter == wanted else None


def check_study(study: Study, progress: Progress = silent) -> RunSummary:
    """Does all that a run does but conclude and write. The summary gains a table of the classes."""
    with releasing_files(), ExitStack() as opened:
        study = with_annual_choices(study)
        run = read_inputs(study, opened, progress)
        output = replace(resolved_study(study, run).output_settings(), folder=None)
        assessor = Assessor(run, output, with_shapes=False)
        drain(assessor.assess_all(progress))
        check_results(run, assessor.totals, output.maps)
        summary = summarise(run, assessor.totals, [], output)
    summary["classes"] = class_table(run.scan, run.inventory.classifier)
    return summary


def run_study(
    study: Study,
    progress: Progress = silent,
    keep: Callable[[ResultTable], None] | None = None,
    temporary_inputs: Sequence[Path] = (),
    batch: BatchContext | None = None,
) -> RunSummary:
    """Runs a study, and writes to its folder if it names one.

    `keep` gets each table whole. Without it they are streamed. `temporary_inputs` will not outlast the call,
    and are therefore copied beside the results.
    """
    inputs = [path for _, path in input_files(study)]
    if study.out:
        require_replaceable(Path(study.out), inputs)
    stamps = Stamps(path for role, path in input_files(study) if not batch or role == "hazard")
    with releasing_files(), ExitStack() as opened:
        study = with_annual_choices(study)
        run = read_inputs(study, opened, progress, batch.exposure_for(study) if batch else None)
        resolved = resolved_study(study, run)
        output = resolved.output_settings()
        known = batch.checksums if batch else Checksums()
        checksums = in_background(input_checksums, input_files(resolved), known)
        if not batch:
            opened.callback(wait, [checksums], _CLOSING_S)
            opened.callback(known.close)
        folder = None
        if output.folder:
            folder = RunFolder(output.folder, run, output, temporary_inputs)
            opened.enter_context(folder.replacing(inputs, batch.last_check if batch else None))

        def deliver(table: ResultTable) -> None:
            if keep:
                table = replace(table, parts=list(table.parts))
                keep(table)
            if folder:
                folder.write_table(table)
            elif not keep:
                drain(table.parts)

        assessor = Assessor(run, output, with_shapes=bool(keep) or output.format != "csv")
        with _building_table(study, assessor, folder.staging if folder else None, progress) as buildings:
            deliver(buildings)
        check_results(run, assessor.totals, output.maps)
        sums = assessor.totals.sums()
        results = [analysis.conclude(sums, progress) for analysis in run.analyses]
        for table in _other_tables(run, results, progress):
            deliver(table)

        summary = summarise(run, assessor.totals, results, output)
        summary["versions"], summary["inputs"] = versions(), checksums.result()
        summary["tables"] = table_names(run)
        if batch:
            summary["batch_fingerprint"] = batch.fingerprint
        stamps.require_unchanged()
        if folder:
            folder.write_pages(summary, results, assessor.map_builder, progress)
            moved = folder.copy_temporary_inputs()
            inputs = [path for _, path in input_files(resolved)]
            folder.finish(summary, study_text(resolved, folder.path, moved), inputs)
        return summary


@contextmanager
def _building_table(
    study: Study, assessor: Assessor, staging: Path | None, progress: Progress
) -> Iterator[ResultTable]:
    """The buildings' rows.

    A cluster has worked them out already. Without one, that happens as they are read.
    """
    run = assessor.run
    table = ResultTable(BUILDINGS, (), run.scan.kind if assessor.with_shapes else None, run.inventory.crs)
    if CLUSTER.get():
        from parcelrisk.workflows.run.on_cluster import from_workers

        with from_workers(table, study, assessor, staging, progress) as written:
            yield written
    else:
        with closing(assessor.assess_all(progress)) as parts:
            yield replace(table, parts=parts)


def _other_tables(
    run: PreparedRun, results: Sequence[AnalysisResult], progress: Progress
) -> Iterator[ResultTable]:
    """The tables of totals, then those of the analyses."""
    advance = counter(progress, "Writing totals", len(run.groupings))
    for grouping in run.groupings:
        yield totals_table(grouping, run.analyses, concluded_columns(results, grouping.table))
        advance(1)
    for result in results:
        yield from result.tables
