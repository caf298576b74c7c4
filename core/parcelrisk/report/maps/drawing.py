"""Draws a map into a figure, with its legend, scale bar and north arrow."""

import math
import textwrap
from dataclasses import replace
from itertools import product

import matplotlib
import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke

from parcelrisk.arrays import Bools, Geometries
from parcelrisk.report.map_data import EARTH_RADIUS_M, Box, Features, MapData, rings_of, widened
from parcelrisk.report.maps.legends import SHAKING, Legend, legends_of, shaking_legend, shaking_pixels
from parcelrisk.schema.tables import BUILDINGS, PARCELS, ZONES

_MOST_VECTOR_SHAPES = 30_000
_MOST_ZONE_NAMES = 25
INK = "#222222"
_BOUNDARY = "#666666"


def draw_map(
    figure: Figure,
    frame: Box,
    map_data: MapData,
    features: Features,
    quantity: str,
    zone: int | None,
    size: float,
) -> Legend:
    """Draws one quantity of `features`, or the shaking, and returns its legend.

    `frame` is the map's left, bottom, width and height, as shares of the figure. `zone` is the row of the one
    zone to show. `size` scales text and marks.
    """
    axes = figure.add_axes(frame, xticks=[], yticks=[])
    zones = map_data.layers.get(ZONES)
    outline = zones.shapes[zone] if zones and zone is not None else None
    aspect = frame[2] * figure.get_figwidth() / (frame[3] * figure.get_figheight())
    view = widened(map_data.box if outline is None else outline.bounds, 0.06, aspect)
    axes.set(xlim=view[::2], ylim=view[1::2], autoscale_on=False)
    axes.spines[:].set(visible=True, color="#999999")
    extras: list[Artist] = []
    if quantity == SHAKING:
        image = map_data.shaking[0]
        legend = shaking_legend(image)
        west, south, east, north = image.box
        axes.imshow(
            shaking_pixels(legend), extent=(west, east, south, north), interpolation="nearest", aspect="auto"
        )
        buildings = map_data.layers[BUILDINGS]
        _draw_rows(axes, buildings, _within(buildings, view), "#444444", 0.35)
        extras.append(Patch(color="#444444", label="Buildings"))
    else:
        legend = legends_of(map_data, features)[quantity]
        shown = _within(features, view)
        # Small points overlap, so the worst classes and the unknown go on top.
        for depth, (code, colour) in product(np.unique(features.depths[shown]), enumerate(legend.colours)):
            rows = shown & (features.depths == depth) & (legend.codes == code)
            _draw_rows(axes, features, rows, colour, size, int(shown.sum()))
        if features.table == PARCELS and map_data.in_no_parcel.any():
            _draw_in_no_parcel(axes, map_data, quantity, legend, size)
        if features.table != BUILDINGS:
            extras += _mark_not_assessed(axes, map_data, view)
    if outline is not None:
        axes.add_artist(
            PathPatch(
                _path(np.array([shapely.box(*view) - shapely.make_valid(outline)])),
                facecolor="white",
                alpha=0.7,
                linewidth=0,
                zorder=3,
            )
        )
    if zones:
        _draw_zones(axes, zones, view, size, named=zone is None)
        extras += axes.plot([], [], color=_BOUNDARY, linewidth=0.7, label="Zone boundary")
    _draw_legend(axes, legend, extras, size)
    _draw_scale_and_north(axes, view, size)
    return legend


def _draw_in_no_parcel(axes: Axes, map_data: MapData, quantity: str, legend: Legend, size: float) -> None:
    """Buildings that no parcel holds, in the colours of the parcels' legend."""
    buildings = map_data.layers[BUILDINGS]
    codes = legends_of(map_data, replace(buildings, table=PARCELS))[quantity].codes
    count = int(map_data.in_no_parcel.sum())
    for code, colour in enumerate(legend.colours):
        _draw_rows(axes, buildings, map_data.in_no_parcel & (codes == code), colour, size, count)


def _mark_not_assessed(axes: Axes, map_data: MapData, view: Box) -> list[Line2D]:
    """Dots the buildings that their area's colour leaves out. Returns what the legend should show."""
    buildings = map_data.layers[BUILDINGS]
    left_out = _within(buildings, view) & (buildings.figures["assessed"] < buildings.figures["buildings"])
    if not left_out.any():
        return []
    return axes.plot(
        buildings.x[left_out],
        buildings.y[left_out],
        "o",
        markersize=2.5,
        color=map_data.display["themes"]["not_assessed"],
        markeredgecolor=INK,
        markeredgewidth=0.3,
        label="Building not assessed",
        rasterized=left_out.sum() > _MOST_VECTOR_SHAPES,
    )


def _draw_legend(axes: Axes, legend: Legend, extras: list[Artist], size: float) -> None:
    swatches = [
        Patch(
            facecolor=colour, edgecolor="#888888", linewidth=0.4, label=textwrap.fill(label, 26, max_lines=2)
        )
        for label, colour in zip(legend.labels, legend.colours, strict=True)
    ]
    handles = [*swatches, *extras]
    axes.legend(
        handles,
        [str(handle.get_label()) for handle in handles],
        title=textwrap.fill(legend.title, 24, max_lines=4),
        title_fontproperties={"weight": "bold", "size": 11 * size},
        fontsize=10 * size,
        loc="upper left",
        bbox_to_anchor=(1.01, 1.01),
        alignment="left",
        frameon=False,
        handleheight=1.3,
    )


def _within(features: Features, view: Box) -> Bools:
    bounds = np.where(
        shapely.is_missing(features.shapes), [features.x, features.y] * 2, shapely.bounds(features.shapes).T
    )
    return np.asarray(
        (bounds[0] <= view[2]) & (bounds[2] >= view[0]) & (bounds[1] <= view[3]) & (bounds[3] >= view[1])
    )


def _path(shapes: Geometries) -> Path:
    rings = rings_of(shapes)
    codes = np.full(len(rings.xy), Path.LINETO)
    codes[rings.starts[:-1]] = Path.MOVETO
    codes[rings.starts[1:] - 1] = Path.CLOSEPOLY
    return Path(rings.xy, codes)


def _draw_rows(
    axes: Axes, features: Features, rows: Bools, colour: str, size: float, among: int | None = None
) -> None:
    """Draws some rows in one colour. `among` counts the rows of all colours, and sets the detail."""
    among = among or int(rows.sum())
    many = among > _MOST_VECTOR_SHAPES
    edge = tuple(0.72 * part for part in matplotlib.colors.to_rgb(colour))
    is_point = shapely.is_missing(features.shapes)
    polygons = features.shapes[rows & ~is_point]
    # In pieces, since one path may have only so many cells in a picture.
    for start in range(0, len(polygons), 2000):
        path = _path(polygons[start : start + 2000])
        axes.add_artist(
            PathPatch(path, facecolor=colour, edgecolor=edge, linewidth=0 if many else 0.2, rasterized=many)
        )
    points = rows & is_point
    if points.any():
        diameter = size * float(np.clip(300 / math.sqrt(among), 0.8, 7))
        axes.plot(
            features.x[points],
            features.y[points],
            "o",
            markersize=diameter,
            color=colour,
            markeredgecolor=edge,
            markeredgewidth=0 if many else 0.15,
            rasterized=many,
        )


def _draw_zones(axes: Axes, zones: Features, view: Box, size: float, named: bool) -> None:
    shown = _within(zones, view) & ~shapely.is_missing(zones.shapes)
    if shown.any():
        axes.add_artist(
            PathPatch(
                _path(zones.shapes[shown]), fill=False, edgecolor=_BOUNDARY, linewidth=0.5 * size, zorder=4
            )
        )
    inside = (zones.x > view[0]) & (zones.x < view[2]) & (zones.y > view[1]) & (zones.y < view[3])
    rows = np.flatnonzero(shown & inside & (zones.figures["buildings"] > 0))
    names = zones.ids.take(rows).to_pylist()
    # Long codes would hide more of the map than they tell.
    has_long_codes = any(len(name) > 6 and name.isdecimal() for name in names)
    if named and len(rows) <= _MOST_ZONE_NAMES and not has_long_codes:
        for row, name in zip(rows, names, strict=True):
            halo = [withStroke(linewidth=2.5, foreground="white")]
            axes.text(
                zones.x[row],
                zones.y[row],
                name[:40],
                ha="center",
                size=9 * size,
                color=INK,
                path_effects=halo,
                clip_on=True,
                zorder=5,
            )


def _draw_scale_and_north(axes: Axes, view: Box, size: float) -> None:
    """The scale is true at the map's central latitude."""
    width_m = (view[2] - view[0]) / math.cosh((view[1] + view[3]) / 2 / EARTH_RADIUS_M)
    decade = 10 ** math.floor(math.log10(width_m / 4.2))
    length_m = max(decade * factor for factor in (1, 2, 5) if decade * factor <= width_m / 4.2)
    left = 1.035
    length = length_m / width_m
    for half, colour in enumerate((INK, "white")):
        axes.add_artist(
            Rectangle(
                (left + half * length / 2, 0.012),
                length / 2,
                0.012,
                facecolor=colour,
                edgecolor=INK,
                linewidth=0.6,
                gid=f"scale-{half}",
                transform=axes.transAxes,
                clip_on=False,
            )
        )
    for along, label in (
        (0, "0"),
        (length, f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"),
    ):
        axes.text(left + along, 0.034, label, ha="center", size=9 * size, color=INK, transform=axes.transAxes)
    arrow = {"facecolor": INK, "edgecolor": INK, "width": 2, "headwidth": 9, "headlength": 11}
    axes.annotate(
        "N",
        (left + 0.015, 0.2),
        (left + 0.015, 0.09),
        axes.transAxes,
        arrowprops=arrow,
        ha="center",
        size=12 * size,
        weight="bold",
        annotation_clip=False,
    )
