"""A shear stick: a mass on each floor, and a hysteretic spring for each storey."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import eigh

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.response import DONE, OUTCOMES, PARK_ANG_BETA, Response, energy_weighted, park_ang
from parcelrisk.structures.sticks import kernel

RULES = {"bilinear": kernel.BILINEAR, "elastic": kernel.ELASTIC, "peak_oriented": kernel.PEAK_ORIENTED}
_STEPS_IN_FIRST_PERIOD = 100
_STEPS_IN_LAST_PERIOD = 10
_MOST_PARTS = 20


@dataclass(frozen=True)
class Spring:
    """A storey's backbone and hysteresis rule.

    `corners` are up to four (displacement, force) of the backbone, which then goes on at `last_slope`.
    """

    rule: str
    corners: Sequence[tuple[float, float]]
    last_slope: float
    yield_corner: int = 0
    unloading: float = 0.0
    pinching: float = 1.0

    @property
    def stiffness(self) -> float:
        """The initial stiffness."""
        return self.corners[0][1] / self.corners[0][0]

    def packed(self) -> list[float]:
        """The spring as a row of the kernel's `springs`."""
        padding = [self.corners[-1]] * (4 - len(self.corners))
        shifts, forces = zip(*self.corners, *padding, strict=True)
        head = [RULES[self.rule], self.stiffness, shifts[self.yield_corner], self.unloading, self.pinching]
        return [*head, self.last_slope, *shifts, *forces]

    def forces_along(self, shifts: Floats) -> Floats:
        """The forces along a path of displacements, from rest."""
        return np.asarray(kernel.cycle(np.array([self.packed()], float), np.asarray(shifts, float)))


@dataclass(frozen=True)
class Stick:
    """A shear building, in consistent units and from the ground up.

    `ultimates` are the displacements that Park-Ang takes as 1.
    """

    masses: Floats
    heights: Floats
    springs: Sequence[Spring]
    gravity: float
    damping: float
    p_delta: bool = False
    ultimates: Floats | None = None
    collapse_drift: float = math.inf
    park_ang_beta: float = PARK_ANG_BETA
    time_step_s: float | None = None

    @cached_property
    def geometric(self) -> Floats:
        """The stiffness that each storey loses to the weight above it."""
        if not self.p_delta:
            return np.zeros(len(self.masses))
        return np.asarray(self.gravity * np.cumsum(self.masses[::-1])[::-1] / self.heights)

    @cached_property
    def yields(self) -> Floats:
        """Each storey's displacement and force at yield: (2, storeys)."""
        return np.array([spring.corners[spring.yield_corner] for spring in self.springs]).T

    @property
    def yield_coefficient(self) -> float:
        """The ground storey's strength over the whole weight."""
        return float(self.yields[1, 0] / self.masses.sum() / self.gravity)

    @cached_property
    def modes(self) -> tuple[Floats, Floats]:
        """Circular frequencies, and (floors, modes) shapes of unit modal mass."""
        stiffnesses = np.array([spring.stiffness for spring in self.springs]) - self.geometric
        if (stiffnesses <= 0).any():
            raise InputError(
                f"Storey {int(stiffnesses.argmin()) + 1} buckles under its own weight. Check the units of "
                "masses, heights and stiffnesses.",
                code="structure_unstable",
                setting="structure",
            )
        squares, shapes = eigh(stiffness_matrix(stiffnesses), np.diag(self.masses))
        return np.sqrt(squares), shapes

    @property
    def periods_s(self) -> Floats:
        return 2 * np.pi / self.modes[0]

    @cached_property
    def rayleigh(self) -> tuple[float, float]:
        """The factors of Rayleigh damping, on the mass and on the initial stiffness."""
        return rayleigh_factors(self.modes[0], self.damping)

    @cached_property
    def _packed(self) -> Floats:
        return np.array([spring.packed() for spring in self.springs], float)

    def ground_motion(self, record: Record) -> tuple[Floats, float]:
        """A record in the model's units, with two periods of rest at its end, and its time step."""
        periods = self.periods_s
        wanted = self.time_step_s or min(
            periods[0] / _STEPS_IN_FIRST_PERIOD, periods[-1] / _STEPS_IN_LAST_PERIOD
        )
        return ground_accelerations(
            record, wanted, 2 * periods[0], self.gravity, None if self.time_step_s else _MOST_PARTS
        )

    def respond(self, record: Record, with_loops: bool = False) -> Response:
        """The stick's response to a record, by a time history."""
        ground, step = self.ground_motion(record)
        peaks = np.zeros((3, len(self.masses)))
        history = np.zeros((len(ground) if with_loops else 0, 2, len(self.masses)))
        limits = self.collapse_drift * self.heights
        status = kernel.time_history(
            self.masses, self._packed, self.geometric, self.rayleigh, limits, ground, step, peaks, history
        )
        shifts, accelerations, energies = peaks
        storeys = self.storey_demands(shifts) | {"acceleration": accelerations / self.gravity}
        demands = _largest(storeys)
        if self.ultimates is not None:
            # What is left of an elastic storey's work is rounding.
            energies = energies * (shifts > self._packed[:, kernel.CORNERS])
            capacities = self.ultimates - self.yields[0]
            indices = park_ang(
                shifts - self.yields[0], energies, self.yields[1], capacities, self.park_ang_beta
            )
            storeys["park_ang"] = indices
            demands |= {
                "park_ang": energy_weighted(indices, energies),
                "park_ang_storey": float(indices.max()),
            }
        loops = (
            history / [self.heights, np.full(len(shifts), self.masses.sum() * self.gravity)]
            if with_loops
            else None
        )
        return Response(OUTCOMES[status], demands, storeys, loops)

    def storey_demands(self, shifts: Floats) -> dict[str, Floats]:
        """Each storey's drift and ductility, from its displacement relative to the floor below."""
        return {"drift": shifts / self.heights, "ductility": shifts / self.yields[0]}

    def modal_response(self, spectrum_g: Floats) -> Response:
        """The linear response, from the spectrum at each of `periods_s` (Wen et al. 2004, eq. 3.1.1)."""
        omegas, shapes = self.modes
        accelerations = shapes * (self.masses @ shapes) * spectrum_g
        shifts = np.diff(accelerations * self.gravity / omegas**2, axis=0, prepend=0.0)
        storeys = self.storey_demands(np.linalg.norm(shifts, axis=1))
        storeys["acceleration"] = np.linalg.norm(accelerations, axis=1)
        return Response(DONE, _largest(storeys), storeys)


def _largest(storeys: dict[str, Floats]) -> dict[str, float]:
    return {name: float(values.max()) for name, values in storeys.items()}


def rayleigh_factors(omegas: Floats, damping: float) -> tuple[float, float]:
    """The factors of Rayleigh damping on the mass and the initial stiffness (Jaw & Hwang 1988, eq. 2.3).

    They come from the first two modes.
    """
    first, second = omegas[:2][[0, -1]]
    return 2 * damping * first * second / (first + second), 2 * damping / (first + second)


def stiffness_matrix(stiffnesses: Floats) -> Floats:
    """The (floors, floors) matrix of storeys with these stiffnesses."""
    differences = np.eye(len(stiffnesses)) - np.eye(len(stiffnesses), k=-1)
    return np.asarray(differences.T * stiffnesses @ differences)


def ground_accelerations(
    record: Record, longest_step_s: float, rest_s: float, gravity: float, most_parts: int | None
) -> tuple[Floats, float]:
    """Accelerations in the units of `gravity`, with their step, which is a whole fraction of the record's."""
    parts = math.ceil(record.step_s / longest_step_s - 1e-9)
    parts = min(parts, most_parts or parts)
    values = np.concatenate([gravity * record.accelerations_g, np.zeros(int(rest_s / record.step_s))])
    if parts > 1:
        values = np.append(
            (values[:-1, None] + np.diff(values)[:, None] * np.arange(parts) / parts).ravel(), values[-1]
        )
    return values, record.step_s / parts
