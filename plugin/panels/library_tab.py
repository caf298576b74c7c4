"""The library browser."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.gui import QgsFilterLineEdit
from qgis.PyQt.QtWidgets import QListWidget, QWidget

from ..engine.client import call_engine
from ..tasks import TaskRunner
from ..text import library_filter, library_titles, tr
from ..widgets.basic import Combo, Note, row, scrolling, stack
from ..widgets.charts import CurveChart
from ..widgets.source_picker import ask_for_file, browse_button
from ..wording import error_text


class LibraryTab(QWidget):
    """The tab that lists a library's building classes, and draws each."""

    def __init__(self) -> None:
        super().__init__()
        self.name = ""
        self._classes: list[dict[str, Any]] = []
        self.runner = TaskRunner(self, quiet=True)
        self.libraries, self.search, self.list = Combo(self.browse), QgsFilterLineEdit(), QListWidget()
        self.search.setPlaceholderText(tr("Search, as in masonry"))
        self.search.setShowSearchIcon(True)
        self.search.textChanged.connect(self._filter)
        self.list.currentRowChanged.connect(self._show_class)
        self.message, self.chart, self.about = Note(notice=True), CurveChart(), Note()
        self.runner.failed.connect(lambda error: self.message.say(error_text(error)))
        self.list.setMinimumHeight(self.fontMetrics().height() * 9)
        chooser = row(self.libraries, browse_button(self._choose_file))
        stack(
            self,
            scrolling(chooser, self.message, self.search, self.list, self.chart, self.about),
            margins=False,
        )

    def browse(self, name: str) -> None:
        """Reads and lists a library, by its name or its path."""
        self.name = name
        self.libraries.fill([(title, key) for key, title in library_titles().items()], name, Path(name).name)
        self._take({"classes": []})
        self.message.say(tr("Reading the library…"))
        self.runner.start(
            tr("ParcelRisk: reading a library"),
            lambda feedback: call_engine(["_plugin", "library", name], feedback),
            self._take,
        )

    def _take(self, library: dict[str, Any]) -> None:
        self.message.say()
        self.list.clear()
        self._classes = library["classes"]
        self.list.addItems(
            [
                ": ".join(filter(None, (building_class["name"], building_class["description"])))
                for building_class in self._classes
            ]
        )
        self._filter(self.search.text())

    def _filter(self, text: str) -> None:
        words, shown = text.casefold().split(), []
        for position in range(self.list.count()):
            fits = all(word in self.list.item(position).text().casefold() for word in words)
            self.list.setRowHidden(position, not fits)
            if fits:
                shown.append(position)
        if self.list.currentRow() not in shown:
            self.list.setCurrentRow(shown[0] if shown else -1)

    def _show_class(self, position: int) -> None:
        building_class = self._classes[position] if position >= 0 else {}
        self.chart.draw(building_class)
        if not building_class:
            self.about.say()
            return
        source = tr("Source: {}").format(building_class["source"] or tr("not given"))
        self.about.say(building_class["description"], source, building_class.get("caution", ""))

    def _choose_file(self) -> None:
        if path := ask_for_file(self, tr("Choose a library"), library_filter()):
            self.browse(path)
