"""The inner loop of a simulation, compiled. `simulation.py` says what its arrays hold."""

import math
from typing import Any

import numba
import numpy as np

Array = np.ndarray[Any, Any]


@numba.njit(cache=True, nogil=True)
def add_realisations(
    totals: Array,
    random: np.random.Generator,
    rows: Array,
    members: Array,
    shares: Array,
    counts: Array,
    amounts: Array,
    levels: Array,
    sigmas: Array,
    means: Array,
    groups: Array,
    places: Array,
    fields: Array,
    tables: Array,
    lowest_levels: Array,
    points_per_level: int,
    measures: Array,
    state_counts: Array,
    common_draws: Array,
    own_weights: Array,
    is_chosen: Array,
) -> None:
    block, quantities, last_point = totals.shape[2], totals.shape[3], tables.shape[1] - 1.001
    draws, picks, is_picked = np.empty(block), np.zeros(block), False
    for unit in range(len(rows)):
        row, member, count = rows[unit], members[unit], counts[unit]
        group, place, measure, states = groups[row], places[row], measures[member], state_counts[member]
        low, high, own_weight = shares[unit, 0], shares[unit, 1], own_weights[member]
        if unit == 0 or row != rows[unit - 1]:
            # A building's parts, and the classes that it may be of, share its draws.
            is_picked = False
            for step in range(block):
                draws[step] = random.standard_normal()
        is_mixed = high - low < 1
        if is_mixed and not is_picked:
            is_picked = True
            for step in range(block):
                picks[step] = random.random()
        median, sigma = (
            (levels[unit] - lowest_levels[member]) * points_per_level,
            sigmas[unit] * points_per_level,
        )
        for step in range(block):
            if not is_chosen[member, step] or (is_mixed and not low <= picks[step] < high):
                continue
            position = min(max(median + sigma * fields[measure, place, step], 0.0), last_point)
            point = int(position)
            along = position - point
            if states == 0:
                alone = min(max(median + sigma * draws[step], 0.0), last_point)
                for case, at in enumerate((position, alone)):
                    left, right = tables[member, int(at), 0], tables[member, int(at) + 1, 0]
                    ratio = count * (left + (at - int(at)) * (right - left))
                    for quantity in range(quantities):
                        totals[case, group, step, quantity] += ratio * amounts[unit, 0, quantity]
            elif count == 1:
                capacity = common_draws[member, step] + own_weight * draws[step]
                together = apart = 0
                for state in range(states):
                    left, right = tables[member, point, state], tables[member, point + 1, state]
                    together += capacity < left + along * (right - left)
                    apart += draws[step] < means[unit, state]
                # Multiplying by zero is faster than a branch that cannot be foreseen.
                for quantity in range(quantities):
                    totals[0, group, step, quantity] += (together > 0) * amounts[
                        unit, max(together - 1, 0), quantity
                    ]
                    totals[1, group, step, quantity] += (apart > 0) * amounts[
                        unit, max(apart - 1, 0), quantity
                    ]
            else:
                for case in range(2):
                    remaining, chance = count, 1.0
                    for state in range(states):
                        left, right = tables[member, point, state], tables[member, point + 1, state]
                        margin = (left + along * (right - left) - common_draws[member, step]) / max(
                            own_weight, 1e-9
                        )
                        reached = math.erfc(-(means[unit, state] if case else margin) / math.sqrt(2)) / 2
                        remaining, chance = _binomial(random, remaining, reached / chance), reached
                        if remaining == 0:
                            break
                        for quantity in range(quantities):
                            before = amounts[unit, state - 1, quantity] if state else 0.0
                            totals[case, group, step, quantity] += remaining * (
                                amounts[unit, state, quantity] - before
                            )


@numba.njit(cache=True, nogil=True)
def _binomial(random: np.random.Generator, count: int, chance: float) -> int:
    return count if chance >= 1 else 0 if chance <= 0 else int(random.binomial(count, chance))
