"""Pushover curves from the engineer's own program, in place of a structure."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parcelrisk.errors import Findings, located
from parcelrisk.formats.structural.pushover_table import read_pushovers
from parcelrisk.inputs.structures.plausibility import by_storey, require_plausible
from parcelrisk.inputs.structures.population import VariableValues
from parcelrisk.measures.units import GRAVITY_M_S2
from parcelrisk.schema.derivation import StructureSummary
from parcelrisk.settings.structures import LENGTHS_M, CurveSettings
from parcelrisk.structures.pushover.performance import EquivalentSystem
from parcelrisk.structures.sticks.stick import Spring


def read_pushover_table(
    settings: CurveSettings, variables: Sequence[str], findings: Findings
) -> tuple[list[EquivalentSystem], list[VariableValues]]:
    """The engineer's own curves, and the values of `variables` for each."""
    path = Path(settings.file)
    masses = np.array(settings.masses)
    length_m = LENGTHS_M[settings.units]
    with located("structure"):
        heights = by_storey("heights", settings.heights, len(masses))
        require_plausible("height of a storey in metres", heights * length_m, 0.5, 500)
    loop = Spring(settings.hysteresis, (), 0.0, unloading=settings.unloading, pinching=settings.pinching)
    entries = read_pushovers(path, heights, settings.shape, variables, findings)
    gravity = GRAVITY_M_S2 / length_m
    systems = [EquivalentSystem(entry.curve, masses, gravity, loop, settings.damping) for entry in entries]
    with located(path.name):
        for system in systems:
            require_plausible("strength over its weight", [system.spectrum[1].max()], 0.002, 20)
            require_plausible("period", [system.period_s], 0.01, 20)
    return systems, [entry.values for entry in entries]


def summarise_pushovers(systems: Sequence[EquivalentSystem]) -> StructureSummary:
    """The mean period and strength of the engineer's own curves."""
    period = float(np.mean([system.period_s for system in systems]))
    return StructureSummary(
        periods_s=[period],
        frequencies_rad_s=[2 * math.pi / period],
        yield_coefficient=float(np.mean([system.yield_coefficient for system in systems])),
        type="curves",
    )
