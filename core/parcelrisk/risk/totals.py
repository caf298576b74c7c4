"""Sums over buildings, gathered chunk by chunk."""

from collections.abc import Hashable, Mapping
from typing import Generic, TypeVar, cast

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints, Labels

ArrayT = TypeVar("ArrayT", Floats, Bools)
# What a sum is called: mostly the name of a result column.
Key = TypeVar("Key", bound=Hashable)


class Totals(Generic[Key]):
    """Sums by group. Rows are added one after another, so the size of a chunk changes no digit."""

    def __init__(self, size: int = 0) -> None:
        self._occupied: Bools = np.zeros(size, bool)
        self._sums: dict[Key, Floats] = {}
        self._known: dict[Key, Bools] = {}

    def add(self, groups: Ints, addends: Mapping[Key, Floats]) -> None:
        """Adds each row's addends to its group. NaN adds nothing."""
        self._occupied = _padded(self._occupied, int(groups.max(initial=-1)) + 1)
        size = len(self._occupied)
        present = np.zeros(size, bool)
        present[groups] = True
        self._occupied |= present
        for name, values in addends.items():
            sums = self._sums[name] = _padded(self._sums.get(name, np.zeros(0)), size)
            known = self._known[name] = _padded(self._known.get(name, np.zeros(0, bool)), size)
            if (is_blank := np.isnan(values)).any():
                np.add.at(sums, groups[~is_blank], values[~is_blank])
                known[groups[~is_blank]] = True
            else:
                np.add.at(sums, groups, values)
                known |= present

    def merge(self, other: "Totals[Key]") -> None:
        """Adds the totals of other rows."""
        self.add(*other.occupied_sums())

    def occupied_sums(self) -> tuple[Ints, dict[Key, Floats]]:
        """The groups that have buildings, and their sums. This is all that is pickled."""
        groups = np.flatnonzero(self._occupied)
        return groups, {
            name: np.where(self._known[name][groups], sums[groups], np.nan)
            for name, sums in self._sums.items()
        }

    def __reduce__(self) -> tuple[object, ...]:
        return Totals, (len(self._occupied),), self.occupied_sums()

    def __setstate__(self, state: tuple[Ints, dict[Key, Floats]]) -> None:
        self.add(*state)

    @property
    def occupied(self) -> Bools:
        """Whether each group has any row."""
        return self._occupied

    def sums(self) -> dict[Key, Floats]:
        """Each group's sums.

        Zero for a group with no buildings, but NaN for one whose buildings all lack the amount.
        """
        return {
            name: np.where(self._known[name] | ~self._occupied, sums, np.nan)
            for name, sums in self._sums.items()
        }


class LabelTotals:
    """Sums by a text whose values are not known beforehand."""

    def __init__(self) -> None:
        self._totals = Totals[str]()
        self._positions: dict[str, int] = {}

    def add(self, labels: Labels, addends: Mapping[str, Floats]) -> None:
        """Adds each row's addends to its label."""
        positions = [self._positions.setdefault(name, len(self._positions)) for name in labels.names]
        self._totals.add(np.array(positions, np.int64)[labels.codes], addends)

    def merge(self, other: "LabelTotals") -> None:
        """Adds the totals of other rows."""
        codes, sums = other._totals.occupied_sums()
        self.add(Labels(codes, list(other._positions)), sums)

    def sums(self) -> tuple[list[str], dict[str, Floats]]:
        """The labels that have buildings, and their sums."""
        occupied = _padded(self._totals.occupied, len(self._positions))
        names = [name for name, position in self._positions.items() if occupied[position]]
        order = [self._positions[name] for name in names]
        return names, {name: sums[order] for name, sums in self._totals.sums().items()}


def share(part: Floats, whole: Floats) -> Floats:
    """Each part over its whole, and NaN where there is no whole."""
    return np.asarray(np.divide(part, whole, out=np.full(len(whole), np.nan), where=whole > 0))


def _padded(values: ArrayT, size: int) -> ArrayT:
    if len(values) >= size:
        return values
    padded = np.zeros(size, values.dtype)
    padded[: len(values)] = values
    return cast(ArrayT, padded)
