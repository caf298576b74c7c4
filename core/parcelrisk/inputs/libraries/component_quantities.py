"""The result columns of components: their states, their losses, and the amounts that those are shares of."""

from collections.abc import Collection, Sequence

from parcelrisk.errors import Findings
from parcelrisk.formats.openquake.consequences import occupants_base
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inventory.columns import OCCUPANTS, ROLES
from parcelrisk.risk.cohorts import Quantity, loss_of
from parcelrisk.settings.stages import LibrarySettings
from parcelrisk.vulnerability import categories
from parcelrisk.vulnerability.consequences import Consequences
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass
from parcelrisk.wording import listing, name_key, quote

_OF_PEOPLE = (categories.OCCUPANTS, categories.INJURED)


def usual_base(component: str, time_of_day: str | None) -> str:
    """The amount that a component's loss is a share of, where the study names no column."""
    if component in _OF_PEOPLE:
        return occupants_base(time_of_day)
    return {"number": "count", "affectedpop": "residents"}.get(component, component)


def part_of(quantity: str, components: Collection[str]) -> str:
    """The component that a quantity is of, or "" for the structure."""
    return max((name for name in components if quantity.startswith(f"{name}_")), key=len, default="")


def request_base(base: str, amounts: Amounts) -> dict[str, str]:
    """The amounts that a base stands for, each with what it adds to its result's name, such as "_day".

    Buildings that lack the mean of their occupants give each kind of occupants that they have.
    """
    found = amounts.request(base)
    if not found and base == occupants_base(None):
        base = "occupants"
        found = amounts.request(base)
    by_time = name_key(base) == "occupants"
    return {
        amount: amount.removeprefix("occupants") if by_time and amount in OCCUPANTS else ""
        for amount in found
    }


def request_losses(
    settings: LibrarySettings, consequences: Consequences, amounts: Amounts, findings: Findings
) -> list[Quantity]:
    """The components' losses that no table of consequences asks for already."""
    quantities = []
    for name, base in consequences.component_bases.items():
        loss, found = loss_of(name), request_base(base, amounts)
        is_stated = name in settings.components and settings.components[name].value
        if not found and name in _OF_PEOPLE and not is_stated and "occupants" in amounts.request("occupants"):
            found = {"occupants": ""}
            findings.assume(
                f"The buildings have no {base}, so {loss} are shares of their occupants at any time.",
                code="loss_category",
                setting="time_of_day",
            )
        if is_stated and found:
            found = {next(iter(found)): ""}
        if not found and name in settings.components:
            findings.warn(
                f"The buildings have no column {quote(_column_for(name, base))}, so there is no {loss}. Add "
                f"it, or name another in a study file, under [components.{name}].",
                code="component_value_missing",
                setting="components",
            )
        elif loss not in consequences.bases or not part_of(loss, [name]):
            quantities += [Quantity(loss + time, loss, amount, name) for amount, time in found.items()]
    return quantities


def component_quantities(
    settings: LibrarySettings,
    building_classes: Collection[BuildingClass],
    consequences: Consequences,
    requested: Sequence[Quantity],
    findings: Findings,
) -> list[Quantity]:
    """Each component's states, and those of its consequences that some class in use has ratios for."""
    kept = []
    for name, base in consequences.component_bases.items():
        parts = [
            building_class.parts[name] for building_class in building_classes if name in building_class.parts
        ]
        scales = {part.states for part in parts if part.states}
        if not parts or len(scales) > 1:
            library = settings.components[name].library if name in settings.components else "its library"
            findings.fault(
                f"Component {name}: {library} must have the classes in use, such as "
                f"{listing((quote(building_class.name) for building_class in building_classes), most=3)}, "
                "all on one damage scale.",
                code="component_classes_missing",
                setting="components" if name in settings.components else "library",
            )
            continue
        states = (NO_DAMAGE, *scales.pop()) if scales else ()
        kept += [Quantity(f"{name}_n_{state}", f"{name}_p_{state}", "count", name, state) for state in states]
        has_own_loss = any(part.has_ratios for part in parts)
        own = [quantity for quantity in requested if quantity.part == name]
        has_amount = any(quantity.consequence == loss_of(name) for quantity in own)
        if has_own_loss and not has_amount and name not in settings.components:
            column = _column_for(name, base)
            remedy = f"Add it, or name it: --column {column}=COLUMN" if column in ROLES else "Add it."
            findings.fault(
                f"Library {quote(parts[0].library)} is a model of {name}: its ratios are "
                f"{categories.meaning(name)}, and the buildings have no column {quote(column)}. {remedy}",
                code="component_value_missing",
            )
        kept += [
            quantity
            for quantity in own
            if (has_own_loss and quantity.consequence == loss_of(name))
            or any(consequences.rows_for(quantity.consequence, part) for part in parts)
        ]
    return kept


def _column_for(component: str, base: str) -> str:
    return "occupants" if component in _OF_PEOPLE and base == occupants_base(None) else base
