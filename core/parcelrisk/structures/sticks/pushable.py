"""A stick under static forces."""

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.structures.sticks import kernel
from parcelrisk.structures.sticks.stick import Stick, stiffness_matrix

_TRIES = 300
_NEWTON_TRIES = 12


class PushableStick:
    """A stick as `push` needs it, which keeps its state from step to step."""

    def __init__(self, stick: Stick) -> None:
        self.masses = stick.masses
        self.heights = stick.heights
        self.gravity = stick.gravity
        self._stick = stick
        self._springs = np.array([spring.packed() for spring in stick.springs], float)
        self._states = np.zeros((len(stick.masses), kernel.STATE_SIZE))
        self._forces = np.zeros(len(stick.masses))
        self._states[:, 2] = self._springs[:, kernel.STIFFNESS]

    def stiffness(self) -> Floats:
        """The tangent stiffness, (floors, floors)."""
        return stiffness_matrix(self._states[:, 2] - self._stick.geometric)

    def advance(self, pattern: Floats, roof_step: float) -> tuple[Floats, Floats] | None:
        """Adds as much of the pattern as moves the roof by the step; None if that finds no equilibrium.

        The unknowns are the storeys' shifts and the factor on the pattern.
        """
        geometric = self._stick.geometric
        initial = self._springs[:, kernel.STIFFNESS]
        trials = self._states.copy()
        held, added = (np.cumsum(forces[::-1])[::-1] for forces in (self._forces, pattern))
        shifts = trials[:, 0].copy()
        factor = 0.0
        roof = trials[:, 0].sum() + roof_step
        for attempt in range(_TRIES):
            residuals = held + factor * added - trials[:, 1] + geometric * shifts
            if attempt and np.abs(residuals).max() < 1e-9 * self._stick.yields[1].max():
                self._states = trials
                self._forces = self._forces + factor * pattern
                return np.cumsum(shifts), self._forces
            slopes = (trials[:, 2] if attempt < _NEWTON_TRIES else initial) - geometric
            slopes = np.where(np.abs(slopes) < 1e-9 * initial, 1e-9 * initial, slopes)
            change = (roof - shifts.sum() - (residuals / slopes).sum()) / (added / slopes).sum()
            shifts = shifts + (residuals + change * added) / slopes
            factor = factor + change
            kernel.try_shifts(self._springs, shifts, self._states, trials)
        return None
