"""Square metres and square feet."""

import re

from parcelrisk.wording import name_key

SQUARE_METRES = {"m2": 1.0, "ft2": 0.3048**2}
SYMBOLS = {"m2": "m²", "ft2": "ft²"}
_SPELLINGS = {
    "ft2": r"(?:sq|square)\W?(?:ft|feet|foot|footage)|(?<![a-z])(?:ft\^?2|g?sf)(?![a-z\d])",
    "m2": r"(?:sq|square)\W?met(?:re|er)s?|(?<![a-z])(?:m\^?2|sq\W{0,2}m|mq|qm)(?![a-z\d])|sqm$",
}
# Such as 1000 ft², which is neither.
_SCALED = r"1[,.]?000|thous"


def units_named(text: str) -> str | None:
    """The units, "m2" or "ft2", that a header or a word such as "AreaSqFt" or "m²" names, if any."""
    words = name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).replace("_", " ")
    found = [units for units, spelling in _SPELLINGS.items() if re.search(spelling, words)]
    return found[0] if len(found) == 1 and not re.search(_SCALED, words) else None
