"""A chunk of buildings under its hazard: what every kind of analysis starts from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from parcelrisk.arrays import Floats, Ints, distinct, once
from parcelrisk.hazard.base import SampledHazard
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.measures.measure import Intensity
from parcelrisk.risk.annual_integration import ABOVE, BELOW, annual_rates
from parcelrisk.risk.cohorts import Cohort
from parcelrisk.risk.damage import FLAGS, OK, Damage, Respond, RiskModel, responding_to, status_of
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import uncross


@dataclass(frozen=True)
class DamageCalculation:
    """The damage of one chunk, worked out when it is first asked for.

    `years` is None for a scenario. `rate_factor` takes a median hazard's rates to their mean.
    """

    model: RiskModel
    buildings: Buildings
    hazard: SampledHazard
    years: float | None = None
    rate_factor: float = 1.0
    _parts: dict[tuple[BuildingClass, bytes], Floats] = field(default_factory=dict, init=False)

    @once
    def status(self) -> Ints:
        """Whether each row can be assessed, as a position in STATUSES."""
        return status_of(self.buildings, self.hazard.shaking)

    @once
    def cohorts(self) -> list[Cohort]:
        """The assessed rows, by class and part."""
        return self.model.cohorts(self.buildings, self.status)

    @property
    def structures(self) -> list[Cohort]:
        """The cohorts of the buildings themselves, without their contents and other parts."""
        return [cohort for cohort in self.cohorts if not cohort.part]

    @once
    def damage(self) -> Damage:
        """The damage by each class's own curves."""
        return self.assess(self.cohorts, self.respond)

    @once
    def expected(self) -> dict[str, Floats]:
        """Each row's expected loss and other quantities: in the event, or over the years."""
        return self.model.expected(self.damage, self.buildings)

    @once
    def from_outside(self) -> Damage:
        """The part of the annual rates and ratios that comes from beyond the range of the hazard's curves."""
        return self.assess(self.cohorts, self.respond_outside)

    def assess(self, cohorts: Sequence[Cohort], respond: Respond) -> Damage:
        """The damage of these cohorts, if they respond so."""
        return self.model.assess(self.buildings.counts, self.status, cohorts, respond, self.years)

    def varied(self, vary: Callable[[BuildingClass], BuildingClass]) -> Damage:
        """The damage with other curves in place of each class's own."""
        return self.assess(
            self.cohorts, lambda building_class, rows: self.respond(vary(building_class), rows)
        )

    def of_library(self, name: str, weight: float) -> Damage:
        """The damage by one of the weighted libraries alone."""
        cohorts = [
            replace(cohort, weight=cohort.weight / weight)
            for cohort in self.cohorts
            if cohort.whole.library == name
        ]
        return self.assess(cohorts, self.respond)

    def in_event(self, shaking: Shaking) -> dict[str, Floats]:
        """Loss and the other consequences of each row, in one event of a set."""
        damage = self.model.assess(self.buildings.counts, self.status, self.cohorts, responding_to(shaking))
        return self.model.expected(damage, self.buildings)

    def respond(self, building_class: BuildingClass, rows: Ints) -> Floats:
        """The response of some rows as one class.

        Over the years it has annual rates, and no flags unless they come from events.
        """
        if not self.years:
            return responding_to(self.hazard.shaking)(building_class, rows)
        if events := self.hazard.events:
            each = (
                event.annual_rate * responding_to(event.shaking)(building_class, rows) for event in events
            )
            return np.asarray(self.rate_factor * sum(each))
        rates = uncross(self.rates_by_range(building_class, rows).sum(axis=0))
        return np.column_stack([np.zeros((len(rows), FLAGS)), rates])

    def respond_outside(self, building_class: BuildingClass, rows: Ints) -> Floats:
        """As `respond`, to only the shaking beyond the range that the hazard's curves were given for."""
        parts = self.rates_by_range(building_class, rows)
        return np.column_stack([np.zeros((len(rows), FLAGS)), parts[BELOW] + parts[ABOVE]])

    def rates_by_range(self, building_class: BuildingClass, rows: Ints) -> Floats:
        """Some rows' `annual_rates`. They are worked out once for each curve, and kept."""
        if (key := (building_class, rows.tobytes())) not in self._parts:
            curves, places = self.hazard.curves[building_class.measure]
            used, positions = distinct(places[rows])
            self._parts[key] = (
                self.rate_factor * annual_rates(building_class, curves.take(used))[:, positions]
            )
        return self._parts[key]

    def at_period(self, period: float) -> Respond:
        """How classes respond to the shaking of one return period."""
        intensities = {measure: Intensity(values) for measure, values in self.hazard.periods[period].items()}
        return responding_to(Shaking(intensities, {}))

    def blank(self, *shape: int) -> Floats:
        """Zeros to add to, with NaN in the rows that are not assessed."""
        values = np.zeros((len(self.status), *shape))
        values[self.status != OK] = np.nan
        return values
