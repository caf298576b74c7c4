"""The user's own rules from attributes to class."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from parcelrisk.arrays import Bools, Ints
from parcelrisk.errors import InputError
from parcelrisk.inventory.attributes import Attributes
from parcelrisk.wording import listing, name_key, quote

# Names of classes, with weights that add up to 1.
Mix = tuple[tuple[str, float], ...]

NO_RULE = -1
BLANK = "(blank)"
# Thirds typed as 0.33 pass; 0.5 + 0.4 does not.
_WEIGHT_ROUNDING = 0.0101
_NUMBER = r"(-?\d+(?:[.,]\d+)?)"
_COMPARISON = re.compile(rf"(<=|>=|<|>|≤|≥) ?{_NUMBER}")
_RANGE = re.compile(rf"{_NUMBER} ?(?:-|–|\.\.|to) ?{_NUMBER}")


def make_mix(weighted: Iterable[tuple[str, float]]) -> Mix:
    """A mix from names and weights that add up to about 1. They are scaled to 1, and zeros are dropped."""
    pairs = list(weighted)
    total = sum(weight for _, weight in pairs)
    if any(weight < 0 for _, weight in pairs) or not abs(total - 1) <= _WEIGHT_ROUNDING:
        shown = listing(f"{quote(name)} {weight:g}" for name, weight in pairs)
        raise InputError(
            f"the weights ({shown}) add up to {total:g}. Make them positive, and add up to 1.",
            code="class_table_invalid",
        )
    return tuple((name, weight / total) for name, weight in pairs if weight)


@dataclass(frozen=True)
class Condition:
    """What a rule asks of one column: any of `texts`, or a number in any of the closed `ranges`."""

    texts: frozenset[str]
    ranges: frozenset[tuple[float, float]]


@dataclass(frozen=True)
class Rule:
    """The mix of classes for buildings that meet all `conditions`, by column. `origin` is its row."""

    conditions: Mapping[str, Condition]
    mix: Mix
    origin: str


def parse_condition(text: str) -> Condition:
    """The condition in a cell, such as "wood|steel", "1941-1975", "<=3" or "8+"."""
    texts, ranges = set(), set()
    for choice in map(name_key, text.split("|")):
        texts.add("" if choice == BLANK else choice)
        if match := _COMPARISON.fullmatch(choice):
            limit = _number(match[2])
            upper = match[1][0] in "<≤"
            if match[1] in "<>":
                limit = math.nextafter(limit, -math.inf if upper else math.inf)
            ranges.add((-math.inf, limit) if upper else (limit, math.inf))
        elif match := _RANGE.fullmatch(choice):
            if _number(match[1]) > _number(match[2]):
                raise InputError(
                    f"the range {quote(choice)} ends below its start. Write both ends in full.",
                    code="class_table_invalid",
                )
            ranges.add((_number(match[1]), _number(match[2])))
        elif match := re.fullmatch(rf"{_NUMBER} ?\+", choice):
            ranges.add((_number(match[1]), math.inf))
        elif re.fullmatch(r"-?(0|[1-9]\d*)([.,]\d+)?", choice):
            ranges.add((_number(choice), _number(choice)))
        elif not choice or choice[0] in "<>=≤≥!":
            raise InputError(
                f"{quote(text)} is no condition. Write a text, a|b, a range such as 1941-1975, "
                f"a comparison such as <=3, {BLANK}, or nothing for any value.",
                code="class_table_invalid",
            )
    return Condition(frozenset(texts), frozenset(ranges))


def _number(text: str) -> float:
    if re.fullmatch(r"-?[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"{quote(text)} is ambiguous. Write it without a thousands separator, or with a point.",
            code="class_table_invalid",
        )
    return float(text.replace(",", "."))


def first_match(rules: Sequence[Rule], attributes: Attributes) -> tuple[Ints, dict[str, Bools]]:
    """Each row's rule or NO_RULE; and by column, the rows whose cell could not be compared with a range."""
    labels = cache(attributes.labels)
    keys = cache(lambda column: np.array([name_key(name) for name in labels(column).names], dtype=str))
    numbers = cache(lambda column: attributes.numbers(column, lenient=True))
    matched = np.full(len(attributes), NO_RULE)
    uncompared: dict[str, Bools] = {}
    for position, rule in enumerate(rules):
        possible = matched == NO_RULE
        doubts = {}
        for column, condition in rule.conditions.items():
            met = np.isin(keys(column), list(condition.texts))[labels(column).codes]
            for lowest, highest in condition.ranges:
                met |= (numbers(column) >= lowest) & (numbers(column) <= highest)
            if any(lowest < highest for lowest, highest in condition.ranges):
                doubts[column] = ~met & np.isnan(numbers(column))
            possible &= met | doubts.get(column, False)
        certain = possible.copy()
        for column, doubt in doubts.items():
            uncompared[column] = uncompared.get(column, False) | (possible & doubt)
            certain &= ~doubt
        matched[certain] = position
    return matched, uncompared


def band_tops(rules: Sequence[Rule], measured: Collection[str]) -> dict[str, list[float]]:
    """By column, each whole number that some rule treats unlike the next.

    A column that is compared with single numbers only may hold codes, unless it is among the `measured`.
    """
    ranges: dict[str, set[tuple[float, float]]] = {}
    for rule in rules:
        for column, condition in rule.conditions.items():
            ranges.setdefault(column, set()).update(condition.ranges)
    return {
        column: [math.ceil(lowest) - 1.0 for lowest, _ in own if math.isfinite(lowest)]
        + [highest // 1 for _, highest in own if math.isfinite(highest)]
        for column, own in ranges.items()
        if own and (column in measured or any(lowest < highest for lowest, highest in own))
    }


def unnamed_texts(rules: Sequence[Rule], attributes: Attributes) -> dict[str, set[str]]:
    """For each column that rules compare only as text, its values that none of them names."""
    conditions: dict[str, list[Condition]] = {}
    for rule in rules:
        for column, condition in rule.conditions.items():
            conditions.setdefault(column, []).append(condition)
    unnamed = {}
    for column, column_conditions in conditions.items():
        if not any(condition.ranges for condition in column_conditions):
            named = {text for condition in column_conditions for text in condition.texts}
            unnamed[column] = {
                text for text in attributes.labels(column).names if name_key(text) not in named
            }
    return unnamed
