"""Reads and checks everything that a study names, and reports all its faults together."""

from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass

from parcelrisk.errors import Findings, InputError
from parcelrisk.hazard.outlook import Hazard
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.risk.scenario import DamageModel
from parcelrisk.study.analyses.base import Analysis
from parcelrisk.study.analyses.chosen import make_analyses
from parcelrisk.study.census import Census
from parcelrisk.study.groupings import Grouping, make_groupings
from parcelrisk.study.hazard_kinds import make_hazard
from parcelrisk.study.inventory import Inventory
from parcelrisk.study.maps import MapFiles
from parcelrisk.study.progress import Progress
from parcelrisk.study.publish import check_maps
from parcelrisk.study.settings import Study
from parcelrisk.study.stock import Stock, read_stock


@dataclass(frozen=True)
class Plan:
    """`study` has every choice resolved."""

    study: Study
    stock: Stock
    hazard: Hazard
    groupings: list[Grouping]
    findings: Findings
    analyses: list[Analysis]

    @property
    def inventory(self) -> Inventory:
        return self.stock.inventory

    @property
    def census(self) -> Census:
        return self.stock.census

    @property
    def model(self) -> DamageModel:
        return self.stock.model

    @property
    def scenario(self) -> Scenario:
        return self.hazard.shown


def make_plan(study: Study, opened: ExitStack, progress: Progress, stock: Stock | None = None) -> Plan:
    """Hazard files stay open as long as `opened` does. A batch or a worker has its `stock` already."""
    findings = deepcopy(stock.findings) if stock else Findings()
    stock, census = (stock, stock.census) if stock else read_stock(study, findings, progress)
    changes = [change for own in stock.options.values() for change in own.values()] if stock else []
    members = {change.target: 0.0 for change in changes} | census.members()
    with findings.gathering():
        if stock:
            check_maps(study, stock.model, stock.inventory.amounts.has_value, findings)
        hazard, study = make_hazard(study, members, MapFiles(opened, findings), findings)
    if findings.faults or stock is None:
        raise InputError(*findings.faults)
    groupings = make_groupings(study, stock.inventory.layer, stock.parcels, stock.zones)
    analyses = make_analyses(study, stock, hazard, groupings, findings)
    findings.raise_faults()
    return Plan(stock.resolved(study), stock, hazard, groupings, findings, analyses)
