"""A member's end section: its strength, stiffness and Eurocode 8-3 capacities."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError

_STEEL_MODULUS_MPA = 200_000.0
_STEEL_ULTIMATE = 0.05
_CONCRETE_PEAK = 0.002
_FIBRES = (np.arange(200) + 0.5) / 200


class Hinge(NamedTuple):
    """The plastic hinge at each end of a member.

    `moments` are the sagging and the hogging strength, and `stiffness` is the member's EI.

    Rotations are of the chord. The shear capacity is `steady_shear` and a part that ductility wears down.
    """

    moments: tuple[float, float]
    stiffness: float
    yield_rotation: float
    ultimate_rotation: float = math.nan
    steady_shear: float = math.inf
    cyclic_shear: float = 0.0


def shear_capacity(steady: Floats, cyclic: Floats, ductilities: Floats) -> Floats:
    """The shear capacity that is left at each ductility (Romão et al. 2014, eq. 11).

    It has the sign of Eurocode 8-3: the paper prints a plus.
    """
    return np.asarray(steady + cyclic * (1 - 0.05 * np.clip(ductilities - 1, 0, 5)))


class Bending(NamedTuple):
    """A section's moment and curvature, and the depth of its neutral axis."""

    moment: float
    curvature: float
    compressed_depth: float


@dataclass(frozen=True)
class Concrete:
    """A reinforced rectangle, in MN and metres. `steel` is the area at the bottom face and at the top one."""

    width: float
    depth: float
    cover: float
    steel: tuple[float, float]
    bar: float
    stirrup_ratio: float
    concrete_strength: float
    steel_strength: float
    crushing_strain: float

    def hinge(self, length: float, axial: float) -> Hinge:
        """The hinge of a member with this section (Romão et al. 2014, eqs. 9-11).

        The shear span is half the member. Each capacity is the lesser of sagging and hogging.
        """
        span = length / 2
        effective = self.depth - self.cover
        slip = self.bar * self.steel_strength / math.sqrt(self.concrete_strength)
        plastic_length = min(0.1 * span + 0.17 * self.depth + 0.24 * slip, span)
        by_face = []
        for face in (0, 1):
            at_yield = self.bending(face, axial, self.steel_strength / _STEEL_MODULUS_MPA, _CONCRETE_PEAK)
            at_ultimate = self.bending(face, axial, _STEEL_ULTIMATE, self.crushing_strain)
            rotation = at_yield.curvature * (span / 3 + 0.13 * slip) + 0.0013 * (1 + 1.5 * self.depth / span)
            plastic = (
                (at_ultimate.curvature - at_yield.curvature)
                * plastic_length
                * (1 - plastic_length / 2 / span)
            )
            by_face.append(
                (
                    at_yield.moment,
                    rotation,
                    rotation + plastic,
                    max(self.depth - at_yield.compressed_depth, 0),
                )
            )
        moments, yields, ultimates, arms = np.array(by_face).T
        area = self.width * effective
        of_concrete = 0.16 * max(0.5, 100 * sum(self.steel) / area) * (1 - 0.16 * min(5, span / self.depth))
        of_stirrups = self.stirrup_ratio * self.width * (effective - self.cover) * self.steel_strength
        return Hinge(
            (moments[0], moments[1]),
            float((moments * span / 3 / yields).mean()),
            yields.min(),
            ultimates.min(),
            arms.min() / (2 * span) * min(axial, 0.55 * area * self.concrete_strength),
            of_concrete * math.sqrt(self.concrete_strength) * area + of_stirrups,
        )

    def bending(self, face: int, axial: float, steel_strain: float, concrete_strain: float) -> Bending:
        """The state at which the steel of that face or the concrete first reaches its strain.

        Concrete takes no tension.
        """
        effective = self.depth - self.cover
        bars = np.array([effective, self.cover])
        areas = np.array([self.steel[face], self.steel[1 - face]])

        def resultants(neutral: float) -> tuple[float, float, float]:
            curvature = min(concrete_strain / neutral, steel_strain / max(effective - neutral, 1e-12))
            block = min(neutral, self.depth)
            strains = np.minimum(curvature * (neutral - block * _FIBRES) / _CONCRETE_PEAK, 1)
            concrete = self.concrete_strength * strains * (2 - strains) * self.width * block / len(_FIBRES)
            steel = _STEEL_MODULUS_MPA * curvature * (neutral - bars)
            steel = areas * np.clip(steel, -self.steel_strength, self.steel_strength)
            moment = concrete @ (self.depth / 2 - block * _FIBRES) + steel @ (self.depth / 2 - bars)
            return concrete.sum() + steel.sum() - axial, moment, curvature

        if resultants(1.5 * self.depth)[0] < 0:
            raise InputError(
                "a column is crushed by its own load. Check its size, and the masses' units.",
                code="structure_unstable",
                setting="structure",
            )
        neutral = brentq(lambda depth: resultants(depth)[0], 1e-6 * self.depth, 1.5 * self.depth)
        return Bending(*resultants(neutral)[1:], neutral)


def infill_backbone(
    length: float,
    height: float,
    thickness: float,
    modulus: float,
    shear_modulus: float,
    cracking_stress: float,
    column_stiffness: float,
) -> Floats:
    """An infill wall's horizontal displacement and force, (3, 2).

    The points are at cracking, at the peak, and where a tenth is left.
    """
    diagonal = math.hypot(length, height)
    angle = math.atan2(height, length)
    contact = (modulus * thickness * math.sin(2 * angle) / (4 * column_stiffness * height)) ** 0.25
    width = 0.175 * (contact * height) ** -0.4 * diagonal
    initial = shear_modulus * thickness * length / height
    force = cracking_stress * thickness * length
    secant = min(modulus * width * thickness / diagonal * math.cos(angle) ** 2, initial / 2)
    peak = 1.3 * force / secant
    return np.array(
        [
            [force / initial, force],
            [peak, 1.3 * force],
            [peak + 1.17 * force / (0.01 * initial), 0.13 * force],
        ]
    )
