"""A folder of results."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProviderRegistry, QgsVectorLayer

from ..errors import UserError
from ..text import tr

BUILDINGS, PARCELS, PROGRAMME = "buildings", "parcels", "programme"
_FORMAT_VERSION = 1


class Result:
    def __init__(self, folder: Path) -> None:
        self.folder, self.geopackage = folder, folder / "results.gpkg"
        try:
            self.summary: dict[str, Any] = json.loads((folder / "summary.json").read_bytes())
            if self.summary["format_version"] > _FORMAT_VERSION:
                raise UserError(
                    tr("The results in {} are from a later ParcelRisk. Upgrade the plugin.").format(folder)
                )
            self.display: dict[str, Any] = json.loads((folder / "display.json").read_bytes())
            self.geopackage.stat()
        except (OSError, ValueError, LookupError, TypeError):
            raise UserError(
                tr("{} lacks results.gpkg, summary.json or display.json of a ParcelRisk run.").format(folder)
            ) from None
        if "comparison" in self.summary:
            left_out = {"buildings": self.summary["buildings"] - self.summary["assessed"], "by_status": {}}
            self.summary |= {"not_assessed": left_out, "loss": None, "loss_with_components": None}
            self.summary |= {key: {} for key in ("states", "consequences", "shaking")}
            self.summary |= {key: [] for key in ("conversions", "assumptions", "inputs")}
        self.years: float = self.summary.get("annual", {}).get("years", 0)
        self.states: list[str] = list(self.summary["states"])
        self.currency: str = self.summary["currency"] or ""

    @property
    def title(self) -> str:
        return f"{self.summary['title'] or 'ParcelRisk'} ({self.folder.name})"

    def source(self, table: str) -> str:
        return f"{self.geopackage}|layername={table}"

    def sources(self, table: str) -> list[str]:
        """One for each kind of geometry, since a QGIS layer draws only one kind."""
        metadata = QgsProviderRegistry.instance().providerMetadata("ogr")
        parts = metadata.querySublayers(self.source(table), Qgis.SublayerQueryFlag.ResolveGeometryType)
        kinds = [
            part.uri()
            for part in parts
            if "|geometrytype=" in part.uri() and "=None" not in part.uri().rpartition("|")[2]
        ]
        return kinds if len(kinds) > 1 else [self.source(table)]


def open_layer(source: str, name: str = "") -> QgsVectorLayer:
    options = QgsVectorLayer.LayerOptions()
    options.loadDefaultStyle = False
    layer = QgsVectorLayer(source, name, "ogr", options)
    if not layer.isValid():
        raise UserError(tr("{} cannot be opened.").format(source))
    return layer
