"""What QGIS has moved or deprecated since 3.22. The new form is used wherever it exists."""

from __future__ import annotations

from operator import attrgetter
from typing import Any

from qgis import core
from qgis.core import Qgis, QgsLayoutItemLabel, QgsLayoutItemLegend, QgsMapLayer, QgsTextFormat
from qgis.PyQt.QtGui import QFont


def _moved(new: str, old: str) -> Any:
    """An enum's member by its `new` name in `Qgis`, or else by its `old` one."""
    try:
        return attrgetter(new)(Qgis)
    except AttributeError:
        return attrgetter(old)(core)


LINES = _moved("GeometryType.Line", "QgsWkbTypes.LineGeometry")
POLYGONS = _moved("GeometryType.Polygon", "QgsWkbTypes.PolygonGeometry")
PROVIDER_FIELD = _moved("FieldOrigin.Provider", "QgsFields.OriginProvider")
PREFERRED_WKT = _moved("CrsWktVariant.Preferred", "QgsCoordinateReferenceSystem.WKT_PREFERRED")
METRES = _moved("DistanceUnit.Meters", "QgsUnitTypes.DistanceMeters")
HIDDEN_IN_LEGEND = _moved("LegendComponent.Hidden", "QgsLegendStyle.Hidden")
FIT_SEGMENT_WIDTH = _moved("ScaleBarSegmentSizeMode.FitWidth", "QgsScaleBarSettings.SegmentSizeFitWidth")
RASTER_SOURCE = _moved("ProcessingSourceType.Raster", "QgsProcessing.TypeRaster")
VECTOR_SOURCE = _moved("ProcessingSourceType.Vector", "QgsProcessing.TypeVector")
POLYGON_SOURCE = _moved("ProcessingSourceType.VectorPolygon", "QgsProcessing.TypeVectorPolygon")
FOLDER_PARAMETER = _moved("ProcessingFileParameterBehavior.Folder", "QgsProcessingParameterFile.Folder")
ADVANCED_PARAMETER = _moved(
    "ProcessingParameterFlag.Advanced", "QgsProcessingParameterDefinition.FlagAdvanced"
)
HIDDEN_PARAMETER = _moved("ProcessingParameterFlag.Hidden", "QgsProcessingParameterDefinition.FlagHidden")


def save_style(layer: QgsMapLayer, name: str, description: str, is_default: bool) -> str:
    """Stores a layer's style in its file. Gives the reason if that fails, and else ""."""
    if not hasattr(layer, "saveStyleToDatabaseV2"):
        return str(layer.saveStyleToDatabase(name, description, is_default, ""))
    outcome, reason = layer.saveStyleToDatabaseV2(name, description, is_default, "")
    # QGIS reads only the QML, so a style that has no SLD is whole.
    kinds = QgsMapLayer.SaveStyleResult
    has_failed = int(outcome) & (int(kinds.QmlGenerationFailed) | int(kinds.DatabaseWriteFailed))
    return str(reason or name) if has_failed else ""


def set_label_font(label: QgsLayoutItemLabel, font: QFont) -> None:
    """Sets the font of a print layout's label."""
    if hasattr(label, "setTextFormat"):
        label.setTextFormat(QgsTextFormat.fromQFont(font))
    else:
        label.setFont(font)


def detach_legend(legend: QgsLayoutItemLegend) -> None:
    """Stops a print layout's legend from following the project's layers."""
    if hasattr(legend, "setSyncMode"):
        legend.setSyncMode(Qgis.LegendSyncMode.Manual)
    else:
        legend.setAutoUpdateModel(False)
