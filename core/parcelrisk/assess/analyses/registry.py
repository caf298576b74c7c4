"""Where a new analysis is registered."""

from collections.abc import Callable

from parcelrisk.assess.analyses import acceptance, annual_risk, confidence, limit_states, retrofit
from parcelrisk.assess.analyses.base import AnalysisContext, AnyAnalysis
from parcelrisk.assess.analyses.ranges.analysis import Ranges


def _set_up_simulation(context: AnalysisContext) -> AnyAnalysis | None:
    if not context.settings.simulation:
        return None
    # Its libraries are slow to import.
    from parcelrisk.assess.analyses.simulation import Simulation

    return Simulation(context.settings.simulation, context)


# Each gives its analysis, or None if the study does not ask for it. Columns and findings keep this order.
ANALYSES: list[Callable[[AnalysisContext], AnyAnalysis | None]] = [
    annual_risk.set_up,
    confidence.set_up,
    acceptance.set_up,
    limit_states.set_up,
    retrofit.set_up,
    _set_up_simulation,
    Ranges,
]


def set_up_analyses(context: AnalysisContext) -> list[AnyAnalysis]:
    """The analyses that a study asks for. The faults of any that cannot be done go to the findings."""
    analyses = []
    for set_up in ANALYSES:
        with context.findings.gathering():
            if analysis := set_up(context):
                analyses.append(analysis)
    return analyses
