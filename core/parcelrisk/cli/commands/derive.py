"""parcelrisk derive"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, cast

import click

from parcelrisk.cli.options import cluster_options, progress_option
from parcelrisk.cli.repeats import Command
from parcelrisk.cli.terminal import say, say_event, say_findings, say_table, showing_progress
from parcelrisk.errors import InputError
from parcelrisk.schema.derivation import (
    DerivationSummary,
    LimitStateCheck,
    SavedDerivationSummary,
    StructureSummary,
)
from parcelrisk.wording import listing


@click.command(cls=Command)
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
            raise InputError(
                "No folder is named for the library. Give --out DIR.", code="setting_missing", setting="out"
            )
        with on_cluster(workers, scheduler):
            summary = cast(SavedDerivationSummary, derive_library(model, show, model_file).summary)
    if progress == "json":
        say_event("done", out=model.out, summary=summary)
        return
    _say_derivation(summary)
    if "assessment" in summary:
        _say_assessment(summary["assessment"])
    say(f"\nResults are in {flags['out'] or model.out}: {listing(summary['files'])}")


def _say_derivation(summary: DerivationSummary) -> None:
    say(summary["title"] or summary["class"])
    say_findings(summary["findings"])
    if summary["structure"]:
        _say_structure(summary["structure"])
    outcomes = ", ".join(f"{count:,} {name}" for name, count in summary["outcomes"].items() if count)
    say(f"{summary['analyses']:,} analyses: {outcomes}")
    stripes = summary.get("stripes")
    if stripes and len(stripes["level"]) <= 30:
        say(f"\nMean {summary['demand']}, without collapses")
        means = [
            (f"{level:g} {summary['units']}", _shown(mean))
            for level, mean in zip(stripes["level"], stripes["mean"], strict=True)
        ]
        say_table(means, ">>")
    _say_curves(summary)


def _say_structure(structure: StructureSummary) -> None:
    periods = ", ".join(f"{period:.3f}" for period in structure["periods_s"][:3])
    omegas = ", ".join(f"{omega:.3f}" for omega in structure["frequencies_rad_s"][:3])
    say(f"Periods: {periods} s ({omegas} rad/s)")
    parts = [f"Strength over weight: {structure['yield_coefficient']:.3g}"]
    for storey, wall in enumerate(structure.get("walls", []), 1):
        parts.append(f"storey {storey} by {wall['mode']}")
    if "mechanism" in structure:
        parts.append(f"mechanism: {structure['mechanism'] or 'none'}")
    say("; ".join(parts))


def _say_curves(summary: DerivationSummary) -> None:
    fitted_range = listing(map(_shown, summary["fitted_range"]), "to")
    say(f"\nCurves in {summary['measure']} ({summary['units']}), fitted from {fitted_range}")
    rows = [["", "median", "5%", "95%", "beta", "1% capacity", "largest error"]]
    for name, state in summary["states"].items():
        numbers = (
            state["median"],
            state["median_pessimistic"],
            state["median_optimistic"],
            state["beta"],
            state["capacity_1_percent"],
            state["largest_error"],
        )
        rows.append([name, *map(_shown, numbers)])
    say_table(rows, "<>>>>>>")


def _say_assessment(checks: Mapping[str, LimitStateCheck]) -> None:
    rows = [["", "", "annual rate", "admissible", "expected loss", "admissible", "sections allowed"]]
    for name, check in checks.items():
        numbers = (
            check["rate"],
            check["admissible_rate"],
            check.get("expected_loss"),
            check.get("admissible_expected_loss"),
            check.get("admissible_sections"),
        )
        rows.append([name, "acceptable" if check["acceptable"] else "NOT acceptable", *map(_shown, numbers)])
    say("\nVerdict")
    say_table(rows, "<<>>>>>")


def _shown(value: float | None) -> str:
    return "-" if value is None else f"{value:.3g}"
