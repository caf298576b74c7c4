import json
import re
import shutil
from pathlib import Path

import pytest
from parcelrisk_qgis.results.print_layouts import add_layouts
from parcelrisk_qgis.text import between
from qgis.core import QgsExpressionContextUtils, QgsProject, QgsRectangle, QgsRenderContext, QgsVectorLayer
from qgis.utils import iface

from driving import (
    AT,
    LOSS,
    choose,
    click_map,
    close,
    command_line,
    group_names,
    layer_named,
    memory,
    pause,
    prepare,
    run,
    wait_until,
    write,
)

WEST, EAST, FAR, VACANT = (
    f"POLYGON(({x} 40, {x + 1} 40, {x + 1} 42, {x} 42, {x} 40))" for x in (10, 11, 12, 13)
)
BLUE = "#56b4e9"


pytestmark = pytest.mark.usefixtures("no_inspections")


@pytest.fixture
def town(dock, shared_run):
    rows = [
        (AT[0.1], "a", "C"),
        (AT[0.2], "b", "C"),
        (AT[0.4], "c", "C"),
        ("POINT(12.5 41)", "d", "C"),
        ("POINT(11.2 41)", "e", "X"),
    ]
    prepare(dock, memory([(*row, 100000) for row in rows], fields="id:string class:string value:double"))
    memory(
        [(WEST, "west"), (EAST, "<b>O'East"), (FAR, "far"), (VACANT, "vacant")],
        "lots",
        "Polygon",
        "name:string",
    )
    choose(dock.study.areas.pickers["parcels"].combo, "lots")
    shared_run(dock)
    iface.mapCanvas().setExtent(QgsRectangle(9, 39, 15, 43))
    return dock


def legend_of(layer):
    """Each feature's entry, as QGIS's renderer decides it."""
    renderer, context = layer.renderer().clone(), QgsRenderContext()
    context.expressionContext().appendScope(QgsExpressionContextUtils.layerScope(layer))
    labels, found = {item.ruleKey(): item.label() for item in renderer.legendSymbolItems()}, {}
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        context.expressionContext().setFeature(feature)
        (found[feature["id"]],) = (
            labels[key] for key in renderer.legendKeysForFeature(feature, context) if key in labels
        )
    renderer.stopRender(context)
    return found


def test_each_map_puts_each_feature_in_its_class(town):
    none, unvalued = "Not assessed", "Not assessed, or no value"
    expected = {
        "Buildings: Loss as a share of value": ["1% to 3%", "10% to 20%", "40% or more", unvalued, unvalued],
        "Buildings: Loss": ["1,000 to 3,000", "10,000 to 30,000", "30,000 or more", unvalued, unvalued],
        "Buildings: Most likely damage": ["No damage", "No damage", "Major", none, none],
        "Buildings: Probability of heavy damage (major or worse)": [
            "Under 1%",
            "5% to 10%",
            "50% or more",
            none,
            none,
        ],
        "Parcels: Loss as a share of value": ["20% to 40%", unvalued, "No buildings", "1% to 3%"],
        "Parcels: Probability of heavy damage (major or worse)": [
            "25% to 50%",
            none,
            "No buildings",
            "Under 1%",
        ],
    }
    assert {name: list(legend_of(layer_named(name)).values()) for name in expected} == expected


def colours_at(*places):
    canvas = iface.mapCanvas()
    canvas.refresh()
    pause(500)
    wait_until(lambda: not canvas.isDrawing())
    picture, pixels = (
        canvas.grab().toImage(),
        (canvas.getCoordinateTransform().transform(*place) for place in places),
    )
    return [picture.pixelColor(round(pixel.x()), round(pixel.y())).name() for pixel in pixels]


def test_what_is_not_assessed_is_drawn_in_a_colour_of_its_own(town):
    assert colours_at((12.5, 40.3), (11.2, 41), (11.7, 41)) == [BLUE, BLUE, "#f03b20"]


def test_the_geopackage_has_its_styles_and_aliases_without_the_plugin(town):
    layer = QgsVectorLayer(town.results.result.source("buildings"), "plain", "ogr")
    assert legend_of(layer)["c"] == "40% or more"
    assert layer.fields().field("p_major").alias() == "Probability: major"
    related, _, names, *_ = layer.listStylesInDatabase()
    assert related == 4
    assert "Most likely damage" in names[:related]


def test_the_dock_shows_the_totals(town):
    results = town.results
    assert town.tabs.currentWidget() is results
    assert results.loss.text() == "Expected loss: 68,000"
    low, high = (float(f"{end:.2g}") for end in results.result.summary["range"]["loss"])
    assert results.range.text() == f"Range: {low:,.0f} to {high:,.0f}"
    assert re.fullmatch(
        r"That is 23% of a value of 300,000.\nDamaged: 1.5 \(range .+\)\n"
        r"Heavily damaged: 0.59 \(range .+\)\nBuildings assessed: 3 of 5",
        results.figures.text(),
    )
    assert "from 5 to 95%" in results.meaning.text()
    assert '"How good are the predictions?"' in results.meaning.text()
    ranked = [row["title"] for row in results.result.summary["sensitivity"]["assumptions"]]
    assert [line[2:].rpartition(":")[0] for line in results.moves.text().splitlines()[1:]] == ranked[:3]
    assert "Their value of 200,000 is in no loss figure" in results.omissions.text()
    assert '"X"' in results.warnings.text()


@pytest.mark.parametrize(
    ("ends", "shown"),
    [
        ((1_234_000, 996_000_000), "1.2 million to 1 billion"),
        ((0.00123, 0.5), "0.0012 to 0.5"),
        ((0, 67_704), "0 to 68,000"),
        ((1e-12, 9.96), "nearly 0 to 10"),
        ((600, 2.5e8), "nearly 0 to 250 million"),
        ((2.04, 2.01), "2"),
    ],
)
def test_a_range_has_two_digits(ends, shown):
    assert between(ends) == shown


def test_results_without_ranges_say_so(town):
    results = town.results
    folder = shutil.copytree(results.result.folder, Path("older").resolve())
    older = {
        key: value for key, value in results.result.summary.items() if key not in ("range", "sensitivity")
    }
    (folder / "summary.json").write_text(json.dumps(older), "utf-8")
    results.open(folder)
    assert (results.loss.text(), results.range.text(), results.moves.text()) == (
        "Expected loss: 68,000",
        "",
        "",
    )
    assert "Damaged: 1.5\n" in results.figures.text()
    assert "no ranges" in results.meaning.text()


def test_a_click_shows_a_parcels_distribution_and_its_buildings_curves(town):
    detail = town.results.detail
    click_map(11.8, 41)
    assert detail.heading.text() == "Parcel <b>O'East"
    assert detail.omissions.text().endswith(": 1")
    assert [bar[1] for bar in detail.distribution.bars] == pytest.approx(
        [0.29141, 0.41717, 0.29141], abs=1e-5
    )
    assert (detail.building_classes.currentText(), detail.curves.marked) == ("Building c: C", close(0.4))
    choose(detail.building_classes, "Building b")
    assert detail.curves.marked == close(0.2)


def test_a_click_shows_a_building_or_why_it_was_left_out(town):
    detail, name = town.results.detail, "Buildings: Loss"
    QgsProject.instance().layerTreeRoot().findLayer(layer_named(name)).setItemVisibilityChecked(True)
    pause(100)
    click_map(11.5, 41.5)
    assert detail.figures.text() == "Expected loss: 12,500, or 12% of 100,000"
    assert [bar[3] for bar in detail.distribution.bars] == ["50%", "42%", "8.3%"]
    chart = detail.curves.chart
    halfway = next(level for level, value in zip(chart["levels"], chart["values"][1]) if value >= 0.5)
    assert halfway == pytest.approx(0.4, abs=0.02)
    click_map(11.2, 41)
    assert (detail.omissions.text(), detail.curves.isVisible()) == (
        'Not assessed: its type, "X", has no match in the library.',
        False,
    )


def test_a_second_run_leaves_the_loaded_results_whole(town):
    first = layer_named("Buildings: Loss")
    town.study.classes.assign(["C"], {"D": 1.0})
    assert run(town)["loss"] < LOSS[0.1] + LOSS[0.2] + 100
    second = layer_named("Buildings: Loss")
    assert [layer.getFeature(3)["loss"] for layer in (first, second)] == close([LOSS[0.4], LOSS[0.2]])
    groups = QgsProject.instance().layerTreeRoot().findGroups()
    assert [(group.name(), group.isVisible()) for group in groups] == [
        ("ParcelRisk (run-2)", True),
        ("ParcelRisk (run-1)", False),
    ]
    for group in groups:
        group.setItemVisibilityChecked(not group.isVisible())
    pause(50)
    assert town.results.loss.text() == "Expected loss: 68,000"
    choose(town.results.runs, "ParcelRisk (run-2)")
    assert "switched off" in town.results.hidden_map.text()


def test_of_buildings_on_one_spot_the_worst_is_drawn_and_picked(dock):
    prepare(dock, memory([(AT[0.4], "D", 1), (AT[0.4], "C", 1), (AT[0.4], "D", 1)]))
    run(dock)
    iface.mapCanvas().setExtent(QgsRectangle(9, 39, 15, 43))
    assert colours_at((11.5, 40.5)) == ["#bd0026"]
    click_map(11.5, 40.5)
    assert dock.results.detail.heading.text() == "Building 2"


def test_selected_parcels_only(town):
    layer_named("lots").selectByIds([1])
    town.study.areas.pickers["parcels"].selected_only.click()
    run(town)
    totals = {parcel["id"]: parcel["buildings"] for parcel in layer_named("Parcels: Loss").getFeatures()}
    assert totals == {"west": 1, "none": 4}
    assert "Only part of the parcels: 1 selected of the 4" in town.results.warnings.text()


def test_without_values_the_maps_are_of_damage(dock):
    prepare(dock, memory([(AT[0.4], "C")], fields="class:string"))
    run(dock)
    assert iface.mapCanvas().layers()[0].name() == "Buildings: Most likely damage"
    assert not dock.results.loss.isVisible()


def test_points_and_polygons_in_one_inventory_are_both_drawn(dock):
    prepare(dock, memory([]))
    dock.study.buildings.picker.choose(
        {"file": write("b.csv", f'class,value,wkt\nC,1,{AT[0.2]}\nC,1,"{WEST}"\nC,1,\n')}
    )
    run(dock)
    shown = [layer for layer in iface.mapCanvas().layers() if layer.name().startswith("Buildings")]
    assert sorted(feature["id"] for layer in shown for feature in layer.getFeatures()) == [1, 2]


def test_results_of_the_command_line_open_with_their_maps(dock):
    command_line("demo", "--no-report")
    dock.results.open(Path("parcelrisk-demo").resolve())
    assert dock.results.loss.text() == "Expected loss: 280 million USD"
    assert set(legend_of(layer_named("Zones: Most likely damage")).values()) >= {"No damage", "Complete"}
    dock.results.open(Path.cwd())
    assert "lacks summary.json," in dock.results.message.text()


def test_a_folder_that_is_run_into_again_shows_no_old_totals_and_has_one_group(dock):
    def run_there(value, *flags):
        write("b.csv", f"class,value,lon,lat\nC,{value},11.5,41.5\n")
        inputs = ["--buildings", "b.csv", "--hazard", "grid.asc", "--library", "mine.csv"]
        command_line(
            "run", *inputs, "--measure", "PGA", "--units", "g", "--no-report", "--out", "out", *flags
        )

    prepare(dock, memory([]))
    results, folder = dock.results, Path("out").resolve()
    run_there(100000)
    results.open(folder)
    first = layer_named("Buildings: Loss").id()
    other_spelling = folder / ".." / "out"
    results.open(other_spelling)
    assert (group_names(), layer_named("Buildings: Loss").id()) == (["ParcelRisk (out)"], first)

    run_there(200000)
    wait_until(results.outdated.isVisible)
    assert (results.totals.isVisible(), results.layout_button.isVisible()) == (False, False)
    results.reload.click()
    pause(50)
    assert (group_names(), results.loss.text()) == (["ParcelRisk (out)"], "Expected loss: 25,000")
    assert layer_named("Buildings: Loss").getFeature(1)["loss"] == close(2 * LOSS[0.2])
    assert not results.outdated.isVisible()

    copy = shutil.copytree(folder, Path("elsewhere/out").resolve())
    results.open(copy)
    assert group_names() == ["ParcelRisk (out) 2", "ParcelRisk (out)"]
    (copy / "display.json").write_text("{")
    results.open(copy)
    assert "display.json is damaged" in results.message.text()
    run_there(1, "--format", "csv", "--out", "as-csv")
    results.open(Path("as-csv").resolve())
    assert results.message.text().endswith(
        'lacks results.gpkg. The maps need a GeoPackage: run again with the format "gpkg".'
    )


def test_results_of_the_release_have_no_findings_and_open_with_all_their_sentences(town):
    folder = shutil.copytree(town.results.result.folder, Path("released").resolve())
    summary = json.loads((folder / "summary.json").read_text("utf-8"))
    del summary["findings"]
    subset = 'Only part of the shaking: 1 selected of the 2 features of "soils".'
    alike = [f"Warning {number}." for number in range(5)]
    summary["warnings"] = [*alike, subset, "Map them (--mapping), or name one (--column year=...)."]
    summary["assumptions"] = ["Zone 4 is taken (--seismic-zone)."]
    (folder / "summary.json").write_text(json.dumps(summary))
    results = town.results
    results.open(folder)
    assert results.warnings.text().split("\n\n") == [
        *alike,
        subset,
        "Map them ([Building types ▸ Change]), or name one ([Year built]).",
    ]
    assert results.assumptions.text() == "Zone 4 is taken ([Options ▸ Seismic zone])."
    assert results.omissions.text().startswith(f"{subset}\n\nNot assessed")
    (layout,) = add_layouts(results.result, QgsProject.instance())
    assert layout.itemById("subtitle").currentText().endswith(". Only part of the shaking")
