"""Units of intensity. Everything inside the engine is in base units: g, cm/s, m or degrees."""

import math
import re
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.measures.measure import Measure
from parcelrisk.wording import listing, name_key, quote

GRAVITY_M_S2 = 9.80665

_FACTORS = {
    "g": {
        "g": 1.0,
        "%g": 0.01,
        "m/s2": 1 / GRAVITY_M_S2,
        "cm/s2": 0.01 / GRAVITY_M_S2,
        "in/s2": 0.0254 / GRAVITY_M_S2,
        "ft/s2": 0.3048 / GRAVITY_M_S2,
    },
    "cm/s": {"cm/s": 1.0, "m/s": 100.0, "mm/s": 0.1, "in/s": 2.54, "ft/s": 30.48},
    "m": {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254, "ft": 0.3048},
    "degrees": {"degrees": 1.0},
}
_SPELLINGS = {
    "%g": "pctg percentg percentofg g%",
    "cm/s2": "gal cm/s/s cm/sec2 cms-2",
    "m/s2": "m/s/s m/sec2 ms-2",
    "cm/s": "cms cm/sec cms-1",
    "m/s": "m/sec ms-1",
    "m": "metre metres meter meters",
    "in": "inch inches",
    "ft": "foot feet",
    "degrees": "degree intensity mmi ems ems98 ems-98 -",
}
_STANDARD_SPELLING = {other: name for name, others in _SPELLINGS.items() for other in others.split()}
_BASES = {"PGA": "g", "SA": "g", "band": "g", "PGV": "cm/s", "Sd": "m", "MMI": "degrees"}


@dataclass(frozen=True)
class Units:
    """The units of an input, and how to take its values to those of `base`."""

    name: str
    base: str
    factor: float = 1.0
    logarithmic: bool = False

    def to_base(self, values: Floats) -> Floats:
        """Values in these units, converted to base units."""
        if not self.logarithmic:
            return values * self.factor
        # Clipped so that an undeclared nodata value shows as absurd, not as zero or an overflow.
        return np.where(values < -50, -1.0, np.exp(np.clip(values, -50, 50))) * self.factor


def usual_units(measure: Measure) -> str:
    """The units that a measure is usually in, as choices for a message."""
    if measure.kind == "named":
        return "m, say"
    base = _BASES[measure.kind]
    return base if base == "degrees" else listing([*list(_FACTORS[base])[:4], f"ln({base})"], "or")


def parse_units(text: str, measure: Measure) -> Units:
    """The units that a text such as "%g", "gal" or "ln(g)" names, which must suit the measure."""
    key = name_key(text).replace(" ", "").replace("^", "").replace("**", "")
    if not key and measure.kind != "MMI":
        raise InputError(
            f"no units are given for {measure}. State them ({usual_units(measure)}).", code="units_missing"
        )
    inner = re.fullmatch(r"ln\((.+)\)", key)
    name = inner[1] if inner else key or "degrees"
    name = _STANDARD_SPELLING.get(name, name)
    base = next((base for base, factors in _FACTORS.items() if name in factors), name)
    if base != _BASES.get(measure.kind, base) or (inner and measure.kind == "MMI"):
        raise InputError(
            f"{quote(text)} is no unit of {measure}. Use {usual_units(measure)}.", code="units_unknown"
        )
    factor = _FACTORS.get(base, {}).get(name, 1.0)
    return Units(f"ln({name})" if inner else name, base, factor, logarithmic=bool(inner))


def base_units(measure: Measure) -> str:
    """The engine's units of a ground-motion measure. A named one has whatever its map has."""
    return _BASES[measure.kind]


def displacement_per_g(period_s: float) -> float:
    """Sd in metres for SA = 1 g: Sd = SA g T² / 4π²."""
    return GRAVITY_M_S2 * (period_s / (2 * math.pi)) ** 2


def extreme_intensity(measure: Measure) -> float:
    """Shaking that only a few sites beside a fault have had, in base units."""
    if measure.kind == "Sd":
        return min(6.0 * displacement_per_g(measure.periods_s[0]), 5.0)
    return {"PGA": 3.0, "SA": 6.0, "band": 6.0, "PGV": 300.0, "MMI": 12.0, "named": math.inf}[measure.kind]


def faint_intensity(measure: Measure) -> float:
    """Motion too weak to do damage, which more likely is stronger motion in the wrong units."""
    return extreme_intensity(measure) / 300


def impossible_intensity(measure: Measure) -> float:
    """The intensity above which a value is a mistake. It leaves room for the tails of simulated fields."""
    return extreme_intensity(measure) * (1 if measure.kind == "MMI" else 3)
