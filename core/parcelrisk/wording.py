"""Matching users' names, and putting names and numbers into messages."""

import difflib
import json
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_LONGEST_QUOTE = 80


def name_key(text: str) -> str:
    """What two spellings of one class or state share: case, spacing and Unicode form are ignored."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


@lru_cache(maxsize=4096)
def header_key(text: str) -> str:
    """As `name_key`, without punctuation: "Year built" and "year_built" are one header."""
    return "".join(character for character in name_key(text) if character.isalnum())


def slug(text: str, otherwise: str) -> str:
    """A text made safe as part of a file's name, or `otherwise` if nothing is left of it."""
    return re.sub(r"\W+", "_", name_key(text)).strip("_")[:50] or otherwise


def says_nothing(text: str) -> bool:
    """Whether a cell is blank, or a usual way of saying so."""
    return header_key(text) in ("", "unknown", "unk", "na", "nan", "null", "none")


def quote(text: object) -> str:
    """A user's text in quotes, shortened, with control characters made visible."""
    shown = str(text)
    if len(shown) > _LONGEST_QUOTE:
        shown = shown[:_LONGEST_QUOTE] + "..."
    return json.dumps(shown, ensure_ascii=False)


def listing(items: Iterable[object], last: str = "and", most: int = 12) -> str:
    """Items for a sentence, as in "a, b and c". Those beyond `most` are only counted."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def near_matches(text: str, choices: Iterable[str]) -> list[str]:
    """The few choices that are spelt most like `text`, the nearest first."""
    by_key = {name_key(choice): choice for choice in choices}
    return [by_key[key] for key in difflib.get_close_matches(name_key(text)[:200], by_key, cutoff=0.6)]


def did_you_mean(text: str, choices: Iterable[str]) -> str:
    """A sentence that suggests near matches, with a space before it, or nothing."""
    matches = near_matches(text, choices)
    return f" Did you mean {listing(map(quote, matches), 'or')}?" if matches else ""


def number(value: float) -> str:
    """A count, which may be fractional."""
    return f"{value:,.0f}" if abs(value - round(value)) < 1e-6 else f"{value:,.2f}"


def counted(value: float, noun: str = "building") -> str:
    """A count with its noun, as in "1 building" or "1,200 rows"."""
    return f"{number(value)} {noun}{'' if value == 1 else 's'}"


def years_of(value: float) -> str:
    """A span of time, as in "one year" or "50 years"."""
    return "one year" if value == 1 else f"{value:g} years"


def amount(value: float) -> str:
    """Money, rounded for a sentence."""
    for size, word in ((1e12, "trillion"), (1e9, "billion"), (1e6, "million")):
        if abs(value) >= size:
            return f"{value / size:,.1f} {word}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def percent(share: float) -> str:
    """A share in percent, to one decimal. One above zero never shows as 0.0%."""
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"
