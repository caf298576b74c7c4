"""Reads the results of an engineer's own structural analyses."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.measures.measure import MMI, Measure
from parcelrisk.measures.units import base_units, parse_units
from parcelrisk.structures.response import COLLAPSED, DONE, NOT_CONVERGED, OUTCOMES
from parcelrisk.wording import header_key, listing

_FIELDS = {
    "intensity": "im",
    "demand": "edp",
    "units": "unit",
    "converged": "",
    "pair": "",
    "record": "motion ground_motion gm",
    "sample": "structure",
    "status": "outcome",
    "collapsed": "collapse",
    "return_period": "",
    "drift": "",
    "analyses": "trials",
    "failures": "",
    "state": "damage_state",
}
_YES, _NO = ("1", "true", "yes", "y", "x"), ("", "0", "false", "no", "n")
_MOST_ROWS = 500_000
_WITH_UNITS = re.compile(r"(?i)(?:intensity|im) ?[(\[](.+)[)\]]")


class ResponseTable(NamedTuple):
    """`pairs` is None where no column says which rows share a structure and a motion."""

    sheet: SmallTable
    intensities: Floats
    demands: Floats
    outcomes: np.ndarray
    pairs: Ints | None


def open_responses(path: Path, findings: Findings, more: Mapping[str, str] | None = None) -> SmallTable:
    sheet = SmallTable(path, {**_FIELDS, **(more or {})}, findings)
    if len(sheet.rows) > _MOST_ROWS:
        raise InputError(
            f"{path.name} has {len(sheet.rows):,} rows. The limit is {_MOST_ROWS:,}.", code="limit_exceeded"
        )
    if "intensity" not in sheet.columns and (
        named := next(filter(_WITH_UNITS.fullmatch, sheet.others), None)
    ):
        sheet.columns["intensity"] = named
        sheet.others.remove(named)
    sheet.require("intensity")
    sheet.refuse(
        "intensity",
        ~(sheet.numbers("intensity") > 0),
        "is not above zero",
        "Give every analysis its intensity.",
    )
    return sheet


def intensity_factor(sheet: SmallTable, measure: Measure, stated: str | None) -> float:
    """To base units, from those that the model, the header or a column of units gives."""
    header = _WITH_UNITS.fullmatch(sheet.columns["intensity"])
    texts = [own for own in dict.fromkeys([stated, header and header[1], *sheet.texts("units")]) if own]
    if not texts and measure != MMI:
        raise InputError(
            f"{sheet.name} does not give the units of its intensities. State them: units = "
            f'"{base_units(measure)}".',
            code="units_missing",
        )
    with located(sheet.name):
        first, *others = (parse_units(text, measure) for text in texts or [base_units(measure)])
    if first.logarithmic or any(own != first for own in others):
        raise InputError(
            f"{sheet.name}: the intensities are said to be in {listing(texts)}. Give one unit, and no "
            "logarithm.",
            code="units_conflict",
        )
    return first.factor


def read_responses(sheet: SmallTable, needs_demand: bool = True) -> ResponseTable:
    outcomes, demands = _outcomes(sheet), np.full(len(sheet.rows), np.nan)
    if needs_demand:
        sheet.require("demand")
        column = sheet.columns["demand"]
        is_infinite = (
            pc.match_substring_regex(sheet.cells.texts(column), r"(?i)^(inf(inity)?|collapsed?)$")
            .fill_null(False)
            .to_numpy(False)
        )
        demands, outcomes = (
            sheet.cells.numbers(column, lenient=True),
            np.where(is_infinite & (outcomes == DONE), COLLAPSED, outcomes),
        )
        remedy = "Give the peak's size. Mark a collapse in a column collapsed, or write inf."
        sheet.refuse(
            "demand", ~(demands >= 0) & (outcomes == DONE), "is empty, negative or no number", remedy
        )
    keys = (
        ["pair"] if "pair" in sheet.columns else [own for own in ("record", "sample") if own in sheet.columns]
    )
    pairs = (
        np.unique(np.array([sheet.filled_texts(own) for own in keys]), axis=1, return_inverse=True)[1].ravel()
        if keys
        else None
    )
    return ResponseTable(sheet, sheet.numbers("intensity"), demands, outcomes, pairs)


def read_counts(sheet: SmallTable) -> tuple[Floats, Floats]:
    """The analyses at each row's intensity, and the failures among them."""
    sheet.require("analyses", "failures")
    analyses, failures = sheet.numbers("analyses"), sheet.numbers("failures")
    sheet.refuse(
        "analyses",
        ~_is_count(analyses) | (analyses < 1) | (analyses > 1e6),
        "is no count",
        "Give a whole number, up to a million.",
    )
    sheet.refuse(
        "failures",
        ~_is_count(failures) | (failures > analyses),
        "is no count among the analyses",
        "Correct the cell.",
    )
    return analyses, failures


def _is_count(values: Floats) -> Bools:
    return np.asarray((values >= 0) & (values == np.round(values)))


def _outcomes(sheet: SmallTable) -> np.ndarray:
    names = {header_key(own): own for own in OUTCOMES} | {"": DONE, "collapse": COLLAPSED}
    outcomes = np.array([names.get(header_key(text), "") for text in sheet.texts("status")], "U20")
    sheet.refuse("status", outcomes == "", "is no outcome", f"Write {listing(OUTCOMES, 'or')}.")
    outcomes = np.where(is_marked(sheet, "collapsed") & (outcomes == DONE), COLLAPSED, outcomes)
    if "converged" in sheet.columns:
        outcomes = np.where(~is_marked(sheet, "converged") & (outcomes == DONE), NOT_CONVERGED, outcomes)
    return outcomes


def is_marked(sheet: SmallTable, field: str) -> Bools:
    marks = np.array([text.lower().removesuffix(".0") for text in sheet.texts(field)])
    sheet.refuse(field, ~np.isin(marks, _YES + _NO), "is neither 1 nor 0", "Correct the cell.")
    return np.isin(marks, _YES)
