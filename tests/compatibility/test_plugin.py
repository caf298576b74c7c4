"""A project that a release's plugin saved opens whole in today's, and its algorithms still serve."""

import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from compatibility.contents import folder_contents
from compatibility.losses import assert_none, lost
from compatibility.once import answers_once
from qgis_desktop import run_in_desktop
from support import ROOT, require_qgis

CORRECTED_DEFAULTS = ("BETA", "UNCERTAINTY")
SCRIPT = Path(__file__).parent / "inside/use_plugin.py"
# The script chooses the buildings and more in the form. The form has no control for the last two.
FORM = """title = "Città"
currency = "EUR"
out = "results"
library = "../inputs/curves.csv"
report = false
hazard = [{ file = "../inputs/bare.tif", band = 1, measure = "PGA", units = "g", sigma = 0.45 }]
zones = "../inputs/areas.gpkg#halves"
simulation = { realisations = 12, seed = 9 }
classes.map = { C = { C = 0.75, D = 0.25 } }
consequences = "../inputs/consequences.csv"
sampling = "bilinear"
"""


@pytest.fixture(scope="session")
def seen(release):
    """What the release's plugin showed, and what today's showed of the same project."""
    require_qgis()

    def both():
        (release.folder / "project").mkdir()
        (release.folder / "project/form.toml").write_text(FORM, "utf-8")
        return [_in_desktop(release.folder, engine) for engine in (release.released, release.today)]

    return answers_once(release.folder / "seen", both)


def test_a_project_opens_whole(seen):
    old, new = (own["project"] for own in seen)
    assert {"Città", "1950", "0.45"} <= old["form"]["typed"]
    assert {"Homes", "2B", "bare.tif"} <= old["form"]["sources"]
    assert all(old["results"].values())
    assert_none(lost(old, new, "The project"))


@pytest.mark.usefixtures("seen")
def test_a_projects_study_runs_to_the_same_numbers(release):
    old, new = (folder_contents(release.folder / "project/results" / run) for run in ("run-1", "run-2"))
    assert old["study.toml"]["convert"]
    assert_none(lost(old, new, "The project's run"))


def test_a_folder_of_results_gets_its_maps(seen):
    old, new = (own["folder"] for own in seen)
    assert any(legend for kinds in old["layers"].values() for _, legend in kinds)
    assert all(old["results"].values())
    assert_none(lost(old, new, "Open results"))


def test_algorithms_keep_their_parameters_and_outputs(seen):
    old, new = (own["algorithms"] for own in seen)
    assert old["parcelrisk:assess"]["parameters"]["LIBRARY"]["options"]
    assert_none(_lost_from_algorithms(old, new))


def test_an_algorithm_gives_the_same(release, seen):
    assert_none(lost(*(own["outputs"] for own in seen), "Processing"))
    files = [folder_contents(release.folder / f"qgis-{name}/processing") for name in ("released", "today")]
    assert "programme" in files[0]["results.gpkg"]
    assert_none(lost(*files, "Processing"))


def _in_desktop(folder, engine):
    """Each has a fresh profile, with the zip that its own script builds."""
    home = folder / f"qgis-{engine.name}"
    subprocess.run([sys.executable, engine.root / "tools/build_plugin.py", "--out", home], check=True)
    variables = {
        "PARCELRISK_PYTHON": engine.python,
        "PYTHONPATH": os.pathsep.join([str(SCRIPT.parent), str(ROOT / "tests/plugin/inside")]),
        "TEST_ENGINE": engine.name,
        "TEST_INPUTS": folder / "inputs",
        "TEST_PROJECT": folder / "project",
        "TEST_SEEN": home / "seen.pickle",
    }
    (plugin,) = home.glob("*.zip")
    passed, output = run_in_desktop(SCRIPT, plugin, home, {key: str(own) for key, own in variables.items()})
    # Both write to one path, so that their outputs name the same files.
    if (folder / "project/processing").exists():
        (folder / "project/processing").rename(home / "processing")
    return pickle.loads((home / "seen.pickle").read_bytes()) if passed else output


def _lost_from_algorithms(old, new):
    """Options may be added where they change no index, or go by name. Parameters may become optional."""
    for name in old.keys() & new.keys():
        for key, now in new[name]["parameters"].items():
            was = old[name]["parameters"].get(key)
            if was:
                if now.get("uses_static_strings") and set(was["options"]) <= set(now["options"]):
                    now["options"] = was["options"]
                now["options"] = now["options"][: len(was["options"])]
                if key in CORRECTED_DEFAULTS:
                    now["default"] = was["default"]
                if now["is_optional"]:
                    was["is_optional"] = True
            elif not now["is_optional"] and now["default"] == "None":
                yield f"{name} needs a new parameter, {key}"
    yield from lost(old, new, "Processing")
