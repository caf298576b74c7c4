"""The damage model that one class's rows of a library describe."""

from dataclasses import dataclass, field

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.measures.measure import MMI, Measure
from parcelrisk.measures.units import Units, impossible_intensity
from parcelrisk.vulnerability.formula_model import FormulaModel
from parcelrisk.vulnerability.library import BOUNDS, MOST_STATES, NO_DAMAGE
from parcelrisk.vulnerability.models import (
    DamageMatrix,
    DamageModel,
    LognormalCurves,
    LossFunction,
    TabulatedCurves,
)
from parcelrisk.vulnerability.registry import FORMULA_MODELS
from parcelrisk.wording import header_key, listing, quote

_UNDAMAGED = (NO_DAMAGE, "nodamage", "undamaged", "d0", "ds0", "dg0", "0")
# Printed matrices are rounded, so a column may miss its total by this share.
_ROUNDING = 0.0201


@dataclass(frozen=True)
class ClassRows:
    """The cells of one class's rows, by column. `matrix` has the columns that are intensities."""

    texts: dict[str, list[str]]
    numbers: dict[str, Floats]
    matrix: dict[float, Floats]

    def has(self, name: str) -> bool:
        """Whether any row fills this column of numbers."""
        return not np.isnan(self.numbers[name]).all()

    def distinct(self, name: str) -> list[str]:
        """The different texts of a column, without blanks."""
        return list(dict.fromkeys(filter(None, self.texts[name])))

    def take(self, rows: list[int]) -> "ClassRows":
        """Some of the rows."""
        return ClassRows(
            {name: [texts[row] for row in rows] for name, texts in self.texts.items()},
            {name: values[rows] for name, values in self.numbers.items()},
            {level: values[rows] for level, values in self.matrix.items()},
        )

    def filled(self, name: str) -> Floats:
        """A column that every row must fill."""
        if np.isnan(self.numbers[name]).any():
            raise InputError(
                f"{name} is missing. Give it on each of the class's rows.", code="library_invalid"
            )
        return self.numbers[name]

    def single(self, name: str, default: float) -> float:
        """A column that has one value for the whole class, on any of its rows."""
        values = np.unique(self.numbers[name][~np.isnan(self.numbers[name])])
        if len(values) > 1:
            raise InputError(
                f"{name} is both {values[0]:g} and {values[1]:g}. Give one value.", code="library_invalid"
            )
        return float(values[0]) if len(values) else default


@dataclass(frozen=True)
class ReadModel:
    """A damage model, with all else that its rows gave."""

    model: DamageModel
    states: tuple[str, ...] = ()
    loss_ratios: Floats | None = None
    bounds: dict[str, LognormalCurves] = field(default_factory=dict)


def read_model(rows: ClassRows, measure: Measure, units: Units) -> ReadModel:
    """The damage model of whichever form the rows fill the columns of."""
    formulas = [formula for formula in FORMULA_MODELS if any(map(rows.has, formula.columns))]
    if sum([rows.has("median"), bool(rows.matrix), rows.has("intensity"), len(formulas)]) != 1:
        raise InputError(
            "give it one of these: median and beta; a column for each intensity (VI, VII, ...); "
            "state, intensity and exceedance; or intensity and loss_ratio.",
            code="library_invalid",
        )
    for name in rows.numbers:
        if name.startswith(("beta", "median", "clamp")) and rows.has(name) and not rows.has("median"):
            raise InputError(
                f"{name} belongs to lognormal curves, which this class is not. Empty it.",
                code="library_invalid",
            )
    if rows.has("intensity") and not rows.has("exceedance") and not rows.distinct("state"):
        if rows.has("no_damage_limit"):
            raise InputError(
                "a mean-loss function is zero below its first intensity. Empty no_damage_limit.",
                code="library_invalid",
            )
        order = np.argsort(rows.filled("intensity"))
        levels = _levels(rows.filled("intensity")[order], measure, units)
        return ReadModel(LossFunction(levels, rows.filled("loss_ratio")[order]))
    by_state = _split_by_state(rows)
    undamaged = [by_state.pop(key) for key in _UNDAMAGED if key in by_state]
    if any(
        state.single("loss_ratio", 0.0) or state.has("median") or state.has("intensity")
        for state in undamaged
    ):
        raise InputError(
            'the state "none" takes no curve and no loss. Empty those cells, or rename the state.',
            code="library_invalid",
        )
    states = list(by_state.values())
    if not 0 < len(states) <= MOST_STATES:
        raise InputError(
            f"it has {len(states)} damage states. Give 1 to {MOST_STATES}.", code="library_invalid"
        )
    names = tuple(state.texts["state"][0] for state in states)
    ratios = np.array([state.single("loss_ratio", np.nan) for state in states])
    if 0 < np.isnan(ratios).sum() < len(ratios):
        raise InputError(
            f"state {quote(names[np.isnan(ratios).argmax()])} has no loss_ratio. Give each one.",
            code="library_invalid",
        )
    loss_ratios = None if np.isnan(ratios).all() else ratios
    if rows.has("intensity"):
        return ReadModel(_table(rows, states, measure, units), names, loss_ratios)
    if repeated := [state.texts["state"][0] for state in undamaged + states if len(state.texts["state"]) > 1]:
        raise InputError(
            f"it has more than one row for {listing(map(quote, repeated))}. Keep one.", code="library_invalid"
        )
    if rows.matrix:
        return ReadModel(_matrix(rows, undamaged, states, measure, units), names, loss_ratios)
    rows = rows.take([row for row, state in enumerate(rows.texts["state"]) if state in names])
    if formulas:
        return ReadModel(_formula(formulas[0], rows, units), names, loss_ratios)
    bounds = {
        bound: _curves(rows, measure, units, f"_{bound}")
        for bound in BOUNDS
        if rows.has(f"median_{bound}") or rows.has(f"beta_{bound}")
    }
    return ReadModel(_curves(rows, measure, units), names, loss_ratios, bounds)


def _split_by_state(rows: ClassRows) -> dict[str, ClassRows]:
    positions: dict[str, list[int]] = {}
    for row, state in enumerate(rows.texts["state"]):
        if not header_key(state):
            raise InputError(
                "state is missing. Name the damage state on each of the class's rows.", code="library_invalid"
            )
        positions.setdefault(header_key(state), []).append(row)
    return {key: rows.take(of_state) for key, of_state in positions.items()}


def _levels(values: Floats, measure: Measure, units: Units) -> Floats:
    if len(values) < 2 or not np.diff(values).all():
        raise InputError(
            f"its intensities are {listing(f'{value:g}' for value in values)}. Give two or more, each once.",
            code="library_invalid",
        )
    _refuse_implausible(float(np.median(values)), measure, units)
    return units.to_base(values)


def _refuse_implausible(value: float, measure: Measure, units: Units) -> None:
    if value * units.factor > impossible_intensity(measure):
        raise InputError(
            f"{measure} of {value:g} {units.name} is implausible. Check the units column.",
            code="library_invalid",
        )


def _curves(rows: ClassRows, measure: Measure, units: Units, bound: str = "") -> LognormalCurves:
    medians = rows.filled(f"median{bound}")
    betas = rows.filled(f"beta{bound}" if rows.has(f"beta{bound}") else "beta")
    _refuse_implausible(medians[0], measure, units)
    if (np.diff(medians) < 0).any():
        raise InputError(
            f"median{bound} falls from one state to the next ({listing(f'{value:g}' for value in medians)}). "
            "List the states mildest first.",
            code="library_invalid",
        )
    # A bound is itself one outcome of the epistemic uncertainty.
    betas_u = rows.filled("beta_u") if rows.has("beta_u") and not bound else np.zeros(len(betas))
    building = rows.filled("beta_building") if rows.has("beta_building") else rows.filled("beta")
    if (building > rows.filled("beta")).any():
        raise InputError(
            "beta_building is above beta, of which it is a part. Correct one of them.", code="library_invalid"
        )
    if bound and not rows.has("beta_building"):
        building = betas
    limit = rows.single("no_damage_limit", 0.0) * units.factor
    clamp = rows.single("clamp_min", 0.0) * units.factor, rows.single("clamp_max", np.inf) * units.factor
    if clamp[0] >= clamp[1]:
        raise InputError("clamp_min is not below clamp_max. Correct one of them.", code="library_invalid")
    return LognormalCurves(units.to_base(medians), betas, betas_u, np.minimum(building, betas), limit, clamp)


def _formula(formula: type[FormulaModel], rows: ClassRows, units: Units) -> FormulaModel:
    if units.factor != 1 or rows.has("no_damage_limit"):
        raise InputError(
            f"the form {quote(formula.form)} takes its numbers in {units.base}, and no no_damage_limit. "
            "Convert them, or empty that.",
            code="library_invalid",
        )
    return formula({column: rows.filled(column) for column in formula.columns})


def _limit(rows: ClassRows, levels: Floats, measure: Measure, units: Units) -> float:
    usual = max(levels[0] - 1, 0.0) if measure == MMI else 0.0
    return rows.single("no_damage_limit", usual / units.factor) * units.factor


def _table(rows: ClassRows, states: list[ClassRows], measure: Measure, units: Units) -> TabulatedCurves:
    intensities = [state.filled("intensity") for state in states]
    if any(not np.array_equal(np.sort(of_state), np.sort(intensities[0])) for of_state in intensities):
        raise InputError(
            "its states are given at different intensities. Give each state at the same ones.",
            code="library_invalid",
        )
    levels = _levels(np.sort(intensities[0]), measure, units)
    reached = np.column_stack(
        [state.filled("exceedance")[np.argsort(state.filled("intensity"))] for state in states]
    )
    if (np.diff(reached.mean(axis=0)) > 0).any():
        raise InputError(
            "a later state is reached more often than an earlier one. List the states mildest first, "
            "with the probability of reaching at least each.",
            code="library_invalid",
        )
    return TabulatedCurves(levels, reached, _limit(rows, levels, measure, units))


def _matrix(
    rows: ClassRows, undamaged: list[ClassRows], states: list[ClassRows], measure: Measure, units: Units
) -> DamageMatrix:
    if len(undamaged) != 1 or header_key(rows.texts["state"][0]) not in _UNDAMAGED:
        raise InputError(
            'a matrix begins with one row for the state "none", and goes on mildest first.',
            code="library_invalid",
        )
    columns = np.array(list(rows.matrix))
    cells = np.nan_to_num([[state.matrix[level][0] for state in undamaged + states] for level in columns])
    sums = cells.sum(axis=1)
    total = 100 if np.median(sums) > 10 else 1
    if (wrong := np.abs(sums / total - 1) > _ROUNDING).any():
        found = listing(
            f"{level:g} (sum {added:g})" for level, added in zip(columns[wrong], sums[wrong], strict=True)
        )
        raise InputError(
            f"each column must add up to {total}, but not so at intensity {found}. Correct the cells.",
            code="library_invalid",
        )
    _refuse_implausible(float(np.median(columns)), measure, units)
    levels = units.to_base(columns)
    return DamageMatrix(levels, cells / sums[:, None], _limit(rows, levels, measure, units))
