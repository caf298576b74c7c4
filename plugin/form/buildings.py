"""The buildings and their fields."""

from __future__ import annotations

from copy import deepcopy
from functools import partial

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import QGroupBox

from ..study.choices import Choices
from ..study.files import Settings, names_source
from ..study.inspection import Inspection
from ..text import role_titles, tr
from ..widgets.basic import Combo, Note, form, show_row
from ..wording import all_sentences
from .building_sources import BuildingSources

_MAIN_ROLES = ("class", "value", "storeys", "year")
_HAZUS_ROLES = ("storeys", "year")
_LOCATION_ROLES = ("lon", "lat", "wkt")


class BuildingsPanel(QGroupBox):
    """The form's group for the buildings and the roles of their fields."""

    def __init__(self, choices: Choices) -> None:
        super().__init__(tr("1. Buildings"))
        self._choices = choices
        self.inspection = Inspection(choices, "buildings", self._inspected_settings, self)
        self.sources = BuildingSources(choices)
        self.picker = self.sources.only
        self.recognised = Note()
        self.fields = {role: Combo(partial(self._choose_field, role)) for role in role_titles()}
        self.fields["class"].setToolTip(
            tr("The field that says how each building is built, such as W1, URM or brick")
        )
        self.fields["value"].setToolTip(
            tr("What it would cost to rebuild. Without it there is damage, but no loss.")
        )
        self.more = QgsCollapsibleGroupBoxBasic(tr("More fields"))
        self.fault = Note(notice=True)
        rows = {role: (title, self.fields[role]) for role, title in role_titles().items()}
        self._other_rows = form(self.more, *(row for role, row in rows.items() if role not in _MAIN_ROLES))
        self._rows = form(
            self,
            ("", self.sources),
            ("", self.recognised),
            *(rows[role] for role in _MAIN_ROLES),
            ("", self.more),
            ("", self.fault),
        )
        self.more.setCollapsed(True)
        self.more.collapsedStateChanged.connect(lambda: self._show_fields())

    def refresh(self, active: bool) -> None:
        """Shows the choices and, while `active`, has the engine inspect the buildings."""
        self.sources.refresh()
        self.inspection.watch(*self.sources.layers)
        self.inspection.follow(active)
        self._show_fields()
        layouts = self.inspection.answer.get("layouts", [])
        self.recognised.say(tr("Recognised: {}").format(", ".join(layouts)) if layouts else "")
        sentences = []
        for fault in self.inspection.faults:
            if fault["code"] == "class_column_missing":
                sentences.append(tr("Choose the field that gives each building's type."))
            else:
                sentences += all_sentences([fault])
        self.fault.say(*sentences)

    def _show_fields(self) -> None:
        answer, stated = self.inspection.answer, self._choices.get("buildings", "columns", default={})
        roles = answer.get("roles", {}) | stated
        roles["class"] = roles.get("class") or roles.get("structure_type", "")
        items = [(tr("(none)"), ""), *((name, name) for name in answer.get("columns", []))]
        for role, combo in self.fields.items():
            combo.fill(items, roles.get(role, ""))
            combo.setEnabled("columns" in answer)
            if role in _HAZUS_ROLES:
                show_row(self._rows, combo, answer.get("hazus", True))
            elif role in _LOCATION_ROLES and not self.more.isCollapsed():
                show_row(self._other_rows, combo, not answer.get("located", True) or role in stated)

    def _choose_field(self, role: str, column: str) -> None:
        # To a planner, class and structure type are one thing.
        change = {role: column} | ({"structure_type": ""} if role == "class" else {})
        table = deepcopy(self._choices.get("buildings", default={}))
        table["columns"] = table.get("columns", {}) | change
        # What one file states for itself would beat the choice.
        for file in filter(lambda file: "columns" in file, table.get("files", [])):
            file["columns"] = {key: own for key, own in file["columns"].items() if key not in change}
        self._choices.set(("buildings",), table)

    def _inspected_settings(self) -> Settings:
        settings = self._choices.settings
        if not names_source(settings.get("buildings")):
            return {}
        return {key: settings[key] for key in ("buildings", "library", "classes") if key in settings}
