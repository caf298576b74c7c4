"""The damage that a survey saw: a grade in each row, or a column of counts for each state."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.layers import Layer
from parcelrisk.inputs.surveys.grade_names import is_undamaged, meanings_of
from parcelrisk.inventory.columns import find_column
from parcelrisk.settings.calibration import CalibrationSettings
from parcelrisk.vulnerability.library import NO_DAMAGE
from parcelrisk.wording import header_key, listing, quote

_HEADERS = "damage damagestate damagegrade grade ds dg observeddamage"
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Grades:
    """How to read the damage of a survey's rows from its `columns`.

    `states` begins with "none". `meanings` gives the state of each text of a single column. `total` is a
    column with each row's number of buildings.
    """

    columns: Sequence[str]
    states: tuple[str, ...]
    meanings: dict[str, int] | None
    total: str | None = None

    def counts(self, cells: Cells, buildings: Floats) -> Floats:
        """The buildings in each state: (rows, states). A row that was not inspected has only zeros."""
        if self.meanings is not None:
            labels = cells.labels(self.columns[0])
            positions = np.array([self.meanings.get(name, -1) for name in labels.names])[labels.codes]
            return np.asarray((positions[:, None] == np.arange(len(self.states))) * buildings[:, None])
        counts = np.column_stack([cells.numbers(column) for column in self.columns])
        for column, values in zip(self.columns, counts.T, strict=True):
            cells.refuse(column, values < 0, "is a negative count", "Correct the cell.")
        counts = np.nan_to_num(counts)
        if self.total:
            cells.refuse(
                self.total,
                counts.sum(axis=1) > buildings + 0.5 * len(self.columns),
                "is less than the sum of the counts",
                "Give numbers of buildings, and not percentages. Or ignore the column (--column count=).",
            )
        return counts

    def uninspected(self, counts: Floats, buildings: Floats) -> Floats:
        """The buildings of each row that its `counts` lack. Of a zone with no `total`, none is known."""
        if self.meanings is None and not self.total:
            return np.zeros(len(counts))
        rest = buildings - counts.sum(axis=1)
        return np.where(rest > _ROUNDING * buildings, rest, 0.0)


def damage_columns(layer: Layer, settings: CalibrationSettings) -> list[str]:
    """The survey's column of grades, or its columns of counts."""
    columns = layer.source.columns
    if settings.counts:
        if len(settings.counts) < 2 or "damage" in layer.roles:
            raise InputError(
                "--counts names a column for each state, from no damage up, in place of a column of damage.",
                code="survey_grades_invalid",
            )
        with located(layer.place):
            return [find_column(name, columns, "counts") for name in settings.counts]
    if "damage" in layer.roles:
        return [layer.roles["damage"]]
    candidates = [column for column in columns if header_key(column) in _HEADERS.split()]
    if len(candidates) != 1:
        raise InputError(
            f"{layer.place}: say which column has the damage (--column damage=...), or name columns of "
            f"counts (--counts). The columns are {listing(map(quote, columns), most=30)}.",
            code="survey_grades_invalid",
        )
    return candidates


def read_grades(
    layer: Layer, settings: CalibrationSettings, library_states: Sequence[str], findings: Findings
) -> Grades:
    """Works out which state each grade or column of a survey stands for.

    `library_states` are those of the library, if there is one.
    """
    columns = damage_columns(layer, settings)
    stated = [name for position, name in enumerate(settings.states) if not is_undamaged(name, position)]
    if library_states and stated and len(stated) != len(library_states) - 1:
        raise InputError(
            "--states needs the survey's name for each of the library's states: "
            f"{listing(library_states[1:])}.",
            code="survey_grades_invalid",
        )
    if len(set(map(header_key, stated))) < len(stated):
        raise InputError(
            "--states has names that differ only in case or punctuation, or not at all. List each once, "
            "mildest first.",
            code="survey_grades_invalid",
        )
    states = tuple(library_states)
    if stated and not states:
        states = (NO_DAMAGE, *stated)
    if settings.counts:
        return Grades(columns, _counted_states(columns, states, findings), None, layer.roles.get("count"))
    (column,) = columns
    texts: set[str] = set()
    for cells, _ in layer.chunks(columns, 2**18, located=False):
        texts.update(cells.labels(column).names)
    with located(f"{layer.place}, column {quote(column)}"):
        meanings = meanings_of(texts, states, stated)
    worst = max(meanings.values())
    states = states or (NO_DAMAGE, *(f"grade_{grade}" for grade in range(1, worst + 1)))
    _note_meanings(column, texts, meanings, states, findings)
    absent = [states[grade] for grade in range(1, worst) if grade not in meanings.values()]
    if absent:
        findings.warn(
            f"No building has {listing(absent, 'or')}, though some have worse. If a code stands for "
            "unknown, empty those cells.",
            code="survey_grade_absent",
            setting="states",
        )
    return Grades(columns, states, meanings)


def _counted_states(columns: Sequence[str], states: tuple[str, ...], findings: Findings) -> tuple[str, ...]:
    """The state that each column of counts stands for. Without `states`, the columns name them."""
    if states and len(states) != len(columns):
        raise InputError(
            f"--counts needs a column for each of {listing(states)}, in that order.",
            code="survey_grades_invalid",
        )
    states = states or (NO_DAMAGE, *columns[1:])
    readings = [
        f"{quote(column)} counts {state}"
        for column, state in zip(columns, states, strict=True)
        if column != state
    ]
    if readings:
        findings.assume(
            f"In the survey, {listing(readings, most=len(states))}.",
            code="survey_grades_read",
            setting="counts",
        )
    return states


def _note_meanings(
    column: str, texts: Collection[str], meanings: dict[str, int], states: Sequence[str], findings: Findings
) -> None:
    """Says how each text was read that is not just a state's name."""
    spellings: dict[int, list[str]] = {}
    for text in sorted(texts):
        grade = meanings.get(text, len(states))
        if text and (text not in meanings or header_key(text) != header_key(states[grade])):
            spellings.setdefault(grade, []).append(quote(text))
    names = [*states, "not inspected"]
    readings = [f"{listing(own, 'or')} is {names[grade]}" for grade, own in sorted(spellings.items())]
    if readings:
        findings.assume(
            f"In {quote(column)}, {listing(readings, most=len(names))}.",
            code="survey_grades_read",
            setting="states",
        )
