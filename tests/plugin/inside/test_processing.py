import csv
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import processing
import pytest
from parcelrisk_qgis.algorithms import assess, batch
from parcelrisk_qgis.errors import UserError
from parcelrisk_qgis.paths import SHIPPED
from parcelrisk_qgis.text import library_titles
from parcelrisk_qgis.wording import control_titles, worded
from processing.gui.BatchAlgorithmDialog import BatchAlgorithmDialog
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingFeatureSourceDefinition,
    QgsProcessingFeedback,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProject,
    QgsVectorLayer,
)
from qgis.PyQt import sip
from qgis.utils import iface

from driving import (
    AT,
    LIBRARY,
    LOSS,
    close,
    grid,
    group_names,
    layer_named,
    memory,
    odd_library,
    wait_until,
    write,
)

ASSESS = "parcelrisk:assess"


@pytest.fixture
def inputs():
    homes = memory([(AT[shaking], "C", 100000) for shaking in LOSS])
    return {
        "BUILDINGS": homes.id(),
        "HAZARD": grid().id(),
        "MEASURE": "PGA",
        "UNITS": "g",
        "LIBRARY_FILE": write("mine.csv", LIBRARY),
        "OUTPUT": str(Path("out").resolve()),
    }


def test_every_algorithm_has_help_and_the_libraries_are_the_engines():
    algorithms = QgsApplication.processingRegistry().providerById("parcelrisk").algorithms()
    assert sorted(algorithm.name() for algorithm in algorithms) == [
        "annualrisk",
        "assess",
        "batch",
        "calibrate",
        "compare",
        "derive",
        "removeengine",
        "runstudy",
        "setup",
        "simulate",
    ]
    assert all(len(algorithm.shortHelpString()) > 100 for algorithm in algorithms)
    listed = subprocess.check_output(
        [os.environ["TEST_PYTHON"], "-I", "-m", "parcelrisk", "library", "list"], text=True
    )
    assert [line.split()[0] for line in listed.splitlines()[1:]] == list(library_titles())
    assert processing.run("parcelrisk:setup", {})["PYTHON"] == os.environ["TEST_PYTHON"]


def test_the_toolbox_dialog_runs_and_adds_the_maps(inputs, monkeypatch):
    written, call = [], assess.EngineCall
    monkeypatch.setattr(assess, "EngineCall", lambda own, *rest: written.append(own) or call(own, *rest))
    dialog = processing.createAlgorithmDialog(ASSESS, inputs)
    dialog.show()
    dialog.runAlgorithm()
    wait_until(lambda: dialog.results())
    assert dialog.results()["LOSS"] == close(sum(LOSS.values()))
    ends = json.loads(Path("out/summary.json").read_bytes())["range"]["loss"]
    assert [dialog.results()["LOSS_LOW"], dialog.results()["LOSS_HIGH"]] == ends
    assert "uncertainty" not in written[0]
    assert group_names() == ["ParcelRisk (out)"]
    dialog.close()


@pytest.mark.parametrize(
    ("given", "stated"),
    [
        ({}, None),
        ({"MAP_SIGMA": "always"}, True),
        ({"MAP_SIGMA": "never"}, False),
        ({"UNCERTAINTY": True}, True),
        ({"UNCERTAINTY": "false"}, False),
        ({"UNCERTAINTY": False, "MAP_SIGMA": "as_the_curves_need"}, None),
    ],
)
def test_the_maps_sigma_by_its_choice_or_by_the_released_switch(inputs, monkeypatch, given, stated):
    def refuse(settings, *_):
        written.append(settings)
        raise UserError("Far enough.")

    written = []
    monkeypatch.setattr(assess, "EngineCall", refuse)
    shaking = {"SIGMA": 0.5, "HORIZONTAL": "larger", "LIBRARY_HORIZONTAL": "geometric_mean", "MODEL_ERROR": 0}
    with pytest.raises(QgsProcessingException):
        processing.run(ASSESS, inputs | shaking | given)
    (settings,) = written
    assert settings.get("uncertainty") is stated
    assert (settings["library_horizontal"], settings["model_error"]) == ("geometric_mean", 0)
    assert settings["hazard"][0].items() >= {"sigma": 0.5, "horizontal": "larger"}.items()


@pytest.mark.usefixtures("no_reports")
def test_an_openquake_job_as_the_study_file():
    write("fields.csv", "sid,eid,gmv_PGA\n0,0,0.1\n0,1,0.4\n")
    write("assets.csv", "id,lon,lat,taxonomy,structural\na,11,41,C,100000\n")
    costs = (
        '<conversions><costTypes><costType name="structural" type="aggregated"/></costTypes></conversions>'
    )
    write("exposure.xml", f"<nrml><exposureModel>{costs}<assets>assets.csv</assets></exposureModel></nrml>")
    write("mine.csv", LIBRARY)
    files = "exposure_file = exposure.xml\nfragility_file = mine.csv\ngmfs_csv = fields.csv\n"
    job = write("job.ini", f"[general]\ncalculation_mode = scenario_damage\nsites = 11 41\n{files}")
    outputs = processing.run("parcelrisk:runstudy", {"STUDY": job, "OUTPUT": "out", "LOAD": False})
    assert outputs["LOSS"] == close((LOSS[0.1] + LOSS[0.4]) / 2)


def test_selected_features_only(inputs):
    QgsProject.instance().mapLayer(inputs["BUILDINGS"]).selectByIds([2])
    selection = QgsProcessingFeatureSourceDefinition(inputs["BUILDINGS"], True)
    assert processing.run(ASSESS, inputs | {"BUILDINGS": selection, "LOAD": False})["LOSS"] == close(
        LOSS[0.2]
    )
    assert group_names() == []
    assert "Only part of the buildings: 1 selected of the 3" in Path("out/report.html").read_text("utf-8")


@pytest.mark.usefixtures("no_reports")
def test_a_second_run_replaces_results_only_if_they_are_not_loaded(inputs):
    halved = inputs | {"UNITS": "m/s2", "LOAD": False}
    processing.run(ASSESS, halved)
    first = processing.run(ASSESS, inputs)
    assert (first["OUTPUT"], group_names()) == (inputs["OUTPUT"], ["ParcelRisk (out)"])
    second = processing.run(ASSESS, halved)
    assert Path(second["OUTPUT"]).name == "out-2"
    assert layer_named("Buildings: Loss").getFeature(3)["loss"] == close(LOSS[0.4])
    assert QgsVectorLayer(second["BUILDING_RESULTS"]).getFeature(3)["loss"] < 100


def test_a_fault_is_the_engines_message(inputs):
    with pytest.raises(QgsProcessingException) as raised:
        processing.run(ASSESS, inputs | {"UNITS": ""})
    assert "does not say in which units" in str(raised.value)
    assert "[Units]" in str(raised.value)
    assert "Traceback" not in str(raised.value)


def test_a_library_has_one_name_and_no_unknown_name_is_ignored(inputs):
    survey = {key: inputs[key] for key in ("HAZARD", "MEASURE", "UNITS", "OUTPUT")} | {"LIBRARY": "hazus"}
    survey["BUILDINGS"] = write("survey.csv", "class,lon,lat,damage\nW1-HC,11.5,41.5,1\n")
    # Only a library has states of its own for these to fall short of.
    with pytest.raises(QgsProcessingException, match=r"survey's states.* library's states: slight"):
        processing.run("parcelrisk:calibrate", survey | {"STATES": "a,b"})
    for mistake in ({"LIBRARY_NAME": "ems98"}, {"LIBRARY": "hazis"}):
        with pytest.raises(
            QgsProcessingException, match=r"no parameter LIBRARY_NAME|Incorrect parameter value"
        ):
            processing.run(ASSESS, inputs | mistake)


def engine_says(expression, *arguments):
    code = f"import json, sys; from parcelrisk.flags import *; print(json.dumps({expression}))"
    return json.loads(subprocess.check_output([os.environ["TEST_PYTHON"], "-I", "-c", code, *arguments]))


def as_messages(*texts):
    return engine_says("[dict(message=text, mentions=mentions(text)) for text in sys.argv[1:]]", *texts)


def test_every_setting_that_a_flag_can_name_is_shown_without_the_flag():
    source = "".join(path.read_text("utf-8") for path in (SHIPPED / "core/parcelrisk").rglob("*.py"))
    flags = set(re.findall(r'(?<=[ ("])--[a-z][a-z-]+', source))
    assert {"--weights", "--states", "--hold-out", "--loss-ratios"} <= flags
    flags |= {f"--{flag}" for flag in engine_says("STUDY_FLAGS")}
    flags |= {"--hazard 475=a.tif --hazard 2475=b.tif", "--column structure_type=...", "annual.beta"}
    messages = as_messages(*flags, "area_from_footprint = true under [buildings]")
    named = {message["mentions"][0]["setting"] for message in messages}
    for in_dock in (True, False):
        shown = [worded(message, in_dock) for message in messages]
        assert [text for text in shown if "--" in text or not re.fullmatch(r"\[.+\]", text)] == []
        # A title under a setting that the engine does not name would never be shown.
        unnamed = {key for key in control_titles(in_dock) if ".columns." not in key} - named
        assert unnamed <= {"retrofit.value_of_life"}


def test_a_mention_becomes_the_title_of_its_control():
    expected = {
        "(--weights), --hold-out": "([confidence.weights, in a study file]), [Test on whole areas]",
        "Name it (--column area=...) or give --zones FILE.": "Name it ([Floor area]) or give [Zones].",
        "do without (--no-uncertainty)": "do without ([Options ▸ Apply the map's sigma: Never])",
        "--horizontal, --annual-beta": "[Options ▸ Map's component], [Dispersion of curves]",
        "--model-error, --row-weights": "[Error of the model], [Buildings that each row stands for]",
        "5 more (--json lists them)\nUse --out.": "5 more\nUse [Options ▸ Results folder].",
        "Replace it with --force.": "Replace it with [force, on the command line only].",
        "Take fewer --workers.": "Take fewer [workers, on the command line only].",
        'No class "a --units b".': 'No class "a --units b".',
    }
    *messages, in_processing = as_messages(*expected, "--out, --mapping")
    assert [worded(message) for message in messages] == list(expected.values())
    assert worded(in_processing, in_dock=False) == "[Results folder], [Mapping]"


def test_the_faults_of_a_batch_name_controls(monkeypatch):
    (message,) = as_messages("State them: --units g.")
    fault = message | {"code": "units_missing", "level": "fault", "count": 1, "others": []}
    runs = [
        {"run": "a", "faults": message["message"], "findings": [fault]},
        {"run": "b", "faults": None, "findings": []},
    ]
    monkeypatch.setattr(batch, "call_engine", lambda *_: {"runs": runs})
    with pytest.raises(QgsProcessingException, match=r"\n\na: State them: \[Units\] g\.$"):
        processing.run("parcelrisk:batch", {"STUDY": write("s.toml", ""), "MAPS": ".", "OUTPUT": "many"})


@pytest.mark.usefixtures("no_reports")
def test_in_a_model_between_two_other_algorithms(inputs):
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("model")
    steps = {
        "native:buffer": {"INPUT": inputs["BUILDINGS"], "DISTANCE": 0.01},
        ASSESS: (
            {key: value for key, value in inputs.items() if key != "OUTPUT"}
            | {"BUILDINGS": source.fromChildOutput("native:buffer", "OUTPUT"), "LOAD": False}
        ),
        "native:extractbyexpression": {
            "INPUT": source.fromChildOutput(ASSESS, "BUILDING_RESULTS"),
            "EXPRESSION": "loss_ratio > 0.5",
        },
    }
    for name, parameters in steps.items():
        child = QgsProcessingModelChildAlgorithm(name)
        child.setChildId(name)
        for key, value in parameters.items():
            child.addParameterSources(
                key, [value if isinstance(value, source) else source.fromStaticValue(value)]
            )
        if name.endswith("expression"):
            output = QgsProcessingModelOutput("worst")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"worst": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    key = model.destinationParameterDefinitions()[0].name()
    worst = processing.run(model, {key: "memory:"})[key]
    assert [feature["loss"] for feature in worst.getFeatures()] == close([LOSS[0.4]])


@pytest.mark.usefixtures("no_reports")
def test_batch_mode(inputs):
    dialog = BatchAlgorithmDialog(
        QgsApplication.processingRegistry().createAlgorithmById(ASSESS), iface.mainWindow()
    )
    rows = [
        inputs | {"UNITS": units, "OUTPUT": str(Path(name).resolve())}
        for units, name in (("g", "a"), ("m/s2", "b"))
    ]
    panel = dialog.mainWidget()
    panel.addRow(len(rows) - panel.batchRowCount())
    context = processing.tools.dataobjects.createContext()
    for position, values in enumerate(rows):
        for name, value in values.items():
            column = panel.parameter_to_column[name]
            if name == "OUTPUT":
                panel.tblParameters.cellWidget(position + 1, column).setValue(value)
            else:
                panel.wrappers[position][column].setParameterValue(value, context)
    dialog.runAlgorithm()
    wait_until(lambda: len(group_names()) == 2)
    assert sorted(group_names()) == ["ParcelRisk (a)", "ParcelRisk (b)"]
    assert QgsVectorLayer("a/results.gpkg|layername=buildings").getFeature(3)["loss"] == close(LOSS[0.4])
    if not sip.isdeleted(dialog):
        dialog.close()


@pytest.mark.usefixtures("no_reports")
def test_a_study_file(inputs):
    first = processing.run(ASSESS, inputs | {"LOAD": False})
    again = processing.run(
        "parcelrisk:runstudy", {"STUDY": "out/study.toml", "OUTPUT": "TEMPORARY_OUTPUT", "LOAD": False}
    )
    assert (again["LOSS"], again["ASSESSED"], again["NOT_ASSESSED"]) == (first["LOSS"], 3, 0)


@pytest.mark.usefixtures("no_reports")
def test_the_log_folds_like_warnings_and_says_where_the_rest_are(inputs):
    homes, log = memory([(AT[0.2], name, 1) for name in "ABCD"]), QgsProcessingFeedback()
    odd = {"BUILDINGS": homes.id(), "LIBRARY_FILE": odd_library("ABCD"), "LOAD": False}
    summary = processing.run(ASSESS, inputs | odd, feedback=log)["SUMMARY"]
    assert re.findall(r'Class "(.)"', log.textLog()) == ["A"]
    assert f"And 3 more like this, which {summary} lists." in log.textLog()


def test_many_scenarios(inputs):
    first = processing.run(ASSESS, inputs | {"LOAD": False, "PRINT_MAP": True})
    assert Path(first["REPORT"]).exists()
    assert Path("out/map-loss_ratio.pdf").exists()
    Path("maps").mkdir()
    for name in ("a.asc", "a.prj", "b.asc", "b.prj"):
        shutil.copy(f"grid{name[1:]}", f"maps/{name}")
    table = processing.run("parcelrisk:batch", {"STUDY": "out/study.toml", "MAPS": "maps", "OUTPUT": "many"})[
        "TABLE"
    ]
    assert [float(row["loss"]) for row in csv.DictReader(Path(table).read_text("utf-8").splitlines())] == [
        first["LOSS"]
    ] * 2


@pytest.mark.usefixtures("no_reports")
def test_derived_curves_drive_an_assessment(inputs):
    write("counts.csv", "intensity,analyses,failures\n1,54,2\n1.5,54,25\n2,54,43\n")
    model = (
        'class = "C"\nmeasure = "PGA"\nunits = "g"\nresults = "counts.csv"\nstates = [{ name = "collapse",'
        " loss_ratio = 1 }]\n"
    )
    model += '[method]\ntype = "stripes"\nfit = "likelihood"\n'
    derived = processing.run("parcelrisk:derive", {"MODEL": write("model.toml", model), "OUTPUT": "derived"})
    (row,) = csv.DictReader(Path(derived["NEW_LIBRARY"]).read_text("utf-8").splitlines())
    assert float(row["median"]) == close(1.572477)
    assert Path(derived["REPORT"]).exists()
    assert (
        processing.run(ASSESS, inputs | {"LIBRARY_FILE": derived["NEW_LIBRARY"], "LOAD": False})["ASSESSED"]
        == 3
    )


def test_a_survey_updates_a_library_and_maps_its_residuals(inputs):
    """Forty buildings at 0.2 g all had major damage, which the library gives 8%."""
    rows = "".join(f"{row},C,11.5,41.5,{'major' if row < 40 else ''}\n" for row in range(41))
    survey = {"BUILDINGS": write("survey.csv", "id,class,lon,lat,seen\n" + rows), "DAMAGE_FIELD": "seen"}
    given = {key: inputs[key] for key in ("HAZARD", "MEASURE", "UNITS", "LIBRARY_FILE")}
    learnt = processing.runAndLoadResults("parcelrisk:calibrate", survey | given | {"OUTPUT": "learnt"})
    major = list(csv.DictReader(Path(learnt["NEW_LIBRARY"]).read_text("utf-8").splitlines()))[1]
    assert float(major["median"]) < 0.15
    (layer,) = (added for added in QgsProject.instance().mapLayers().values() if "learnt" in added.source())
    assert next(layer.getFeatures())["residual"] == close(2 - 0.5 - 0.0828285)
    assert [rule.label() for rule in layer.renderer().rootRule().children()][-1] == "Not compared"


def test_a_filtered_survey_is_warned_of_in_the_log_and_the_report(inputs):
    survey = memory([(AT[0.2], "C", "major")] * 41, "survey", fields="class:string damage:string")
    survey.setSubsetString("$id <= 40")
    given = {key: inputs[key] for key in ("HAZARD", "MEASURE", "UNITS", "LIBRARY_FILE", "OUTPUT")}
    log = QgsProcessingFeedback()
    learnt = processing.run("parcelrisk:calibrate", given | {"BUILDINGS": survey}, feedback=log)
    assert log.textLog().count("Only part of the buildings") == 1
    assert "Only part of the buildings" in Path(learnt["REPORT"]).read_text("utf-8")


@pytest.mark.usefixtures("no_reports")
def test_a_survey_is_weighted_and_its_uninspected_are_taken_as_undamaged(inputs):
    rows = [(AT[0.2], "C", "major", 3), (AT[0.2], "C", "minor", 2), (AT[0.2], "C", None, 1)] * 5
    given = {key: inputs[key] for key in ("HAZARD", "MEASURE", "UNITS", "LIBRARY_FILE", "OUTPUT")}
    given["BUILDINGS"] = memory(rows, "survey", fields="class:string damage:string w:double")
    processing.run("parcelrisk:calibrate", given | {"ROW_WEIGHTS_FIELD": "w", "UNINSPECTED": "undamaged"})
    assert json.loads(Path("out/summary.json").read_bytes())["observed"] == {
        "none": 5,
        "minor": 10,
        "major": 15,
    }


def test_more_layers_of_buildings(inputs):
    more = memory([(AT[0.4], "C", 100000)], "annexes")
    outputs = processing.run(ASSESS, inputs | {"MORE_BUILDINGS": [more.id()]})
    summary = json.loads((Path(outputs["OUTPUT"]) / "summary.json").read_bytes())
    assert summary["loss"] == close(sum(LOSS.values()) + LOSS[0.4])
