"""A chunk of buildings in the compact form that a simulation takes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parcelrisk.arrays import Floats, Ints
from parcelrisk.hazard.curves import to_level
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.cohorts import Cohort, Quantity
from parcelrisk.risk.damage import FLAGS, responding_to
from parcelrisk.risk.packed_arrays import PackedBuildings, PackedShaking
from parcelrisk.risk.simulation import thresholds
from parcelrisk.vulnerability.library import BuildingClass

UNUSABLE = "unusable"
_NO_SHAKING = -1000.0


def pack_buildings(
    calculation: DamageCalculation,
    shakings: Sequence[Shaking],
    building_classes: Sequence[BuildingClass],
    quantities: Sequence[Quantity],
    unusable_state: int,
    library_weights: Mapping[str, float],
) -> tuple[PackedBuildings, list[PackedShaking]]:
    """Packs a chunk's buildings, and each of the `shakings` under them.

    `unusable_state` counts among the reported states of damage. Groups and places are left to be filled in
    once all buildings are known.
    """
    states = max(len(building_class.states) or 1 for building_class in building_classes)
    parts = {quantity.part for quantity in quantities}
    counts, used = calculation.buildings.counts, dict[tuple[int, str, str], float]()
    packed, packed_shakings = [], []
    for cohort in calculation.cohorts:
        rows, building_class = cohort.rows, cohort.building_class
        library = cohort.whole.library if library_weights else ""
        weight = cohort.weight / library_weights.get(library, 1.0)
        # The classes of one mix share out the range from 0 to 1, in which a single building's draw falls.
        mix = (int(rows[0]), cohort.part, library)
        low = used.get(mix, 0.0)
        used[mix] = low + weight
        if building_class is None or cohort.part not in parts:
            continue
        is_single = np.round(counts[rows]) <= 1
        numbers = np.where(is_single, 1, np.maximum(np.round(counts[rows] * weight), 1)).astype(np.int64)
        increments = np.zeros((len(rows), states, len(quantities)), np.float32)
        for position, quantity in enumerate(quantities):
            if quantity.part == cohort.part:
                amounts = _amounts(calculation, cohort, quantity, unusable_state)
                increments[:, : amounts.shape[1], position] = (
                    np.diff(amounts, prepend=0.0) * np.where(is_single, 1.0, weight / numbers)[:, None]
                )
        shares = np.where(is_single[:, None] & (weight < 1 - 1e-9), [low, low + weight], [0.0, 1.0])
        packed.append(
            PackedBuildings(
                rows,
                np.full(len(rows), building_classes.index(building_class)),
                shares,
                numbers,
                increments,
                rows,
                rows,
            )
        )
        packed_shakings.append(
            [_pack_shaking(building_class, cohort, shaking, states) for shaking in shakings]
        )
    order = np.argsort(np.concatenate([part.rows for part in packed]), kind="stable")
    buildings = PackedBuildings(*_joined(packed, order))
    return buildings, [PackedShaking(*_joined(event, order)) for event in zip(*packed_shakings, strict=True)]


def _joined(parts: Sequence[PackedBuildings | PackedShaking], order: Ints) -> list[NDArray[Any]]:
    """Each array of the parts, joined and put in that order."""
    return [np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True)]


def _amounts(
    calculation: DamageCalculation, cohort: Cohort, quantity: Quantity, unusable_state: int
) -> Floats:
    """(rows, states). What is in no expected total is in no realisation either."""
    rows, whole = cohort.rows, cohort.whole
    if quantity.name != UNUSABLE:
        amounts = (
            cohort.ratios(quantity.consequence) * calculation.buildings.amounts[quantity.amount][rows, None]
        )
        return np.where(np.isnan(calculation.expected[quantity.name][rows, None]), 0.0, amounts)
    if not whole.states:
        return np.zeros((len(rows), 1))
    counts = np.where(
        np.isnan(calculation.damage.probabilities[rows, 0]), 0.0, calculation.buildings.counts[rows]
    )
    return np.outer(
        counts, np.arange(len(whole.states)) >= calculation.model.first_states(whole)[unusable_state]
    )


def _pack_shaking(
    building_class: BuildingClass, cohort: Cohort, shaking: Shaking, states: int
) -> PackedShaking:
    intensity = shaking.intensities[building_class.measure].take(cohort.rows)
    return PackedShaking(
        np.maximum(to_level(intensity.median, building_class.measure), _NO_SHAKING).astype(np.float32),
        np.asarray(np.zeros(len(cohort.rows)) if intensity.sigma is None else intensity.sigma, np.float32),
        thresholds(building_class, responding_to(shaking)(building_class, cohort.rows)[:, FLAGS:], states),
    )
