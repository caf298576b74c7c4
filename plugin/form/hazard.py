"""The hazard files, with the measure and units of any that does not say."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

from qgis.core import QgsMapLayer, QgsRasterLayer, QgsVectorLayer
from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QGroupBox, QInputDialog, QWidget

from ..study.choices import Choices
from ..study.files import Settings, names_source
from ..study.inspection import Inspection
from ..study.numbers import LIMITS
from ..text import tr
from ..widgets.basic import Combo, Note, NumberDialog, button, form, show_row, stack
from ..widgets.source_picker import SourcePicker
from ..wording import all_sentences

_OTHER = object()
_ACCELERATIONS = ("g", "%g", "m/s2", "cm/s2", "ln(g)")
_UNITS = {"PGA": _ACCELERATIONS, "SA": _ACCELERATIONS, "PGV": ("cm/s", "m/s", "in/s", "ln(cm/s)")}
_STATED = ("band", "field", "measure", "units")
_TIMING = ("return_period", "annual_rate")
_PERIODS = (50, 100, 250, 475, 500, 975, 1000, 2475, 2500)


def _could_be_hazard(layer: QgsMapLayer) -> bool:
    return isinstance(layer, QgsRasterLayer) or (isinstance(layer, QgsVectorLayer) and layer.isSpatial())


class HazardRow(QWidget):
    """The controls of one hazard file: its source, what it holds, and how often it happens."""

    def __init__(self, choices: Choices, position: int) -> None:
        super().__init__()
        self._choices, self._key = choices, ("hazard", position)
        self._seen = ("", "")
        self.inspection = Inspection(choices, "map", self._inspected_settings, self)
        self.picker = SourcePicker(
            choices,
            self._key,
            _could_be_hazard,
            tr("Choose a ShakeMap, raster, polygons or sites"),
        )
        self.band, self.field, self.measure, self.units = (
            Combo(partial(self._choose, key)) for key in _STATED
        )
        self.contents, self.question = Note(), Note(notice=True)
        self._asking = QWidget()
        self._rows = form(
            self._asking,
            (tr("Band"), self.band),
            (tr("Field"), self.field),
            (tr("Measure"), self.measure),
            (tr("Units"), self.units),
            margins=False,
        )
        self.often, self._timing = Combo(self._choose_often), QWidget()
        form(self._timing, (tr("How often"), self.often), margins=False)
        stack(self, self.picker, self.contents, self.question, self._asking, self._timing, margins=False)

    def refresh(self, active: bool) -> None:
        """Shows the choices, and asks for whatever the file does not say of itself."""
        self.picker.refresh()
        self._forget_if_replaced()
        self.inspection.watch(self.picker.layer)
        self.inspection.follow(active)
        stated, every = self._choices.get(*self._key, default={}), self.inspection.answer.get("bands", [])
        bands = [
            band
            for band in every
            if stated.get("band") in (None, band["number"]) and stated.get("field") in (None, band["name"])
        ]
        are_fields = any(band["is_column"] for band in every)
        named = [band for band in bands if band["measure"]]
        measure = stated.get("measure") or (named[0]["measure"] if named else "")
        lacks_units = measure != "MMI" and not all(
            band["units"] or band["measure"] == "MMI" for band in named or bands
        )
        asks = {
            "band": len(every) > 1 and not named and not are_fields,
            "field": are_fields and (not named or len({band["measure"] for band in named}) < len(named)),
            "measure": bool(bands) and not named,
            "units": lacks_units,
        }
        measures = {
            "PGA": tr("PGA: peak ground acceleration"),
            "PGV": tr("PGV: peak ground velocity"),
            "MMI": tr("MMI: felt intensity"),
            "SA(0.3)": tr("SA(0.3): spectral acceleration at 0.3 s"),
            "SA(1.0)": tr("SA(1.0): spectral acceleration at 1 s"),
        }
        blank, other = (tr("Choose"), None), (tr("Other…"), _OTHER)
        self.band.fill(
            [blank, *((f"{band['number']} {band['name']}", band["number"]) for band in every)],
            stated.get("band"),
        )
        self.field.fill([blank, *((band["name"], band["name"]) for band in every)], stated.get("field"))
        self.measure.fill(
            [blank, *((title, name) for name, title in measures.items()), other], stated.get("measure")
        )
        units = _UNITS.get(measure.partition("(")[0], ("m", "cm") if measure else _ACCELERATIONS)
        self.units.fill([blank, *((name, name) for name in units), other], stated.get("units"))
        shown = {key: asks[key] or key in stated for key in asks}
        for key, combo in zip(_STATED, (self.band, self.field, self.measure, self.units)):
            show_row(self._rows, combo, shown[key])
        self._asking.setVisible(any(shown.values()))
        self._show_often(stated)
        contents = ", ".join(
            band["measure"] + (f" ({band['units']})" if len(named) == 1 and band["units"] else "")
            for band in named
        )
        holds = (
            tr("The file holds hazard curves of {}.")
            if self.inspection.answer.get("curves")
            else tr("The file holds {}.")
        )
        self.contents.say(holds.format(contents) if named else "")
        is_open = any(asks[key] and key not in stated for key in asks)
        question = tr("Say what this map holds, as its source gives it. A wrong choice gives wrong results.")
        self.question.say(*all_sentences(self.inspection.faults), question if is_open else "")

    def _show_often(self, stated: Settings) -> None:
        current = {key: stated[key] for key in _TIMING if key in stated}
        periods = sorted({*_PERIODS, stated.get("return_period", _PERIODS[0])})
        self.often.fill(
            [
                (tr("One scenario"), {}),
                *(
                    (
                        tr("Return period of {} years").format(LIMITS["return_period"].written(period)),
                        {"return_period": period},
                    )
                    for period in periods
                ),
                (tr("Another return period…"), "return_period"),
                (tr("An event with an annual rate…"), "annual_rate"),
            ],
            current,
            tr("An event, {} times a year").format(stated.get("annual_rate")),
        )
        self._timing.setVisible(
            names_source(stated) and (bool(current) or not self.inspection.answer.get("curves"))
        )

    def _choose_often(self, choice: Settings | str) -> None:
        if isinstance(choice, str):
            title = tr("Return period, in years:") if choice == "return_period" else tr("Annual rate:")
            dialog = NumberDialog(self, title, LIMITS[choice])
            dialog.accepted.connect(lambda: self._choose_often({choice: dialog.box.value}))
            # The list goes back to what is set.
            dialog.finished.connect(lambda: self.inspection.answered.emit())
            dialog.open()
            return
        for key in _TIMING:
            self._choices.set((*self._key, key), choice.get(key))

    def _forget_if_replaced(self) -> None:
        """What the user said of one file must not pass to another that the layer is pointed at."""
        layer, before = self.picker.layer, self._seen
        self._seen = ("", "") if layer is None else (layer.id(), Path(layer.source()).name)
        if self._seen[0] == before[0] and self._seen != before:
            for key in (*_STATED, *_TIMING, "horizontal"):
                self._choices.set((*self._key, key), None)

    def _choose(self, key: str, value: Any) -> None:
        if value is _OTHER:
            prompt = (
                tr("The measure, such as SA(0.6) or flood_depth:") if key == "measure" else tr("The units:")
            )
            value = QInputDialog.getText(self, "ParcelRisk", prompt)[0].strip() or None
        table = self._choices.get(*self._key, default={})
        if key == "measure" and value != table.get("measure"):
            # Units that were chosen for another measure may be wrong for this one.
            self._choices.set(
                (*self._key, "units"), None if table.get("measure") or value == "MMI" else table.get("units")
            )
        self._choices.set((*self._key, key), value)
        self.inspection.answered.emit()

    def _inspected_settings(self) -> Settings:
        table = self._choices.get(*self._key, default={})
        source = {key: table[key] for key in table if key not in (*_STATED, *_TIMING, "sigma", "horizontal")}
        return {"hazard": [source]} if names_source(table) else {}


class HazardPanel(QGroupBox):
    """The form's group for the shaking, with a row for each hazard file."""

    answered = pyqtSignal()

    def __init__(self, choices: Choices) -> None:
        super().__init__(tr("2. Shaking"))
        self._choices = choices
        self.rows: list[HazardRow] = []
        self.add = button(
            tr("Add another measure or return period"),
            lambda: choices.set(("hazard", len(self._tables())), {}),
        )
        self._layout = stack(self, self.add)

    def refresh(self, active: bool) -> None:
        """Shows the choices and, while `active`, has the engine inspect each file."""
        count = max(len(self._tables()), 1)
        while len(self.rows) < count:
            self.rows.append(HazardRow(self._choices, len(self.rows)))
            self.rows[-1].inspection.answered.connect(self.answered)
            self._layout.insertWidget(len(self.rows) - 1, self.rows[-1])
        for position, row in enumerate(self.rows):
            row.refresh(active)
            row.setVisible(position < count)
        self.add.setVisible(bool(self._tables()) and all(map(names_source, self._tables())))

    def _tables(self) -> list[Settings]:
        return list(self._choices.get("hazard", default=[]))
