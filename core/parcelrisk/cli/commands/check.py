"""parcelrisk check"""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from parcelrisk.cli.help import GroupedCommand
from parcelrisk.cli.options import output_options, progress_option, study_argument, study_options
from parcelrisk.cli.startup import arrow_without_pandas
from parcelrisk.cli.study_from_flags import study_from
from parcelrisk.cli.summary import say_basis, say_coverage
from parcelrisk.cli.terminal import say, say_event, say_table, showing_progress
from parcelrisk.errors import InputError
from parcelrisk.schema.summary import ClassRow
from parcelrisk.wording import counted, number, quote

_SHOWN_CLASSES = 40


@click.command(cls=GroupedCommand)
@study_argument
@study_options()
@click.option("--json", "as_json", is_flag=True, help="Print the findings, or the faults, as JSON.")
@click.option("--out", hidden=True)
@output_options
@progress_option
def check(study_file: Path | None, as_json: bool, progress: str, **flags: Any) -> None:
    """Find a study's faults, and write nothing.

    It takes what run takes, and shows the columns, the classes and how many buildings the hazard covers.
    """
    try:
        with showing_progress(progress) as show:
            arrow_without_pandas()
            from parcelrisk.workflows.run.pipeline import check_study

            summary = check_study(study_from(study_file, flags), show)
    except InputError as error:
        if as_json and progress != "json":
            click.echo(json.dumps({"faults": error.faults, "findings": error.findings}, indent=2))
        raise
    if progress == "json":
        say_event("done", summary=summary)
    elif as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        say_basis(summary, where="--json")
        _say_classes(summary["classes"])
        say_coverage(summary)
        warnings = len(summary["warnings"])
        say(f"The study can run, with {counted(warnings, 'warning') if warnings else 'no warnings'}.")


def _say_classes(classes: Sequence[ClassRow]) -> None:
    say("\nClasses")
    shown = sorted(classes, key=lambda row: (row["class"] is not None, -row["buildings"]))[:_SHOWN_CLASSES]
    rows = [(quote(row["label"]), number(row["buildings"]), row["class"] or "(unknown)") for row in shown]
    say_table([("label", "buildings", "class"), *rows], "<><")
    if len(classes) > len(shown):
        say(f"  and {len(classes) - len(shown):,} more, which --json lists")
