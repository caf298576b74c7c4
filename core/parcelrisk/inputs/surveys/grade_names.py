"""The ways in which surveys write a grade of damage, and the state that each stands for."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from parcelrisk.errors import InputError
from parcelrisk.vulnerability.library import MOST_STATES, NO_DAMAGE
from parcelrisk.wording import header_key, listing, name_key, quote

_UNDAMAGED = (NO_DAMAGE, "nodamage", "undamaged", "notdamaged")
_UNSEEN = ("", "na", "nan", "null", "unknown", "notinspected", "notsurveyed")
# Not X, which on a form is a tick.
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix")
_NUMBERED = re.compile(
    r"""
    (?P<prefix>(?:ems[ -]?(?:98)?[ _-]?)?(?:damage[ _-]?)?(?:d[sgl]?|g|grade|grado|state|level|degree)?)
    (?:(?<=[a-z])[.:]?[ _\#-]{0,3}|_)?
    (?:(?P<digits>\d{1,2})(?:[.,]0+)?|(?P<roman>i[vx]|vi{0,3}|i{1,3}))
    (?:[.:)°]|\ ?[-–—:.=)(]\ ?(?P<words>[^\W\d_][^\d+?]*))?
    """,
    re.VERBOSE,
)


class _Number(NamedTuple):
    """A grade's number, whether it stands alone, and any words after it, as in "3 - heavy"."""

    value: int
    is_bare: bool
    words: str


def _number(text: str) -> _Number | None:
    match = _NUMBERED.fullmatch(name_key(text))
    # "II-III" lies between two grades.
    if not match or (match["words"] and _NUMBERED.fullmatch(match["words"])):
        return None
    value = int(match["digits"]) if match["digits"] else _ROMAN.index(match["roman"]) + 1
    return _Number(value, not match["prefix"], match["words"] or "")


def is_undamaged(name: str, position: int) -> bool:
    """Whether the name at this place in a list of states is that of no damage."""
    number = _number(name)
    return header_key(name) in _UNDAMAGED or (position == 0 and number is not None and number.value == 0)


def meanings_of(texts: Collection[str], states: Sequence[str], stated: Sequence[str]) -> dict[str, int]:
    """The position among `states` of each text, but for those of buildings that were not inspected.

    `states` begins with "none", or is empty if there is only the survey to go by. `stated` are the survey's
    own names for the others, if it has any.
    """
    reader = _GradeReader(states, stated)
    grades = {text: reader.grade(text) for text in sorted(texts)}
    strange = [text for text, grade in grades.items() if grade is None and header_key(text) not in _UNSEEN]
    if strange:
        raise InputError(reader.refusal(strange), code="survey_grades_invalid")
    meanings = {text: grade for text, grade in grades.items() if grade is not None}
    if not meanings or (not states and not any(meanings.values())):
        raise InputError("it shows no damage to learn from. Check the column.", code="survey_grades_invalid")
    if not states and len(set(meanings.values())) < max(meanings.values()) - 1:
        raise InputError(
            f"its grades jump to {max(meanings.values())}. If that stands for unknown, empty those cells. "
            "Otherwise name every state with --states.",
            code="survey_grades_invalid",
        )
    return meanings


class _GradeReader:
    """Reads a grade by its name, or else by its number."""

    def __init__(self, states: Sequence[str], stated: Sequence[str]) -> None:
        self._states, self._stated = states, stated
        self._names = list(stated or states[1:])
        self._named = dict.fromkeys(_UNDAMAGED, 0)
        for names in (states[1:], stated):
            self._named |= {header_key(name): grade for grade, name in enumerate(names, 1)}
        numbers = {grade: _number(name) for grade, name in enumerate(self._names, 1)}
        self._numbered = {number.value: grade for grade, number in numbers.items() if number}
        # Where the states are DS2 and DS3, "D2" is the first of them and not the second.
        self._is_renumbered = any(value != grade for value, grade in self._numbered.items())

    def grade(self, text: str) -> int | None:
        """The state's position, or None if the text gives none or two."""
        # A sign changes the meaning, as in D2+, and header_key drops it.
        is_signed = bool(re.search(r"^[-<>≤≥]|[-+?]$", text)) and text not in (*self._states, *self._stated)
        if not is_signed and (named := self._by_name(text)) is not None:
            return named
        number = _number(text)
        if is_signed or not number:
            return None
        grade = self._by_number(number)
        is_at_odds = self._by_name(number.words) not in (None, grade)
        return None if is_at_odds or (number.words and header_key(number.words) in _UNSEEN) else grade

    def refusal(self, strange: Sequence[str]) -> str:
        """What to say of texts that are no grade."""
        known = "0 for no damage, then 1, 2 and so on"
        if self._states:
            numbers = "" if self._is_renumbered and self._stated else f"0 to {len(self._names)}, or "
            known = numbers + listing([NO_DAMAGE, *self._names], "or")
        why = ""
        if number := next(filter(None, map(_number, strange)), None):
            if number.words and self._by_number(number) is not None:
                why = f" The words {quote(number.words.rstrip(').'))} are at odds with {number.value}."
            elif self._states and not self._is_renumbered:
                why = f" There is no grade {number.value}: the worst is {len(self._names)}."
        return (
            f"it has {listing(map(quote, strange))}.{why} Write {known}, and leave it empty for a building "
            "that was not inspected. Name the survey's own states, mildest first, with --states, or merge "
            "them under [scale] in a study file."
        )

    def _by_name(self, text: str) -> int | None:
        key = header_key(text)
        return self._named.get(key, self._named.get(key.removesuffix("damage")))

    def _by_number(self, number: _Number) -> int | None:
        if number.value and self._is_renumbered and (self._stated or not number.is_bare):
            return self._numbered.get(number.value)
        return number.value if number.value < (len(self._states) or MOST_STATES + 1) else None
