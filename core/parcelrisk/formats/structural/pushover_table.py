"""Reads the pushover curves of an engineer's own program."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, groups
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.structures.pushover.push import PushoverCurve
from parcelrisk.wording import header_key, listing, quote

_FIELDS = {
    "curve": "sample structure",
    "base_shear": "shear force base_force base_reaction",
    "roof": "roof_displacement displacement",
    "drift": "",
    "sd_m": "",
    "sa_g": "",
}
_MOST_CURVES = 2000
_LARGEST_DRIFT = 0.5
# A first row with less than this share of the next one's shear is the state under gravity.
_AT_REST = 0.01
_FROM_REST = "Begin each curve with the state at rest, with a base shear of 0."


class GivenCurve(NamedTuple):
    """One pushover curve from the user's table. `values` are those of the variables that the table has."""

    name: str
    curve: PushoverCurve
    values: dict[str, float]


def read_pushovers(
    path: Path, heights: Floats, shape: Sequence[float], variables: Sequence[str], findings: Findings
) -> list[GivenCurve]:
    """Reads and checks each curve of a table, in the order of their first rows.

    `shape` spreads the roof's displacement over the floors, where the table does not give each.
    """
    table = SmallTable(path, _FIELDS, findings)
    with_units = [
        column for column in table.others if re.search(r"(?i)(shear|force|floor|roof|displ).*[(\[]", column)
    ]
    if with_units:
        raise InputError(
            f"{table.name}: {listing(map(quote, with_units))} seem to state units, which are not read. "
            "Convert the numbers to the model's units, and then take the units out of the headers.",
            code="pushover_table_invalid",
        )
    table.require("base_shear")
    shears = _filled(table, table.columns["base_shear"])
    displacements = _floors(table, heights, shape, findings)
    if "drift" in table.columns:
        drifts = np.abs(_filled(table, table.columns["drift"]))
    else:
        drifts = np.abs(np.diff(displacements, prepend=0.0) / heights).max(axis=1)
    if drifts.max() > _LARGEST_DRIFT:
        raise InputError(
            f"{table.name}: a drift comes to {drifts.max():.3g}. Give displacements in the model's units, "
            "and drifts as ratios.",
            code="pushover_table_invalid",
        )
    if missing := [name for name in variables if not table.column(name)]:
        raise InputError(
            f"{table.name} has no column for the variable {listing(map(quote, missing))}. Give each curve's "
            "value.",
            code="column_missing",
        )
    columns = {name: _filled(table, str(table.column(name))) for name in variables}
    labels = table.filled_texts("curve") if "curve" in table.columns else table.texts("curve")
    names, codes = np.unique(labels, return_inverse=True)
    if len(names) > _MOST_CURVES:
        raise InputError(
            f"{table.name} has {len(names):,} curves. The limit is {_MOST_CURVES:,}.", code="limit_exceeded"
        )
    curves = []
    for code, rows in sorted(groups(codes), key=lambda group: group[1][0]):
        # A curve may be pushed either way, and may begin where the frame's own weight leaves it.
        is_at_rest = abs(shears[rows[0]]) <= _AT_REST * abs(shears[rows[:2][-1]])
        moves = displacements[rows]
        if is_at_rest:
            moves = moves - moves[0]
        moves = moves * np.sign(moves[-1, -1])
        peak_shear = shears[rows][np.abs(shears[rows]).argmax()]
        forces = shears[rows] * np.sign(peak_shear)
        kept = (moves[:, -1] > 0) & (np.cumsum(forces > 1e-6 * forces.max()) > 0)
        if kept.sum() < 2 or (moves[1:, -1] < 0.5 * np.maximum.accumulate(moves[:-1, -1])).any():
            raise InputError(
                f"{table.name}: the curve from row {table.rows[rows[0]]} needs two steps or more after the "
                "origin, in rising order. Tell several curves apart by a column curve.",
                code="pushover_table_invalid",
            )
        _require_elastic_start(moves[kept], forces[kept], f"{table.name}, row {table.rows[rows[kept][0]]}")
        if moves[0, -1] < 0:
            raise InputError(
                f"{table.name}, row {table.rows[rows[0]]}: the roof moves against the push. {_FROM_REST}",
                code="pushover_table_invalid",
            )
        values = {name: float(column[rows[0]]) for name, column in columns.items()}
        curves.append(
            GivenCurve(str(names[code]), PushoverCurve(moves[kept], forces[kept], drifts[rows][kept]), values)
        )
    return curves


def _require_elastic_start(moves: Floats, forces: Floats, place: str) -> None:
    """The first step gives the period and the mode."""
    secants = forces / moves[:, -1]
    if secants.max() > 1.25 * secants[0]:
        raise InputError(
            f"{place}: the first step is softer than later ones. {_FROM_REST}", code="pushover_table_invalid"
        )
    if (np.diff(moves[0]) < -0.02 * moves[0, -1]).any():
        raise InputError(
            f"{place}: a floor moves less than the one below. Number floors from the ground up, and give "
            "their displacements from the base.",
            code="pushover_table_invalid",
        )


def _floors(table: SmallTable, heights: Floats, shape: Sequence[float], findings: Findings) -> Floats:
    """Each floor's displacement at each row, as (rows, floors)."""
    found = {}
    for column in table.others:
        if match := re.fullmatch(r"floor(\d{1,3})", header_key(column)):
            found[int(match[1])] = column
    if found:
        if sorted(found) != list(range(1, len(heights) + 1)):
            raise InputError(
                f"{table.name} needs the columns floor_1 to floor_{len(heights)}, one for each of the "
                "masses.",
                code="column_missing",
            )
        return np.column_stack([_filled(table, found[floor]) for floor in sorted(found)])
    table.require("roof")
    if len(shape) not in (0, len(heights)):
        raise InputError(
            f"structure: shape needs {len(heights)} values, one for each of the masses.",
            code="structure_invalid",
        )
    if len(heights) > 1 and "drift" not in table.columns:
        findings.warn(
            f"{table.name} gives only the roof, so the shape is taken as fixed. That misses a soft storey, "
            "and makes the curves too strong. Add the columns floor_1, floor_2 and so on, or drift.",
            code="pushover_shape_fixed",
        )
    spread = np.array(shape) if shape else np.cumsum(heights)
    return np.outer(_filled(table, table.columns["roof"]), spread / spread[-1])


def _filled(table: SmallTable, column: str) -> Floats:
    values = table.cells.numbers(column)
    table.cells.refuse(column, np.isnan(values), "is empty", "Fill it in on every row.")
    return values
