"""A row of units under the header, which is no row of the data."""

import re
from collections.abc import Sequence

from parcelrisk.errors import Findings
from parcelrisk.formats.tables.records import Record, filled, is_comment, is_numeral
from parcelrisk.wording import header_key, listing, name_key, quote

_SCALES = (
    r"thousands?|millions?|billions?|mill?\.?|mio\.?|mn|bn|(?:x|×|\*)? ?(?:1[,. ]?000|10(?:\^|\*\*|e)?[369])"
)
_MONEY = (
    r"(?:us|ca?|au?|nz|r|mx)?[$€£¥₹₺₱]|usd|eur|euros?|gbp|chf|cad|aud|nzd|jpy|cny|mxn|clp|cop|pen|brl|try|tl"
    r"|inr|npr|idr|php|twd|ron|dollars?|pesos?|yen|currency"
)
_LENGTHS = r"[mck]?m|ft|feet|foot|in|inch(?:es)?|yd|mi|(?:centi|milli|kilo)?met(?:re|er)s?"
_OTHERS = (
    r"g|pctg|gal|s|secs?|seconds?|y|yrs?|years?|yyyy|annum|°[ne]?|dd|deg(?:rees?)?|rad|ha|acres?|sf|"
    r"[km]?n|[km]?nm|kips?|kg|t|tons?|tonnes?|[kmg]?pa|hz|%|pct|percent|ratio|fraction|count|number|nos?\.?|"
    r"nr\.?|pcs|persons?|people|pers\.?|occupants|buildings?|dwellings?|stor(?:ey|y|eys|ies)|floors?|days?|"
    r"mmi|ems(?:-?98)?|wgs ?84|unitless|dimensionless|ln|log(?:10)?"
)
_QUALIFIERS = r"per|of|sq\.?|square|decimal|north|east|(?:19|20)\d\d"
# A unit is a product or quotient of these, such as "1000 USD per sq ft" or "cm/s^2".
_WORD = re.compile(
    rf"(?P<scale>{_SCALES}|[km] ?(?:{_MONEY})|(?:{_MONEY})[km]|(?:{_MONEY})?'?000s?)"
    rf"|(?:{_MONEY}|(?:sq)?(?:{_LENGTHS})|{_OTHERS})(?:(?:\^|\*\*)?[-−]?[123])?|{_QUALIFIERS}|1"
)
_NONE = re.compile(r"[-–—=_/#]*|n/?a|none|text|string|name|code|id|label|units?:?")
_RULE = re.compile(r"[\[(][-–][\])]|[-–—=_]+")


def rows_of_units(header: Record, below: Sequence[Record]) -> list[Record]:
    """The rows that follow the header and hold units, or rule it off, if there are any."""
    below = [record for record in below if filled(record.cells)]
    count = 0
    while count < min(len(below), 3) and _holds_units(below[count], below[count + 1 :]):
        count += 1
    return [record for record in below[:count] if not filled(record.cells[len(header.cells) :])]


def stated_units(names: Sequence[str], records: Sequence[Record]) -> dict[str, str]:
    """What rows of units say of each column that has one, without brackets."""
    return {
        name: _bare(cell)
        for record in reversed(records)
        for name, cell in zip(names, record.cells, strict=False)
        if not (_NONE.fullmatch(name_key(_bare(cell))) or is_numeral(cell))
    }


def report_units(records: Sequence[Record], units: dict[str, str], name: str, findings: Findings) -> None:
    """Tells of the rows that were left out. Thousands, millions and percentages deserve a warning."""
    rows = listing(record.row for record in records)
    shown = listing(f"{quote(column)} in {quote(text)}" for column, text in units.items())
    findings.assume(
        f"{name}: row {rows} is taken as part of the header, not as data"
        + (f". It gives units: {shown}." if units else "."),
        code="header_guessed",
    )
    for column, text in units.items():
        is_scaled = any(found and found["scale"] for found in map(_WORD.fullmatch, _words(text)))
        if is_scaled or name_key(text) in ("%", "pct", "percent"):
            findings.warn(
                f"{name}: row {rows} says that {quote(column)} is in {quote(text)}, but its numbers are read "
                "as they stand. If they are used, convert them to plain numbers, and remove that unit.",
                code="units_row_unused",
            )


def is_unit(cell: str) -> bool:
    """Whether a cell names a unit, as "m2", "[g]" and "USD per sq ft" do."""
    words = _words(_bare(cell))
    return len(cell) < 50 and bool(words) and not is_numeral(_bare(cell)) and all(map(_WORD.fullmatch, words))


def _holds_units(record: Record, below: Sequence[Record]) -> bool:
    """No building has units, and little else, where the others have their numbers."""
    cells = {position: cell.strip() for position, cell in enumerate(record.cells) if cell.strip()}
    if all(map(_RULE.fullmatch, cells.values())):
        return True
    units = bracketed = words = like_data = 0
    for position, cell in cells.items():
        column = [other.cells[position].strip() for other in below if filled(other.cells[position:][:1])]
        is_over_numbers = sum(map(is_numeral, column)) > len(column) / 2
        if _NONE.fullmatch(name_key(_bare(cell))):
            continue
        # A capital in the first column is a label, even among labels that are numbers.
        if is_unit(cell) and cell not in column and (position or len(cell) > 1 or cell.islower()):
            units += is_over_numbers
        elif is_numeral(_bare(cell)) or cell in column:
            like_data += 1
        elif cell[0] + cell[-1] in ("[]", "()") and header_key(cell) not in ("blank", "unknown"):
            bracketed += is_over_numbers
        elif any(map(str.isdigit, cell)):
            like_data += 1
        else:
            words += 1
    # A program may have numbered the row with the others, and not every unit is one that we know.
    if like_data:
        return units > like_data + words
    return units + bracketed >= (max(2, words) if words and not is_comment(record.cells[0]) else 1)


def _bare(cell: str) -> str:
    text = cell.strip().removeprefix("#").strip()
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def _words(text: str) -> list[str]:
    key = re.sub(r"(?<=\d) (?=000)", "", name_key(text[:50]))
    return re.findall(r"%|(?:\*\*|[^\s/·*()%_])+", re.sub(r"(?<=000)(?=[^\ds,. ])|(?<=sq\.)", " ", key))
