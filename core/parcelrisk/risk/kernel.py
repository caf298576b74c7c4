"""The inner loops of a simulation, compiled. `packed_arrays.py` says what their arrays hold.

`totals` is (2, groups, quantities, BLOCK): as correlated, and as independent.
"""

import math
from typing import Any

import numba
import numpy as np

from parcelrisk.risk.packed_arrays import (
    POINTS_PER_LEVEL,
    TABLE_POINTS,
    PackedBuildings,
    PackedClasses,
    PackedShaking,
)

Array = np.ndarray[Any, Any]
_compiled = numba.njit(cache=True, nogil=True, error_model="numpy")


@_compiled
def add_single_buildings(
    totals: Array,
    packed: PackedBuildings,
    packed_shaking: PackedShaking,
    classes: PackedClasses,
    fields: Array,
    draws: Array,
    picks: Array,
) -> None:
    """Adds one block of realisations of the rows that are one building.

    `draws` and `picks` have a row for each of `packed.rows`, from the first.

    Loops over a block are innermost and plain, so that they become vector instructions. Unsigned indices
    spare the check for negative ones, and the tuples are taken apart once to spare counting references.
    """
    rows, building_classes, shares, counts, increments, groups, places = packed
    tables, lowest_levels, measures, state_counts, common_draws, own_weights, is_chosen, shifts = classes
    levels, sigmas, means = packed_shaking
    block = draws.shape[1]
    points, along = np.empty(block, np.uint32), np.empty(block, np.float32)
    capacities, active = np.empty(block, np.float32), np.empty(block, np.float32)
    together, apart = np.empty(block, np.float32), np.empty(block, np.float32)
    for item in range(len(rows)):
        class_index, row, group = (
            np.uint32(building_classes[item]),
            np.uint32(rows[item] - rows[0]),
            np.uint32(groups[item]),
        )
        states, low, high = state_counts[class_index], shares[item, 0], shares[item, 1]
        if counts[item] > 1 and states:
            continue
        start = (levels[item] - lowest_levels[class_index]) * np.float32(POINTS_PER_LEVEL)
        sigma, weight = sigmas[item] * np.float32(POINTS_PER_LEVEL), own_weights[class_index]
        measure, place = np.uint32(measures[class_index]), np.uint32(places[item])
        for step in range(block):
            position = _within_table(start + sigma * fields[measure, place, step] + shifts[class_index, step])
            points[step] = np.int32(position)
            along[step] = position - np.float32(np.int32(position))
            capacities[step] = common_draws[class_index, step] + weight * draws[row, step]
            active[step] = is_chosen[class_index, step]
        if high - low < 1:
            for step in range(block):
                active[step] *= np.float32((low <= picks[row, step]) & (picks[row, step] < high))
        for state in range(max(states, 1)):
            for step in range(block):
                left = tables[class_index, points[step], state]
                together[step] = left + along[step] * (
                    tables[class_index, points[step] + np.uint32(1), state] - left
                )
            if states:
                mean = means[item, state]
                for step in range(block):
                    together[step] = active[step] * np.float32(capacities[step] < together[step])
                    apart[step] = active[step] * np.float32(draws[row, step] < mean)
            else:
                # A mean loss has no draw of its own, so the draw serves as its independent shaking.
                for step in range(block):
                    position = _within_table(start + sigma * draws[row, step])
                    left, right = (
                        tables[class_index, int(position), 0],
                        tables[class_index, int(position) + 1, 0],
                    )
                    apart[step] = counts[item] * active[step] * (left + position % 1 * (right - left))
                    together[step] *= counts[item] * active[step]
            for quantity in range(increments.shape[2]):
                increment = increments[item, state, quantity]
                for step in range(block):
                    totals[0, group, quantity, step] += increment * together[step]
                for step in range(block):
                    totals[1, group, quantity, step] += increment * apart[step]


@_compiled
def add_counted_rows(
    totals: Array,
    packed: PackedBuildings,
    packed_shaking: PackedShaking,
    classes: PackedClasses,
    fields: Array,
    random: np.random.Generator,
) -> None:
    """Adds one block of realisations of the rows that are several buildings.

    Of the buildings that reach one state, a binomial number reach the next.
    """
    for item in np.flatnonzero(packed.counts > 1):
        class_index, group = packed.building_classes[item], packed.groups[item]
        for step in np.flatnonzero(classes.is_chosen[class_index]):
            level = (
                packed_shaking.levels[item]
                + packed_shaking.sigmas[item]
                * fields[classes.measures[class_index], packed.places[item], step]
            )
            position = (level - classes.lowest_levels[class_index]) * POINTS_PER_LEVEL
            position += classes.shifts[class_index, step]
            for case in range(2):
                remaining, chance = packed.counts[item], 1.0
                for state in range(classes.states[class_index]):
                    margin = (
                        _looked_up(classes.tables, class_index, state, position)
                        - classes.common_draws[class_index, step]
                    )
                    margin = (
                        packed_shaking.means[item, state]
                        if case
                        else margin / max(classes.own_weights[class_index], 1e-9)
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
                            remaining * packed.increments[item, state, quantity]
                        )


@_compiled
def _within_table(position: Any) -> Any:
    return min(max(np.float32(position), np.float32(0)), np.float32(TABLE_POINTS - 2))


@_compiled
def _looked_up(tables: Array, class_index: int, state: int, position: Any) -> Any:
    position = _within_table(position)
    left, right = tables[class_index, int(position), state], tables[class_index, int(position) + 1, state]
    return left + (position - int(position)) * (right - left)
