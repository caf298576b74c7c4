"""Contents and other components of a building, each with a library and a value of its own."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from parcelrisk.errors import Findings
from parcelrisk.formats.libraries.builtin import load_library
from parcelrisk.formats.openquake.consequences import occupants_base
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.risk.cohorts import Quantity, loss_of
from parcelrisk.settings.stages import LibrarySettings
from parcelrisk.vulnerability.consequences import Consequences
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass, Library
from parcelrisk.wording import listing, name_key, quote


def with_components(
    libraries: Sequence[Library], settings: LibrarySettings, findings: Findings
) -> list[Library]:
    """The libraries, with each class's parts.

    A class's parts are those of its name in the components' libraries.
    """
    parts = {}
    for name, component in settings.components.items():
        with findings.about(f"components.{name}.library"):
            library = load_library(component.library, findings)
        parts[name] = {name_key(part.name): part for part in library.classes}

    def completed(building_class: BuildingClass) -> BuildingClass:
        key = name_key(building_class.name)
        return replace(
            building_class, parts={name: by_key[key] for name, by_key in parts.items() if key in by_key}
        )

    return [
        Library(listed.name, tuple(map(completed, listed.classes))) if parts else listed
        for listed in libraries
    ]


def value_of(name: str, settings: LibrarySettings) -> str:
    """The column that a component's loss is a share of."""
    usual = {"occupants": occupants_base(settings.time_of_day), "number": "count"}
    return settings.components[name].value or usual.get(name, name)


def part_of(quantity: str, components: Collection[str]) -> str:
    """The component that a quantity is of, or "" for the structure."""
    return max((name for name in components if quantity.startswith(f"{name}_")), key=len, default="")


def request_losses(
    settings: LibrarySettings, consequences: Consequences, amounts: Amounts, findings: Findings
) -> list[Quantity]:
    """The components' losses that no table of consequences asks for already."""
    quantities = []
    for name in settings.components:
        if not (found := amounts.request(base := value_of(name, settings))):
            findings.warn(
                f"The buildings have no column {quote(base)}, so there is no {loss_of(name)}. Add it, or "
                f"name another in a study file, under [components.{name}].",
                code="component_value_missing",
                setting="components",
            )
        elif loss_of(name) not in consequences.bases or not part_of(loss_of(name), [name]):
            quantities.append(Quantity(loss_of(name), loss_of(name), found[0], name))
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
    for name, component in settings.components.items():
        parts = [
            building_class.parts[name] for building_class in building_classes if name in building_class.parts
        ]
        scales = {part.states for part in parts if part.states}
        if not parts or len(scales) > 1:
            findings.fault(
                f"Component {name}: {component.library} must have the classes in use, such as "
                f"{listing((quote(building_class.name) for building_class in building_classes), most=3)}, "
                "all on one damage scale.",
                code="component_classes_missing",
                setting="components",
            )
            continue
        states = (NO_DAMAGE, *scales.pop()) if scales else ()
        kept += [Quantity(f"{name}_n_{state}", f"{name}_p_{state}", "count", name, state) for state in states]
        has_own_loss = any(part.loss_ratios is not None or not part.states for part in parts)
        kept += [
            quantity
            for quantity in requested
            if quantity.part == name
            and (
                (has_own_loss and quantity.name == loss_of(name))
                or any(consequences.rows_for(quantity.consequence, part) for part in parts)
            )
        ]
    return kept
