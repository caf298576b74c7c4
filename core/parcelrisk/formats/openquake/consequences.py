"""Reads OpenQuake's consequences, in CSV or NRML. They name no base: each kind has its own."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.files.xml_tree import attribute, number
from parcelrisk.formats.openquake.models import by_state, limit_states
from parcelrisk.formats.openquake.nrml import loss_category, read_model
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.vulnerability.categories import (
    COST_TYPES,
    INJURED,
    NOT_MONEY,
    OCCUPANTS,
    STRUCTURAL,
    component_of,
)
from parcelrisk.vulnerability.consequences import LOSS, ConsequenceRow
from parcelrisk.wording import header_key, listing, name_key, quote

_LOSSES = "losses"
_PEOPLE = ("fatalities", "injured")
_OTHER_BASES = {"homeless": "residents", "collapsed": "count", "non_operational": "count"}
# Older files give these as the loss type of a consequence of structural damage.
_AS_STRUCTURAL = ("", STRUCTURAL, *NOT_MONEY)


class ConsequenceContext(NamedTuple):
    """What a study says that settles the base of each consequence.

    `components` gives the column of each one's value.
    """

    components: dict[str, str] | None = None
    time_of_day: str | None = None


def occupants_base(time_of_day: str | None) -> str:
    """The amount that casualties are a share of: the occupants at a time of day, or their mean."""
    if time_of_day in (None, "avg", "day", "night", "transit"):
        return f"occupants_{time_of_day or 'avg'}"
    return str(time_of_day)


def read_job_consequences(
    table: SmallTable, context: ConsequenceContext, findings: Findings
) -> list[ConsequenceRow]:
    """Reads a job's CSV file of consequences, by class and damage state."""
    kinds = [name_key(text) for text in table.filled_texts("quantity")]
    usual = (_LOSSES, *_PEOPLE, *_OTHER_BASES)
    remedy = f'Write {listing(usual, "or")}, or add a column "per" that gives each row\'s base.'
    table.refuse("quantity", ~np.isin(kinds, usual), "is none of OpenQuake's consequences", remedy)
    peril, loss_type = table.column("peril"), table.column("loss_type")
    if peril:
        unusual = ~np.isin(table.column_texts(peril), ["", "groundshaking"])
        table.cells.refuse(
            peril, unusual, "is not groundshaking", "Only shaking is assessed: remove the row."
        )
    types = [""] * len(kinds)
    if loss_type:
        types = [name_key(text) for text in table.column_texts(loss_type)]
        unusual = ~np.isin(types, [*_AS_STRUCTURAL, *COST_TYPES, *(context.components or ())])
        table.cells.refuse(loss_type, unusual, "is no loss type", f"Write {listing(COST_TYPES, 'or')}.")
    ratios = {}
    for column in table.others:
        if column not in (peril, loss_type):
            values = table.cells.numbers(column)
            table.cells.refuse(column, ~(values >= 0), "is blank or negative", "Give zero or more.")
            ratios[header_key(column)] = values
    rows = []
    for position, name in enumerate(table.filled_texts("class")):
        row_ratios = {state: float(values[position]) for state, values in ratios.items()}
        origin = f"{table.name}, row {table.rows[position]}"
        rows.append(_row(kinds[position], types[position], name, row_ratios, origin, context))
    return _applicable(rows, types, table.name, context.components or (), findings)


def read_nrml_consequences(
    path: Path, context: ConsequenceContext, findings: Findings
) -> list[ConsequenceRow]:
    """Reads an NRML consequence model: mean loss ratios by class and damage state."""
    model = read_model(path, ("consequenceModel",), findings)
    loss_type = component_of(loss_category(model, path.name, findings))
    with located(path.name):
        states = limit_states(model)
        functions = {element: attribute(element, "id") for element in model.findall("consequenceFunction")}
    rows = []
    for element, name in functions.items():
        origin = f"{path.name}, function {quote(name)}"
        with located(origin):
            means = [number(params, "mean") for params in by_state(element.findall("params"), states)]
            if min(means) < 0:
                raise InputError("a mean is negative. Give zero or more.", code="consequences_invalid")
        ratios = dict(zip(map(header_key, states), means, strict=True))
        rows.append(_row(_LOSSES, loss_type, name, ratios, origin, context))
    if not rows:
        raise InputError(f"{path.name} has no consequenceFunction. Add one.", code="consequences_invalid")
    return _applicable(rows, [loss_type] * len(rows), path.name, context.components or (), findings)


def _row(
    kind: str, loss_type: str, name: str, ratios: dict[str, float], origin: str, context: ConsequenceContext
) -> ConsequenceRow:
    part = "" if loss_type in _AS_STRUCTURAL else loss_type
    if kind == _LOSSES and loss_type in (OCCUPANTS, INJURED):
        kind = "fatalities" if loss_type == OCCUPANTS else INJURED
    if kind == _LOSSES:
        kind, part = LOSS, component_of(loss_type) or part
        base = (context.components or {}).get(part, {"": "value", "number": "count"}.get(part, part))
    elif kind in _PEOPLE:
        base = occupants_base(context.time_of_day)
    else:
        base = _OTHER_BASES[kind]
    return ConsequenceRow(
        f"{part}_{kind}" if part else kind, base, name, "", ratios, origin, is_shared=True, is_literal=True
    )


def _applicable(
    rows: list[ConsequenceRow], types: list[str], name: str, components: Collection[str], findings: Findings
) -> list[ConsequenceRow]:
    """The rows whose loss type has a fragility model, without repeats.

    A file without any such row was named for its other rows, which then follow the structure's damage.
    """
    first: dict[tuple[str, str], ConsequenceRow] = {}
    modelled = {*_AS_STRUCTURAL, *components}
    if modelled.isdisjoint(types):
        modelled = set(types)
        findings.assume(
            f"{name}: {listing(sorted(modelled))} has no fragility model of its own, so its ratios follow "
            "the structure's damage states.",
            code="loss_category",
        )
    for row, loss_type in zip(rows, types, strict=True):
        if loss_type not in modelled:
            findings.warn(
                f"{name}: ratios for {loss_type} are not used, as it has no fragility model of its own.",
                code="consequences_unused",
            )
            continue
        earlier = first.setdefault((row.quantity, name_key(row.classes)), row)
        if earlier.ratios != row.ratios:
            raise InputError(
                f"{row.origin} gives other ratios for the class of {earlier.origin}. Keep one.",
                code="consequences_invalid",
            )
    return list(first.values())
