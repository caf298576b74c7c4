"""A study's consequences, and the result columns that its classes and buildings can give."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.libraries.builtin import BUILT_IN, built_in_consequences, consequences_file
from parcelrisk.formats.libraries.consequences_csv import read_consequences
from parcelrisk.formats.openquake.consequences import ConsequenceContext
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inputs.layers import Layer
from parcelrisk.inputs.libraries.component_quantities import (
    component_quantities,
    part_of,
    request_base,
    request_losses,
    usual_base,
)
from parcelrisk.inputs.libraries.components import component_values
from parcelrisk.inventory.columns import OCCUPANTS
from parcelrisk.risk.cohorts import Quantity, loss_of
from parcelrisk.risk.damage import RiskModel
from parcelrisk.settings.stages import LibrarySettings
from parcelrisk.vulnerability.consequences import ANY_LIBRARY, LOSS, ConsequenceRow, Consequences
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LossFunction
from parcelrisk.vulnerability.scales import report_scale
from parcelrisk.wording import listing, quote

_RESULT_COLUMNS = (
    "id class count value status loss_ratio likely_state parcel zone buildings assessed assessed_value lon "
    "lat fid geom geometry states aal aal_ratio aal_outside unusable retrofit retrofit_cost bcr "
    "present_value lives_saved exceeds unacceptable checked rank"
)
_LARGEST_SHARE = 1.5
_RESULT_PREFIXES = ("p_", "n_", "im_", "zone_", "input_", "rate_", "reached_")


def load_consequences(settings: LibrarySettings, findings: Findings) -> Consequences:
    """The ratios of the built-in libraries in use, and of the study's own tables."""
    rows = [row for name in settings.names for row in built_in_consequences(name, findings)]
    bases = {
        name: value or usual_base(name, settings.time_of_day)
        for name, value in component_values(settings).items()
    }
    context = ConsequenceContext(bases, settings.time_of_day)
    for name in settings.consequences:
        path = consequences_file(name) if name in BUILT_IN else Path(name)
        if path is None:
            raise InputError(
                f"Library {quote(name)} has no table of consequences. Name a CSV file, or hazus.",
                code="library_unknown",
            )
        read = read_consequences(path, findings, name if name in BUILT_IN else None, context)
        rows += [replace(row, library=ANY_LIBRARY) if row.library else row for row in read]
    for row in rows:
        if row.quantity in _RESULT_COLUMNS.split() or row.quantity.startswith(_RESULT_PREFIXES):
            findings.fault(
                f"{row.origin}: {quote(row.quantity)} is the name of another result. Rename the quantity.",
                code="consequences_invalid",
            )
    return Consequences(rows, bases)


def request_quantities(
    settings: LibrarySettings, consequences: Consequences, layer: Layer, amounts: Amounts, findings: Findings
) -> list[Quantity]:
    """The quantities whose base the inventory has, which is from now on read.

    Without its base a built-in quantity is skipped, and the user's is a fault.
    """
    quantities = request_losses(settings, consequences, amounts, findings)
    for name, base in consequences.bases.items():
        rows = [row for row in consequences.rows if row.quantity == name]
        if (
            name != LOSS
            and "occupancy" not in layer.roles
            and all(row.library and row.occupancies for row in rows)
        ):
            continue
        found = request_base(base, amounts)
        users = [row for row in rows if not row.library]
        if not found and users and users[0].is_shared:
            findings.fault(
                f"{users[0].origin}: {name} is per {quote(base)}, which {layer.place} does not give. Add it"
                + (
                    ", or choose another time of day (time_event)."
                    if "occupants" in base
                    else ", or remove the row."
                )
                + f" The columns are {listing(map(quote, layer.source.columns), most=30)}.",
                code="consequence_base_missing",
            )
        elif not found and users:
            findings.fault(
                f"{users[0].origin}: {name} is per {quote(base)}, which {layer.place} does not give. "
                "Write value, count, area, occupants or a column's name, "
                "and check the columns' roles (--column).",
                code="consequence_base_missing",
            )
        for amount, time_of_day in found.items():
            part = part_of(name, consequences.component_bases)
            _check_shares(rows, "value" if name == loss_of(part) else amounts.role_of(amount), findings)
            quantities.append(Quantity(name + time_of_day, name, amount, part))
    return quantities


def _check_shares(rows: Sequence[ConsequenceRow], base: str, findings: Findings) -> None:
    """A large ratio for each occupant may be meant, as a cost for each person is."""
    for row in rows:
        if (largest := max(row.ratios.values())) > _LARGEST_SHARE and base in ("value", *OCCUPANTS):
            (findings.fault if base == "value" else findings.warn)(
                f"{row.origin}: {row.quantity} is up to {largest:g} times the {base}. "
                "A share is written 0.1 or 10%, not 10.",
                code="ratio_implausible",
                setting="consequences",
            )


def make_risk_model(
    settings: LibrarySettings,
    building_classes: Mapping[BuildingClass, float],
    consequences: Consequences,
    quantities: Sequence[Quantity],
    findings: Findings,
) -> RiskModel:
    """The risk model, with the quantities that some class in use has ratios for."""
    if settings.bound:
        _check_bound(settings.bound, list(building_classes), findings)
    kept = _structural_loss(building_classes, consequences, quantities, findings)
    of_components = component_quantities(settings, building_classes, consequences, quantities, findings)
    structural = [name for name in consequences.bases if not part_of(name, consequences.component_bases)]
    stands_for = next(iter(building_classes)).stands_for
    if stands_for:
        structural.remove(LOSS)
    for quantity in of_components:
        if quantity.consequence in structural:
            structural.remove(quantity.consequence)
            _check_replaced(quantity, building_classes, consequences, findings)
    served = {
        id(row)
        for name in structural
        for building_class in building_classes
        for row in consequences.rows_for(name, building_class)
    }
    for name in structural:
        rows = [row for row in consequences.rows if row.quantity == name]
        users = [row for row in rows if not row.library]
        if users and not any(id(row) in served for row in users):
            states = listing(
                dict.fromkeys(state for building_class in building_classes for state in building_class.states)
            )
            findings.fault(
                f"{users[0].origin}: no row of {name} fits a class in use. A row needs a matching class, "
                f"and a ratio for each of that class's states ({states}).",
                code="consequences_unused",
                setting="consequences",
            )
        if name != LOSS and any(id(row) in served for row in rows):
            kept += [
                quantity for quantity in quantities if quantity.consequence == name and not quantity.part
            ]
    if stands_for and kept:
        findings.warn(
            f"{listing(quantity.name for quantity in kept)} would follow from the structure's damage, but "
            f"here from that of {stands_for}. Add a model of the structure (--library).",
            code="loss_category_conflict",
        )
    kept += of_components
    if len({quantity.name for quantity in kept}) < len(kept):
        findings.fault(
            f"Two of the consequences {listing(quantity.name for quantity in kept)} share a name. Rename "
            "one.",
            code="consequences_invalid",
        )
    return RiskModel(
        report_scale(list(building_classes), settings.scale.states, settings.scale.map),
        consequences,
        tuple(kept),
    )


def _structural_loss(
    building_classes: Collection[BuildingClass],
    consequences: Consequences,
    quantities: Sequence[Quantity],
    findings: Findings,
) -> list[Quantity]:
    """The structure's loss, or nothing and the reason."""
    first = next(iter(building_classes))
    if first.stands_for:
        states = f", and the damage states are those of {first.stands_for}" if first.states else ""
        findings.assume(
            f"No library is a model of the structure, so there is no loss of its value{states}.",
            code="loss_category",
            setting="library",
        )
        return []
    has_function = any(isinstance(building_class.model, LossFunction) for building_class in building_classes)
    has_ratios = any(
        building_class.has_ratios or consequences.rows_for(LOSS, building_class)
        for building_class in building_classes
    )
    has_value = any(quantity.name == LOSS for quantity in quantities)
    if has_function or (has_ratios and has_value):
        return [Quantity(LOSS, LOSS, "value")]
    if has_value:
        findings.warn(
            "No class in use has loss ratios, so there is no loss. Add a loss_ratio column to the library, "
            "or give --consequences.",
            code="loss_ratios_missing",
        )
    else:
        findings.assume(
            "No column gives the buildings' value (--column value=..., or --unit-cost), so there is no loss.",
            code="value_missing",
        )
    return []


def _check_replaced(
    quantity: Quantity,
    building_classes: Collection[BuildingClass],
    consequences: Consequences,
    findings: Findings,
) -> None:
    """A model of the occupants gives the fatalities, in place of those that follow from the structure."""
    name = quantity.consequence
    rows = [row for row in consequences.rows if row.quantity == name]
    parts = [whole.parts[quantity.part] for whole in building_classes if quantity.part in whole.parts]
    if all(row.library for row in rows):
        findings.assume(
            f"The {name} are those of library {quote(parts[0].library)}, and not the built-in ones.",
            code="loss_category",
            setting="library",
        )
    elif not all(part.states for part in parts):
        findings.fault(
            f"{rows[0].origin} and library {quote(parts[0].library)} both give {name}. Keep one.",
            code="consequences_invalid",
        )


def _check_bound(bound: str, building_classes: Sequence[BuildingClass], findings: Findings) -> None:
    without = [
        quote(building_class.name)
        for building_class in building_classes
        if bound not in building_class.bounds
    ]
    if len(without) == len(building_classes):
        findings.fault(
            f"No class in use has a {bound} bound (median_{bound}). Leave out the bound.",
            code="bound_missing",
            setting="bound",
        )
    elif without:
        findings.warn(
            f"The classes {listing(without)} have no {bound} bound, and keep their central curves.",
            code="bound_missing",
            setting="bound",
        )
