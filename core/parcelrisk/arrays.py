"""Array types, grouping by code, and arrays that are worked out once."""

from collections.abc import Callable, Iterator
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]
Value = TypeVar("Value")


class Labels(NamedTuple):
    """A text column as one code for each row, so that Python loops over distinct texts only."""

    codes: Ints
    names: list[str]


def groups(codes: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct code with the positions that hold it."""
    if not len(codes):
        return
    # NumPy sorts short integers by radix, several times as fast.
    is_short = codes.min() >= 0 and codes.max() < 2**16
    order = np.argsort(codes.astype(np.uint16) if is_short else codes, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        yield int(codes[positions[0]]), positions


def distinct(codes: Ints) -> tuple[Ints, Ints]:
    """The distinct codes, and each row's position among them, as `np.unique` gives them.

    Codes must not be negative. Small ones need no sorting.
    """
    if codes.max(initial=0) > 4 * len(codes) + 1000:
        return np.unique(codes, return_inverse=True)
    is_used = np.bincount(codes) > 0
    return np.flatnonzero(is_used), (np.cumsum(is_used) - 1)[codes]


def rows_of(table: Floats, positions: Ints | slice) -> Floats:
    """Some rows of a table, stored column by column. NumPy is twice as slow along short rows."""
    if isinstance(positions, slice):
        return np.asfortranarray(table[positions])
    if table.flags.f_contiguous:
        return table.T.take(positions, axis=1).T
    return np.asfortranarray(table[positions])


class once(Generic[Value]):  # noqa: N801
    """A property that is worked out once.

    It stands for `cached_property`, which in Python 3.11 makes all threads wait for each other.
    """

    def __init__(self, method: Callable[[Any], Value]) -> None:
        self._method = method
        self.__doc__ = method.__doc__

    def __get__(self, instance: object, owner: type | None = None) -> Value:
        value = instance.__dict__[self._method.__name__] = self._method(instance)
        return value
