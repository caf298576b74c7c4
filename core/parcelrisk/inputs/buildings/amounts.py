"""What each row of an inventory stands for: buildings, value, floor area and people."""

from collections.abc import Mapping

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.flags import FOOTPRINT_KEY
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inputs.buildings.files.lookalikes import hint
from parcelrisk.inputs.buildings.shared_footprints import SharedFootprints
from parcelrisk.inputs.layers import Places
from parcelrisk.inventory.area_units import SQUARE_METRES, SYMBOLS
from parcelrisk.inventory.columns import MONEY, OCCUPANTS, find_column
from parcelrisk.inventory.hazus import storey_bands
from parcelrisk.inventory.shapes import footprint_areas_m2
from parcelrisk.inventory.vague import mean_of, spans_in
from parcelrisk.settings.inputs import BuildingSettings
from parcelrisk.vulnerability.consequences import matches
from parcelrisk.wording import header_key, listing, quote

_OTHERWISE = "*"


def storeys_of(cells: Cells, column: str | None) -> Floats:
    """Each row's storeys, or the mean of a vague cell's readings. NaN for a blank or a placeholder."""
    if not column:
        return np.full(len(cells), np.nan)
    storeys = cells.numbers(column, lenient=True)
    if np.isnan(storeys).any():
        labels = cells.labels(column)
        means = np.array([mean_of(spans_in(name, is_year=False)) for name in labels.names])
        storeys = np.where(np.isnan(storeys), means[labels.codes], storeys)
    return np.where(storey_bands(storeys), storeys, np.nan)


class Amounts:
    """Reads each row's count, value, floor area and occupants.

    `columns` gives the column of each amount that is read. Only what a result rests on is read, and
    `lacking` are the amounts that were asked for in vain.
    """

    def __init__(
        self,
        layer: BuildingLayer,
        settings: BuildingSettings,
        missing_storeys: int | None,
        findings: Findings,
    ) -> None:
        self._layer, self._settings = layer, settings
        self._missing_storeys = missing_storeys or (np.nan if "storeys" in layer.roles else 1)
        roles = layer.roles
        self.columns: dict[str, str] = {role: roles[role] for role in ("count", "value") if role in roles}
        self._cost_column = self._find_cost_column()
        self._cost_keys: dict[str, str | None] = {}
        self.needs_shapes = settings.area_from_footprint
        self.area_units = "m2" if self.needs_shapes else layer.area_units
        self.lacking: set[str] = set()
        self.shared = SharedFootprints()
        if settings.area_from_footprint:
            findings.assume(
                "Floor area is the footprint in m²"
                + (
                    f" times {quote(layer.named['storeys'])}."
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
                    f"Name it (--column area=...), or set {FOOTPRINT_KEY}.{hint(layer, 'area')}",
                    code="area_missing",
                )
            area = (
                "the floor area"
                if self.needs_shapes
                else f"{quote(layer.named['area'])}, taken as the area of all floors,"
            )
            where = f"Where {quote(layer.named['value'])} is blank, value" if "value" in roles else "Value"
            findings.assume(
                f"{where} is {area} times the unit cost{self._units_of_cost()}.",
                code="value_from_area",
                setting="buildings.unit_cost",
            )
        is_exposure_model = any(part.source.factors for part in layer.parts)
        if is_exposure_model and settings.amounts_per:
            raise InputError(
                "An exposure model says what its amounts are for. Leave out amounts_per.",
                code="settings_conflict",
                setting="buildings.amounts_per",
            )
        is_known = all(part.source.factors or part.layout for part in layer.parts)
        if "count" in roles and settings.amounts_per is None and self.has_value and not is_known:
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
            else [role for role in ("area", *MONEY, *OCCUPANTS) if header_key(role) == key]
        )
        found = {role: roles[role] for role in candidates if role in roles} or {
            f"column:{column}": column for column in self._layer.source.columns if header_key(column) == key
        }
        self.columns |= found
        if not found:
            self.lacking.update(candidates)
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
        for part, column in (origin for own in self.columns.values() for origin in self._layer.origins(own)):
            if doubtful := part.decimal.doubtful_decimal(column):
                report = findings.warn if part.source.delimiter == "," else findings.fault
                report(
                    f"{part.place}: column {quote(column)} has numbers such as {quote(doubtful)}, "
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
            priced = amounts["area"] * self._unit_costs(cells) * self._to_units_of_cost
            amounts["value"] = np.where(np.isnan(given := amounts.get("value", priced)), priced, given)
        if self._settings.amounts_per == "building":
            return {
                name: values if name == "count" else values * amounts["count"]
                for name, values in amounts.items()
            }
        return amounts

    def idle_areas(self, cells: Cells, counts: Floats) -> Floats:
        """The rows' areas where no result rests on them, so that a faulty cell is only NaN."""
        column = self._layer.roles["area"]
        try:
            areas = cells.numbers(column, lenient=True)
            for factor in self._layer.source.factors.get(column, ()):
                areas = areas * cells.numbers(factor, lenient=True)
        except InputError:
            return np.full(len(cells), np.nan)
        return areas * counts if self._settings.amounts_per == "building" else areas

    @property
    def _to_units_of_cost(self) -> float:
        per = self._settings.unit_cost_per
        return SQUARE_METRES[self.area_units] / SQUARE_METRES[per] if per and self.area_units else 1.0

    def _units_of_cost(self) -> str:
        per = self._settings.unit_cost_per
        if not self.area_units:
            return ""
        if per in (None, self.area_units):
            return f", both in {SYMBOLS[self.area_units]}"
        return f", once its {SYMBOLS[self.area_units]} are converted to {SYMBOLS[str(per)]}"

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
        areas = footprint_areas_m2(places.shapes, places.points.crs) / self.shared.rows_on(places.shapes)
        storeys = storeys_of(cells, self._layer.roles.get("storeys"))
        return areas * np.where(np.isnan(storeys), self._missing_storeys, storeys)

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
