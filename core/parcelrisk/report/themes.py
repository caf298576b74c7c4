"""The classes and colours of result maps. Each ramp runs from light to dark, so it needs no colour vision."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from parcelrisk.vulnerability.library import NO_DAMAGE
from parcelrisk.wording import name_key

# Blue, from Okabe & Ito's palette: it stands apart from every warm ramp.
NOT_ASSESSED_COLOUR = "#56b4e9"
NO_BUILDINGS_COLOUR = "#f0f0f0"
NO_DAMAGE_COLOUR = "#cccccc"
# ColorBrewer's YlOrRd, RdPu and YlOrBr (Cynthia Brewer), and stops along matplotlib's inferno.
_LOSS_RATIO_COLOURS = ["#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026"]
_LOSS_COLOURS = ["#feebe2", "#fcc5c0", "#fa9fb5", "#f768a1", "#c51b8a", "#7a0177"]
_HEAVY_COLOURS = ["#ffffd4", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404"]
_STATE_STOPS = ["#fbbe23", "#ed6925", "#bc3754", "#781c6d", "#320a5e"]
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


def loss_breaks(typical_loss: float) -> list[float]:
    """Five steps of 1, 3, 10, 30 and so on, with the typical loss near the middle."""
    middle = round(2 * math.log10(typical_loss)) if typical_loss > 0 else 4
    return [(3 if step % 2 else 1) * 10.0 ** (step // 2) for step in range(middle - 2, middle + 3)]


def themes(states: Sequence[str], typical_losses: dict[str, float]) -> dict[str, Any]:
    """`typical_losses` has the mean loss of a row of each table with geometry, or nothing without loss."""
    damaged = [state for state in states if state != NO_DAMAGE]
    return {
        "not_assessed": NOT_ASSESSED_COLOUR,
        "no_buildings": NO_BUILDINGS_COLOUR,
        "loss_ratio": {"breaks": [0.01, 0.03, 0.1, 0.2, 0.4], "colours": _LOSS_RATIO_COLOURS},
        "loss": {
            table: {"breaks": loss_breaks(typical), "colours": _LOSS_COLOURS}
            for table, typical in typical_losses.items()
        },
        "states": dict(zip(states, state_colours(damaged), strict=False)),
        "heavy": {
            "states": list(states[heavy_from(states) :]),
            "breaks": [0.01, 0.05, 0.1, 0.25, 0.5],
            "colours": _HEAVY_COLOURS,
        },
    }
