"""What each row of an inventory stands for: buildings, value, floor area and people."""

from collections.abc import Mapping

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.flags import FOOTPRINT_KEY
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.layers import Layer, Places
from parcelrisk.inventory.columns import OCCUPANTS, find_column
from parcelrisk.inventory.hazus import storey_bands
from parcelrisk.inventory.shapes import footprint_areas_m2
from parcelrisk.settings.inputs import BuildingSettings
from parcelrisk.vulnerability.consequences import matches
from parcelrisk.wording import header_key, listing, quote

_OTHERWISE = "*"


class Amounts:
    """Reads each row's count, value, floor area and occupants.

    `columns` gives the column of each amount that is read. Only what a result rests on is read.
    """

    def __init__(
        self, layer: Layer, settings: BuildingSettings, missing_storeys: int | None, findings: Findings
    ) -> None:
        self._layer, self._settings = layer, settings
        self._missing_storeys = missing_storeys or (np.nan if "storeys" in layer.roles else 1)
        roles = layer.roles
        self.columns = {role: roles[role] for role in ("count", "value") if role in roles}
        self._cost_column = self._find_cost_column()
        self._cost_keys: dict[str, str | None] = {}
        self.needs_shapes = settings.area_from_footprint
        if settings.area_from_footprint:
            findings.assume(
                "Floor area is the footprint in m²"
                + (
                    f" times {quote(roles['storeys'])}."
                    if "storeys" in roles
                    else f" times {self._missing_storeys}, as no column gives the storeys."
                ),
                code="area_from_footprint",
                setting="buildings.area_from_footprint",
            )
        if settings.unit_cost is not None:
            if not self.request("area"):
                raise InputError(
                    f"{layer.place} has no floor area for the unit cost to multiply. "
                    f"Name it (--column area=...), or set {FOOTPRINT_KEY}.",
                    code="area_missing",
                )
            area = (
                "the floor area"
                if self.needs_shapes
                else f"{quote(roles['area'])}, taken as the area of all floors,"
            )
            where = f"Where {quote(roles['value'])} is blank, value" if "value" in roles else "Value"
            findings.assume(
                f"{where} is {area} times the unit cost.",
                code="value_from_area",
                setting="buildings.unit_cost",
            )
        if layer.source.factors and settings.amounts_per:
            raise InputError(
                "An exposure model says what its amounts are for. Leave out amounts_per.",
                code="settings_conflict",
                setting="buildings.amounts_per",
            )
        if "count" in roles and settings.amounts_per is None and self.has_value and not layer.source.factors:
            findings.assume(
                "Value, area and occupants are totals for each row. If they are for one building, "
                'set amounts_per = "building".',
                code="amounts_per_row",
                setting="buildings.amounts_per",
            )

    @property
    def has_value(self) -> bool:
        """Whether the buildings have a value, from a column or from a unit cost."""
        return "value" in self.columns or self._settings.unit_cost is not None

    @property
    def read_columns(self) -> list[str]:
        """Every column that `read` needs."""
        storeys = self._layer.roles.get("storeys") if self.needs_shapes else None
        factors = [
            name for column in self.columns.values() for name in self._layer.source.factors.get(column, ())
        ]
        return [*self.columns.values(), *factors, *filter(None, (self._cost_column, storeys))]

    def request(self, base: str) -> list[str]:
        """The amounts that a consequence's base stands for, from now on read. Occupants may be several."""
        key = header_key(base)
        if key in ("count", "value") or (key == "area" and self.needs_shapes):
            return [key] if key != "value" or self.has_value else []
        roles = self._layer.roles
        candidates = (
            OCCUPANTS
            if key == "occupants"
            else [role for role in ("area", *OCCUPANTS) if header_key(role) == key]
        )
        found = {role: roles[role] for role in candidates if role in roles} or {
            f"column:{column}": column for column in self._layer.source.columns if header_key(column) == key
        }
        self.columns |= found
        return list(found)

    def role_of(self, amount: str) -> str:
        """The role of an amount's column, since a base may name the column and not the role."""
        return next(
            (role for role, column in self._layer.roles.items() if column == self.columns.get(amount)), amount
        )

    def check_decimal_marks(self, findings: Findings) -> None:
        """Doubts amounts whose decimal mark may separate thousands.

        Coordinates often have a decimal point in a file whose money has thousands dots.
        """
        for column in self.columns.values():
            if doubtful := self._layer.decimal.doubtful_decimal(column):
                report = findings.warn if self._layer.source.delimiter == "," else findings.fault
                report(
                    f"{self._layer.place}: column {quote(column)} has numbers such as {quote(doubtful)}, "
                    "whose mark seems to be a decimal one but may separate thousands. "
                    'State the decimal mark: --decimal "." or ",".',
                    code="decimal_mark_doubtful",
                )

    def read(self, cells: Cells, places: Places | None) -> dict[str, Floats]:
        """A chunk's amounts by name, each for the whole of its row."""
        findings, amounts = Findings(), {"count": np.ones(len(cells))}
        for name, column in self.columns.items():
            with findings.gathering():
                values = cells.numbers(column)
                for factor in self._layer.source.factors.get(column, ()):
                    values = values * cells.numbers(factor)
                amounts[name] = values
                cells.refuse(
                    column, values < 0, "is negative", "Correct the cell or, if it is unknown, empty it."
                )
                if name == "count":
                    cells.refuse(
                        column, np.isnan(values), "is empty", "Give the number of buildings on every row."
                    )
        findings.raise_faults()
        if self.needs_shapes and places is not None:
            amounts["area"] = self._floor_areas(cells, places)
        if self._settings.unit_cost is not None:
            priced = amounts["area"] * self._unit_costs(cells)
            amounts["value"] = np.where(np.isnan(given := amounts.get("value", priced)), priced, given)
        if self._settings.amounts_per == "building":
            return {
                name: values if name == "count" else values * amounts["count"]
                for name, values in amounts.items()
            }
        return amounts

    def _find_cost_column(self) -> str | None:
        settings = self._settings
        if not isinstance(settings.unit_cost, Mapping):
            return None
        if not settings.unit_cost_by:
            raise InputError(
                "[buildings]: a table of unit costs needs unit_cost_by, the column that holds its keys.",
                code="setting_missing",
                setting="buildings.unit_cost_by",
            )
        with located(self._layer.place):
            return find_column(settings.unit_cost_by, self._layer.source.columns, "unit_cost_by")

    def _floor_areas(self, cells: Cells, places: Places) -> Floats:
        if places.shapes is None:
            return np.full(len(cells), np.nan)
        areas = footprint_areas_m2(places.shapes, places.points.crs)
        column = self._layer.roles.get("storeys")
        storeys = cells.numbers(column, lenient=True) if column else np.zeros(len(cells))
        return areas * np.where(storey_bands(storeys), storeys, self._missing_storeys)

    def _unit_costs(self, cells: Cells) -> Floats | float:
        costs = self._settings.unit_cost
        if not isinstance(costs, Mapping):
            return costs or np.nan
        labels = cells.labels(str(self._cost_column))
        # Names come before patterns, and longer patterns before shorter.
        keys = sorted(costs, key=lambda key: ("*" in key, -len(key)))
        self._cost_keys |= {
            name: next((key for key in keys if key and matches(key, name)), None) for name in labels.names
        }
        return np.array([costs[key] if (key := self._cost_keys[name]) else np.nan for name in labels.names])[
            labels.codes
        ]

    def note_unit_costs(self, findings: Findings) -> None:
        """Says which unit costs served no building, and which the rest. For when all rows are read."""
        costs, column = self._settings.unit_cost, quote(self._cost_column)
        if isinstance(costs, Mapping) and self._cost_keys:
            if idle := [key for key in costs if key != _OTHERWISE and key not in self._cost_keys.values()]:
                findings.warn(
                    f"unit_cost: no building's {column} is {listing(map(quote, idle), 'or')}.",
                    code="unit_cost_unused",
                    setting="buildings.unit_cost",
                )
            if rest := sorted(name for name, key in self._cost_keys.items() if key == _OTHERWISE):
                findings.assume(
                    f'The unit cost of "*" is taken where {column} is {listing(map(quote, rest), "or")}.',
                    code="unit_cost_default",
                    setting="buildings.unit_cost",
                )
