"""Whether a run counts the scatter of shaking once, and what it would come to otherwise."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.ranges.assumption import Assumption, is_far
from parcelrisk.assess.analyses.ranges.totals import Headlines
from parcelrisk.errors import Findings
from parcelrisk.risk.model_error import USUAL_SIGMA
from parcelrisk.risk.ranges.ends import likely_sigma, sigma_of
from parcelrisk.risk.ranges.variations import CountedSite, Site, Variation
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import listing, quote

# Of the sigma that a class's curves hold. A map's that is less takes much of their scatter away.
_TINY_SHARE = 0.7
CODE = "shaking_scatter"


def scatter_assumptions(headlines: Headlines, findings: Findings) -> Iterator[Assumption]:
    """The other way of treating the map's sigma, with a warning where the run's own is in doubt."""
    every = [
        own
        for own in headlines.recalculation.sites
        if not own.site.scenario.has_many_events and likely_sigma(own.site).any()
    ]
    if lacking := [own.site for own in every if _goes_without(own.site)]:
        (other,) = headlines.under([Variation(sigma=_where(_goes_without, likely_sigma))])
        _check_left_out(lacking, headlines, other, findings)
        yield Assumption(CODE, "Leaving out the scatter of shaking", [other])
    elif applied := [own for own in every if own.site.intensity.sigma is not None]:
        (other,) = headlines.under([Variation(sigma=lambda site: None)])
        _check_tiny(applied, headlines, other, findings)
        yield Assumption(CODE, "Applying the map's scatter of shaking", [other])
    elif any(own.site.shaking.unapplied_sigmas for own in every):
        (other,) = headlines.under([Variation(sigma=_where(_could_replace, likely_sigma))])
        yield Assumption(CODE, "Taking the curves' own scatter of shaking, and not the map's", [other])


def beta_assumptions(headlines: Headlines) -> Iterator[Assumption]:
    """Under hazard curves: the other choice of `annual.beta`."""
    is_dropped = any(
        part.dropped_sigma for _, whole in headlines.recalculation.members for part in whole.with_parts
    )
    if is_dropped:
        title, curves = "Counting the scatter of shaking once, and not in the curves too", _with_whole_beta
    else:
        title, curves = "Counting the scatter of shaking twice", _with_building_beta
    yield Assumption(CODE, title, headlines.under([Variation(curves=curves)]))


def _with_whole_beta(building_class: BuildingClass) -> BuildingClass:
    if not (isinstance(model := building_class.model, LognormalCurves) and building_class.dropped_sigma):
        return building_class
    return replace(
        building_class, model=replace(model, betas=np.hypot(model.betas, building_class.dropped_sigma))
    )


def _with_building_beta(building_class: BuildingClass) -> BuildingClass:
    return building_class.without_shaking_scatter() if building_class.has_shaking_beta else building_class


def _goes_without(site: Site) -> bool:
    holds = site.building_class.holds_scatter or site.building_class.held_sigma
    return site.intensity.sigma is None and not holds


def _could_replace(site: Site) -> bool:
    return bool(site.building_class.held_sigma) and site.measure in site.shaking.unapplied_sigmas


def _where(
    applies: Callable[[Site], bool], sigma: Callable[[Site], Floats]
) -> Callable[[Site], Floats | None]:
    return lambda site: sigma(site) if applies(site) else site.intensity.sigma


def _check_left_out(
    sites: list[Site], headlines: Headlines, other: dict[str, float], findings: Findings
) -> None:
    has_sigma = any(site.measure in site.shaking.unapplied_sigmas for site in sites)
    figures = headlines.against(other, "without it", "with it")
    matters = is_far(headlines, other)
    if lacking := [site for site in sites if site.building_class.holds_scatter is False]:
        remedy = (
            "Apply the map's sigma (--uncertainty)."
            if has_sigma
            else f"The map has no sigma, so the second figure takes a usual {USUAL_SIGMA:g}. Unless the "
            f"shaking is known exactly, state one (--sigma {USUAL_SIGMA:g})."
        )
        (findings.warn if matters else findings.assume)(
            f"{_curves_of(lacking)} leave out the scatter of shaking, and no sigma is applied. "
            f"{figures} {remedy}",
            code="scatter_left_out",
            setting="uncertainty" if has_sigma else "hazard.sigma",
        )
    elif has_sigma:
        findings.warn(
            f"{_curves_of(sites)} do not say whether they hold the scatter of shaking, so the map's sigma is "
            f"not applied. {figures} Curves from structural analysis, such as ESRM20's, need it "
            "(--uncertainty). Curves fitted to surveys under a map's medians do not: state holds_scatter in "
            "the library.",
            code="scatter_unstated",
            setting="uncertainty",
        )
    elif matters:
        findings.assume(
            f"{_curves_of(sites)} do not say whether they hold the scatter of shaking, and the map has no "
            f"sigma. {headlines.against(other, 'as it is', f'with a usual sigma of {USUAL_SIGMA:g}')} Curves "
            f"from structural analysis need one (--uncertainty --sigma {USUAL_SIGMA:g}).",
            code="scatter_unstated",
            setting="uncertainty",
        )


def _check_tiny(
    applied: list[CountedSite], headlines: Headlines, other: dict[str, float], findings: Findings
) -> None:
    replaced = [own for own in applied if own.site.building_class.held_sigma]
    if not (total := sum(own.counts.sum() for own in replaced)):
        return
    sigma = sum((own.counts * sigma_of(own.site)).sum() for own in replaced) / total
    held = sum(own.counts.sum() * own.site.building_class.held_sigma for own in replaced) / total
    if sigma < _TINY_SHARE * held:
        figures = headlines.against(other, "with the map's", "with their own")
        findings.warn(
            f"{_curves_of([own.site for own in replaced])} hold a sigma of shaking of {held:.2g}, and the "
            f"map's replaces it, though that is only {sigma:.2g} under the buildings. {figures} So small a "
            "sigma holds only beside a recording station, and leaves out how motions of one strength differ. "
            "Keep the curves' own (--no-uncertainty) or, in a simulation, state it "
            f"(--sigma {held:.2g}).",
            code="sigma_tiny",
            setting="uncertainty",
        )


def _curves_of(sites: list[Site]) -> str:
    return f"The curves of {listing(map(quote, sorted({site.building_class.library for site in sites})))}"
