"""Reads the tables that lead to a class: a mapping from labels, and rules on attributes."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.inventory.columns import find_column
from parcelrisk.inventory.rules import BLANK, Mix, Rule, make_mix, parse_condition
from parcelrisk.wording import did_you_mean, header_key, listing, name_key, quote

_COMMON = {"weight": "share fraction", "source": ""}


def read_mapping(path: Path, findings: Findings) -> dict[str, Mix]:
    """Reads a mapping: the mix of classes for each of the inventory's labels, by its `name_key`."""
    fields = {"class": "taxonomy label from", "maps_to": "conversion risk_id to"} | _COMMON
    table = SmallTable(path, fields, findings)
    table.require("class", "maps_to")
    kinds = [column for column in map(table.column, ("peril", "loss_type")) if column]
    for column in kinds:
        unusual = ~np.isin(table.column_texts(column), ["", "*", "groundshaking"])
        remedy = "One mapping serves all that is assessed. Keep the rows for one, and remove the column."
        table.cells.refuse(column, unusual, "limits a row to one peril or loss type", remedy)
    for column in table.others:
        if column not in kinds:
            findings.warn(
                f"{path.name}: column {quote(column)} is not used.{did_you_mean(column, fields)}",
                code="column_unused",
            )
    keys = ["" if name_key(label) == BLANK else name_key(label) for label in table.filled_texts("class")]
    return {keys[position]: mix for position, mix in _mixes(table, keys).items()}


def read_rules(path: Path, columns: Sequence[str], findings: Findings) -> list[Rule]:
    """Reads rules from attributes to class, in the order of their rows.

    `columns` are the inventory's. Beside a column "maps_to", one named "class" is a condition.
    """
    table = SmallTable(path, {"maps_to": "class taxonomy"} | _COMMON, findings, likely=columns)
    if "maps_to" not in table.columns:
        table.require("class")
    in_inventory = set(map(header_key, columns))
    for header in table.notes:
        if header_key(header) in in_inventory:
            findings.assume(
                f"{path.name}: column {quote(header)} is taken as a note, though the inventory has one of "
                "that name. To make it a condition, rename it in both files.",
                code="column_unused",
            )
    with located(f"{path.name} does not fit the inventory"):
        cells = {
            find_column(header, columns, "its rules"): table.column_texts(header) for header in table.others
        }
    faults = Findings()
    conditions = []
    for position, row in enumerate(table.rows):
        parsed = {}
        for column, texts in cells.items():
            if texts[position] not in ("", "*"):
                with faults.gathering(), located(f"{path.name}, row {row}, column {quote(column)}"):
                    parsed[column] = parse_condition(texts[position])
        conditions.append(parsed)
    faults.raise_faults()
    mixes = _mixes(table, [tuple(parsed.items()) for parsed in conditions])
    return [
        Rule(conditions[position], mix, f"{path.name}, row {table.rows[position]}")
        for position, mix in mixes.items()
    ]


def _mixes(table: SmallTable, keys: Sequence[Hashable]) -> dict[int, Mix]:
    """Rows with one key are one mix, which is given under the position of the first."""
    targets = table.filled_texts("maps_to")
    weights = table.numbers("weight")
    positions: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    faults = Findings()
    mixes = {}
    for rows in positions.values():
        with faults.gathering(), located(f"{table.name}, row {listing(table.rows[rows])}"):
            if not np.isnan(weights[rows]).any():
                mixes[rows[0]] = make_mix((targets[row], float(weights[row])) for row in rows)
            elif np.isnan(weights[rows]).all() and len({name_key(targets[row]) for row in rows}) == 1:
                mixes[rows[0]] = ((targets[rows[0]], 1.0),)
            else:
                raise InputError(
                    "the same buildings get several classes. Give each a weight, or keep one row.",
                    code="class_table_invalid",
                )
    faults.raise_faults()
    return mixes
