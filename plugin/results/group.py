"""A result as a group of layers in the project."""

from __future__ import annotations

from itertools import count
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
from .themes import LegendEntry, Theme, table_title, themes_of

_TABLE = "parcelrisk/table"
_GROUP = "parcelrisk/results"
_STAMP = "parcelrisk/stamp"


def table_of(layer: QgsMapLayer) -> str:
    """The result table that a layer shows, or "" for any other layer."""
    return str(layer.customProperty(_TABLE) or "")


def folder_of(layer: QgsMapLayer) -> Path | None:
    """The folder of a layer's file, or None if it has no file."""
    file = local_file(layer).get("file")
    return Path(file).parent if file else None


def loaded_results(project: QgsProject) -> dict[Path, tuple[str, bool]]:
    """The results that are in the project, by folder and topmost first.

    Each has the name of its group, and whether any of its maps is showing.
    """
    loaded: dict[Path, tuple[str, bool]] = {}
    for folder, nodes in _nodes_by_folder(project).items():
        group = _group_of(nodes[0])
        showing = any(node.isVisible() and node.layer().isSpatial() for node in nodes)
        loaded[folder] = (folder.name if group is None else group.name(), showing)
    return loaded


def is_outdated(result: Result, project: QgsProject) -> bool:
    """Whether a result's maps were added from an earlier run into the same folder."""
    return any(
        node.layer().customProperty(_STAMP) not in (None, result.stamp)
        for node in _nodes_by_folder(project).get(result.folder, [])
    )


def _nodes_by_folder(project: QgsProject) -> dict[Path, list[QgsLayerTreeLayer]]:
    nodes: dict[Path, list[QgsLayerTreeLayer]] = {}
    for node in project.layerTreeRoot().findLayers():
        if node.layer() is not None and table_of(node.layer()) and (folder := folder_of(node.layer())):
            nodes.setdefault(folder, []).append(node)
    return nodes


def _group_of(node: QgsLayerTreeNode) -> QgsLayerTreeGroup | None:
    group = node.parent()
    while group is not None and not group.customProperty(_GROUP):
        group = group.parent()
    return group


def show_legend_if_ticked(node: QgsLayerTreeNode) -> None:
    """Opens the legend of a result's map when it is ticked, and closes it when not."""
    if isinstance(node, QgsLayerTreeLayer) and node.layer() is not None and table_of(node.layer()):
        node.setExpanded(node.itemVisibilityChecked())


def show_group(result: Result, project: QgsProject) -> QgsVectorLayer:
    """Shows a result's group of layers, and gives its buildings to zoom to.

    A folder has one group, and the others are switched off.
    """
    for earlier in project.layerTreeRoot().findGroups():
        if earlier.customProperty(_GROUP):
            earlier.setItemVisibilityChecked(False)
            earlier.setExpanded(False)
    nodes = _nodes_by_folder(project).get(result.folder, [])
    reusable = [] if is_outdated(result, project) else nodes
    for node in reusable:
        # As it is, with any styles and layouts that the user has made of it.
        if table_of(node.layer()) == BUILDINGS and (group := _group_of(node)) is not None:
            group.setItemVisibilityCheckedParentRecursive(True)
            group.setExpanded(True)
            return node.layer()
    groups = {group for node in nodes if (group := _group_of(node)) is not None}
    project.removeMapLayers([node.layerId() for node in nodes])
    for group in groups:
        if not group.findLayers():
            group.parent().removeChildNode(group)
    return _add_group(result, project)


def _add_group(result: Result, project: QgsProject) -> QgsVectorLayer:
    taken = {name for name, _ in loaded_results(project).values()}
    names = (f"{result.title} {copy}" if copy > 1 else result.title for copy in count(1))
    group = project.layerTreeRoot().insertGroup(0, next(name for name in names if name not in taken))
    group.setCustomProperty(_GROUP, "yes")

    def add(
        parent: QgsLayerTreeGroup, table: str, name: str, theme: Theme | None, sources: list[str]
    ) -> None:
        parent = parent.addGroup(name) if len(sources) > 1 else parent
        for source in sources:
            layer = open_layer(source, name)
            layer.setCustomProperty(_TABLE, table)
            layer.setCustomProperty(_STAMP, result.stamp)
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
        entry = LegendEntry(
            tr("Not assessed"), "\"status\" <> 'ok'", result.display["themes"]["not_assessed"]
        )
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
