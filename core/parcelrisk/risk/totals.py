"""Sums over buildings, gathered batch by batch."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints, Labels

ArrayT = TypeVar("ArrayT", Floats, Bools)


class Totals:
    """Sums by group. Rows are added one after another, so the size of a batch changes no digit."""

    def __init__(self, size: int = 0) -> None:
        self._occupied: Bools = np.zeros(size, bool)
        self._sums: dict[str, Floats] = {}
        self._known: dict[str, Bools] = {}

    def add(self, groups: Ints, amounts: Mapping[str, Floats]) -> None:
        self._occupied = _padded(self._occupied, int(groups.max(initial=-1)) + 1)
        self._occupied[groups] = True
        size = len(self._occupied)
        for name, values in amounts.items():
            sums = self._sums[name] = _padded(self._sums.get(name, np.zeros(0)), size)
            known = self._known[name] = _padded(self._known.get(name, np.zeros(0, bool)), size)
            given = ~np.isnan(values)
            np.add.at(sums, groups[given], values[given])
            known[groups[given]] = True

    @property
    def occupied(self) -> Bools:
        return self._occupied

    def sums(self) -> dict[str, Floats]:
        """Zero for a group with no buildings, but NaN for one whose buildings all lack the amount."""
        return {
            name: np.where(self._known[name] | ~self._occupied, sums, np.nan)
            for name, sums in self._sums.items()
        }


class LabelTotals:
    """Sums by a text whose values are not known beforehand."""

    def __init__(self) -> None:
        self._totals = Totals()
        self._positions: dict[str, int] = {}

    def add(self, labels: Labels, amounts: Mapping[str, Floats]) -> None:
        positions = [self._positions.setdefault(name, len(self._positions)) for name in labels.names]
        self._totals.add(np.array(positions, np.int64)[labels.codes], amounts)

    def sums(self) -> tuple[list[str], dict[str, Floats]]:
        """The labels that have buildings, in order, and their sums."""
        occupied = _padded(self._totals.occupied, len(self._positions))
        names = sorted(name for name, position in self._positions.items() if occupied[position])
        order = [self._positions[name] for name in names]
        return names, {name: sums[order] for name, sums in self._totals.sums().items()}


def share(part: Floats, whole: Floats) -> Floats:
    """NaN where there is no whole."""
    return np.asarray(np.divide(part, whole, out=np.full(len(whole), np.nan), where=whole > 0))


def _padded(values: ArrayT, size: int) -> ArrayT:
    return values if len(values) >= size else np.pad(values, (0, size - len(values)))
