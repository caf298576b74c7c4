"""A quadratic response surface (Rossetto & Elnashai 2005, eq. 2)."""

from collections.abc import Sequence
from itertools import combinations_with_replacement

import numpy as np

from parcelrisk.arrays import Floats


def term_count(variables: int) -> int:
    """The number of terms of a full quadratic."""
    return (variables + 1) * (variables + 2) // 2


def term_names(names: Sequence[str]) -> list[str]:
    """The terms of a full quadratic, such as "1", "a" and "a*b", in the order of its coefficients."""
    return ["*".join(filter(None, pair)) or "1" for pair in combinations_with_replacement(["", *names], 2)]


class ResponseSurface:
    """A quadratic fitted by least squares, in variables that are centred and scaled.

    `values` is (points, variables).
    """

    def __init__(self, values: Floats, responses: Floats) -> None:
        self.centres = values.mean(axis=0)
        self.scales = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1.0)
        self.coefficients = np.linalg.lstsq(self._terms(values), responses, rcond=1e-9)[0]
        spread = responses.var()
        self.r_squared = (
            float(1 - ((responses - self(values)) ** 2).mean() / spread) if spread > 0 else np.nan
        )

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(self._terms(values) @ self.coefficients)

    def _terms(self, values: Floats) -> Floats:
        columns = [np.ones(len(values)), *((values - self.centres) / self.scales).T]
        return np.column_stack(
            [first * second for first, second in combinations_with_replacement(columns, 2)]
        )
