"""The bands or columns of a hazard file, and what their names say of them."""

import re
from dataclasses import dataclass

from parcelrisk.errors import InputError
from parcelrisk.hazard.surface import Surface
from parcelrisk.measures.horizontal import Horizontal
from parcelrisk.measures.measure import Measure, parse_measure
from parcelrisk.measures.units import parse_units
from parcelrisk.wording import name_key, quote

TAKE_THE_GRID = "From a ShakeMap's downloads, take grid.xml, raster.zip or shape.zip."
_SIGMA = re.compile(r"(?<![a-z])(sigma|std(?:dev)?|standard deviation)(?![a-z])")
_OTHER_SIGMA = re.compile(r"log[ _]?10|(?<!ln)[ _(\[](%?g|c?m/s2?)[)\]]?$")
_FILLER = re.compile(r"(?<![a-z])(median|mean|of|in)(?![a-z/])")


@dataclass(frozen=True)
class Band:
    """One band or column of a hazard file, with what is known of its contents.

    `measure` is None, and `units` is "", where the file does not say. A sigma band holds no intensity.

    `mentioned` is a measure that the name begins with, though the rest of it is not understood.
    A sigma that `is_geometric` in its file has had its logarithm taken.

    `usual_units` are those that the file's maker mostly writes. A column of OpenQuake's hazard maps has a
    probability of exceedance, `poe`, and if the file tells, a `return_period`. A ShakeMap knows its
    `horizontal` component, and its grid.xml the `magnitude`.
    """

    number: int
    name: str
    surface: Surface
    measure: Measure | None = None
    units: str = ""
    is_sigma: bool = False
    mentioned: Measure | None = None
    event: str = ""
    is_column: bool = False
    is_geometric: bool = False
    usual_units: str = ""
    poe: float | None = None
    return_period: float | None = None
    horizontal: Horizontal | None = None
    magnitude: float | None = None

    @property
    def option(self) -> str:
        """How a user picks it."""
        return f"--field {quote(self.name)}" if self.is_column else f"--band {self.number}"

    @property
    def is_natural_log(self) -> bool:
        """False where a sigma's name says that it is in other terms."""
        return not _OTHER_SIGMA.search(name_key(self.name))


def described_band(number: int, description: str, units: str, surface: Surface) -> Band:
    """A band with the measure and units that its description states.

    It reads descriptions such as "PGA", "pga_g", "SA(0.3) median, g", "PGV (cm/s)" and "sigma PGA".
    """
    measure, stated, is_sigma, mentioned = _described(description)
    return Band(number, description, surface, measure, stated or units, is_sigma, mentioned)


def measure_in(description: str) -> tuple[Measure | None, str]:
    """The measure that a header names, or None for a sigma or any other text; and its units."""
    measure, units, is_sigma, _ = _described(description)
    return None if is_sigma else measure, units


def _described(description: str) -> tuple[Measure | None, str, bool, Measure | None]:
    """The measure, its units, whether it is a sigma, and a measure that is only mentioned."""
    key = name_key(description)[:200]
    is_sigma = bool(_SIGMA.search(key))
    words = " ".join(_FILLER.sub("", _SIGMA.sub("", key)).split()).strip(" _,")
    mentioned = None
    for end in range(len(words), 0, -1):
        measure = _ground_motion(words[:end])
        # parse_measure ignores punctuation, which here may begin the units.
        ends_cleanly = words[end - 1].isalnum() or words[end - 1] == ")"
        if measure and ends_cleanly and (end == len(words) or words[end] in " _,;:([%"):
            rest = words[end:].strip(" _,;:")
            if rest[:1] + rest[-1:] in ("()", "[]"):
                rest = rest[1:-1]
            if is_sigma or not rest or _are_units(rest, measure):
                return measure, rest, is_sigma, None
            mentioned = mentioned or measure
    return None, "", is_sigma, mentioned


def _ground_motion(text: str) -> Measure | None:
    try:
        measure = parse_measure(text)
    except InputError:
        return None
    return None if measure.kind == "named" else measure


def _are_units(text: str, measure: Measure) -> bool:
    try:
        parse_units(text, measure)
    except InputError:
        return False
    return True
