"""One file of buildings: its layout, the roles of its columns, and the units of its areas."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.cells import Cells, to_text
from parcelrisk.formats.vectors.source import Chunk, Source
from parcelrisk.inputs.buildings.files.derived_columns import (
    Derived,
    DerivedCells,
    Extract,
    Formula,
    parse_formula,
)
from parcelrisk.inputs.buildings.layouts.layout import (
    Layout,
    built_in_layouts,
    named_layout,
    recognised_layout,
)
from parcelrisk.inputs.layers import Layer, open_source
from parcelrisk.inventory.area_units import SQUARE_METRES, units_named
from parcelrisk.inventory.columns import MONEY, NUMBER_ROLES, ROLES, find_roles
from parcelrisk.settings.inputs import NO_LAYOUT, BuildingFile
from parcelrisk.wording import amount, counted, listing, quote

# No building costs as little, in all or for each m², so figures below these are thousands.
_LEAST_VALUE, _LEAST_VALUE_PER_M2 = 10_000, 20


class OpenFile:
    """An open file of buildings. `found` has its layout's columns, and `offered` their roles."""

    def __init__(self, settings: BuildingFile, findings: Findings, is_mapped: bool = False) -> None:
        """`is_mapped` says that the study maps labels to classes."""
        self.settings = settings
        self.layout = named_layout(settings.layout) if settings.layout else None
        layouts = [self.layout] if self.layout else built_in_layouts().values()
        known = [*settings.columns.values(), *(name for layout in layouts for name in layout.headers)]
        self.source = open_source(settings, "buildings", findings, known)
        # An exposure model says for itself what its columns are.
        if not settings.layout and not self.source.roles:
            self.layout = recognised_layout(self.source.columns)
        self.found = self.layout.found_in(self.source.columns) if self.layout else {}
        self.offered = self.layout.offers(self.source.columns) if self.layout else {}
        self._is_mapped = is_mapped
        if self.layout:
            self._announce(self.layout, findings)

    def roles(self, findings: Findings) -> dict[str, str]:
        """The column or formula of each role that has one. A role in doubt becomes a fault."""
        columns, formulas = self.source.columns, {}
        stated = {**self.source.roles, **self.settings.columns}
        for role in filter(stated.get, NUMBER_ROLES):
            try:
                if formula := parse_formula(stated[role], columns, role):
                    formulas[role] = str(formula)
            except InputError as error:
                findings.fault(str(error), code="column_missing")
                formulas[role] = ""
        # With a mapping, a layout's column called "class" may be what the user maps.
        claimed = [own for own in self.found.values() if not (self._is_mapped and own == "class")]
        plain = stated | dict.fromkeys(formulas, "")
        roles = find_roles(columns, plain, self.source.kind is not None, findings, self.offered, claimed)
        return {role: text for role in ROLES if (text := formulas.get(role) or roles.get(role))}

    def _announce(self, layout: Layout, findings: Findings) -> None:
        place = self.source.place
        findings.assume(
            f"{place} {'is read in' if self.settings.layout else 'has the columns of'} a known layout: "
            f"{layout.title} (--layout).",
            code="layout_recognised",
            setting="buildings.layout",
        )
        if column := self.found.get(layout.only or ""):
            texts = [to_text(chunk.table[column]) for chunk in self.source.chunks([column], 2**18, False)]
            is_other = pc.is_in(pa.concat_arrays(texts).fill_null(""), pa.array(["", *layout.apart_from]))
            kept = ~is_other.to_numpy(zero_copy_only=False)
            if kept.any() and not kept.all():
                self.source = self.source.where(kept)
                findings.warn(
                    f"{place}: {quote(column)} is {listing(['blank', *map(quote, layout.apart_from)], 'or')} "
                    f"in {counted(int((~kept).sum()), 'row')}, which are no buildings and are not read. To "
                    f"read every row, give --layout {NO_LAYOUT}.",
                    code="rows_not_buildings",
                    setting="buildings.layout",
                )


class BuildingLayer(Layer):
    """The buildings of one file.

    `named` has each role's column or formula as a study file states it. `roles` has the name that a chunk's
    cells know it by, which may be that of a `derived` column. `area_units` is None where nothing says.
    """

    def __init__(self, file: OpenFile, named: Mapping[str, str], findings: Findings) -> None:
        self.settings, self.layout, self.layout_columns = file.settings, file.layout, file.found
        self.named = dict(named)
        self.derived: dict[str, Derived] = {}
        self._roles: dict[str, str] = {}
        self._offered = file.offered
        for role, text in named.items():
            self._assign(role, text, file.source)
        super().__init__(file.source, file.settings, self._roles, "--crs", findings)
        self.area_units = self._find_area_units()
        if self.layout and self.layout.maybe_thousands:
            self._scale_thousands(findings)
        used = self.stored([name for role, name in self.roles.items() if role not in MONEY[1:]])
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
        factors = set(re.findall(r" \* ([\d.]+)", self.named.get("value", ""))) - {"1000"}
        is_ours = set(self.stored([self.roles.get("value", "")])) <= set(self.layout_columns.values())
        return self.layout.currency if self.layout and is_ours and not factors else None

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
        del self._roles[role], self.named[role]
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
        self._roles[role] = self.named[role] = text
        if text not in source.columns and (formula := parse_formula(text, source.columns, role)):
            self.derived[text] = formula
        elif self.layout and (name := {own: name for name, own in self.layout_columns.items()}.get(text)):
            pattern = self.layout.patterns.get(role, {}).get(name)
            labels = self.layout.labels_of(role) if name in self.layout.columns.get(role, ()) else {}
            if pattern or labels:
                self._roles[role] = f"{role} in {text}"
                self.derived[self._roles[role]] = Extract(text, pattern, labels)

    def _find_area_units(self) -> str | None:
        if self.settings.area_units or "area" not in self.roles:
            return self.settings.area_units
        derived = self.derived.get(self.roles["area"])
        if isinstance(derived, Formula) and any(
            isinstance(factor, float) for term in derived.terms for factor in term
        ):
            return None
        columns = self.stored([self.roles["area"]])
        said = {units_named(text) for own in columns for text in (own, self.source.units.get(own, ""))} - {
            None
        }
        if not said and self.layout and set(columns) <= set(self.layout_columns.values()):
            return self.layout.area_units
        return said.pop() if len(said) == 1 else None

    def _scale_thousands(self, findings: Findings) -> None:
        """Hazus's database holds thousands of dollars, but its users' tables often hold dollars."""
        guessed = [
            role
            for role in MONEY
            if role not in self.settings.columns and self.named.get(role, "") == self._offered.get(role)
        ]
        if "value" not in guessed:
            return
        figures, least, each = self.opening.numbers(self.roles["value"], lenient=True), _LEAST_VALUE, ""
        if self.area_units and "area" in self.roles:
            areas = self.opening.numbers(self.roles["area"], lenient=True) * SQUARE_METRES[self.area_units]
            if (areas > 0).any():
                figures, least = figures[areas > 0] / areas[areas > 0], _LEAST_VALUE_PER_M2
                each = " for each m²"
        if not (figures > 0).any() or (usual := float(np.median(figures[figures > 0]))) >= least:
            return
        column = self.named["value"]
        findings.warn(
            f"{self.place}: {listing(quote(self.named[role]) for role in guessed)} "
            f"{'is' if len(guessed) == 1 else 'are'} taken to be in thousands, as Hazus stores money, since "
            f"the usual value is only {amount(usual)}{each}. If not, say so: --column value={column}",
            code="money_in_thousands",
            setting="buildings.columns.value",
        )
        for role in guessed:
            self._assign(role, f"{self.named[role]} * 1000", self.source)
        self.opening = self._cells(Chunk(self.opening.table, self.opening.rows))
