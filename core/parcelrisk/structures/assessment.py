"""Limit states of an existing building, from IDA (Romão et al. 2014, section 2.6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.measures.measure import Intensity
from parcelrisk.structures.estimators import robust_lognormal
from parcelrisk.structures.fitting import first_crossings
from parcelrisk.vulnerability.piecewise import expected_value

LIMIT_STATE_CAUSES = ("column_rotation", "column_shear", "beams_of_a_storey", "mechanism", "collapse")


class IdaCurve(NamedTuple):
    """One record's standing analyses, by level. Ratios are demand over capacity, (levels, sections).

    `drifts` is (levels, storeys). `collapse` is the first level that it does not stand, or infinite.
    """

    intensities: Floats
    yield_ratios: Floats
    ultimate_ratios: Floats
    shear_ratios: Floats
    drifts: Floats
    has_mechanism: Bools
    collapse: float

    def halfway_to(self, level: float) -> float:
        """The intensity halfway from the level before to `level`.

        It is for what is known only to happen in between.
        """
        return float(level + self.intensities[self.intensities < level].max(initial=0)) / 2

    def reaching(self, ratios: Floats, factors: Floats) -> Floats:
        """The intensity at which `ratios`, by level, first reach each of the capacity factors."""
        return (
            first_crossings(self.intensities, ratios, factors)
            if len(ratios)
            else np.full(len(factors), np.inf)
        )


class Sections(NamedTuple):
    """A building's member ends: the storey of each, from 0, and whether it is a column's."""

    storeys: Ints
    is_column: Bools


def capacity_factors(count: int, beta: float) -> Floats:
    """Lognormal factors on a capacity, ε of eq. 8: the middles of equally likely strata."""
    return np.asarray(np.exp(beta * ndtri((np.arange(count) + 0.5) / count)))


def scenario_capacities(
    curves: Sequence[IdaCurve], ratios: Sequence[Floats], count: int, factors: Floats
) -> Floats:
    """The intensity at which `count` sections are past the limit: (records, factors), by steps 4-10.

    Step 9 takes the next level, which would understate the risk, so it is interpolated. Infinite if never.
    """
    return np.array(
        [
            np.minimum(
                curve.reaching(np.sort(curve_ratios, axis=1)[:, -count], factors),
                curve.halfway_to(curve.collapse),
            )
            for curve, curve_ratios in zip(curves, ratios, strict=True)
        ]
    )


def near_collapse_capacities(
    curves: Sequence[IdaCurve], sections: Sections, rotation_factors: Floats, shear_factors: Floats
) -> Floats:
    """The intensity at which each of LIMIT_STATE_CAUSES occurs: (causes, records, factors), by section 2.4.3.

    The two kinds of factor are paired in their order.
    """
    capacities = []
    for curve in curves:
        kinds = ((curve.ultimate_ratios, rotation_factors), (curve.shear_ratios, shear_factors))
        columns = [
            curve.reaching(ratios[:, sections.is_column].max(axis=1, initial=0), factors)
            for ratios, factors in kinds
        ]
        beams = np.full(len(rotation_factors), np.inf)
        for storey in np.unique(sections.storeys[~sections.is_column]):
            beam_sections = np.flatnonzero(~sections.is_column & (sections.storeys == storey))
            failures = [
                np.minimum(*(curve.reaching(ratios[:, section], factors) for ratios, factors in kinds))
                for section in beam_sections
            ]
            beams = np.minimum(beams, np.max(failures, axis=0))
        events = (curve.intensities[curve.has_mechanism].min(initial=np.inf), curve.collapse)
        capacities.append(
            [*columns, beams, *(np.full(len(beams), curve.halfway_to(level)) for level in events)]
        )
    return np.array(capacities).swapaxes(0, 1)


def storey_losses(
    curves: Sequence[IdaCurve], capacities: Floats, loss_curves: Sequence[tuple[Floats, Floats]]
) -> Floats:
    """Each storey's mean loss over its lognormal drift at the limit state (steps 13-14, eq. 6)."""
    losses = []
    for storey, (drifts, ratios) in enumerate(loss_curves):
        reached = [
            np.interp(intensities, np.append(0.0, curve.intensities), np.append(0.0, curve.drifts[:, storey]))
            for curve, intensities in zip(curves, capacities, strict=True)
            if len(curve.intensities)
        ]
        median, beta = robust_lognormal(np.maximum(np.concatenate(reached), 1e-12))
        at_limit = Intensity(np.array([median]), np.array([max(beta, 1e-6)]))
        losses.append(
            expected_value(np.append(1e-12, drifts), np.append(0.0, ratios)[:, None], at_limit)[0, 0]
        )
    return np.array(losses)


def expected_losses(rates: Floats, losses: Floats) -> Floats:
    """The expected annual loss over the scenarios up to each (eq. 1).

    One whose successor has no greater loss is not counted twice.
    """
    products = rates * losses
    counted = products[:-1] * (np.diff(losses) > 1e-9 * losses[:-1])
    return np.asarray(np.append(0.0, np.cumsum(counted)) + products)
