"""Which roles a run lacks or defaults, and whether an unused column could fill them."""

from parcelrisk.errors import Findings
from parcelrisk.inputs.buildings.files.lookalikes import note_lookalikes
from parcelrisk.inputs.buildings.inventory import Inventory
from parcelrisk.inputs.buildings.scan import InventoryScan
from parcelrisk.inventory.catalogue import FROM_ZONE, NO_STOREYS, NO_YEAR
from parcelrisk.inventory.classifier import OF_UNKNOWN_TYPE
from parcelrisk.inventory.columns import MONEY, OCCUPANTS
from parcelrisk.settings.stages import ExposureSettings


def check_unused_columns(
    inventory: Inventory, scan: InventoryScan, settings: ExposureSettings, findings: Findings
) -> None:
    """Names each unused column that looks like such a role."""
    layer, amounts = inventory.layer, inventory.amounts
    used = [
        *inventory.classifier.columns,
        *amounts.read_columns,
        *(name.strip() for names in settings.totals_by for name in (names, *names.split(","))),
    ]
    # Where the run stops for want of classes, only faults are shown.
    report = findings.warn if scan.building_classes() else findings.fault
    note_lookalikes(layer, _defaults_of_classes(scan), used, report)
    for part in layer.parts:
        effects = {"count": "each row counts as one building"}
        if settings.buildings.unit_cost is None:
            effects["value"] = "there is no loss for want of a value"
        if amounts.needs_shapes:
            effects["storeys"] = "floor area rests on a default number of storeys"
        if inventory.classifier.catalogue.has_hazus_names and amounts.has_value:
            effects["occupancy"] = "loss ratios are those of houses"
        effects |= {
            role: f"what rests on the {role} is not worked out"
            for role in (*MONEY, "area")
            if role in amounts.lacking
        }
        if amounts.lacking & set(OCCUPANTS) and not part.roles.keys() & OCCUPANTS:
            effects["occupants"] = "there are no casualties for want of occupants"
        lacking = {role: effect for role, effect in effects.items() if role not in part.roles}
        note_lookalikes(part, lacking, used, findings.warn)
        if settings.buildings.unit_cost is not None and "value" not in part.roles:
            note_lookalikes(part, {"value": "values come from the unit cost"}, used, findings.assume)


def _defaults_of_classes(scan: InventoryScan) -> dict[str, str]:
    """The roles that some building's class did without, each with the effect."""
    texts = {text for assignment in scan.tallies for text in (*assignment.notes, assignment.problem)}
    signs = {
        "storeys": (NO_STOREYS.values(), "some buildings have no number of storeys"),
        "year": (NO_YEAR.values(), "some buildings have no year built"),
        "code_level": ([FROM_ZONE, *NO_YEAR.values()], "code levels follow from the year built"),
        "class": ([OF_UNKNOWN_TYPE], "some buildings take the class for an unknown type"),
    }
    return {
        role: effect
        for role, (phrases, effect) in signs.items()
        if any(phrase in text for phrase in phrases for text in texts)
    }
