"""A stick under static forces."""

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.structures.sticks import kernel
from parcelrisk.structures.sticks.stick import Stick, stiffness_matrix

_TRIES, _NEWTON_TRIES = 300, 12


class PushedStick:
    def __init__(self, stick: Stick) -> None:
        self.masses, self.heights, self.gravity, self._stick = (
            stick.masses,
            stick.heights,
            stick.gravity,
            stick,
        )
        self._springs = np.array([spring.packed() for spring in stick.springs], float)
        self._states, self._forces = (
            np.zeros((len(stick.masses), kernel.STATE_SIZE)),
            np.zeros(len(stick.masses)),
        )
        self._states[:, 2] = self._springs[:, kernel.STIFFNESS]

    def stiffness(self) -> Floats:
        return stiffness_matrix(self._states[:, 2] - self._stick.geometric)

    def advance(self, pattern: Floats, roof_step: float) -> tuple[Floats, Floats] | None:
        """The unknowns are the storeys' shifts and the factor on the pattern."""
        geometric, initial, trials = (
            self._stick.geometric,
            self._springs[:, kernel.STIFFNESS],
            self._states.copy(),
        )
        held, added = (np.cumsum(own[::-1])[::-1] for own in (self._forces, pattern))
        shifts, factor, roof = trials[:, 0].copy(), 0.0, trials[:, 0].sum() + roof_step
        for attempt in range(_TRIES):
            residuals = held + factor * added - trials[:, 1] + geometric * shifts
            if attempt and np.abs(residuals).max() < 1e-9 * self._stick.yields[1].max():
                self._states, self._forces = trials, self._forces + factor * pattern
                return np.cumsum(shifts), self._forces
            slopes = (trials[:, 2] if attempt < _NEWTON_TRIES else initial) - geometric
            slopes = np.where(np.abs(slopes) < 1e-9 * initial, 1e-9 * initial, slopes)
            change = (roof - shifts.sum() - (residuals / slopes).sum()) / (added / slopes).sum()
            shifts, factor = shifts + (residuals + change * added) / slopes, factor + change
            kernel.try_shifts(self._springs, shifts, self._states, trials)
        return None
