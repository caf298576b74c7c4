"""Numbers as people type them: either decimal mark, thousands separators, currency and percent signs."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Bools, Floats

_BLANK = r"(?i)^(na|n/a|n\.a\.|#n/a|nan|null|<null>|none|unknown|\\n|[-–—?])$"
_CURRENCY = r"(?:(?:US|CA?|AU?|NZ|R|MX)?\p{Sc}|USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|MXN|CLP|TRY|INR|IDR)"
_SPACE = r"[\s\p{Zs}]"
_SPACED_THOUSANDS = r"^[+-]?\d{1,3}([\p{Zs}'’]\d{3})+([.,]\d*)?$"
_AMBIGUOUS = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"
_OTHER_MARK = {".": ",", ",": "."}


class Parsed(NamedTuple):
    """A column of text, read as numbers.

    `values` is NaN for cells that are blank, `unreadable` or `ambiguous` (1.234 or 1,234).
    """

    values: Floats
    unreadable: Bools
    ambiguous: Bools


def parse_numbers(texts: pa.Array, decimal: str | None, stated: bool = False) -> Parsed:
    """Reads a column of text as numbers.

    `decimal` settles ambiguous cells. If the user `stated` it, the other mark is never a decimal one.
    """
    if decimal == ".":
        plain = _plain(texts)
        if plain is not None:
            return Parsed(plain, np.zeros(len(texts), bool), np.zeros(len(texts), bool))
    percent = _matches(texts, "%$")
    bare = _bare(texts)
    readings = {mark: _read(bare, mark) for mark in _OTHER_MARK}
    first = decimal or "."
    values = readings[first]
    if not stated:
        values = np.where(np.isnan(values), readings[_OTHER_MARK[first]], values)
    ambiguous = _matches(bare, _AMBIGUOUS) & (decimal is None)
    unreadable = ~np.isfinite(values) & _matches(texts, "") & ~_matches(texts, _BLANK)
    values = np.where(ambiguous | unreadable, np.nan, values)
    return Parsed(np.where(percent, values / 100, values), unreadable, ambiguous)


def decimal_marks(texts: pa.Array) -> set[str]:
    """The decimal marks that a column shows beyond doubt. A column that is mostly words shows none."""
    bare = texts if _plain(texts) is not None else _bare(texts)
    point, comma = (_matches(bare, _pattern(mark)) for mark in ".,")
    if (point | comma).sum() < (len(texts) - texts.null_count) / 2:
        return set()
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def _plain(texts: pa.Array) -> Floats | None:
    """The numbers, if Arrow can read every cell as it stands and none is infinite."""
    try:
        # The first rows spare most columns of words a slow cast that would fail.
        pc.cast(texts[:100], pa.float64())
        values = np.asarray(pc.cast(texts, pa.float64()).to_numpy(zero_copy_only=False))
    except pa.ArrowInvalid:
        return None
    return None if np.isinf(values).any() else values


def _bare(texts: pa.Array) -> pa.Array:
    """The cells without currency, percent and degree signs, or spaces between thousands."""
    bare = pc.replace_substring_regex(texts, "^[−–]", "-")
    # Only where every digit is full-width, since NFKC would also make 102 of 10².
    wide = pc.match_substring_regex(
        bare, r"^[\x{ff0b}-\x{ff19}.,-]*[\x{ff10}-\x{ff19}][\x{ff0b}-\x{ff19}.,-]*$"
    )
    if pc.any(wide).as_py():
        bare = pc.if_else(wide, pc.utf8_normalize(bare, "NFKC"), bare)
    bare = pc.replace_substring_regex(bare, rf"^([+-]?){_CURRENCY}{_SPACE}*", r"\1")
    bare = pc.replace_substring_regex(bare, rf"{_SPACE}*({_CURRENCY}|%|°)$", "")
    joined = pc.replace_substring_regex(bare, r"[\p{Zs}'’]", "")
    return pc.if_else(pc.match_substring_regex(bare, _SPACED_THOUSANDS), joined, bare)


def _pattern(mark: str) -> str:
    group = f"[{_OTHER_MARK[mark]}]"
    grouped = rf"[1-9]\d{{0,2}}({group}\d{{3}})+"
    if mark == ".":
        # India's form: 12,34,567.
        grouped += r"|[1-9]\d?(,\d\d)+,\d{3}"
    return rf"^[+-]?(({grouped})([{mark}]\d*)?|(\d+[{mark}]?\d*|[{mark}]\d+)([eE][+-]?\d+)?)$"


def _read(bare: pa.Array, mark: str) -> Floats:
    valid = pc.if_else(pc.match_substring_regex(bare, _pattern(mark)), bare, None)
    plain = pc.replace_substring(pc.replace_substring(valid, _OTHER_MARK[mark], ""), mark, ".")
    return np.asarray(pc.cast(plain, pa.float64()).to_numpy(zero_copy_only=False))


def _matches(texts: pa.Array, pattern: str) -> Bools:
    return np.asarray(
        pc.match_substring_regex(texts, pattern).fill_null(False).to_numpy(zero_copy_only=False)
    )
