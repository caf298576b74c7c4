"""Which retrofits to buy, and in what order."""

import math
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints

_ROUNDING = 1 + 1e-12


class Steps(NamedTuple):
    """Steps of retrofit.

    Each takes row `rows[i]` to option `options[i]`, from no retrofit or from its step before.
    """

    rows: Ints
    options: Ints
    costs: Floats
    benefits: Floats

    def take(self, positions: Ints | slice) -> "Steps":
        """Some of the steps."""
        return Steps(
            self.rows[positions], self.options[positions], self.costs[positions], self.benefits[positions]
        )


def annuity(discount_rate: float, years: float) -> float:
    """The present value of 1 at the end of each year."""
    return -math.expm1(-years * math.log1p(discount_rate)) / discount_rate if discount_rate else years


def ranked_steps(costs: Floats, benefits: Floats) -> Steps:
    """Every step that is worth its cost, in order.

    Best added benefit for its added cost first. Both are (rows, options), and NaN where none applies.

    A row's steps follow the upper hull of its options, so each gives less for its money than the one before.
    """
    rows = np.arange(len(costs))
    spent, gained, limit = np.zeros(len(rows)), np.zeros(len(rows)), np.full(len(rows), np.inf)
    found, ratios = [], []
    for _ in range(costs.shape[1]):
        more_cost, more_benefit = costs[rows] - spent[:, None], benefits[rows] - gained[:, None]
        useful = (more_cost > 0) & (more_benefit > 0)
        ratio = np.divide(more_benefit, more_cost, out=np.zeros_like(more_cost), where=useful)
        some = np.flatnonzero(useful.any(axis=1))
        rows, best = rows[some], ratio[some].argmax(axis=1)
        spent, gained, limit = (
            costs[rows, best],
            benefits[rows, best],
            np.minimum(limit[some], ratio[some, best]),
        )
        found.append(Steps(rows, best, more_cost[some, best], more_benefit[some, best]))
        ratios.append(limit)
    steps = Steps(*map(np.concatenate, zip(*found, strict=True)))
    return steps.take(np.argsort(-np.concatenate(ratios), kind="stable"))


def programme(costs: Floats, benefits: Floats, budget: float | None) -> tuple[Ints, Ints]:
    """The rows to retrofit, in order, and their options. What is left goes to any lesser option that fits."""
    bought: list[Steps] = []
    left = math.inf if budget is None else budget
    costs, benefits = costs.copy(), benefits.copy()
    while not bought or len(bought[-1].rows):
        bought.append(
            _affordable(ranked_steps(np.where(costs <= left * _ROUNDING, costs, np.nan), benefits), left)
        )
        rows, options = _last_options(bought[-1])
        left -= float(costs[rows, options].sum())
        costs[rows] -= costs[rows, options][:, None]
        benefits[rows] -= benefits[rows, options][:, None]
    return _last_options(Steps(*map(np.concatenate, zip(*bought, strict=True))))


def _affordable(steps: Steps, budget: float) -> Steps:
    """Down the ranking. A step that no longer fits is passed over, with the later steps of its row."""
    taken, waiting, left = [], np.arange(len(steps.rows)), budget * _ROUNDING
    while len(waiting):
        too_dear = steps.costs[waiting] > left
        first_refused = np.full(int(steps.rows.max()) + 1, len(steps.rows))
        np.minimum.at(first_refused, steps.rows[waiting[too_dear]], waiting[too_dear])
        waiting = waiting[waiting < first_refused[steps.rows[waiting]]]
        spent = np.cumsum(steps.costs[waiting])
        count = int(np.searchsorted(spent, left, side="right"))
        taken.append(waiting[:count])
        waiting, left = waiting[count:], left - (spent[count - 1] if count else 0)
    return steps.take(np.concatenate([waiting, *taken]))


def _last_options(steps: Steps) -> tuple[Ints, Ints]:
    """The rows in the order of their first steps, and the option at which each ends."""
    rows, first = np.unique(steps.rows, return_index=True)
    last = len(steps.rows) - 1 - np.unique(steps.rows[::-1], return_index=True)[1]
    order = np.argsort(first)
    return rows[order], steps.options[last][order]
