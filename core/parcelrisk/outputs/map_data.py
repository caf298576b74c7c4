"""Gathers, as a run goes by, what its maps and pages will show."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import CRS

from parcelrisk.arrays import Labels
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.groupings import ByLabel, Grouping
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.assess.run_totals import RunTotals
from parcelrisk.formats.tables.cells import label_texts, to_string
from parcelrisk.inputs.buildings.inventory import class_labels
from parcelrisk.inventory.shapes import NO_SHAPE, points_on
from parcelrisk.outputs.framing import frame_of, polygons_of, projected
from parcelrisk.outputs.tables import total_columns
from parcelrisk.points import WGS84, Points
from parcelrisk.report.map_data import (
    MOST_SHAPES,
    Box,
    Features,
    MapData,
    ShakingImage,
    to_degrees,
    to_mercator,
    widened,
)
from parcelrisk.report.themes import shaking_breaks
from parcelrisk.risk.damage import OK, STATUSES
from parcelrisk.schema.tables import BUILDINGS, PARCELS

_MOST_BUILDINGS = 1_000_000
_FIGURES = ("buildings", "assessed", "value", "loss")
_MAPPED = ("loss_ratio", "aal", "aal_ratio", "unacceptable_share", "bcr", "loss_p05", "loss_p95")
_IMAGE_PIXELS = 600
_MERCATOR = CRS.from_epsg(3857)


class MapDataBuilder:
    """Memory stays bounded: beyond a million buildings, an even sample of them is kept."""

    def __init__(self, run: PreparedRun) -> None:
        self._run, self._rows = run, run.scan.total.rows
        self._step = math.ceil(self._rows / _MOST_BUILDINGS)
        self.samples: list[dict[str, Any]] = []
        self._central_lon = 0.0

    def sample(self, result: ChunkResult, part: pa.Table) -> dict[str, Any]:
        """What to add to `samples`. `part` is the chunk's rows of the results."""
        places, damage, size = result.chunk.places, result.damage, len(part)
        rows = np.arange(-result.chunk.start % self._step, size, self._step)
        shapes = (
            np.full(len(rows), NO_SHAPE) if places.shapes is None else polygons_of(places.geometries()[rows])
        )
        columns: dict[str, Any] = {
            name: values for name, values in result.addends.items() if name in _FIGURES
        }
        columns |= {"loss_ratio": damage.ratios["loss"]} if "loss" in damage.ratios else {}
        columns |= {name: own for name, own in result.figures.columns.items() if name in _MAPPED}
        columns |= dict(zip(("lon", "lat"), places.points.in_crs(WGS84), strict=True))
        columns["states"] = damage.probabilities * result.chunk.buildings.counts[:, None]
        parcels = next(
            (
                group
                for group in self._run.groupings
                if group.table == PARCELS and not isinstance(group, ByLabel)
            ),
            None,
        )
        in_none = (
            pc.equal(part["parcel"], parcels.layer.labels[-1]).to_numpy() if parcels else np.zeros(size, bool)
        )
        columns |= {"in_no_parcel": in_none, "status": damage.status}
        return {name: values[rows] for name, values in columns.items()} | {
            "shapes": shapes if self._rows <= MOST_SHAPES else np.full(len(rows), NO_SHAPE),
            "is_footprint": ~shapely.is_missing(shapes),
            "ids": to_string(part["id"]).take(rows),
            "class": label_texts(class_labels(result.chunk)).take(rows),
        }

    def build(self, summary: Mapping[str, Any], display: Mapping[str, Any], run_totals: RunTotals) -> MapData:
        in_no_parcel = np.concatenate(self._taken("in_no_parcel"))
        buildings = self._buildings()
        tables = [self._totals(grouping, run_totals) for grouping in self._run.groupings]
        mapped = {grouping.table for grouping in self._run.groupings if not isinstance(grouping, ByLabel)}
        layers = {BUILDINGS: buildings} | {table.table: table for table in tables if table.table in mapped}
        box, beyond = frame_of(layers)
        totals = {table.table: table for table in tables if table.table not in mapped}
        return MapData(
            summary, display, layers, totals, self._shaking(box, display), box, beyond, in_no_parcel
        )

    def _taken(self, name: str) -> list[Any]:
        return [sample.pop(name) for sample in self.samples]

    def _buildings(self) -> Features:
        ids, classes = (pa.concat_arrays(self._taken(name)) for name in ("ids", "class"))
        columns = {name: np.concatenate(self._taken(name)) for name in list(self.samples[0])}
        lon, lat, status, states, shapes = (
            columns.pop(name) for name in ("lon", "lat", "status", "states", "shapes")
        )
        self._central_lon = float(next(iter(lon[status == OK]), 0.0) + 180) % 360 - 180
        encoded = classes.dictionary_encode()
        labels = {
            "class": Labels(encoded.indices.to_numpy(), encoded.dictionary.to_pylist()),
            "status": Labels(status, list(STATUSES)),
        }
        notes = []
        if self._step > 1:
            notes.append(
                f"Of {self._rows:,} buildings, one in {self._step} is drawn. Totals include them all."
            )
        if columns.pop("is_footprint").any() and self._rows > MOST_SHAPES:
            notes.append(f"The {self._rows:,} buildings are drawn as points.")
        x, y = to_mercator(lon, lat, self._central_lon)
        shapes = projected(shapes, self._run.inventory.crs or WGS84, self._central_lon)
        return Features(BUILDINGS, ids, columns, states, x, y, shapes, labels, tuple(notes), self._step == 1)

    def _totals(self, grouping: Grouping, run_totals: RunTotals) -> Features:
        if isinstance(grouping, ByLabel):
            names, sums, remainder = grouping.sums()
            ids, shapes = pa.array(names, pa.string()), np.full(len(names), NO_SHAPE)
        else:
            ids, sums, areas = grouping.layer.labels, grouping.totals.sums(), grouping.layer.areas
            remainder = len(ids) - 1
            shapes = projected(polygons_of(np.append(areas.shapes, NO_SHAPE)), areas.crs, self._central_lon)
        columns = total_columns(sums, self._run.analyses) | run_totals.columns_for(grouping.table)
        figures = {name: columns[name] for name in (*_FIGURES, *_MAPPED) if name in columns}
        states = (
            np.array([sums[f"n_{state}"] for state in self._run.model.scale.states]).reshape(-1, len(ids)).T
        )
        points = points_on(shapes, _MERCATOR)
        return Features(
            grouping.table,
            ids,
            figures,
            states,
            points.x,
            points.y,
            shapes,
            remainder=remainder,
        )

    def _shaking(self, box: Box, display: Mapping[str, Any]) -> list[ShakingImage]:
        """Each map's own measure, over a little more than any sheet of the whole study shows."""
        west, south, east, north = box = widened(widened(box, 0.1, 1.45), 0, 1.3)
        along = (np.arange(_IMAGE_PIXELS) + 0.5) / _IMAGE_PIXELS
        x, y = np.meshgrid(west + along * (east - west), north - along * (north - south))
        points, images = Points(*to_degrees(x.ravel(), y.ravel()), WGS84), []
        for measure, layer in self._run.scenario.layers.items():
            tops = [
                chart["levels"][-1]
                for chart in display["classes"].values()
                if chart["measure"] == measure.name
            ]
            breaks = shaking_breaks(measure, max(tops, default=1.0))
            images.append(
                ShakingImage(
                    measure,
                    layer.units.base,
                    box,
                    layer.picture(points).reshape(x.shape),
                    breaks,
                    self._run.hazard.occasion,
                )
            )
        return images
