"""Reads a table of retrofit options: from which class to which, and at what cost."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from parcelrisk.errors import Findings
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.wording import did_you_mean, header_key, quote

_FIELDS = {
    "class": "from taxonomy",
    "to": "maps_to becomes retrofitted_class",
    "cost": "unit_cost",
    "per": "cost_per",
    "option": "name retrofit",
    "source": "",
}
_LARGEST_SHARE, _MOST_OPTIONS = 3.0, 20


class RetrofitRow(NamedTuple):
    """A building of `classes` becomes `target`, for `cost` times its amount `per`."""

    option: str
    classes: str
    target: str
    cost: float
    per: str
    origin: str


def read_retrofits(path: Path, findings: Findings) -> list[RetrofitRow]:
    sheet = SmallTable(path, _FIELDS, findings)
    sheet.require("class", "to", "cost", "per")
    for column in sheet.others:
        findings.warn(
            f"{path.name}: column {quote(column)} is not used.{did_you_mean(column, _FIELDS)}",
            code="column_unused",
        )
    costs = sheet.numbers("cost")
    bases = [
        "count" if header_key(text) in ("building", "buildings") else text
        for text in sheet.filled_texts("per")
    ]
    sheet.refuse("cost", ~(costs > 0), "is not above zero", "Give every option its cost.")
    is_share = np.array([header_key(base) == "value" for base in bases])
    sheet.refuse(
        "cost",
        is_share & (costs > _LARGEST_SHARE),
        "is several times the value",
        "A share is written 0.2 or 20%, not 20.",
    )
    options = sheet.filled_texts("option") if "option" in sheet.columns else ["retrofit"] * len(costs)
    extra = ~np.isin(options, list(dict.fromkeys(options))[:_MOST_OPTIONS])
    sheet.refuse(
        "option",
        extra,
        f"names more than {_MOST_OPTIONS} options",
        "Give rows for different classes one name.",
    )
    return [
        RetrofitRow(option, classes, target, float(cost), base, f"{path.name}, row {row}")
        for option, classes, target, cost, base, row in zip(
            options,
            sheet.filled_texts("class"),
            sheet.filled_texts("to"),
            costs,
            bases,
            sheet.rows,
            strict=True,
        )
    ]
