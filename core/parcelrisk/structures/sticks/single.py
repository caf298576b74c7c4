"""Single-degree oscillators, and inelastic spectra."""

import math

import numpy as np

from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.sticks.stick import Spring, Stick

_SCAN = 0.95
_HALVINGS = 14


def oscillator(spring: Spring, damping: float, gravity: float) -> Stick:
    """A single-degree oscillator.

    It has unit mass and height, so that a force is an acceleration and a drift is a displacement.
    """
    return Stick(np.ones(1), np.ones(1), [spring], gravity, damping)


def strength_for_ductility(
    record: Record, period_s: float, ductility: float, damping: float, hardening: float
) -> float:
    """The largest yield strength, in g, at which a bilinear oscillator reaches that ductility."""
    stiffness = (2 * math.pi / period_s) ** 2

    def reaches(strength: float) -> bool:
        spring = Spring("bilinear", [(strength / stiffness, strength)], hardening * stiffness)
        return oscillator(spring, damping, 1.0).respond(record).demands["ductility"] >= ductility

    # Ductility does not always rise as strength falls, so the search comes down in small steps.
    weak = float(record.spectrum_g(period_s, damping)[0]) / _SCAN
    while not reaches(weak):
        weak *= _SCAN
    strong = weak / _SCAN
    for _ in range(_HALVINGS):
        middle = (weak + strong) / 2
        weak, strong = (middle, strong) if reaches(middle) else (weak, middle)
    return weak
