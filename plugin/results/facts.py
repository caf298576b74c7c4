"""What a result says beyond damage and loss, in sentences."""

from __future__ import annotations

from typing import Any

from ..text import fine, money, number, spoken, tr
from .result import Result
from .styles import quantity_title


def headline(result: Result) -> str:
    summary = result.summary
    if comparison := summary.get("comparison"):
        return tr("{}, less {}").format(comparison["second"], comparison["first"])
    if summary["loss"] is None:
        return ""
    pattern, key = (
        (tr("Average annual loss: {}"), "aal") if result.years else (tr("Expected loss: {}"), "loss")
    )
    return pattern.format(money(summary[key], result.currency))


def study_facts(result: Result) -> list[str]:
    summary, currency, facts = result.summary, result.currency, []
    for name, total in summary.get("comparison", {}).get("totals", {}).items():
        facts.append(
            tr("{}: from {} to {}").format(quantity_title(name), fine(total["first"]), fine(total["second"]))
        )
    if outside := summary.get("annual", {}).get("outside_range", {}).get("aal"):
        facts.append(
            tr("{}% of the annual loss rests on extrapolated hazard.").format(
                number(100 * sum(outside.values()))
            )
        )
    key = "aal" if result.years else "loss"
    if (confidence := summary.get("confidence")) and confidence["low"].get(key) is not None:
        low, high = money(confidence["low"][key]), money(confidence["high"][key], currency)
        facts.append(tr("Allowing for what is not known, the average is {} to {}.").format(low, high))
    if (simulation := summary.get("simulation")) and simulation["quantiles"]:
        ranges = [
            money(own["quantiles"][point])
            for own in (simulation, simulation["independent"])
            for point in ("0.05", "0.95")
        ]
        facts.append(
            tr(
                "In nine of ten simulated events, the loss is {} to {}. If buildings were independent: {} "
                "to {}."
            ).format(*ranges)
        )
    if acceptance := summary.get("acceptance"):
        counts = number(acceptance["unacceptable"] or 0), number(acceptance["checked"])
        facts.append(tr("Over an admissible risk: {} of {} buildings.").format(*counts))
    if retrofit := summary.get("retrofit"):
        facts.append(
            tr("Retrofit of {} buildings for {} avoids {} a year. Benefit ÷ cost: {}.").format(
                number(retrofit["buildings"]),
                money(retrofit["retrofit_cost"], currency),
                money(retrofit["aal_avoided"]),
                fine(retrofit["bcr"] or 0),
            )
        )
    return facts


def row_facts(result: Result, row: dict[str, Any]) -> list[str]:
    """Of a building, parcel or zone. A column counts only if the study, and not the input, made it."""
    summary, currency, facts = result.summary, result.currency, []
    if comparison := summary.get("comparison"):
        sides = [row[f"{comparison['mapped']}_{side}"] for side in ("first", "second")]
        shown = ("?" if side is None else fine(side) for side in sides)
        return [tr("{}: from {} to {}").format(quantity_title(comparison["mapped"]), *shown)]
    if result.years and summary["aal"] is not None and row.get("aal") is not None:
        facts.append(tr("Average annual loss: {}").format(money(row["aal"], currency)))
    if "simulation" in summary and row.get("loss_p95") is not None:
        facts.append(
            tr("5% to 95% in one event: {} to {}").format(
                money(row["loss_p05"]), money(row["loss_p95"], currency)
            )
        )
    if "acceptance" in summary and row.get("unacceptable"):
        facts.append(
            tr("Over an admissible risk: {}").format(
                spoken(row["exceeds"]) if "status" in row else number(row["unacceptable"])
            )
        )
    if "retrofit" in summary and row.get("bcr") is not None:
        option = row.get("retrofit") or tr("Retrofit")
        facts.append(
            tr("{}: costs {}, with a benefit ÷ cost of {}").format(
                option, money(row["retrofit_cost"], currency), fine(row["bcr"])
            )
        )
    return facts + [tr("Worst damage in {} years:").format(number(result.years))] * bool(
        result.years and result.states
    )
