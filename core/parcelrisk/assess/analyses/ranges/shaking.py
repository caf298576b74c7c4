"""What a hazard may not say: its horizontal component, and the ground that it is for."""

import math
from collections.abc import Iterator

from parcelrisk.assess.analyses.ranges.assumption import Assumption
from parcelrisk.assess.analyses.ranges.totals import Headlines
from parcelrisk.measures.horizontal import GEOMETRIC_MEAN, LARGER, larger_over_mean
from parcelrisk.risk.model_error import in_levels
from parcelrisk.risk.ranges.variations import Site, Variation

# Stiff soil over rock, at a PGA of 0.3 g (NEHRP 2015, site class D).
SOIL_FACTOR = 1.3


def component_assumptions(headlines: Headlines) -> Iterator[Assumption]:
    """The map as the larger component under curves of the mean, and the reverse, as far as either may be."""
    others = headlines.under(
        [Variation(lambda site: -_gap(site, LARGER)), Variation(lambda site: _gap(site, GEOMETRIC_MEAN))]
    )
    yield Assumption("horizontal_component", "Map and curves in the same horizontal component", others)


def ground_assumptions(headlines: Headlines) -> Iterator[Assumption]:
    """Hazard maps and curves are nearly always for rock."""

    def on_soil(site: Site) -> float:
        return in_levels(math.log(SOIL_FACTOR), site.measure) if site.measure.is_shaking else 0.0

    title = f"The ground, if the hazard is for rock and soil shakes {SOIL_FACTOR - 1:.0%} more"
    yield Assumption("ground", title, headlines.under([Variation(on_soil)]))


def _gap(site: Site, of_map: str) -> float:
    """The logarithm of the two components' ratio, if the map may be `of_map` and the curves the other."""
    may_differ = (
        site.scenario.horizontals.get(site.measure, of_map) == of_map != site.building_class.horizontal
    )
    return math.log(larger_over_mean(site.measure)) if may_differ else 0.0
