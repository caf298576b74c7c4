"""Estimates in words, to no more digits than the method supports."""

import math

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
    """As in "280 million", "5,400" or "0.3". What is unknown is a dash, and never 0."""
    if value is None or math.isnan(value):
        return "–"
    if abs(value) < 0.05:
        return "< 0.1" if value else "0"
    value = round(value, min(digits - 1 - math.floor(math.log10(abs(value))), 1))
    size, word = next((pair for pair in _SIZES if abs(value) >= pair[0]), _SIZES[-1])
    return f"{value / size:,g}{word}"


def intensity(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"


def share(fraction: float | None) -> str:
    if fraction is None or math.isnan(fraction):
        return "–"
    return f"{about(100 * fraction)}%"


def whole(value: float) -> str:
    return "< 1" if 0 < value < 0.5 else about(round(value))


def headcount(value: float) -> str:
    """Of buildings or people, for a sentence."""
    if value < 0.5:
        return "fewer than one" if value else "none"
    return f"about {whole(value)}"


def spoken(name: str) -> str:
    """A state's or a quantity's name, for a heading."""
    return "No damage" if name == "none" else (name[:1].upper() + name[1:]).replace("_", " ")


def fine(value: float | None) -> str:
    """Two digits, however small: annual figures often are."""
    if value is None or not 0 < abs(value) < 1:
        return about(value)
    return (
        f"{value:.{1 - math.floor(math.log10(abs(value)))}f}".rstrip("0").rstrip(".")
        if abs(value) >= 1e-7
        else "nearly 0"
    )


def signed(value: float) -> str:
    return f"{'+' if value > 0 else '−' if value < 0 else ''}{fine(abs(value))}"


def once_in(rate: float) -> str:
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


def exact(value: float | str | None, digits: int = 3) -> str:
    """For engineers."""
    return "–" if value is None else value if isinstance(value, str) else f"{float(f'{value:.{digits}g}'):,g}"
