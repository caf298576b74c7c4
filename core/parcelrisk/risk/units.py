"""A batch of buildings in the compact form that a simulation takes."""

from collections.abc import Mapping, Sequence

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.hazard.curves import to_level
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.risk.case import Case
from parcelrisk.risk.cohorts import Cohort, Quantity
from parcelrisk.risk.scenario import FLAGS, responding_to
from parcelrisk.risk.simulation import Exposure, Units, thresholds
from parcelrisk.vulnerability.library import BuildingClass

UNUSABLE = "unusable"
_NO_SHAKING = -1000.0


def units_of(
    case: Case,
    shakings: Sequence[Shaking],
    members: Sequence[BuildingClass],
    quantities: Sequence[Quantity],
    unusable_state: int,
    library_weights: Mapping[str, float],
) -> tuple[Units, list[Exposure]]:
    """With each shaking's exposure. `unusable_state` counts among the reported states of damage.

    Groups and places are left to be filled in once all buildings are known.
    """
    states, parts = max(len(member.states) or 1 for member in members), {own.part for own in quantities}
    counts, used = case.buildings.counts, dict[tuple[int, str, str], float]()
    units, exposures = [], []
    for cohort in case.cohorts:
        rows, member = cohort.rows, cohort.member
        library = cohort.whole.library if library_weights else ""
        weight = cohort.weight / library_weights.get(library, 1.0)
        low = used.get(key := (int(rows[0]), cohort.part, library), 0.0)
        used[key] = low + weight
        if member is None or cohort.part not in parts:
            continue
        is_single = np.round(counts[rows]) <= 1
        numbers = np.where(is_single, 1, np.maximum(np.round(counts[rows] * weight), 1)).astype(np.int64)
        increments = np.zeros((len(rows), states, len(quantities)), np.float32)
        for position, quantity in enumerate(quantities):
            if quantity.part == cohort.part:
                own = _amounts(case, cohort, quantity, unusable_state)
                increments[:, : own.shape[1], position] = (
                    np.diff(own, prepend=0.0) * np.where(is_single, 1.0, weight / numbers)[:, None]
                )
        shares = np.where(is_single[:, None] & (weight < 1 - 1e-9), [low, low + weight], [0.0, 1.0])
        units.append(
            Units(rows, np.full(len(rows), members.index(member)), shares, numbers, increments, rows, rows)
        )
        exposures.append([_exposure(member, cohort, shaking, states) for shaking in shakings])
    order = np.argsort(np.concatenate([own.rows for own in units]), kind="stable")
    return Units(*(np.concatenate(own)[order] for own in zip(*units, strict=True))), [
        Exposure(*(np.concatenate(own)[order] for own in zip(*event, strict=True)))
        for event in zip(*exposures, strict=True)
    ]


def _amounts(case: Case, cohort: Cohort, quantity: Quantity, unusable_state: int) -> Floats:
    """(rows, states). What is in no expected total is in no realisation either."""
    rows, whole = cohort.rows, cohort.whole
    if quantity.name != UNUSABLE:
        amounts = cohort.ratios(quantity.consequence) * case.buildings.amounts[quantity.amount][rows, None]
        return np.where(np.isnan(case.amounts[quantity.name][rows, None]), 0.0, amounts)
    if not whole.states:
        return np.zeros((len(rows), 1))
    counts = np.where(np.isnan(case.damage.probabilities[rows, 0]), 0.0, case.buildings.counts[rows])
    return np.outer(counts, np.arange(len(whole.states)) >= case.model.first_states(whole)[unusable_state])


def _exposure(member: BuildingClass, cohort: Cohort, shaking: Shaking, states: int) -> Exposure:
    intensity = shaking.intensities[member.measure].take(cohort.rows)
    return Exposure(
        np.maximum(to_level(intensity.median, member.measure), _NO_SHAKING).astype(np.float32),
        np.asarray(np.zeros(len(cohort.rows)) if intensity.sigma is None else intensity.sigma, np.float32),
        thresholds(member, responding_to(shaking)(member, cohort.rows)[:, FLAGS:], states),
    )
