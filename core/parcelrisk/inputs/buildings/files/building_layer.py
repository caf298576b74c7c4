"""One file of buildings, with its derived columns, the units of its areas and its currency."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from parcelrisk.errors import Findings
from parcelrisk.formats.openquake.exposure import currency_of
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.formats.vectors.source import Chunk, Source
from parcelrisk.inputs.buildings.files.derived_columns import (
    Derived,
    DerivedCells,
    Extract,
    Formula,
    parse_formula,
)
from parcelrisk.inputs.buildings.files.open_file import OpenFile
from parcelrisk.inputs.buildings.files.thousands import is_in_thousands
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.area_units import units_named
from parcelrisk.inventory.columns import COMPONENT_VALUES, MONEY
from parcelrisk.wording import quote


class BuildingLayer(Layer):
    """The buildings of one file.

    `named` has each role's column or formula as a study file states it. `roles` has the name that a chunk's
    cells know it by, which may be that of a `derived` column. `area_units` is None where nothing says.
    """

    def __init__(self, file: OpenFile, named: Mapping[str, str], findings: Findings) -> None:
        self.settings, self.layout, self.layout_columns = file.settings, file.layout, file.found
        self.named = dict(named)
        self.derived: dict[str, Derived] = {}
        self.roles: dict[str, str] = {}
        for role, text in named.items():
            self._assign(role, text, file.source)
        super().__init__(file.source, file.settings, self.roles, "--crs", findings)
        self.area_units = self._find_area_units()
        self._scale_money(file.offered, findings)
        used = self.stored([name for role, name in self.roles.items() if role not in COMPONENT_VALUES])
        for name, note in self.layout.notes.items() if self.layout else ():
            if file.found.get(name) in used:
                findings.assume(
                    f"{self.place}: {quote(file.found[name])} {note}",
                    code="layout_note",
                    setting="buildings.layout",
                )

    @property
    def parts(self) -> Sequence["BuildingLayer"]:
        """The layer of each file of the inventory."""
        return [self]

    @property
    def currency(self) -> str | None:
        """The currency of the values, where they are a layout's own."""
        # A factor other than that for thousands may be a rate of exchange.
        is_ours = self._has_layouts_value and self._factor_of_value in (1, 1000)
        return self.layout.currency if self.layout and is_ours else None

    @property
    def known_currency(self) -> str | None:
        """That currency, or the one that an exposure model states for its own values."""
        is_models_own = self.source.roles and self._factor_of_value == 1
        return self.currency or (currency_of(Path(str(self.settings.file))) if is_models_own else None)

    def stored(self, names: Collection[str]) -> list[str]:
        """The file's own columns that these columns are, or are derived from."""
        own = (self.derived[name].columns if name in self.derived else [name] for name in names)
        return list(dict.fromkeys(column for columns in own for column in columns))

    def origins(self, name: str) -> list[tuple["BuildingLayer", str]]:
        """Each file and column that a column is read from."""
        return [(self, column) for column in self.stored([name])]

    def value_includes(self, role: str) -> bool:
        """Whether the value already holds the amount of another role, such as the contents."""
        columns = self.stored([self.roles.get("value", "")])
        includes = self.layout.includes if self.layout else {}
        return self.roles.get(role) in columns or any(
            role in roles and self.layout_columns.get(name) in columns for name, roles in includes.items()
        )

    def set_aside(self, role: str) -> None:
        """Takes back a guess, and states that the role has no column."""
        del self.roles[role], self.named[role]
        self.settings = self.settings.changed(columns=self.settings.columns | {role: ""})

    def chunks(
        self, columns: Sequence[str], size: int, located: bool
    ) -> Iterator[tuple[Cells, pa.Array | None]]:
        """Reads some columns, stored or derived, and if `located` the shapes as they are stored."""
        return super().chunks(self.stored(columns), size, located)

    def _cells(self, chunk: Chunk) -> Cells:
        if not self.derived:
            return super()._cells(chunk)
        return DerivedCells(chunk.table, chunk.rows, self.place, self.decimal, self.derived)

    def _assign(self, role: str, text: str, source: Source) -> None:
        self.roles[role] = self.named[role] = text
        if text not in source.columns and (formula := parse_formula(text, source.columns, role)):
            self.derived[text] = formula
        elif self.layout and (name := {own: name for name, own in self.layout_columns.items()}.get(text)):
            pattern = self.layout.patterns.get(role, {}).get(name)
            labels = self.layout.labels_of(role) if name in self.layout.columns.get(role, ()) else {}
            if pattern or labels:
                self.roles[role] = f"{role} in {text}"
                self.derived[self.roles[role]] = Extract(text, pattern, labels)

    def _find_area_units(self) -> str | None:
        if self.settings.area_units or "area" not in self.roles:
            return self.settings.area_units
        derived = self.derived.get(self.roles["area"])
        if isinstance(derived, Formula) and derived.factor != 1:
            return None
        columns = self.stored([self.roles["area"]])
        said = {units_named(text) for own in columns for text in (own, self.source.units.get(own, ""))} - {
            None
        }
        if not said and self.layout and set(columns) <= set(self.layout_columns.values()):
            return self.layout.area_units
        return said.pop() if len(said) == 1 else None

    def _scale_money(self, offered: Mapping[str, str], findings: Findings) -> None:
        """Takes a layout's money as thousands where it seems so. Contents follow the value's factor."""
        guessed = [
            role
            for role in MONEY
            if role not in self.settings.columns and self.named.get(role, "") == offered.get(role)
        ]
        may_be_thousands = self.layout and self.layout.maybe_thousands and "value" in guessed
        if may_be_thousands and is_in_thousands(self, self.area_units, self.named["value"], findings):
            self._assign("value", f"{self.named['value']} * 1000", self.source)
        if self._has_layouts_value and self._factor_of_value not in (1, None):
            for role in set(guessed) - {"value"}:
                self._assign(role, f"{self.named[role]} * {self._factor_of_value:.12g}", self.source)
        self.opening = self._cells(Chunk(self.opening.table, self.opening.rows))

    @property
    def _has_layouts_value(self) -> bool:
        return set(self.stored([self.roles.get("value", "")])) <= set(self.layout_columns.values())

    @property
    def _factor_of_value(self) -> float | None:
        formula = self.derived.get(self.roles.get("value", ""))
        return formula.factor if isinstance(formula, Formula) else 1
