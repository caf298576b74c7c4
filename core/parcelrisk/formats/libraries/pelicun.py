"""Reads the fragility and repair tables of pelicun, NHERI SimCenter's program."""

import re
from itertools import count, takewhile

import numpy as np
from numpy.typing import NDArray

from parcelrisk.arrays import Bools, Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.small_table import SmallTable
from parcelrisk.measures.measure import PGA, Measure, parse_measure
from parcelrisk.measures.units import parse_units
from parcelrisk.vulnerability.consequences import LOSS, ConsequenceRow
from parcelrisk.vulnerability.library import LARGEST_BETA, BuildingClass, Library
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import listing, name_key, quote, slug

_UNITS = {"mps2": "m/s2", "cmps2": "cm/s2", "inps2": "in/s2", "inchps2": "in/s2", "ftps2": "ft/s2"}
_UNITS |= {name.removesuffix("2"): units.removesuffix("2") for name, units in _UNITS.items()}
_QUANTITIES = {"loss_ratio": (LOSS, "value"), "day": ("repair_days", "count")}
# Hazus's ratios are by occupancy, as in LF.RES1, and serve every class of that group.
_BY_OCCUPANCY = re.compile(r"(.+)\.((?:RES|COM|IND|AGR|REL|GOV|EDU)\d+[A-F]?)")
_BUILDING_BETA = 0.4


def read_pelicun_library(table: SmallTable, library: str, findings: Findings) -> Library:
    """Reads a table of pelicun's lognormal fragility curves as a library.

    A limit state is one state here, whatever damage states pelicun divides it into.
    """
    names, demands, units = (_texts(table, header) for header in ("ID", "Demand-Type", "Demand-Unit"))
    states = _numbered(table, "LS")
    families = _state_texts(table, states, "Family")
    weights = _state_texts(table, states, "DamageStateWeights", required=False)
    usable = np.isin(families, ["", "lognormal"]).all(axis=1) & _is_complete(table)
    _note_unread(table, names, usable, "are marked incomplete, or are not lognormal", findings)
    medians, betas = (_numbers(table, states, f"Theta_{part}", usable) for part in (0, 1))
    classes: dict[str, BuildingClass] = {}
    for row in np.flatnonzero(usable):
        with located(f"{table.name}, row {table.rows[row]}"):
            size = int((families[row] != "").sum())
            row_medians, row_betas = medians[row, :size], betas[row, :size]
            has_betas = ((row_betas > 0) & (row_betas <= LARGEST_BETA)).all()
            if not (size and (row_medians > 0).all() and has_betas):
                raise InputError(
                    f"each limit state needs a Theta_0 above 0, and a Theta_1 up to {LARGEST_BETA:g}.",
                    code="library_invalid",
                )
            if not names[row] or name_key(names[row]) in classes:
                raise InputError(
                    f"the ID {quote(names[row])} is blank or used twice. Give each row its own.",
                    code="library_invalid",
                )
            measure = _measure(demands[row])
            scale = parse_units(_UNITS.get(units[row], units[row]), measure)
            is_hazus = names[row].startswith("LF.") and measure == PGA
            classes[name_key(names[row])] = BuildingClass(
                names[row],
                library,
                measure,
                scale.base,
                tuple(states[:size]),
                LognormalCurves(scale.to_base(row_medians), row_betas, np.zeros(size), row_betas),
                source=table.name,
                splits=tuple(map(_weights, weights[row, :size])),
                holds_scatter=False if is_hazus and (row_betas == _BUILDING_BETA).all() else None,
                assumes_large_earthquake=is_hazus,
            )
    return Library(library, tuple(classes.values()))


def read_pelicun_consequences(table: SmallTable, findings: Findings) -> list[ConsequenceRow]:
    """Reads the rows of pelicun's repair table that give a fixed loss ratio or number of days."""
    names = _texts(table, "ID")
    units = _texts(table, "DV-Unit")
    states = _numbered(table, "DS")
    families = _state_texts(table, states, "Family", required=False)
    usable = np.isin(units, list(_QUANTITIES)) & (families == "").all(axis=1) & _is_complete(table)
    why = f"are marked incomplete, have a distribution, or are not in {listing(_QUANTITIES, 'or')}"
    _note_unread(table, names, usable, why, findings)
    values = _numbers(table, states, "Theta_0", usable)
    rows = []
    for row in np.flatnonzero(usable):
        name = names[row].rpartition("-")[0] or names[row]
        group = _BY_OCCUPANCY.fullmatch(name)
        classes, occupancy = (f"{group[1]}|{group[1]}.*", group[2]) if group else (name, "")
        ratios = {
            state.lower(): float(ratio)
            for state, ratio in zip(states, values[row], strict=True)
            if ratio >= 0
        }
        if ratios:
            origin = f"{table.name}, row {table.rows[row]}"
            rows.append(
                ConsequenceRow(*_QUANTITIES[units[row]], classes, occupancy, ratios, origin, is_shared=True)
            )
    return rows


def _texts(table: SmallTable, header: str, required: bool = True) -> list[str]:
    column = table.column(header)
    if not column and required:
        raise InputError(
            f"{table.name} is in pelicun's format, but has no column {quote(header)}. Add it.",
            code="column_missing",
        )
    return table.column_texts(column) if column else [""] * len(table.rows)


def _state_texts(table: SmallTable, states: list[str], part: str, required: bool = True) -> NDArray[np.str_]:
    """The cells of the columns such as LS1-Family, as (rows, states)."""
    return np.array([_texts(table, f"{state}-{part}", required) for state in states]).T


def _numbered(table: SmallTable, prefix: str) -> list[str]:
    """The states that the table has columns for, such as LS1 and LS2. It must have the first."""
    _texts(table, f"{prefix}1-Theta_0")
    names = (f"{prefix}{number}" for number in count(1))
    return list(takewhile(lambda name: table.column(f"{name}-Theta_0"), names))


def _numbers(table: SmallTable, states: list[str], part: str, usable: Bools) -> Floats:
    """A parameter as (rows, states). Rows that are not read may hold lists in place of numbers."""
    columns = []
    for state in states:
        filled = np.array(_texts(table, f"{state}-{part}")) != ""
        column = str(table.column(f"{state}-{part}"))
        values = table.cells.numbers(column, lenient=True)
        columns.append(values)
        table.cells.refuse(
            column, usable & filled & ~(values >= 0), "is not zero or more", "Give one number."
        )
    return np.column_stack(columns)


def _is_complete(table: SmallTable) -> Bools:
    return ~np.isin(_texts(table, "Incomplete", required=False), ["1", "1.0"])


def _note_unread(table: SmallTable, names: list[str], usable: Bools, why: str, findings: Findings) -> None:
    if unread := [quote(name) for name, is_read in zip(names, usable, strict=True) if not is_read]:
        message = f"{table.name}: {listing(unread, most=4)} {why}, and are not read."
        if not usable.any():
            raise InputError(f"{message} That leaves nothing.", code="library_invalid")
        findings.warn(message, code="classes_skipped")


def _measure(demand: str) -> Measure:
    spectral = re.fullmatch(r"(?i)(?:peak )?spectral (a|d)\w+ ?\| ?([\d.]+)", demand)
    return parse_measure(f"S{spectral[1]}({spectral[2]})" if spectral else slug(demand, ""))


def _weights(text: str) -> tuple[float, ...]:
    try:
        weights = tuple(float(word.replace(",", ".")) for word in text.split("|")) if text else (1.0,)
    except ValueError:
        weights = ()
    if not abs(sum(weights) - 1) < 0.011 or min(weights) < 0:
        raise InputError(
            f"the weights {quote(text)} do not add up to 1. Write them as in 0.97 | 0.03.",
            code="library_invalid",
        )
    return weights
