import sys

import pytest
from qgis.core import QgsApplication, QgsProject

from driving import plugin, wait_until


@pytest.fixture(autouse=True)
def _clean_desktop(tmp_path, monkeypatch):
    """An exception in a slot would only open a dialog, so it is caught here."""
    raised = []
    monkeypatch.setattr(sys, "excepthook", lambda *error: raised.append(error[1]))
    monkeypatch.chdir(tmp_path)
    yield
    QgsProject.instance().clear()
    wait_until(lambda: not QgsApplication.taskManager().countActiveTasks())
    if raised:
        raise raised[0]


@pytest.fixture
def dock(tmp_path):
    """Open, with its engine found, and results going to the test's folder."""
    dock = plugin().dock
    dock.setUserVisible(True)
    dock.tabs.setCurrentIndex(0)
    wait_until(lambda: not dock.engine.probing.busy)
    dock.choices.set(("out",), str(tmp_path / "results"))
    return dock
