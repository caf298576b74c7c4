"""parcelrisk derive"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from parcelrisk.cli.options import cluster_options, progress_option
from parcelrisk.cli.terminal import say, say_event, say_table, say_warnings, showing_progress
from parcelrisk.errors import InputError
from parcelrisk.wording import listing


@click.command()
@click.argument("model_file", metavar="MODEL.toml", type=click.Path(path_type=Path))
@click.option("--out", metavar="DIR", help="The folder for the library and its report.")
@click.option("--results", metavar="FILE", help="A table of your own analyses, in place of ours.")
@click.option("--samples", metavar="N", help="Pairs of structure and motion.")
@click.option("--seed", metavar="N", help="The default is 1.")
@click.option("--matrix/--no-matrix", default=None, help="Also write the damage matrix by MMI.")
@click.option("--report/--no-report", default=None, help="Write report.html. The default is to.")
@cluster_options()
@progress_option
def derive(model_file: Path, progress: str, workers: int | None, scheduler: str | None, **flags: Any) -> None:
    """Derive fragility curves by structural analysis.

    MODEL.toml describes a typical building, its ground motions and a method. DIR/library.csv is then a
    library for run.
    """
    with showing_progress(progress) as show:
        from parcelrisk.parallel.connection import on_cluster
        from parcelrisk.settings.model_file import load_model
        from parcelrisk.workflows.derive.pipeline import derive_library

        model = load_model(model_file, {name: value for name, value in flags.items() if value is not None})
        if not model.out:
            raise InputError("No folder is named for the library. Give --out DIR.", code="setting_missing")
        with on_cluster(workers, scheduler):
            summary = derive_library(model, show, model_file).summary
    if progress == "json":
        say_event("done", out=model.out, summary=summary)
        return
    _say_derivation(summary)
    if "assessment" in summary:
        _say_verdicts(summary["assessment"])
    say(f"\nResults are in {flags['out'] or model.out}: {listing(summary['files'])}")


def _say_derivation(summary: Mapping[str, Any]) -> None:
    say(summary["title"] or summary["class"])
    for assumption in summary["assumptions"]:
        say(f"Note: {assumption}")
    say_warnings(summary["warnings"])
    if structure := summary["structure"]:
        periods, omegas = (structure[key][:3] for key in ("periods_s", "frequencies_rad_s"))
        say(
            f"Periods: {', '.join(f'{own:.3f}' for own in periods)} s "
            f"({', '.join(f'{own:.3f}' for own in omegas)} rad/s)"
        )
        modes = "".join(
            f"; storey {at} by {own['mode']}" for at, own in enumerate(structure.get("walls", ()), 1)
        )
        modes += f"; mechanism: {structure['mechanism'] or 'none'}" if "mechanism" in structure else ""
        say(f"Strength over weight: {structure['yield_coefficient']:.3g}{modes}")
    say(
        f"{summary['analyses']:,} analyses: "
        f"{', '.join(f'{count:,} {name}' for name, count in summary['outcomes'].items() if count)}"
    )
    if (stripes := summary.get("stripes")) and len(stripes["level"]) <= 30:
        say(f"\nMean {summary['demand']}, without collapses")
        say_table(
            [
                (f"{level:g} {summary['units']}", _shown(mean))
                for level, mean in zip(stripes["level"], stripes["mean"], strict=True)
            ],
            ">>",
        )
    say(
        f"\nCurves in {summary['measure']} ({summary['units']}), fitted from "
        f"{listing(map(_shown, summary['fitted_range']), 'to')}"
    )
    keys = (
        "median",
        "median_pessimistic",
        "median_optimistic",
        "beta",
        "capacity_1_percent",
        "largest_error",
    )
    rows = [(name, *(_shown(own[key]) for key in keys)) for name, own in summary["states"].items()]
    say_table([("", "median", "5%", "95%", "beta", "1% capacity", "largest error"), *rows], "<>>>>>>")


def _say_verdicts(verdicts: Mapping[str, Any]) -> None:
    keys = ("rate", "admissible_rate", "expected_loss", "admissible_expected_loss", "admissible_sections")
    rows = [
        (
            name,
            "acceptable" if own["acceptable"] else "NOT acceptable",
            *(_shown(own.get(key)) for key in keys),
        )
        for name, own in verdicts.items()
    ]
    say("\nVerdict")
    say_table(
        [("", "", "annual rate", "admissible", "expected loss", "admissible", "sections allowed"), *rows],
        "<<>>>>>",
    )


def _shown(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"
