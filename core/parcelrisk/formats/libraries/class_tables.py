"""Reads the tables that lead to a class: a mapping from labels, and rules on attributes."""

from collections.abc import Hashable, Sequence
from pathlib import Path

import numpy as np

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.inventory.columns import find_column
from parcelrisk.inventory.rules import BLANK, Mix, Rule, make_mix, parse_condition
from parcelrisk.wording import did_you_mean, listing, name_key, quote

_COMMON = {"weight": "share fraction", "source": ""}


def read_mapping(path: Path, findings: Findings) -> dict[str, Mix]:
    """Mixes by the `name_key` of the inventory's label."""
    fields = {"class": "taxonomy label from", "maps_to": "conversion risk_id to"} | _COMMON
    sheet = SmallTable(path, fields, findings)
    sheet.require("class", "maps_to")
    kinds = [column for column in map(sheet.column, ("peril", "loss_type")) if column]
    for column in kinds:
        unusual = ~np.isin(sheet.column_texts(column), ["", "*", "groundshaking"])
        remedy = "One mapping serves all that is assessed. Keep the rows for one, and remove the column."
        sheet.cells.refuse(column, unusual, "limits a row to one peril or loss type", remedy)
    for column in (column for column in sheet.others if column not in kinds):
        findings.warn(
            f"{path.name}: column {quote(column)} is not used.{did_you_mean(column, fields)}",
            code="column_unused",
        )
    keys = ["" if name_key(label) == BLANK else name_key(label) for label in sheet.filled_texts("class")]
    return {keys[position]: mix for position, mix in _mixes(sheet, keys).items()}


def read_rules(path: Path, columns: Sequence[str], findings: Findings) -> list[Rule]:
    """`columns` are the inventory's. Beside a column "maps_to", one named "class" is a condition."""
    sheet = SmallTable(path, {"maps_to": "class taxonomy"} | _COMMON, findings, likely=columns)
    if "maps_to" not in sheet.columns:
        sheet.require("class")
    with located(f"{path.name} does not fit the inventory"):
        cells = {
            find_column(header, columns, "its rules"): sheet.column_texts(header) for header in sheet.others
        }
    own, conditions = Findings(), []
    for position, row in enumerate(sheet.rows):
        parsed = {}
        for column, texts in cells.items():
            if texts[position] not in ("", "*"):
                with own.gathering(), located(f"{path.name}, row {row}, column {quote(column)}"):
                    parsed[column] = parse_condition(texts[position])
        conditions.append(parsed)
    own.raise_faults()
    return [
        Rule(conditions[position], mix, f"{path.name}, row {sheet.rows[position]}")
        for position, mix in _mixes(sheet, [tuple(parsed.items()) for parsed in conditions]).items()
    ]


def _mixes(sheet: SmallTable, keys: Sequence[Hashable]) -> dict[int, Mix]:
    """Rows with one key are one mix, which is given under the position of the first."""
    targets, weights = sheet.filled_texts("maps_to"), sheet.numbers("weight")
    positions: dict[Hashable, list[int]] = {}
    for position, key in enumerate(keys):
        positions.setdefault(key, []).append(position)
    own, mixes = Findings(), {}
    for rows in positions.values():
        with own.gathering(), located(f"{sheet.name}, row {listing(sheet.rows[rows])}"):
            if not np.isnan(weights[rows]).any():
                mixes[rows[0]] = make_mix((targets[row], float(weights[row])) for row in rows)
            elif np.isnan(weights[rows]).all() and len({name_key(targets[row]) for row in rows}) == 1:
                mixes[rows[0]] = ((targets[rows[0]], 1.0),)
            else:
                raise InputError(
                    "the same buildings get several classes. Give each a weight, or keep one row.",
                    code="class_table_invalid",
                )
    own.raise_faults()
    return mixes
