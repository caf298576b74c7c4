"""Array types, and grouping by code."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]


class Labels(NamedTuple):
    """A text column as one code for each row, so that Python loops over distinct texts only."""

    codes: Ints
    names: list[str]


def groups(codes: Ints) -> Iterator[tuple[int, Ints]]:
    """Each distinct code with the positions that hold it."""
    if not len(codes):
        return
    order = np.argsort(codes, kind="stable")
    for positions in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        yield int(codes[positions[0]]), positions
