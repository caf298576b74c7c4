"""What QGIS loads and unloads."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication, QLocale, Qt, QTranslator
from qgis.PyQt.QtGui import QIcon
from qgis.utils import iface

from .algorithms.provider import Provider
from .paths import ICON, PLUGIN
from .text import tr

if TYPE_CHECKING:
    from .panels.dock import Dock


class ParcelRiskPlugin:
    """The plugin: a dock and a Processing provider.

    qgis_process has no window, and calls only initProcessing.
    """

    def __init__(self) -> None:
        self.provider: Provider | None = None
        self.dock: Dock | None = None
        self._translator = QTranslator()
        if self._translator.load(QLocale(QgsApplication.locale()), "parcelrisk", "_", str(PLUGIN / "i18n")):
            QCoreApplication.installTranslator(self._translator)

    def initProcessing(self) -> None:
        self._register_provider()

    def initGui(self) -> None:
        from .panels.dock import Dock

        provider = self._register_provider()
        self.dock = Dock()
        self.dock.hide()
        iface.addTabifiedDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, self.dock, [], False)
        provider.results_made.connect(self._show_results, Qt.ConnectionType.QueuedConnection)
        self.action = self.dock.toggleViewAction()
        self.action.setIcon(QIcon(ICON))
        self.action.setToolTip(tr("ParcelRisk: earthquake damage and loss"))
        self.action.triggered.connect(self.dock.raise_)
        iface.addToolBarIcon(self.action)
        iface.addPluginToMenu("ParcelRisk", self.action)
        self.dock.greet()

    def unload(self) -> None:
        if self.dock is not None and self.provider is not None:
            self.provider.results_made.disconnect(self._show_results)
            iface.removeToolBarIcon(self.action)
            iface.removePluginMenu("ParcelRisk", self.action)
            self.dock.shut_down()
            iface.removeDockWidget(self.dock)
            self.dock.setParent(None)
            self.dock.deleteLater()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
        QCoreApplication.removeTranslator(self._translator)
        self.dock = self.provider = None

    def _register_provider(self) -> Provider:
        if self.provider is None:
            self.provider = Provider()
            QgsApplication.processingRegistry().addProvider(self.provider)
        return self.provider

    def _show_results(self, folder: str) -> None:
        if self.dock is not None:
            self.dock.results.open(Path(folder))
