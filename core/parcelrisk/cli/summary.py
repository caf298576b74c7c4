"""A study's summary, for a person at a terminal."""

import re
from collections.abc import Mapping
from typing import Any

from parcelrisk.cli.terminal import say, say_table, say_warnings
from parcelrisk.wording import amount, counted, listing, number, percent, years_of


def say_basis(summary: Mapping[str, Any]) -> None:
    """What the numbers rest on."""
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
        say(f"\nExpected loss{span}: {figure(summary['loss'])}{currency}{share}")
    if summary["loss_with_components"] is not None:
        say(f"That of the structure and all components together: {figure(summary['loss_with_components'])}")
    if consequences := summary["consequences"]:
        say(f"\nOther expected consequences{span}")
        say_table(
            [(name, figure(total)) for name, total in consequences.items()],
            "<>",
        )
    if span:
        _say_annual(summary)
    for key, tell in (
        ("confidence", _say_confidence),
        ("simulation", _say_simulation),
        ("acceptance", _say_acceptance),
        ("retrofit", _say_retrofit),
    ):
        if key in summary:
            tell(summary[key])


def figure(value: float | None) -> str:
    return "unknown" if value is None else f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _say_annual(summary: Mapping[str, Any]) -> None:
    annual = summary["annual"]
    if annual["rates"]:
        say("\nBuildings a year with at least this damage")
        say_table([(state, figure(count)) for state, count in annual["rates"].items()], "<>")
    if summary["aal"] is not None:
        share = f" ({100 * annual['aal_ratio']:.3g}% of value)" if annual["aal_ratio"] else ""
        say(f"\nAverage annual loss: {figure(summary['aal'])} {summary['currency'] or ''}".rstrip() + share)
        say(
            "Loss in one event, by return period"
            if annual["hazard"] == "events"
            else "Expected loss with each return period's shaking everywhere"
        )
        say_table([(f"{period} years", figure(loss)) for period, loss in annual["loss_at"].items()], ">>")


def _say_confidence(confidence: Mapping[str, Any]) -> None:
    ends = [f"{point:g}%" for point in confidence["percentiles"] or ()] or ["low", "high"]
    say(f"\nConfidence, from {confidence['source']}")
    rows = [
        (
            re.sub(r"^n_rate_(.*)", r"buildings a year, \1", name),
            figure(low),
            figure(confidence["high"][name]),
        )
        for name, low in confidence["low"].items()
    ]
    say_table([("", *ends), *rows], "<>>")


def _say_simulation(simulation: Mapping[str, Any]) -> None:
    say(f"\n{simulation['realisations']:,} realisations of one event, with seed {simulation['seed']}")
    rows = [
        (
            name,
            *map(
                figure,
                [
                    own["mean"],
                    own["standard_error"],
                    own["std"],
                    *(own["quantiles"][key] for key in ("0.05", "0.5", "0.95")),
                    own["independent"]["std"],
                ],
            ),
        )
        for name, own in simulation["quantities"].items()
    ]
    say_table([("", "mean", "its error", "std", "5%", "50%", "95%", "std if independent"), *rows], "<>>>>>>>")
    say("A simulated mean differs from the expected value by chance, seldom by more than twice its error.")


def _say_acceptance(acceptance: Mapping[str, Any]) -> None:
    say(
        f"\nOver an admissible value: {number(acceptance['unacceptable'] or 0)} of "
        f"{counted(acceptance['checked'])}"
    )
    say_table(
        [
            (f"{name} > {own['admissible']:g}", number(own["buildings"]))
            for name, own in acceptance["checks"].items()
        ],
        "<>",
    )
    say("A rate_ is how often a year a state is reached. A loss_ is its loss a year, as a share of value.")


def _say_retrofit(retrofit: Mapping[str, Any]) -> None:
    say(
        f"\nRetrofit programme: {counted(retrofit['buildings'])}, of {number(retrofit['candidates'])} with "
        "an option"
    )
    titles = {
        "retrofit_cost": "cost",
        "aal_avoided": "loss avoided a year",
        "lives_saved": "lives saved a year",
        "present_value": "present value",
        "bcr": "benefit-cost ratio",
    }
    say_table(
        [(title, figure(retrofit[key])) for key, title in titles.items() if retrofit.get(key) is not None],
        "<>",
    )
