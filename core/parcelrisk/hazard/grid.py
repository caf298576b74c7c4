"""A grid of values on the ground, read only where buildings stand."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from types import EllipsisType

import numpy as np
from affine import Affine
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Ints, groups
from parcelrisk.points import Points, in_degrees

Picks = tuple[Ints, Ints] | EllipsisType
_WINDOW_CELLS = 1024
_PREVIEW_CELLS = 512


@dataclass(frozen=True)
class Grid:
    """A raster's cells, wherever they are kept.

    `read(rows, columns, picks)` gives those cells of that window, with NaN where there is no data.
    """

    transform: Affine
    shape: tuple[int, int]
    crs: CRS
    read: Callable[[slice, slice, Picks], Floats]

    def mapped(self, convert: Callable[[Floats], Floats]) -> "Grid":
        """The same grid, with each value converted as it is read."""
        return replace(self, read=lambda *window: convert(self.read(*window)))

    def sample(self, points: Points, bilinear: bool = False) -> tuple[Floats, Bools]:
        """The value at each point, and whether the point is on the grid at all."""
        rows, columns = self._position(points)
        inside = (rows >= 0) & (rows <= self.shape[0]) & (columns >= 0) & (columns <= self.shape[1])
        values = np.full(len(points), np.nan)
        values[inside] = (self._interpolated if bilinear else self._cells)(rows[inside], columns[inside])
        return values, inside

    def preview(self) -> Floats:
        """Known values of a small grid, or of nine windows spread over a large one."""
        windows = product(*(_spread(size) for size in self.shape))
        values = np.concatenate([self.read(rows, columns, ...).ravel() for rows, columns in windows])
        return np.asarray(values[~np.isnan(values)])

    def bounds_in_degrees(self) -> tuple[float, ...]:
        """West, south, east and north."""
        x, y = self._corners()
        return in_degrees((x.min(), y.min(), x.max(), y.max()), self.crs)

    def _corners(self) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = self.transform[:6]
        rows, columns = np.array(list(product((0, self.shape[0]), (0, self.shape[1]))), dtype=float).T
        return a * columns + b * rows + c, d * columns + e * rows + f

    def _position(self, points: Points) -> tuple[Floats, Floats]:
        x, y = points.in_crs(self.crs)
        if self.crs.is_geographic:
            west = self._corners()[0].min() - 1e-9
            x = x - 360 * np.floor((x - west) / 360)
        a, b, c, d, e, f = self.transform[:6]
        determinant = a * e - b * d
        rows, columns = (a * (y - f) - d * (x - c)) / determinant, (e * (x - c) - b * (y - f)) / determinant
        # A point typed exactly on a cell's edge must not fall to either side by rounding error.
        return np.round(rows, 8), np.round(columns, 8)

    def _cells(self, rows: Floats, columns: Floats) -> Floats:
        row, column = _index(rows, self.shape[0]), _index(columns, self.shape[1])
        values = np.empty(len(row))
        for _, near in groups(row // _WINDOW_CELLS * self.shape[1] + column // _WINDOW_CELLS):
            near_rows, near_columns = row[near], column[near]
            top, left = int(near_rows.min()), int(near_columns.min())
            window = slice(top, int(near_rows.max()) + 1), slice(left, int(near_columns.max()) + 1)
            values[near] = self.read(*window, (near_rows - top, near_columns - left))
        return values

    def _interpolated(self, rows: Floats, columns: Floats) -> Floats:
        """Between cell centres. Empty neighbours get no weight, and an empty own cell stays empty."""
        total, weights = np.zeros(len(rows)), np.zeros(len(rows))
        down, across = (rows - 0.5) % 1, (columns - 0.5) % 1
        for (row_step, row_weight), (column_step, column_weight) in product(
            ((-0.5, 1 - down), (0.5, down)), ((-0.5, 1 - across), (0.5, across))
        ):
            values = self._cells(rows + row_step, columns + column_step)
            weight = np.where(np.isnan(values), 0.0, row_weight * column_weight)
            total += weight * np.nan_to_num(values)
            weights += weight
        known = ~np.isnan(self._cells(rows, columns))
        return np.asarray(np.divide(total, weights, out=np.full(len(rows), np.nan), where=known))


def _index(positions: Floats, size: int) -> Ints:
    return np.clip(np.floor(positions), 0, size - 1).astype(np.int64)


def _spread(size: int) -> list[slice]:
    if size <= 3 * _PREVIEW_CELLS:
        return [slice(0, size)]
    starts = (size * sixth // 6 - _PREVIEW_CELLS // 2 for sixth in (1, 3, 5))
    return [slice(start, start + _PREVIEW_CELLS) for start in starts]
