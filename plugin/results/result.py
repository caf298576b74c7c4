"""A folder of results."""

from __future__ import annotations

import hashlib
import json
from pathlib import Path
from typing import Any

from qgis.core import Qgis, QgsProviderRegistry, QgsVectorLayer

from ..errors import UserError
from ..findings import Finding
from ..migration import migrate_findings
from ..text import tr

BUILDINGS, PARCELS, PROGRAMME = "buildings", "parcels", "programme"
_FORMAT_VERSION = 1


def stamp_of(folder: Path) -> str:
    """A hash of a folder's results, or "" if it has none.

    It changes when the folder is run into again, and not when it is moved or copied.
    """
    try:
        return hashlib.sha256((folder / "summary.json").read_bytes()).hexdigest()
    except OSError:
        return ""


def _read(path: Path) -> dict[str, Any]:
    try:
        contents = json.loads(path.read_bytes())
        is_later = contents["format_version"] > _FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError):
        raise UserError(
            tr("{} lacks {}, so it is not the whole folder of a ParcelRisk run.").format(
                path.parent, path.name
            )
        ) from None
    except OSError as error:
        raise UserError(tr("{} cannot be read: {}.").format(path, error.strerror)) from None
    except (ValueError, LookupError, TypeError):
        raise UserError(tr("{} is damaged, or is not ParcelRisk's.").format(path)) from None
    if is_later:
        raise UserError(
            tr("The results in {} are from a later ParcelRisk. Upgrade the plugin.").format(path.parent)
        )
    return dict(contents)


class Result:
    """The results of a run or a comparison, read from their folder.

    `years` is the span of an annual study, and 0 for a scenario. `ranges` are the totals' 5 and 95% points.
    """

    def __init__(self, folder: Path) -> None:
        self.folder, self.geopackage = folder, folder / "results.gpkg"
        # Before the rest, so that a run that ends meanwhile is seen as a change.
        self.stamp = stamp_of(folder)
        self.summary = _read(folder / "summary.json")
        if not {"tables", "assessed"} <= self.summary.keys() or not self.summary.keys() & {
            "loss",
            "comparison",
        }:
            raise UserError(tr("{} holds neither an assessment nor a comparison.").format(folder))
        if not self.geopackage.is_file():
            raise UserError(
                tr(
                    '{} lacks results.gpkg. The maps need a GeoPackage: run again with the format "gpkg".'
                ).format(folder)
            )
        self.display = _read(folder / "display.json")
        if "comparison" in self.summary:
            left_out = {"buildings": self.summary["buildings"] - self.summary["assessed"], "by_status": {}}
            self.summary |= {"not_assessed": left_out, "loss": None, "loss_with_components": None}
            self.summary |= {key: {} for key in ("states", "consequences", "shaking")}
            self.summary |= {key: [] for key in ("conversions", "assumptions", "inputs")}
        self.findings = migrate_findings(self.summary)
        self.years: float = self.summary.get("annual", {}).get("years", 0)
        self.states: list[str] = list(self.summary["states"])
        self.ranges: dict[str, list[float]] = self.summary.get("range", {})
        self.currency: str = self.summary["currency"] or ""

    @property
    def title(self) -> str:
        """The name for its group of layers."""
        return f"{self.summary['title'] or 'ParcelRisk'} ({self.folder.name})"

    @property
    def subsets(self) -> list[Finding]:
        """The warnings that only part of a layer was taken."""
        return [finding for finding in self.findings if finding["code"] == "subset"]

    def source(self, table: str) -> str:
        """The address from which QGIS opens one of its tables."""
        return f"{self.geopackage}|layername={table}"

    def sources(self, table: str) -> list[str]:
        """A table's addresses: one for each kind of geometry, since a QGIS layer draws only one kind."""
        metadata = QgsProviderRegistry.instance().providerMetadata("ogr")
        parts = metadata.querySublayers(self.source(table), Qgis.SublayerQueryFlag.ResolveGeometryType)
        kinds = [
            part.uri()
            for part in parts
            if "|geometrytype=" in part.uri() and "=None" not in part.uri().rpartition("|")[2]
        ]
        return kinds if len(kinds) > 1 else [self.source(table)]


def open_layer(source: str, name: str = "") -> QgsVectorLayer:
    """A table of results as a layer, without its stored style."""
    options = QgsVectorLayer.LayerOptions()
    options.loadDefaultStyle = False
    layer = QgsVectorLayer(source, name, "ogr", options)
    if not layer.isValid():
        raise UserError(tr("{} cannot be opened.").format(source))
    return layer
