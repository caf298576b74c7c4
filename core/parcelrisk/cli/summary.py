"""A study's summary, for a person at a terminal."""

import re

from parcelrisk.cli.decisions import say_acceptance, say_annual, say_retrofit, with_range
from parcelrisk.cli.terminal import say, say_findings, say_table
from parcelrisk.report.rounding import about, between, fine, share, titled
from parcelrisk.schema.findings import FAR
from parcelrisk.schema.summary import (
    ConfidenceSummary,
    RunSummary,
    SensitivitySummary,
    SimulationSummary,
)
from parcelrisk.wording import counted, listing, number, years_of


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
        value = "" if left_out["value"] is None else f", with a value of {about(left_out['value'])}"
        say(f"Not assessed: {reasons}{value}.")


def say_totals(summary: RunSummary) -> None:
    """Prints damage, loss, and the results of each analysis."""
    # It loads NumPy, which --help does without.
    from parcelrisk.report.themes import damaged_buildings

    span = f" in {years_of(summary['annual']['years'])}" if "annual" in summary else ""
    ranges = summary.get("range", {})
    currency = f" {summary['currency']}" if summary["currency"] else ""

    if states := summary["states"]:
        say(f"\nExpected buildings {f'by their worst damage{span}' if span else 'in each damage state'}")
        total = sum(count or 0 for count in states.values()) or 1
        say_table(
            [(state, about(count or 0), share((count or 0) / total)) for state, count in states.items()],
            "<>>",
        )
    if damaged := damaged_buildings(states):
        for name, title, count in (
            ("damaged", "Damaged", damaged["any"]),
            ("heavily_damaged", "Heavily damaged", damaged["heavy"]),
        ):
            say(f"{title}: {about(count)}{with_range(summary, name, about)}")
    if summary["loss"] is not None:
        of_value = ""
        if summary["loss_ratio"] is not None:
            of_value = f" ({share(summary['loss_ratio'])} of {about(summary['assessed_value'])})"
        ends = with_range(summary, "loss", about)
        say(f"\nExpected loss{span}: {fine(summary['loss'])}{currency}{of_value}{ends}")
    if (whole := summary["loss_with_components"]) is not None:
        whose = "The loss of" if summary["loss"] is None else "That of the structure and"
        say(f"{whose} all components together: {fine(whole)}{with_range(summary, 'loss_with_components')}")
    if consequences := summary["consequences"]:
        say(f"\nOther expected consequences{span}, and their ranges")
        ends_of = {name: between(ends, fine) for name, ends in ranges.items()}
        say_table(
            [(name, _figure(total), ends_of.get(name, "")) for name, total in consequences.items()], "<>>"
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
    if ranges:
        say(
            "\nA range is from 5 to 95%. Quote it with its figure, and see "
            '"How good are the predictions?" in the manual.'
        )
    if "sensitivity" in summary:
        _say_sensitivity(summary["sensitivity"])


def _say_sensitivity(sensitivity: SensitivitySummary) -> None:
    """Only the assumptions that move the answer far. The report has them all."""
    central = sensitivity["central"]
    rows = [
        (row["title"], between((row["low"], row["high"]), fine))
        for row in sensitivity["assumptions"]
        if max(row["high"] - central, central - row["low"]) > FAR * central
    ]
    if rows:
        say(f"Each of these could move the {titled(sensitivity['quantity']).lower()} by more than a quarter")
        say_table(rows, "<>")


def _figure(value: float | None) -> str:
    return "unknown" if value is None else fine(value)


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
    if not simulation["model_error"]:
        say(
            "A simulated mean differs from the expected value by chance, seldom by more than twice its error."
        )
