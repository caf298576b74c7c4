"""Fill each quarter with streets."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator
from shapely import LineString, Polygon, affinity
from shapely.ops import split, substring

from . import plan
from .geometry import faces, largest, left_of, lines, long_axis, polygons

WIDTHS = {"main": 18, "local": 11, "lane": 7}
# Block length, block width and how far the streets sway from straight, in metres.
GRIDS = {
    "inner": (115, 62, 0),
    "grid": (140, 76, 0),
    "suburb": (190, 84, 24),
    "mobile_homes": (150, 62, 6),
    "industry": (210, 135, 0),
}
LARGEST_OLD_BLOCK = 5600


@dataclass(frozen=True)
class Street:
    kind: str
    line: LineString

    @property
    def surface(self) -> Polygon:
        return self.line.buffer(WIDTHS[self.kind] / 2, quad_segs=4)


def lay_out(rng: Generator) -> list[Street]:
    streets = [Street("main", road) for road in plan.MAIN_ROADS]
    streets += [Street("local", quay) for quay in lines(plan.QUAYS)]
    for quarter, area in plan.quarter_areas().items():
        land = largest(area.difference(plan.RIVER_BANKS))
        if quarter.style == "centre":
            streets += [Street("lane", lane) for lane in _lanes(land, rng)]
        else:
            streets += [Street("local", line) for line in _planned_streets(land, quarter, rng)]
    return streets


def _lanes(block: Polygon, rng: Generator) -> list[LineString]:
    """Cut a block in two with a crooked lane, again and again, as an unplanned town grows."""
    if block.area < LARGEST_OLD_BLOCK * rng.uniform(0.8, 1.3):
        return []
    axis = long_axis(block)
    bend = np.array(block.centroid.coords[0]) + axis * rng.uniform(-0.13, 0.13) * block.area**0.5
    ends = [bend + 600 * (side * left_of(axis) + axis * rng.normal(0, 0.13)) for side in (-1, 1)]
    cut = LineString([ends[0], bend, ends[1]])
    lanes = lines(cut.intersection(block))
    for half in polygons(split(block, cut)):
        lanes += _lanes(half, rng)
    return lanes


def _planned_streets(land: Polygon, quarter: plan.Quarter, rng: Generator) -> list[LineString]:
    length, width, _ = GRIDS[quarter.style]
    cells = faces([land.boundary, *(line.intersection(land.buffer(1)) for line in _grid(quarter, rng))])
    cells = _merge_small(cells, 0.42 * length * width)
    edges = shapely.union_all([cell.boundary for cell in cells]).difference(land.boundary.buffer(0.05))
    streets = []
    for edge in lines(edges):
        if edge.distance(plan.OUTLINE.boundary) < 1:
            # Streets peter out at different lengths, which frays the edge of the town.
            inner_end_first = max(edge, edge.reverse(), key=_start_from_outline)
            if (kept := edge.length - rng.uniform(15, 55)) > 25:
                streets.append(substring(inner_end_first, 0, kept))
        elif quarter.style == "suburb" and edge.length > 150 and rng.random() < 0.3:
            streets.append(substring(edge, 0, edge.length - 55))  # a cul-de-sac
        else:
            streets.append(edge)
    return streets


def _start_from_outline(line: LineString) -> float:
    return plan.OUTLINE.boundary.distance(shapely.get_point(line, 0))


def _grid(quarter: plan.Quarter, rng: Generator) -> list[LineString]:
    length, width, sway = GRIDS[quarter.style]
    span = np.arange(-1000, 1001, 12.5 if sway else 2000)
    long_streets = [np.c_[span, np.full(len(span), y)] for y in np.arange(-12, 13) * width]
    offsets = (np.arange(-8, 9) + rng.uniform(-0.12, 0.12, 17)) * length
    cross_streets = [np.c_[np.full(len(span), x), span] for x in offsets]
    phases = rng.uniform(0, 2 * np.pi, 2)
    grid = []
    for points in long_streets + cross_streets:
        line = LineString(points + sway * np.sin(points[:, ::-1] / (130, 95) + phases))
        grid.append(affinity.translate(affinity.rotate(line, quarter.grid_angle, (0, 0)), *quarter.marker))
    return grid


def _merge_small(cells: list[Polygon], smallest_area: float) -> list[Polygon]:
    """Join the scraps that a grid leaves along a curved border to their neighbours."""
    cells = sorted(cells, key=lambda cell: cell.area)
    while len(cells) > 1 and cells[0].area < smallest_area:
        scrap = cells.pop(0)
        neighbour = int(np.argmax(shapely.length(shapely.intersection(scrap, cells))))
        cells[neighbour] = cells[neighbour].union(scrap)
        cells.sort(key=lambda cell: cell.area)
    return cells
