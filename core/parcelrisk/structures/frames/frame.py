"""A plane frame with rigid floors and fixed bases, and the demands that follow from its motion."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.structures.frames.sections import Hinge, shear_capacity
from parcelrisk.structures.response import PARK_ANG_BETA, energy_weighted, park_ang

# A hinge is this many times as stiff as its member, which is stiffened to make up for it.
HINGE_STIFFNESS = 10


class Member(NamedTuple):
    """A column or a beam.

    `line` counts columns, or bays, from the left. A beam belongs to the storey below it.
    """

    is_column: bool
    storey: int
    line: int
    length: float
    hinge: Hinge

    @property
    def joints(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """The (floor, line) of each end. The ground is floor 0."""
        top = (self.storey + 1, self.line)
        return ((self.storey, self.line), top) if self.is_column else (top, (self.storey + 1, self.line + 1))

    @property
    def section_names(self) -> list[str]:
        """The names of its two ends, such as "C1.2 top"."""
        name = f"{'C' if self.is_column else 'B'}{self.storey + 1}.{self.line + 1}"
        return [f"{name} {end}" for end in (("bottom", "top") if self.is_column else ("left", "right"))]


class Infill(NamedTuple):
    """A masonry wall in one bay of one storey. `backbone` is (3, 2) of displacement and force."""

    storey: int
    bay: int
    backbone: Floats


class History(NamedTuple):
    """A frame's motion, by step.

    The first two are by floor, and the others by section: two for each member.
    """

    displacements: Floats
    accelerations: Floats
    moments: Floats
    hinge_rotations: Floats


class SectionProperties(NamedTuple):
    """The fields of `Hinge` for each section, with the mean of its two moments and its member's length."""

    moment: Floats
    stiffness: Floats
    yield_rotation: Floats
    ultimate_rotation: Floats
    steady_shear: Floats
    cyclic_shear: Floats
    length: Floats

    @property
    def slope(self) -> Floats:
        """The member's elastic stiffness in double curvature, 6 EI / L."""
        return 6 * self.stiffness / self.length


@dataclass(frozen=True, eq=False)
class Frame:
    """A plane frame, in consistent units.

    `beam_loads` are the part of each floor's weight that lies along its beams.
    """

    masses: Floats
    heights: Floats
    bays: Floats
    members: Sequence[Member]
    infills: Sequence[Infill]
    beam_loads: Floats
    gravity: float
    damping: float
    hardening: float
    is_bilinear: bool = False
    p_delta: bool = False
    collapse_drift: float = math.inf
    park_ang_beta: float = PARK_ANG_BETA
    time_step_s: float | None = None
    mechanism_ductility: float = 1.0

    def by_section(self, values: Sequence[float]) -> Floats:
        """Each member's value, once for each of its two sections."""
        return np.repeat(values, 2)

    @cached_property
    def storeys(self) -> Ints:
        """The storey of each section, from 0."""
        return np.repeat([member.storey for member in self.members], 2)

    @cached_property
    def section_names(self) -> list[str]:
        """The name of each section."""
        return [name for member in self.members for name in member.section_names]

    @cached_property
    def hinges(self) -> SectionProperties:
        """The properties of each section."""
        rows = [(np.mean(member.hinge.moments), *member.hinge[1:], member.length) for member in self.members]
        return SectionProperties._make(np.array(rows).repeat(2, axis=0).T)

    @cached_property
    def plastic_slopes(self) -> Floats:
        """Each hinge's stiffness after yield, such that its member has `hardening` in double curvature."""
        share = HINGE_STIFFNESS / (HINGE_STIFFNESS + 1)
        return self.hinges.slope * self.hardening / (1 - share * self.hardening)

    def drifts(self, displacements: Floats) -> Floats:
        """Each storey's drift ratio, from the floors' displacements along the last axis."""
        return np.asarray(np.diff(displacements, axis=-1, prepend=0.0) / self.heights)

    @cached_property
    def _end_loads(self) -> Floats:
        """The w L / 2 of each section's member, positive at its first end and negative at its second."""
        loads = [0 if member.is_column else self.beam_loads[member.storey] for member in self.members]
        signs = np.tile([1, -1], len(self.members))
        return np.asarray(self.by_section(loads) * self.hinges.length / 2 * signs)

    def chord_rotations(self, history: History) -> Floats:
        """The angle from each member's chord to its joint: (steps, sections).

        It is the member's bending and its hinge's rotation. A loaded beam has its fixed-end moments,
        w L² / 12, while its ends do not turn at all, so only the rest of its moments turns them.
        """
        flexibility = HINGE_STIFFNESS / (HINGE_STIFFNESS + 1) / self.hinges.slope
        turning = history.moments - self._end_loads * self.hinges.length / 6
        return np.asarray(flexibility * (2 * turning - _far(turning)) + history.hinge_rotations)

    def past_yield(self, history: History) -> Bools:
        """Whether each section ends up past its yield moment or its yield rotation."""
        sagging, hogging = np.array([member.hinge.moments for member in self.members]).repeat(2, axis=0).T
        # An anticlockwise moment hogs the left end of a beam, and sags the right one.
        hogs = history.moments[-1] * np.tile([1, -1], len(self.members))
        has_turned = np.abs(self.chord_rotations(history)[-1]) > self.hinges.yield_rotation
        return np.asarray(has_turned | (hogs >= hogging) | (-hogs >= sagging))

    def yielding(self, history: History) -> Bools:
        """Whether each section is on a branch of loading past yield: (steps, sections).

        This is step 1 of Romão et al. 2014, section 2.4.3.
        """
        turns = np.diff(history.hinge_rotations, axis=0, prepend=history.hinge_rotations[:1])
        rises = np.diff(history.moments, axis=0, prepend=history.moments[:1])
        steepest = 1.01 * self.plastic_slopes + 1e-4 * self.hinges.slope
        is_plastic = np.abs(rises) <= steepest * np.abs(turns)
        is_loading = (history.moments * turns > 0) & (np.abs(turns) > 1e-10)
        if self.mechanism_ductility > 1:
            needed = self.mechanism_ductility * self.hinges.yield_rotation
            is_loading &= np.abs(self.chord_rotations(history)) >= needed
        return np.asarray(is_plastic & is_loading)

    def section_demands(self, history: History) -> dict[str, Floats]:
        """Each section's peak demands and its capacities, by their columns in sections.csv."""
        hinges = self.hinges
        moments = history.moments
        rotations = np.abs(self.chord_rotations(history)).max(axis=0)
        plastic = history.hinge_rotations - moments / (HINGE_STIFFNESS + 1) / hinges.slope
        energies = np.trapezoid(moments, plastic, axis=0)
        return {
            "rotation": rotations,
            "shear": np.abs((moments + _far(moments)) / hinges.length + self._end_loads).max(axis=0),
            # What is left of an elastic section's work is rounding.
            "energy": np.where(energies > 1e-6 * hinges.moment * hinges.yield_rotation, energies, 0.0),
            "yield_rotation": hinges.yield_rotation,
            "ultimate_rotation": hinges.ultimate_rotation,
            "shear_capacity": shear_capacity(
                hinges.steady_shear, hinges.cyclic_shear, rotations / hinges.yield_rotation
            ),
        }

    def park_ang(self, sections: dict[str, Floats]) -> tuple[float, Floats]:
        """The Park-Ang index of the frame, and of each storey.

        Each member's worse end is weighted by the member's energy.
        """
        yields = sections["yield_rotation"]
        indices = park_ang(
            sections["rotation"] - yields,
            sections["energy"],
            self.hinges.moment,
            sections["ultimate_rotation"] - yields,
            self.park_ang_beta,
        )
        indices = indices.reshape(-1, 2).max(axis=1)
        energies = sections["energy"].reshape(-1, 2).sum(axis=1)
        within = self.storeys[::2] == np.arange(len(self.heights))[:, None]
        by_storey = [energy_weighted(indices[members], energies[members]) for members in within]
        return energy_weighted(indices, energies), np.array(by_storey)


def tributary_shares(bays: Floats) -> Floats:
    """The share of a floor's weight that each line of columns carries."""
    return np.asarray(np.convolve(bays, [0.5, 0.5]) / bays.sum())


def _far(moments: Floats) -> Floats:
    """The moments at the other end of each member."""
    return moments[:, np.arange(moments.shape[1]) ^ 1]
