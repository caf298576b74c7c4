"""parcelrisk run"""

from pathlib import Path
from typing import Any

import click

from parcelrisk.cli.help import GroupedCommand
from parcelrisk.cli.options import (
    cluster_options,
    output_options,
    progress_option,
    study_argument,
    study_options,
)
from parcelrisk.cli.startup import arrow_without_pandas
from parcelrisk.cli.study_from_flags import study_from
from parcelrisk.cli.summary import say_basis, say_coverage, say_totals
from parcelrisk.cli.terminal import say, say_event, showing_progress
from parcelrisk.errors import InputError
from parcelrisk.wording import listing


@click.command(cls=GroupedCommand)
@study_argument
@study_options()
@click.option("--out", metavar="DIR", help="The folder for the results.")
@output_options
@cluster_options()
@progress_option
def run(study_file: Path | None, progress: str, **flags: Any) -> None:
    """Assess damage and loss.

    \b
      parcelrisk run --buildings town.gpkg --hazard grid.xml --library hazus --out results

    Give flags, a study file or an OpenQuake job, or both: flags override the file.
    """
    run_and_tell(study_file, flags, progress)


def run_and_tell(study_file: Path | None, flags: dict[str, Any], progress: str) -> None:
    """Runs a study, and prints its summary or its last event."""
    with showing_progress(progress) as show:
        arrow_without_pandas()
        from parcelrisk.parallel.connection import on_cluster
        from parcelrisk.workflows.run.pipeline import run_study

        study = study_from(study_file, flags)
        if not study.out:
            raise InputError(
                "No folder is named for the results. Give --out DIR, or see parcelrisk run --help.",
                code="setting_missing",
            )
        with on_cluster(flags.get("workers"), flags.get("scheduler")):
            summary = run_study(study, show)
    if progress == "json":
        say_event("done", out=study.out, summary=summary)
        return
    say_basis(summary)
    say_coverage(summary)
    say_totals(summary)
    say(f"\nResults are in {flags.get('out') or study.out}: {listing(summary['files'], most=8)}")
