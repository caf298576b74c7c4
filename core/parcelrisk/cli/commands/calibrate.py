"""parcelrisk calibrate"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from parcelrisk.cli.help import GroupedCommand
from parcelrisk.cli.options import progress_option, study_argument, survey_options
from parcelrisk.cli.study_from_flags import study_from
from parcelrisk.cli.terminal import say, say_event, say_findings, say_table, showing_progress
from parcelrisk.errors import InputError
from parcelrisk.wording import counted, listing

_TITLES = {"before": "library given", "after": "after the survey", "hold_out": "held out"}


@click.command(cls=GroupedCommand)
@study_argument
@click.option("--out", metavar="DIR", help="The folder for the library and its report.")
@click.option(
    "--mode",
    type=click.Choice(["fit", "update", "score"]),
    help="The default is to update a --library, or else to fit.",
)
@click.option("--states", metavar="NAMES", help="The survey's damage states, mildest first, with commas.")
@click.option(
    "--counts", metavar="COLUMNS", help="For counts by zone: a column for each state, from no damage up."
)
@click.option("--loss-ratios", metavar="RATIOS", help="For a fit: one for each damaged state, with commas.")
@click.option(
    "--prior-beta-u", metavar="VALUE", help="How uncertain the library's medians are, in place of its own."
)
@click.option("--hold-out", metavar="COLUMN", help="Also predict each group of this column from the others.")
@click.option("--row-weights", metavar="COLUMN", help="How many buildings each inspected one stands for.")
@click.option(
    "--uninspected",
    type=click.Choice(["left_out", "undamaged"]),
    help="What to make of buildings with no grade. The default is left_out.",
)
@survey_options
@progress_option
def calibrate(study_file: Path | None, progress: str, **flags: Any) -> None:
    """Score, fit or update a library by a damage survey.

    \b
      parcelrisk calibrate --buildings survey.csv --column damage=GRADE --hazard grid.xml --out fitted
    """
    with showing_progress(progress) as show:
        from parcelrisk.settings.calibration import CalibrationSettings
        from parcelrisk.settings.model_file import validated
        from parcelrisk.workflows.calibrate.pipeline import calibrate_library

        typed = {key: text for key in CalibrationSettings.model_fields if (text := flags.pop(key))}
        typed |= {
            key: [word.strip() for word in typed[key].split(",")]
            for key in typed.keys() & {"states", "counts", "loss_ratios"}
        }
        settings, study = validated(CalibrationSettings, typed, "Settings"), study_from(study_file, flags)
        if not study.out:
            raise InputError("No folder is named for the library. Give --out DIR.", code="setting_missing")
        summary = calibrate_library(study, settings, show).summary
    if progress == "json":
        say_event("done", out=study.out, summary=summary)
        return
    _say_calibration(summary)
    say(f"\nResults are in {flags['out'] or study.out}: {listing(summary['files'])}")


def _say_calibration(summary: Mapping[str, Any]) -> None:
    say_findings(summary["findings"])
    say(f"\n{counted(summary['surveyed'])} compared, of {summary['buildings']:,.0f}")
    if summary["settings"]["row_weights"]:
        say(f"The counts are weighted, and stand for {counted(round(sum(summary['observed'].values())))}.")
    rows = [
        ("", *summary["observed"], "R²", "log score"),
        ("observed", *(f"{count:,.0f}" for count in summary["observed"].values()), "", ""),
    ]
    for name, scores in (
        summary["scores"] | {key: summary[key] for key in ("hold_out",) if key in summary}
    ).items():
        fit = "-" if scores["r_squared"] is None else f"{scores['r_squared']:.3f}"
        rows.append(
            (
                _TITLES[name],
                *(f"{count:,.0f}" for count in scores["counts"]),
                fit,
                f"{scores['log_score']:.3f}",
            )
        )
    say_table(rows, "<" + ">" * (len(rows[0]) - 1))
    if held := summary.get("hold_out"):
        errors = (
            f"{error:.0%} for {state}" for state, error in held["group_errors"].items() if error is not None
        )
        say(f"A held-out group's count at a state or worse is out by {listing(errors)}.")
    if summary["classes"]:
        say("")
        classes = [
            (
                name,
                f"{fitted['buildings']:,.0f}",
                fitted["measure"],
                " ".join(f"{median:.3g}" for median in fitted["medians"].values()),
                f"{fitted['beta']:.2f}",
                f"{fitted['beta_u']:.2g}",
            )
            for name, fitted in summary["classes"].items()
        ]
        size = "compared" if summary["taken_as_undamaged"] else "inspected"
        say_table([("class", size, "measure", "medians", "beta", "beta_u"), *classes], "<><<>>")
