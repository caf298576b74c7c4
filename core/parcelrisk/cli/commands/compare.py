"""parcelrisk compare"""

from pathlib import Path

import click

from parcelrisk.cli.options import progress_option
from parcelrisk.cli.repeats import Command
from parcelrisk.cli.terminal import say, say_event, say_findings, say_table, showing_progress
from parcelrisk.report.rounding import fine
from parcelrisk.wording import counted, listing, number, years_of


@click.command(cls=Command)
@click.argument("first", type=click.Path(path_type=Path))
@click.argument("second", type=click.Path(path_type=Path))
@click.option(
    "--out",
    metavar="DIR",
    required=True,
    type=click.Path(path_type=Path),
    help="The folder for the differences.",
)
@click.option("--report/--no-report", default=True, help="Write report.html and map.html. The default is to.")
@progress_option
def compare(first: Path, second: Path, out: Path, report: bool, progress: str) -> None:
    """Map the difference between two runs.

    FIRST and SECOND are folders of results. A change is SECOND less FIRST.
    """
    with showing_progress(progress):
        from parcelrisk.workflows.compare.pipeline import compare_runs

        summary, _ = compare_runs(first, second, out, report)
    if progress == "json":
        say_event("done", out=str(out), summary=summary)
        return
    say_findings(summary["findings"])
    say(f"Compared {number(summary['assessed'])} of {counted(summary['buildings'])}.")
    years = summary["comparison"]["years"]
    spans = {"heavily_damaged": f" in {years_of(years)}"} if years else {}
    rows = [
        (name + spans.get(name, ""), *map(fine, sides.values()))
        for name, sides in summary["comparison"]["totals"].items()
    ]
    say_table([("", "first", "second", "change"), *rows], "<>>>")
    say(f"\nThe differences are in {out}: {listing(summary['files'])}")
