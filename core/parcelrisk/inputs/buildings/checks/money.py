"""Money that is labelled with the wrong currency, or counted twice."""

import re

from parcelrisk.errors import Findings
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inventory.columns import COMPONENT_VALUES
from parcelrisk.wording import quote


def check_money(layer: BuildingLayer, amounts: Amounts, currency: str | None, findings: Findings) -> None:
    """Warns of either, from what each file's layout says of its columns."""
    for part in layer.parts:
        if part.currency and re.fullmatch("[A-Z]{3}", currency or "") and part.currency != currency:
            findings.warn(
                f"{part.place} is in {part.currency}, but its results are labelled {currency} "
                "(--currency). No currency is converted.",
                code="currencies_differ",
                setting="currency",
            )
        for role in COMPONENT_VALUES:
            if role in amounts.columns and part.value_includes(role):
                findings.warn(
                    f"{part.place}: the value, {quote(part.named['value'])}, includes the {role}, which also "
                    "has a loss of its own. Their sum counts it twice: name the structure's value alone "
                    "(--column value=...).",
                    code="value_counted_twice",
                    setting="buildings.columns.value",
                )
