"""Hysteresis and Newmark's method for a shear stick, compiled. One file, as numba's cache watches only one.

A spring is a row of `springs`: its rule, initial stiffness, yield displacement, unloading exponent, pinching
factor and last slope, then the displacements and forces of the four corners of its backbone. Its state is a
row of displacement, force, tangent, the peaks on each side, and where reloading to each side began.
"""

import math

import numba
import numpy as np

from parcelrisk.arrays import Floats

BILINEAR, ELASTIC, PEAK_ORIENTED = range(3)
RULE, STIFFNESS, YIELD, UNLOADING, PINCHING, LAST_SLOPE, CORNERS, FORCES = 0, 1, 2, 3, 4, 5, 6, 10
STATE_SIZE = 7
DONE, COLLAPSED, NOT_CONVERGED = range(3)
_NEWTON_TRIES = 8
_TRIES = 200
_TOLERANCE = 1e-9
_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")
_inlined = numba.njit(inline="always", error_model="numpy")


@_inlined
def _backbone(springs: Floats, storey: int, shift: float) -> tuple[float, float]:
    """Force and tangent, for a shift that is not negative."""
    start = force = 0.0
    slope = springs[storey, LAST_SLOPE]
    for corner in range(4):
        end, end_force = springs[storey, CORNERS + corner], springs[storey, FORCES + corner]
        if shift < end:
            slope = (end_force - force) / (end - start)
            break
        start, force = end, end_force
    return force + slope * (shift - start), slope


@_inlined
def _unloading(springs: Floats, storey: int, peak: float) -> float:
    """Never below the secant, under which a loop would give energy out."""
    first, stiffness = springs[storey, CORNERS], springs[storey, STIFFNESS]
    if peak <= first:
        return float(stiffness)
    return float(
        max(
            stiffness * (first / peak) ** springs[storey, UNLOADING],
            _backbone(springs, storey, peak)[0] / peak,
        )
    )


@_inlined
def _reloading(
    springs: Floats, storey: int, shift: float, start: float, peak: float, has_yielded: bool
) -> tuple[float, float]:
    """From zero force at `start` to the peak. Pinching draws its crossing of the elastic line inwards."""
    peak = max(peak, springs[storey, CORNERS])
    if shift >= peak or start >= peak:
        force, slope = _backbone(springs, storey, max(shift, 0.0))
        return force, slope
    peak_force, stiffness = _backbone(springs, storey, peak)[0], springs[storey, STIFFNESS]
    slope, end, end_force = peak_force / (peak - start), start, 0.0
    if has_yielded and start < 0 and slope < stiffness:
        end = springs[storey, PINCHING] * -start * slope / (stiffness - slope)
        end_force = stiffness * end
    if shift < end and end > start:
        slope = end_force / (end - start)
        return slope * (shift - start), slope
    slope = (peak_force - end_force) / (peak - end)
    return end_force + slope * (shift - end), slope


@_compiled
def _peak_oriented(springs: Floats, storey: int, shift: float, states: Floats, trials: Floats) -> None:
    """Worked out as if the move were positive, with `side` to mirror it."""
    side, ahead = (1.0, 0) if shift >= states[storey, 0] else (-1.0, 1)
    before, force, shift = side * states[storey, 0], side * states[storey, 1], side * shift
    peak, other_peak, start = states[storey, 3 + ahead], states[storey, 4 - ahead], states[storey, 5 + ahead]
    tangent = _unloading(springs, storey, other_peak if force < 0 else peak)
    if force < 0:
        start = before - force / tangent
    if force < 0 and shift <= start:
        force += tangent * (shift - before)
    else:
        if force < 0:
            before, force, tangent = start, 0.0, _unloading(springs, storey, peak)
        force += tangent * (shift - before)
        has_yielded = max(peak, other_peak) > springs[storey, YIELD]
        limit, slope = _reloading(springs, storey, shift, start, peak, has_yielded)
        if limit < force:
            force, tangent = limit, slope
    trials[storey, 1], trials[storey, 2] = side * force, tangent
    trials[storey, 3 + ahead], trials[storey, 4 - ahead] = max(peak, shift), other_peak
    trials[storey, 5 + ahead], trials[storey, 6 - ahead] = start, states[storey, 6 - ahead]


@_inlined
def _try_shift(springs: Floats, storey: int, shift: float, states: Floats, trials: Floats) -> None:
    """Sets the trial state that a straight move from the committed one gives."""
    trials[storey, 0] = shift
    if springs[storey, RULE] == BILINEAR:
        tangent, hardening = springs[storey, STIFFNESS], springs[storey, LAST_SLOPE]
        force = states[storey, 1] + tangent * (shift - states[storey, 0])
        reach = (tangent - hardening) * springs[storey, YIELD]
        if abs(force - hardening * shift) > reach:
            force, tangent = hardening * shift + math.copysign(reach, force - hardening * shift), hardening
        trials[storey, 1], trials[storey, 2] = force, tangent
    elif springs[storey, RULE] == ELASTIC:
        force, tangent = _backbone(springs, storey, abs(shift))
        trials[storey, 1], trials[storey, 2] = force if shift >= 0 else -force, tangent
    else:
        _peak_oriented(springs, storey, shift, states, trials)


@_compiled
def try_shifts(springs: Floats, shifts: Floats, states: Floats, trials: Floats) -> None:
    """Sets each storey's trial state, for a straight move from its committed one to its shift."""
    for storey in range(len(shifts)):
        _try_shift(springs, storey, shifts[storey], states, trials)


@_compiled
def cycle(springs: Floats, shifts: Floats) -> Floats:
    """The forces of the first spring along a path."""
    states, trials, forces = np.zeros((1, STATE_SIZE)), np.zeros((1, STATE_SIZE)), np.empty(len(shifts))
    for step in range(len(shifts)):
        _try_shift(springs, 0, shifts[step], states, trials)
        states[:] = trials
        forces[step] = trials[0, 1]
    return forces


@_compiled
def time_history(
    masses: Floats,
    springs: Floats,
    geometric: Floats,
    rayleigh: tuple[float, float],
    limits: Floats,
    ground: Floats,
    step_s: float,
    peaks: Floats,
    history: Floats,
) -> int:
    """Integrates a stick's motion, and returns how it ended.

    Average acceleration, with Newton's iteration and then, if that cycles, the initial stiffness's.

    `geometric` is each storey's weight above over its height. A shift past `limits` is collapse. `peaks` gets
    each storey's largest shift, largest total acceleration and dissipated energy. `history`, unless it is
    empty, gets each step's shifts and forces.
    """
    size = len(masses)
    by_mass, by_stiffness = rayleigh
    states, trials = np.zeros((size, STATE_SIZE)), np.zeros((size, STATE_SIZE))
    velocities, accelerations, moves = np.zeros(size), np.full(size, -ground[0]), np.zeros(size)
    residuals = np.zeros(size + 1)
    diagonal = np.zeros(size)
    links = np.zeros(size + 1)
    shears = np.zeros(size + 1)
    rate = 2 / step_s
    status = DONE
    tolerance = _TOLERANCE * springs[:, FORCES].max()
    for storey in range(size):
        states[storey, 2] = trials[storey, 2] = springs[storey, STIFFNESS]
    for step in range(1, len(ground)):
        for storey in range(size):
            moves[storey] = 0.0
        for attempt in range(_TRIES + 1):
            below = speed_below = 0.0
            for storey in range(size):
                speed = rate * moves[storey] - velocities[storey]
                if attempt:
                    _try_shift(springs, storey, states[storey, 0] + moves[storey] - below, states, trials)
                viscous = by_stiffness * springs[storey, STIFFNESS] * (speed - speed_below)
                shears[storey] = trials[storey, 1] - geometric[storey] * trials[storey, 0] + viscous
                acceleration = rate * (speed - velocities[storey]) - accelerations[storey]
                residuals[storey] = -masses[storey] * (ground[step] + acceleration + by_mass * speed)
                below, speed_below = moves[storey], speed
            worst = 0.0
            for storey in range(size):
                residuals[storey] += shears[storey + 1] - shears[storey]
                worst += abs(residuals[storey])
            if attempt and worst <= tolerance:
                break
            if attempt == _TRIES:
                return NOT_CONVERGED
            # The matrix is tridiagonal: eliminate from the roof down, then substitute upwards.
            ratio = 0.0
            for storey in range(size - 1, -1, -1):
                tangent = trials[storey, 2] if attempt < _NEWTON_TRIES else springs[storey, STIFFNESS]
                links[storey] = tangent - geometric[storey] + rate * by_stiffness * springs[storey, STIFFNESS]
                pivot = (
                    masses[storey] * rate * (rate + by_mass) + links[storey] + links[storey + 1] * (1 - ratio)
                )
                residuals[storey] += ratio * residuals[storey + 1]
                diagonal[storey] = 1 / pivot
                ratio = links[storey] * diagonal[storey]
            below = 0.0
            for storey in range(size):
                below = (residuals[storey] + links[storey] * below) * diagonal[storey]
                moves[storey] += below
        for storey in range(size):
            speed = rate * moves[storey] - velocities[storey]
            accelerations[storey] = rate * (speed - velocities[storey]) - accelerations[storey]
            velocities[storey] = speed
            shift, force = trials[storey, 0], trials[storey, 1]
            peaks[0, storey] = max(peaks[0, storey], abs(shift))
            peaks[1, storey] = max(peaks[1, storey], abs(accelerations[storey] + ground[step]))
            peaks[2, storey] += (force + states[storey, 1]) * (shift - states[storey, 0]) / 2
            for part in range(STATE_SIZE if springs[storey, RULE] == PEAK_ORIENTED else 3):
                states[storey, part] = trials[storey, part]
            if len(history):
                history[step, 0, storey], history[step, 1, storey] = shift, force
            if abs(shift) > limits[storey]:
                status = COLLAPSED
        if status == COLLAPSED:
            break
    for storey in range(size):
        force = states[storey, 1]
        stored = force**2 / (2 * _unloading(springs, storey, states[storey, 3 if force > 0 else 4]))
        peaks[2, storey] = 0.0 if springs[storey, RULE] == ELASTIC else max(peaks[2, storey] - stored, 0.0)
    return status
