"""Reads a table of consequences: a row for each quantity, a column for each damage state."""

import re
from pathlib import Path

import numpy as np

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.xml_tree import xml_opening
from parcelrisk.formats.libraries.pelicun import read_pelicun_consequences
from parcelrisk.formats.openquake.consequences import (
    ConsequenceContext,
    read_job_consequences,
    read_nrml_consequences,
)
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.vulnerability.consequences import LOSS, ConsequenceRow
from parcelrisk.vulnerability.library import NO_DAMAGE
from parcelrisk.wording import header_key, name_key, quote

_FIELDS = {
    "quantity": "consequence cname",
    "per": "",
    "class": "taxonomy risk_id",
    "occupancy": "",
    "source": "",
    "description": "",
}


def read_consequences(
    path: Path, findings: Findings, library: str | None = None, context: ConsequenceContext | None = None
) -> list[ConsequenceRow]:
    """Reads a table of consequences in our own format, OpenQuake's or pelicun's.

    `library` names the built-in one whose table this is.
    """
    if xml_opening(path):
        return read_nrml_consequences(path, context or ConsequenceContext(), findings)
    table = SmallTable(path, _FIELDS, findings, likely=("ID", "DV-Unit", "loss_type"))
    if table.column("DV-Unit"):
        return read_pelicun_consequences(table, findings)
    if "per" not in table.columns and header_key(table.columns.get("quantity", "quantity")) != "quantity":
        return read_job_consequences(table, context or ConsequenceContext(), findings)
    table.require("quantity", "per")
    quantities = [re.sub(r"[ -]", "_", name_key(text)) for text in table.filled_texts("quantity")]
    bases = table.filled_texts("per")
    misnamed = np.array([not re.fullmatch(r"[^\W\d]\w{0,49}", quantity) for quantity in quantities])
    table.refuse("quantity", misnamed, "is no name for a column", "Use letters, digits and underscores.")
    per_value = np.array([header_key(base) == "value" for base in bases])
    table.refuse("per", (np.array(quantities) == LOSS) & ~per_value, "is wrong for loss", 'Write "value".')
    ratios = {}
    for column in table.others:
        values = table.cells.numbers(column)
        table.cells.refuse(column, values < 0, "is negative", "Give zero or more.")
        if header_key(column) == NO_DAMAGE:
            table.cells.refuse(column, values > 0, "is above zero", "No damage has no consequences.")
        ratios[header_key(column)] = values
    rows: dict[tuple[object, ...], ConsequenceRow] = {}
    texts = zip(quantities, bases, *map(table.texts, ("class", "occupancy", "source")), strict=True)
    for position, (quantity, per, classes, occupancies, source) in enumerate(texts):
        origin = f"{path.name}, row {table.rows[position]}"
        row_ratios = {
            state: float(values[position])
            for state, values in ratios.items()
            if not np.isnan(values[position])
        }
        if not row_ratios:
            raise InputError(
                f"{origin}: {quote(quantity)} has no ratio. Give one in a column for each state.",
                code="consequences_invalid",
            )
        classes, occupancies = ("" if text == "*" else text for text in (classes, occupancies))
        row = ConsequenceRow(quantity, per, classes, occupancies, row_ratios, origin, library, source)
        earlier = rows.setdefault((quantity, name_key(classes), name_key(occupancies), *row_ratios), row)
        if earlier.ratios != row_ratios:
            raise InputError(
                f"{origin} gives other ratios for the same buildings as {earlier.origin}. Keep one.",
                code="consequences_invalid",
            )
    return list(rows.values())
