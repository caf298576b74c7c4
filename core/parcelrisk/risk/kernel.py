"""The inner loops of a simulation, compiled. `simulation.py` says what their arrays hold.

`totals` is (2, groups, quantities, BLOCK): as correlated, and as independent.
"""

import math
from typing import Any

import numba
import numpy as np

from parcelrisk.risk.simulation import POINTS_PER_LEVEL, TABLE_POINTS, Classes, Exposure, Units

Array = np.ndarray[Any, Any]
_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def add_single_buildings(
    totals: Array,
    units: Units,
    exposure: Exposure,
    classes: Classes,
    fields: Array,
    draws: Array,
    picks: Array,
) -> None:
    """`draws` and `picks` have a row for each of `units.rows`, from the first.

    Loops over a block are innermost and plain, so that they become vector instructions. Unsigned indices
    spare the check for negative ones, and the tuples are taken apart once to spare counting references.
    """
    rows, members, shares, counts, increments, groups, places = units
    tables, lowest_levels, measures, state_counts, common_draws, own_weights, is_chosen = classes
    levels, sigmas, means = exposure
    block = draws.shape[1]
    points, along = np.empty(block, np.uint32), np.empty(block, np.float32)
    capacities, active = np.empty(block, np.float32), np.empty(block, np.float32)
    together, apart = np.empty(block, np.float32), np.empty(block, np.float32)
    for unit in range(len(rows)):
        member, row, group = (
            np.uint32(members[unit]),
            np.uint32(rows[unit] - rows[0]),
            np.uint32(groups[unit]),
        )
        states, low, high = state_counts[member], shares[unit, 0], shares[unit, 1]
        if counts[unit] > 1 and states:
            continue
        start = (levels[unit] - lowest_levels[member]) * np.float32(POINTS_PER_LEVEL)
        sigma, weight = sigmas[unit] * np.float32(POINTS_PER_LEVEL), own_weights[member]
        measure, place = np.uint32(measures[member]), np.uint32(places[unit])
        for step in range(block):
            position = _within_table(start + sigma * fields[measure, place, step])
            points[step] = np.int32(position)
            along[step] = position - np.float32(np.int32(position))
            capacities[step] = common_draws[member, step] + weight * draws[row, step]
            active[step] = is_chosen[member, step]
        if high - low < 1:
            for step in range(block):
                active[step] *= np.float32((low <= picks[row, step]) & (picks[row, step] < high))
        for state in range(max(states, 1)):
            for step in range(block):
                left = tables[member, points[step], state]
                together[step] = left + along[step] * (
                    tables[member, points[step] + np.uint32(1), state] - left
                )
            if states:
                mean = means[unit, state]
                for step in range(block):
                    together[step] = active[step] * np.float32(capacities[step] < together[step])
                    apart[step] = active[step] * np.float32(draws[row, step] < mean)
            else:
                # A mean loss has no draw of its own, so the draw serves as its independent shaking.
                for step in range(block):
                    position = _within_table(start + sigma * draws[row, step])
                    left, right = tables[member, int(position), 0], tables[member, int(position) + 1, 0]
                    apart[step] = counts[unit] * active[step] * (left + position % 1 * (right - left))
                    together[step] *= counts[unit] * active[step]
            for quantity in range(increments.shape[2]):
                increment = increments[unit, state, quantity]
                for step in range(block):
                    totals[0, group, quantity, step] += increment * together[step]
                for step in range(block):
                    totals[1, group, quantity, step] += increment * apart[step]


@_compiled
def add_counted_rows(
    totals: Array,
    units: Units,
    exposure: Exposure,
    classes: Classes,
    fields: Array,
    random: np.random.Generator,
) -> None:
    """Of the buildings that reach one state, a binomial number reach the next."""
    for unit in np.flatnonzero(units.counts > 1):
        member, group = units.members[unit], units.groups[unit]
        for step in np.flatnonzero(classes.is_chosen[member]):
            level = (
                exposure.levels[unit]
                + exposure.sigmas[unit] * fields[classes.measures[member], units.places[unit], step]
            )
            position = (level - classes.lowest_levels[member]) * POINTS_PER_LEVEL
            for case in range(2):
                remaining, chance = units.counts[unit], 1.0
                for state in range(classes.states[member]):
                    margin = (
                        _looked_up(classes.tables, member, state, position)
                        - classes.common_draws[member, step]
                    )
                    margin = (
                        exposure.means[unit, state]
                        if case
                        else margin / max(classes.own_weights[member], 1e-9)
                    )
                    reached = math.erfc(-margin / math.sqrt(2)) / 2
                    if reached < chance:
                        remaining, chance = (
                            random.binomial(remaining, reached / chance) if reached else 0,
                            reached,
                        )
                    if remaining == 0:
                        break
                    for quantity in range(totals.shape[2]):
                        totals[case, group, quantity, step] += (
                            remaining * units.increments[unit, state, quantity]
                        )


@_compiled
def _within_table(position: Any) -> Any:
    return min(max(np.float32(position), np.float32(0)), np.float32(TABLE_POINTS - 2))


@_compiled
def _looked_up(tables: Array, member: int, state: int, position: Any) -> Any:
    position = _within_table(position)
    left, right = tables[member, int(position), state], tables[member, int(position) + 1, state]
    return left + (position - int(position)) * (right - left)
