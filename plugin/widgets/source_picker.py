"""Chooses a layer of the project, or a file."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path

from qgis.core import QgsMapLayer, QgsProviderRegistry, QgsSettings, QgsVectorLayer
from qgis.PyQt.QtWidgets import QCheckBox, QFileDialog, QInputDialog, QToolButton, QWidget

from ..results.group import table_of
from ..study.choices import Choices, Key
from ..study.example import example_title
from ..study.files import Settings
from ..text import escaped, tr
from .basic import Combo, Note, row, stack

_OPTIONS = ("unit_cost", "unit_cost_by", "unit_cost_per", "area_from_footprint")
_LAST_FOLDER = "parcelrisk/last_folder"


def ask_for_file(parent: QWidget, title: str, kinds: str, saving: str = "") -> str:
    """A path from a file dialog, or "" if that is cancelled.

    `saving` is the name to suggest for a file that is to be written.
    """
    dialog = QFileDialog.getSaveFileName if saving else QFileDialog.getOpenFileName
    path, _ = dialog(
        parent, title, str(Path(QgsSettings().value(_LAST_FOLDER, str(Path.home()))) / saving), kinds
    )
    if path:
        QgsSettings().setValue(_LAST_FOLDER, str(Path(path).parent))
    return str(path)


def browse_button(pressed: Callable[[], None]) -> QToolButton:
    """The small button that opens a file dialog."""
    made = QToolButton()
    made.setText("…")
    made.setToolTip(tr("Choose a file"))
    made.clicked.connect(lambda: pressed())
    return made


class SourcePicker(QWidget):
    """The choice of a layer or a file for the input at `key`.

    No units or fields carry over to another layer, but a layer that is chosen again gets its own back.

    QGIS's own layer box moves to a neighbour when its layer is removed, which would change a study unseen.
    """

    def __init__(
        self, choices: Choices, key: Key, accepts: Callable[[QgsMapLayer], bool], blank: str
    ) -> None:
        super().__init__()
        self._choices, self._key, self._accepts, self._blank = choices, key, accepts, blank
        self._earlier: dict[str, Settings] = {}
        self.combo = Combo(self.choose)
        self.selected_only = QCheckBox(tr("Selected features only"))
        self.selected_only.clicked.connect(lambda on: choices.set((*key, "selected_only"), on or None))
        self.subset = Note(notice=True)
        stack(
            self, row(self.combo, browse_button(self._browse)), self.selected_only, self.subset, margins=False
        )

    @property
    def layer(self) -> QgsMapLayer | None:
        """The chosen layer, or None for a file or a layer that is gone."""
        return self._choices.project.mapLayer(self._choices.get(*self._key, "layer_id", default=""))

    def refresh(self) -> None:
        nodes = self._choices.project.layerTreeRoot().findLayers()
        layers = {node.layerId(): node.layer() for node in nodes if node.layer() is not None}
        items = [
            (layer.name(), {"layer_id": key})
            for key, layer in layers.items()
            if self._accepts(layer) and not table_of(layer)
        ]
        table, current = self._choices.get(*self._key, default={}), self._current()
        label = " ▸ ".join(filter(None, [Path(table.get("file", "")).name, table.get("layer")]))
        if "layer_id" in table:
            label = (
                tr("{} (missing)").format(table.get("layer_name", ""))
                if self.layer is None
                else self.layer.name()
            )
        self.combo.fill([(self._blank, {}), *items], current, label)
        self.selected_only.setChecked(table.get("selected_only", False))
        self.selected_only.setVisible(isinstance(self.layer, QgsVectorLayer))
        self.subset.say(table.get("subset", ""))
        self.combo.setToolTip(f"<p>{escaped(table['file'])}</p>" if "file" in table else "")

    def choose(self, source: Settings) -> None:
        """Takes `source`, which has a "layer_id" or a "file", as the input."""
        if source == self._current():
            return
        old, layer = (
            self._choices.get(*self._key, default={}),
            self._choices.project.mapLayer(source.get("layer_id", "")),
        )
        self._earlier[str(self._current())] = old
        table = self._earlier.get(str(source), {}) if "layer_id" in source else {}
        # These are under Options, out of sight, and say nothing about the file.
        table = {key: table[key] for key in table if key not in _OPTIONS} | {
            key: old[key] for key in _OPTIONS if key in old
        }
        # Real buildings must not be reported as the synthetic town.
        if self._key == ("buildings",) and self._choices.get("title") == example_title():
            self._choices.set(("title",), None)
        self._choices.set(self._key, table | source | ({} if layer is None else {"layer_name": layer.name()}))

    def _current(self) -> Settings:
        table = self._choices.get(*self._key, default={})
        return {key: table[key] for key in ("layer_id", "file", "layer") if key in table}

    def _browse(self) -> None:
        if not (path := ask_for_file(self, tr("Choose a file"), tr("All files (*)"))):
            return
        source = {"file": path}
        if self._key[0] != "hazard" and Path(path).suffix.lower() in (".gpkg", ".sqlite"):
            parts = QgsProviderRegistry.instance().providerMetadata("ogr").querySublayers(path)
            if len(names := [part.name() for part in parts if part.name() != "layer_styles"]) > 1:
                source["layer"], accepted = QInputDialog.getItem(
                    self, "ParcelRisk", tr("Which layer?"), names, 0, False
                )
                if not accepted:
                    return
        self.choose(source)
