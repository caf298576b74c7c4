"""A result as every map and page takes it. Coordinates are Web Mercator, in which north is up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from parcelrisk.arrays import Bools, Floats, Geometries, Ints, Labels
from parcelrisk.measures.measure import Measure
from parcelrisk.schema.tables import BUILDINGS, PARCELS
from parcelrisk.wording import listing, years_of

EARTH_RADIUS_M = 6_378_137.0
# A layer with more is drawn as points.
MOST_SHAPES = 60_000
# West, south, east and north.
Box = tuple[float, float, float, float]


@dataclass(frozen=True)
class Features:
    """The rows of one table, as a map draws them.

    `figures` has "buildings" and "assessed", and perhaps "value", "loss" and "loss_ratio".

    `states` is (rows, states) of expected buildings. `shapes` is None for a row that is drawn as a point, and
    `x` is NaN for one that is not drawn. `notes` say how the rows were simplified. `remainder` is the row
    that collects the buildings in no area.
    """

    table: str
    ids: pa.Array
    figures: Mapping[str, Floats]
    states: Floats
    x: Floats
    y: Floats
    shapes: Geometries
    labels: Mapping[str, Labels] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    is_complete: bool = True
    remainder: int | None = None

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def title(self) -> str:
        """The table's name, for a heading."""
        kind, _, name = self.table.partition("_")
        return f"{kind.capitalize()} ({name.replace('_', ' ')})" if name else kind.capitalize()

    @cached_property
    def shares(self) -> Floats:
        """Each state's share of the buildings that have states, and NaN where there are none."""
        totals = self.states.sum(axis=1, keepdims=True)
        return np.asarray(
            np.divide(self.states, totals, out=np.full_like(self.states, np.nan), where=totals > 0)
        )

    @cached_property
    def depths(self) -> Ints:
        """How many larger polygons lie around each row's point. The deepest must be drawn last to be seen."""
        rows, others = shapely.STRtree(self.shapes).query(shapely.points(self.x, self.y))
        areas = shapely.area(self.shapes)
        rows, others = (found[areas[others] > areas[rows]] for found in (rows, others))
        inside = shapely.contains_xy(self.shapes[others], self.x[rows], self.y[rows])
        return np.bincount(rows[inside], minlength=len(self))


class ShakingImage(NamedTuple):
    """A picture of one measure. `values` covers `box`, north row first, in base units."""

    measure: Measure
    units: str
    box: Box
    values: Floats
    breaks: Sequence[float]
    occasion: str = ""


@dataclass(frozen=True)
class MapData:
    """All that the maps and pages of a result show.

    `layers` have geometry, unlike `totals`. `display` is display.json.

    `box` holds all but `beyond_box` of the buildings. `in_no_parcel` has a value for each building.
    """

    summary: Mapping[str, Any]
    display: Mapping[str, Any]
    layers: Mapping[str, Features]
    totals: Mapping[str, Features]
    shaking: Sequence[ShakingImage]
    box: Box
    beyond_box: int
    in_no_parcel: Bools

    @property
    def title(self) -> str:
        """The study's title, or a plain one."""
        return str(
            self.summary["title"]
            or ("Earthquake damage and loss" if self.hazard == "earthquake" else "Damage and loss")
        )

    @property
    def subtitle(self) -> str:
        """What the result is of: its earthquake, its hazard files, or its two runs."""
        if comparison := self.summary.get("comparison"):
            return f"First: {comparison['first']}. Second: {comparison['second']}."
        if annual := self.summary.get("annual"):
            files = [entry["file"] for entry in self.summary["inputs"] if entry["role"] == "hazard"]
            kind = {"maps": "Maps by return period", "curves": "Hazard curves", "events": "Events"}
            return f"{kind[annual['hazard']]}: {listing(files, most=5)}"
        maps = [part for part in self.summary["shaking"].values() if part["map"]]
        if events := dict.fromkeys(part["event"] for part in maps if part["event"]):
            return f"Earthquake: {', '.join(events)}"
        return f"Hazard map: {', '.join(dict.fromkeys(part['map'] for part in maps))}"

    @property
    def hazard(self) -> str:
        """The word "earthquake" or, since a named measure may be a flood's, "event"."""
        return "event" if all(image.measure.kind == "named" for image in self.shaking) else "earthquake"

    @property
    def span(self) -> str:
        """The time that the results cover, as in " in 50 years", to follow a title."""
        return f" in {years_of(self.summary['annual']['years'])}" if "annual" in self.summary else ""

    @property
    def force(self) -> str:
        """The word "shaking" or, for any other event, "hazard"."""
        return "shaking" if self.hazard == "earthquake" else "hazard"

    @property
    def main(self) -> Features:
        """The layer to show first: the parcels if any has results, else the buildings."""
        parcels = self.layers.get(PARCELS)
        has_results = parcels and (parcels.figures["buildings"][np.isfinite(parcels.x)] > 0).any()
        return self.layers[PARCELS if has_results else BUILDINGS]

    @property
    def libraries(self) -> str:
        """The names of the libraries, with commas."""
        return ", ".join(
            entry["file"].removesuffix(".csv")
            for entry in self.summary["inputs"]
            if entry["role"] == "library"
        )


class Rings(NamedTuple):
    """Ring r is `xy[starts[r]:starts[r + 1]]`, of shape `owners[r]`. Holes run the other way round."""

    xy: Floats
    starts: Ints
    owners: Ints


def rings_of(shapes: Geometries) -> Rings:
    """The outlines and holes of polygons."""
    parts, part_owners = shapely.get_parts(shapes, return_index=True)
    rings, ring_parts = shapely.get_rings(shapely.orient_polygons(parts), return_index=True)
    starts = np.concatenate([[0], np.cumsum(shapely.get_num_coordinates(rings))]).astype(np.int64)
    return Rings(shapely.get_coordinates(rings), starts, part_owners[ring_parts])


def to_mercator(lon: Floats, lat: Floats, central_lon: float) -> tuple[Floats, Floats]:
    """Longitude and latitude as Web Mercator coordinates.

    Longitudes are kept within half a turn of `central_lon`, so that a map may lie across 180°.
    """
    lon = (lon - central_lon + 180) % 360 - 180 + central_lon
    return EARTH_RADIUS_M * np.radians(lon), EARTH_RADIUS_M * np.arcsinh(
        np.tan(np.radians(np.clip(lat, -85, 85)))
    )


def to_degrees(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Web Mercator coordinates as longitude and latitude."""
    return (np.degrees(x / EARTH_RADIUS_M) + 180) % 360 - 180, np.degrees(
        np.arctan(np.sinh(y / EARTH_RADIUS_M))
    )


def widened(box: Box, margin: float, aspect: float | None = None) -> Box:
    """A box widened by a share of its size on each side, and then to a ratio of width to height."""
    least = max(0.1 * max(box[2] - box[0], box[3] - box[1]), 200.0)
    width, height = ((1 + 2 * margin) * max(box[side + 2] - box[side], least) for side in (0, 1))
    if aspect:
        width, height = max(width, height * aspect), max(height, width / aspect)
    x, y = (box[0] + box[2]) / 2, (box[1] + box[3]) / 2
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2
