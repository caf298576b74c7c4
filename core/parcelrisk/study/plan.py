"""Reads and checks everything that a study names, and reports all its faults together."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.builtin import BUILT_IN, consequences_file, library_file
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.inventory.columns import ROLES
from parcelrisk.risk.scenario import DamageModel
from parcelrisk.study.amounts import Amounts
from parcelrisk.study.areas import AreaLayer, read_areas
from parcelrisk.study.census import Census, take_census
from parcelrisk.study.class_notes import note_classes, unknown_classes
from parcelrisk.study.groupings import Grouping, make_groupings
from parcelrisk.study.hazard import make_scenario
from parcelrisk.study.inventory import Inventory, make_classifier, open_buildings
from parcelrisk.study.maps import MapFiles
from parcelrisk.study.progress import Progress, counter
from parcelrisk.study.settings import HazardSettings, Study
from parcelrisk.study.vulnerability import damage_model, load_catalogue, load_consequences, request_quantities

T = TypeVar("T")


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


def make_plan(study: Study, opened: ExitStack, progress: Progress) -> Plan:
    """Hazard files stay open as long as `opened` does."""
    findings = Findings()

    def attempt(step: Callable[[], T]) -> T | None:
        with findings.gathering():
            return step()
        return None

    layer = attempt(lambda: open_buildings(study.buildings, findings))
    catalogue = attempt(lambda: load_catalogue(study, findings))
    consequences = attempt(lambda: load_consequences(study, findings))
    key = layer.roles.get("parcel", "") if layer else ""
    parcels = attempt(partial(read_areas, study.parcels, "parcels", findings, key)) if study.parcels else None
    zones = [attempt(partial(read_areas, settings, "zones", findings)) for settings in study.zones]
    inventory = census = model = groupings = None
    members = {}
    if layer and catalogue and consequences and (parcels or layer.kind or not study.parcels):
        classifier = attempt(lambda: make_classifier(layer, catalogue, study.classes, findings))
        amounts = attempt(lambda: Amounts(layer, study.buildings, study.classes.missing_storeys, findings))
        inventory = classifier and amounts and attempt(lambda: Inventory(layer, classifier, amounts, parcels))
    if inventory and consequences:
        with findings.gathering():
            quantities = request_quantities(consequences, inventory.layer, inventory.amounts, findings)
            inventory.amounts.check_decimal_marks(findings)
            advance = counter(progress, "Checking buildings", inventory.layer.source.size)
            census = take_census(inventory, study.batch_size, findings, advance)
            inventory.amounts.note_unit_costs(findings)
            members = census.members()
            if unknown := unknown_classes(census, inventory.classifier, inventory.layer.place):
                (findings.fault if study.strict or not members else findings.warn)(unknown)
            note_classes(census, inventory.classifier, inventory.layer.place, findings)
            model = damage_model(study, members, consequences, quantities, findings) if members else None
        with findings.gathering():
            groupings = make_groupings(study, inventory.layer, parcels, zones)
    hazard = attempt(lambda: make_scenario(study, members, MapFiles(opened, findings), findings))
    if findings.faults or not (inventory and census and model and hazard and groupings):
        raise InputError(*findings.faults)
    resolved = _resolved(study, inventory, hazard[1], parcels, [zone for zone in zones if zone])
    return Plan(resolved, inventory, census, hazard[0], model, groupings, findings)


def input_files(study: Study) -> list[tuple[str, Path]]:
    """Each file that the study reads, with what it is for."""
    named = [
        ("buildings", study.buildings.file),
        *(("hazard", file) for entry in study.hazard for file in (entry.file, entry.sigma_file)),
        *(("library", library_file(name)) for name in study.library),
        *(("consequences", consequences_file(name)) for name in study.library),
        *(
            ("consequences", consequences_file(name) if name in BUILT_IN else name)
            for name in study.consequences
        ),
        ("mapping", study.classes.mapping),
        ("rules", study.classes.rules),
        ("parcels", study.parcels and study.parcels.file),
        *(("zones", zones.file) for zones in study.zones),
    ]
    return list(dict.fromkeys((role, Path(file)) for role, file in named if file))


def _resolved(
    study: Study,
    inventory: Inventory,
    hazard: list[HazardSettings],
    parcels: AreaLayer | None,
    zones: list[AreaLayer],
) -> Study:
    layer = inventory.layer
    columns = {
        role: layer.roles.get(role, "")
        for role in ROLES
        if role in layer.roles or role in study.buildings.columns
    }
    buildings = {"columns": columns, "layer": layer.source.layer}
    changes: dict[str, object] = {"hazard": hazard, "buildings": study.buildings.model_copy(update=buildings)}
    if study.parcels and parcels:
        changes["parcels"] = study.parcels.model_copy(update={"id": parcels.column, "layer": parcels.layer})
    changes["zones"] = [
        settings.model_copy(update={"id": read.column, "layer": read.layer})
        for settings, read in zip(study.zones, zones, strict=True)
    ]
    return study.model_copy(update=changes)
