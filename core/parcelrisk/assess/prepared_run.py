"""Reads and checks everything that a study names, and reports all its faults together."""

from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass

from parcelrisk.assess.analyses.base import Analysis
from parcelrisk.assess.analyses.registry import make_analyses
from parcelrisk.assess.exposure import Exposure, read_exposure
from parcelrisk.assess.groupings import Grouping, make_groupings
from parcelrisk.assess.map_checks import check_maps
from parcelrisk.errors import Findings
from parcelrisk.hazard.kinds import Hazard
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.inputs.buildings.inventory import Inventory
from parcelrisk.inputs.buildings.scan import InventoryScan
from parcelrisk.inputs.hazard.files import HazardFiles
from parcelrisk.inputs.hazard.reading import read_hazard
from parcelrisk.progress import Progress
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.study import Study


@dataclass(frozen=True)
class PreparedRun:
    """`study` has every choice resolved."""

    study: Study
    exposure: Exposure
    hazard: Hazard
    groupings: list[Grouping]
    findings: Findings
    analyses: list[Analysis]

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
    def scenario(self) -> Scenario:
        return self.hazard.shown


def prepare_run(
    study: Study, opened: ExitStack, progress: Progress, exposure: Exposure | None = None
) -> PreparedRun:
    """Hazard files stay open as long as `opened` does. A chunk or a worker has its `exposure` already."""
    findings = deepcopy(exposure.findings) if exposure else Findings()
    exposure, scan = (exposure, exposure.scan) if exposure else read_exposure(study, findings, progress)
    changes = [change for own in exposure.options.values() for change in own.values()] if exposure else []
    building_classes = {change.target: 0.0 for change in changes} | scan.building_classes()
    with findings.gathering():
        if exposure:
            check_maps(study, exposure.model, exposure.inventory.amounts.has_value, findings)
        hazard, study = read_hazard(study, building_classes, HazardFiles(opened, findings), findings)
    if findings.faults or exposure is None:
        raise findings.error()
    groupings = make_groupings(study, exposure.inventory.layer, exposure.parcels, exposure.zones)
    analyses = make_analyses(study, exposure, hazard, groupings, findings)
    findings.raise_faults()
    return PreparedRun(exposure.resolved(study), exposure, hazard, groupings, findings, analyses)
