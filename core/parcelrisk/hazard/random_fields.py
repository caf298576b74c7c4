"""Random fields of the scatter of shaking, by FFT on a square lattice that lies over the buildings.

The lattice is in kilometres on a plane, so it serves any map and any latitude.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import fft

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import InputError
from parcelrisk.hazard.correlation import mixing_matrix, period_matrix
from parcelrisk.hazard.noise import Singles, normals
from parcelrisk.hazard.sites import EARTH_RADIUS_KM, on_sphere_km

# Cells in one range of correlation: the most, and the fewest once the lattice has grown to its usual size.
_FINEST, _COARSEST = 64, 8
_USUAL_CELLS, _MOST_CELLS = 300**2, 4096**2
# The lattice wraps around. Two ranges apart, the correlation is 0.0025.
_MARGIN_RANGES = 2
_CELLS_AT_A_TIME = 1_500_000


def on_plane_km(lon: Floats, lat: Floats) -> Floats:
    """Places on a plane, as (points, 2).

    The projection is stereographic about their middle: true to 0.6% within 1,000 km of it.
    """
    points = on_sphere_km(lon, lat) / EARTH_RADIUS_KM
    up = (points.min(axis=0) + points.max(axis=0)) / 2
    up /= max(float(np.linalg.norm(up)), 1e-12)
    east = np.array([-up[1], up[0], 0.0]) if abs(up[2]) < 1 - 1e-9 else np.array([1.0, 0.0, 0.0])
    east /= max(float(np.linalg.norm(east)), 1e-12)
    scale = 2 * EARTH_RADIUS_KM / np.maximum(1 + (points * up).sum(axis=1), 1e-6)
    return np.column_stack([scale * (points * axis).sum(axis=1) for axis in (east, np.cross(up, east))])


class RandomFields:
    """Standard normal scatter of several measures. Building i stands at place `places[i]` of each draw.

    `between_share` of the variance is common to all places.
    """

    def __init__(
        self,
        lon: Floats,
        lat: Floats,
        periods_s: Sequence[float],
        ranges_km: Sequence[float],
        between_share: float,
    ) -> None:
        xy = on_plane_km(lon, lat)
        xy -= xy.min(axis=0)
        extent = xy.max(axis=0)
        sides = np.maximum(extent + _MARGIN_RANGES * max(ranges_km), 3 * max(ranges_km))
        area, shortest = float(sides.prod()), min(ranges_km)
        self.cell_km = float(np.clip(np.sqrt(area / _USUAL_CELLS), shortest / _FINEST, shortest / _COARSEST))
        if area / self.cell_km**2 > _MOST_CELLS:
            raise InputError(
                f"The buildings spread over {extent[0]:,.0f} × {extent[1]:,.0f} km, too far to simulate "
                f"shaking that is correlated over {shortest:g} km: the limit is {_MOST_CELLS:,} cells of "
                f"{self.cell_km:.2g} km. Simulate one region at a time, and check for wrong coordinates.",
                code="limit_exceeded",
            )
        shape = tuple(fft.next_fast_len(int(side / self.cell_km) + 1) for side in sides)
        cells: Ints = np.round(xy / self.cell_km).astype(np.int64)
        self._cells, self.places = np.unique(cells[:, 0] * shape[1] + cells[:, 1], return_inverse=True)
        correlations, self._between_share = period_matrix(periods_s), between_share
        self._between = mixing_matrix(correlations)
        self._amplitudes: Singles | None = None
        self._within = self._between
        if len(self._cells) > 1 and between_share < 1:
            amplitudes = np.array([_amplitudes(shape, self.cell_km / range_km) for range_km in ranges_km])
            # Fields of different ranges overlap only in part, so their noise must be correlated the more.
            overlaps = np.einsum("aij,bij->ab", amplitudes, amplitudes)
            self._within = mixing_matrix(np.minimum(correlations / overlaps, 1))
            self._amplitudes = amplitudes.astype(np.float32)

    def draw(self, random: np.random.Generator, count: int) -> Singles:
        """Draws an even `count` of fields: (measures, places, count)."""
        measures = len(self._between)
        between = (self._between @ random.standard_normal((measures, count))).astype(np.float32)[:, None]
        if self._amplitudes is None:
            return np.repeat(between, len(self._cells), axis=1)
        within = np.empty((measures, len(self._cells), count), np.float32)
        step = 2 * max(_CELLS_AT_A_TIME // self._amplitudes.size, 1)
        for start in range(0, count, step):
            # The real and the imaginary part are each a field.
            noise = normals(random, *self._amplitudes.shape, min(step, count - start))
            if measures > 1:
                noise = np.einsum("ab,b...->a...", self._within.astype(np.float32), noise)
            noise *= self._amplitudes[..., None]
            waves = fft.fft2(noise.view(np.complex64), axes=(1, 2), overwrite_x=True).view(np.float32)
            within[..., start : start + step] = waves.reshape(measures, -1, waves.shape[-1]).take(
                self._cells, axis=1
            )
        within *= np.float32(np.sqrt(1 - self._between_share))
        within += np.float32(np.sqrt(self._between_share)) * between
        return within


def _amplitudes(shape: Sequence[int], cell_in_ranges: float) -> Floats:
    """Of each wave. Summed over its repetitions around the lattice, a correlation has no negative power."""
    offsets = [np.minimum(np.arange(size), size - np.arange(size)) for size in shape]
    correlation = sum(
        np.exp(-3 * cell_in_ranges * np.hypot(across[:, None], along))
        for across, along in product(
            *((offset, size - offset) for offset, size in zip(offsets, shape, strict=True))
        )
    )
    power = np.maximum(fft.fft2(correlation).real, 0)
    return np.asarray(np.sqrt(power / power.sum()))
