"""A study's summary, for a person at a terminal."""

import re

from parcelrisk.cli.decisions import say_acceptance, say_annual, say_retrofit
from parcelrisk.cli.terminal import say, say_findings, say_table
from parcelrisk.report.rounding import fine
from parcelrisk.schema.summary import (
    ConfidenceSummary,
    RunSummary,
    SimulationSummary,
)
from parcelrisk.wording import amount, counted, listing, number, percent, years_of


def say_basis(summary: RunSummary, where: str = "summary.json") -> None:
    """Prints what the numbers rest on. `where` is the place of the findings that are folded away."""
    if summary["title"]:
        say(summary["title"])
    say(f"Columns: {', '.join(f'{role}={column}' for role, column in summary['columns'].items()) or 'none'}")
    for measure, shaking in summary["shaking"].items():
        origin = f"from {shaking['map']} ({shaking['map_units']})" if shaking["map"] else "converted"
        say(
            f"Hazard: {measure} {shaking['min']:.3g} to {shaking['max']:.3g} "
            f"{shaking['units']}{shaking['occasion']}, {origin}"
        )
    for conversion in summary["conversions"]:
        say(f"Approximate: {conversion}")
    say_findings(summary["findings"], where)


def say_coverage(summary: RunSummary) -> None:
    """Prints how many buildings were assessed, and why the others were not."""
    say(f"\nAssessed {number(summary['assessed'])} of {counted(summary['buildings'])}.")
    left_out = summary["not_assessed"]
    if left_out["by_status"]:
        reasons = listing(
            f"{number(part['buildings'])} {status}" for status, part in left_out["by_status"].items()
        )
        value = "" if left_out["value"] is None else f", with a value of {amount(left_out['value'])}"
        say(f"Not assessed: {reasons}{value}.")


def say_totals(summary: RunSummary) -> None:
    """Prints damage, loss, and the results of each analysis."""
    span = f" in {years_of(summary['annual']['years'])}" if "annual" in summary else ""
    if states := summary["states"]:
        say(f"\nExpected buildings {f'by their worst damage{span}' if span else 'in each damage state'}")
        total = sum(count or 0 for count in states.values()) or 1
        say_table(
            [(state, f"{count or 0:,.1f}", percent((count or 0) / total)) for state, count in states.items()],
            "<>>",
        )
    if summary["loss"] is not None:
        currency = f" {summary['currency']}" if summary["currency"] else ""
        share = (
            f" ({percent(summary['loss_ratio'])} of {summary['assessed_value']:,.0f})"
            if summary["loss_ratio"] is not None
            else ""
        )
        say(f"\nExpected loss{span}: {fine(summary['loss'])}{currency}{share}")
    if summary["loss_with_components"] is not None:
        whose = "The loss of" if summary["loss"] is None else "That of the structure and"
        say(f"{whose} all components together: {fine(summary['loss_with_components'])}")
    if consequences := summary["consequences"]:
        say(f"\nOther expected consequences{span}")
        say_table(
            [(name, fine(total)) for name, total in consequences.items()],
            "<>",
        )
    if span:
        say_annual(summary)
    if "confidence" in summary:
        _say_confidence(summary["confidence"])
    if "simulation" in summary:
        _say_simulation(summary["simulation"])
    if "acceptance" in summary:
        say_acceptance(summary["acceptance"])
    if "retrofit" in summary:
        say_retrofit(summary["retrofit"])


def _say_confidence(confidence: ConfidenceSummary) -> None:
    ends = [f"{point:g}%" for point in confidence["percentiles"] or ()] or ["low", "high"]
    say(f"\nConfidence, from {confidence['source']}")
    rows = [
        (
            re.sub(r"^n_rate_(.*)", r"buildings a year, \1", name),
            fine(low),
            fine(confidence["high"][name]),
        )
        for name, low in confidence["low"].items()
    ]
    say_table([("", *ends), *rows], "<>>")


def _say_simulation(simulation: SimulationSummary) -> None:
    say(f"\n{simulation['realisations']:,} realisations of one event, with seed {simulation['seed']}")
    rows = []
    for name, statistics in simulation["quantities"].items():
        quantiles = [statistics["quantiles"][key] for key in ("0.05", "0.5", "0.95")]
        values = [statistics["mean"], statistics["standard_error"], statistics["std"], *quantiles]
        rows.append((name, *map(fine, [*values, statistics["independent"]["std"]])))
    say_table([("", "mean", "its error", "std", "5%", "50%", "95%", "std if independent"), *rows], "<>>>>>>>")
    say("A simulated mean differs from the expected value by chance, seldom by more than twice its error.")
