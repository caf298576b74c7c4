"""What a result says, in sentences."""

from __future__ import annotations

from typing import Any

from ..text import between, estimate, money, number, precise, readable, tr
from .result import Result
from .styles import quantity_title

_MOST_ASSUMPTIONS = 3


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
    return pattern.format(f"{estimate(summary[key])} {result.currency}".strip())


def headline_range(result: Result) -> str:
    """The range of the main figure, or "" if the result has none."""
    ends = result.ranges.get("aal" if result.years else "loss")
    return tr("Range: {}").format(f"{between(ends)} {result.currency}".strip()) if ends else ""


def with_range(result: Result, name: str, total: float, years: float = 1) -> str:
    """A total, and the range of that `name` if there is one. Ranges are of a span of `years`."""
    if name not in result.ranges:
        return estimate(total)
    return tr("{} (range {})").format(estimate(total), between([end / years for end in result.ranges[name]]))


def damage_sentences(result: Result) -> list[str]:
    """The buildings with any damage, and with heavy damage."""
    counts = {state: count or 0 for state, count in result.summary["states"].items()}
    if not sum(counts.values()):
        return []
    span = tr(" in {} years").format(number(result.years)) if result.years else ""
    return [
        pattern.format(span, with_range(result, name, sum(counts[state] for state in states)))
        for name, pattern, states in (
            ("damaged", tr("Damaged{}: {}"), result.states[1:]),
            ("heavily_damaged", tr("Heavily damaged{}: {}"), result.display["themes"]["heavy"]["states"]),
        )
    ]


def range_meaning(result: Result) -> str:
    """What a range is, and where to read more. A comparison has no ranges to explain."""
    if "comparison" in result.summary:
        return ""
    if "range" not in result.summary:
        return tr("These results have no ranges. Run the study again to get them.")
    if "report.html" in result.summary["files"]:
        more = tr('See "How good are the predictions?" in the report.')
    else:
        more = tr('See "How good are the predictions?" in the manual.')
    meaning = tr("A range is from 5 to 95%. In trials, it missed about one real total in seven.")
    return f"{meaning} {more}" if result.ranges else more


def sensitivity_sentences(result: Result) -> list[str]:
    """The few assumptions that move the main figure most, under a sentence that says which figure."""
    sensitivity = result.summary.get("sensitivity")
    if not (sensitivity and sensitivity["assumptions"]):
        return []
    opening = tr("{}: {}. With one thing otherwise, it could be:").format(
        quantity_title(sensitivity["quantity"]), estimate(sensitivity["central"])
    )
    return [
        opening,
        *(
            f"• {row['title']}: {between((row['low'], row['high']))}"
            for row in sensitivity["assumptions"][:_MOST_ASSUMPTIONS]
        ),
    ]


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
    if ends := summary.get("annual", {}).get("bracket", {}).get("aal"):
        sentences.append(
            tr("Bracket, for the hazard beyond the maps alone: {}. The range includes it.").format(
                between(ends)
            )
        )
    key = "aal" if result.years else "loss"
    if (confidence := summary.get("confidence")) and confidence["low"].get(key) is not None:
        low, high = (
            estimate(confidence["low"][key]),
            f"{estimate(confidence['high'][key])} {currency}".strip(),
        )
        sentences.append(tr("Allowing for what is not known, the average is {} to {}.").format(low, high))
    if (simulation := summary.get("simulation")) and simulation["quantiles"]:
        ranges = [
            estimate(spread["quantiles"][point])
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
        sentences.append(_acceptance(acceptance))
    if retrofit := summary.get("retrofit"):
        ratio = estimate(retrofit["bcr"] or 0)
        if ends := retrofit.get("bracket", {}).get("bcr"):
            ratio = tr("{} (bracket {})").format(ratio, between(ends))
        sentences.append(
            tr("Retrofit of {} buildings for {} avoids {} a year. Benefit ÷ cost: {}.").format(
                number(retrofit["buildings"]),
                money(retrofit["retrofit_cost"], currency),
                estimate(retrofit["aal_avoided"]),
                ratio,
            )
        )
    return sentences


def _acceptance(acceptance: dict[str, Any]) -> str:
    """The buildings over a limit, then each limit. Older results have no words for those."""
    counts = number(acceptance["unacceptable"] or 0), number(acceptance["checked"])
    lines = [tr("Over an admissible risk: {} of {} buildings.").format(*counts)]
    if ends := acceptance.get("bracket"):
        lines[0] += " " + tr("Bracket: {} to {}.").format(*map(number, ends))
    lines += [
        tr("• {}, at most {}: {} over").format(check["title"], check["limit"], number(check["buildings"]))
        for check in acceptance["checks"].values()
        if "limit" in check
    ]
    return "\n".join(lines)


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
    if "acceptance" in summary and row.get("admissible_ratio") is not None:
        sentences.append(
            tr("Risk as a multiple of the admissible: {}").format(estimate(row["admissible_ratio"]))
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
