"""Checks that every kind of structure shares."""

from collections.abc import Iterable

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError


def require_plausible(what: str, values: Iterable[float], least: float, most: float) -> None:
    """Refuses a quantity of the structure that lies outside its range.

    Weights given as masses, or millimetres as metres, would otherwise give curves.
    """
    if wrong := [value for value in values if not least <= value <= most]:
        raise InputError(
            f"its {what} comes to {wrong[0]:.3g}, which is implausible. Check units: with kN-m, masses are "
            "in tonnes and stresses in kN/m².",
            code="value_implausible",
            setting="structure",
        )


def by_storey(name: str, values: list[float], count: int) -> Floats:
    """A value for each of `count` storeys, from the structure's key `name`, which may give one for all."""
    if len(values) not in (1, count):
        raise InputError(
            f"{name} has {len(values)} values for {count} storeys. Give one for all, or one for each.",
            code="structure_invalid",
            setting=f"structure.{name}",
        )
    return np.array(np.broadcast_to(values, count), float)
