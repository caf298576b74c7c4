"""Reads a library: curves, tables, matrices and mean-loss functions, in one CSV file."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.libraries.damage_models import ClassRows, read_model
from parcelrisk.formats.libraries.pelicun import read_pelicun_library
from parcelrisk.formats.libraries.statements import NUMBER_COLUMNS, TEXT_COLUMNS, with_statements
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.measures.measure import ROMAN, parse_measure
from parcelrisk.measures.units import parse_units
from parcelrisk.vulnerability.categories import CATEGORIES, parse_category
from parcelrisk.vulnerability.library import BOUNDS, LARGEST_BETA, LARGEST_LOSS_RATIO, BuildingClass, Library
from parcelrisk.vulnerability.registry import FORMULA_MODELS
from parcelrisk.vulnerability.review import raise_first_faults
from parcelrisk.wording import did_you_mean, listing, name_key, quote

_TEXTS = {
    "class": "taxonomy building_class",
    "measure": "imt im",
    "units": "unit",
    "state": "damage_state",
    "description": "",
    "source": "",
    "caution": "",
    "loss_category": "loss_type",
    **dict.fromkeys(TEXT_COLUMNS, ""),
}
_MEDIANS = ("median", *(f"median_{bound}" for bound in BOUNDS))
_BETAS = ("beta", "beta_building", *(f"beta_{bound}" for bound in BOUNDS))
_OTHER_NUMBERS = (
    "beta_u",
    "intensity",
    "exceedance",
    "loss_ratio",
    "no_damage_limit",
    "clamp_min",
    "clamp_max",
    "fitted_min",
    "fitted_max",
    *NUMBER_COLUMNS,
)


def read_library(path: Path, findings: Findings) -> Library:
    """Reads a library in our own columns or in pelicun's. It takes its name from the file."""
    formula_columns = [column for formula in FORMULA_MODELS for column in formula.columns]
    numeric = (*_MEDIANS, *_BETAS, *_OTHER_NUMBERS, *formula_columns)
    table = SmallTable(path, _TEXTS | dict.fromkeys(numeric, ""), findings, likely=("ID", "Demand-Type"))
    if table.column("Demand-Type"):
        return read_pelicun_library(table, path.stem, findings)
    table.require("class", "measure")
    levels = {column: level for column in table.others if (level := _level(column)) is not None}
    for column in table.others:
        if column not in levels:
            hint = did_you_mean(column, [*_TEXTS, *numeric])
            findings.warn(
                f"{path.name}: column {quote(column)} is no part of a library, and is not used.{hint}",
                code="column_unused",
            )
    faults = Findings()
    numbers: dict[str, Floats] = {}
    for field in numeric:
        with faults.gathering():
            numbers[field] = _checked_numbers(table, field)
    faults.raise_faults()
    texts = {field: table.texts(field) for field in _TEXTS}
    matrix = _matrix_columns(table, levels)
    positions: dict[str, list[int]] = {}
    for position, label in enumerate(table.filled_texts("class")):
        positions.setdefault(name_key(label), []).append(position)
    classes = []
    for rows in positions.values():
        place = f"{path.name}, class {quote(texts['class'][rows[0]])} (from row {table.rows[rows[0]]})"
        with faults.gathering(), located(place):
            class_rows = ClassRows(
                {field: [column[row] for row in rows] for field, column in texts.items()},
                {field: column[rows] for field, column in numbers.items()},
                {level: column[rows] for level, column in matrix.items() if not np.isnan(column[rows]).all()},
            )
            classes.append(with_statements(_read_class(class_rows, path.stem), class_rows))
    raise_first_faults(faults, path.name)
    return Library(path.stem, tuple(classes))


def _level(header: str) -> float | None:
    text = re.sub(r"^(MMI|EMS)[ _]?", "", header.upper())
    if text in ROMAN:
        return ROMAN.index(text) + 1.0
    return float(text.replace(",", ".")) if re.fullmatch(r"\d*[.,]?\d+(E-?\d\d?)?", text) else None


def _checked_numbers(table: SmallTable, field: str) -> Floats:
    values = table.numbers(field)
    if field in _MEDIANS or field in _BETAS:
        table.refuse(field, values <= 0, "is not above zero", "Give a positive number, not a logarithm.")
    table.refuse(field, values < 0, "is negative", "Give zero or more.")
    if field.startswith("beta"):
        remedy = "A beta is the standard deviation of the natural logarithm, such as 0.6."
        table.refuse(field, values > LARGEST_BETA, f"is above {LARGEST_BETA:g}", remedy)
    if largest := {"loss_ratio": LARGEST_LOSS_RATIO, "exceedance": 1.0}.get(field):
        table.refuse(field, values > largest, f"is above {largest:g}", "Write 0.1 or 10%, not 10.")
    return values


def _matrix_columns(table: SmallTable, levels: dict[str, float]) -> dict[float, Floats]:
    if len(set(levels.values())) < len(levels):
        raise InputError(
            f"{table.name}: two of the columns {listing(levels)} are one intensity. Remove one.",
            code="library_invalid",
        )
    matrix = {}
    for column in sorted(levels, key=levels.__getitem__):
        values = table.cells.numbers(column)
        table.cells.refuse(column, values < 0, "is negative", "Give a probability.")
        matrix[levels[column]] = np.where(np.isin(table.column_texts(column), list("-–—")), 0.0, values)
    return matrix


def _read_class(rows: ClassRows, library: str) -> BuildingClass:
    measures = {parse_measure(text) for text in rows.distinct("measure")}
    if len(measures) != 1:
        raise InputError(
            f"it needs one measure, and has {listing(sorted(map(str, measures))) or 'none'}.",
            code="library_invalid",
        )
    (measure,) = measures
    all_units = {parse_units(text, measure) for text in rows.distinct("units") or [""]}
    if len(all_units) != 1:
        raise InputError(
            f"its rows are in different units, {listing(rows.distinct('units'))}. Use one.",
            code="library_invalid",
        )
    (units,) = all_units
    if units.logarithmic:
        raise InputError(
            f"a library takes plain units, not {units.name}. Give the intensities themselves.",
            code="library_invalid",
        )
    model = read_model(rows, measure, units)
    lowest, highest = rows.single("fitted_min", 0.0), rows.single("fitted_max", math.inf)
    if lowest >= highest:
        raise InputError("fitted_min is not below fitted_max. Correct one of them.", code="library_invalid")
    return BuildingClass(
        name=rows.texts["class"][0],
        library=library,
        measure=measure,
        units=units.base,
        states=model.states,
        model=model.model,
        loss_ratios=model.loss_ratios,
        bounds=model.bounds,
        fitted_range=(lowest * units.factor, highest * units.factor),
        description="; ".join(rows.distinct("description")),
        source="; ".join(rows.distinct("source")),
        caution=" ".join(rows.distinct("caution")),
        loss_category=_category(rows.distinct("loss_category")),
    )


def _category(texts: Sequence[str]) -> str:
    categories = set(map(parse_category, texts))
    if None in categories or len(categories) > 1:
        raise InputError(
            f"its loss_category is {listing(map(quote, texts))}. Write one of {listing(CATEGORIES, 'or')}.",
            code="library_invalid",
        )
    return next(filter(None, categories), "")
