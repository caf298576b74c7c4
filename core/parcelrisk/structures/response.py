"""What one structural analysis gives, whichever model it is of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from parcelrisk.arrays import Floats

# The last two count as collapse, and are reported.
OUTCOMES = DONE, COLLAPSED, NOT_CONVERGED, CRASHED = "ok", "collapsed", "not_converged", "crashed"
PARK_ANG_BETA = 0.15


@dataclass(frozen=True)
class Response:
    """`demands` are of the whole structure. `storeys` has a demand for each storey, from the ground up.

    `loops` is (steps, 2, storeys) of drift and shear over weight, where it was asked for. `sections` has
    arrays over a frame's sections, and `mechanism` names the first yield mechanism that it formed.
    """

    outcome: str
    demands: Mapping[str, float] = field(default_factory=dict)
    storeys: Mapping[str, Floats] = field(default_factory=dict)
    loops: Floats | None = None
    sections: Mapping[str, Floats] = field(default_factory=dict)
    mechanism: str = ""


def park_ang(plastic: Floats, energies: Floats, strengths: Floats, capacities: Floats, beta: float) -> Floats:
    """Singhal & Kiremidjian 1996, eq. 8: with plastic deformations, so that it is 0 without damage."""
    return np.asarray((np.maximum(plastic, 0) + beta * energies / strengths) / capacities)


def energy_weighted(indices: Floats, energies: Floats) -> float:
    """Their eq. 9. Where nothing dissipates energy, as in rocking, it is the largest index."""
    return float(np.average(indices, weights=energies) if energies.sum() > 0 else indices.max(initial=0))
