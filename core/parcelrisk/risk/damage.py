"""Damage and its consequences for a chunk of buildings, in one event or over some years."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import partial

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.inventory.classifier import Assignment
from parcelrisk.measures.measure import Intensity, Measure
from parcelrisk.risk.cohorts import Cohort, Quantity, cohorts_of
from parcelrisk.vulnerability.cause import DamageCause, measures_of
from parcelrisk.vulnerability.consequences import Consequences
from parcelrisk.vulnerability.formula_model import FormulaModel
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass
from parcelrisk.vulnerability.models import LossFunction, state_probabilities, uncross
from parcelrisk.vulnerability.review import NOTABLE_OVERLAP
from parcelrisk.vulnerability.scales import ReportScale

# Where several apply, the last one is given.
STATUSES = ("ok", "no_hazard", "outside_hazard", "unknown_class", "no_location")
OK, NO_HAZARD, OUTSIDE_HAZARD, UNKNOWN_CLASS, NO_LOCATION = range(len(STATUSES))
# The columns of a response that come before those of the states.
FLAGS = 2
# From a class and some rows to their response, as `response` lays it out.
Respond = Callable[[BuildingClass, Ints], Floats]


class Caveat(Enum):
    """A reason to doubt the results of some buildings."""

    CURVES_CROSS = auto()
    BEYOND_RANGE = auto()
    OCCUPANCY_UNKNOWN = auto()


@dataclass(frozen=True)
class Damage:
    """The damage of a chunk's rows.

    NaN stands for whatever was not assessed. `caveats` counts buildings by class or by occupancy.

    `reached` is the probability of each damaged state or worse. Over some years it is the annual rate,
    `probabilities` are those of the worst state, and `ratios` add up all events. `origins` are those of the
    rows of consequences that were applied.
    """

    status: Ints
    probabilities: Floats
    reached: Floats
    ratios: Mapping[str, Floats]
    caveats: dict[tuple[Caveat, BuildingClass | str], float]
    origins: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class RiskModel:
    """What takes the response of classes to results: the reported scale, and the quantities with their
    ratios.
    """

    scale: ReportScale
    consequences: Consequences
    quantities: tuple[Quantity, ...]

    def cohorts(self, buildings: Buildings, status: Ints) -> list[Cohort]:
        """The assessed rows, by class and part."""
        return list(cohorts_of(buildings, status == OK, self.quantities, self.consequences))

    def assess(
        self,
        counts: Floats,
        status: Ints,
        cohorts: Sequence[Cohort],
        respond: Respond,
        years: float | None = None,
    ) -> Damage:
        """Adds up the damage of the cohorts. With `years`, `respond` gives annual rates."""
        start, states = np.where(status == OK, 0.0, np.nan), len(self.scale.states)
        damage = Damage(
            status,
            np.tile(start, (states, 1)).T,
            np.tile(start, (max(states - 1, 0), 1)).T,
            ratios={quantity.consequence: start.copy() for quantity in self.quantities},
            caveats=defaultdict(float),
        )
        for cohort in cohorts:
            rows, building_class = cohort.rows, cohort.building_class
            results = respond(building_class, rows) if building_class else np.zeros((len(rows), FLAGS + 1))
            reached = results[:, FLAGS:]
            for name in cohort.tables:
                damage.ratios[name][rows] += cohort.weight * (years or 1) * cohort.expected(name, reached)
            self._add_states(damage, cohort, reached, years)
            note_flags(damage, cohort, counts, results)
            damage.origins.update(cohort.origins)
            for occupancy, code in cohort.general.items():
                general = counts[rows][cohort.occupancies == code].sum()
                damage.caveats[Caveat.OCCUPANCY_UNKNOWN, occupancy] += cohort.weight * general
        return damage

    def expected(self, damage: Damage, buildings: Buildings) -> dict[str, Floats]:
        """Loss and the other consequences, for the whole of each row."""
        return {
            quantity.name: damage.ratios[quantity.consequence] * buildings.amounts[quantity.amount]
            for quantity in self.quantities
            if quantity.amount in buildings.amounts
        }

    def first_states(self, building_class: BuildingClass) -> Ints:
        """For each reported damage state, the first own one that reaches it, or one past the last."""
        reported = self.scale.transfers[building_class].argmax(axis=1)[1:]
        return np.searchsorted(reported, np.arange(1, len(self.scale.states)))

    def reported(self, building_class: BuildingClass, reached: Floats) -> Floats:
        """Takes (rows, a class's own states) of exceedance to the reported states."""
        return np.column_stack([reached, np.zeros(len(reached))])[:, self.first_states(building_class)]

    def _add_states(self, damage: Damage, cohort: Cohort, reached: Floats, years: float | None) -> None:
        rows, building_class, weight = cohort.rows, cohort.building_class, cohort.weight
        wanted = [quantity for quantity in self.quantities if quantity.state and quantity.part == cohort.part]
        # The class that a retrofit leads to need not be on the reported scale.
        is_reported = cohort.whole in self.scale.transfers or not cohort.whole.states
        if building_class is None or not building_class.states or not is_reported:
            for quantity in wanted:
                damage.ratios[quantity.consequence][rows] = np.nan
            if not cohort.part:
                damage.probabilities[rows] = damage.reached[rows] = np.nan
            return
        chances = state_probabilities(-np.expm1(-years * reached) if years else reached)
        for quantity in wanted:
            state = (NO_DAMAGE, *building_class.states).index(quantity.state)
            damage.ratios[quantity.consequence][rows] += weight * chances[:, state]
        if not cohort.part:
            for state, target in enumerate(self.scale.transfers[building_class].argmax(axis=1)):
                np.add.at(damage.probabilities[:, target], rows, weight * chances[:, state])
            for target, state in enumerate(self.first_states(building_class)):
                if state < reached.shape[1]:
                    np.add.at(damage.reached[:, target], rows, weight * reached[:, state])


def note_flags(damage: Damage, cohort: Cohort, counts: Floats, results: Floats) -> None:
    """Counts the buildings that a response flags as beyond their class's range, or as crossing."""
    for column, caveat in enumerate((Caveat.BEYOND_RANGE, Caveat.CURVES_CROSS)):
        if cohort.building_class:
            damage.caveats[caveat, cohort.building_class] += (
                cohort.weight * counts[cohort.rows[results[:, column] > 0]].sum()
            )


def response(building_class: BuildingClass, intensity: Intensity, *others: Intensity) -> Floats:
    """A class's response to intensities, with a row for each.

    Its columns are: beyond the class's range; curves cross; then P(≥ each state), or the mean loss ratio.
    `others` are the class's further measures.
    """
    lowest, highest = building_class.valid_range
    beyond = (intensity.median > highest * (1 + 1e-6)) | (intensity.median < lowest * (1 - 1e-6))
    if isinstance(building_class.model, LossFunction):
        return np.column_stack([beyond, np.zeros(len(beyond)), building_class.model.loss_ratio(intensity)])
    if isinstance(building_class.model, FormulaModel):
        reached = building_class.model.formula(intensity, *others)
    else:
        reached = building_class.model.exceedance(intensity)
    ordered = uncross(reached)
    crossed = ((ordered - reached) > NOTABLE_OVERLAP).any(axis=1)
    return np.vstack([beyond, crossed, np.clip(ordered, 0, 1).T], dtype=np.float64).T


def responding_to(shaking: Shaking) -> Respond:
    """How any class responds to this shaking, and to the other causes of damage that come with it."""

    def respond(building_class: BuildingClass, rows: Ints) -> Floats:
        measures = [*building_class.measures, *measures_of(shaking.causes)]
        return shaking.expected(partial(_joint_response, building_class, shaking.causes), measures, rows)

    return respond


def _joint_response(
    building_class: BuildingClass, causes: Sequence[DamageCause], intensities: Mapping[Measure, Intensity]
) -> Floats:
    """A state is reached if any cause reaches it."""
    results = response(building_class, *(intensities[measure] for measure in building_class.measures))
    for cause in causes:
        by_cause = uncross(cause.exceedance(building_class, intensities))
        results[:, FLAGS:] += (1 - results[:, FLAGS:]) * by_cause
    return results


def status_of(buildings: Buildings, shaking: Shaking) -> Ints:
    """Each row's position in STATUSES: whether it can be assessed and, if not, why."""
    status = np.full(len(buildings), OK)
    assignments, codes = buildings.classes.assignments, buildings.classes.codes
    needed = [{*_measures_needed(assignment), *measures_of(shaking.causes)} for assignment in assignments]
    for measure, intensity in shaking.intensities.items():
        needs = np.array([measure in measures for measures in needed])
        missing = np.where(shaking.inside[measure], NO_HAZARD, OUTSIDE_HAZARD)
        status = np.maximum(status, np.where(needs[codes] & np.isnan(intensity.median), missing, OK))
    status[np.array([not assignment.building_classes for assignment in assignments])[codes]] = UNKNOWN_CLASS
    status[~buildings.points.located] = NO_LOCATION
    return status


def _measures_needed(assignment: Assignment) -> Iterator[Measure]:
    for building_class, _ in assignment.building_classes:
        for part in building_class.with_parts:
            yield from part.measures
