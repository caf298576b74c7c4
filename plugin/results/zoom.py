"""Brings a layer into view."""

from qgis.core import QgsCoordinateTransform, QgsCsException, QgsMapLayer, QgsProject
from qgis.gui import QgsMapCanvas


def zoom_to(canvas: QgsMapCanvas, layer: QgsMapLayer, always: bool) -> None:
    """Zooms to a layer: `always`, or only if it is out of sight, so that a second run keeps the view."""
    if not canvas.mapSettings().destinationCrs().isValid():
        QgsProject.instance().setCrs(layer.crs())
    try:
        transform = QgsCoordinateTransform(
            layer.crs(), canvas.mapSettings().destinationCrs(), QgsProject.instance()
        )
        extent = transform.transformBoundingBox(layer.extent())
    except QgsCsException:
        return
    if always or not canvas.extent().intersects(extent) or extent.width() * 50 < canvas.extent().width():
        canvas.zoomToFeatureExtent(extent)
