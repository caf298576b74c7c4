"""A result as a group of layers in the project."""

from __future__ import annotations

from pathlib import Path

from qgis.core import (
    QgsLayerTreeGroup,
    QgsLayerTreeLayer,
    QgsLayerTreeNode,
    QgsMapLayer,
    QgsProject,
    QgsVectorLayer,
)

from ..study.layers import local_file
from ..text import tr
from .result import BUILDINGS, PARCELS, PROGRAMME, Result, open_layer
from .styles import apply_theme, describe_fields
from .themes import Entry, Theme, table_title, themes_of

_TABLE = "parcelrisk/table"
_GROUP = "parcelrisk/results"


def table_of(layer: QgsMapLayer) -> str:
    """The result table that a layer shows, or "" for any other layer."""
    return str(layer.customProperty(_TABLE) or "")


def folder_of(layer: QgsMapLayer) -> Path | None:
    file = local_file(layer).get("file")
    return Path(file).parent if file else None


def loaded_results(project: QgsProject) -> dict[Path, tuple[str, bool]]:
    """By folder, topmost first: the name of its group, and whether any of its maps is showing."""
    loaded: dict[Path, tuple[str, bool]] = {}
    for node in project.layerTreeRoot().findLayers():
        if node.layer() is not None and table_of(node.layer()) and (folder := folder_of(node.layer())):
            group = node.parent()
            while group is not None and not group.customProperty(_GROUP):
                group = group.parent()
            name, showing = loaded.get(folder, (folder.name if group is None else group.name(), False))
            loaded[folder] = (name, showing or (node.isVisible() and node.layer().isSpatial()))
    return loaded


def show_legend_if_ticked(node: QgsLayerTreeNode) -> None:
    if isinstance(node, QgsLayerTreeLayer) and node.layer() is not None and table_of(node.layer()):
        node.setExpanded(node.itemVisibilityChecked())


def add_group(result: Result, project: QgsProject) -> QgsVectorLayer:
    """On top, with earlier results switched off. Gives the buildings, to zoom to."""
    root = project.layerTreeRoot()
    for earlier in root.findGroups():
        if earlier.customProperty(_GROUP):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    group = root.insertGroup(0, result.title)
    group.setCustomProperty(_GROUP, "yes")

    def add(
        parent: QgsLayerTreeGroup, table: str, name: str, theme: Theme | None, sources: list[str]
    ) -> None:
        parent = parent.addGroup(name) if len(sources) > 1 else parent
        for source in sources:
            layer = open_layer(source, name)
            layer.setCustomProperty(_TABLE, table)
            layer.setReadOnly(True)
            describe_fields(layer, result, table)
            if theme:
                apply_theme(layer, theme)
            parent.addLayer(project.addMapLayer(layer, False)).setExpanded(False)

    tables = sorted(result.summary["tables"], key=lambda table: table != PARCELS)
    sources = {table: result.sources(table) for table in tables}
    mapped = [
        table for table in tables if open_layer(result.source(table)).isSpatial() and table != PROGRAMME
    ]
    if PROGRAMME in tables:
        add(group, PROGRAMME, table_title(PROGRAMME), themes_of(result, PROGRAMME)[0], sources[PROGRAMME])
    if result.summary["not_assessed"]["by_status"] and len(mapped) > 1:
        # An area's colour would hide that some of its buildings are left out.
        entry = Entry(tr("Not assessed"), "\"status\" <> 'ok'", result.display["themes"]["not_assessed"])
        add(group, BUILDINGS, tr("Buildings not assessed"), Theme("", [entry]), sources[BUILDINGS])
    maps = group.addGroup(tr("Maps (tick one)"))
    for table in mapped:
        for theme in themes_of(result, table):
            add(maps, table, f"{table_title(table)}: {theme.title}", theme, sources[table])
    maps.setIsMutuallyExclusive(True, 0)
    others = group.addGroup(tr("Tables"))
    for table in tables:
        if table not in (*mapped, PROGRAMME):
            add(others, table, table_title(table), None, sources[table])
    others.setExpanded(False)
    # The layer panel follows only a change, and shows a group that began empty as closed.
    for node in (group, maps, maps.children()[0], group.children()[0]):
        node.setExpanded(False)
        node.setExpanded(True)
    return next(node.layer() for node in maps.findLayers() if table_of(node.layer()) == BUILDINGS)
