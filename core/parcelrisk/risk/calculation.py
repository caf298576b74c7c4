"""A chunk of buildings under its hazard: what every kind of analysis starts from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from parcelrisk.arrays import Floats, Ints, distinct, once
from parcelrisk.hazard.base import SampledHazard
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.measures.measure import Intensity
from parcelrisk.risk.annual_integration import annual_rates
from parcelrisk.risk.cohorts import Cohort
from parcelrisk.risk.damage import FLAGS, OK, Damage, Respond, RiskModel, responding_to, status_of
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import uncross


@dataclass(frozen=True)
class DamageCalculation:
    """`years` is None for a scenario. `rate_factor` takes a median hazard's rates to their mean."""

    model: RiskModel
    buildings: Buildings
    hazard: SampledHazard
    years: float | None = None
    rate_factor: float = 1.0
    _parts: dict[tuple[BuildingClass, bytes], Floats] = field(default_factory=dict, init=False)

    @once
    def status(self) -> Ints:
        return status_of(self.buildings, self.hazard.shaking)

    @once
    def cohorts(self) -> list[Cohort]:
        return self.model.cohorts(self.buildings, self.status)

    @property
    def structures(self) -> list[Cohort]:
        return [cohort for cohort in self.cohorts if not cohort.part]

    @once
    def damage(self) -> Damage:
        return self.assess(self.cohorts, self.respond)

    @once
    def amounts(self) -> dict[str, Floats]:
        """Loss and the other consequences of each row: in the event, or over the years."""
        return self.model.amounts(self.damage, self.buildings)

    def assess(self, cohorts: Sequence[Cohort], respond: Respond) -> Damage:
        return self.model.assess(self.buildings.counts, self.status, cohorts, respond, self.years)

    def varied(self, vary: Callable[[BuildingClass], BuildingClass]) -> Damage:
        """With other curves in place of each class's own."""
        return self.assess(
            self.cohorts, lambda building_class, rows: self.respond(vary(building_class), rows)
        )

    def of_library(self, name: str, weight: float) -> Damage:
        """By one of the weighted libraries alone."""
        own = [replace(one, weight=one.weight / weight) for one in self.cohorts if one.whole.library == name]
        return self.assess(own, self.respond)

    def in_event(self, shaking: Shaking) -> dict[str, Floats]:
        damage = self.model.assess(self.buildings.counts, self.status, self.cohorts, responding_to(shaking))
        return self.model.amounts(damage, self.buildings)

    def respond(self, building_class: BuildingClass, rows: Ints) -> Floats:
        """Over the years it has annual rates, and no flags unless they come from events."""
        if not self.years:
            return responding_to(self.hazard.shaking)(building_class, rows)
        if events := self.hazard.events:
            each = (own.annual_rate * responding_to(own.shaking)(building_class, rows) for own in events)
            return np.asarray(self.rate_factor * sum(each))
        rates = uncross(self.rates_by_range(building_class, rows).sum(axis=0))
        return np.column_stack([np.zeros((len(rows), FLAGS)), rates])

    def rates_by_range(self, building_class: BuildingClass, rows: Ints) -> Floats:
        """As `annual_rates` gives them. They are worked out once for each curve, and kept."""
        if (key := (building_class, rows.tobytes())) not in self._parts:
            curves, places = self.hazard.curves[building_class.measure]
            used, positions = distinct(places[rows])
            self._parts[key] = (
                self.rate_factor * annual_rates(building_class, curves.take(used))[:, positions]
            )
        return self._parts[key]

    def at_period(self, period: float) -> Respond:
        intensities = {measure: Intensity(own) for measure, own in self.hazard.periods[period].items()}
        return responding_to(Shaking(intensities, {}))

    def blank(self, *shape: int) -> Floats:
        """Zeros to add to, with NaN in the rows that are not assessed."""
        values = np.zeros((len(self.status), *shape))
        values[self.status != OK] = np.nan
        return values
