"""What one structural analysis gives, whichever model it is of."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from parcelrisk.arrays import Floats

DONE = "ok"
COLLAPSED = "collapsed"
# These two count as collapse, and are reported.
NOT_CONVERGED = "not_converged"
CRASHED = "crashed"
OUTCOMES = (DONE, COLLAPSED, NOT_CONVERGED, CRASHED)
PARK_ANG_BETA = 0.15


@dataclass(frozen=True)
class Response:
    """How one analysis ended, and its peak demands.

    `demands` are of the whole structure. `storeys` has a demand for each storey, from the ground up.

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
    """The Park-Ang damage index (Singhal & Kiremidjian 1996, eq. 8).

    It takes plastic deformations, so that it is 0 without damage.
    """
    return np.asarray((np.maximum(plastic, 0) + beta * energies / strengths) / capacities)


def energy_weighted(indices: Floats, energies: Floats) -> float:
    """The mean of damage indices, weighted by energy (Singhal & Kiremidjian 1996, eq. 9).

    Where nothing dissipates energy, as in rocking, it is the largest index.
    """
    return float(np.average(indices, weights=energies) if energies.sum() > 0 else indices.max(initial=0))
