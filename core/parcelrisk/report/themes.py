"""The classes and colours of result maps. Each ramp runs from light to dark, so it needs no colour vision."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parcelrisk.measures.measure import Measure
from parcelrisk.vulnerability.library import NO_DAMAGE
from parcelrisk.wording import name_key

# Blue, from Okabe & Ito's palette: it stands apart from every warm ramp.
NOT_ASSESSED_COLOUR = "#56b4e9"
NO_BUILDINGS_COLOUR = "#f0f0f0"
NO_DAMAGE_COLOUR = "#cccccc"
# ColorBrewer's YlOrRd, RdPu, YlOrBr and Greens (Cynthia Brewer), and stops along matplotlib's inferno.
_LOSS_RATIO_COLOURS = ["#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026"]
_LOSS_COLOURS = ["#feebe2", "#fcc5c0", "#fa9fb5", "#f768a1", "#c51b8a", "#7a0177"]
_HEAVY_COLOURS = ["#ffffd4", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404"]
_STATE_STOPS = ["#fbbe23", "#ed6925", "#bc3754", "#781c6d", "#320a5e"]
SHAKING_COLOURS = ["#f7fcf5", "#e5f5e0", "#c7e9c0", "#a1d99b", "#74c476", "#41ab5d", "#238b45", "#005a32"]
_MIDDLE_LOSS_RATIO = 0.05
_HEAVY_NAMES = ("heavy", "extensive", "severe")


def state_colours(states: Sequence[str]) -> list[str]:
    """For "none", then for each of `states`."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _STATE_STOPS])
    along = np.linspace(0, len(stops) - 1, len(states)) if len(states) != 1 else [2]
    channels = np.array([np.interp(along, range(len(stops)), channel) for channel in stops.T]).round()
    return [NO_DAMAGE_COLOUR, *(f"#{bytes(map(int, rgb)).hex()}" for rgb in channels.T)]


def heavy_from(states: Sequence[str]) -> int:
    """The first of `states`, which begin with "none", that counts as heavy damage."""
    named = [position for position, state in enumerate(states) if name_key(state) in _HEAVY_NAMES]
    return named[0] if named else len(states) - (2 if len(states) > 4 else 1)


def damaged_buildings(counts: Mapping[str, float | None]) -> dict[str, float] | None:
    """From expected buildings by state: those with "any" damage and with "heavy" damage, of a "total"."""
    known = [count or 0.0 for count in counts.values()]
    if not sum(known):
        return None
    return {"total": sum(known), "any": sum(known[1:]), "heavy": sum(known[heavy_from(list(counts)) :])}


def loss_breaks(mean_value: float) -> list[float]:
    """Five steps of 1, 3, 10, 30 and so on. They follow value and not loss, so all scenarios share them."""
    middle = round(2 * math.log10(_MIDDLE_LOSS_RATIO * mean_value)) if mean_value > 0 else 4
    return [(3 if step % 2 else 1) * 10.0 ** (step // 2) for step in range(middle - 2, middle + 3)]


def shaking_breaks(measure: Measure, highest_level: float) -> list[float]:
    """The same for every event. A measure with no usual range goes by the `highest_level` of its curves."""
    if measure.kind == "MMI":
        return [3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5]
    top = {"PGA": 1, "SA": 2, "band": 2, "PGV": 100}.get(measure.kind) or float(f"{highest_level:.1g}")
    return [float(f"{top * step:.3g}") for step in (0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8)]


def themes(states: Sequence[str], losses: Mapping[str, list[float]]) -> dict[str, Any]:
    """`losses` has the breaks of loss for each table with geometry, or nothing where there is no loss."""
    damaged = [state for state in states if state != NO_DAMAGE]
    return {
        "not_assessed": NOT_ASSESSED_COLOUR,
        "no_buildings": NO_BUILDINGS_COLOUR,
        "loss_ratio": {"breaks": [0.01, 0.03, 0.1, 0.2, 0.4], "colours": _LOSS_RATIO_COLOURS},
        "loss": {table: {"breaks": breaks, "colours": _LOSS_COLOURS} for table, breaks in losses.items()},
        "states": dict(zip(states, state_colours(damaged), strict=False)),
        "heavy": {
            "states": list(states[heavy_from(states) :]),
            "breaks": [0.01, 0.05, 0.1, 0.25, 0.5],
            "colours": _HEAVY_COLOURS,
        },
    }
