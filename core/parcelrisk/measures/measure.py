"""What is measured, and its value at a set of buildings."""

import re
from dataclasses import dataclass
from typing import Literal

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import InputError
from parcelrisk.wording import header_key, name_key, quote

Kind = Literal["PGA", "PGV", "MMI", "SA", "Sd", "band", "named"]

ROMAN = ("I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII")
_LONGEST_PERIOD_S = 20.0
_PERIOD = r"(\d+(?:[.,]\d*)?|[.,]\d+) ?(?:s|sec)?"
_SPECTRAL = re.compile(rf"(p?sa|sd) ?[(_]? ?{_PERIOD}(?: ?[-–] ?{_PERIOD})? ?\)?")


@dataclass(frozen=True)
class Measure:
    """An intensity measure. `periods_s` has the period of SA or Sd, or both ends of a band."""

    kind: Kind
    name: str
    periods_s: tuple[float, ...] = ()

    def __str__(self) -> str:
        return self.name

    @property
    def is_shaking(self) -> bool:
        """Whether it is of an earthquake's shaking, and not one that a user names, such as a depth."""
        return self.kind != "named"


PGA = Measure("PGA", "PGA")
PGV = Measure("PGV", "PGV")
MMI = Measure("MMI", "MMI")


def spectral_acceleration(period_s: float) -> Measure:
    """The measure SA at a period. At a period of zero it is PGA."""
    return Measure("SA", f"SA({period_s})", (period_s,)) if period_s else PGA


def spectral_displacement(period_s: float) -> Measure:
    """The measure Sd at a period."""
    return Measure("Sd", f"Sd({period_s})", (period_s,))


def band_average(shortest_s: float, longest_s: float) -> Measure:
    """The measure that is the mean of SA over a band of periods."""
    return Measure("band", f"SA({shortest_s}-{longest_s})", (shortest_s, longest_s))


_USUAL_NAMES = {
    "pga": PGA,
    "peakgroundacceleration": PGA,
    "pgv": PGV,
    "peakgroundvelocity": PGV,
    "mmi": MMI,
    "ems": MMI,
    "ems98": MMI,
    "psa03": spectral_acceleration(0.3),
    "psa10": spectral_acceleration(1.0),
    "psa30": spectral_acceleration(3.0),
}


def parse_measure(text: str) -> Measure:
    """A ground-motion measure in any usual spelling; any other word is a measure that the user names."""
    key = name_key(text)
    if header_key(key) in _USUAL_NAMES and not re.search(r"[.,(]", key):
        return _USUAL_NAMES[header_key(key)]
    # "SA10" could mean 1.0 s or 10 s, so a period needs brackets or a decimal mark.
    match = _SPECTRAL.fullmatch(key)
    if match and re.search(r"[.,(]", key):
        periods = [float(period.replace(",", ".")) for period in match.groups()[1:] if period]
        if max(periods) <= _LONGEST_PERIOD_S:
            if len(periods) == 1 and match[1] != "sd":
                return spectral_acceleration(periods[0])
            if len(periods) == 1 and periods[0] > 0:
                return spectral_displacement(periods[0])
            if match[1] != "sd" and 0 < periods[0] < periods[-1]:
                return band_average(*periods)
    if re.match(r"(p?sa|sd)(?![a-z])", key) or not re.fullmatch(r"[^\W\d][\w -]{0,59}", key):
        raise InputError(
            f"{quote(text)} is no measure. Write PGA, PGV, MMI, SA(0.3), Sd(0.3), SA(0.1-0.5) for a band "
            f"average (periods up to {_LONGEST_PERIOD_S:g} s), or a name of your own such as flood_depth.",
            code="measure_unknown",
        )
    return Measure("named", re.sub(r"[ -]", "_", key))


@dataclass(frozen=True)
class Intensity:
    """A measure at (buildings,), in its base units; NaN where unknown.

    `sigma` is the standard deviation of its logarithm or, where `additive` (MMI), of the value itself.
    """

    median: Floats
    sigma: Floats | None = None
    additive: bool = False

    def take(self, rows: Ints) -> "Intensity":
        """The intensity at some of the buildings."""
        return Intensity(self.median[rows], None if self.sigma is None else self.sigma[rows], self.additive)
