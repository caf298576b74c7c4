"""Hazard over time at a chunk of buildings: maps by return period, curves at sites, or a set of events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Protocol

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints, rows_of
from parcelrisk.hazard.curves import Curves, PlacedCurves, extended, lognormal_curves, to_intensity, to_level
from parcelrisk.hazard.scenario import Scenario, Shaking
from parcelrisk.hazard.sites import Sites
from parcelrisk.measures.conversion import Route
from parcelrisk.measures.measure import Intensity, Measure
from parcelrisk.points import Points

SHOWN_PERIOD = 475.0


class Event(NamedTuple):
    name: str
    annual_rate: float
    shaking: Shaking


@dataclass(frozen=True)
class SampledHazard:
    """`shaking` is the one map to show, and is unknown wherever any map is. A scenario has nothing more.

    `periods` has the intensities at each return period to report. `falling` marks buildings with less shaking
    at some longer return period.
    """

    shaking: Shaking
    curves: Mapping[Measure, PlacedCurves] = field(default_factory=dict)
    periods: Mapping[float, Mapping[Measure, Floats]] = field(default_factory=dict)
    events: Sequence[Event] = ()
    falling: Bools | None = None


class Hazard(Protocol):
    @property
    def shown(self) -> Scenario:
        """The maps that stand for it in pictures and checks."""

    @property
    def occasion(self) -> str:
        """When those maps apply, to follow a title."""

    def sample(self, points: Points) -> SampledHazard: ...


@dataclass(frozen=True)
class ScenarioHazard:
    shown: Scenario
    occasion: str = ""

    def sample(self, points: Points) -> SampledHazard:
        return SampledHazard(self.shown.sample(points))


@dataclass(frozen=True)
class EventSet:
    """By name: each event's annual rate, and its maps. The rarest is shown."""

    events: Mapping[str, tuple[float, Scenario]]

    @property
    def shown_name(self) -> str:
        return min(self.events, key=lambda name: self.events[name][0])

    @property
    def shown(self) -> Scenario:
        return self.events[self.shown_name][1]

    @property
    def occasion(self) -> str:
        return ", in the rarest event"

    def sample(self, points: Points) -> SampledHazard:
        events = {name: Event(name, rate, maps.sample(points)) for name, (rate, maps) in self.events.items()}
        shaking = _where_all_known(events[self.shown_name].shaking, [own.shaking for own in events.values()])
        return SampledHazard(shaking, events=list(events.values()))


@dataclass(frozen=True)
class HazardMaps:
    """`maps` are by rising return period. `periods` are those to report."""

    maps: Mapping[float, Scenario]
    periods: Sequence[float]
    is_lognormal: bool = False

    @property
    def shown_period(self) -> float:
        return min(self.maps, key=lambda period: abs(np.log(period / SHOWN_PERIOD)))

    @property
    def shown(self) -> Scenario:
        return self.maps[self.shown_period]

    @property
    def occasion(self) -> str:
        return f", once in {self.shown_period:g} years"

    def sample(self, points: Points) -> SampledHazard:
        sampled = {period: scenario.sample(points) for period, scenario in self.maps.items()}
        log_rates, curves = -np.log(list(self.maps)), {}
        falling = np.zeros(len(points), bool)
        for measure in self.shown.routes:
            values = np.array([own.intensities[measure].median for own in sampled.values()]).T
            distinct, places = _distinct(np.where(np.isnan(values).any(axis=1, keepdims=True), 0.0, values))
            rising = np.maximum.accumulate(distinct, axis=1)
            falling |= (distinct < rising * (1 - 1e-6)).sum(axis=1)[places] > 0
            levels = to_level(rising, measure)
            own = (
                lognormal_curves(levels, log_rates)
                if self.is_lognormal
                else extended(levels, log_rates, True)
            )
            curves[measure] = PlacedCurves(own, places)
        shaking = _where_all_known(sampled[self.shown_period], list(sampled.values()))
        periods = {
            period: {measure: sampled[period].intensities[measure].median for measure in curves}
            if period in sampled
            else _at_period(curves, shaking, period)
            for period in self.periods
        }
        return SampledHazard(shaking, curves, periods, falling=falling)


@dataclass(frozen=True)
class HazardCurves:
    """`shown` has the curves' intensities at SHOWN_PERIOD, at the same sites."""

    curves: Mapping[Measure, tuple[Sites, Curves]]
    periods: Sequence[float]
    shown: Scenario
    occasion: str = f", once in {SHOWN_PERIOD:g} years"

    def sample(self, points: Points) -> SampledHazard:
        shaking = self.shown.sample(points)
        given = {
            measure: PlacedCurves(curves, sites.nearest(points)[0] % len(sites))
            for measure, (sites, curves) in self.curves.items()
        }
        curves = {
            measure: given.get(measure) or _converted(given, measure, route)
            for measure, route in self.shown.routes.items()
        }
        return SampledHazard(
            shaking, curves, {period: _at_period(curves, shaking, period) for period in self.periods}
        )


def intensity_at(placed: PlacedCurves, measure: Measure, period: float) -> Floats:
    used, places = np.unique(placed.places, return_inverse=True)
    return to_intensity(placed.curves.take(used).level_at(-np.log(period)), measure)[places]


def _at_period(
    curves: Mapping[Measure, PlacedCurves], shaking: Shaking, period: float
) -> dict[Measure, Floats]:
    return {
        measure: np.where(
            np.isnan(shaking.intensities[measure].median), np.nan, intensity_at(own, measure, period)
        )
        for measure, own in curves.items()
    }


def _converted(given: Mapping[Measure, PlacedCurves], target: Measure, route: Route) -> PlacedCurves:
    """From the intensities that share a rate, as in a uniform-hazard spectrum."""
    sources = sorted(route.sources, key=str)
    sites, places = _distinct(np.column_stack([given[source].places for source in sources]).astype(float))
    curves = [
        given[source].curves.take(own.astype(np.int64)) for source, own in zip(sources, sites.T, strict=True)
    ]
    log_rates = curves[0].log_rates[:, 1:-1]
    levels = [curves[0].levels[:, 1:-1]]
    levels += [np.column_stack([own.level_at(column) for column in log_rates.T]) for own in curves[1:]]
    sampled = {
        source: Intensity(to_intensity(own, source).ravel())
        for source, own in zip(sources, levels, strict=True)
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
