"""A study's summary, for a person at a terminal."""

from collections.abc import Mapping
from typing import Any

from parcelrisk.cli.terminal import say, say_table, say_warnings
from parcelrisk.wording import amount, counted, listing, number, percent


def say_basis(summary: Mapping[str, Any]) -> None:
    """What the numbers rest on."""
    if summary["title"]:
        say(summary["title"])
    say(f"Columns: {', '.join(f'{role}={column}' for role, column in summary['columns'].items()) or 'none'}")
    for measure, shaking in summary["shaking"].items():
        origin = f"from {shaking['map']} ({shaking['map_units']})" if shaking["map"] else "converted"
        say(f"Hazard: {measure} {shaking['min']:.3g} to {shaking['max']:.3g} {shaking['units']}, {origin}")
    for conversion in summary["conversions"]:
        say(f"Approximate: {conversion}")
    for assumption in summary["assumptions"]:
        say(f"Note: {assumption}")
    say_warnings(summary["warnings"])


def say_coverage(summary: Mapping[str, Any]) -> None:
    say(f"\nAssessed {number(summary['assessed'])} of {counted(summary['buildings'])}.")
    left_out = summary["not_assessed"]
    if left_out["by_status"]:
        reasons = listing(
            f"{number(part['buildings'])} {status}" for status, part in left_out["by_status"].items()
        )
        value = "" if left_out["value"] is None else f", with a value of {amount(left_out['value'])}"
        say(f"Not assessed: {reasons}{value}.")


def say_totals(summary: Mapping[str, Any]) -> None:
    if states := summary["states"]:
        say("\nExpected buildings in each damage state")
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
        say(f"\nExpected loss: {_figure(summary['loss'])}{currency}{share}")
    if summary["loss_with_components"] is not None:
        say(f"That of the structure and all components together: {_figure(summary['loss_with_components'])}")
    if consequences := summary["consequences"]:
        say("\nOther expected consequences")
        say_table(
            [(name, "unknown" if total is None else _figure(total)) for name, total in consequences.items()],
            "<>",
        )


def _figure(value: float) -> str:
    return (
        f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 0.001 or not value else "under 0.001"
    )
