"""All of a study that does not depend on its hazard: buildings, classes, parcels and zones."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, TypeVar

from parcelrisk.assess.groupings import Grouping, make_groupings
from parcelrisk.assess.map_checks import check_maps
from parcelrisk.errors import Findings
from parcelrisk.formats.files.checksums import Checksums
from parcelrisk.formats.files.stamps import Stamps
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inputs.buildings.class_checks import check_classes
from parcelrisk.inputs.buildings.inventory import Inventory, make_classifier, open_buildings
from parcelrisk.inputs.buildings.parcels_and_zones import AreaLayer, read_areas
from parcelrisk.inputs.buildings.scan import InventoryScan, scan_inventory
from parcelrisk.inputs.libraries.loading import (
    load_catalogue,
    load_consequences,
    make_risk_model,
    request_quantities,
)
from parcelrisk.inputs.libraries.retrofit_options import Options, match_options, read_options
from parcelrisk.inventory.columns import ROLES
from parcelrisk.progress import Progress, counter, silent
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.inputs import LayerSettings
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import input_files

T = TypeVar("T")


@dataclass(frozen=True)
class Exposure:
    """`groupings` hold totals, so each run makes its own from `parcels` and `zones`."""

    study: Study
    inventory: Inventory
    scan: InventoryScan
    model: RiskModel
    parcels: AreaLayer | None
    zones: list[AreaLayer]
    groupings: list[Grouping]
    findings: Findings
    options: Options
    checksums: Checksums = field(default_factory=Checksums)

    def resolved(self, study: Study) -> Study:
        """With the columns and layers that were chosen."""
        layer = self.inventory.layer
        stated = study.buildings.columns
        columns = {role: layer.roles.get(role, "") for role in ROLES if role in layer.roles or role in stated}
        changes: dict[str, object] = {
            "buildings": study.buildings.model_copy(update={"columns": columns, "layer": layer.source.layer})
        }
        if study.parcels and self.parcels:
            changes["parcels"] = study.parcels.model_copy(
                update={"id": self.parcels.column, "layer": self.parcels.layer}
            )
        changes["zones"] = [
            settings.model_copy(update={"id": read.column, "layer": read.layer})
            for settings, read in zip(study.zones, self.zones, strict=True)
        ]
        return study.model_copy(update=changes)


def note_own_words(study: Study, findings: Findings) -> None:
    for note in study.notes:
        findings.assume(note, code="study_note", setting="notes")
    layers: dict[str, Sequence[LayerSettings | None]] = {
        "buildings": [study.buildings],
        "hazard": study.hazard,
        "parcels": [study.parcels],
        "zones": study.zones,
    }
    for table, entries in layers.items():
        for entry in entries:
            if entry and entry.subset:
                findings.warn(entry.subset, code="subset", setting=f"{table}.file")
    for caution in study.cautions:
        findings.warn(caution, code="study_caution", setting="cautions")


def read_exposure(
    study: Study, findings: Findings, progress: Progress
) -> tuple[Exposure | None, InventoryScan]:
    """Faults go to `findings`. The census is given even then, so that the hazard can be checked too."""

    def attempt(step: Callable[[], T]) -> T | None:
        with findings.gathering():
            return step()
        return None

    note_own_words(study, findings)
    layer = attempt(lambda: open_buildings(study.buildings, findings))
    catalogue = attempt(lambda: load_catalogue(study, findings))
    consequences = attempt(lambda: load_consequences(study, findings))
    key = layer.roles.get("parcel", "") if layer else ""
    parcels = attempt(partial(read_areas, study.parcels, "parcels", findings, key)) if study.parcels else None
    zones = [attempt(partial(read_areas, settings, "zones", findings)) for settings in study.zones]
    inventory = model = groupings = None
    scan, options = InventoryScan(), Options()
    if layer and catalogue and consequences and (parcels or layer.kind or not study.parcels):
        classifier = attempt(lambda: make_classifier(layer, catalogue, study.classes, findings))
        amounts = attempt(lambda: Amounts(layer, study.buildings, study.classes.missing_storeys, findings))
        inventory = classifier and amounts and attempt(lambda: Inventory(layer, classifier, amounts, parcels))
    if inventory and consequences:
        with findings.gathering():
            quantities = request_quantities(study, consequences, inventory.layer, inventory.amounts, findings)
            retrofits = read_options(study.retrofit, inventory.amounts, findings) if study.retrofit else []
            inventory.amounts.check_decimal_marks(findings)
            advance = counter(progress, "Checking buildings", inventory.layer.source.size)
            scan = scan_inventory(inventory, study.batch_size, findings, advance)
            inventory.amounts.note_unit_costs(findings)
            building_classes = scan.building_classes()
            check_classes(scan, inventory.classifier, inventory.layer.place, study.strict, findings)
            model = (
                make_risk_model(study, building_classes, consequences, quantities, findings)
                if building_classes
                else None
            )
            if retrofits and building_classes:
                options = match_options(retrofits, building_classes, inventory.classifier.catalogue, findings)
        with findings.gathering():
            groupings = make_groupings(study, inventory.layer, parcels, zones)
    if findings.faults or not (inventory and model and groupings):
        return None, scan
    return Exposure(
        study,
        inventory,
        scan,
        model,
        parcels,
        [zone for zone in zones if zone],
        groupings,
        findings,
        options,
    ), scan


def shared_exposure(study: Study, checksums: Checksums) -> Exposure:
    """Held in memory, with each building's parcel and zones found, so that runs read none of its files."""
    files = [path for role, path in input_files(study) if role != "hazard"]
    findings, stamps = Findings(), Stamps(files)
    exposure, _ = read_exposure(study, findings, silent)
    if exposure:
        check_maps(study, exposure.model, exposure.inventory.amounts.has_value, findings)
    if exposure is None or findings.faults:
        raise findings.error()
    chunks = list(exposure.inventory.chunks(study.batch_size, study.partition_size))
    for chunk, grouping in product(chunks, exposure.groupings):
        totals: Any = grouping.blank()
        grouping.add(chunk, {}, totals)
        grouping.merge(totals)
    for path in files:
        checksums.of_parts(path)
    stamps.require_unchanged()
    return replace(exposure, inventory=replace(exposure.inventory, kept=chunks), checksums=checksums)
