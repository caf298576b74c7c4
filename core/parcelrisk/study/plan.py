"""Reads and checks everything that a study names, and reports all its faults together."""

from contextlib import ExitStack
from copy import deepcopy
from dataclasses import dataclass

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.checksums import Checksums
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.risk.scenario import DamageModel
from parcelrisk.study.census import Census
from parcelrisk.study.groupings import Grouping, make_groupings
from parcelrisk.study.hazard import make_scenario
from parcelrisk.study.inventory import Inventory
from parcelrisk.study.maps import MapFiles
from parcelrisk.study.progress import Progress
from parcelrisk.study.settings import Study
from parcelrisk.study.stock import Stock, read_stock


@dataclass(frozen=True)
class Plan:
    """`study` has every choice resolved."""

    study: Study
    inventory: Inventory
    census: Census
    scenario: Scenario
    model: DamageModel
    groupings: list[Grouping]
    findings: Findings
    checksums: Checksums


def make_plan(study: Study, opened: ExitStack, progress: Progress, stock: Stock | None = None) -> Plan:
    """Hazard files stay open as long as `opened` does. A batch gives a `stock` that it has read already."""
    findings = deepcopy(stock.findings) if stock else Findings()
    stock, census = (stock, stock.census) if stock else read_stock(study, findings, progress)
    with findings.gathering():
        scenario, hazard = make_scenario(study, census.members(), MapFiles(opened, findings), findings)
    if findings.faults or stock is None:
        raise InputError(*findings.faults)
    groupings = make_groupings(study, stock.inventory.layer, stock.parcels, stock.zones)
    resolved = stock.resolved(study).model_copy(update={"hazard": hazard})
    return Plan(
        resolved, stock.inventory, census, scenario, stock.model, groupings, findings, stock.checksums
    )
