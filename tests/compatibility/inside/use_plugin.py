"""What QGIS runs. The release's plugin makes a project, today's opens it, and each tells what it shows."""

import os
import pickle
import sys
from pathlib import Path

import algorithms
import desktop
from desktop import RESULTS, STUDY
from qgis.core import QgsProject, QgsRectangle, QgsVectorLayer
from qgis.utils import iface

from driving import add, choose, click_map, pause

INPUTS = Path(os.environ["TEST_INPUTS"])
PROJECT = QgsProject.instance()


def make_project():
    assert PROJECT.write(str(Path("town.qgz").resolve()))
    desktop.open_study(Path("form.toml").resolve())
    add(QgsVectorLayer(str(INPUTS / "homes.gpkg"), "Homes"))
    pause(50)
    choose(desktop.box_with("Homes"), "Homes")
    choose(desktop.box_with("2B"), "2B")
    desktop.type_in("Year, if missing", "1950")
    desktop.press(STUDY, "Allow approximate conversions")
    run()
    assert PROJECT.write()


def open_project():
    assert PROJECT.read(str(Path("town.qgz").resolve()))
    desktop.rest()


def run():
    desktop.press(STUDY, "Run")
    desktop.rest()


def shown():
    """The totals, then those of the building under a click, which come from display.json."""
    totals = desktop.figures()
    desktop.press(RESULTS, "Click on the map")
    iface.mapCanvas().setExtent(QgsRectangle(10, 41.3, 10.6, 41.9))
    iface.mapCanvas().refresh()
    pause(50)
    click_map(10.3, 41.6)
    # The release showed a third digit of its totals.
    rounded = {f"{float(total.replace(',', '')):.2g}" for total in totals}
    return {"totals": rounded, "clicked": desktop.figures() - totals}


def layers():
    """By source: the filters of each legend."""
    found = {}
    for node in PROJECT.layerTreeRoot().findLayers():
        layer = node.layer()
        assert layer.isValid(), node.name()
        rules = layer.renderer().rootRule().children() if hasattr(layer.renderer(), "rootRule") else []
        legend = tuple(rule.filterExpression() for rule in rules if rule.symbol())
        found.setdefault(layer.source(), set()).add((layer.featureCount(), legend))
    return found


def look_around(is_release):
    desktop.dock().show()
    desktop.dock().raise_()
    desktop.rest()
    (make_project if is_release else open_project)()
    seen = {"project": {"layers": layers(), "form": desktop.form(), "results": shown()}}
    if not is_release:
        run()
    PROJECT.clear()
    desktop.open_results(Path("results/run-1").resolve())
    seen["folder"] = {"layers": layers(), "results": shown()}
    PROJECT.clear()
    return seen | {"algorithms": algorithms.offered(), "outputs": algorithms.outputs(INPUTS)}


# An exception in a slot would only open a dialog.
raised = []
sys.excepthook = lambda *error: raised.append(error[1])
os.chdir(os.environ["TEST_PROJECT"])
Path(os.environ["TEST_SEEN"]).write_bytes(pickle.dumps(look_around(os.environ["TEST_ENGINE"] == "released")))
if raised:
    raise raised[0]
