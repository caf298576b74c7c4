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
_LARGEST_SHARE = 3.0
_MOST_OPTIONS = 20


class RetrofitRow(NamedTuple):
    """One row of a retrofit table.

    A building of `classes` becomes `target`, for `cost` times its amount `per`.
    """

    option: str
    classes: str
    target: str
    cost: float
    per: str
    origin: str


def read_retrofits(path: Path, findings: Findings) -> list[RetrofitRow]:
    """Reads a table of retrofit options. Without a column "option", all rows are one option."""
    table = SmallTable(path, _FIELDS, findings)
    table.require("class", "to", "cost", "per")
    for column in table.others:
        findings.warn(
            f"{path.name}: column {quote(column)} is not used.{did_you_mean(column, _FIELDS)}",
            code="column_unused",
        )
    costs = table.numbers("cost")
    bases = [
        "count" if header_key(text) in ("building", "buildings") else text
        for text in table.filled_texts("per")
    ]
    table.refuse("cost", ~(costs > 0), "is not above zero", "Give every option its cost.")
    is_share = np.array([header_key(base) == "value" for base in bases])
    table.refuse(
        "cost",
        is_share & (costs > _LARGEST_SHARE),
        "is several times the value",
        "A share is written 0.2 or 20%, not 20.",
    )
    options = table.filled_texts("option") if "option" in table.columns else ["retrofit"] * len(costs)
    extra = ~np.isin(options, list(dict.fromkeys(options))[:_MOST_OPTIONS])
    table.refuse(
        "option",
        extra,
        f"names more than {_MOST_OPTIONS} options",
        "Give rows for different classes one name.",
    )
    return [
        RetrofitRow(option, classes, target, float(cost), base, f"{path.name}, row {row}")
        for option, classes, target, cost, base, row in zip(
            options,
            table.filled_texts("class"),
            table.filled_texts("to"),
            costs,
            bases,
            table.rows,
            strict=True,
        )
    ]
