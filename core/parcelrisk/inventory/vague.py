"""Cells that give a number only vaguely, such as 1890s, 2;3, 4-7 or 8+, and the readings that they allow."""

import math
import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

from parcelrisk.wording import name_key

# The lowest and highest reading, either of which may be infinite.
Span = tuple[float, float]
# Numbers, each with the share of a cell's readings that it stands for.
Readings = tuple[tuple[float, float], ...]

_LONGEST = 80
_YEARS = (1000, 2100)
# "About 1940" is taken to be out by up to so much.
_ABOUT_YEARS = 5
# Beyond the open end of a span of years, readings grow rarer by a factor of e in this time.
_TAIL_YEARS = 30
_WORDS = "one two three four five six seven eight nine ten eleven twelve"
_NOISE = r"\b(stor(e?ys?|ies)|sty|floors?|levels?|built|in|ad|ce)\b|[()\[\]]"
_ABOUT = r"^(~|≈|(circa|about|around|approx|abt|est|ca|c(?= ?\.? ?\d{4}))\.?) ?|\?$"
# Whether the open end is the upper one, and whether the number itself is left out.
_OPEN = {
    r"(?:<=|≤|up to|until|till|by|at most|max\.?|\.\.|-(?=\d{4}$)) ?(.+)": (False, False),
    r"(.+?) (?:or|and) (?:less|fewer|earlier|before|older|below|under)": (False, False),
    r"(?:<|before|pre|prior to|under|below|less than|fewer than)[- ]?(.+)": (False, True),
    r"(?:>=|≥|since|at least|min\.?) ?(.+)": (True, False),
    r"(.+?) ?(?:\+|\.\.|-|plus|onwards?|(?:or|and) (?:more|later|after|newer|above|over|up))": (True, False),
    r"(?:>|after|post|over|above|more than)[- ]?(.+)": (True, True),
}
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = (
    rf"(?:(\d{{4}})(?:[-/.]\d\d?[-/.]\d\d?)?|(?:(?:\d\d?|{_MONTH})[-/., ]+){{1,2}}(\d{{4}}))"
    r"(?:[t ]\d\d?:[\d:.+z -]+(?:[ap]m)?)?"
)
_THIRDS = {"early": 0, "mid": 1, "late": 2}


@lru_cache(maxsize=4096)
def spans_in(text: str, is_year: bool) -> tuple[Span, ...]:
    """The spans that a text allows, which are equally likely. None at all for text that says no number."""
    if len(text) > _LONGEST:
        return ()
    key = re.sub("[\u2010-\u2015−]", "-", name_key(text.replace("½", " 1/2")))
    for number, word in enumerate(_WORDS.split(), 1):
        key = re.sub(rf"\b{word}\b", str(number), key)
    key = re.sub(r"(?<=\d) \((?=\d{4})", ";", key)
    key = re.sub(r"^(\d\d?) ?\+ ?([12])$", lambda own: f"{own[1]};{int(own[1]) + int(own[2])}", key)
    key = re.sub(r"between (.+) and ", r"\1 to ", key)
    key = " ".join(re.sub(_NOISE, " ", re.sub(rf"-(?={_NOISE})", " ", key)).split())
    if is_year:
        # As libraries write a decade or a century.
        key = re.sub(r"^(\d{3}[?_]|\d\d[?_]{2})$", lambda own: re.sub(r"\D", "x", own[0]), key)
    if whole := _span(key, is_year):
        return (whole,)
    spans = [_span(part, is_year) for part in re.split(r" ?(?:[;,/|&]| or | and ) ?", key) if part]
    return tuple(span for span in spans if span) if all(spans) else ()


def _span(text: str, is_year: bool) -> Span | None:
    if closed := _closed(text, is_year):
        return closed
    for pattern, (is_upward, is_strict) in _OPEN.items():
        if (found := re.fullmatch(pattern, text)) and (inner := _closed(found[1], is_year)):
            if is_upward:
                return inner[0] + is_strict, math.inf
            return (-math.inf if is_year else min(1, inner[1] - is_strict)), inner[1] - is_strict
    return None


def _closed(text: str, is_year: bool) -> Span | None:
    """One number, decade or century, or a range from one to another."""
    exact = re.sub(_ABOUT, "", text.removeprefix("from ")).strip()
    slack = _ABOUT_YEARS if is_year and re.search(_ABOUT, text) else 0
    single = _years if is_year else _number
    span = single(exact)
    if not span and (found := re.fullmatch(r"(.+?) ?(?:-|\.\.+| to ) ?(.+)", exact)):
        first, last = single(found[1]), single(found[2])
        span = (min(*first, *last), max(*first, *last)) if first and last else None
    return span and (span[0] - slack, span[1] + slack)


def _number(text: str) -> Span | None:
    if found := re.fullmatch(r"(\d{1,9}(?:\.\d+)?)( 1/2)?", text):
        number = float(found[1]) + 0.5 * bool(found[2])
    elif found := re.fullmatch(r"(?:\d?[bs] ?\+ ?)?[gpr] ?\+ ?(\d{1,3})", text):
        # The ground floor (parter, rez-de-chaussée) and so many above it. Basements do not count.
        number = float(found[1]) + 1
    else:
        return None
    return number, number


def _years(text: str) -> Span | None:
    part = next((word for word in _THIRDS if text.startswith(word)), "")
    rest = text.removeprefix(part).lstrip("- ") if part else text
    if found := re.fullmatch(r"(\d{4})[-/](\d\d)", rest):
        # 1939-45 is a range, and 1911-06 a month.
        start, end = int(found[1]), int(found[1][:2] + found[2])
        span = start, max(start, end) if int(found[2]) > 12 else start
    elif found := re.fullmatch(_DATE, rest):
        span = int(found[1] or found[2]), int(found[1] or found[2])
    elif found := re.fullmatch(r"(\d{3})(?:0 ?['’]?s|x)", rest):
        # As in OpenStreetMap, the 1900s are a decade.
        span = int(found[1]) * 10, int(found[1]) * 10 + 9
    elif found := re.fullmatch(r"(\d{4})(?:0[1-9]|1[0-2])[0-3]\d", rest):
        span = int(found[1]), int(found[1])
    elif found := re.fullmatch(r"(\d\d)xx", rest):
        span = int(found[1]) * 100, int(found[1]) * 100 + 99
    elif found := re.fullmatch(r"c ?(\d\d)|(\d\d)(?:st|th)[- ]c(?:entury|ent\.?|\.)?", rest):
        century = int(found[1] or found[2])
        span = century * 100 - 100, century * 100 - 1
    else:
        return None
    if part:
        third = (span[1] - span[0] + 1) / 3
        begin = span[0] + third * _THIRDS[part]
        span = math.floor(begin), math.ceil(begin + third) - 1
    return span if _YEARS[0] <= span[0] <= span[1] <= _YEARS[1] else None


def readings_of(spans: Sequence[Span], tops: Sequence[float], is_year: bool) -> Readings:
    """One reading for each band that the spans reach into. `tops` are the last whole numbers of bands."""
    edges = [-math.inf, *sorted(set(tops)), math.inf]
    readings: dict[float, float] = {}
    for lowest, highest in spans:
        parts = {lowest: 1.0} if lowest == highest else {}
        for below, top in pairwise(edges):
            first, last = max(_whole(lowest, math.ceil), below + 1), min(_whole(highest, math.floor), top)
            if lowest < highest and first <= last:
                reading = first if math.isinf(last) else last
                parts[reading] = _weight(first, last, (lowest, highest), is_year)
        # A span such as 2.2-2.8 holds no whole number.
        parts = parts or {lowest: 1.0}
        for reading, weight in parts.items():
            readings[reading] = readings.get(reading, 0.0) + weight / sum(parts.values()) / len(spans)
    return tuple(readings.items())


def mean_of(spans: Sequence[Span]) -> float:
    """The mean reading of a number of storeys. An open span counts as its stated end. NaN without any."""
    means = [lowest if math.isinf(highest) else (lowest + highest) / 2 for lowest, highest in spans]
    return sum(means) / len(means) if means else math.nan


def _whole(number: float, rounded: Callable[[float], int]) -> float:
    return number if math.isinf(number) else rounded(number)


def _weight(first: float, last: float, span: Span, is_year: bool) -> float:
    """How much of a span the whole numbers from `first` to `last` are. An open span thins out."""
    if math.isfinite(span[0] + span[1]):
        return last - first + 1
    end = span[0] if math.isinf(span[1]) else span[1]
    near, far = sorted((abs(first - end), abs(last - end)))
    scale = _TAIL_YEARS if is_year else max(abs(end) / 2, 1)
    return math.exp(-near / scale) - math.exp(-(far + 1) / scale)
