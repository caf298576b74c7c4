"""Gathers, as a run goes by, what its maps and pages will show."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from parcelrisk.arrays import Labels
from parcelrisk.formats.cells import to_string
from parcelrisk.inventory.shapes import NO_SHAPE
from parcelrisk.points import WGS84, Points
from parcelrisk.report.scene import (
    BUILDINGS,
    MOST_SHAPES,
    PARCELS,
    Box,
    Features,
    Scene,
    ShakingImage,
    to_degrees,
    to_mercator,
    widened,
)
from parcelrisk.report.themes import shaking_breaks
from parcelrisk.risk.scenario import OK, STATUSES
from parcelrisk.study.areas import NO_AREA
from parcelrisk.study.framing import frame_of, polygons_of, projected
from parcelrisk.study.groupings import ByLabel, Grouping, class_labels
from parcelrisk.study.ledger import Ledger
from parcelrisk.study.outcome import Outcome
from parcelrisk.study.plan import Plan
from parcelrisk.study.tables import total_columns

_MOST_BUILDINGS = 1_000_000
_FIGURES = ("buildings", "assessed", "value", "loss")
_MAPPED = ("loss_ratio", "aal", "aal_ratio", "unacceptable_share", "bcr", "loss_p05", "loss_p95")
_IMAGE_PIXELS = 600


class SceneBuilder:
    """Memory stays bounded: beyond a million buildings, an even sample of them is kept."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._rows = plan, plan.census.total.rows
        self._step, self._seen = math.ceil(self._rows / _MOST_BUILDINGS), 0
        self._parts: dict[str, list[Any]] = defaultdict(list)
        self._central_lon = 0.0
        self._has_footprints = False

    def add(self, outcome: Outcome, part: pa.Table) -> None:
        """`part` is the batch's rows of the results."""
        places, damage, size, ids = outcome.batch.places, outcome.damage, len(part), part["id"]
        rows = np.arange(-self._seen % self._step, size, self._step)
        self._seen += size
        shapes = (
            np.full(len(rows), NO_SHAPE) if places.shapes is None else polygons_of(places.geometries()[rows])
        )
        self._has_footprints |= not shapely.is_missing(shapes).all()
        labels = class_labels(outcome.batch)
        columns = {name: values for name, values in outcome.addends.items() if name in _FIGURES}
        columns |= {"loss_ratio": damage.ratios["loss"]} if "loss" in damage.ratios else {}
        columns |= {name: own for name, own in outcome.figures.columns.items() if name in _MAPPED}
        columns |= dict(zip(("lon", "lat"), places.points.in_crs(WGS84), strict=True))
        columns["states"] = damage.probabilities * outcome.batch.buildings.counts[:, None]
        parcels = next(
            (
                group
                for group in self._plan.groupings
                if group.table == PARCELS and not isinstance(group, ByLabel)
            ),
            None,
        )
        in_none = (
            pc.equal(part["parcel"], parcels.layer.labels[-1]).to_numpy() if parcels else np.zeros(size, bool)
        )
        self._parts["in_no_parcel"].append(in_none[rows])
        for name, values in {**columns, "status": damage.status}.items():
            self._parts[name].append(values[rows])
        self._parts["shapes"].append(shapes if self._rows <= MOST_SHAPES else np.full(len(rows), NO_SHAPE))
        self._parts["ids"].append(to_string(ids).take(rows))
        self._parts["class"].append(pa.array(labels.names, pa.string()).take(labels.codes[rows]))

    def build(self, summary: Mapping[str, Any], display: Mapping[str, Any], ledger: Ledger) -> Scene:
        in_no_parcel = np.concatenate(self._parts.pop("in_no_parcel"))
        buildings = self._buildings()
        tables = [self._totals(grouping, ledger) for grouping in self._plan.groupings]
        mapped = {grouping.table for grouping in self._plan.groupings if not isinstance(grouping, ByLabel)}
        layers = {BUILDINGS: buildings} | {table.table: table for table in tables if table.table in mapped}
        box, beyond = frame_of(layers)
        totals = {table.table: table for table in tables if table.table not in mapped}
        return Scene(summary, display, layers, totals, self._shaking(box, display), box, beyond, in_no_parcel)

    def _buildings(self) -> Features:
        ids, classes = (pa.concat_arrays(self._parts.pop(name)) for name in ("ids", "class"))
        columns = {name: np.concatenate(parts) for name, parts in self._parts.items()}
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
        if self._has_footprints and self._rows > MOST_SHAPES:
            notes.append(f"The {self._rows:,} buildings are drawn as points.")
        x, y = to_mercator(lon, lat, self._central_lon)
        shapes = projected(shapes, self._plan.inventory.crs or WGS84, self._central_lon)
        return Features(BUILDINGS, ids, columns, states, x, y, shapes, labels, tuple(notes), self._step == 1)

    def _totals(self, grouping: Grouping, ledger: Ledger) -> Features:
        if isinstance(grouping, ByLabel):
            names, sums = grouping.totals.sums()
            ids, shapes = pa.array(names, pa.string()), np.full(len(names), NO_SHAPE)
            remainder = names.index(NO_AREA) if NO_AREA in names else None
        else:
            ids, sums, areas = grouping.layer.labels, grouping.totals.sums(), grouping.layer.areas
            remainder = len(ids) - 1
            shapes = projected(polygons_of(np.append(areas.shapes, NO_SHAPE)), areas.crs, self._central_lon)
        columns = total_columns(sums, self._plan.analyses) | ledger.columns_for(grouping.table)
        figures = {name: columns[name] for name in (*_FIGURES, *_MAPPED) if name in columns}
        states = (
            np.array([sums[f"n_{state}"] for state in self._plan.model.scale.states]).reshape(-1, len(ids)).T
        )
        points = shapely.point_on_surface(shapes)
        points[shapely.is_empty(points)] = None
        return Features(
            grouping.table,
            ids,
            figures,
            states,
            shapely.get_x(points),
            shapely.get_y(points),
            shapes,
            remainder=remainder,
        )

    def _shaking(self, box: Box, display: Mapping[str, Any]) -> list[ShakingImage]:
        """Each map's own measure, over a little more than any sheet of the whole study shows."""
        west, south, east, north = box = widened(widened(box, 0.1, 1.45), 0, 1.3)
        along = (np.arange(_IMAGE_PIXELS) + 0.5) / _IMAGE_PIXELS
        x, y = np.meshgrid(west + along * (east - west), north - along * (north - south))
        points, images = Points(*to_degrees(x.ravel(), y.ravel()), WGS84), []
        for measure, layer in self._plan.scenario.layers.items():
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
                    self._plan.hazard.occasion,
                )
            )
        return images
