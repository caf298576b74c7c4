import math
import re
import shutil
from pathlib import Path
from statistics import NormalDist

import pytest
from parcelrisk_qgis.errors import UserError
from parcelrisk_qgis.findings import make_finding
from parcelrisk_qgis.form.mix_dialog import MixDialog
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsField,
    QgsProject,
    QgsRasterRange,
    QgsVectorFileWriter,
    QgsVectorLayer,
    QgsVectorLayerJoinInfo,
)
from qgis.PyQt.QtCore import QUrl, QVariant
from qgis.PyQt.QtWidgets import QDialogButtonBox

from driving import (
    AT,
    LOSS,
    add,
    choose,
    close,
    command_line,
    grid,
    memory,
    odd_library,
    prepare,
    press,
    run,
    settle,
    type_in,
    wait_until,
    write,
)

THREE = [(AT[shaking], "C", 100000) for shaking in LOSS]


def saved(layer, name, driver="GPKG", provider="ogr", source="{}"):
    options = QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.fileEncoding = driver, "homes", "UTF-8"
    path = str(Path(name).resolve())
    assert not QgsVectorFileWriter.writeAsVectorFormatV3(
        layer, path, QgsProject.instance().transformContext(), options
    )[0]
    QgsProject.instance().removeMapLayer(layer)
    return add(QgsVectorLayer(source.format(path), "homes", provider))


def class_table(dock):
    settle(dock)
    table = dock.study.classes.table
    return [
        [table.topLevelItem(row).text(column) for column in range(3)]
        for row in range(table.topLevelItemCount())
    ]


@pytest.mark.parametrize("canvas", ["EPSG:4326", "EPSG:3857"])
@pytest.mark.usefixtures("no_inspections")
def test_a_memory_layer_whatever_the_projects_crs(dock, canvas):
    prepare(dock, memory(THREE))
    QgsProject.instance().setCrs(QgsCoordinateReferenceSystem(canvas))
    assert run(dock)["loss"] == close(sum(LOSS.values()))
    assert command_line("check", dock.results.result.folder / "study.toml")["loss"] == close(
        sum(LOSS.values())
    )


@pytest.mark.parametrize(("name", "driver"), [("homes.gpkg", "GPKG"), ("homes.shp", "ESRI Shapefile")])
@pytest.mark.usefixtures("no_hazard_inspection")
def test_a_plain_file_is_read_in_place_until_it_is_filtered_selected_or_edited(dock, name, driver):
    layer = saved(memory(THREE), name, driver)
    prepare(dock, layer)
    assert run(dock)["loss"] == close(sum(LOSS.values()))
    assert not list(dock.results.result.folder.glob("inputs-*"))
    assert "Only part" not in dock.results.warnings.text()
    first, second, _ = (feature.id() for feature in layer.getFeatures())
    layer.setSubsetString(f"fid = {first}")
    assert run(dock)["loss"] == close(LOSS[0.1])
    assert f'the 1 feature of "homes" left by its filter (fid = {first})' in dock.results.warnings.text()
    layer.setSubsetString("")
    layer.startEditing()
    layer.changeAttributeValue(first, layer.fields().indexOf("value"), 0)
    assert run(dock)["loss"] == close(LOSS[0.2] + LOSS[0.4])
    assert "Only part" not in dock.results.warnings.text()
    layer.rollBack()
    dock.study.buildings.picker.selected_only.click()
    assert "Nothing is selected" in press(dock, dock.study.run_button)
    layer.selectByIds([second])
    assert not dock.study.messages.isVisible()
    assert class_table(dock) == [["C", "1", "C"]]
    assert run(dock)["loss"] == close(LOSS[0.2])
    assert '1 selected of the 3 features of "homes". All totals' in dock.results.omissions.text()


@pytest.mark.usefixtures("no_inspections")
def test_the_study_of_a_partial_run_warns_until_its_input_is_changed(dock):
    layer = memory(THREE)
    prepare(dock, layer)
    dock.choices.set(("cautions",), ["My own."])
    layer.selectByIds([1, 2])
    dock.study.buildings.picker.selected_only.click()
    summary = run(dock)
    warnings, first = summary["warnings"], summary["findings"][0]
    assert (first["code"], first["setting"]) == ("subset", "buildings.file")
    assert warnings[0].startswith("Only part of the buildings: 2 selected of the 3")
    dock.study.open_file(str(dock.results.result.folder / "study.toml"))
    settle(dock)
    assert dock.study.buildings.picker.subset.text() == warnings[0]
    assert run(dock)["warnings"] == warnings
    assert dock.results.result.folder == Path("results/run-2").resolve()
    dock.choices.set(("out",), str(Path("elsewhere").resolve()))
    choose(dock.study.buildings.picker.combo, "homes")
    assert dock.choices.get("buildings", "layer_id") == layer.id()
    assert run(dock)["warnings"] == ["My own."]
    assert dock.results.result.folder == Path("elsewhere/run-3").resolve()


@pytest.mark.usefixtures("no_hazard_inspection")
def test_a_database_layer(dock):
    prepare(
        dock,
        saved(memory(THREE), "db.sqlite", "SpatiaLite", "spatialite", 'dbname="{}" table="homes" (geometry)'),
    )
    assert run(dock)["loss"] == close(sum(LOSS.values()))


@pytest.mark.usefixtures("no_hazard_inspection")
def test_joined_and_virtual_fields(dock):
    layer = saved(memory([(AT[0.2], "k", 50000)], fields="key:string half:double"), "homes.gpkg")
    join = QgsVectorLayerJoinInfo()
    join.setJoinLayer(memory([("", "k", "C")], "survey", "None", "key:string wall:string"))
    join.setJoinFieldName("key")
    join.setTargetFieldName("key")
    assert layer.addJoin(join)
    layer.addExpressionField("half * 2", QgsField("whole", QVariant.Double))
    prepare(dock, layer)
    settle(dock)
    assert dock.study.buildings.fault.text() == "Choose the field that gives each building's type."
    choose(dock.study.buildings.fields["class"], "survey_wall")
    choose(dock.study.buildings.fields["value"], "whole")
    assert run(dock)["loss"] == close(LOSS[0.2])


@pytest.mark.usefixtures("no_hazard_inspection")
def test_a_repeated_fid_an_invalid_shape_and_no_shape_are_all_kept(dock):
    bow_tie = "POLYGON((11.2 41.2, 11.4 41.4, 11.4 41.2, 11.2 41.4, 11.2 41.2))"
    rows = [(bow_tie, 7, "C", 100000, "a"), ("", 7, "C", 100000, "b")]
    prepare(dock, memory(rows, kind="Polygon", fields="fid:integer class:string value:double geom:string"))
    summary = run(dock)
    assert (summary["rows"], summary["assessed"], summary["loss"]) == (2, 1, close(LOSS[0.2]))


def test_a_crs_and_a_no_data_value_that_are_set_in_qgis(dock):
    layer = saved(
        memory([("POINT(207850 4600200)", "C", 100000), ("POINT(124400 4604000)", "C", 5)]), "homes.gpkg"
    )
    layer.setCrs(QgsCoordinateReferenceSystem("EPSG:32633"))
    hazard = grid("0.5 0.2\n0.3 0.4")
    hazard.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0.5, 0.5)])
    prepare(dock, layer, hazard)
    summary = run(dock)
    assert (summary["loss"], list(summary["not_assessed"]["by_status"])) == (close(LOSS[0.2]), ["no_hazard"])


@pytest.mark.usefixtures("no_hazard_inspection")
def test_files_that_are_no_layers_and_guessed_fields(dock):
    prepare(dock, memory(THREE))
    dock.study.buildings.picker.choose(
        {"file": write("roll.csv", "Taxonomy,Cost,Other,lon,lat\nC,100000,200000,11.5,41.5\n")}
    )
    settle(dock)
    fields = dock.study.buildings.fields
    assert [fields[role].currentText() for role in ("class", "value", "lon", "count")] == [
        "Taxonomy",
        "Cost",
        "lon",
        "(none)",
    ]
    choose(fields["value"], "Other")
    assert run(dock)["loss"] == close(2 * LOSS[0.2])


def test_units_are_asked_for_and_never_carried_to_another_map(dock):
    prepare(dock, memory([THREE[1]]), grid("10 20\n30 40"))
    (row, *_) = dock.study.hazard.rows
    grid("10 20\n30 40").setName("percent")
    choose(row.picker.combo, "percent")
    settle(dock)
    assert [row.question.isVisible(), row.units.isVisible(), row.units.currentText()] == [
        True,
        True,
        "Choose",
    ]
    assert "[Measure]" in press(dock, dock.study.run_button)
    choose(row.measure, "PGA")
    choose(row.units, "g")
    assert "implausible" in press(dock, dock.study.run_button)
    choose(row.units, "%g")
    assert not dock.study.messages.isVisible()
    assert not row.question.isVisible()
    assert run(dock)["loss"] == close(LOSS[0.2])


def test_a_polygon_layer_as_the_shaking(dock):
    prepare(dock, memory([THREE[1]]))
    memory([("POLYGON((11 41,12 41,12 42,11 42,11 41))", 3, 0.2)], "soils", "Polygon", "zone:int a475:double")
    (row, *_) = dock.study.hazard.rows
    choose(row.picker.combo, "soils")
    settle(dock)
    assert [row.field.isVisible(), row.band.isVisible()] == [True, False]
    for combo, text in ((row.field, "a475"), (row.measure, "PGA"), (row.units, "g")):
        choose(combo, text)
    assert run(dock)["loss"] == close(LOSS[0.2])


def test_a_map_that_names_its_units_is_not_asked_about(dock):
    press(dock, dock.study.example_button)
    (row, *_) = dock.study.hazard.rows
    assert (row.contents.text(), row.units.isVisible()) == ("The file holds PGA (g).", False)
    assert class_table(dock)[0][0] == "W1"
    assert "synthetic" in dock.study.options.texts["title"].text()
    choose(dock.study.buildings.picker.combo, memory(THREE).name())
    assert dock.choices.get("title") is None


@pytest.mark.usefixtures("no_inspections")
def test_a_list_of_faults_says_when_it_is_old_and_goes_with_its_study(dock):
    for key in ("missing_year", "missing_storeys"):
        type_in(dock.study.options.numbers[key], "0")
    assert press(dock, dock.study.check_button).startswith("This needs mending first")
    type_in(dock.study.options.numbers["missing_year"], "1950")
    assert dock.study.messages.toPlainText().startswith("Found before your last change")
    dock.study.example_button.click()
    assert not dock.study.messages.isVisible()


@pytest.mark.usefixtures("no_hazard_inspection")
def test_an_unmatched_type_is_listed_and_given_a_mix(dock):
    odd = 'O\'Brien "Annex" <b>é'
    prepare(dock, memory([(AT[0.2], odd, 100000), (AT[0.2], "CC", 0), (AT[0.2], "CC", 0), (AT[0.2], "c", 0)]))
    assert class_table(dock) == [
        ["CC", "2", "No match. Perhaps C?"],
        [odd, "1", "No match"],
        ["c", "1", "C"],
    ]
    classes = dock.study.classes
    classes.table.topLevelItem(1).setSelected(True)
    classes.change_button.click()
    dialog = classes.findChild(MixDialog)
    assert dialog.rows[0][0].currentText() == "(choose a class)"
    choose(dialog.rows[0][0], "C")
    dialog.add.click()
    ok = dialog.buttons.button(QDialogButtonBox.StandardButton.Ok)
    assert not ok.isEnabled()
    choose(dialog.rows[1][0], "D")
    type_in(dialog.rows[1][1], "500", enter=False)
    ok.click()
    assert (dialog.isVisible(), ok.isEnabled()) == (True, False)
    type_in(dialog.rows[1][1], "50,0", enter=False)
    ok.click()
    assert [odd, "1", "50% C + 50% D"] in class_table(dock)
    assert run(dock)["loss"] == close(6766.55)


@pytest.mark.usefixtures("no_inspections")
def test_check_shows_coverage_and_faults_and_writes_nothing(dock):
    prepare(dock, memory([*THREE, ("POINT(0 0)", "C", 2e6)]))
    message = press(dock, dock.study.check_button)
    assert "Buildings assessed: 3 of 4" in message
    assert "1 outside the map of shaking. Their value of 2 million" in message
    prepare(dock, memory([(AT[0.2], "C", "<i>lots")], "bad homes", fields="class:string value:string"))
    for button in (dock.study.check_button, dock.study.run_button):
        message = press(dock, button)
        assert 'bad homes.gpkg: column "value" is not a number' in message
        assert '"<i>lots"' in message
    assert not list(Path("results").glob("*"))


@pytest.mark.usefixtures("no_hazard_inspection")
def test_a_removed_layer_is_not_replaced_by_another(dock):
    layer, _ = memory(THREE), memory(THREE, "others")
    prepare(dock, layer)
    QgsProject.instance().removeMapLayer(layer)
    assert '"homes" is not in the project' in press(dock, dock.study.run_button)
    assert dock.study.buildings.picker.combo.currentText() == "homes (missing)"


@pytest.mark.usefixtures("no_inspections")
def test_choices_and_results_come_back_with_a_project_that_was_moved(dock, monkeypatch, tmp_path):
    Path("first").mkdir()
    monkeypatch.chdir("first")
    dock.choices.set(("out",), str(Path("results").resolve()))
    prepare(dock, saved(memory([(AT[0.2], "brick", 100000)]), "homes.gpkg"))
    dock.study.classes.assign(["brick"], {"C": 1.0})
    run(dock)
    project = QgsProject.instance()
    assert project.write(str(Path("town.qgz").resolve()))
    project.clear()
    settle(dock)
    assert (dock.choices.get("buildings"), dock.results.result) == (None, None)
    shutil.move(tmp_path / "first", tmp_path / "moved")
    assert project.read(str(tmp_path / "moved/town.qgz"))
    settle(dock)
    assert dock.results.loss.text() == "Expected loss: 12,000"
    assert run(dock)["loss"] == close(LOSS[0.2])
    assert dock.results.result.folder == tmp_path / "moved/results/run-2"


def test_choices_from_a_later_version_are_left_as_they_are(dock):
    project, later = QgsProject.instance(), '{"format_version": 99}'
    project.clear()
    project.writeEntry("parcelrisk", "choices", later)
    assert project.write("town.qgs")
    assert project.read("town.qgs")
    settle(dock)
    assert "later ParcelRisk" in dock.study.messages.toPlainText()
    assert project.write()
    assert project.readEntry("parcelrisk", "choices")[0] == later


@pytest.mark.usefixtures("no_hazard_inspection")
def test_a_saved_study_runs_on_the_command_line_and_loads_again(dock):
    prepare(dock, memory([(AT[0.2], 'a "b"\\', 100000)]))
    dock.study.classes.assign(['a "b"\\'], {"C": 0.5, "D": 0.5})
    path = Path("étude 1.toml").resolve()
    dock.study.save_file(path)
    settle(dock)
    assert command_line("run", path)["loss"] == close(6766.55)
    QgsProject.instance().clear()
    dock.study.open_file(str(path))
    assert class_table(dock) == [['a "b"\\', "1", "50% C + 50% D"]]
    assert run(dock)["loss"] == close(6766.55)


@pytest.mark.usefixtures("no_reports")
def test_what_a_study_file_says_beyond_the_form_is_kept_and_shown(dock):
    expected = command_line("demo", "--no-report")
    dock.study.open_file(str(Path("parcelrisk-demo/sample_town/study.toml").resolve()))
    settle(dock)
    assert "consequences, totals_by" in dock.study.hidden_settings.note.text()
    assert run(dock)["consequences"] == expected["consequences"]
    dock.study.hidden_settings.remove.click()
    assert "debris_tonnes" not in run(dock)["consequences"]
    dock.study.open_file(write("bad.toml", "libary = 1"))
    settle(dock)
    assert 'Did you mean "library"' in dock.study.messages.toPlainText()


def test_the_library_browser(dock):
    dock.tabs.setCurrentWidget(library := dock.library)
    wait_until(lambda: library.list.count() == 128)
    library.search.setText("unreinforced masonry, 1-2 pre")
    assert library.list.currentItem().text().startswith("URML-PC")
    assert "FEMA" in library.about.text()
    library.search.clear()
    for name, kind in (("EMS-98", "matrix"), ("Infilled", "curves")):
        choose(library.libraries, name)
        wait_until(lambda: not library.runner.busy)
        picture = library.chart.grab().toImage()
        drawn = {
            picture.pixelColor(x, y).name()
            for x in range(picture.width())
            for y in range(picture.height() // 2)
        }
        assert library.chart.chart["kind"] == kind
        assert set(library.chart.chart["colours"]) <= drawn


@pytest.mark.usefixtures("no_hazard_inspection")
def test_a_unit_cost_outlasts_a_change_of_layer_and_fields_come_back_with_theirs(dock):
    prepare(dock, memory([(AT[0.2], "C", 100)], fields="class:string size:double"))
    settle(dock)
    choose(dock.study.buildings.fields["area"], "size")
    type_in(dock.study.options.numbers["unit_cost"], "1000")
    memory(THREE, "others")
    for name in ("others", "homes"):
        choose(dock.study.buildings.picker.combo, name)
    assert run(dock)["loss"] == close(LOSS[0.2])


@pytest.mark.usefixtures("no_inspections")
def test_a_typed_results_folder_may_begin_with_a_tilde(dock, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    prepare(dock, memory(THREE))
    dock.choices.set(("out",), "~/risk")
    run(dock)
    assert dock.results.result.folder == tmp_path / "risk/run-1"


def test_the_form_follows_an_edit_and_a_new_data_source(dock):
    layer, hazard = memory(THREE), grid()
    prepare(dock, layer, hazard)
    settle(dock)
    layer.startEditing()
    layer.changeAttributeValue(1, 0, "brick")
    assert class_table(dock)[0] == ["brick", "1", "No match"]
    layer.rollBack()
    for ending in ("prj", "asc"):
        other = shutil.copy(f"grid.{ending}", Path(f"other.{ending}").resolve())
    hazard.setDataSource(str(other), "grid", "gdal")
    settle(dock)
    assert dock.study.hazard.rows[0].units.currentText() == "Choose"


@pytest.mark.usefixtures("no_inspections")
def test_a_study_of_the_release_has_its_subset_among_the_cautions(dock):
    prepare(dock, memory([]))
    write("b.csv", "class,value,lon,lat\nC,1,11.5,41.5\n")
    subset = 'Only part of the buildings: 1 selected of the 3 features of "b".'
    path = write(
        "study.toml",
        f"format_version = 1\ncautions = ['{subset}', 'My own.']\nlibrary = 'mine.csv'\nreport = false\n"
        "[buildings]\nfile = 'b.csv'\n[[hazard]]\nfile = 'grid.asc'\nmeasure = 'PGA'\nunits = 'g'\n",
    )
    dock.study.open_file(path)
    settle(dock)
    assert (dock.choices.get("buildings", "subset"), dock.choices.get("cautions")) == (subset, ["My own."])
    command_line("run", path, "--out", "out")
    dock.results.open(Path("out").resolve())
    assert dock.results.omissions.text() == subset
    assert dock.results.warnings.text() == f"{subset}\n\nMy own."


@pytest.mark.usefixtures("no_inspections")
def test_more_than_three_like_findings_are_folded_until_all_are_asked_for(dock):
    prepare(dock, memory([(AT[0.2], name, 1) for name in "ABCD"]))
    dock.choices.set(("library",), [odd_library("ABCD")])

    def classes_in(text):
        return "".join(re.findall(r'Class "(.)"', text))

    checked = press(dock, dock.study.check_button)
    assert (classes_in(checked), "\nAnd 3 more like this. Show all" in checked) == ("A", True)
    dock.study.messages.anchorClicked.emit(QUrl("all"))
    assert classes_in(dock.study.messages.toPlainText()) == "ABCD"

    (finding,) = (found for found in run(dock)["findings"] if found["code"] == "curves_odd")
    warnings = dock.results.warnings
    assert warnings.text() == f"{finding['message']}\nAnd 3 more like this."
    assert (warnings.fold_button.text(), warnings.fold_button.isVisible()) == ("Show all 4", True)
    warnings.fold_button.click()
    assert classes_in(warnings.text()) == "ABCD"
    warnings.show_findings([finding | {"count": 3, "others": finding["others"][:2]}])
    assert (classes_in(warnings.text()), warnings.fold_button.isVisible()) == ("ABC", False)


def test_faults_are_never_folded_and_a_blank_line_does_not_make_two_of_one(dock):
    first, *others = (make_finding("fault", f"Fault {letter}.") for letter in "ABCDE")
    dock.study.runner.failed.emit(UserError(first | {"count": 5, "others": others}))
    dock.choices.set(("title",), "A first change")
    heading, *faults = dock.study.messages.toPlainText().split("\n")
    assert heading.startswith("Found before your last change")
    assert faults == [f"Fault {letter}." for letter in "ABCDE"]
    dock.study.runner.failed.emit(UserError("One fault.\n\nIts details."))
    dock.choices.set(("title",), "A change")
    assert dock.study.messages.isHidden()


@pytest.mark.usefixtures("no_inspections")
def test_the_class_table_names_the_control_that_mends_a_problem(dock):
    mention = {"start": 12, "end": 29, "setting": "classes.missing_storeys", "value": None}
    entry = {"label": "C1", "class": None, "rows": 2, "suggestions": []}
    entry |= {"problem": "no storeys, --missing-storeys", "mentions": [mention]}
    settle(dock)
    dock.study.buildings.inspection.answer = {"labels": [entry], "choices": {}}
    dock.refresh()
    assert class_table(dock) == [["C1", "2", "2 × no storeys, [Options ▸ Storeys, if missing]"]]


@pytest.mark.usefixtures("no_hazard_inspection")
def test_several_layers_are_one_inventory(dock):
    prepare(dock, memory(THREE))
    fields = "TAXONOMY:string BUILDINGS:double TOTAL_REPL_COST_EUR:double"
    memory([(AT[0.4], "C", 5, 200000)], "exposure", fields=fields)
    sources = dock.study.buildings.sources
    settle(dock)
    sources.add.click()
    settle(dock)
    choose(sources.several[1].combo, "exposure")
    assert class_table(dock) == [["C", "4", "C"]]
    assert dock.study.buildings.recognised.text() == "Recognised: ESRM20 exposure model"
    summary = run(dock)
    assert (summary["buildings"], summary["loss"]) == (8, close(sum(LOSS.values()) + 2 * LOSS[0.4]))
    dock.study.open_file(str(dock.results.result.folder / "study.toml"))
    settle(dock)
    assert [picker.combo.currentText() for picker in sources.several] == ["homes.gpkg", "exposure.gpkg"]
    assert run(dock)["loss"] == summary["loss"]
    sources.remove.click()
    assert run(dock)["loss"] == close(sum(LOSS.values()))


@pytest.mark.usefixtures("no_inspections")
def test_units_of_area(dock):
    prepare(dock, memory([(AT[0.2], "C", 1000)], fields="class:string area:double"))
    options = dock.study.options
    dock.choices.set(("buildings", "unit_cost"), 2000)
    choose(options.combos["unit_cost_per"], "m²")
    assert "[Options ▸ Floor areas are in]" in press(dock, dock.study.run_button)
    choose(options.combos["area_units"], "ft²")
    assert run(dock)["value"] == close(185_806.08)


@pytest.mark.usefixtures("no_inspections")
def test_the_scatter_and_the_components_have_controls(dock):
    """On a map of the larger component, curves for the geometric mean meet PGA ÷ 1.117."""
    prepare(dock, memory([(AT[0.2], "C", 100000)]))
    header = "class,measure,units,state,median,beta,loss_ratio,holds_scatter"
    dock.choices.set(("library",), [write("bare.csv", f"{header}\nC,PGA,g,major,0.4,0.3,1,no\n")])
    options, analyses = dock.study.options, dock.study.analyses
    analyses.setCollapsed(False)
    type_in(analyses.numbers["sigma"], "0.4")
    type_in(analyses.numbers["model_error"], "0.25")
    choose(options.horizontal, "The larger")
    choose(options.combos["library_horizontal"], "Their geometric")
    assert options.combos["uncertainty"].currentText() == "As the curves need"
    logarithm = math.log(0.2 / 1.117 / 0.4)
    assert run(dock)["loss"] == close(1e5 * NormalDist().cdf(logarithm / 0.5))
    assert "model_error = 0.25" in (dock.results.result.folder / "study.toml").read_text("utf-8")
    choose(options.combos["uncertainty"], "Never")
    assert run(dock)["loss"] == close(1e5 * NormalDist().cdf(logarithm / 0.3))
    assert not dock.study.hidden_settings.note.text().partition(": ")[2].strip(".")
    dock.choices.set(("hazard", 1), {"file": "other.tif"})
    settle(dock)
    assert options.horizontal.currentText() == "Differs by map"


def test_a_project_of_format_1_keeps_its_join(dock):
    stored = '{"format_version": 1, "settings": {"parcels": {"file": "lots.gpkg"}}}'
    QgsProject.instance().clear()
    QgsProject.instance().writeEntry("parcelrisk", "choices", stored)
    assert QgsProject.instance().write(path := str(Path("old.qgz").resolve()))
    dock.choices.replace({})
    assert QgsProject.instance().read(path)
    settle(dock)
    assert dock.study.options.combos["footprint_join"].currentText() == "By one point"
