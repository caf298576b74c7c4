"""Gathers, as a run goes by, what its maps and pages will show."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Geometries, Labels
from parcelrisk.formats.cells import to_string
from parcelrisk.inventory.shapes import NO_SHAPE
from parcelrisk.points import WGS84, Points, transformer
from parcelrisk.report.scene import (
    BUILDINGS,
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
from parcelrisk.risk.totals import share
from parcelrisk.study.areas import NO_AREA
from parcelrisk.study.groupings import ByLabel, Grouping, class_labels
from parcelrisk.study.outcome import Outcome
from parcelrisk.study.plan import Plan

_MOST_BUILDINGS, _MOST_FOOTPRINTS = 1_000_000, 60_000
_FIGURES = ("buildings", "assessed", "value", "loss")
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
            np.full(len(rows), NO_SHAPE) if places.shapes is None else _polygons(places.geometries()[rows])
        )
        self._has_footprints |= not shapely.is_missing(shapes).all()
        labels = class_labels(outcome.batch)
        columns = {name: values for name, values in outcome.addends.items() if name in _FIGURES}
        columns |= {"loss_ratio": damage.ratios["loss"]} if "loss" in damage.ratios else {}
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
        self._parts["shapes"].append(
            shapes if self._rows <= _MOST_FOOTPRINTS else np.full(len(rows), NO_SHAPE)
        )
        self._parts["ids"].append(to_string(ids).take(rows))
        self._parts["class"].append(pa.array(labels.names, pa.string()).take(labels.codes[rows]))

    def build(self, summary: Mapping[str, Any], display: Mapping[str, Any]) -> Scene:
        in_no_parcel = np.concatenate(self._parts.pop("in_no_parcel"))
        buildings = self._buildings()
        tables = [self._totals(grouping) for grouping in self._plan.groupings]
        mapped = {grouping.table for grouping in self._plan.groupings if not isinstance(grouping, ByLabel)}
        layers = {BUILDINGS: buildings} | {table.table: table for table in tables if table.table in mapped}
        framed = _framed(buildings)
        x, y = (values[framed] if framed.any() else np.zeros(1) for values in (buildings.x, buildings.y))
        outlines: list[Any] = [buildings.shapes[framed], [shapely.box(x.min(), y.min(), x.max(), y.max())]]
        if (parcels := layers.get(PARCELS)) is not None:
            outlines.append(
                parcels.shapes[
                    (parcels.figures["buildings"] > 0)
                    & shapely.intersects(
                        parcels.shapes, shapely.box(*widened((x.min(), y.min(), x.max(), y.max()), 0))
                    )
                ]
            )
        west, south, east, north = map(float, shapely.total_bounds(np.concatenate(outlines)))
        box = (west, south, east, north)
        totals = {table.table: table for table in tables if table.table not in mapped}
        beyond = int((np.isfinite(buildings.x) & ~framed).sum())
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
        if self._has_footprints and self._rows > _MOST_FOOTPRINTS:
            notes.append(f"The {self._rows:,} buildings are drawn as points.")
        x, y = to_mercator(lon, lat, self._central_lon)
        shapes = self._projected(shapes, self._plan.inventory.crs or WGS84)
        return Features(BUILDINGS, ids, columns, states, x, y, shapes, labels, tuple(notes), self._step == 1)

    def _totals(self, grouping: Grouping) -> Features:
        if isinstance(grouping, ByLabel):
            names, sums = grouping.totals.sums()
            ids, shapes = pa.array(names, pa.string()), np.full(len(names), NO_SHAPE)
            remainder = names.index(NO_AREA) if NO_AREA in names else None
        else:
            ids, sums, areas = grouping.layer.labels, grouping.totals.sums(), grouping.layer.areas
            remainder = len(ids) - 1
            shapes = self._projected(_polygons(np.append(areas.shapes, NO_SHAPE)), areas.crs)
        figures = {name: sums[name] for name in _FIGURES if name in sums}
        if "loss" in sums:
            figures["loss_ratio"] = share(sums["loss"], sums["assessed_value"])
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

    def _projected(self, shapes: Geometries, crs: CRS) -> Geometries:
        def project(xy: Floats) -> Floats:
            lon, lat = transformer(crs, WGS84).transform(xy[:, 0], xy[:, 1])
            return np.column_stack(
                to_mercator(np.nan_to_num(lon, posinf=0), np.nan_to_num(lat, posinf=0), self._central_lon)
            )

        return np.asarray(shapely.transform(shapes, project))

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
                ShakingImage(measure, layer.units.base, box, layer.picture(points).reshape(x.shape), breaks)
            )
        return images


def _framed(buildings: Features) -> Bools:
    """All but the few that lie far from the rest, as one with wrong coordinates does."""
    x, y = buildings.x, buildings.y
    framed = np.isfinite(x)
    assessed = framed & (buildings.labels["status"].codes == OK)
    for core, tail, margin in ((framed, 0.01, 1), (assessed, 0, 10)):
        if core.any():
            corners = np.quantile([x[core], y[core]], [tail, 1 - tail], axis=1, method="nearest")
            west, south, east, north = widened(tuple(corners.ravel()), margin)
            framed = framed & (x >= west) & (x <= east) & (y >= south) & (y <= north)
    return framed if framed.any() else assessed


def _polygons(shapes: Geometries) -> Geometries:
    is_polygon = np.isin(
        shapely.get_type_id(shapes), (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)
    )
    return np.where(is_polygon, shapes, NO_SHAPE)
