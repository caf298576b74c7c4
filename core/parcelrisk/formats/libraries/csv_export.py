"""Writes a library as CSV that reads back to the same classes."""

import csv
import io
import math
import re
from collections.abc import Iterator

import numpy as np

from parcelrisk.formats.libraries.statements import NUMBER_COLUMNS, TEXT_COLUMNS, statement_cells
from parcelrisk.formats.tables.cells import FORMULA_START
from parcelrisk.formats.tables.small_table import FORMAT_VERSION
from parcelrisk.measures.measure import MMI, ROMAN
from parcelrisk.vulnerability.categories import component_of
from parcelrisk.vulnerability.formula_model import FormulaModel
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass, Library
from parcelrisk.vulnerability.models import (
    NO_CLAMP,
    DamageMatrix,
    LognormalCurves,
    LossFunction,
    TabulatedCurves,
)

Row = dict[str, str | float]
_LAST = (
    "loss_ratio",
    "loss_category",
    *TEXT_COLUMNS,
    *NUMBER_COLUMNS,
    "description",
    "source",
    "caution",
    "format_version",
)


def library_to_csv(library: Library) -> str:
    """The whole file, with only the columns that some class fills."""
    rows = [row for building_class in library.classes for row in class_rows(building_class)]
    used = dict.fromkeys(column for row in rows for column, cell in row.items() if cell != "")
    text = io.StringIO()
    columns = sorted((column for column in used if column not in _LAST), key=_level)
    columns += [last for last in _LAST if last in used]
    writer = csv.DictWriter(text, columns, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows({column: _cell(cell) for column, cell in row.items()} for row in rows)
    return text.getvalue()


def _level(column: str) -> float:
    """That of a matrix's column. Other columns come first."""
    return ROMAN.index(column) + 1 if column in ROMAN else float(column) if column[0].isdigit() else -1


def class_rows(building_class: BuildingClass) -> Iterator[Row]:
    """The rows of one class."""
    lowest, highest = building_class.fitted_range
    limit = 0.0 if isinstance(building_class.model, LossFunction) else building_class.model.no_damage_limit
    usual_limit = 0.0
    if building_class.measure == MMI and isinstance(building_class.model, DamageMatrix | TabulatedCurves):
        usual_limit = max(building_class.model.levels[0] - 1, 0.0)
    for row in model_rows(building_class):
        yield {
            "class": building_class.name,
            "measure": building_class.measure.name,
            "units": building_class.units,
            **row,
            "no_damage_limit": "" if limit == usual_limit else limit,
            "fitted_min": lowest or "",
            "fitted_max": highest if math.isfinite(highest) else "",
            "loss_category": component_of(building_class.loss_category),
            **statement_cells(building_class),
            "description": building_class.description,
            "source": building_class.source,
            "caution": building_class.caution,
            "format_version": FORMAT_VERSION,
        }


def model_rows(building_class: BuildingClass) -> Iterator[Row]:
    """The cells that hold the model's own numbers."""
    model = building_class.model
    if isinstance(model, LossFunction):
        for level, ratio in zip(model.levels, model.loss_ratios, strict=True):
            yield {"intensity": level, "loss_ratio": ratio}
        return
    if isinstance(model, DamageMatrix):
        yield _matrix_row(building_class, model, 0) | {
            "loss_ratio": "" if building_class.loss_ratios is None else 0
        }
    for position, state in enumerate(building_class.states):
        loss: Row = {
            "loss_ratio": "" if building_class.loss_ratios is None else building_class.loss_ratios[position]
        }
        if isinstance(model, DamageMatrix):
            yield _matrix_row(building_class, model, position + 1) | loss
        elif isinstance(model, TabulatedCurves):
            for level, reached in zip(model.levels, model.reached[:, position], strict=True):
                yield {"state": state, "intensity": level, "exceedance": reached, **loss}
        elif isinstance(model, FormulaModel):
            yield {"state": state, **{name: cells[position] for name, cells in model.numbers.items()}, **loss}
        else:
            yield _curve_row(building_class, model, position) | loss


def _matrix_row(building_class: BuildingClass, model: DamageMatrix, position: int) -> Row:
    row: Row = {"state": (NO_DAMAGE, *building_class.states)[position]}
    for level, probability in zip(model.levels, model.probabilities[:, position], strict=True):
        is_degree = building_class.measure == MMI and level in range(1, len(ROMAN) + 1)
        row[ROMAN[int(level) - 1] if is_degree else f"{level:.12g}"] = round(probability, 12)
    return row


def _curve_row(building_class: BuildingClass, model: LognormalCurves, position: int) -> Row:
    row: Row = {
        "state": building_class.states[position],
        "median": model.medians[position],
        "beta": model.betas[position],
    }
    if model.clamp != NO_CLAMP:
        row |= {"clamp_min": model.clamp[0], "clamp_max": model.clamp[1] if model.clamp[1] < math.inf else ""}
    if model.betas_u.any():
        row["beta_u"] = model.betas_u[position]
    if not np.array_equal(model.betas_building, model.betas):
        row["beta_building"] = model.betas_building[position]
    for bound, curves in building_class.bounds.items():
        row |= {f"median_{bound}": curves.medians[position], f"beta_{bound}": curves.betas[position]}
    return row


def _cell(cell: str | float) -> str:
    if isinstance(cell, str):
        return f"'{cell}" if re.match(FORMULA_START, cell) else cell
    return f"{cell:.12g}"
