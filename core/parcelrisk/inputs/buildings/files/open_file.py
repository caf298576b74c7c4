"""An open file of buildings: its layout, and the column of each role."""

import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.cells import EVIDENCE_ROWS, to_text
from parcelrisk.inputs.buildings.files.derived_columns import (
    parse_formula,
)
from parcelrisk.inputs.buildings.layouts.layout import (
    Layout,
    built_in_layouts,
    named_layout,
    recognised_layout,
)
from parcelrisk.inputs.layers import LOCATION_ROLES, open_source
from parcelrisk.inventory.columns import NUMBER_ROLES, ROLES, find_roles
from parcelrisk.settings.inputs import NO_LAYOUT, BuildingFile
from parcelrisk.wording import counted, header_key, listing, quote

# GIS programs number the rows so, and afresh with each export.
_ROW_COUNTERS = ("fid", "objectid")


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
        for role, offered in self.offered.items():
            if role not in stated and roles.get(role, offered) != offered:
                roles[role] = self._better(role, roles[role], offered, findings)
        return {role: text for role in ROLES if (text := formulas.get(role) or roles.get(role))}

    def _better(self, role: str, guessed: str, offered: str, findings: Findings) -> str:
        """A column with a usual header is the user's own, unless it is as sparse as a stray tag."""
        if role in ("id", *LOCATION_ROLES):
            return offered if header_key(guessed) in _ROW_COUNTERS else guessed
        taken, other = guessed, offered
        if offered in self.source.columns:
            first = next(self.source.chunks([guessed, offered], EVIDENCE_ROWS, False)).table
            filled = {name: len(first) - to_text(first[name]).null_count for name in first.column_names}
            if filled[guessed] <= filled[offered] / 2 and filled[offered]:
                taken, other = offered, guessed
        findings.warn(
            f"Column {quote(taken)} is taken as the {role}, and not {quote(other)}. Say which is meant: "
            f"--column {role}=...",
            code="column_ambiguous",
        )
        return taken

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
