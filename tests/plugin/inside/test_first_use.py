"""A fresh profile with no engine. The tests run in order, and later ones use the engine that is set up."""

import importlib.util
import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from parcelrisk_qgis.engine import environment
from qgis.core import QgsApplication

from driving import children, command_line, plugin, press, run, wait_until, write


def set_up(dock):
    dock.engine.set_up_button.click()
    wait_until(lambda: not dock.engine.installing.busy, seconds=600)
    return dock.engine.message.text()


def test_the_dock_opens_by_itself_and_offers_the_set_up():
    dock = plugin().dock
    wait_until(dock.engine.set_up_button.isVisible)
    assert "needs to set up" in dock.engine.message.text()
    assert not environment.environment_folder().exists()


def test_a_run_before_the_set_up_points_to_it(dock):
    dock.study.example_button.click()
    assert "Set up the engine first" in press(dock, dock.study.run_button)


def test_no_suitable_python(dock, monkeypatch, tmp_path):
    Path(write("python3", "#!/bin/sh\nexit 1\n")).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis"))
    assert "needs a 64-bit Python 3.11" in set_up(dock)
    assert dock.engine.set_up_button.text() == "Try again"


def test_no_network(dock, monkeypatch):
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        for name in [
            name for name in os.environ if name.startswith("PIP_") or name.lower().endswith("_proxy")
        ]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", f"http://127.0.0.1:{refusing.getsockname()[1]}/simple")
        assert set_up(dock).startswith("The packages could not be downloaded.")


def test_a_cancelled_set_up_leaves_no_engine_and_no_process(dock):
    dock.engine.set_up_button.click()
    wait_until(lambda: any("install" in command for command in children()))
    dock.engine.progress.cancel.click()
    wait_until(lambda: not dock.engine.installing.busy)
    assert (dock.engine.message.text(), dock.engine.python, children()) == (
        "The set-up was cancelled.",
        "",
        [],
    )


def test_a_retry_in_a_hostile_environment_runs_the_example_to_the_command_lines_numbers(
    dock, monkeypatch, tmp_path
):
    expected = command_line("demo", "--no-report")
    write("numpy.py", "raise SystemExit('the wrong numpy')")
    for name in (
        "PYTHONHOME",
        "PYTHONPATH",
        "PROJ_LIB",
        "PROJ_DATA",
        "GDAL_DATA",
        "GDAL_DRIVER_PATH",
        "PIP_TARGET",
    ):
        monkeypatch.setenv(name, str(tmp_path))
    write("proj.db", "not a database")
    # Most of an install's time goes on compiling modules that are never imported.
    monkeypatch.setenv("PIP_COMPILE", "0")
    steps = []
    dock.engine.installing.progressed.connect(steps.append)
    message = set_up(dock)
    assert dock.engine.python.startswith(QgsApplication.qgisSettingsDirPath()), message
    assert len(set(steps)) > 10
    assert not dock.engine.isVisible()
    dock.study.example_button.click()
    summary = run(dock)
    assert (summary["loss"], summary["states"]) == (expected["loss"], expected["states"])
    assert dock.results.loss.text() == "Expected loss: 280 million"
    assert importlib.util.find_spec("parcelrisk") is None


@pytest.mark.usefixtures("no_inspections", "no_reports")
def test_an_engine_from_another_build_is_noticed_and_updated(dock):
    environment.stamp_file().write_text("another build")
    dock.study.example_button.click()
    assert "Set up the engine first" in press(dock, dock.study.run_button)
    wait_until(lambda: "another version of this plugin" in dock.engine.message.text())
    set_up(dock)
    assert run(dock)["assessed"] > 3000


def test_a_named_interpreter_must_have_this_version_of_the_engine(dock):
    subprocess.run([os.environ["TEST_PYTHON"], "-m", "venv", "--without-pip", "own"], check=True)

    def answer(python):
        dock.engine.use(python)
        wait_until(lambda: not dock.engine.probing.busy)
        return dock.engine.python or dock.engine.message.text()

    bare = str(Path("own/bin/python").absolute())
    assert "has no ParcelRisk engine" in answer(bare)
    (next(Path("own").glob("lib/*/site-packages")) / "parcelrisk.py").write_text(
        "print('parcelrisk, version 0.0.1')"
    )
    assert "is version 0.0.1, but this plugin needs" in answer(bare)
    assert answer(os.environ["TEST_PYTHON"]) == os.environ["TEST_PYTHON"]
