"""All of a study that does not depend on its hazard: buildings, classes, parcels and zones."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, TypeVar

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.checksums import Checksums
from parcelrisk.formats.stamps import Stamps
from parcelrisk.inventory.columns import ROLES
from parcelrisk.risk.scenario import DamageModel
from parcelrisk.study.amounts import Amounts
from parcelrisk.study.analyses.options import Options, match_options, read_options
from parcelrisk.study.areas import AreaLayer, read_areas
from parcelrisk.study.census import Census, take_census
from parcelrisk.study.class_notes import note_classes
from parcelrisk.study.file import input_files
from parcelrisk.study.groupings import Grouping, make_groupings
from parcelrisk.study.inventory import Inventory, make_classifier, open_buildings
from parcelrisk.study.progress import Progress, counter, silent
from parcelrisk.study.publish import check_maps
from parcelrisk.study.settings import Study
from parcelrisk.study.vulnerability import damage_model, load_catalogue, load_consequences, request_quantities

T = TypeVar("T")


@dataclass(frozen=True)
class Stock:
    """`groupings` hold totals, so each run makes its own from `parcels` and `zones`."""

    study: Study
    inventory: Inventory
    census: Census
    model: DamageModel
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
        findings.assume(note)
    for caution in study.cautions:
        findings.warn(caution)


def read_stock(study: Study, findings: Findings, progress: Progress) -> tuple[Stock | None, Census]:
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
    census, options = Census(), Options()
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
            census = take_census(inventory, study.batch_size, findings, advance)
            inventory.amounts.note_unit_costs(findings)
            members = census.members()
            note_classes(census, inventory.classifier, inventory.layer.place, study.strict, findings)
            model = damage_model(study, members, consequences, quantities, findings) if members else None
            if retrofits and members:
                options = match_options(retrofits, members, inventory.classifier.catalogue, findings)
        with findings.gathering():
            groupings = make_groupings(study, inventory.layer, parcels, zones)
    if findings.faults or not (inventory and model and groupings):
        return None, census
    return Stock(
        study,
        inventory,
        census,
        model,
        parcels,
        [zone for zone in zones if zone],
        groupings,
        findings,
        options,
    ), census


def shared_stock(study: Study, checksums: Checksums) -> Stock:
    """Held in memory, with each building's parcel and zones found, so that runs read none of its files."""
    files = [path for role, path in input_files(study) if role != "hazard"]
    findings, stamps = Findings(), Stamps(files)
    stock, _ = read_stock(study, findings, silent)
    if stock:
        check_maps(study, stock.model, stock.inventory.amounts.has_value, findings)
    if stock is None or findings.faults:
        raise InputError(*findings.faults)
    batches = list(stock.inventory.batches(study.batch_size, study.partition_size))
    for batch, grouping in product(batches, stock.groupings):
        totals: Any = grouping.blank()
        grouping.add(batch, {}, totals)
        grouping.merge(totals)
    for path in files:
        checksums.of_parts(path)
    stamps.require_unchanged()
    return replace(stock, inventory=replace(stock.inventory, kept=batches), checksums=checksums)
