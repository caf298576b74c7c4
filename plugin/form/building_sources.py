"""The layer or file of the buildings, or the several that make one inventory."""

from __future__ import annotations

from qgis.core import QgsMapLayer, QgsVectorLayer
from qgis.PyQt.QtWidgets import QWidget

from ..study.choices import Choices, Key
from ..study.files import FILE_KEYS, names_source
from ..text import tr
from ..widgets.basic import button, row, stack
from ..widgets.source_picker import SourcePicker


class BuildingSources(QWidget):
    """A picker for each. `only` serves while there is one."""

    def __init__(self, choices: Choices) -> None:
        super().__init__()
        self._choices = choices
        self.only = self._picker(("buildings",))
        self.several: list[SourcePicker] = []
        self.add = button(
            tr("Add another layer"), self._add, tr("For buildings that are in several layers or files")
        )
        self.remove = button(tr("Remove the last"), self._remove)
        self._stack = stack(self, self.only, row(self.add, self.remove), margins=False)

    @property
    def layers(self) -> list[QgsMapLayer]:
        """The chosen layers."""
        return [picker.layer for picker in (self.only, *self.several) if picker.layer is not None]

    def refresh(self) -> None:
        count = len(self._choices.get("buildings", "files", default=[]))
        while len(self.several) < count:
            self.several.append(self._picker(("buildings", "files", len(self.several))))
            self._stack.insertWidget(len(self.several), self.several[-1])
        for position, picker in enumerate(self.several):
            picker.setVisible(position < count)
            picker.refresh()
        self.only.setVisible(not count)
        self.only.refresh()
        self.add.setVisible(bool(count) or names_source(self._choices.get("buildings")))
        self.remove.setVisible(bool(count))

    def _picker(self, key: Key) -> SourcePicker:
        blank = tr("Choose a layer or a file")
        return SourcePicker(self._choices, key, lambda layer: isinstance(layer, QgsVectorLayer), blank)

    def _add(self) -> None:
        table = dict(self._choices.get("buildings", default={}))
        files = table.get("files") or [{key: table.pop(key) for key in FILE_KEYS if key in table}]
        self._choices.set(("buildings",), table | {"files": [*files, {}]})

    def _remove(self) -> None:
        table = dict(self._choices.get("buildings"))
        files = table.pop("files")[:-1]
        if len(files) > 1:
            self._choices.set(("buildings", "files"), files)
        else:
            columns = table.get("columns", {}) | files[0].get("columns", {})
            self._choices.set(("buildings",), table | files[0] | ({"columns": columns} if columns else {}))
