"""Invent maps of ground shaking. They look plausible but come from no ground-motion model."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from numpy.random import Generator
from scipy.ndimage import gaussian_filter
from shapely import LineString, Polygon

from . import plan
from .geometry import Array

CELL = 25
MARGIN = 250
FAULT = LineString([(-5200, -5000), (-1200, 6000)])
GRAVITY = 980.665  # cm/s²
SCENARIO_PGA = 0.25  # g, on firm ground at the market
PGA_AMPLIFICATION = 1.5
# Ratio to PGA on firm ground, and amplification on soft soil.
SPECTRUM = {"SA(0.3)": (2.2, 1.55), "SA(1.0)": (0.88, 1.8), "SA(3.0)": (0.19, 2.0)}
# PGA on firm ground at the market, and amplification, which falls as stronger shaking softens the soil.
RETURN_PERIODS = {100: (0.10, 1.6), 475: (0.24, 1.5), 975: (0.33, 1.45), 2475: (0.48, 1.4)}


@dataclass(frozen=True)
class Grid:
    west: int
    north: int
    shape: tuple[int, int]

    @classmethod
    def around(cls, area: Polygon) -> Self:
        west, south, east, north = (round(edge / CELL) for edge in area.buffer(MARGIN).bounds)
        return cls(west * CELL, north * CELL, (north - south, east - west))

    def centres(self) -> np.ndarray:
        rows, columns = np.indices(self.shape) + 0.5
        return shapely.points(self.west + columns * CELL, self.north - rows * CELL)


def make_maps(grid: Grid, rng: Generator) -> dict[str, dict[str, Array]]:
    """The bands of each map, by file name and measure."""
    centres = grid.centres()
    softness = gaussian_filter(shapely.contains(plan.SOFT_SOIL, centres).astype(float), 40 / CELL)
    decay = (
        np.hypot(shapely.distance(FAULT, centres), 2000) / np.hypot(FAULT.distance(plan.MARKET), 2000)
    ) ** -0.9
    firm_pga = SCENARIO_PGA * decay * _variation(grid, 0.05, rng)
    pga = firm_pga * PGA_AMPLIFICATION**softness
    maps = {
        "pga": {"PGA": pga},
        "mmi": {"MMI": _mmi(pga)},
        "sa": {
            measure: firm_pga * ratio * amplification**softness * _variation(grid, 0.03, rng)
            for measure, (ratio, amplification) in SPECTRUM.items()
        },
    }
    # Hazard sums many earthquakes, so it is flatter than one of them. One pattern keeps the maps in order.
    pattern = decay**0.4 * _variation(grid, 0.02, rng)
    for years, (level, amplification) in RETURN_PERIODS.items():
        maps[f"pga_{years}yr"] = {"PGA": level * pattern * amplification**softness}
    return maps


def _variation(grid: Grid, log_deviation: float, rng: Generator) -> Array:
    """A factor around one that changes over a few hundred metres."""
    noise = gaussian_filter(rng.standard_normal(grid.shape), 130 / CELL, mode="wrap")
    return np.exp(log_deviation * (noise - noise.mean()) / noise.std())


def _mmi(pga: Array) -> Array:
    """Worden et al. (2012)."""
    level = np.log10(pga * GRAVITY)
    return np.where(level < 1.57, 1.78 + 1.55 * level, -1.60 + 3.70 * level)
