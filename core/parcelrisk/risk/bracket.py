"""The bracket of an annual figure: how far off it may be for resting on hazard beyond the maps.

Its width was tuned on real hazard curves, and docs/annual-risk.md says how often it holds them.
"""

import numpy as np

from parcelrisk.arrays import Floats

ENDS = ("low", "high")
_WIDTH = 0.3


def bracket(values: Floats, from_outside: Floats) -> tuple[Floats, Floats]:
    """The values divided and multiplied by 1 + 0.3 s, where s is their share `from_outside` the maps.

    The lower one comes first, also for what a retrofit avoids, which can be negative.
    """
    shares = np.divide(from_outside, values, out=np.zeros_like(values), where=values != 0)
    factors = 1 + _WIDTH * np.clip(shares, 0, 1)
    divided, multiplied = values / factors, values * factors
    return np.minimum(divided, multiplied), np.maximum(divided, multiplied)


def bracket_columns(name: str) -> list[str]:
    """The names of a column's low and high end."""
    return [f"{name}_bracket_{end}" for end in ENDS]
