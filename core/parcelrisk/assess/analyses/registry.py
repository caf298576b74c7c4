"""The analyses that a study asks for."""

from collections.abc import Sequence

from parcelrisk.assess.analyses.acceptance import Acceptance
from parcelrisk.assess.analyses.admissible import resolved_limits
from parcelrisk.assess.analyses.annual_risk import EVENT_PERIODS, AnnualRisk
from parcelrisk.assess.analyses.base import Analysis
from parcelrisk.assess.analyses.confidence import Confidence
from parcelrisk.assess.analyses.limit_states import LimitStates
from parcelrisk.assess.analyses.retrofit import Retrofit
from parcelrisk.assess.exposure import Exposure
from parcelrisk.assess.groupings import Grouping
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.errors import Findings
from parcelrisk.hazard.kinds import Hazard, HazardCurves, HazardMaps
from parcelrisk.schema.tables import ZONES
from parcelrisk.settings.analyses import AnnualSettings, ConfidenceSettings
from parcelrisk.settings.study import Study
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves


def make_analyses(
    study: Study, exposure: Exposure, hazard: Hazard, groupings: Sequence[Grouping], findings: Findings
) -> list[Analysis]:
    """Faults go to `findings`. `study` has its hazard resolved."""
    model, catalogue, building_classes = (
        exposure.model,
        exposure.inventory.classifier.catalogue,
        list(exposure.scan.building_classes()),
    )
    analyses: list[Analysis] = []
    years, admissible = study.years, {}
    has_curves = isinstance(hazard, HazardMaps | HazardCurves)
    if study.annual:
        analyses.append(AnnualRisk(study.annual, hazard, model, findings))
        if has_curves:
            _note_betas(study.annual, building_classes, findings)
    if study.confidence:
        with findings.gathering():
            analyses.append(
                Confidence(study.confidence, building_classes, catalogue.weights, model, years, findings)
            )
    if study.acceptance:
        with findings.gathering():
            limits = resolved_limits(study.acceptance, model, findings)
            analyses.append(Acceptance(limits, findings))
            admissible = limits.rates
    if has_curves or (
        study.confidence and any(isinstance(own.model, LognormalCurves) for own in building_classes)
    ):
        names = {building_class: catalogue.name_of(building_class) for building_class in building_classes}
        percentiles = (study.confidence or ConfidenceSettings()).percentiles
        analyses.append(LimitStates(names, hazard, percentiles, study.rate_factor, admissible))
    if study.retrofit:
        with findings.gathering():
            analyses.append(
                Retrofit(study.retrofit, exposure.options, model, exposure.inventory.crs, findings)
            )
    if study.simulation:
        from parcelrisk.assess.analyses.simulation import Simulation
        from parcelrisk.assess.analyses.simulation_statistics import Spread

        zones = [own for own in groupings if isinstance(own, ByArea) and own.table.startswith(ZONES)]
        spread = Spread((study.annual and study.annual.return_periods) or EVENT_PERIODS, study.rate_factor)
        amounts = [
            own.amount
            for own in model.quantities
            if own.amount != "value" or exposure.inventory.amounts.has_value
        ]
        with findings.gathering():
            analyses.append(
                Simulation(
                    study.simulation,
                    hazard,
                    building_classes,
                    catalogue.weights,
                    model,
                    amounts,
                    zones,
                    spread,
                    findings,
                )
            )
    return analyses


def _note_betas(
    settings: AnnualSettings, building_classes: Sequence[BuildingClass], findings: Findings
) -> None:
    models = [
        building_class.model
        for building_class in building_classes
        if isinstance(building_class.model, LognormalCurves)
    ]
    if settings.beta == "building":
        findings.assume(
            "Curves that state a beta_building take that. Any others keep their whole scatter.",
            code="annual_beta",
            setting="annual.beta",
        )
    elif any((model.betas_building != model.betas).any() for model in models):
        findings.assume(
            "The curves keep their whole beta, though part of it stands for the scatter of shaking, which "
            'this hazard holds too. To count that once, set beta = "building" under [annual].',
            code="annual_beta",
            setting="annual.beta",
        )
