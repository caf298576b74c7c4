"""A storey of unreinforced masonry piers, whose weakest mode governs (Wen et al. 2004, section 4.1.2)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from parcelrisk.structures.sticks.stick import Spring

ROCKING = "rocking"
SLIDING = "sliding"
DIAGONAL_TENSION = "diagonal_tension"
TOE_CRUSHING = "toe_crushing"
MODES = (ROCKING, SLIDING, DIAGONAL_TENSION, TOE_CRUSHING)
_SHEAR_OVER_YOUNG = 0.4
_HARDENING = 0.01
_UNLOADING = 0.4
# For the brittle modes: the ductilities at which strength begins and ends its fall, what is left, and
# pinching.
_BRITTLE = {DIAGONAL_TENSION: (1.5, 6.0, 0.3, 0.3), TOE_CRUSHING: (2.0, 8.0, 0.4, 1.0)}


@dataclass(frozen=True)
class Masonry:
    """The material's modulus and expected strengths, as stresses.

    `bond` is the bed joint's shear strength under no load.
    """

    modulus: float
    compression: float
    bond: float
    tension: float


@dataclass(frozen=True)
class Pier:
    """A length of wall between openings, under its vertical `load`."""

    length: float
    height: float
    thickness: float
    load: float
    is_cantilever: bool

    def strengths(self, masonry: Masonry) -> dict[str, float]:
        """The lateral strength in each failure mode, by FEMA 273's formulas for unreinforced walls."""
        area = self.length * self.thickness
        aspect = self.length / self.height
        stress = self.load / area
        overturning = (0.5 if self.is_cantilever else 1.0) * self.load * aspect
        return {
            ROCKING: 0.9 * overturning,
            SLIDING: 0.75 * (0.75 * masonry.bond + stress) / 1.5 * area,
            DIAGONAL_TENSION: masonry.tension * area * aspect * math.sqrt(1 + stress / masonry.tension),
            TOE_CRUSHING: overturning * (1 - stress / (0.7 * masonry.compression)),
        }

    def stiffness(self, masonry: Masonry) -> float:
        """The lateral stiffness, in bending and shear together."""
        bending = (3 if self.is_cantilever else 12) * self.thickness * self.length**3 / 12 / self.height**3
        shear = _SHEAR_OVER_YOUNG * self.length * self.thickness / self.height
        return masonry.modulus / (1 / bending + 1 / shear)


def governing_mode(totals: Mapping[str, float]) -> str:
    """The weakest failure mode. `totals` add up each mode's strength over the piers."""
    return min(totals, key=totals.__getitem__)


def wall_spring(mode: str, strength: float, stiffness: float) -> Spring:
    """The spring of a storey that fails in this mode.

    Rocking comes back along its own path, and sliding does not. The brittle modes lose strength.
    """
    shift = strength / stiffness
    if mode not in _BRITTLE:
        return Spring(
            "elastic" if mode == ROCKING else "bilinear", [(shift, strength)], _HARDENING * stiffness
        )
    start, end, left, pinching = _BRITTLE[mode]
    corners = [(shift, strength), (start * shift, strength), (end * shift, left * strength)]
    return Spring("peak_oriented", corners, 0.0, 0, _UNLOADING, pinching)
