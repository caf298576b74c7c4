"""The less usual settings, and those of a study file that no control shows."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QWidget

from ..study.choices import Choices, Key
from ..study.files import SEISMIC_ZONES, SOURCE_KEYS, names_source
from ..study.numbers import LIMITS
from ..text import option_titles, tr
from ..widgets.basic import Combo, Note, NumberBox, button, form, row, stack
from ..widgets.source_picker import browse_button

# The table, and the values for ticked and unticked.
_SWITCHES: dict[str, tuple[Key, Any, Any]] = {
    "area_from_footprint": (("buildings",), True, None),
    "convert": ((), True, None),
    "strict": ((), True, None),
    "report": ((), None, False),
    "tables": ((), ["xlsx"], None),
}
# The table of each.
_NUMBERS = {"missing_year": "classes", "missing_storeys": "classes", "unit_cost": "buildings"}
_COMBOS: dict[str, Key] = {
    **dict.fromkeys(("unit_cost_per", "area_units", "layout", "decimal"), ("buildings",)),
    **dict.fromkeys(("footprint_join", "uncertainty", "library_horizontal"), ()),
}
_MIXED = "mixed"
_SOURCE = " ".join(SOURCE_KEYS)
_SHOWN = {
    "": "title currency out format library buildings hazard classes parcels zones "
    f"annual confidence simulation retrofit acceptance footprint_join uncertainty library_horizontal "
    f"model_error {' '.join(_SWITCHES)}",
    "annual": "years hazard_model beta",
    "confidence": "source beta_u",
    "simulation": "realisations seed between_share damage_correlation model_error",
    "retrofit": "file budget discount_rate value_of_life",
    "acceptance": "",
    "buildings": f"{_SOURCE} files columns unit_cost area_from_footprint unit_cost_per area_units layout "
    "decimal",
    "hazard": f"{_SOURCE} band field measure units sigma horizontal return_period annual_rate",
    "classes": "map seismic_zone missing_year missing_storeys",
    "parcels": f"{_SOURCE} id",
    "zones": f"{_SOURCE} id",
}


def _combo_items() -> dict[str, list[tuple[str, Any]]]:
    units = [(tr("(not stated)"), None), (tr("m²"), "m2"), (tr("ft²"), "ft2")]
    return {
        "unit_cost_per": units,
        "area_units": units,
        "layout": [(tr("Recognise them"), None), (tr("Use none"), "none")],
        "decimal": [(tr("(automatic)"), None), (tr("Point: 1.5"), "."), (tr("Comma: 1,5"), ",")],
        "footprint_join": [(tr("By largest share"), None), (tr("By one point"), "point")],
        "uncertainty": [
            (tr("As the curves need"), None),
            (tr("Always"), True),
            (tr("Never"), False),
        ],
        "library_horizontal": _horizontal_items(),
    }


def _horizontal_items() -> list[tuple[str, str | None]]:
    return [
        (tr("As its file says"), None),
        (tr("The larger of the two"), "larger"),
        (tr("Their geometric mean"), "geometric_mean"),
    ]


class OptionsPanel(QgsCollapsibleGroupBoxBasic):
    """The form's group for the less usual settings."""

    def __init__(self, choices: Choices, show_engine: Callable[[], None]) -> None:
        super().__init__(tr("Options"))
        self._choices, titles = choices, option_titles()
        self.texts = {key: QLineEdit() for key in ("title", "currency", "out")}
        for key, edit in self.texts.items():
            edit.textEdited.connect(partial(self._set_text, key))
        self.zone = Combo(partial(choices.set, ("classes", "seismic_zone")))
        self.zone.setToolTip(
            tr("For Hazus types: how strict the building code has been. 4 is coastal California.")
        )
        self.combos = {key: Combo(partial(choices.set, (*table, key))) for key, table in _COMBOS.items()}
        self.combos["uncertainty"].setToolTip(
            tr("The scatter of shaking must count once: in the curves, or by the map's sigma")
        )
        self.horizontal = Combo(self._set_horizontal)
        for combo in (self.horizontal, self.combos["library_horizontal"]):
            combo.setToolTip(
                tr("A ShakeMap shows the larger horizontal. Where the two differ, it is converted.")
            )
        self.numbers = {key: NumberBox(titles[key], LIMITS[key]) for key in _NUMBERS}
        for key, number in self.numbers.items():
            number.changed.connect(partial(choices.set, (_NUMBERS[key], key)))
        self.numbers["unit_cost"].setToolTip(
            tr("Where a building has no value, its floor area is multiplied by this")
        )
        self.switches = {key: QCheckBox(titles[key]) for key in _SWITCHES}
        self.switches["convert"].setToolTip(
            tr("For a library that needs another measure of shaking than the map has")
        )
        for key, box in self.switches.items():
            box.clicked.connect(partial(self._set_switch, key))
        form(
            self,
            (tr("Title"), self.texts["title"]),
            (tr("Currency"), self.texts["currency"]),
            (tr("Results folder"), row(self.texts["out"], browse_button(self._browse))),
            (titles["seismic_zone"], self.zone),
            *((titles[key], box) for key, box in self.numbers.items()),
            *((titles[key], combo) for key, combo in self.combos.items()),
            (titles["horizontal"], self.horizontal),
            *(("", box) for box in self.switches.values()),
            (
                "",
                button(
                    tr("Engine…"), show_engine, tr("Set up the engine again, or name a Python that has it")
                ),
            ),
        )
        self.setCollapsed(True)

    def refresh(self) -> None:
        get = self._choices.get
        for key, edit in self.texts.items():
            if edit.text().strip() != get(key, default=""):
                edit.setText(get(key, default=""))
        self.texts["out"].setPlaceholderText(str(self._choices.results_folder()))
        self.zone.fill(
            [(tr("4 (default)"), None), *((zone, zone) for zone in SEISMIC_ZONES)],
            get("classes", "seismic_zone"),
        )
        for key, items in _combo_items().items():
            self.combos[key].fill(items, get(*_COMBOS[key], key))
        maps = list(filter(names_source, get("hazard", default=[])))
        components = {table.get("horizontal") for table in maps} or {None}
        self.horizontal.fill(
            _horizontal_items(), _MIXED if len(components) > 1 else components.pop(), tr("Differs by map")
        )
        self.horizontal.setEnabled(bool(maps))
        for key, box in self.numbers.items():
            value = get(_NUMBERS[key], key)
            box.setEnabled(not isinstance(value, dict))
            box.show_value(value if box.isEnabled() else None)
        for key, box in self.switches.items():
            table, ticked, _ = _SWITCHES[key]
            box.setChecked(bool(get(*table, key, default=ticked is None)))

    def _set_text(self, key: str, text: str) -> None:
        self._choices.set((key,), text.strip() or None)

    def _set_horizontal(self, component: str | None) -> None:
        for position, table in enumerate(self._choices.get("hazard", default=[])):
            if component != _MIXED and names_source(table):
                self._choices.set(("hazard", position, "horizontal"), component)

    def _set_switch(self, key: str, on: bool) -> None:
        table, ticked, unticked = _SWITCHES[key]
        self._choices.set((*table, key), ticked if on else unticked)

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(
            self, tr("Results folder"), str(self._choices.results_folder())
        ):
            self._choices.set(("out",), folder)


class HiddenSettings(QWidget):
    """A list of the settings that have no control. They change the results, so they must be in sight."""

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices, self.note = choices, Note()
        self.remove = button(tr("Remove these"), self._remove)
        stack(self, self.note, self.remove, margins=False)

    def refresh(self) -> None:
        names = dict.fromkeys(".".join(part for part in key if isinstance(part, str)) for key in self._keys())
        self.note.say(tr("Also set, with no control in this form: {}.").format(", ".join(names)))
        self.setVisible(bool(names))

    def _keys(self) -> list[Key]:
        get = self._choices.get
        places: list[Key] = [(), ("buildings",), ("classes",), ("parcels",), ("zones", 0)]
        places += [("annual",), ("confidence",), ("simulation",), ("retrofit",), ("acceptance",)]
        places += [("hazard", position) for position in range(len(get("hazard", default=[])))]
        keys = [
            (*place, key)
            for place in places
            for key in get(*place, default={})
            if key not in _SHOWN[place[0] if place else ""].split()
        ]
        # Options show what holds for all files.
        keys += [
            ("buildings", "files", position, key)
            for position, table in enumerate(get("buildings", "files", default=[]))
            for key in table
            if key not in SOURCE_KEYS
        ]
        # The form has one sigma, which is the first hazard file's.
        keys += [
            ("hazard", position, "sigma")
            for position, table in enumerate(get("hazard", default=[]))
            if table.get("sigma") not in (None, get("hazard", 0, "sigma"))
        ]
        if isinstance(get("buildings", "unit_cost"), dict):
            keys.append(("buildings", "unit_cost"))
        return keys + [("zones", position) for position in range(len(get("zones", default=[])) - 1, 0, -1)]

    def _remove(self) -> None:
        for key in self._keys():
            self._choices.set(key, None)
