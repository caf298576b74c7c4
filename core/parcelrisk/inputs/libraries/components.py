"""Contents, occupants and other components of a building, each with a library and an amount of its own."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.libraries.builtin import BUILT_IN, load_library
from parcelrisk.risk.cohorts import loss_of
from parcelrisk.settings.stages import LibrarySettings
from parcelrisk.vulnerability.categories import (
    COST_TYPES,
    STRUCTURAL,
    component_of,
    meaning,
    suits,
)
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.wording import listing, name_key, quote


def component_values(settings: LibrarySettings) -> dict[str, str | None]:
    """Each component, with the column that the study names for its value, if any.

    Besides those that the study states, a library that says what it is of makes one.
    """
    values = {name: component.value for name, component in settings.components.items()}
    for name in settings.names:
        # A faulty library is reported where its classes are loaded.
        with suppress(InputError):
            if name not in BUILT_IN and (part := load_library(name, Findings()).component):
                values.setdefault(part, None)
    return values


def with_components(
    libraries: Mapping[str, Library], settings: LibrarySettings, findings: Findings
) -> list[Library]:
    """The libraries that give the buildings their classes, with each class's parts.

    `libraries` are those that the study lists, by path. Those of the structure give the classes or, if there
    are none, those of the first component do. A class's parts are those of its name in the others.
    """
    by_part: dict[str, list[Library]] = {}
    for library in libraries.values():
        by_part.setdefault(library.component, []).append(library)
        if library.component:
            findings.assume(
                f"Library {quote(library.name)} is a model of {library.component}, so its ratios are "
                f"{meaning(library.component)}, and give {loss_of(library.component)}.",
                code="loss_category",
                setting="library",
            )
    for name, component in settings.components.items():
        with findings.about(f"components.{name}.library"):
            library = _component_library(name, component.library, findings)
            if name in by_part and component.library not in libraries:
                raise InputError(
                    f"{Path(component.library).name} and library {quote(by_part[name][0].name)} are both "
                    f"models of {name}. Keep one.",
                    code="loss_category_conflict",
                )
            by_part.setdefault(name, [library])
    main = "" if "" in by_part else next(iter(by_part))
    parts = {name: _by_name(name, listed) for name, listed in by_part.items() if name not in ("", main)}

    def completed(building_class: BuildingClass) -> BuildingClass:
        key = name_key(building_class.name)
        own = {name: by_key[key] for name, by_key in parts.items() if key in by_key}
        if not main:
            return replace(building_class, parts=own)
        return replace(building_class, parts={main: building_class} | own, stands_for=main)

    return [Library(listed.name, tuple(map(completed, listed.classes))) for listed in by_part[main]]


def _component_library(name: str, file: str, findings: Findings) -> Library:
    """Loads a component's library, which must not say that it is of something else."""
    library = load_library(file, findings)
    category = STRUCTURAL if file in BUILT_IN else library.category
    if suits(category, name):
        return library
    clash = f"Component {name} takes {Path(file).name}, whose ratios are {meaning(category)}."
    if category == STRUCTURAL and name in COST_TYPES:
        # A model of the whole building's cost may well be meant for each part of it.
        findings.warn(f"{clash} They are applied to {name} all the same.", code="loss_category_conflict")
        return library
    home = f"under [components.{category}]" if component_of(category) else "as the study's library"
    correction = "" if file in BUILT_IN else ", or correct the file's loss category"
    raise InputError(f"{clash} Name it {home}{correction}.", code="loss_category_conflict")


def _by_name(component: str, libraries: Sequence[Library]) -> dict[str, BuildingClass]:
    parts: dict[str, BuildingClass] = {}
    for part in (part for library in libraries for part in library.classes):
        if (first := parts.setdefault(name_key(part.name), part)) is not part:
            raise InputError(
                f"The libraries {listing(map(quote, (first.library, part.library)))} are both models of "
                f"{component}, and both have the class {quote(part.name)}. Keep one.",
                code="loss_category_conflict",
                setting="library",
            )
    return parts
