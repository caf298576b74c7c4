"""The ends of a range: the shaking and the curves at a percentile of what all buildings have in common."""

from statistics import NormalDist

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.risk.model_error import USUAL_SIGMA, in_levels, own_error
from parcelrisk.risk.ranges.variations import Site, Variation

PERCENTILES = (5, 95)


def range_ends(model_error: float, between_share: float) -> tuple[Variation, Variation]:
    """Low and high. Loss rises with the shift, so the shift's percentiles give those of every total.

    Of the variance of shaking, `between_share` joins the shift, and the rest stays with each building.
    """

    def dispersion(site: Site) -> Floats:
        # A class's own β_U is a part of the same error, unless it is the larger.
        error = max(model_error, own_error(site.building_class)) if model_error else 0.0
        return np.asarray(np.sqrt(in_levels(error, site.measure) ** 2 + between_share * sigma_of(site) ** 2))

    def remaining(site: Site) -> Floats | None:
        is_counted = site.intensity.sigma is not None or site.building_class.held_sigma
        return np.sqrt(1 - between_share) * sigma_of(site) if is_counted else None

    def at(percentile: float) -> Variation:
        z = NormalDist().inv_cdf(percentile / 100)
        if not between_share:
            return Variation(lambda site: z * dispersion(site))
        return Variation(lambda site: z * dispersion(site), remaining)

    return at(PERCENTILES[0]), at(PERCENTILES[1])


def sigma_of(site: Site) -> Floats:
    """The scatter of shaking: as the run applies it, else as the curves hold it, else a likely one."""
    if site.intensity.sigma is not None:
        return site.intensity.sigma
    if held := site.building_class.held_sigma:
        return np.full(len(site.intensity.median), held)
    return likely_sigma(site)


def likely_sigma(site: Site) -> Floats:
    """The map's own sigma where it has one that is not applied, else the usual one of ground motion."""
    usual = USUAL_SIGMA if site.measure.is_shaking else 0.0
    own = site.shaking.unapplied_sigmas.get(site.measure)
    return np.full(len(site.intensity.median), usual) if own is None else np.where(np.isnan(own), usual, own)
