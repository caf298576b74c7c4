"""How much of an inventory a study covers, in words."""

from typing import Any

from ..text import money, number, tr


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
    gap = tr("Not assessed: {}.").format(
        ", ".join(
            reasons[status].format(number(part["buildings"]))
            for status, part in left_out["by_status"].items()
        )
    )
    value = left_out["value"] and tr("Their value of {} is in no loss figure.").format(
        money(left_out["value"], summary["currency"] or "")
    )
    return assessed, f"{gap} {value}" if value else gap
