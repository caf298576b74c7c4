"""Works the plugin of any release through Qt alone, since its modules are private."""

import re
from unittest import mock

from qgis.core import QgsApplication, QgsProject
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QAction,
    QComboBox,
    QDockWidget,
    QFileDialog,
    QLabel,
    QLineEdit,
    QTabWidget,
)
from qgis.utils import iface

from driving import pause, wait_until

STUDY, RESULTS = 0, 1


def dock():
    return iface.mainWindow().findChild(QDockWidget, "ParcelRiskDock")


def tab(position):
    tabs = dock().findChild(QTabWidget)
    tabs.setCurrentIndex(position)
    return tabs.widget(position)


def rest():
    """Until nothing has run for longer than the dock waits before it asks the engine."""
    tasks, quiet = QgsApplication.taskManager(), 0
    while quiet < 12:
        quiet = 0 if tasks.countActiveTasks() else quiet + 1
        wait_until(lambda: not tasks.countActiveTasks())
        pause(30)


def press(position, text):
    """A button, a tick box or an entry of a menu. A dialog that it opens must be mocked."""
    panel = tab(position)
    controls = [*panel.findChildren(QAbstractButton), *panel.findChildren(QAction)]
    (control,) = (own for own in controls if own.text() == text)
    control.trigger() if isinstance(control, QAction) else control.click()
    pause(30)


def type_in(name, text):
    (edit,) = (own for own in tab(STUDY).findChildren(QLineEdit) if own.accessibleName() == name)
    edit.selectAll()
    QTest.keyClicks(edit, text)
    QTest.keyClick(edit, Qt.Key.Key_Return)
    pause(30)


def box_with(text):
    """The first box that offers it."""
    return next(box for box in tab(STUDY).findChildren(QComboBox) if box.findText(text) >= 0)


def open_study(path):
    with mock.patch.object(QFileDialog, "getOpenFileName", return_value=(str(path), "")):
        press(STUDY, "Open a study file…")
    rest()


def open_results(folder):
    with mock.patch.object(QFileDialog, "getExistingDirectory", return_value=str(folder)):
        press(RESULTS, "Open results…")


def form():
    """Its values without its labels, which are wording."""
    panel = tab(STUDY)
    names = {layer.name() for layer in QgsProject.instance().mapLayers().values()}
    chosen = [box.currentText() for box in panel.findChildren(QComboBox)]
    return {
        "typed": {edit.text() for edit in panel.findChildren(QLineEdit)},
        "sources": {text for text in chosen if text in names or re.fullmatch(r"\w+\.\w+|\d[AB]?", text)},
    }


def figures():
    """Those on show in the Results tab, but for small counts, which come and go with the wording."""
    panel = tab(RESULTS)
    pause(50)
    text = " ".join(label.text() for label in panel.findChildren(QLabel) if label.isVisibleTo(panel))
    return set(re.findall(r"\b\d{1,3}(?:,\d{3})+\b", text))
