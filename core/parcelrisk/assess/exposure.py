"""The exposure: all of a study that does not depend on its hazard."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

from parcelrisk.assess.groupings import Grouping, make_groupings
from parcelrisk.errors import Findings
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inputs.buildings.checks.areas import check_area_units
from parcelrisk.inputs.buildings.checks.class_column import doubt_class_columns
from parcelrisk.inputs.buildings.checks.money import check_money
from parcelrisk.inputs.buildings.class_checks import check_classes
from parcelrisk.inputs.buildings.files.opening import as_one, open_layers
from parcelrisk.inputs.buildings.inventory import Inventory, InventoryChunk, make_classifier, read_mappings
from parcelrisk.inputs.buildings.parcels_and_zones import AreaLayer, read_areas
from parcelrisk.inputs.buildings.scan import InventoryScan, scan_inventory
from parcelrisk.inputs.buildings.unused_columns import check_unused_columns
from parcelrisk.inputs.libraries.consequences import load_consequences, make_risk_model, request_quantities
from parcelrisk.inputs.libraries.loading import load_catalogue
from parcelrisk.inputs.libraries.retrofit_options import RetrofitOptions, match_options, read_options
from parcelrisk.inventory.catalogue import Catalogue
from parcelrisk.progress import Progress, counter
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.stages import ExposureSettings
from parcelrisk.vulnerability.library import BuildingClass

Result = TypeVar("Result")


@dataclass(frozen=True)
class Exposure:
    """The buildings with their classes and consequences, and the parcels and zones that hold them.

    It is read once, however many hazards or workers use it. `findings` are those of the run that read it, and
    any other run starts from a copy of them.
    """

    settings: ExposureSettings
    inventory: Inventory
    scan: InventoryScan
    model: RiskModel
    parcels: AreaLayer | None
    zones: list[AreaLayer]
    retrofit_options: RetrofitOptions
    findings: Findings

    @property
    def catalogue(self) -> Catalogue:
        """The classes of the study's libraries."""
        return self.inventory.classifier.catalogue

    def classes_to_assess(self) -> dict[BuildingClass, float]:
        """The classes in use, with their counts, and any others that a retrofit would lead to, with none."""
        changes = [change for option in self.retrofit_options.values() for change in option.values()]
        return {change.target: 0.0 for change in changes} | self.scan.building_classes()

    def chunks(self, rows: range | None = None) -> Iterator[InventoryChunk]:
        """The buildings, or those `rows` of them, a chunk at a time."""
        return self.inventory.chunks(self.settings.chunk_size, self.settings.partition_size, rows)

    def new_groupings(self) -> list[Grouping]:
        """Empty totals by parcel, zone, class and column, for one run to fill."""
        return make_groupings(self.settings, self.inventory.layer, self.parcels, self.zones)


def read_exposure(
    settings: ExposureSettings, findings: Findings, progress: Progress
) -> tuple[Exposure | None, InventoryScan]:
    """Reads and checks the exposure, as far as its faults allow. Those go to `findings`.

    With faults there is no exposure, but the scan still lets the hazard be checked against the classes.
    """

    def attempt(setting: str, step: Callable[[], Result]) -> Result | None:
        with findings.gathering(), findings.about(setting):
            return step()
        return None

    layers = attempt(
        "buildings.file", partial(open_layers, settings.buildings, findings, settings.classes.is_mapped)
    )
    catalogue = attempt("library", partial(load_catalogue, settings.libraries, settings.classes, findings))
    consequences = attempt("consequences", partial(load_consequences, settings.libraries, findings))
    mapping = attempt("classes", partial(read_mappings, settings.classes, findings))
    if layers and catalogue and mapping is not None:
        doubt_class_columns(layers, catalogue, mapping, settings.classes, findings)
    layer = attempt("buildings.file", partial(as_one, layers, findings)) if layers else None
    parcels = None
    if settings.parcels:
        key = layer.roles.get("parcel", "") if layer else ""
        parcels = attempt("parcels.file", partial(read_areas, settings.parcels, "parcels", findings, key))
    zones = [attempt("zones.file", partial(read_areas, entry, "zones", findings)) for entry in settings.zones]
    scan = InventoryScan()
    if not (layer and catalogue and consequences):
        return None, scan
    if settings.parcels and not (parcels or layer.kind):
        # The buildings would be located by their parcels, which could not be read.
        return None, scan

    classifier = attempt("classes", partial(make_classifier, layer, catalogue, settings.classes, findings))
    storeys = settings.classes.missing_storeys
    amounts = attempt("buildings.file", partial(Amounts, layer, settings.buildings, storeys, findings))
    if not (classifier and amounts):
        return None, scan
    inventory = attempt("buildings.file", partial(Inventory, layer, classifier, amounts, parcels))
    if not inventory:
        return None, scan

    model, options = None, RetrofitOptions()
    with findings.gathering():
        # These come before the scan, since they decide which columns it reads.
        with findings.about("consequences"):
            quantities = request_quantities(settings.libraries, consequences, layer, amounts, findings)
        with findings.about("retrofit.file"):
            retrofits = read_options(settings.retrofit, amounts, findings) if settings.retrofit else []
        with findings.about("buildings.file"):
            amounts.check_decimal_marks(findings)
            check_area_units(layer, settings.buildings, "area" in amounts.columns, findings)
            check_money(layer, amounts, settings.currency, findings)
            advance = counter(progress, "Checking buildings", layer.source.size)
            scan = scan_inventory(inventory, settings.chunk_size, findings, advance, settings.currency)
            amounts.note_unit_costs(findings)
        with findings.about("library"):
            check_classes(scan, classifier, layer.place, settings.strict, findings)
        check_unused_columns(inventory, scan, settings, findings)
        if in_use := scan.building_classes():
            with findings.about("consequences"):
                model = make_risk_model(settings.libraries, in_use, consequences, quantities, findings)
            with findings.about("retrofit.file"):
                options = match_options(retrofits, in_use, catalogue, findings) if retrofits else options
    # Only for its faults, which belong with the others. Each run makes groupings of its own.
    attempt("totals_by", partial(make_groupings, settings, layer, parcels, zones))
    if findings.faults or not model:
        return None, scan
    return Exposure(
        settings, inventory, scan, model, parcels, list(filter(None, zones)), options, findings
    ), scan
