"""Parcels and zones, and which of them holds each building."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Geometries, Ints, distinct
from parcelrisk.inventory.overlaps import PREPARED_SHAPES, Each, Overlaps, has_area
from parcelrisk.inventory.shapes import mended
from parcelrisk.points import Points, transformer

# So small a share of a footprint comes of two layers that were drawn apart: 0.5 m of a house 10 m wide.
# It is a hair over 5%, so that rounding does not decide a share of just that.
SLIVER = 0.05001
# Shares that differ by less than this part are equal, whatever the rounding of a projection did to them.
_ROUNDING = 1e-4


class Shared(NamedTuple):
    """Each building's area, by the shares of its footprint.

    `is_in_several` is where others have as good a claim, and `straddles` where a boundary cuts off more
    than a sliver.
    """

    positions: Ints
    is_in_several: Bools
    straddles: Bools


class Areas:
    """The polygons of parcels or zones, indexed to find the one that holds a point or a footprint.

    `shapes` are in the order of their ids, so that the order of a file changes nothing.
    """

    def __init__(self, shapes: Geometries, crs: CRS, each: Each = map) -> None:
        self.shapes, self.crs, self._each = shapes, crs, each

    def holding(self, points: Points) -> tuple[Ints, Bools]:
        """Each point's area, or the number of areas for none; and whether several areas hold it.

        Of several, the smallest takes the point, and of equals the first.
        """
        x, y = self._placed(points)
        known = np.flatnonzero(~np.isnan(x))
        rows, ranks = self._tree.query(shapely.points(x[known], y[known]))
        rows = known[rows]
        with PREPARED_SHAPES:
            inside = shapely.intersects_xy(self._tree.geometries[ranks], x[rows], y[rows])
        return self._smallest(rows[inside], ranks[inside], len(points))

    def sharing(self, shapes: Geometries, points: Points) -> tuple[Ints, Shared]:
        """The rows whose shapes are footprints, and the area that holds most of each.

        `points` lie on the shapes. Of areas with equal shares, the smallest takes it, and then the first.
        """
        rows = np.flatnonzero(has_area(shapes) & ~np.isnan(self._placed(points)[0]))
        originals, copies = _without_copies(shapes[rows], points.x[rows] + 1j * points.y[rows])
        footprints = self._projected(shapes, points, rows[originals])
        footprints[~has_area(footprints)] = None
        is_kept = ~shapely.is_missing(footprints)[copies]
        return rows[is_kept], Shared._make(own[copies[is_kept]] for own in self._shared(footprints))

    def _shared(self, footprints: Geometries) -> Shared:
        size = len(footprints)
        rows, ranks, shares = self._telling_shares(footprints)
        largest = np.zeros(size)
        np.maximum.at(largest, rows, shares)

        # A footprint that only grazes the areas is in none. Slivers add up, but once for a stack of flats.
        slight = np.flatnonzero(largest[rows] <= SLIVER)
        stacks = np.column_stack([rows[slight], shapely.bounds(self._tree.geometries[ranks[slight]])])
        slight = slight[np.unique(stacks, axis=0, return_index=True)[1]]
        is_held = (largest > SLIVER) | (np.bincount(rows[slight], shares[slight], size) > SLIVER)

        # Two areas that both hold over half overlap, and there a sliver does not rob the smaller one.
        overlaps = (shares > 0.5 + _ROUNDING) & (shares >= largest[rows] - SLIVER)
        claims = is_held[rows] & (overlaps | (shares >= largest[rows] * (1 - _ROUNDING)))
        is_cut = np.bincount(rows, (shares > SLIVER) & (shares < 1 - SLIVER), size) > 0
        straddles = is_held & (is_cut | (largest < 1 - SLIVER))
        return Shared(*self._smallest(rows[claims], ranks[claims], size), straddles)

    def _telling_shares(self, footprints: Geometries) -> tuple[Ints, Ints, Floats]:
        """Pairs of a footprint and an area, with their shares, but for those that can decide nothing.

        Intersections are most of a join's time. So each footprint's likeliest area is measured first, and
        another only if its box leaves it a chance to rival that one, or to be the only one that cuts.
        """
        rows, ranks = self._tree.query(footprints)
        at_most = self._overlaps.shares_at_most(footprints, rows, ranks)
        order = np.lexsort((-at_most, rows))
        first = order[np.diff(rows[order], prepend=-1) > 0]
        shares, to_rival = np.zeros(len(rows)), np.zeros(len(footprints))
        shares[first] = self._overlaps.shares(footprints, rows[first], ranks[first])
        to_rival[rows[first]] = np.where(shares[first] < 1 - SLIVER, shares[first] - SLIVER, SLIVER)
        others = at_most >= to_rival[rows]
        others[first] = False
        shares[others] = self._overlaps.shares(footprints, rows[others], ranks[others])
        return rows[shares > 0], ranks[shares > 0], shares[shares > 0]

    def _smallest(self, rows: Ints, ranks: Ints, size: int) -> tuple[Ints, Bools]:
        """Of the areas that claim each row, the smallest; and whether there were several."""
        best = np.full(size, len(self.shapes))
        np.minimum.at(best, rows, ranks)
        return np.append(self._by_size, len(self.shapes))[best], np.bincount(rows, minlength=size) > 1

    def _placed(self, points: Points) -> tuple[Floats, Floats]:
        """The points in the areas' coordinates, with longitudes counted as theirs are."""
        x, y = points.in_crs(self.crs)
        if self.crs.is_geographic:
            x = np.where(
                (x > 180) & (self._east <= 180), x - 360, np.where((x < 0) & (self._east > 180), x + 360, x)
            )
        return x, y

    def _projected(self, shapes: Geometries, points: Points, rows: Ints) -> Geometries:
        """Some of the shapes in the areas' coordinates, or None where those do not reach."""
        shapes, x = shapes[rows], self._placed(points)[0][rows]
        if np.array_equal(x, points.x[rows]) and points.crs.equals(self.crs, ignore_axis_order=True):
            return shapes
        coordinates, owners = shapely.get_coordinates(shapes, return_index=True)
        coordinates = np.column_stack(transformer(points.crs, self.crs).transform(*coordinates.T))
        if self.crs.is_geographic:
            # Each corner stays on its point's side of 180°.
            turns = np.nan_to_num((x[owners] - coordinates[:, 0]) / 360, posinf=0, neginf=0)
            coordinates[:, 0] += 360 * np.round(turns)
        return mended(shapely.set_coordinates(shapes, coordinates))[0]

    @cached_property
    def _east(self) -> float:
        return float(shapely.total_bounds(self.shapes)[2])

    @cached_property
    def _by_size(self) -> Ints:
        # Single precision, so that areas which differ only by rounding count as equal.
        return np.argsort(shapely.area(self.shapes).astype(np.float32), kind="stable")

    @cached_property
    def _tree(self) -> shapely.STRtree:
        shapely.prepare(self.shapes[shapely.get_num_coordinates(self.shapes) > 30])
        return shapely.STRtree(self.shapes[self._by_size])

    @cached_property
    def _overlaps(self) -> Overlaps:
        return Overlaps(self._tree.geometries, self._each)


def _without_copies(shapes: Geometries, keys: NDArray[np.complex128]) -> tuple[Ints, Ints]:
    """The rows to measure, and each row's position among them. Rows with one shape have equal `keys`.

    A roll with a row for each flat, or a census with one for each class, repeats its polygons many times.
    """
    _, first, codes = np.unique(keys, return_index=True, return_inverse=True)
    originals = first[codes]
    later = np.flatnonzero(originals != np.arange(len(shapes)))
    others = later[~shapely.equals_exact(shapes[later], shapes[originals[later]])]
    originals[others] = others
    return distinct(originals)
