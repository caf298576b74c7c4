"""Limit states of an existing building, from IDA (Romão et al. 2014, section 2.6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.measures.measure import Intensity
from parcelrisk.structures.estimators import robust_lognormal
from parcelrisk.structures.methods import first_crossings
from parcelrisk.vulnerability.piecewise import expected_value

CAUSES = ("column_rotation", "column_shear", "beams_of_a_storey", "mechanism", "collapse")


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
        """From the level before, for what is known only to happen in between."""
        return float(level + self.intensities[self.intensities < level].max(initial=0)) / 2

    def reaching(self, ratios: Floats, factors: Floats) -> Floats:
        """The intensity at which `ratios`, by level, first reach each of the capacity factors."""
        return (
            first_crossings(self.intensities, ratios, factors)
            if len(ratios)
            else np.full(len(factors), np.inf)
        )


class Sections(NamedTuple):
    storeys: Ints
    is_column: Bools


def capacity_factors(count: int, beta: float) -> Floats:
    """ε of eq. 8: the middles of equally likely strata."""
    return np.asarray(np.exp(beta * ndtri((np.arange(count) + 0.5) / count)))


def scenario_capacities(
    curves: Sequence[IdaCurve], ratios: Sequence[Floats], count: int, factors: Floats
) -> Floats:
    """Steps 4-10, (records, factors): the intensity at which `count` sections are past the limit.

    Step 9 takes the next level, which would understate the risk, so it is interpolated. Infinite if never.
    """
    return np.array(
        [
            np.minimum(
                curve.reaching(np.sort(own, axis=1)[:, -count], factors), curve.halfway_to(curve.collapse)
            )
            for curve, own in zip(curves, ratios, strict=True)
        ]
    )


def near_collapse_capacities(
    curves: Sequence[IdaCurve], sections: Sections, of_rotation: Floats, of_shear: Floats
) -> Floats:
    """Section 2.4.3: (causes, records, factors). The two kinds of factor are paired in their order."""
    found = []
    for curve in curves:
        kinds = ((curve.ultimate_ratios, of_rotation), (curve.shear_ratios, of_shear))
        columns = [
            curve.reaching(ratios[:, sections.is_column].max(axis=1, initial=0), factors)
            for ratios, factors in kinds
        ]
        beams = np.full(len(of_rotation), np.inf)
        for storey in np.unique(sections.storeys[~sections.is_column]):
            each = np.flatnonzero(~sections.is_column & (sections.storeys == storey))
            failures = [
                np.minimum(*(curve.reaching(ratios[:, own], factors) for ratios, factors in kinds))
                for own in each
            ]
            beams = np.minimum(beams, np.max(failures, axis=0))
        events = (curve.intensities[curve.has_mechanism].min(initial=np.inf), curve.collapse)
        found.append([*columns, beams, *(np.full(len(beams), curve.halfway_to(own)) for own in events)])
    return np.array(found).swapaxes(0, 1)


def storey_losses(
    curves: Sequence[IdaCurve], capacities: Floats, loss_curves: Sequence[tuple[Floats, Floats]]
) -> Floats:
    """Steps 13-14, eq. 6: each storey's loss curve over its lognormal drift at the limit state."""
    losses = []
    for storey, (drifts, ratios) in enumerate(loss_curves):
        reached = [
            np.interp(own, np.append(0.0, curve.intensities), np.append(0.0, curve.drifts[:, storey]))
            for curve, own in zip(curves, capacities, strict=True)
            if len(curve.intensities)
        ]
        median, beta = robust_lognormal(np.maximum(np.concatenate(reached), 1e-12))
        at_limit = Intensity(np.array([median]), np.array([max(beta, 1e-6)]))
        losses.append(
            expected_value(np.append(1e-12, drifts), np.append(0.0, ratios)[:, None], at_limit)[0, 0]
        )
    return np.array(losses)


def expected_losses(rates: Floats, losses: Floats) -> Floats:
    """Eq. 1, over the scenarios up to each. One whose successor has no greater loss is not counted twice."""
    products = rates * losses
    counted = products[:-1] * (np.diff(losses) > 1e-9 * losses[:-1])
    return np.asarray(np.append(0.0, np.cumsum(counted)) + products)
