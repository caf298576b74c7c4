"""Annual risk, simulation, retrofit and comparison, from the dock and from Processing."""

import json
import math
import runpy
import shutil
from pathlib import Path

import processing
import pytest
from parcelrisk_qgis import paths
from parcelrisk_qgis.errors import UserError
from parcelrisk_qgis.study.numbers import LIMITS
from parcelrisk_qgis.text import between
from parcelrisk_qgis.widgets.basic import NumberDialog
from qgis.core import (
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProject,
    QgsRasterLayer,
    QgsRenderContext,
    QgsVectorLayer,
)

from driving import (
    AT,
    LIBRARY,
    LOSS,
    add,
    choose,
    click_map,
    close,
    grid,
    layer_named,
    memory,
    prepare,
    press,
    run,
    settle,
    type_in,
    wait_until,
    write,
)

# Of class C, where 0.2 g has a return period of 475 years and 0.4 g one of 1900: Wen et al. 2004, eq. 4.3.10.
AAL = pytest.approx(1e5 * (0.1 + 0.9 / 4) / 475 * math.exp(0.5), rel=1e-3)
OPTIONS = "class,to,cost,per\nC,D,1000,building\n"


def rarer():
    write("rare.asc", "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 40\ncellsize 1\n0.2 0.4\n0.6 0.8\n")
    shutil.copy("grid.prj", "rare.prj")
    return add(QgsRasterLayer(str(Path("rare.asc").resolve()), "rare"))


def legend_of(name):
    """The entry that draws the layer's first feature."""
    layer, context = layer_named(name), QgsRenderContext()
    feature, renderer = next(layer.getFeatures()), layer.renderer().clone()
    renderer.startRender(context, layer.fields())
    context.expressionContext().setFeature(feature)
    keys = renderer.legendKeysForFeature(feature, context)
    renderer.stopRender(context)
    return [rule.label() for rule in renderer.rootRule().children() if rule.ruleKey() in keys]


@pytest.mark.usefixtures("no_inspections")
def test_annual_risk_and_retrofit_in_the_dock(dock):
    prepare(dock, memory([(AT[0.2], "C", 100000)]))
    panel, hazard = dock.study.analyses, dock.study.hazard
    panel.setCollapsed(False)
    panel.acceptance.click()
    assert "[How often]" in press(dock, dock.study.run_button)
    choose(hazard.rows[0].often, "Return period of 475")
    dock.choices.set(
        ("hazard", 1), {"layer_id": rarer().id(), "measure": "PGA", "units": "g", "return_period": 1900}
    )
    dock.choices.set(("retrofit", "file"), write("options.csv", OPTIONS))
    type_in(panel.numbers["discount_rate"], "0", enter=False)
    assert panel.hazard_model.currentText() == "Piecewise lognormal (default)"
    choose(panel.hazard_model, "Power law")
    summary = run(dock)
    assert summary["aal"] == AAL
    assert summary["retrofit"]["bcr"] == pytest.approx(0.75 * summary["aal"] * 50 / 1000, rel=1e-3)
    assert hazard.rows[1].often.currentText() == "Return period of 1900 years"
    assert not dock.study.hidden_settings.note.isVisible()
    assert dock.results.loss.text() == "Average annual loss: 110"
    assert "Over an admissible risk: 1 of 1" in dock.results.analyses.text()
    assert dock.results.range.text() == f"Range: {between(summary['range']['aal'])}"
    assert "Major damage or worse, at most once in 10,000 years: 1 over" in dock.results.analyses.text()
    # Major damage comes 1 / 1900 × exp(0.5) times a year, which is 8.7 times that limit.
    assert legend_of("Buildings: Risk as a multiple of the admissible") == ["3 × to 10 ×"]
    assert legend_of("Buildings: Annual loss as a share of value") == ["0.1% to 0.3%"]
    assert legend_of("Buildings: Buildings over an admissible risk") == ["Over a limit"]
    assert legend_of("Retrofit programme: benefit ÷ cost") == ["4 or more"]
    click_map(11.5, 41.5)
    assert "costs 1,000" in dock.results.detail.figures.text()
    building = next(layer_named("Buildings: Risk as a multiple of the admissible").getFeatures())
    dock.results.detail.show_feature(dock.results.result, "buildings", building)
    assert "multiple of the admissible: 8.7" in dock.results.detail.figures.text()
    choose(panel.hazard_model, "Piecewise")
    summary = run(dock)
    assert between(summary["annual"]["bracket"]["aal"]) in dock.results.analyses.text()
    assert f"(bracket {between(summary['retrofit']['bracket']['bcr'])})" in dock.results.analyses.text()


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("discount_rate", "3", 0.03),
        ("discount_rate", "5,25 %", 0.0525),
        ("discount_rate", "5.125", 0.05125),
        ("discount_rate", "31", "0% to 30%"),
        ("beta_u", "0,2", 0.2),
        ("beta_u", "0", "above 0"),
        ("beta_u", "20%", "not a number"),
        ("budget", "5,000,000", 5e6),
        ("budget", "5.000.000,5", 5_000_000.5),
        ("budget", "5\u00a0000", 5000),
        ("budget", "5,000", "Type 5000 or 5.$"),
        ("budget", "5,00,0", "not a number"),
        ("budget", "5 5", "not a number"),
        ("budget", "-5", "above 0"),
        ("budget", "1e999", "not allowed"),
        ("budget", "nan", "not a number"),
        ("return_period", "2.475", "Type 2475 or 2.4750"),
        ("annual_rate", "2e-8", 2e-8),
        ("simulate", "2,000", 2000),
        ("simulate", "2.5", "whole number"),
        ("seed", str(2**53 + 1), 2**53 + 1),
        ("years", " ", None),
        ("band", "0", "whole number of 1 or more"),
    ],
)
def test_a_number_is_read_as_it_was_meant_or_refused(key, text, expected):
    if isinstance(expected, str):
        with pytest.raises(UserError, match=expected):
            LIMITS[key].read(text)
    else:
        assert LIMITS[key].read(text) == expected


def test_the_limits_are_those_of_the_shipped_engine(monkeypatch, tmp_path):
    name = "core/parcelrisk/settings/limits.json"
    bounds = json.loads((paths.SHIPPED / name).read_text("utf-8")) | {"retrofit.budget": {"ge": 7, "le": 9}}
    (tmp_path / name).parent.mkdir(parents=True)
    (tmp_path / name).write_text(json.dumps(bounds))
    monkeypatch.setattr(paths, "SHIPPED", tmp_path)
    limits = runpy.run_path(
        str(paths.PLUGIN / "study/numbers.py"), run_name="parcelrisk_qgis.study.other_numbers"
    )["LIMITS"]
    assert limits["budget"].read("7") == 7
    with pytest.raises(UserError, match="Give 7 to 9"):
        limits["budget"].read("10")


@pytest.mark.usefixtures("no_inspections")
def test_a_refused_number_stays_on_show_and_stops_the_run(dock):
    prepare(dock, memory([(AT[0.2], "C", 100000)]))
    dock.study.analyses.setCollapsed(False)
    dock.choices.set(("retrofit", "file"), write("options.csv", OPTIONS))
    box = dock.study.analyses.numbers["discount_rate"]
    type_in(box, "5.25")
    assert dock.choices.get("retrofit", "discount_rate") == 0.0525
    type_in(box, "45")
    dock.choices.set(("title",), "Another change")
    assert 'Discount rate: "45" is not allowed' in press(dock, dock.study.run_button)
    assert (box.edit.text(), box.problem.isVisible(), Path("results").exists()) == ("45", True, False)
    choose(dock.study.analyses.retrofit, "None")
    assert box.commit() == ""

    choose(dock.study.hazard.rows[0].often, "Another return period")
    dialog = dock.findChild(NumberDialog)
    type_in(dialog.box, "2,475")
    assert (dialog.isVisible(), dock.choices.get("hazard", 0, "return_period")) == (True, None)
    type_in(dialog.box, "72,13")
    assert dock.choices.get("hazard", 0, "return_period") == 72.13


def test_the_numbers_of_a_study_file_are_shown_and_kept_to_the_last_digit(dock):
    boxes = dock.study.analyses.numbers
    type_in(boxes["simulate"], "many")
    tables = {"annual": {"years": 2.125}, "retrofit": {"discount_rate": 0.03125, "budget": 2e15}}
    text = "annual.years = 2.125\nretrofit = { discount_rate = 0.03125, budget = 2e15 }\n"
    dock.study.open_file(write("fine.toml", text))
    settle(dock)
    shown = [boxes[key].edit.text() for key in ("years", "discount_rate", "budget")]
    assert shown == ["2.125", "3.125", "2 000 000 000 000 000"]
    assert "Choose the buildings" in press(dock, dock.study.run_button)
    assert {key: dock.choices.get(key) for key in tables} == tables


def test_the_annual_example_shows_all_that_it_sets(dock):
    dock.study.load_example(annual=True)
    settle(dock)
    assert dock.study.analyses.beta.currentText() == "The building's part (default)"
    assert not dock.study.hidden_settings.isVisible()
    choose(dock.study.analyses.beta, "Whole")
    assert dock.choices.get("annual") == {"beta": "whole"}
    choose(dock.study.analyses.beta, "The building's")
    assert dock.choices.get("annual") is None


def test_curves_need_no_return_period(dock):
    prepare(dock, memory([(AT[0.2], "C", 100000)]))
    dock.choices.set(
        ("hazard", 0), {"file": write("curve.csv", "pga_g,return_period\n0.01,1.1875\n0.4,1900\n")}
    )
    settle(dock)
    assert dock.study.hazard.rows[0].contents.text() == "The file holds hazard curves of PGA (g)."
    assert not dock.study.hazard.rows[0].often.isVisible()
    assert run(dock)["aal"] == AAL


@pytest.mark.usefixtures("no_inspections")
def test_a_simulation_and_its_change_from_a_plain_run(dock):
    prepare(dock, memory([(AT[0.2], "C", 100000)]))
    run(dock)
    type_in(dock.study.analyses.numbers["simulate"], "500")
    type_in(dock.study.analyses.numbers["sigma"], "0,5")
    dock.study.analyses.simulate_model_error.click()
    assert dock.choices.get("simulation") == {"realisations": 500, "model_error": True}
    dock.study.analyses.simulate_model_error.click()
    summary = run(dock)
    assert summary["simulation"]["mean"] == pytest.approx(summary["loss"], rel=0.25)
    assert "the loss is 0 to 100,000" in dock.results.analyses.text()
    choose(dock.results.against, "ParcelRisk (run-1)")
    wait_until(lambda: "comparison" in dock.results.result.summary)
    assert dock.results.result.summary["comparison"]["totals"]["loss"]["change"] == close(
        summary["loss"] - LOSS[0.2]
    )
    assert legend_of("Buildings: Relative change in loss") == ["+50% or more"]
    click_map(11.5, 41.5)
    assert dock.results.detail.figures.text().startswith("Loss: from 12,500 to")


@pytest.mark.usefixtures("no_reports")
def test_the_algorithms():
    common = {
        "BUILDINGS": memory([(AT[0.2], "C", 100000)]).id(),
        "MEASURE": "PGA",
        "UNITS": "g",
        "LIBRARY_FILE": write("mine.csv", LIBRARY),
        "LOAD": False,
    }
    usual = grid()
    maps = {"MAPS": [rarer().id(), usual.id()], "PERIODS": "1900, 475", "OUTPUT": "annual"}
    processing.run("parcelrisk:annualrisk", common | maps)
    assert 'hazard_model = "piecewise_lognormal"' in Path("annual/study.toml").read_text("utf-8")
    maps["HAZARD_MODEL"] = "power_law"
    retrofit = {"RETROFIT": write("options.csv", OPTIONS), "BUDGET": 1500.125, "DISCOUNT_PERCENT": "5,25"}
    outputs = processing.run("parcelrisk:annualrisk", common | maps | retrofit)
    assert "discount_rate = 0.0525" in Path("annual/study.toml").read_text("utf-8")
    log = QgsProcessingFeedback()
    with pytest.raises(QgsProcessingException):
        processing.run(
            "parcelrisk:annualrisk", common | maps | retrofit | {"DISCOUNT_PERCENT": 31}, feedback=log
        )
    assert 'in percent: "31" is not allowed. Give 0% to 30%.' in log.textLog()
    assert outputs["AAL_LOW"] < outputs["AAL"] < outputs["AAL_HIGH"]
    assert outputs["AAL"] == AAL
    assert [feature["retrofit_cost"] for feature in QgsVectorLayer(outputs["PROGRAMME"]).getFeatures()] == [
        1000
    ]
    with pytest.raises(QgsProcessingException):
        processing.run("parcelrisk:annualrisk", common | maps | {"PERIODS": "475"})
    parts = "class,measure,units,state,median,beta,beta_building,loss_ratio\nC,PGA,g,major,0.4,0.5,0.3,1\n"
    once = {"LIBRARY_FILE": write("parts.csv", parts)}
    assert processing.run("parcelrisk:annualrisk", common | maps | once)["AAL"] == pytest.approx(
        1e5 / 1900 * math.exp(2 * 0.3**2), rel=2e-3
    )
    first = processing.run("parcelrisk:simulate", common | {"HAZARD": usual.id(), "OUTPUT": "first"})
    second = processing.run(
        "parcelrisk:simulate", common | {"HAZARD": usual.id(), "SIGMA": 0.5, "OUTPUT": "second"}
    )
    assert (first["LOSS"], first["LOSS_P95"]) == (close(LOSS[0.2]), 100_000)
    change = processing.run(
        "parcelrisk:compare", {"FIRST": "first", "SECOND": "second", "OUTPUT": "change", "LOAD": False}
    )
    assert change["CHANGE"] == close(second["LOSS"] - first["LOSS"])
    assert change["CHANGE"] > 5000
    assert not QgsProject.instance().layerTreeRoot().findGroups()
