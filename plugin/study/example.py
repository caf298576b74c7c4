"""The sample town, as layers of the project and as a study."""

from __future__ import annotations

import shutil

from qgis.core import (
    QgsFillSymbol,
    QgsLineSymbol,
    QgsMapLayer,
    QgsProject,
    QgsRasterLayer,
    QgsSingleSymbolRenderer,
    QgsVectorLayer,
)

from ..paths import SHIPPED, profile_folder
from ..text import tr
from .files import Settings

_MARK = "parcelrisk/example"
_FILLS = {
    "buildings": {"color": "#777777", "outline_style": "no"},
    "districts": {"style": "no", "outline_color": "#6a51a3", "outline_width": "0.4", "outline_style": "dash"},
    "parcels": {"color": "#f4f1ea", "outline_color": "#cfcabd", "outline_width": "0.1"},
    "river": {"color": "#cfe0ea", "outline_style": "no"},
}


def example_title() -> str:
    """The title of the sample town's study and of its group of layers."""
    return tr("Sample town (synthetic)")


def is_example(layer: QgsMapLayer) -> bool:
    """Whether a layer is one of the sample town's."""
    return bool(layer.customProperty(_MARK))


def add_example(project: QgsProject, annual: bool) -> tuple[Settings, QgsMapLayer]:
    """Adds the sample town's layers, and gives its study and the layer to zoom to.

    Layers from an earlier call are used again.
    """
    folder = profile_folder() / "sample_town"
    folder.mkdir(parents=True, exist_ok=True)
    for path in (SHIPPED / "sample_data/town").iterdir():
        if path.is_file() and not (folder / path.name).exists():
            shutil.copyfile(path, folder / path.name)
    wanted = {
        "buildings": ("buildings.gpkg", tr("Buildings")),
        "districts": ("districts.gpkg", tr("Districts")),
        "parcels": ("parcels.gpkg", tr("Parcels")),
        "streets": ("basemap.gpkg", tr("Streets")),
        "river": ("basemap.gpkg", tr("River")),
        "shaking": ("pga.tif", tr("Shaking (PGA)")),
    }
    layers = {
        layer.customProperty(_MARK): layer
        for layer in project.mapLayers().values()
        if layer.customProperty(_MARK)
    }
    root, title = project.layerTreeRoot(), example_title()
    for key, (file, name) in wanted.items():
        if key not in layers:
            layers[key] = _layer(key, str(folder / file), name)
            group = root.insertGroup(0, title) if root.findGroup(title) is None else root.findGroup(title)
            node = group.addLayer(project.addMapLayer(layers[key], False))
            node.setItemVisibilityChecked(key != "shaking")
            node.setExpanded(False)
    tables = {key: {"layer_id": layer.id(), "layer_name": layer.name()} for key, layer in layers.items()}
    study: Settings = {
        "title": example_title(),
        "buildings": tables["buildings"],
        "hazard": [tables["shaking"]],
        "parcels": tables["parcels"],
        "zones": [tables["districts"]],
    }
    if annual:
        study |= {
            "hazard": [
                {"file": str(folder / f"pga_{period}yr.tif"), "return_period": period}
                for period in (100, 475, 975, 2475)
            ],
            "acceptance": {},
            "retrofit": {
                "file": str(folder / "retrofit.csv"),
                "budget": 5_000_000,
                "value_of_life": 5_000_000,
            },
        }
    return study, layers["parcels"]


def _layer(key: str, path: str, name: str) -> QgsMapLayer:
    if key == "shaking":
        layer = QgsRasterLayer(path, name)
    else:
        layer = QgsVectorLayer(f"{path}|layername={key}", name, "ogr")
        line = {"color": "#b5b5b5", "width": "0.25"}
        symbol = (
            QgsFillSymbol.createSimple(_FILLS[key]) if key in _FILLS else QgsLineSymbol.createSimple(line)
        )
        layer.setRenderer(QgsSingleSymbolRenderer(symbol))
    layer.setCustomProperty(_MARK, key)
    return layer
