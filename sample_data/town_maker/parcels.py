"""Cut the blocks between the streets into lots that face a street."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import shapely
from numpy.random import Generator
from shapely import Geometry, LineString, Point, Polygon

from . import plan
from .geometry import (
    Array,
    faces,
    largest,
    left_of,
    lines,
    long_axis,
    point_at,
    polygons,
    unit,
    without_slivers,
)
from .streets import Street

# Usual frontage and depth in metres.
LOT_SIZES = {
    "centre": (10.5, 24),
    "inner": (14, 27),
    "grid": (17.5, 33),
    "suburb": (23.5, 37),
    "mobile_homes": (15, 26),
    "strip": (34, 46),
    "industry": (72, 62),
}
CORNER = np.radians(28)


@dataclass(frozen=True)
class Lot:
    shape: Polygon
    style: str
    front: Array  # middle of the street side
    along: Array  # direction of the street; the lot lies to its left


def subdivide(streets: list[Street], rng: Generator) -> list[Lot]:
    paved = shapely.union_all([street.surface for street in streets])
    land = plan.OUTLINE.buffer(-1).difference(paved).difference(plan.RIVER_BANKS)
    blocks = [block.simplify(0.05) for block in polygons(without_slivers(land, 5)) if block.area > 150]
    sites = {_site_near(point, blocks): use for use, point in plan.PUBLIC_SITES}
    kerb = paved.buffer(0.3)
    lots = []
    for index, block in enumerate(blocks):
        if index in sites:
            in_block = [_whole(block, sites[index])]
        else:
            in_block = _cut_block(block, _frontages(block, kerb), rng)
        lots += _share_vertices(in_block)
    return lots


def _site_near(point: Point, blocks: list[Polygon]) -> int:
    """The index of the nearest block that is of a shape and size for a public building."""
    areas = shapely.area(blocks)
    squareness = areas / shapely.area(shapely.minimum_rotated_rectangle(blocks))
    suitable = (areas > 1800) & (areas < 18_000) & (squareness > 0.78)
    return int(np.argmin(np.where(suitable, shapely.distance(point, blocks), np.inf)))


def _whole(area: Polygon, style: str) -> Lot:
    return Lot(area, style, np.array(area.centroid.coords[0]), long_axis(area))


def _frontages(block: Polygon, kerb: Geometry) -> list[LineString]:
    """The street sides of a block from corner to corner, each with the block on its left."""
    frontages = []
    for ring in shapely.get_rings(shapely.orient_polygons(block)):
        points = shapely.get_coordinates(ring)
        steps = np.diff(points, axis=0)
        headings = steps[:, 0] + 1j * steps[:, 1]
        turns = np.abs(np.angle(headings / np.roll(headings, 1)))
        on_street = shapely.covers(kerb, shapely.linestrings(np.stack([points[:-1], points[1:]], axis=1)))
        starts = np.flatnonzero((turns > CORNER) | (on_street != np.roll(on_street, 1))).tolist() or [0]
        for start, end in pairwise([*starts, starts[0] + len(steps)]):
            if on_street[start]:
                frontages.append(LineString(points[np.arange(start, end + 1) % len(steps)]))
    return frontages


def _cut_block(block: Polygon, frontages: list[LineString], rng: Generator) -> list[Lot]:
    inside = block.representative_point()
    block_style = next(
        quarter.style for quarter, area in plan.quarter_areas().items() if area.contains(inside)
    )
    free: Geometry = block
    lots = []
    # Shops and long sides get the corners; short sides take what is left between them.
    for frontage in sorted(frontages, key=lambda side: (not _on_strip(side), -side.length)):
        style = "strip" if _on_strip(frontage) else block_style
        for stretch in _still_free(frontage, free):
            for lot in _row_of_lots(stretch, style, block, free, rng):
                shape = largest(without_slivers(lot.shape.intersection(free), 4))
                if shape.area > 0.3 * np.prod(LOT_SIZES[style]) and shape.distance(stretch) < 1:
                    lots.append(replace(lot, shape=shape))
                    free = free.difference(shape, grid_size=0.001)
                    free = shapely.MultiPolygon(polygons(free))
    if block.distance(plan.OUTLINE.boundary) > 5:  # at the edge of town the rest is countryside
        lots += [_whole(rest, "open") for rest in polygons(without_slivers(free, 6)) if rest.area > 120]
    return lots


def _on_strip(frontage: LineString) -> bool:
    return frontage.interpolate(0.5, normalized=True).distance(plan.COMMERCIAL_STRIP) < 11


def _still_free(frontage: LineString, free: Geometry) -> list[LineString]:
    stretches = lines(frontage.intersection(without_slivers(free, 3).buffer(0.05)))
    return [
        line if frontage.project(Point(line.coords[0])) < frontage.project(line.centroid) else line.reverse()
        for line in stretches
        if line.length > 7
    ]


def _row_of_lots(
    frontage: LineString, style: str, block: Polygon, free: Geometry, rng: Generator
) -> list[Lot]:
    usual_width, usual_depth = LOT_SIZES[style]
    variety = 0.35 if style in ("centre", "strip", "industry") else 0.12
    shares = rng.uniform(1 - variety, 1 + variety, max(1, round(frontage.length / usual_width)))
    stations = np.r_[0, np.cumsum(shares)] / shares.sum() * frontage.length
    points = [point_at(frontage, station) for station in stations]
    inwards = [left_of(unit(point_at(frontage, at + 8) - point_at(frontage, at - 8))) for at in stations]

    across, still_free = (
        np.median([_reach(point, inward, area) for point, inward in zip(points, inwards, strict=True)])
        for area in (block, free)
    )
    if still_free < 1.5 * usual_depth:
        depth = still_free + 8  # run up to the backs of the row opposite
    elif across < 2.6 * usual_depth and style != "strip":
        depth = across / 2
    else:
        depth = usual_depth

    lots = []
    for (start, start_inward), (end, end_inward) in pairwise(zip(points, inwards, strict=True)):
        # Starting out in the street lets the lot follow a curved kerb once it is clipped to the block.
        corners = [
            start - 4 * start_inward,
            end - 4 * end_inward,
            end + depth * end_inward,
            start + depth * start_inward,
        ]
        lots.append(Lot(shapely.MultiPoint(corners).convex_hull, style, (start + end) / 2, unit(end - start)))
    return lots


def _reach(start: Array, direction: Array, area: Geometry) -> float:
    """How far one can walk from the kerb before leaving the area."""
    crossings = lines(LineString([start, start + 300 * direction]).intersection(area))
    return max((line.length for line in crossings if line.distance(Point(start)) < 1), default=0.0)


def _share_vertices(lots: list[Lot]) -> list[Lot]:
    """Redraw the lots of a block on a centimetre grid with exactly common borders."""
    pieces = faces(lot.shape.boundary for lot in lots) if lots else []
    unclaimed = np.ones(len(pieces), dtype=bool)
    markers = shapely.point_on_surface(pieces)
    redrawn = []
    for lot in lots:
        own = unclaimed & shapely.contains(lot.shape, markers)
        unclaimed &= ~own
        redrawn.append(replace(lot, shape=largest(shapely.union_all(np.array(pieces)[own]))))
    return redrawn
