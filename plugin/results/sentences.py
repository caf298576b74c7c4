"""What a result says, in sentences."""

from __future__ import annotations

from typing import Any

from ..text import money, number, precise, readable, tr
from .result import Result
from .styles import quantity_title


def headline(result: Result) -> str:
    """A result's main figure, or "" if it has no loss."""
    summary = result.summary
    if comparison := summary.get("comparison"):
        return tr("{}, less {}").format(comparison["second"], comparison["first"])
    if summary["loss"] is None:
        return ""
    pattern, key = (
        (tr("Average annual loss: {}"), "aal") if result.years else (tr("Expected loss: {}"), "loss")
    )
    return pattern.format(money(summary[key], result.currency))


def analysis_sentences(result: Result) -> list[str]:
    """What a comparison, or the analyses beyond damage and loss, found for the whole study."""
    summary, currency, sentences = result.summary, result.currency, []
    for name, total in summary.get("comparison", {}).get("totals", {}).items():
        sentences.append(
            tr("{}: from {} to {}").format(
                quantity_title(name), precise(total["first"]), precise(total["second"])
            )
        )
    if outside := summary.get("annual", {}).get("outside_range", {}).get("aal"):
        sentences.append(
            tr("{}% of the annual loss rests on extrapolated hazard.").format(
                number(100 * sum(outside.values()))
            )
        )
    key = "aal" if result.years else "loss"
    if (confidence := summary.get("confidence")) and confidence["low"].get(key) is not None:
        low, high = money(confidence["low"][key]), money(confidence["high"][key], currency)
        sentences.append(tr("Allowing for what is not known, the average is {} to {}.").format(low, high))
    if (simulation := summary.get("simulation")) and simulation["quantiles"]:
        ranges = [
            money(spread["quantiles"][point])
            for spread in (simulation, simulation["independent"])
            for point in ("0.05", "0.95")
        ]
        sentences.append(
            tr(
                "In nine of ten simulated events, the loss is {} to {}. If buildings were independent: {} "
                "to {}."
            ).format(*ranges)
        )
    if acceptance := summary.get("acceptance"):
        counts = number(acceptance["unacceptable"] or 0), number(acceptance["checked"])
        sentences.append(tr("Over an admissible risk: {} of {} buildings.").format(*counts))
    if retrofit := summary.get("retrofit"):
        sentences.append(
            tr("Retrofit of {} buildings for {} avoids {} a year. Benefit ÷ cost: {}.").format(
                number(retrofit["buildings"]),
                money(retrofit["retrofit_cost"], currency),
                money(retrofit["aal_avoided"]),
                precise(retrofit["bcr"] or 0),
            )
        )
    return sentences


def row_sentences(result: Result, row: dict[str, Any]) -> list[str]:
    """What those analyses found for a building, parcel or zone.

    A column counts only if the study, and not the input, made it.
    """
    summary, currency, sentences = result.summary, result.currency, []
    if comparison := summary.get("comparison"):
        sides = [row[f"{comparison['mapped']}_{side}"] for side in ("first", "second")]
        shown = ("?" if side is None else precise(side) for side in sides)
        return [tr("{}: from {} to {}").format(quantity_title(comparison["mapped"]), *shown)]
    if result.years and summary["aal"] is not None and row.get("aal") is not None:
        sentences.append(tr("Average annual loss: {}").format(money(row["aal"], currency)))
    if "simulation" in summary and row.get("loss_p95") is not None:
        sentences.append(
            tr("5% to 95% in one event: {} to {}").format(
                money(row["loss_p05"]), money(row["loss_p95"], currency)
            )
        )
    if "acceptance" in summary and row.get("unacceptable"):
        sentences.append(
            tr("Over an admissible risk: {}").format(
                readable(row["exceeds"]) if "status" in row else number(row["unacceptable"])
            )
        )
    if "retrofit" in summary and row.get("bcr") is not None:
        option = row.get("retrofit") or tr("Retrofit")
        sentences.append(
            tr("{}: costs {}, with a benefit ÷ cost of {}").format(
                option, money(row["retrofit_cost"], currency), precise(row["bcr"])
            )
        )
    if result.years and result.states:
        sentences.append(tr("Worst damage in {} years:").format(number(result.years)))
    return sentences


def coverage(summary: dict[str, Any]) -> tuple[str, str]:
    """How many buildings were assessed, and which were not."""
    assessed = tr("Buildings assessed: {} of {}").format(
        number(summary["assessed"]), number(summary["buildings"])
    )
    left_out = summary["not_assessed"]
    reasons = {
        "outside_hazard": tr("{} outside the map of shaking"),
        "no_hazard": tr("{} where the map has no value"),
        "unknown_class": tr("{} of a type with no match"),
        "no_location": tr("{} with no location"),
    }
    if not left_out["by_status"]:
        return assessed, ""
    omissions = tr("Not assessed: {}.").format(
        ", ".join(
            reasons[status].format(number(part["buildings"]))
            for status, part in left_out["by_status"].items()
        )
    )
    if left_out["value"]:
        value = money(left_out["value"], summary["currency"] or "")
        omissions += " " + tr("Their value of {} is in no loss figure.").format(value)
    return assessed, omissions
