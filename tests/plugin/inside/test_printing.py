from pathlib import Path

import pytest
from qgis.core import QgsExpression, QgsExpressionContextUtils, QgsLayoutExporter, QgsProject
from qgis.PyQt.QtCore import QCoreApplication, QEvent
from qgis.PyQt.QtGui import QTextDocumentFragment
from qgis.utils import iface

from driving import AT, choose, layer_named, memory, prepare

ODD = ["<script>alert(1)</script>", "{{7*7}} ${x} =SUM(A1)", "[% 6*7 %] $a_b$", 'O\'Brien "Annex" &amp;']


@pytest.fixture
def town(dock, no_inspections, shared_run):
    prepare(
        dock,
        memory(
            [(AT[0.1 if row else 0.4], text, "C", 1000) for row, text in enumerate(ODD)],
            fields="id:string class:string value:double",
        ),
    )
    boxes = [f"POLYGON(({x} 40, {x + 1} 40, {x + 1} 42, {x} 42, {x} 40))" for x in (10, 11, 12)]
    memory(list(zip(boxes, ODD)), "wards", "Polygon", "id:string")
    choose(dock.study.areas.pickers["zones"].combo, "wards")
    dock.choices.set(("title",), ODD[2])
    dock.choices.set(("report",), None)
    shared_run(dock)
    yield dock
    for designer in iface.openLayoutDesigners():
        designer.close()
    # A closed designer that is not yet deleted crashes QGIS 3.22 when its project is cleared.
    QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def test_map_tips_show_ids_as_text(town):
    layer, tips = layer_named("Buildings: Loss"), []
    for feature in layer.getFeatures():
        context = QgsExpressionContextUtils.createFeatureBasedContext(feature, layer.fields())
        tips.append(
            QTextDocumentFragment.fromHtml(
                QgsExpression.replaceExpressionText(layer.mapTipTemplate(), context)
            ).toPlainText()
        )
    assert [tip.split("\n")[0] for tip in tips] == ODD
    assert tips[0].endswith("\nC\nLoss as a share of value: 54.2%")


def test_one_click_makes_a_layout_and_an_atlas_by_zone(town):
    assert town.results.report.isVisible()
    town.results.layout_button.click()
    sheet, by_zone = QgsProject.instance().layoutManager().printLayouts()
    assert [designer.layout() for designer in iface.openLayoutDesigners()] == [sheet]
    assert [
        name for name in ("map", "legend", "scale", "north", "source") if sheet.itemById(name) is None
    ] == []
    assert sheet.itemById("title").currentText() == ODD[2]
    picture = QgsLayoutExporter(sheet).renderPageToImage(0, dpi=60)
    in_legend = {picture.pixelColor(x, y).name() for x in range(530, picture.width()) for y in range(250)}
    assert {"#ffffb2", "#bd0026", "#56b4e9"} <= in_legend

    atlas, titles = by_zone.atlas(), []
    assert atlas.beginRender()
    while atlas.next():
        titles.append(by_zone.itemById("title").currentText())
    atlas.endRender()
    assert titles == [f"{ODD[2]}: {zone}" for zone in ODD[:2]]
    Path("pages").mkdir()
    status, _ = QgsLayoutExporter.exportToPdfs(
        atlas, str(Path("pages/zone").resolve()), QgsLayoutExporter.PdfExportSettings()
    )
    assert (status, len(list(Path("pages").glob("*.pdf")))) == (QgsLayoutExporter.ExportResult.Success, 2)
