"""Sums of value and people by kind of building and intensity.

However large the inventory, they are a few thousand numbers. So a run's totals can be worked out again,
under other assumptions, for next to nothing. Each bin stands at the mean intensity of its rows.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints, distinct
from parcelrisk.hazard.base import Event, Hazard, SampledHazard
from parcelrisk.hazard.curves import NEVER, PlacedCurves, to_intensity
from parcelrisk.hazard.kinds import SHOWN_PERIOD
from parcelrisk.hazard.scenario import Scenario, Shaking, SiteEvents
from parcelrisk.measures.measure import MMI, Measure
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import OK
from parcelrisk.vulnerability.cause import measures_of
from parcelrisk.vulnerability.library import BuildingClass

# A bin keeps its hazard curves as their mean intensities at these return periods.
CURVE_PERIODS = (2.0, 25.0, 100.0, SHOWN_PERIOD, 2475.0, 15_000.0, 150_000.0)
# Bins to each unit: of a level, which makes them 6% wide, of a sigma, and of a level that matters less.
_FINE, _OF_SIGMA, _COARSE = 16, 10, 4
_BLANK_BIN = -1000
_MOST_PARTS = 16


class Kind(NamedTuple):
    """Buildings that differ only in their shaking and their amounts. `notes` say what was assumed of them."""

    mix: tuple[tuple[BuildingClass, float], ...]
    occupancy: str
    notes: tuple[str, ...]


class Axes(NamedTuple):
    """What some classes are binned along: their measures and, in a set, the first of some like events.

    `rate` is that of all those events. Their bins hold the amounts in the shares of their rates.
    """

    measures: tuple[Measure, ...]
    event: str = ""
    rate: float = 1.0


class Summed(NamedTuple):
    """What a bin adds up. `of` is the name of an amount, a measure, or a return period."""

    what: Literal["rows", "amount", "median", "sigma", "unapplied_sigma", "one_second", "curve", "first_rate"]
    of: str | Measure | float = ""


_ROWS = Summed("rows")


class Bins(NamedTuple):
    """`keys` has a column for each way in which bins differ, and the number of their kind comes first."""

    keys: Sequence[Ints]
    sums: Mapping[Summed, Floats]

    def mean(self, summed: Summed) -> Floats | None:
        """Each bin's mean over its rows, if that was added up."""
        return self.sums[summed] / self.sums[_ROWS] if summed in self.sums else None


@dataclass
class BinnedBuildings:
    """The assessed buildings of a partition or a run. `kinds` has the number of each."""

    kinds: dict[Kind, int] = field(default_factory=dict)
    _parts: dict[Axes, list[Bins]] = field(default_factory=dict)

    def add(self, calculation: DamageCalculation, hazard: Hazard) -> None:
        """Adds a chunk."""
        buildings = calculation.buildings
        assessed = np.flatnonzero(calculation.status == OK)
        occupancies = buildings.occupancies
        pairs = buildings.classes.codes * len(occupancies.names) + occupancies.codes
        present, codes = distinct(pairs[assessed])
        kinds = []
        for code, occupancy in zip(*np.divmod(present, len(occupancies.names)), strict=True):
            assignment = buildings.classes.assignments[code]
            kinds.append(Kind(assignment.building_classes, occupancies.names[occupancy], assignment.notes))
        numbers = self._numbers(kinds)[codes]
        own = [{part.measures for whole, _ in kind.mix for part in whole.with_parts} for kind in kinds]
        for measures in set().union(*own):
            needs = np.array([measures in each for each in own])[codes]
            rows = assessed[needs] if len(assessed) < len(buildings) or not needs.all() else slice(None)
            amounts = {
                Summed("amount", name): np.where(np.isnan(values[rows]), 0.0, values[rows])
                for name, values in buildings.amounts.items()
            }
            for axes, share, bins in _of_each_event(calculation.hazard, hazard, measures, rows):
                sums = (
                    {summed: share * values for summed, values in amounts.items()} if share < 1 else amounts
                )
                self._keep(axes, _condensed(Bins([numbers[needs], *bins.keys], {**sums, **bins.sums})))

    def merge(self, other: "BinnedBuildings") -> None:
        """Adds a partition."""
        numbers = self._numbers(list(other.kinds))
        for axes, parts in other._parts.items():
            keys, sums = _joined(parts)
            self._keep(axes, Bins([numbers[keys[0]], *keys[1:]], sums))

    def bins(self) -> dict[Axes, Bins]:
        """All the bins, in the order of their kinds."""
        return {axes: _joined(parts) for axes, parts in self._parts.items()}

    def _numbers(self, kinds: Sequence[Kind]) -> Ints:
        return np.array([self.kinds.setdefault(kind, len(self.kinds)) for kind in kinds], np.int64)

    def _keep(self, axes: Axes, bins: Bins) -> None:
        parts = self._parts.setdefault(axes, [])
        parts.append(bins)
        if len(parts) > _MOST_PARTS:
            parts[:] = [_joined(parts)]


def _of_each_event(
    sampled: SampledHazard, hazard: Hazard, measures: tuple[Measure, ...], rows: Ints | slice
) -> Iterator[tuple[Axes, float, Bins]]:
    """A bin for each row, with the share of its axes' rate that it stands for."""
    if sampled.curves:
        yield Axes(measures), 1.0, _along_curves(sampled.curves[measures[0]], measures[0], rows)
        return
    alike: dict[Hashable, list[Event]] = {}
    for event in sampled.events or [Event("", 1.0, sampled.shaking)]:
        scenario = hazard.events[event.name][1] if sampled.events else hazard.shown
        alike.setdefault(_traits(scenario, event.shaking), []).append(event)
    for events in alike.values():
        axes = Axes(measures, events[0].name, sum(event.annual_rate for event in events))
        for _, rate, shaking in events:
            yield (
                axes,
                rate / axes.rate,
                _along_shaking(shaking, [*measures, *measures_of(shaking.causes)], rows),
            )


def _traits(scenario: Scenario, shaking: Shaking) -> Hashable:
    """All that a variation may ask of an event, other than its intensities."""
    return (
        frozenset(scenario.horizontals.items()),
        tuple(scenario.causes),
        scenario.magnitude,
        scenario.has_many_events,
        frozenset(measure for measure, own in shaking.intensities.items() if own.sigma is not None),
        frozenset(shaking.unapplied_sigmas),
        shaking.one_second is None,
    )


def _along_shaking(shaking: Shaking, measures: Sequence[Measure], rows: Ints | slice) -> Bins:
    keys, sums = [], {}
    for measure in dict.fromkeys(measures):
        median, sigma = shaking.intensities[measure].median, shaking.intensities[measure].sigma
        if shaking.events:
            median, sigma = _fitted_to_events(shaking.events, measure)
        sums[Summed("median", measure)] = median[rows]
        keys.append(_level_bins(median[rows], measure == MMI, _FINE))
        summed = Summed("sigma" if sigma is not None else "unapplied_sigma", measure)
        if (sigma := shaking.unapplied_sigmas.get(measure) if sigma is None else sigma) is not None:
            sums[summed] = sigma[rows]
            keys.append(_bins(sigma[rows], _OF_SIGMA))
    if shaking.one_second is not None:
        sums[Summed("one_second")] = shaking.one_second[rows]
        keys.append(_level_bins(shaking.one_second[rows], False, _COARSE))
    return Bins(keys, sums)


def _fitted_to_events(events: SiteEvents, measure: Measure) -> tuple[Floats, Floats]:
    """The median and sigma that have the events' mean and variance, at each building."""
    values = np.where(events.felt, events.values[measure], 0.0)
    mean, deviation = values.mean(axis=1), values.std(axis=1)
    if measure == MMI:
        return mean[events.places], deviation[events.places]
    variance = np.log1p(np.divide(deviation, mean, out=np.zeros_like(mean), where=mean > 0) ** 2)
    return (mean * np.exp(-variance / 2))[events.places], np.sqrt(variance)[events.places]


def _along_curves(placed: PlacedCurves, measure: Measure, rows: Ints | slice) -> Bins:
    """Curves share a bin if they have one height, one slope, and one period from which there is shaking."""
    used, places = distinct(placed.places[rows])
    curves = placed.curves if len(used) == len(placed.curves) else placed.curves.take(used)
    levels = np.array([curves.level_at(-np.log(period)) for period in CURVE_PERIODS])
    # A curve that starts between two periods keeps its first point in place of the shorter.
    (first_levels, first_rates), missing = curves.first_points, np.isinf(levels).sum(axis=0)
    late = np.flatnonzero((missing > 0) & (first_rates > NEVER))
    levels[missing[late] - 1, late] = first_levels[late]
    with np.errstate(invalid="ignore"):
        keys = [_bins(levels[3], _FINE), _bins(levels[4] - levels[3], _FINE), missing]
    sums = {
        Summed("curve", period): to_intensity(level, measure)
        for period, level in zip(CURVE_PERIODS, levels, strict=True)
    }
    sums[Summed("first_rate")] = np.exp(first_rates)
    return Bins([key[places] for key in keys], {summed: values[places] for summed, values in sums.items()})


def _level_bins(intensities: Floats, is_level: bool, to_a_unit: int) -> Ints:
    with np.errstate(divide="ignore", invalid="ignore"):
        levels = intensities if is_level else np.log(np.maximum(intensities, 1e-9))
    return _bins(levels, to_a_unit)


def _bins(values: Floats, to_a_unit: int) -> Ints:
    """What is unknown has a bin of its own, and so blanks no other's mean."""
    return np.fmax(np.rint(values * to_a_unit), _BLANK_BIN).astype(np.int64)


def _condensed(bins: Bins) -> Bins:
    """Bins of the same keys as one, in the order of the keys. Without a sum of rows, each is one row."""
    codes, size = np.zeros(len(bins.keys[0]), np.int64), 1
    for key in bins.keys:
        lowest = int(key.min())
        span = int(key.max()) - lowest + 1
        if size * span > 2**62:
            used, codes = distinct(codes)
            size = len(used)
        codes, size = codes * span + (key - lowest), size * span
    used, codes = distinct(codes)
    examples = np.empty(len(used), np.int64)
    examples[codes] = np.arange(len(codes))
    sums = {summed: np.bincount(codes, values).astype(np.float64) for summed, values in bins.sums.items()}
    if _ROWS not in sums:
        sums[_ROWS] = np.bincount(codes).astype(np.float64)
    return Bins([key[examples] for key in bins.keys], sums)


def _joined(parts: Sequence[Bins]) -> Bins:
    keys = [np.concatenate(columns) for columns in zip(*(part.keys for part in parts), strict=True)]
    sums = {summed: np.concatenate([part.sums[summed] for part in parts]) for summed in parts[0].sums}
    return _condensed(Bins(keys, sums))
