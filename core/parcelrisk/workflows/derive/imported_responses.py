"""Responses from a table of the engineer's own, in place of analyses."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.structural.response_table import (
    intensity_factor,
    open_responses,
    read_counts,
    read_responses,
)
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.methods import Ida, Stripes, UniformHazard
from parcelrisk.settings.model import ModelSettings, State
from parcelrisk.structures.response import DONE
from parcelrisk.wording import listing, name_key, quote
from parcelrisk.workflows.derive.analyses import Responses

_MOST_COUNTED = 200_000


def given_responses(
    model: ModelSettings, measure: Measure, findings: Findings
) -> tuple[Responses, list[State]]:
    """A table of counts brings capacities of its own."""
    sheet = open_responses(Path(str(model.results)), findings)
    factor = intensity_factor(sheet, measure, model.units)
    # A response.csv has every demand, so another than its own can be fitted.
    if "demand" in model.model_fields_set and (
        named := sheet.columns.get(model.demand) or sheet.column(model.demand)
    ):
        sheet.columns["demand"] = named
    elif "demand" in model.model_fields_set and "scale" in sheet.others and "pair" in sheet.columns:
        raise InputError(
            f"{sheet.name} has no column {model.demand}. Choose a demand that it has.", code="column_missing"
        )
    if sheet.others and "pair" not in sheet.columns:
        findings.assume(
            f"{sheet.name}: the columns {listing(map(quote, sheet.others))} are not used.",
            code="column_unused",
        )
    if "failures" in sheet.columns:
        return _from_counts(model, sheet, factor)
    table = read_responses(sheet)
    if table.pairs is None and isinstance(model.method, Ida):
        raise InputError(
            f"{sheet.name} needs a column record, to say which rows are one IDA curve.", code="column_missing"
        )
    pairs = np.arange(len(sheet.rows)) if table.pairs is None else table.pairs
    columns: dict[str, Any] = {
        "pair": pairs + 1,
        "intensity": table.intensities * factor,
        "demand": table.demands,
        "status": table.outcomes,
    }
    if "record" in sheet.columns:
        columns["record"] = sheet.texts("record")
    if isinstance(model.method, Ida):
        order = np.lexsort((table.intensities, pairs))
        repeated = np.zeros(len(order), bool)
        repeated[order[1:]] = (np.diff(pairs[order]) == 0) & (np.diff(table.intensities[order]) == 0)
        sheet.refuse(
            "intensity",
            repeated,
            "repeats a level of one IDA curve",
            "Give each curve its own record or sample.",
        )
        if "drift" in sheet.columns:
            columns["drift"] = sheet.cells.numbers(sheet.columns["drift"], lenient=True)
            sheet.refuse(
                "drift",
                ~(columns["drift"] >= 0) & (table.outcomes == DONE),
                "is empty, negative or no number",
                "Correct the cell.",
            )
    if isinstance(model.method, UniformHazard):
        sheet.require("return_period")
        columns["return_period"] = sheet.numbers("return_period")
        sheet.refuse(
            "return_period", ~(columns["return_period"] >= 1), "is no return period", "Give it in years."
        )
    return Responses(columns), model.states


def _from_counts(model: ModelSettings, sheet: SmallTable, factor: float) -> tuple[Responses, list[State]]:
    """Each analysis gets the number of states that it reaches as its demand."""
    if not isinstance(model.method, Stripes) or model.method.fit != "likelihood":
        raise InputError(
            f'{sheet.name} has counts of failures. They need the method "stripes" with fit = "likelihood".',
            code="response_table_invalid",
        )
    (analyses, failures), intensities = read_counts(sheet), sheet.numbers("intensity")
    states = model.states or [State(name=name or "collapse") for name in dict.fromkeys(sheet.texts("state"))]
    positions = _state_positions(sheet, states)
    levels, places = np.unique(intensities, return_inverse=True)
    sizes, reached = np.zeros(len(levels), np.int64), np.full((len(levels), len(states)), np.nan)
    sizes[places], reached[places, positions] = analyses, failures
    if (
        reached.size != len(failures)
        or np.isnan(reached).any()
        or (sizes[places] != analyses).any()
        or (np.diff(reached) > 0).any()
    ):
        raise InputError(
            f"{sheet.name} needs one row for each intensity and state, with the same analyses, and no more "
            "failures in a worse state than in a milder one.",
            code="response_table_invalid",
        )
    if sizes.sum() > _MOST_COUNTED:
        raise InputError(
            f"{sheet.name} counts {sizes.sum():,} analyses. The limit is {_MOST_COUNTED:,}.",
            code="limit_exceeded",
        )
    ranks = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    columns = {
        "pair": np.arange(sizes.sum()) + 1,
        "intensity": np.repeat(levels, sizes) * factor,
        "demand": (ranks[:, None] < np.repeat(reached, sizes, axis=0)).sum(axis=1).astype(float),
        "status": np.full(sizes.sum(), DONE),
    }
    return Responses(columns), [
        own.model_copy(update={"capacity": rank, "beta": 0.0}) for rank, own in enumerate(states, 1)
    ]


def _state_positions(sheet: SmallTable, states: Sequence[State]) -> list[int]:
    if "state" not in sheet.columns and len(states) == 1:
        return [0] * len(sheet.rows)
    keys, texts = [name_key(state.name) for state in states], list(map(name_key, sheet.filled_texts("state")))
    sheet.refuse(
        "state",
        ~np.isin(texts, keys),
        "is no state of the model",
        f"Write {listing((own.name for own in states), 'or')}.",
    )
    return [keys.index(text) for text in texts]
