"""Notices rows that no building could be: a type at a height that it cannot have, or an absurd value."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from parcelrisk.arrays import Bools, Floats
from parcelrisk.errors import Findings
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inputs.buildings.checks.areas import opening_floor_areas
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inventory import hazus
from parcelrisk.inventory.area_units import SQUARE_METRES
from parcelrisk.inventory.classifier import Assignment, Classes
from parcelrisk.inventory.vague import spans_in
from parcelrisk.wording import amount, counted, header_key, listing, quote

_EXAMPLES = 3
# Currencies in which a building's m² costs about as many units as in dollars.
_LIKE_DOLLARS = ("", "usd", "us", "eur", "euro", "euros", "dollars", "gbp", "chf", "cad", "aud", "nzd", "sgd")
# For each m², in those: what the middle building of a town may cost, and what any one may. Model-labelled.
_USUAL, _POSSIBLE = (50, 8000), (15, 30_000)
# In any other currency, how many times more or less than the middle building.
_SPREAD = 50
_FT2 = SQUARE_METRES["ft2"]


@dataclass
class _Odd:
    """Some odd rows: their number, their value, and a few in words."""

    rows: int = 0
    value: float = 0.0
    examples: list[str] = field(default_factory=list)

    def add(self, is_odd: Bools, values: Floats | None) -> list[int]:
        """Counts a chunk's. Gives the positions of those that are still wanted as examples."""
        self.rows += int(is_odd.sum())
        self.value += 0 if values is None else float(np.nansum(values[is_odd]))
        return list(np.flatnonzero(is_odd)[: _EXAMPLES - len(self.examples)])

    def __str__(self) -> str:
        return counted(self.rows, "row") + (f" with a value of {amount(self.value)}" if self.value else "")


class Plausibility:
    """Looks at each chunk of the scan, and reports at its end."""

    def __init__(self, layer: BuildingLayer, amounts: Amounts, currency: str | None) -> None:
        self._layer, self._amounts = layer, amounts
        self._has_areas = amounts.has_value and (amounts.needs_shapes or "area" in layer.roles)
        self._is_like_dollars = header_key(currency or layer.currency or "") in _LIKE_DOLLARS
        self._heights, self._values = _Odd(), _Odd()
        # Rows by their value for each unit of area, in steps of 1%.
        self._steps: Counter[int] = Counter()

    @property
    def columns(self) -> list[str]:
        """The columns that it reads beyond those of the classes and the amounts."""
        area = self._layer.roles.get("area")
        return [area, *self._layer.source.factors.get(area, ())] if area and self._has_areas else []

    def add(self, cells: Cells, classes: Classes, amounts: Mapping[str, Floats], has_storeys: bool) -> None:
        """Takes in a chunk. `has_storeys` says that their column was read for its classes."""
        values = amounts.get("value")
        if has_storeys:
            self._add_heights(cells, classes, values)
        if self._has_areas and values is not None:
            areas = (
                amounts["area"] if "area" in amounts else self._amounts.idle_areas(cells, amounts["count"])
            )
            with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
                self._add_values(cells, values, values / areas)

    def note(self, findings: Findings) -> None:
        """Warns of what it found."""
        if self._heights.rows:
            findings.warn(
                f"{self._layer.place}: the class cannot have the storeys of {self._heights}, such as "
                f"{listing(self._heights.examples)}. They are assessed as that class. Check both columns.",
                code="height_implausible",
                setting="buildings.columns.storeys",
            )
        if not self._note_usual_value(findings) and (odd := self._odd_values()).rows:
            findings.warn(
                f"{self._layer.place}: no building has the value for each {self._unit} of {odd}"
                + (f", such as {listing(odd.examples)}" if odd.examples else "")
                + ". They are counted as they stand. Check their values and areas.",
                code="value_per_area_implausible",
                setting="buildings.columns.value",
            )

    @property
    def _unit(self) -> str:
        return "m²" if self._amounts.area_units else "unit of area"

    def _bounds(self, bounds: tuple[float, float]) -> tuple[float, float]:
        """An area of unknown units has the benefit of the doubt."""
        return bounds if self._amounts.area_units else (bounds[0] * _FT2, bounds[1])

    def _row(self, cells: Cells, position: int) -> str:
        return f"row {cells.rows[position]}" + (
            "" if cells.place == self._layer.place else f" of {cells.place}"
        )

    def _add_heights(self, cells: Cells, classes: Classes, values: Floats | None) -> None:
        storeys = cells.numbers(self._layer.roles["storeys"], lenient=True)
        limits = np.array([_storeys_of(assignment) for assignment in classes.assignments])
        fewest, most, most_of_any = limits[classes.codes].T
        is_odd = ((storeys <= fewest) | (storeys > most)) & (hazus.storey_bands(storeys) > 0)
        if np.isnan(storeys).any():
            # A vague cell is odd only if its lowest reading is.
            labels = cells.labels(self._layer.roles["storeys"])
            lowest = np.array([min(spans_in(name, False), default=(0, 0))[0] for name in labels.names])
            is_odd |= np.isnan(storeys) & (lowest[labels.codes] > most_of_any)
        for position in self._heights.add(is_odd, values):
            name = classes.assignments[classes.codes[position]].name
            typed = cells.texts(self._layer.roles["storeys"])[position].as_py()
            self._heights.examples.append(f"{self._row(cells, position)} ({name}, {typed})")

    def _add_values(self, cells: Cells, values: Floats, per_area: Floats) -> None:
        per_area = per_area / SQUARE_METRES[self._amounts.area_units or "m2"]
        is_known = np.isfinite(per_area) & (per_area > 0)
        steps, rows = np.unique(np.round(100 * np.log(per_area[is_known])), return_counts=True)
        self._steps.update(dict(zip(map(int, steps), map(int, rows), strict=True)))
        lowest, highest = self._bounds(_POSSIBLE)
        for position in self._values.add(is_known & ((per_area < lowest) | (per_area > highest)), values):
            self._values.examples.append(f"{self._row(cells, position)} ({amount(per_area[position])})")

    def _middle(self) -> float | None:
        if not self._steps:
            return None
        steps = sorted(self._steps)
        rows = np.cumsum([self._steps[step] for step in steps])
        return float(np.exp(steps[np.searchsorted(rows, rows[-1] / 2)] / 100))

    def _odd_values(self) -> _Odd:
        if self._is_like_dollars or not (middle := self._middle()):
            return self._values
        far = 100 * np.log(_SPREAD)
        return _Odd(sum(rows for step, rows in self._steps.items() if abs(step - 100 * np.log(middle)) > far))

    def _note_usual_value(self, findings: Findings) -> bool:
        """Whether the middle building is odd, and so the whole file."""
        middle, (lowest, highest), unit = self._middle(), self._bounds(_USUAL), self._unit
        if not self._has_areas and self._is_like_dollars:
            # A polygon may be a parcel, and larger than its building, so only a high value tells.
            middle, lowest, highest, unit = self._middle_on_footprints(), 0, _POSSIBLE[1], "m² of footprint"
        if not (middle and self._is_like_dollars) or lowest <= middle <= highest:
            return False
        source = quote(self._layer.named["value"]) if "value" in self._layer.named else "the unit cost"
        findings.warn(
            f"{self._layer.place}: {source} gives the middle building a value of about "
            f"{amount(float(f'{middle:.2g}'))} for each {unit}, where {_USUAL[0]} to {_USUAL[1]:,} dollars "
            "or euros for each m² is usual. Check that money is not in thousands, the units of the areas "
            "(--area-units), and the currency (--currency).",
            code="value_per_area_implausible",
            setting="buildings.columns.value",
        )
        return True

    def _middle_on_footprints(self) -> float | None:
        found = []
        for part in self._layer.parts:
            if (
                "value" in part.roles
                and "count" not in part.roles
                and (measured := opening_floor_areas(part))
            ):
                footprints, storeys = measured
                values = part.opening.numbers(part.roles["value"], lenient=True)
                is_known = (values > 0) & (footprints > 0)
                found.append(
                    (values * np.where(np.isnan(storeys), 1, 1 / storeys))[is_known] / footprints[is_known]
                )
        return float(np.median(known)) if found and len(known := np.concatenate(found)) else None


def _storeys_of(assignment: Assignment) -> tuple[float, float, float]:
    """Every class of an assignment can have over the first and up to the second; one up to the third."""
    names = [hazus.parse_name(building_class.name) for building_class, _ in assignment.building_classes]
    limits = [name.storeys for name in names if name] or [(0, np.inf)]
    fewest, most = zip(*limits, strict=True)
    return max(fewest), min(most), max(most)
