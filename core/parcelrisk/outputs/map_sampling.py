"""Gathers, as a run goes by, what its maps and pages will show."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Geometries, Ints, Labels
from parcelrisk.assess.analyses.base import AnalysisResult, concluded_columns
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.groupings import Grouping
from parcelrisk.assess.label_totals import ByLabel
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.assess.prepared_run import PreparedRun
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
from parcelrisk.schema.summary import RunSummary
from parcelrisk.schema.tables import BUILDINGS, PARCELS
from parcelrisk.vulnerability.consequences import LOSS

_MOST_BUILDINGS = 1_000_000
_FIGURES = ("buildings", "assessed", "value", "loss")
_MAPPED = (
    "loss_ratio",
    "aal",
    "aal_ratio",
    "admissible_ratio",
    "unacceptable_share",
    "bcr",
    "loss_p05",
    "loss_p95",
)
_IMAGE_PIXELS = 600
_MERCATOR = CRS.from_epsg(3857)


class BuildingSample(NamedTuple):
    """The rows of one chunk that are drawn. `figures` are the columns that a map may show."""

    ids: pa.Array
    classes: pa.Array
    status: Ints
    figures: dict[str, Floats]
    states: Floats
    lon: Floats
    lat: Floats
    shapes: Geometries
    has_footprints: bool
    in_no_parcel: Bools


class MapDataBuilder:
    """Samples each chunk, and then builds the map data of the whole run.

    Memory stays bounded: beyond a million buildings, an even sample of them is kept.
    """

    def __init__(self, run: PreparedRun) -> None:
        self._run, self._rows = run, run.scan.total.rows
        self._step = math.ceil(self._rows / _MOST_BUILDINGS)
        areas = {grouping.table: grouping for grouping in run.groupings if isinstance(grouping, ByArea)}
        self._parcels = areas.get(PARCELS)
        self._central_lon = 0.0
        self.samples: list[BuildingSample] = []

    def sample(self, result: ChunkResult, part: pa.Table) -> BuildingSample:
        """What to add to `samples`. `part` is the chunk's rows of the results."""
        places, damage, size = result.chunk.places, result.damage, len(part)
        rows = np.arange(-result.chunk.start % self._step, size, self._step)
        no_shapes = np.full(len(rows), NO_SHAPE)
        shapes = no_shapes if places.shapes is None else polygons_of(places.geometries()[rows])
        figures = {name: values for name, values in result.addends.items() if name in _FIGURES}
        if LOSS in damage.ratios:
            figures["loss_ratio"] = damage.ratios[LOSS]
        figures |= {name: values for name, values in result.added.columns.items() if name in _MAPPED}
        in_no_parcel = np.zeros(size, bool)
        if self._parcels:
            in_no_parcel = pc.equal(part["parcel"], self._parcels.layer.labels[-1]).to_numpy()
        lon, lat = places.points.in_crs(WGS84)
        return BuildingSample(
            ids=to_string(part["id"]).take(rows),
            classes=label_texts(class_labels(result.chunk)).take(rows),
            status=damage.status[rows],
            figures={name: values[rows] for name, values in figures.items()},
            states=(damage.probabilities * result.chunk.buildings.counts[:, None])[rows],
            lon=lon[rows],
            lat=lat[rows],
            shapes=shapes if self._rows <= MOST_SHAPES else no_shapes,
            has_footprints=not shapely.is_missing(shapes).all(),
            in_no_parcel=in_no_parcel[rows],
        )

    def build(
        self, summary: RunSummary, display: Mapping[str, Any], results: Sequence[AnalysisResult]
    ) -> MapData:
        """All that the run's maps and pages show. It uses the samples up."""
        sample = _joined(self.samples)
        self.samples.clear()
        layers, totals = {BUILDINGS: self._buildings(sample)}, {}
        for grouping in self._run.groupings:
            features = self._totals(grouping, concluded_columns(results, grouping.table))
            if isinstance(grouping, ByArea):
                layers[grouping.table] = features
            else:
                totals[grouping.table] = features
        box, beyond = frame_of(layers)
        shaking = self._shaking(box, display)
        return MapData(summary, display, layers, totals, shaking, box, beyond, sample.in_no_parcel)

    def _buildings(self, sample: BuildingSample) -> Features:
        self._central_lon = float(next(iter(sample.lon[sample.status == OK]), 0.0) + 180) % 360 - 180
        classes = sample.classes.dictionary_encode()
        labels = {
            "class": Labels(classes.indices.to_numpy(), classes.dictionary.to_pylist()),
            "status": Labels(sample.status, list(STATUSES)),
        }
        notes = []
        if self._step > 1:
            notes.append(
                f"Of {self._rows:,} buildings, one in {self._step} is drawn. Totals include them all."
            )
        if sample.has_footprints and self._rows > MOST_SHAPES:
            notes.append(f"The {self._rows:,} buildings are drawn as points.")
        x, y = to_mercator(sample.lon, sample.lat, self._central_lon)
        shapes = projected(sample.shapes, self._run.inventory.crs or WGS84, self._central_lon)
        return Features(
            BUILDINGS,
            sample.ids,
            sample.figures,
            sample.states,
            x,
            y,
            shapes,
            labels,
            tuple(notes),
            self._step == 1,
        )

    def _totals(self, grouping: Grouping, concluded: Mapping[str, Floats]) -> Features:
        if isinstance(grouping, ByLabel):
            names, sums, remainder = grouping.sums()
            ids, shapes = pa.array(names, pa.string()), np.full(len(names), NO_SHAPE)
        else:
            ids, sums, areas = grouping.layer.labels, grouping.totals.sums(), grouping.layer.areas
            remainder = len(ids) - 1
            shapes = projected(polygons_of(np.append(areas.shapes, NO_SHAPE)), areas.crs, self._central_lon)
        columns = total_columns(sums, self._run.analyses) | dict(concluded)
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
        for measure, field in self._run.hazard.shown.fields.items():
            tops = [
                chart["levels"][-1]
                for chart in display["classes"].values()
                if chart["measure"] == measure.name
            ]
            breaks = shaking_breaks(measure, max(tops, default=1.0))
            images.append(
                ShakingImage(
                    measure,
                    field.units.base,
                    box,
                    field.picture(points).reshape(x.shape),
                    breaks,
                    self._run.hazard.occasion,
                )
            )
        return images


def _joined(samples: Sequence[BuildingSample]) -> BuildingSample:
    return BuildingSample(
        ids=pa.concat_arrays([sample.ids for sample in samples]),
        classes=pa.concat_arrays([sample.classes for sample in samples]),
        status=np.concatenate([sample.status for sample in samples]),
        figures={
            name: np.concatenate([sample.figures[name] for sample in samples]) for name in samples[0].figures
        },
        states=np.concatenate([sample.states for sample in samples]),
        lon=np.concatenate([sample.lon for sample in samples]),
        lat=np.concatenate([sample.lat for sample in samples]),
        shapes=np.concatenate([sample.shapes for sample in samples]),
        has_footprints=any(sample.has_footprints for sample in samples),
        in_no_parcel=np.concatenate([sample.in_no_parcel for sample in samples]),
    )
