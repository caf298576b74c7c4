"""How to get the measure that a class needs from those that the maps have."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from parcelrisk.measures.measure import MMI, PGA, Intensity, Measure, spectral_acceleration
from parcelrisk.measures.mmi import WORDEN, from_mmi, to_mmi
from parcelrisk.measures.units import displacement_per_g
from parcelrisk.wording import listing

Sampled = Mapping[Measure, Intensity]

# PGA stands at this period on a logarithmic axis.
_PGA_PERIOD_S = 0.01
_PEAK_PERIOD_S = 0.3
_BY_WORDEN = "by Worden et al. 2012"


@dataclass(frozen=True)
class Route:
    """A way to work out one measure from the `sources` that were sampled.

    `steps` describes each approximation on the way; an exact route has none. One that `gives_sigma`
    ends with a sigma even if its sources have none.
    """

    sources: frozenset[Measure]
    apply: Callable[[Sampled], Intensity]
    steps: tuple[str, ...] = ()
    gives_sigma: bool = False

    def then(self, convert: Callable[[Intensity], Intensity], *steps: str) -> "Route":
        """This route with one more conversion at its end, which `steps` describe."""
        return replace(self, apply=lambda sampled: convert(self.apply(sampled)), steps=self.steps + steps)

    def scaled(self, factor: float, *steps: str) -> "Route":
        """This route with its median multiplied by a factor, which is exact unless `steps` describe it."""
        return self.then(lambda intensity: replace(intensity, median=intensity.median * factor), *steps)

    def with_source_scaled(self, source: Measure, factor: float, step: str) -> "Route":
        """This route, with one of its sources multiplied by a factor first."""
        scaled = direct_route(source).scaled(factor)
        return replace(
            self,
            apply=lambda sampled: self.apply({**sampled, source: scaled.apply(sampled)}),
            steps=(step, *self.steps),
        )

    def with_sigma(self, sigma: float) -> "Route":
        """This route, with one sigma everywhere at its end."""
        route = self.then(lambda intensity: replace(intensity, sigma=np.full(len(intensity.median), sigma)))
        return replace(route, gives_sigma=True)

    @property
    def is_through_mmi(self) -> bool:
        """Whether it uses a relation between ground motion and MMI."""
        return any(step.endswith(_BY_WORDEN) for step in self.steps)


def find_route(target: Measure, available: Collection[Measure]) -> Route | None:
    """The route to `target` from the measures that are available, or None if there is none."""
    if target in available:
        return direct_route(target)
    if target.kind == "named":
        return None
    spectrum = _exact_spectrum(available)
    mmi = _mmi_route(available, spectrum)
    if target.kind in ("MMI", "PGV"):
        if mmi is None:
            return None
        if target.kind == "PGV":
            return _through_mmi(target, mmi)
        return mmi.then(lambda degrees: replace(degrees, median=np.clip(degrees.median, 1, 12)))
    if mmi:
        spectrum |= _estimated_spectrum(spectrum, mmi)
    periods = [max(period, _PGA_PERIOD_S) for period in target.periods_s or (_PGA_PERIOD_S,)]
    route = _from_spectrum(target, periods[0], periods[-1], spectrum)
    if route and target.kind == "Sd":
        return route.scaled(displacement_per_g(periods[0]))
    return route


def direct_route(measure: Measure) -> Route:
    """The route to a measure that is given as it is."""
    return Route(frozenset([measure]), lambda sampled: sampled[measure])


def _period_s(measure: Measure) -> float:
    return measure.periods_s[0] if measure.periods_s else _PGA_PERIOD_S


def _ordinate(period_s: float) -> Measure:
    return PGA if period_s == _PGA_PERIOD_S else spectral_acceleration(period_s)


def _exact_spectrum(available: Collection[Measure]) -> dict[float, Route]:
    """Exact routes to SA in g, by period."""
    displacements = {
        _period_s(measure): direct_route(measure).scaled(1 / displacement_per_g(_period_s(measure)))
        for measure in available
        if measure.kind == "Sd"
    }
    accelerations = (measure for measure in available if measure.kind in ("PGA", "SA"))
    return displacements | {_period_s(measure): direct_route(measure) for measure in accelerations}


def _mmi_route(available: Collection[Measure], spectrum: Mapping[float, Route]) -> Route | None:
    if MMI in available:
        return direct_route(MMI)
    routes = {_ordinate(period): route for period, route in spectrum.items()}
    routes |= {measure: direct_route(measure) for measure in available}
    source = next((measure for measure in WORDEN if measure in routes), None)
    if source is None:
        return None
    return routes[source].then(lambda motion: to_mmi(source, motion), f"MMI from {source} {_BY_WORDEN}")


def _through_mmi(target: Measure, mmi: Route) -> Route:
    return mmi.then(lambda degrees: from_mmi(target, degrees), f"{target} from MMI {_BY_WORDEN}")


def _estimated_spectrum(known_s: Collection[float], mmi: Route) -> dict[float, Route]:
    """Ordinates beyond the given periods, and at the peak where interpolation would cut across it."""
    peak_is_known = any(0.1 <= period <= 0.5 for period in known_s)
    estimated = {}
    for period in (_PGA_PERIOD_S, _PEAK_PERIOD_S, 1.0, 3.0):
        is_spanned = bool(known_s) and min(known_s) <= period <= max(known_s)
        if not is_spanned or (period == _PEAK_PERIOD_S and not peak_is_known):
            estimated[period] = _through_mmi(_ordinate(period), mmi)
    return estimated


def _from_spectrum(
    target: Measure, shortest_s: float, longest_s: float, spectrum: Mapping[float, Route]
) -> Route | None:
    known = sorted(spectrum)
    first, last = bisect_right(known, shortest_s) - 1, bisect_left(known, longest_s)
    if first < 0 or last == len(known):
        return None
    periods = known[first : last + 1]
    routes = [spectrum[period] for period in periods]
    if len(routes) == 1:
        return routes[0]
    how = "interpolated" if shortest_s == longest_s else "averaged over a spectrum interpolated"
    steps = [step for route in routes for step in route.steps]
    steps.append(f"{target} {how} log-log between {listing(map(_ordinate, periods))}")
    return Route(
        frozenset().union(*(route.sources for route in routes)),
        lambda sampled: _average(periods, [route.apply(sampled) for route in routes], shortest_s, longest_s),
        tuple(dict.fromkeys(steps)),
    )


def _average(
    periods_s: Sequence[float], ordinates: Sequence[Intensity], shortest_s: float, longest_s: float
) -> Intensity:
    """Arithmetic mean over a band of the log-log spectrum; a band of no width is one ordinate."""
    width = longest_s - shortest_s
    nodes, weights = np.polynomial.legendre.leggauss(8 if width else 1)
    median = np.zeros_like(ordinates[0].median)
    sigma = None if any(ordinate.sigma is None for ordinate in ordinates) else np.zeros_like(median)
    for (left_s, right_s), (left, right) in zip(pairwise(periods_s), pairwise(ordinates), strict=True):
        start, end = max(left_s, shortest_s), min(right_s, longest_s)
        share = (end - start) / width if width else 1.0
        for node, weight in zip((nodes + 1) / 2, share * weights / 2, strict=True):
            along = np.log((start + node * (end - start)) / left_s) / np.log(right_s / left_s)
            median += weight * left.median ** (1 - along) * right.median**along
            if sigma is not None and left.sigma is not None and right.sigma is not None:
                sigma += weight * ((1 - along) * left.sigma + along * right.sigma)
    return Intensity(median, sigma)
