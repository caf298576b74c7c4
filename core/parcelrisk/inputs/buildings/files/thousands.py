"""Hazus's database holds thousands of dollars, but its users' tables often hold dollars."""

import numpy as np

from parcelrisk.errors import Findings
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.area_units import SQUARE_METRES
from parcelrisk.wording import amount, quote

# No building costs as little, in all or for each m², so figures below these are thousands.
_LEAST_VALUE, _LEAST_VALUE_PER_M2 = 10_000, 20
# A hospital in thousands looks like a shed in dollars.
_DOUBTFUL_VALUE = 200_000
# Smaller areas are themselves in thousands, and tell nothing.
_LEAST_AREA_M2 = 30


def is_in_thousands(layer: Layer, area_units: str | None, column: str, findings: Findings) -> bool:
    """Whether the first rows' values can only be thousands. Warns if so, or if they may be."""
    values, areas = layer.opening.numbers(column, lenient=True), np.zeros(len(layer.opening))
    if not (values > 0).any():
        return False
    if area_units and "area" in layer.roles:
        areas = layer.opening.numbers(layer.roles["area"], lenient=True) * SQUARE_METRES[area_units]
    known = (values > 0) & (areas > 0)
    if known.any() and np.median(areas[known]) >= _LEAST_AREA_M2:
        usual, each = float(np.median(values[known] / areas[known])), " for each m²"
        is_so = may_be = usual < _LEAST_VALUE_PER_M2
    else:
        usual, each = float(np.median(values[values > 0])), ""
        is_so, may_be = usual < _LEAST_VALUE, usual < _DOUBTFUL_VALUE
    if may_be:
        reading = (
            f"All money is taken to be in thousands, as Hazus stores it. If not: --column value={column}"
            if is_so
            else f'It is taken as dollars, but may be thousands. If so: --column value="{column}*1000"'
        )
        findings.warn(
            f"{layer.place}: {quote(column)} is usually {amount(usual)}{each}. {reading}",
            code="money_in_thousands",
            setting="buildings.columns.value",
        )
    return is_so
