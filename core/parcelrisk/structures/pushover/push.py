"""Conventional and adaptive pushover of any structure with one displacement for each floor."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg import eigh

from parcelrisk.arrays import Floats
from parcelrisk.structures.motions.selection import interpolate_spectrum

SPECTRUM_PERIODS_S = np.geomspace(0.02, 10, 60)
# As drifts of the roof. Steps grow, since infills crack at a hundredth of the drift at which frames fail.
_FIRST_STEP = 1e-5
_LONGEST_STEP = 4e-4
_GROWTH = 0.08
_HALVINGS = 8
_MOST_STEPS = 3000
_LEAST_SHEAR = 0.02
# A floor that has moved this many times as far as the roof is a solver's mistake.
_FALSE_STATE = 2.0


class Pushable(Protocol):
    """A structure that can be pushed over, step by step."""

    masses: Floats
    heights: Floats
    gravity: float

    def stiffness(self) -> Floats:
        """The tangent stiffness, (floors, floors)."""

    def advance(self, pattern: Floats, roof_step: float) -> tuple[Floats, Floats] | None:
        """Adds as much of the pattern as moves the roof by the step.

        Gives displacements and forces, or None.
        """


class Loading(NamedTuple):
    """The pattern of a pushover's lateral forces.

    An adaptive pattern weights its modes by `spectrum_g`, at SPECTRUM_PERIODS_S.
    """

    pattern: str
    spectrum_g: Floats | None = None


class PushoverCurve(NamedTuple):
    """Displacements, base shear and largest storey drift, from the first step on.

    `displacements` is (steps, floors). Without `is_whole`, it failed to converge.
    """

    displacements: Floats
    base_shears: Floats
    drifts: Floats
    is_whole: bool = True
    mechanism: str = ""


def push(structure: Pushable, loading: Loading, last_drift: float) -> PushoverCurve:
    """Pushes until a storey passes `last_drift`, or the structure has no strength left."""
    masses = structure.masses
    height = structure.heights.sum()
    pattern = _first_pattern(structure, loading)
    displacements = []
    shears = []
    drifts = []
    roof = 0.0
    is_whole = False
    for _ in range(_MOST_STEPS):
        if loading.spectrum_g is not None:
            adapted = adaptive_pattern(structure.stiffness(), masses, loading.spectrum_g)
            pattern = pattern if adapted is None else adapted
        step = float(np.clip(_GROWTH * roof, _FIRST_STEP * height, _LONGEST_STEP * height))
        tries = (
            structure.advance(pattern / pattern.sum(), step / 2**halving) for halving in range(_HALVINGS)
        )
        state = next(filter(None, tries), None)
        if state is None:
            break
        floors, forces = state
        roof = floors[-1]
        if np.abs(floors).max() > _FALSE_STATE * roof:
            break
        displacements.append(floors)
        shears.append(forces.sum())
        drifts.append(np.abs(np.diff(floors, prepend=0.0) / structure.heights).max())
        is_whole = drifts[-1] >= last_drift or shears[-1] < _LEAST_SHEAR * max(shears)
        if is_whole:
            break
    return PushoverCurve(np.array(displacements), np.array(shears), np.array(drifts), bool(is_whole))


def adaptive_pattern(stiffness: Floats, masses: Floats, spectrum_g: Floats) -> Floats | None:
    """A load pattern: the root of the squares of the present modes' forces.

    None once the structure softens and has no modes.
    """
    squares, shapes = eigh((stiffness + stiffness.T) / 2, np.diag(masses))
    if squares[0] <= 1e-9 * squares[-1]:
        return None
    accelerations = interpolate_spectrum(2 * np.pi / np.sqrt(squares), SPECTRUM_PERIODS_S, spectrum_g)
    return np.asarray(masses * np.linalg.norm(shapes * (masses @ shapes) * accelerations, axis=1))


def _first_pattern(structure: Pushable, loading: Loading) -> Floats:
    if loading.pattern == "uniform":
        return structure.masses
    if loading.pattern == "triangular":
        return np.asarray(structure.masses * np.cumsum(structure.heights))
    return np.asarray(
        structure.masses * np.abs(eigh(structure.stiffness(), np.diag(structure.masses))[1][:, 0])
    )


def capacity_spectrum(curve: PushoverCurve, masses: Floats, gravity: float) -> tuple[Floats, Floats]:
    """Sd in the model's length and Sa in g, by eq. 1, with each step's own displaced shape."""
    first = curve.displacements @ masses
    second = curve.displacements**2 @ masses
    return second / first, curve.base_shears * second / first**2 / gravity
