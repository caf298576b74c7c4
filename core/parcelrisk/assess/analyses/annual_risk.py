"""Annual risk: rates, average annual loss, and loss by return period."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import Analysis, AnalysisResult, Sums, figure, period_name
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult
from parcelrisk.errors import Findings
from parcelrisk.formats.results.tables import plain_table
from parcelrisk.hazard.kinds import EventSet, Hazard, HazardCurves, HazardMaps
from parcelrisk.progress import Progress
from parcelrisk.risk.annual_integration import ABOVE, BELOW, reached_at
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import FLAGS, OK, RiskModel, note_flags
from parcelrisk.risk.exceedance import exceedance_curve, losses_at
from parcelrisk.risk.totals import share
from parcelrisk.settings.analyses import AnnualSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.wording import counted, percent, years_of

AAL = "aal"
EVENT_PERIODS = (100.0, 475.0, 975.0, 2475.0)
_ENDS = {"below": BELOW, "above": ABOVE}
_MOST_FALLING, _MOST_OUTSIDE = 0.1, 0.5
# Chances of damage: at the first point of a curve, and in the shaking that maps give every year.
_NOTABLE_DAMAGE, _NOTABLE_YEARLY_DAMAGE = 0.01, 0.1


def annual_name(quantity: str) -> str:
    return AAL if quantity == LOSS else f"annual_{quantity}"


class AnnualRisk(Analysis):
    def __init__(
        self, settings: AnnualSettings, hazard: Hazard, model: RiskModel, findings: Findings
    ) -> None:
        self._settings, self._hazard, self._findings = settings, hazard, findings
        self._states = model.scale.states[1:]
        self._quantities = [quantity.name for quantity in model.quantities if not quantity.state]
        self.tables = ("events",) if isinstance(hazard, EventSet) else ()

    def figures(self, result: ChunkResult) -> AnalysisColumns:
        calculation, figures, years = result.calculation, AnalysisColumns(), self._settings.years
        for state, rates in zip(self._states, calculation.damage.reached.T, strict=True):
            figures.columns[f"rate_{state}"], figures.sums[f"n_rate_{state}"] = (
                rates,
                rates * calculation.buildings.counts,
            )
        if LOSS in calculation.damage.ratios:
            figures.columns["aal_ratio"] = calculation.damage.ratios[LOSS] / years
        for name in filter(calculation.amounts.__contains__, self._quantities):
            figures.add(annual_name(name), calculation.amounts[name] / years)
        for position, event in enumerate(calculation.hazard.events):
            amounts = calculation.in_event(event.shaking)
            figures.tallies |= {f"event {position} {name}": amounts[name] for name in amounts}
        if calculation.hazard.curves:
            _add_periods(calculation, figures)
            self._add_outside(calculation, figures)
            _add_oddities(calculation, figures)
        return figures

    def derived(self, sums: Sums) -> dict[str, Floats]:
        return {"aal_ratio": share(sums[AAL], sums["assessed_value"])} if AAL in sums else {}

    def judge(self, totals: Mapping[str, float]) -> None:
        findings, hazard, years = self._findings, self._hazard, self._settings.years
        findings.assume(
            f"Damage states are the worst that is reached in {years_of(years)} (--years). Loss and other "
            "consequences add up all events in that time, with repair after each and no discounting.",
            code="annual_period",
        )
        if self._settings.hazard_beta_u:
            findings.assume(
                "The hazard is taken as a median, and its rates are multiplied by "
                f"{self._settings.rate_factor:.3g}.",
                code="hazard_median_to_mean",
                setting="annual.hazard_beta_u",
            )
        if isinstance(hazard, EventSet):
            findings.assume(
                f"Only the {counted(len(hazard.events), 'event')} that the study names can do damage. "
                "Any that it leaves out would add to the risk.",
                code="events_complete",
                setting="hazard.file",
            )
            return
        if falling := totals["falling"]:
            problem = f"The maps have less shaking at a longer return period under {counted(falling, 'row')}"
            if falling > _MOST_FALLING * totals["assessed rows"]:
                findings.fault(
                    f"{problem}. Check each file's return period, measure and units.",
                    code="hazard_falls",
                    setting="hazard.return_period",
                )
            else:
                findings.warn(
                    f"{problem}. The shorter period's shaking is taken for the longer one too.",
                    code="hazard_falls",
                    setting="hazard.return_period",
                )
        if totals["flat"]:
            findings.warn(
                f"Under {counted(totals['flat'], 'row')}, the hazard has no two different intensities to "
                "give it a slope, so it is not extended, and their risk is too low. Add a map, or a point, "
                "that differs.",
                code="hazard_flat",
                setting="hazard.file",
            )
        if isinstance(hazard, HazardCurves) and totals["late"]:
            findings.warn(
                f"For {counted(totals['late'], 'row')}, the first usable point of the hazard curve does "
                "damage already. Weaker shaking is left out, so their risk is too low. Give curves that "
                "start lower.",
                code="hazard_curve_starts_late",
                setting="hazard.file",
            )
        elif totals["late"]:
            part = (
                f" They have {percent(totals['late loss'] / totals[LOSS])} of the loss."
                if totals.get(LOSS, 0) > 0
                else ""
            )
            findings.warn(
                f"Under {counted(totals['late'], 'row')}, the first maps differ so little that their slope "
                f"gives damaging shaking every year.{part} Check the maps there (see aal_outside), or add "
                "one of a shorter return period.",
                code="hazard_damages_yearly",
                setting="hazard.return_period",
            )
        self._note_outside(totals)

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> AnalysisResult:
        hazard, base, aal = self._hazard, totals.get("assessed_value"), figure(totals.get(AAL))
        annual: dict[str, Any] = {
            "years": self._settings.years,
            "hazard": {EventSet: "events", HazardMaps: "maps", HazardCurves: "curves"}[type(hazard)],
            "aal_ratio": aal / base if aal is not None and base else None,
            "rates": {state: figure(totals[f"n_rate_{state}"]) for state in self._states},
            "consequences": {
                name: figure(totals.get(annual_name(name))) for name in self._quantities if name != LOSS
            },
        }
        conclusion = AnalysisResult({AAL: aal, "annual": annual})
        if isinstance(hazard, EventSet):
            rates = self._settings.rate_factor * np.array([rate for rate, _ in hazard.events.values()])
            amounts = {
                name: np.array([totals[f"event {position} {name}"] for position in range(len(rates))])
                for name in self._quantities
                if f"event 0 {name}" in totals
            }
            conclusion.tables.append(
                plain_table("events", {"id": list(hazard.events), "annual_rate": rates} | amounts)
            )
            if aal is not None:
                annual["exceedance"] = exceedance_curve(amounts[LOSS], rates)
                annual["loss_at"] = losses_at(
                    amounts[LOSS], rates, self._settings.return_periods or EVENT_PERIODS
                )
        elif isinstance(hazard, HazardMaps | HazardCurves):
            annual["loss_at"] = {
                f"{period:.7g}": figure(totals[f"loss_{period_name(period)}"])
                for period in hazard.periods
                if aal is not None
            }
            annual["outside_range"] = self._outside(totals)
        return conclusion

    def _add_outside(self, calculation: DamageCalculation, figures: AnalysisColumns) -> None:
        value, outside = calculation.buildings.amounts.get("value"), calculation.blank()
        for end, part in _ENDS.items():
            rates, ratios = calculation.blank(len(self._states)), calculation.blank()
            for cohort in calculation.structures:
                own = calculation.rates_by_range(cohort.whole, cohort.rows)[part]
                if LOSS in cohort.tables:
                    ratios[cohort.rows] += cohort.weight * cohort.expected(LOSS, own)
                if cohort.whole.states:
                    rates[cohort.rows] += cohort.weight * calculation.model.reported(cohort.whole, own)
            rates[np.isnan(calculation.damage.reached)] = np.nan
            for state, own in zip(self._states, rates.T, strict=True):
                figures.tallies[f"{end} n_rate_{state}"] = own * calculation.buildings.counts
            if value is not None and LOSS in calculation.amounts:
                figures.tallies[f"{end} {AAL}"] = ratios * value
            outside += ratios
        if LOSS in calculation.damage.ratios:
            figures.columns["aal_outside"] = share(
                outside, calculation.damage.ratios[LOSS] / self._settings.years
            )

    def _outside(self, totals: Mapping[str, float]) -> dict[str, dict[str, float]]:
        """For the loss and each state's rate: its shares from below and from above the given range."""
        columns = {AAL: AAL} | {f"rate_{state}": f"n_rate_{state}" for state in self._states}
        return {
            name: {end: min(totals[f"{end} {column}"] / totals[column], 1.0) for end in _ENDS}
            for name, column in columns.items()
            if totals.get(column, 0) > 0
        }

    def _note_outside(self, totals: Mapping[str, float]) -> None:
        hazard, outside = self._hazard, self._outside(totals)
        if isinstance(hazard, HazardMaps):
            rule = (
                "A lognormal distribution of the largest shaking in 50 years is fitted to the maps"
                if hazard.is_lognormal
                else "The hazard is interpolated log-log, and goes on with the slope of the nearest maps: "
                "down to a return period of one year, and up without end"
            )
            ends = {
                "below": f"return periods under {min(hazard.maps):g} years",
                "above": f"those over {max(hazard.maps):g}",
            }
        else:
            rule = "The curves are interpolated log-log, and go on upwards with their last slope"
            ends = {"above": "shaking beyond their last points"}
        self._findings.assume(f"{rule}.", code="hazard_interpolation", setting="annual.hazard_model")
        if outside:
            name = AAL if AAL in outside else list(outside)[-1]
            what = (
                "the average annual loss"
                if name == AAL
                else f"the rate of {name.removeprefix('rate_')} damage"
            )
            parts = " and ".join(
                f"{percent(outside[name][end])} from {source}" for end, source in ends.items()
            )
            if sum(outside[name].values()) > _MOST_OUTSIDE:
                self._findings.warn(
                    f"Most of {what} rests on extrapolated hazard: {parts}. Give the hazard over a wider "
                    "range.",
                    code="hazard_extrapolated",
                    setting="hazard.file",
                )
            else:
                self._findings.assume(
                    f"Of {what}, some rests on extrapolated hazard: {parts}.",
                    code="hazard_extrapolated",
                    setting="hazard.file",
                )


def _add_periods(calculation: DamageCalculation, figures: AnalysisColumns) -> None:
    """The caveats of a class are those that hold at any return period."""
    ratios = {period: calculation.blank() for period in calculation.hazard.periods}
    for cohort in calculation.cohorts:
        if cohort.building_class:
            flags = np.zeros((len(cohort.rows), FLAGS))
            for period, own in ratios.items():
                results = calculation.at_period(period)(cohort.building_class, cohort.rows)
                flags += results[:, :FLAGS]
                if LOSS in cohort.tables:
                    own[cohort.rows] += cohort.weight * cohort.expected(LOSS, results[:, FLAGS:])
            note_flags(calculation.damage, cohort, calculation.buildings.counts, flags)
    for period, own in ratios.items():
        if LOSS in calculation.amounts:
            figures.add(f"loss_{period_name(period)}", own * calculation.buildings.amounts["value"])


def _add_oddities(calculation: DamageCalculation, figures: AnalysisColumns) -> None:
    assessed, falling = calculation.status == OK, calculation.hazard.falling
    flat, late = np.zeros((2, len(assessed)), bool)
    for cohort in calculation.structures:
        curves, places = calculation.hazard.curves[cohort.whole.measure]
        flat[cohort.rows] |= curves.lacks_slope[places[cohort.rows]]
        own = places[cohort.rows]
        is_frequent = np.exp(curves.log_rates[own, 0]) > (0 if falling is None else 0.5)
        notable = _NOTABLE_DAMAGE if falling is None else _NOTABLE_YEARLY_DAMAGE
        late[cohort.rows] |= is_frequent & (reached_at(cohort.whole, curves.levels[own, 0])[:, 0] > notable)
    marks = {
        "assessed rows": assessed,
        "flat": flat,
        "late": late,
        "falling": assessed & (falling is not None and falling),
    }
    figures.tallies |= {name: own.astype(float) for name, own in marks.items()}
    figures.tallies["late loss"] = late * calculation.amounts.get(LOSS, 0.0)
