"""Hazus's curves of PGA stand for one shape of spectrum. This tells where the earthquake has another."""

from collections.abc import Iterator

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.ranges.assumption import Assumption
from parcelrisk.assess.analyses.ranges.totals import Headlines
from parcelrisk.errors import Findings
from parcelrisk.risk.ranges.variations import Site, Variation

# The SA(1.0)/PGA of the large western earthquake on soil that the curves were made for.
ASSUMED_RATIO = 1.5
# That ratio by magnitude, from Boore et al. 2014 on rock at 15 km, scaled to the assumed one at magnitude 7.
_MAGNITUDES = (3.0, 4.0, 5.0, 5.5, 6.0, 6.5, 7.0, 8.0)
_RATIOS = (0.08, 0.24, 0.42, 0.46, 1.03, 1.43, 1.5, 1.66)
_USUAL_MAGNITUDES = (6.0, 8.0)
_USUAL_FACTOR = 1.5


def size_assumptions(headlines: Headlines, findings: Findings) -> Iterator[Assumption]:
    """The totals with each PGA replaced by the one that the curves take to go with the map's SA(1.0)."""
    known = [
        (site, counts, ratios)
        for site, counts in headlines.recalculation.sites
        if counts.sum() and (ratios := _ratios(site)) is not None
    ]
    if not known:
        return
    (other,) = headlines.under([Variation(_shift)])
    yield Assumption("earthquake_size", "Curves made for a large earthquake on soil", [other])

    def weighted(values: Iterator[Floats]) -> float:
        return float(sum(own.sum() for own in values))

    signs = []
    magnitudes = {site.scenario.magnitude for site, _, _ in known if site.scenario.magnitude}
    if unusual := [size for size in magnitudes if not _USUAL_MAGNITUDES[0] <= size <= _USUAL_MAGNITUDES[1]]:
        signs.append(f"the magnitude is {min(unusual):g}")
    measured = [own for own in known if own[0].shaking.one_second is not None]
    if total := weighted(counts for _, counts, _ in measured):
        ratio = np.exp(weighted(counts * np.log(ratios) for _, counts, ratios in measured) / total)
        if max(ratio / ASSUMED_RATIO, ASSUMED_RATIO / ratio) > _USUAL_FACTOR:
            signs.append(f"SA(1.0) is {ratio:.2g} times PGA")
    if signs:
        basis = "the map's SA(1.0)" if total else "the usual SA(1.0) of that magnitude"
        findings.warn(
            "Hazus's curves of PGA assume a large earthquake in the western United States, of about "
            f"magnitude 7, whose SA(1.0) is {ASSUMED_RATIO:g} times its PGA. "
            f"Here {' and '.join(signs)}. "
            f"{headlines.against(other, 'by PGA', f'going by {basis}')} Stiff, low buildings lie between the "
            "two. Prefer a library in spectral acceleration or in intensity (--library).",
            code="earthquake_size",
            setting="library",
        )


def _ratios(site: Site) -> Floats | None:
    """SA(1.0)/PGA, where the class assumes one and the map tells."""
    pga, one_second, magnitude = site.intensity.median, site.shaking.one_second, site.scenario.magnitude
    if not site.building_class.assumes_large_earthquake or (one_second is None and not magnitude):
        return None
    usual = np.exp(np.interp(magnitude, _MAGNITUDES, np.log(_RATIOS))) if magnitude else ASSUMED_RATIO
    ratios = np.full(len(pga), usual)
    if one_second is not None:
        np.divide(one_second, pga, out=ratios, where=(one_second > 0) & (pga > 0))
    return ratios


def _shift(site: Site) -> Floats | float:
    ratios = _ratios(site)
    return 0.0 if ratios is None else np.log(ratios / ASSUMED_RATIO)
