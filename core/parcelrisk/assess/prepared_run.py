"""A run that is ready to start: its inputs are checked, and its totals and analyses are set up."""

from dataclasses import dataclass, replace

from parcelrisk.assess.analyses.base import AnalysisContext, AnyAnalysis
from parcelrisk.assess.analyses.registry import set_up_analyses
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.exposure import Exposure
from parcelrisk.assess.groupings import Grouping
from parcelrisk.errors import Findings
from parcelrisk.hazard.base import Hazard
from parcelrisk.inputs.buildings.ids import ids_of
from parcelrisk.inputs.buildings.inventory import Inventory, InventoryChunk
from parcelrisk.inputs.buildings.scan import InventoryScan
from parcelrisk.inputs.hazard.reading import ResolvedHazard
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.stages import AnalysisSettings


@dataclass(frozen=True)
class PreparedRun:
    """An exposure under a hazard. `groupings` and `analyses` fill up as its buildings are assessed."""

    exposure: Exposure
    resolved: ResolvedHazard
    groupings: list[Grouping]
    analyses: list[AnyAnalysis]
    findings: Findings

    @property
    def inventory(self) -> Inventory:
        return self.exposure.inventory

    @property
    def scan(self) -> InventoryScan:
        return self.exposure.scan

    @property
    def model(self) -> RiskModel:
        return self.exposure.model

    @property
    def hazard(self) -> Hazard:
        return self.resolved.hazard

    def sample(self, chunk: InventoryChunk) -> ChunkResult:
        """Reads the hazard under a chunk. Its damage is worked out when that is first asked for."""
        annual = self.resolved.annual
        years, rate_factor = (annual.years, annual.rate_factor) if annual else (None, 1.0)
        sampled = self.hazard.sample(chunk.places.points)
        ids = ids_of(chunk.cells, self.inventory.layer.roles.get("id"), chunk.start)
        return ChunkResult(
            chunk, ids, DamageCalculation(self.model, chunk.buildings, sampled, years, rate_factor)
        )

    def calculate(self, result: ChunkResult) -> ChunkResult:
        """Does a chunk's arithmetic, which touches no file and no total, so that any thread may do it."""
        for analysis in self.analyses:
            result.added.update(analysis.columns(result))
        # Worked out here, and kept for the thread that adds them up.
        _ = result.addends
        return result


def prepare_run(
    exposure: Exposure, resolved: ResolvedHazard, settings: AnalysisSettings, findings: Findings
) -> PreparedRun:
    """Sets up the totals and the analyses, and raises the faults of all that cannot be done."""
    groupings = exposure.new_groupings()
    settings = replace(settings, annual=resolved.annual)
    analyses = set_up_analyses(AnalysisContext(settings, exposure, resolved.hazard, groupings, findings))
    findings.raise_faults()
    return PreparedRun(exposure, resolved, groupings, analyses, findings)
