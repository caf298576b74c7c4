"""Recursions over the steps of a record, compiled."""

import math

import numba
import numpy as np

from parcelrisk.arrays import Floats

_STEPS_PER_PERIOD = 10


@numba.njit(cache=True, nogil=True)
def peak_displacements(accelerations: Floats, step_s: float, periods_s: Floats, damping: float) -> Floats:
    """The peak displacement of a linear oscillator of each period.

    Exact for a record that is straight between its samples. Each oscillator swings on for one period.
    """
    peaks = np.zeros(len(periods_s))
    for position, period in enumerate(periods_s):
        parts = math.ceil(_STEPS_PER_PERIOD * step_s / period - 1e-9)
        step, omega = step_s / parts, 2 * math.pi / period
        damped = omega * math.sqrt(1 - damping**2)
        cosine = math.exp(-damping * omega * step) * math.cos(damped * step)
        sine = math.exp(-damping * omega * step) * math.sin(damped * step) / damped
        u = v = peak = 0.0
        for sample in range(len(accelerations) - 1 + int(period / step_s)):
            is_inside = sample < len(accelerations) - 1
            start = accelerations[sample] if is_inside else 0.0
            rise = (accelerations[sample + 1] - start) / step_s if is_inside else 0.0
            drift = -rise / omega**2
            for part in range(parts):
                # A ramp is followed by a straight line, and the rest swings freely about it.
                offset = -(start + rise * part * step) / omega**2 - 2 * damping * drift / omega
                free, speed = u - offset, v - drift
                u = free * cosine + (speed + damping * omega * free) * sine + offset + drift * step
                v = speed * cosine - (omega * free + damping * speed) * omega * sine + drift
                peak = max(peak, abs(u))
        peaks[position] = peak
    return peaks


@numba.njit(cache=True, nogil=True)
def arma_series(first: Floats, second: Floats, moving: Floats, noise: Floats) -> Floats:
    """An ARMA(2, 1) series with parameters for each step (Singhal & Kiremidjian 1996, eq. 6)."""
    series = np.zeros(len(noise) + 2)
    for step in range(len(noise)):
        past = first[step] * series[step + 1] + second[step] * series[step]
        series[step + 2] = past + noise[step] - (moving[step] * noise[step - 1] if step else 0.0)
    return series[2:]
