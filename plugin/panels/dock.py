"""The dock, which holds the panels and keeps them up to date."""

from __future__ import annotations

from qgis.core import QgsProject, QgsSettings
from qgis.gui import QgsDockWidget
from qgis.PyQt.QtCore import QEvent, QTimer
from qgis.PyQt.QtWidgets import QTabWidget, QWidget
from qgis.utils import iface

from ..results.group import show_legend_if_ticked
from ..study.choices import Choices
from ..study.inspection import Inspection
from ..tasks import TaskRunner
from ..text import tr
from ..widgets.basic import stack
from .engine_setup import EngineSetupPanel
from .library_tab import LibraryTab
from .results_tab import ResultsTab
from .study_tab import StudyTab

_GREETED = "parcelrisk/greeted"


class Dock(QgsDockWidget):
    """The plugin's window, with tabs for the study, its results and the libraries."""

    def __init__(self) -> None:
        super().__init__("ParcelRisk", iface.mainWindow())
        self.setObjectName("ParcelRiskDock")
        project = QgsProject.instance()
        self.choices, self.engine = Choices(project, self), EngineSetupPanel()
        self.study = StudyTab(self.choices, self.engine, iface.mapCanvas())
        self.results, self.library = ResultsTab(iface.mapCanvas(), project), LibraryTab()
        self.tabs, contents = QTabWidget(), QWidget()
        for panel, title in (
            (self.study, tr("Study")),
            (self.results, tr("Results")),
            (self.library, tr("Library")),
        ):
            self.tabs.addTab(panel, title)
        stack(contents, self.engine, self.tabs, margins=False).setStretch(1, 1)
        contents.setMinimumWidth(self.fontMetrics().height() * 24)
        self.setWidget(contents)

        # Layers come and go in bursts, and one refresh after each burst is enough.
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self.refresh)
        tree = project.layerTreeRoot()
        self._signals = [
            tree.addedChildren,
            tree.removedChildren,
            tree.nameChanged,
            tree.visibilityChanged,
            project.layersRemoved,
            project.homePathChanged,
        ]
        self._signals += [
            self.choices.changed,
            self.engine.changed,
            self.study.answered,
            self.tabs.currentChanged,
        ]
        for signal in self._signals:
            signal.connect(self._refresh_soon)
        tree.visibilityChanged.connect(show_legend_if_ticked)
        project.cleared.connect(self.study.runner.drop)
        project.cleared.connect(self.results.comparing.drop)
        self.engine.installed.connect(self.study.welcome)
        self.study.finished.connect(self.results.open)
        self.results.opened.connect(self._show_results)

    def greet(self) -> None:
        """Opens the dock after the plugin is first installed, so that it need not be searched for."""
        if not QgsSettings().value(_GREETED, False, type=bool):
            QgsSettings().setValue(_GREETED, True)
            self.setUserVisible(True)

    def refresh(self) -> None:
        """Brings the tabs up to date with the choices and the project."""
        self._timer.stop()
        active = bool(self.engine.python) and self.isVisible()
        self.study.refresh(active)
        self.results.refresh()
        if active and self.tabs.currentWidget() is self.library and not self.library.name:
            self.library.browse(self.choices.get("library", 0, default="hazus"))

    def showEvent(self, event: QEvent) -> None:
        super().showEvent(event)
        if not self.engine.python:
            self.engine.probe()
        self._refresh_soon()

    def shut_down(self) -> None:
        """Ends all work and lets go of the project, before the plugin is unloaded."""
        for signal in self._signals:
            signal.disconnect(self._refresh_soon)
        self.choices.project.layerTreeRoot().visibilityChanged.disconnect(show_legend_if_ticked)
        self.choices.project.cleared.disconnect(self.study.runner.drop)
        self.choices.project.cleared.disconnect(self.results.comparing.drop)
        for inspection in self.findChildren(Inspection):
            inspection.watch(None)
        for timer in self.findChildren(QTimer):
            timer.stop()
        for runner in self.findChildren(TaskRunner):
            runner.shut_down()
        for part in (self.choices, self.results):
            part.release()

    def _refresh_soon(self, *details: object) -> None:
        self._timer.start(0)

    def _show_results(self) -> None:
        self.setUserVisible(True)
        self.tabs.setCurrentWidget(self.results)
