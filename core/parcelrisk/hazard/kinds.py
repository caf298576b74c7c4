"""The kinds of hazard: one earthquake, events with rates, maps by return period, and curves at sites."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from parcelrisk.arrays import Floats, Ints, rows_of
from parcelrisk.hazard.base import CurveBasis, Event, Hazard, SampledHazard
from parcelrisk.hazard.curves import (
    Curves,
    HazardModel,
    PlacedCurves,
    extended,
    lognormal_curves,
    to_intensity,
    to_level,
)
from parcelrisk.hazard.piecewise_lognormal import piecewise_lognormal
from parcelrisk.hazard.scenario import Scenario, Shaking
from parcelrisk.hazard.sites import Sites
from parcelrisk.measures.conversion import Route
from parcelrisk.measures.measure import Intensity, Measure
from parcelrisk.points import Points

SHOWN_PERIOD = 475.0
# Those to give the loss at, where the study names none.
USUAL_PERIODS = (100.0, 475.0, 975.0, 2475.0)
_RULES: dict[HazardModel, str] = {
    "piecewise_lognormal": "The largest shaking in 20 years is taken as lognormal from each map to the next. "
    "The nearest two maps carry that on, down to a return period of one year, and upwards",
    "lognormal": "A lognormal distribution of the largest shaking in 50 years is fitted to the maps",
    "power_law": "The hazard is interpolated log-log, and goes on with the slope of the nearest maps: "
    "down to a return period of one year, and up without end",
}


class ScenarioHazard(Hazard):
    """One earthquake."""

    name = "scenario"

    def sample(self, points: Points) -> SampledHazard:
        return SampledHazard(self.shown.sample(points))


class EventSet(Hazard):
    """Earthquakes that each have an annual rate. The rarest is shown."""

    name = "events"

    def __init__(self, events: Mapping[str, tuple[float, Scenario]]) -> None:
        self._rarest = min(events, key=lambda name: events[name][0])
        super().__init__(events[self._rarest][1], ", in the rarest event", events)

    def sample(self, points: Points) -> SampledHazard:
        events = {
            name: Event(name, rate, scenario.sample(points)) for name, (rate, scenario) in self.events.items()
        }
        shaking = _where_all_known(events[self._rarest].shaking, [event.shaking for event in events.values()])
        return SampledHazard(shaking, events=list(events.values()))


class HazardMaps(Hazard):
    """Shaking at several return periods, through which each building gets a curve.

    `maps` are by rising return period. `periods` are those to report.
    """

    name = "maps"

    def __init__(self, maps: Mapping[float, Scenario], periods: Sequence[float], model: HazardModel) -> None:
        self._maps, self._periods, self._model = maps, periods, model
        self._shown_period = min(maps, key=lambda period: abs(np.log(period / SHOWN_PERIOD)))
        basis = CurveBasis(
            reported=periods,
            charted=list(maps),
            fitted=list(maps),
            rule=_RULES[model],
            beyond={
                "below": f"return periods under {min(maps):g} years",
                "above": f"those over {max(maps):g}",
            },
            model=model,
        )
        super().__init__(
            maps[self._shown_period], f", once in {self._shown_period:g} years", curve_basis=basis
        )

    def sample(self, points: Points) -> SampledHazard:
        sampled = {period: scenario.sample(points) for period, scenario in self._maps.items()}
        curves, falling = {}, np.zeros(len(points), bool)
        for measure in self.shown.routes:
            values = np.array([shaking.intensities[measure].median for shaking in sampled.values()]).T
            distinct, places = _distinct(np.where(np.isnan(values).any(axis=1, keepdims=True), 0.0, values))
            rising = np.maximum.accumulate(distinct, axis=1)
            falling |= (distinct < rising * (1 - 1e-6)).sum(axis=1)[places] > 0
            through = curves_through(to_level(rising, measure), np.array(list(self._maps)), self._model)
            curves[measure] = PlacedCurves(through, places)
        shaking = _where_all_known(sampled[self._shown_period], list(sampled.values()))
        periods = {
            period: {measure: sampled[period].intensities[measure].median for measure in curves}
            if period in sampled
            else _at_period(curves, shaking, period)
            for period in self._periods
        }
        return SampledHazard(shaking, curves, periods, falling=falling)


class HazardCurves(Hazard):
    """Hazard curves at sites. `shown` has their intensities at SHOWN_PERIOD, at the same sites."""

    name = "curves"

    def __init__(
        self, curves: Mapping[Measure, tuple[Sites, Curves]], periods: Sequence[float], shown: Scenario
    ) -> None:
        self._curves, self._periods = curves, periods
        basis = CurveBasis(
            reported=periods,
            charted=(10, 25, 50, 100, 250, 475, 975, 2475, 5000, 10_000, 25_000, 100_000),
            fitted=(475, 2475),
            rule="The curves are interpolated log-log, and go on upwards with their last slope",
            beyond={"above": "shaking beyond their last points"},
            model=None,
        )
        super().__init__(shown, f", once in {SHOWN_PERIOD:g} years", curve_basis=basis)

    def sample(self, points: Points) -> SampledHazard:
        shaking = self.shown.sample(points)
        given = {
            measure: PlacedCurves(curves, sites.nearest(points)[0] % len(sites))
            for measure, (sites, curves) in self._curves.items()
        }
        curves = {
            measure: given[measure]
            if measure in given and not route.steps
            else _converted(given, measure, route)
            for measure, route in self.shown.routes.items()
        }
        periods = {period: _at_period(curves, shaking, period) for period in self._periods}
        return SampledHazard(shaking, curves, periods)


def curves_through(levels: Floats, periods: Floats, model: HazardModel) -> Curves:
    """The curves of a model through (curves, return periods) of levels."""
    if model == "piecewise_lognormal":
        return piecewise_lognormal(levels, periods)
    if model == "lognormal":
        return lognormal_curves(levels, -np.log(periods))
    return extended(levels, -np.log(periods), down_to_a_year=True)


def intensity_at(placed: PlacedCurves, measure: Measure, period: float) -> Floats:
    """Each building's intensity at a return period."""
    used, places = np.unique(placed.places, return_inverse=True)
    return to_intensity(placed.curves.take(used).level_at(-np.log(period)), measure)[places]


def _at_period(
    curves: Mapping[Measure, PlacedCurves], shaking: Shaking, period: float
) -> dict[Measure, Floats]:
    return {
        measure: np.where(
            np.isnan(shaking.intensities[measure].median), np.nan, intensity_at(placed, measure, period)
        )
        for measure, placed in curves.items()
    }


def _converted(given: Mapping[Measure, PlacedCurves], target: Measure, route: Route) -> PlacedCurves:
    """From the intensities that share a rate, as in a uniform-hazard spectrum."""
    sources = sorted(route.sources, key=str)
    sites, places = _distinct(np.column_stack([given[source].places for source in sources]).astype(float))
    curves = [
        given[source].curves.take(positions.astype(np.int64))
        for source, positions in zip(sources, sites.T, strict=True)
    ]
    log_rates = curves[0].log_rates[:, 1:-1]
    levels = [curves[0].levels[:, 1:-1]]
    levels += [np.column_stack([other.level_at(column) for column in log_rates.T]) for other in curves[1:]]
    sampled = {
        source: Intensity(to_intensity(source_levels, source).ravel())
        for source, source_levels in zip(sources, levels, strict=True)
    }
    converted = np.maximum.accumulate(route.apply(sampled).median.reshape(log_rates.shape), axis=1)
    return PlacedCurves(extended(to_level(converted, target), log_rates, False), places)


def _distinct(values: Floats) -> tuple[Floats, Ints]:
    """Buildings in one cell share a row. Sorting by one number is much faster than by whole rows."""
    keys = (values * np.sqrt(np.arange(values.shape[1]) + np.pi)).sum(axis=1)
    _, examples, places = np.unique(keys, return_index=True, return_inverse=True)
    distinct = rows_of(values, examples)
    if (rows_of(distinct, places) == values).all():
        return distinct, places
    return values, np.arange(len(values))


def _where_all_known(shown: Shaking, every: Sequence[Shaking]) -> Shaking:
    intensities, inside = dict(shown.intensities), dict(shown.inside)
    for other in every:
        for measure in intensities.keys() & other.intensities.keys():
            median = np.where(
                np.isnan(other.intensities[measure].median), np.nan, intensities[measure].median
            )
            intensities[measure] = replace(intensities[measure], median=median)
            inside[measure] = inside[measure] & other.inside[measure]
    return replace(shown, intensities=intensities, inside=inside)
