"""Hazus class names, such as C1L-HC, from structure type, storeys, year and seismic zone."""

import math
import re
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.wording import header_key, name_key

DEFAULT_ZONE = "4"
LEVELS = ("HC", "MC", "LC", "PC")
# In place of a storey band or an era.
UNKNOWN, UNREADABLE = 0, 9

# By seismic zone: built up to 1940, from 1941 to 1975, and later.
ZONES = {
    "4": ("PC", "MC", "HC"),
    "3": ("PC", "MC", "MC"),
    "2B": ("PC", "LC", "MC"),
    "2A": ("PC", "LC", "LC"),
    "1": ("PC", "PC", "LC"),
}
LAST_YEARS = (1940, 1975)
_YEARS = (1000, 2100)
MOST_STOREYS = (2, 3, 7)
_STOREYS = (0.5, 200)
# By structure type: the height letter for up to 2, up to 3, up to 7, and more storeys.
_HEIGHTS = (
    dict.fromkeys(("W1", "W2", "S3", "PC1", "MH"), "")
    | dict.fromkeys(("S1", "S2", "S4", "S5", "C1", "C2", "C3", "PC2", "RM2"), "LLMH")
    | {"RM1": "LLMM", "URM": "LMMM"}
)
# The most storeys that these types are built with. Model-labelled, and well above Hazus's typical heights.
_TALLEST = {"W1": 6, "W2": 7, "MH": 2, "S3": 3, "PC1": 5, "URM": 12, "RM1": 12}
_LEVEL_WORDS = {
    word: level
    for level, name in zip(LEVELS, ("high", "moderate", "low", "pre"), strict=True)
    for word in (level.lower(), name, f"{name}code")
}
_NAME = re.compile(rf"(?:LF\.)?({'|'.join(_HEIGHTS)})(?:[-._ ]?([LMH]))?(?:[-._ ]?({'|'.join(LEVELS)}))?")
_MATERIALS = {
    "rc concrete reinforcedconcrete c cr": ("C1", "C2", "C3"),
    "wood timber w": ("W1", "W2"),
    "steel s": ("S1", "S2", "S3", "S4", "S5"),
    "masonry brick m": ("URM", "RM1", "RM2"),
    "rm": ("RM1", "RM2"),
    "precast pc": ("PC1", "PC2"),
}


class HazusName(NamedTuple):
    """The parts of a Hazus class name. Its height and code level may still be ""."""

    structure: str
    height: str
    level: str

    @property
    def lacks_height(self) -> bool:
        """Whether the structure type comes in heights, and the name has none."""
        return bool(_HEIGHTS[self.structure]) and not self.height

    @property
    def storeys(self) -> tuple[float, float]:
        """The storeys that it can have: more than the first number, and up to the second."""
        tops = (0, *MOST_STOREYS, math.inf)
        bands = [band for band, letter in enumerate(_HEIGHTS[self.structure]) if letter == self.height]
        fewest, most = (tops[bands[0]], tops[bands[-1] + 1]) if bands else (0, math.inf)
        return fewest, min(most, _TALLEST.get(self.structure, math.inf))

    def with_height(self, band: int) -> "HazusName":
        """The name with the height letter of a storey band."""
        return self._replace(height=_HEIGHTS[self.structure][band - 1])

    def level_for(self, era: int, zone: str) -> str:
        """The code level that this type was built to, in an era and a seismic zone."""
        if self.structure == "W1" and era < 3:
            return "LC" if zone == "1" else ZONES[zone][1]
        return ZONES[zone][era - 1]

    def __str__(self) -> str:
        return f"{self.structure}{self.height}-{self.level}"


def parse_name(label: str) -> HazusName | None:
    """The parts of a label such as C1, C1L-HC or LF.C1.L.HC, or None if it is no Hazus name."""
    match = _NAME.fullmatch(name_key(label).upper())
    if not match or (match[2] or "") not in _HEIGHTS[match[1]]:
        return None
    return HazusName(*match.groups(""))


def parse_level(text: str) -> str | None:
    """The code level, such as "HC", that a text such as "High code" means, or None."""
    return _LEVEL_WORDS.get(header_key(text))


def parse_special_level(text: str) -> str | None:
    """The ordinary code level of HS, MS or LS, which are Hazus's for essential facilities, or None."""
    return {"hs": "HC", "ms": "MC", "ls": "LC"}.get(header_key(text))


def parse_zone(text: str) -> str | None:
    """The seismic zone, such as "2B", that a text such as "Zone 2b" means, or None."""
    zone = header_key(text).removeprefix("zone").upper()
    return zone if zone in ZONES else None


def storey_bands(storeys: Floats) -> Ints:
    """The band of each number of storeys: 1 to 4, or UNKNOWN for a blank or a placeholder like 0 or 999."""
    return _bands(storeys, MOST_STOREYS, _STOREYS)


def eras(years: Floats) -> Ints:
    """The era of each year built: 1 to 3, or UNKNOWN for a blank or a placeholder such as 0 or 9999."""
    return _bands(np.floor(years), LAST_YEARS, _YEARS)


def _bands(values: Floats, tops: tuple[int, ...], plausible: tuple[float, float]) -> Ints:
    return np.where(
        (values >= plausible[0]) & (values <= plausible[1]), np.searchsorted(tops, values) + 1, UNKNOWN
    )


def types_of_material(label: str) -> tuple[str, ...]:
    """The structure types that a material such as "concrete" could mean."""
    return next((types for words, types in _MATERIALS.items() if header_key(label) in words.split()), ())
