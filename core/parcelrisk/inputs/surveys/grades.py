"""The damage that a survey saw: a grade in each row, or a column of counts for each state."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.columns import find_column
from parcelrisk.settings.calibration import Calibration
from parcelrisk.vulnerability.library import MOST_STATES, NO_DAMAGE
from parcelrisk.wording import header_key, listing, name_key, quote

_HEADERS = "damage damagestate damagegrade grade ds dg observeddamage"
_UNDAMAGED = (NO_DAMAGE, "nodamage", "undamaged")
_UNSEEN = ("", "na", "nan", "null", "unknown", "notinspected", "notsurveyed")
_GRADE = re.compile(r"(?:d[sg]?|g|grade|(?:damage )?state)?[ _-]?(\d{1,2})(?:[.,]0+)?")


@dataclass(frozen=True)
class Grades:
    """`states` begins with "none". `meanings` gives the state of each text of a single column.

    `total` is a column with each row's number of buildings.
    """

    columns: Sequence[str]
    states: tuple[str, ...]
    meanings: dict[str, int] | None
    total: str | None = None

    def counts(self, cells: Cells, buildings: Floats) -> Floats:
        """(rows, states). A row that was not inspected has only zeros."""
        if self.meanings is not None:
            labels = cells.labels(self.columns[0])
            positions = np.array([self.meanings.get(name, -1) for name in labels.names])[labels.codes]
            return np.asarray((positions[:, None] == np.arange(len(self.states))) * buildings[:, None])
        counts = np.column_stack([cells.numbers(column) for column in self.columns])
        for column, own in zip(self.columns, counts.T, strict=True):
            cells.refuse(column, own < 0, "is a negative count", "Correct the cell.")
        counts = np.nan_to_num(counts)
        if self.total:
            cells.refuse(
                self.total,
                counts.sum(axis=1) > buildings + 0.5 * len(self.columns),
                "is less than the sum of the counts",
                "Give numbers of buildings, and not percentages. Or ignore the column (--column count=).",
            )
        return counts


def damage_columns(layer: Layer, settings: Calibration) -> list[str]:
    columns = layer.source.columns
    if settings.counts:
        if len(settings.counts) < 2 or "damage" in layer.roles:
            raise InputError(
                "--counts names a column for each state, from no damage up, in place of a column of damage.",
                code="survey_grades_invalid",
            )
        with located(layer.place):
            return [find_column(name, columns, "counts") for name in settings.counts]
    found = (
        [layer.roles["damage"]]
        if "damage" in layer.roles
        else [own for own in columns if header_key(own) in _HEADERS.split()]
    )
    if len(found) != 1:
        raise InputError(
            f"{layer.place}: say which column has the damage (--column damage=...), or name columns of "
            f"counts (--counts). The columns are {listing(map(quote, columns), most=30)}.",
            code="survey_grades_invalid",
        )
    return found


def read_grades(layer: Layer, settings: Calibration, own_states: Sequence[str], findings: Findings) -> Grades:
    """`own_states` are those of the library, if there is one."""
    columns, stated = (
        damage_columns(layer, settings),
        [own for at, own in enumerate(settings.states) if not _is_undamaged(own, at)],
    )
    if own_states and stated and len(stated) != len(own_states) - 1:
        raise InputError(
            f"--states needs the survey's name for each of the library's states: {listing(own_states[1:])}.",
            code="survey_grades_invalid",
        )
    if len(set(map(header_key, stated))) < len(stated):
        raise InputError(
            "--states has names that differ only in case or punctuation, or not at all. List each once, "
            "mildest first.",
            code="survey_grades_invalid",
        )
    states = tuple(own_states or ((NO_DAMAGE, *stated) if stated else ()))
    if settings.counts:
        if states and len(states) != len(columns):
            raise InputError(
                f"--counts needs a column for each of {listing(states)}, in that order.",
                code="survey_grades_invalid",
            )
        states = states or (NO_DAMAGE, *columns[1:])
        pairs = (
            f"{quote(column)} counts {state}"
            for column, state in zip(columns, states, strict=True)
            if column != state
        )
        if meant := listing(pairs, most=len(states)):
            findings.assume(f"In the survey, {meant}.", code="survey_grades_read", setting="states")
        return Grades(columns, states, None, layer.roles.get("count"))
    texts = {
        name
        for cells, _ in layer.chunks(columns, 2**18, located=False)
        for name in cells.labels(columns[0]).names
    }
    with located(f"{layer.place}, column {quote(columns[0])}"):
        meanings = _meanings(texts, states, stated)
    states = states or (NO_DAMAGE, *(f"grade_{own}" for own in range(1, max(meanings.values()) + 1)))
    if own_states and (
        numbered := {
            at: text for text, at in sorted(meanings.items()) if header_key(text) != header_key(states[at])
        }
    ):
        findings.assume(
            f"In {quote(columns[0])}, "
            f"{listing(f'{quote(text)} is {states[at]}' for at, text in sorted(numbered.items()))}.",
            code="survey_grades_read",
            setting="states",
        )
    if unseen := [
        state
        for at, state in enumerate(states[: max(meanings.values())])
        if at and at not in meanings.values()
    ]:
        findings.warn(
            f"No building has {listing(unseen, 'or')}, though some have worse. If a code stands for "
            "unknown, empty those cells.",
            code="survey_grade_absent",
            setting="states",
        )
    return Grades(columns, states, meanings)


def _is_undamaged(name: str, position: int) -> bool:
    number = _GRADE.fullmatch(name_key(name))
    return header_key(name) in _UNDAMAGED or bool(number and not position and not int(number[1]))


def _meanings(texts: Collection[str], states: Sequence[str], stated: Sequence[str]) -> dict[str, int]:
    named = dict.fromkeys(_UNDAMAGED, 0) | {
        header_key(own): at for names in (states[1:], stated) for at, own in enumerate(names, 1)
    }
    meanings, strange = {}, []
    for text in sorted(texts):
        number = _GRADE.fullmatch(name_key(text))
        # A sign changes the meaning, as in D2+, and header_key drops it.
        is_signed = bool(re.search(r"^[-<>≤≥]|[-+?]$", text)) and text not in (*states, *stated)
        if header_key(text) in named and not is_signed:
            meanings[text] = named[header_key(text)]
        elif number and not text.startswith("-") and int(number[1]) < (len(states) or MOST_STATES + 1):
            meanings[text] = int(number[1])
        elif header_key(text) not in _UNSEEN:
            strange.append(quote(text))
    if strange:
        known = (
            f"0 to {len(states) - 1}, or {listing([NO_DAMAGE, *(stated or states[1:])], 'or')}"
            if states
            else "0 for no damage, then 1, 2 and so on"
        )
        raise InputError(
            f"it has {listing(strange)}. Write {known}, and leave it empty for a building that was not "
            "inspected. Name the survey's own states, mildest first, with --states, or merge them under "
            "[scale] in a study file.",
            code="survey_grades_invalid",
        )
    if not meanings or (not states and not any(meanings.values())):
        raise InputError("it shows no damage to learn from. Check the column.", code="survey_grades_invalid")
    if not states and len(set(meanings.values())) < max(meanings.values()) - 1:
        raise InputError(
            f"its grades jump to {max(meanings.values())}. If that stands for unknown, empty those cells. "
            "Otherwise name every state with --states.",
            code="survey_grades_invalid",
        )
    return meanings
