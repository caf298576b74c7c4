"""The analyses that a study asks for."""

from collections.abc import Sequence

from parcelrisk.errors import Findings
from parcelrisk.hazard.outlook import CurveSet, Hazard, MapSet
from parcelrisk.report.scene import ZONES
from parcelrisk.study.analyses.acceptance import Acceptance
from parcelrisk.study.analyses.admissible import resolved_limits
from parcelrisk.study.analyses.annual import EVENT_PERIODS, AnnualRisk
from parcelrisk.study.analyses.base import Analysis
from parcelrisk.study.analyses.confidence import Confidence
from parcelrisk.study.analyses.limit_states import LimitStates
from parcelrisk.study.analyses.retrofit import Retrofit
from parcelrisk.study.analyses.settings import AnnualSettings, ConfidenceSettings
from parcelrisk.study.groupings import ByArea, Grouping
from parcelrisk.study.settings import Study
from parcelrisk.study.stock import Stock
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves


def make_analyses(
    study: Study, stock: Stock, hazard: Hazard, groupings: Sequence[Grouping], findings: Findings
) -> list[Analysis]:
    """Faults go to `findings`. `study` has its hazard resolved."""
    model, catalogue, members = (
        stock.model,
        stock.inventory.classifier.catalogue,
        list(stock.census.members()),
    )
    analyses: list[Analysis] = []
    years, admissible = study.years, {}
    has_curves = isinstance(hazard, MapSet | CurveSet)
    if study.annual:
        analyses.append(AnnualRisk(study.annual, hazard, model, findings))
        if has_curves:
            _note_betas(study.annual, members, findings)
    if study.confidence:
        with findings.gathering():
            analyses.append(Confidence(study.confidence, members, catalogue.weights, model, years, findings))
    if study.acceptance:
        with findings.gathering():
            limits = resolved_limits(study.acceptance, model, findings)
            analyses.append(Acceptance(limits, findings))
            admissible = limits.rates
    if has_curves or (study.confidence and any(isinstance(own.model, LognormalCurves) for own in members)):
        names = {member: catalogue.name_of(member) for member in members}
        percentiles = (study.confidence or ConfidenceSettings()).percentiles
        analyses.append(LimitStates(names, hazard, percentiles, study.rate_factor, admissible))
    if study.retrofit:
        with findings.gathering():
            analyses.append(Retrofit(study.retrofit, stock.options, model, stock.inventory.crs, findings))
    if study.simulation:
        from parcelrisk.study.analyses.simulation import Simulation
        from parcelrisk.study.analyses.spread import Spread

        zones = [own for own in groupings if isinstance(own, ByArea) and own.table.startswith(ZONES)]
        spread = Spread((study.annual and study.annual.return_periods) or EVENT_PERIODS, study.rate_factor)
        amounts = [
            own.amount
            for own in model.quantities
            if own.amount != "value" or stock.inventory.amounts.has_value
        ]
        with findings.gathering():
            analyses.append(
                Simulation(
                    study.simulation,
                    hazard,
                    members,
                    catalogue.weights,
                    model,
                    amounts,
                    zones,
                    spread,
                    findings,
                )
            )
    return analyses


def _note_betas(settings: AnnualSettings, members: Sequence[BuildingClass], findings: Findings) -> None:
    models = [member.model for member in members if isinstance(member.model, LognormalCurves)]
    if settings.beta == "building":
        findings.assume("Curves that state a beta_building take that. Any others keep their whole scatter.")
    elif any((model.betas_building != model.betas).any() for model in models):
        findings.assume(
            "The curves keep their whole beta, though part of it stands for the scatter of shaking, which "
            'this hazard holds too. To count that once, set beta = "building" under [annual].'
        )
