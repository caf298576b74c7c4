"""Annual risk: rates of damage, average annual loss, and loss by return period.

The integration over the hazard is in `risk/annual_integration.py`.
"""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import (
    AnalysisContext,
    AnalysisResult,
    StatelessAnalysis,
    TableSums,
    period_name,
)
from parcelrisk.assess.analyses.extrapolation import (
    add_shares_beyond,
    add_suspect_curves,
    brackets,
    check_shares_beyond,
    check_suspect_curves,
    shares_beyond,
)
from parcelrisk.assess.chunk_result import AnalysisColumns, ChunkResult, KeyedSum
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import Findings
from parcelrisk.formats.results.tables import plain_table
from parcelrisk.hazard.base import Hazard
from parcelrisk.hazard.kinds import USUAL_PERIODS
from parcelrisk.progress import Progress
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import FLAGS, RiskModel, note_flags
from parcelrisk.risk.exceedance import exceedance_curve, losses_at
from parcelrisk.risk.totals import share
from parcelrisk.schema.summary import AnnualSummary, figure
from parcelrisk.schema.tables import AAL
from parcelrisk.settings.analyses import AnnualSettings
from parcelrisk.vulnerability.consequences import LOSS
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import counted, listing, quote, years_of


def annual_name(quantity: str) -> str:
    """The column of a quantity's annual average."""
    return AAL if quantity == LOSS else f"annual_{quantity}"


@dataclass(frozen=True)
class InEvent(KeyedSum):
    """A quantity's total in one event of a set."""

    event: str
    quantity: str


def set_up(context: AnalysisContext) -> "AnnualRisk | None":
    """Annual risk, for any hazard that has rates."""
    settings = context.settings.annual
    if not settings:
        return None
    if context.hazard.curve_basis:
        _note_betas(settings, context.exposure.classes_to_assess(), context.findings)
    return AnnualRisk(settings, context.hazard, context.exposure.model, context.findings)


class AnnualRisk(StatelessAnalysis):
    """Turns the damage over the study's years into figures for one year."""

    def __init__(
        self, settings: AnnualSettings, hazard: Hazard, model: RiskModel, findings: Findings
    ) -> None:
        self._settings, self._hazard, self._findings = settings, hazard, findings
        self._states = model.scale.states[1:]
        self._quantities = [quantity.name for quantity in model.quantities if not quantity.state]
        self.tables = ("events",) if hazard.events else ()

    def columns(self, result: ChunkResult) -> AnalysisColumns:
        calculation, added, years = result.calculation, AnalysisColumns(), self._settings.years
        for state, rates in zip(self._states, calculation.damage.reached.T, strict=True):
            added.columns[f"rate_{state}"] = rates
            added.sums[f"n_rate_{state}"] = rates * calculation.buildings.counts
        if LOSS in calculation.damage.ratios:
            added.columns["aal_ratio"] = calculation.damage.ratios[LOSS] / years
        for name in self._quantities:
            if name in calculation.expected:
                added.add(annual_name(name), calculation.expected[name] / years)
        for event in calculation.hazard.events:
            for name, expected in calculation.in_event(event.shaking).items():
                added.run_sums[InEvent(event.name, name)] = expected
        if calculation.hazard.curves and self._hazard.curve_basis:
            _add_periods(calculation, added)
            add_shares_beyond(calculation, years, self._hazard.curve_basis, added)
            add_suspect_curves(calculation, self._hazard.curve_basis, added)
        return added

    def ratio_columns(self, sums: TableSums) -> dict[str, Floats]:
        return {"aal_ratio": share(sums[AAL], sums["assessed_value"])} if AAL in sums else {}

    def check(self, sums: RunSums) -> None:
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
        if hazard.events:
            findings.assume(
                f"Only the {counted(len(hazard.events), 'event')} that the study names can do damage. "
                "Any that it leaves out would add to the risk.",
                code="events_complete",
                setting="hazard.file",
            )
        if hazard.curve_basis:
            check_suspect_curves(sums, hazard.curve_basis, findings)
            check_shares_beyond(shares_beyond(sums, self._states), hazard.curve_basis, findings)

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        totals, basis = sums.columns, self._hazard.curve_basis
        aal, value = figure(totals.get(AAL)), totals.get("assessed_value")
        annual = AnnualSummary(
            years=self._settings.years,
            hazard=self._hazard.name,
            aal_ratio=aal / value if aal is not None and value else None,
            rates={state: figure(totals[f"n_rate_{state}"]) for state in self._states},
            consequences={
                name: figure(totals.get(annual_name(name))) for name in self._quantities if name != LOSS
            },
        )
        tables = []
        if events := self._hazard.events:
            rates = self._settings.rate_factor * np.array([rate for rate, _ in events.values()])
            expected = {
                name: np.array([sums.by_key[InEvent(event, name)] for event in events])
                for name in self._quantities
                if name in totals
            }
            tables.append(plain_table("events", {"id": list(events), "annual_rate": rates} | expected))
            if aal is not None:
                annual["exceedance"] = exceedance_curve(expected[LOSS], rates)
                annual["loss_at"] = losses_at(
                    expected[LOSS], rates, self._settings.return_periods or USUAL_PERIODS
                )
        elif basis:
            periods = () if aal is None else basis.reported
            annual["loss_at"] = {
                f"{period:.7g}": figure(totals[f"loss_{period_name(period)}"]) for period in periods
            }
            annual["outside_range"] = shares_beyond(sums, self._states)
            if basis.has_bracket:
                annual["bracket"] = brackets(sums, self._states)
        return AnalysisResult({"aal": aal, "annual": annual}, tables)


def _add_periods(calculation: DamageCalculation, added: AnalysisColumns) -> None:
    """Adds the loss under each return period's shaking.

    The caveats of a class are those that hold at any return period.
    """
    ratios = {period: calculation.blank() for period in calculation.hazard.periods}
    for cohort in calculation.cohorts:
        if cohort.building_class:
            flags = np.zeros((len(cohort.rows), FLAGS))
            for period, loss_ratios in ratios.items():
                results = calculation.at_period(period)(cohort.building_class, cohort.rows)
                flags += results[:, :FLAGS]
                if LOSS in cohort.tables:
                    loss_ratios[cohort.rows] += cohort.weight * cohort.expected(LOSS, results[:, FLAGS:])
            note_flags(calculation.damage, cohort, calculation.buildings.counts, flags)
    for period, loss_ratios in ratios.items():
        if LOSS in calculation.expected:
            added.add(f"loss_{period_name(period)}", loss_ratios * calculation.buildings.amounts["value"])


def _note_betas(settings: AnnualSettings, in_use: Collection[BuildingClass], findings: Findings) -> None:
    """Says whether the scatter of shaking counts once. A class that has dropped it no longer holds it."""
    if settings.beta != "building":
        if any(building_class.has_shaking_beta for building_class in in_use):
            findings.assume(
                "The curves keep their whole beta, though part of it stands for the scatter of shaking, "
                "which this hazard holds too. To count that once, give --annual-beta building.",
                code="annual_beta",
                setting="annual.beta",
            )
        return
    findings.assume(
        "The hazard holds the scatter of shaking, so curves that state a beta_building take that. Any others "
        "keep their whole scatter.",
        code="annual_beta",
        setting="annual.beta",
    )
    if twice := [quote(building_class.name) for building_class in in_use if building_class.holds_scatter]:
        findings.warn(
            f"The curves of {listing(twice, most=5)} hold the scatter of shaking, and so does this hazard. "
            "They state no beta_building, so it counts twice, which tends to overstate the annual risk. "
            "Only lognormal curves with a beta_building can count it once.",
            code="scatter_not_separable",
            setting="library",
        )
