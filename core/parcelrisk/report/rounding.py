"""Estimates in words, to no more digits than the method supports."""

import math
from collections.abc import Callable, Sequence

_SIZES = ((1e12, " trillion"), (1e9, " billion"), (1e6, " million"), (1, ""))
TIMES = {"day": "by day", "night": "at night", "transit": "in rush hour"}
PEOPLE = {
    "fatalities": "Deaths",
    "injuries_critical": "Life-threatening injuries",
    "injuries_serious": "Injuries that need a hospital",
    "injuries_minor": "Minor injuries",
    "injured": "Injuries",
    "displaced": "People displaced",
    "homeless": "People displaced",
}
_OTHERS = {
    "repair_days": "Days of repair, added over all buildings",
    "aal": "Average annual loss",
    "unusable": "Unusable buildings",
    "heavily_damaged": "Heavily damaged buildings",
}


def about(value: float | None, digits: int = 2) -> str:
    """An estimate, rounded, as in "280 million", "5,400" or "0.3". What is unknown is a dash, never 0."""
    if value is None or math.isnan(value):
        return "–"
    if abs(value) < 0.05:
        return "< 0.1" if value else "0"
    value = round(value, min(digits - 1 - math.floor(math.log10(abs(value))), 1))
    size, word = next((pair for pair in _SIZES if abs(value) >= pair[0]), _SIZES[-1])
    return f"{value / size:,g}{word}"


def intensity(value: float) -> str:
    """An intensity, to two significant digits."""
    return f"{float(f'{value:.2g}'):g}"


def share(fraction: float | None) -> str:
    """A fraction in percent, rounded as by `about`."""
    if fraction is None or math.isnan(fraction):
        return "–"
    return f"{about(100 * fraction)}%"


def whole(value: float) -> str:
    """An expected count as a whole number, or "< 1" for one that would round to zero."""
    return "< 1" if 0 < value < 0.5 else about(round(value))


def headcount(value: float) -> str:
    """An expected number of buildings or people, for a sentence."""
    if value < 0.5:
        return "fewer than one" if value else "none"
    return f"about {whole(value)}"


def spoken(name: str) -> str:
    """A state's or a quantity's name, for a heading."""
    return "No damage" if name == "none" else (name[:1].upper() + name[1:]).replace("_", " ")


def fine(value: float | None) -> str:
    """A number to two digits, however small it is: annual figures often are."""
    if value is None or not 0 < abs(value) < 1:
        return about(value)
    if abs(value) < 1e-7:
        return "nearly 0"
    decimals = 1 - math.floor(math.log10(abs(value)))
    return f"{value:.{decimals}f}".rstrip("0").rstrip(".")


def between(ends: Sequence[float], rounded: Callable[[float], str] = about) -> str:
    """A range, as in "120 million to 510 million"."""
    low, high = ends
    if 0 < low < 1000 and high >= 1e6:
        # "600 to 250 million" would be read as 600 million.
        return f"nearly 0 to {rounded(high)}"
    return " to ".join(dict.fromkeys(map(rounded, ends)))


def signed(value: float) -> str:
    """A change, rounded as by `fine`, with its plus or minus sign."""
    size = fine(abs(value))
    if value > 0:
        return f"+{size}"
    return f"−{size}" if value < 0 else size


def once_in(rate: float) -> str:
    """An annual rate in words, as in "once in 480 years"."""
    if rate >= 0.5:
        return f"{fine(rate)} times a year"
    return f"once in {about(1 / rate)} years" if rate > 1e-7 else "all but never"


def titled(name: str) -> str:
    """A column's name, for a row of a table."""
    if name.startswith("annual_"):
        return f"{titled(name.removeprefix('annual_'))}, a year"
    quantity, _, time = name.rpartition("_")
    if time in TIMES:
        return f"{titled(quantity)} {TIMES[time]}"
    return (PEOPLE | _OTHERS).get(name) or spoken(name)


def significant(value: float | str | None, digits: int = 3) -> str:
    """A number to `digits` significant digits, for engineers. Text stays as it is, and None is a dash."""
    if value is None:
        return "–"
    if isinstance(value, str):
        return value
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,g}"
