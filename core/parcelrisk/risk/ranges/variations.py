"""A run's totals, worked out again from its binned buildings as if something were otherwise."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints, Labels, once
from parcelrisk.hazard.base import Hazard
from parcelrisk.hazard.curves import extended, to_level
from parcelrisk.hazard.kinds import SHOWN_PERIOD
from parcelrisk.hazard.scenario import Scenario, Shaking
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.inventory.classifier import Assignment, Classes
from parcelrisk.measures.measure import MMI, Intensity, Measure
from parcelrisk.points import WGS84, Points
from parcelrisk.risk.annual_integration import annual_rates
from parcelrisk.risk.cohorts import Cohort
from parcelrisk.risk.damage import FLAGS, OK, RiskModel, responding_to
from parcelrisk.risk.ranges.binning import CURVE_PERIODS, BinnedBuildings, Bins, Summed
from parcelrisk.vulnerability.cause import measures_of
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves, uncross
from parcelrisk.vulnerability.scales import heavy_from

DAMAGED, HEAVILY_DAMAGED = "damaged", "heavily_damaged"
_BINS_AT_A_TIME = 20_000


class Site(NamedTuple):
    """One measure of one class, in some bins. Under hazard curves, `shaking` is at one return period."""

    building_class: BuildingClass
    measure: Measure
    shaking: Shaking
    scenario: Scenario

    @property
    def intensity(self) -> Intensity:
        return self.shaking.intensities[self.measure]


class CountedSite(NamedTuple):
    """A site, with the number of its buildings in each bin."""

    site: Site
    counts: Floats


@dataclass(frozen=True)
class Variation:
    """Other shaking than the run's: its level moved by `shift`, and with another `sigma`.

    Hazard curves have no sigma. With them, `curves` may give a class others.
    """

    shift: Callable[[Site], Floats | float] = lambda site: 0.0
    sigma: Callable[[Site], Floats | None] = lambda site: site.intensity.sigma
    curves: Callable[[BuildingClass], BuildingClass] = lambda building_class: building_class


AS_RUN = Variation()


class Member(NamedTuple):
    """All the buildings of one kind, as if they were of one class."""

    kind: int
    whole: BuildingClass


class Recalculation:
    """Totals of loss, of the other consequences, and of damaged buildings. Over `years`, if it has any.

    `members` are the classes of every kind's mix, and `weights` their shares of it.
    """

    def __init__(
        self,
        binned: BinnedBuildings,
        model: RiskModel,
        hazard: Hazard,
        years: float | None,
        rate_factor: float,
    ) -> None:
        self.kinds, self._bins = list(binned.kinds), binned.bins()
        self._model, self._hazard, self._years, self._rate_factor = model, hazard, years, rate_factor
        self.members = [
            Member(number, whole) for number, kind in enumerate(self.kinds) for whole, _ in kind.mix
        ]
        self.weights = np.array([weight for kind in self.kinds for _, weight in kind.mix])
        self._numbers = np.array([member.kind for member in self.members])
        self._starts = np.flatnonzero(np.diff(self._numbers, prepend=-1))
        self._own_cohorts = self._cohorts(self.members)
        self._counts = np.max(
            [
                np.bincount(bins.keys[0], bins.sums[Summed("amount", "count")], len(self.kinds))
                for bins in self._bins.values()
            ],
            axis=0,
        )

    @once
    def sites(self) -> list[CountedSite]:
        """Each class's own measure in each event."""
        return [
            CountedSite(
                self._sites(cohort.whole, bins, scenario)[0],
                bins.sums[Summed("amount", "count")] * self.weights[cohort.rows][positions],
            )
            for cohort in self._own_cohorts
            if not cohort.part
            for _, scenario, bins, positions in self._bins_of(cohort.whole, self._numbers[cohort.rows])
        ]

    def total(self, by_member: Floats) -> Floats:
        """The sum over the last axis, which is of `members`. As in a run, a mix with a gap is left out."""
        by_kind = np.add.reduceat(by_member * self.weights, self._starts, axis=-1)
        return np.asarray(np.nansum(by_kind, axis=-1))

    def extremes(self, by_member: Floats) -> list[Floats]:
        """For each of the `members`, the least of its mix, and then the most."""
        return [end.reduceat(by_member, self._starts)[self._numbers] for end in (np.minimum, np.maximum)]

    def by_member(
        self, variations: Sequence[Variation], members: Sequence[Member], parts: bool = False
    ) -> dict[str, Floats]:
        """Each total as (variations, members), with NaN where a class does not give it.

        The totals of contents and other `parts` are left out unless they are asked for.
        """
        numbers, shape = np.array([member.kind for member in members]), (len(variations), len(members))
        totals: dict[str, Floats] = {}
        for cohort in self._own_cohorts if members is self.members else self._cohorts(members):
            if not cohort.building_class or (cohort.part and not parts):
                continue
            sums: dict[str, Floats] = {}
            for rate, scenario, bins, positions in self._bins_of(cohort.building_class, numbers[cohort.rows]):
                reached = rate * self._reached(cohort.building_class, bins, scenario, variations)
                for name, values in self._outcomes(cohort, bins, positions, reached):
                    added = [np.bincount(positions, row, len(cohort.rows)) for row in values]
                    sums[name] = sums.get(name, 0.0) + np.array(added, np.float64)
            for name, values in sums.items():
                totals.setdefault(name, np.full(shape, np.nan))[:, cohort.rows] = values
        if self._years:
            # So far these count each time that a building is damaged, and not the buildings.
            counts = self._counts[numbers]
            for name in totals.keys() & {DAMAGED, HEAVILY_DAMAGED}:
                totals[name] = -counts * np.expm1(-totals[name] / np.maximum(counts, 1e-300))
        return totals

    def _cohorts(self, members: Sequence[Member]) -> list[Cohort]:
        """One for each class and part. Their rows are positions in `members`."""
        rows = np.arange(len(members))
        names = list(dict.fromkeys(kind.occupancy for kind in self.kinds))
        codes = {name: code for code, name in enumerate(names)}
        buildings = Buildings(
            Points(np.zeros(len(rows)), np.zeros(len(rows)), WGS84),
            Classes(rows, [Assignment("", "", ((member.whole, 1.0),)) for member in members]),
            Labels(np.array([codes[self.kinds[member.kind].occupancy] for member in members]), names),
            {},
        )
        return self._model.cohorts(buildings, np.full(len(rows), OK))

    def _bins_of(
        self, building_class: BuildingClass, kinds: Ints
    ) -> Iterator[tuple[float, Scenario, Bins, Ints]]:
        """The bins of these kinds, some at a time, with each one's position in `kinds`.

        They come with their event, and with how often it occurs in the years.
        """
        for axes, bins in self._bins.items():
            if axes.measures != building_class.measures:
                continue
            scenario = self._hazard.events[axes.event][1] if self._hazard.events else self._hazard.shown
            times = axes.rate * (self._years or 1) * self._rate_factor
            starts, ends = (np.searchsorted(bins.keys[0], kinds + step) for step in (0, 1))
            positions = np.repeat(np.arange(len(kinds)), ends - starts)
            chosen = np.arange(len(positions)) + (ends - np.cumsum(ends - starts))[positions]
            for start in range(0, len(chosen), _BINS_AT_A_TIME):
                some = slice(start, start + _BINS_AT_A_TIME)
                taken = Bins((), {summed: values[chosen[some]] for summed, values in bins.sums.items()})
                yield times, scenario, taken, positions[some]

    def _sites(self, building_class: BuildingClass, bins: Bins, scenario: Scenario) -> list[Site]:
        intensities, unapplied = {}, {}
        for measure in (*building_class.measures, *measures_of(scenario.causes)):
            median = bins.mean(Summed("median", measure))
            if median is None:
                median = np.asarray(bins.mean(Summed("curve", SHOWN_PERIOD)))
            intensities[measure] = Intensity(median, bins.mean(Summed("sigma", measure)), measure == MMI)
            if (sigma := bins.mean(Summed("unapplied_sigma", measure))) is not None:
                unapplied[measure] = sigma
        shaking = Shaking(
            intensities, {}, unapplied_sigmas=unapplied, one_second=bins.mean(Summed("one_second"))
        )
        return [Site(building_class, measure, shaking, scenario) for measure in building_class.measures]

    def _reached(
        self, building_class: BuildingClass, bins: Bins, scenario: Scenario, variations: Sequence[Variation]
    ) -> Floats:
        """(variations, bins, states): probabilities or, under hazard curves, annual rates."""
        if scenario.has_many_events:
            # The events met the whole curves, so the sigma that stands for them replaces no part of those.
            building_class = _keeping_whole_beta(building_class)
        sites = self._sites(building_class, bins, scenario)
        shape = (len(sites[0].intensity.median), len(building_class.states) or 1)
        reached = np.empty((len(variations), *shape))
        # A call costs far more than a row, so variations that are alike share one.
        if self._hazard.curve_basis:
            for some in _alike([each.curves for each in variations]):
                reached[some] = _rates(bins, sites[0], [variations[each] for each in some]).reshape(
                    -1, *shape
                )
            return reached
        varied = [
            {**sites[0].shaking.intensities, **{site.measure: _varied(site, each) for site in sites}}
            for each in variations
        ]
        for some in _alike([tuple(own.sigma is None for own in each.values()) for each in varied]):
            stacked = {measure: _stacked([varied[each][measure] for each in some]) for measure in varied[0]}
            respond = responding_to(Shaking(stacked, {}, causes=scenario.causes))
            results = respond(building_class, np.arange(len(some) * shape[0]))
            reached[some] = results[:, FLAGS:].reshape(-1, *shape)
        return reached

    def _outcomes(
        self, cohort: Cohort, bins: Bins, positions: Ints, reached: Floats
    ) -> Iterator[tuple[str, Floats]]:
        """Each total that the cohort adds to, as (variations, bins)."""
        model, shape = self._model, reached.shape[:2]
        reached = reached.reshape(-1, reached.shape[2])
        in_bins = replace(cohort, occupancies=np.tile(cohort.occupancies[positions], shape[0]))
        for quantity in model.quantities:
            amounts = bins.sums.get(Summed("amount", quantity.amount))
            if quantity.part == cohort.part and not quantity.state and amounts is not None:
                yield quantity.name, in_bins.expected(quantity.consequence, reached).reshape(shape) * amounts
        if not cohort.part and cohort.whole.states and cohort.whole in model.scale.transfers:
            reported, counts = model.reported(cohort.whole, reached), bins.sums[Summed("amount", "count")]
            yield DAMAGED, reported[:, 0].reshape(shape) * counts
            yield HEAVILY_DAMAGED, reported[:, heavy_from(model.scale.states) - 1].reshape(shape) * counts


def _alike(keys: Sequence[Hashable]) -> list[list[int]]:
    """The positions of each distinct key."""
    return [[position for position, own in enumerate(keys) if own == key] for key in dict.fromkeys(keys)]


def _rates(bins: Bins, site: Site, variations: Sequence[Variation]) -> Floats:
    """The annual rates of the bins under one variation after another. All have the same `curves`."""
    means = np.array([bins.mean(Summed("curve", period)) for period in CURVE_PERIODS]).T
    levels = to_level(means, site.measure)
    shifted = [levels + np.broadcast_to(each.shift(site), len(levels))[:, None] for each in variations]
    first_rates = np.asarray(bins.mean(Summed("first_rate")))[:, None]
    log_rates = np.log(np.minimum(1 / np.array(CURVE_PERIODS), np.maximum(first_rates, 1e-300)))
    curves = extended(np.concatenate(shifted), np.tile(log_rates, (len(variations), 1)), down_to_a_year=False)
    return uncross(annual_rates(variations[0].curves(site.building_class), curves).sum(axis=0))


def _varied(site: Site, variation: Variation) -> Intensity:
    median, shift = site.intensity.median, variation.shift(site)
    if site.measure == MMI:
        # A degree of 0 stands for no shaking at all.
        return Intensity(
            np.where(median > 0, np.maximum(median + shift, 0.0), 0.0), variation.sigma(site), True
        )
    return Intensity(median * np.exp(shift), variation.sigma(site))


def _stacked(intensities: Sequence[Intensity]) -> Intensity:
    sigmas = [intensity.sigma for intensity in intensities if intensity.sigma is not None]
    medians = np.concatenate([intensity.median for intensity in intensities])
    return Intensity(medians, np.concatenate(sigmas) if sigmas else None, intensities[0].additive)


def _keeping_whole_beta(building_class: BuildingClass) -> BuildingClass:
    if not isinstance(model := building_class.model, LognormalCurves):
        return building_class
    return replace(building_class, model=replace(model, betas_building=model.betas))
