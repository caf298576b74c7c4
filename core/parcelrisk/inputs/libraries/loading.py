"""Loads a study's libraries, and adjusts their classes as it asks."""

from collections.abc import Sequence
from dataclasses import replace

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.libraries.builtin import BUILT_IN, load_library
from parcelrisk.inputs.libraries.components import with_components
from parcelrisk.inventory.catalogue import Catalogue, HazusDefaults
from parcelrisk.measures.horizontal import WORDS, has_components
from parcelrisk.settings.analyses import ConfidenceSettings
from parcelrisk.settings.inputs import ClassSettings
from parcelrisk.settings.stages import LibrarySettings
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import listing, name_key, quote


def load_catalogue(settings: LibrarySettings, classes: ClassSettings, findings: Findings) -> Catalogue:
    """Every class of the study's libraries, at its bound and with its parts."""
    if not (settings.names or settings.components):
        raise InputError(
            f"No library is named. Give --library with a file, or with {listing(BUILT_IN, 'or')}.",
            code="setting_missing",
        )
    faults, listed = Findings(), {}
    for name in dict.fromkeys(settings.names):
        with faults.gathering():
            listed[name] = load_library(name, findings)
    faults.raise_faults()
    if len({name_key(library.name) for library in listed.values()}) < len(listed):
        raise InputError(
            f"The libraries {listing(settings.names)} need different names. Rename a file.",
            code="library_names_clash",
            setting="library",
        )
    libraries = [
        Library(
            library.name, tuple(_adjusted(building_class, settings) for building_class in library.classes)
        )
        for library in with_components(listed, settings, findings)
    ]
    _check_horizontal(libraries, settings, findings)
    defaults = HazusDefaults(classes.seismic_zone, classes.missing_year, classes.missing_storeys)
    return Catalogue(libraries, defaults, _weights(settings.confidence, libraries, findings))


def _adjusted(building_class: BuildingClass, settings: LibrarySettings) -> BuildingClass:
    building_class = replace(
        building_class, parts={name: _adjusted(part, settings) for name, part in building_class.parts.items()}
    )
    if not building_class.horizontal and any(map(has_components, building_class.measures)):
        building_class = replace(building_class, horizontal=settings.horizontal)
    if settings.bound:
        building_class = building_class.at_bound(settings.bound)
    if settings.drops_shaking_scatter:
        building_class = building_class.without_shaking_scatter()
    if settings.confidence and settings.confidence.beta_u:
        building_class = building_class.with_beta_u(settings.confidence.beta_u)
    return building_class


def _check_horizontal(libraries: Sequence[Library], settings: LibrarySettings, findings: Findings) -> None:
    """A library's own word on its component stands."""
    parts = (part for library in libraries for whole in library.classes for part in whole.with_parts)
    for part in parts if settings.horizontal else ():
        if part.horizontal and part.horizontal != settings.horizontal:
            findings.warn(
                f"Library {quote(part.library)} says that it is for {WORDS[part.horizontal]}, and is used "
                f"so. --library-horizontal {settings.horizontal} serves only classes that do not say.",
                code="library_horizontal_unused",
                setting="library_horizontal",
            )


def _weights(
    confidence: ConfidenceSettings | None, libraries: Sequence[Library], findings: Findings
) -> dict[str, float]:
    """By library, where the libraries are alternatives."""
    if not confidence:
        return {}
    models = [part.model for library in libraries for whole in library.classes for part in whole.with_parts]
    if confidence.beta_u and any(isinstance(model, LognormalCurves) for model in models):
        findings.assume(
            f"Lognormal curves that have no beta_u are given {confidence.beta_u:g}, which widens their mean.",
            code="beta_u_assumed",
            setting="confidence.beta_u",
        )
    if confidence.chosen != "libraries":
        if confidence.weights:
            raise InputError(
                f"Weights are for alternative libraries, but confidence is to come from {confidence.chosen}. "
                "Keep one.",
                code="weights_invalid",
                setting="confidence.weights",
            )
        return {}
    weights = confidence.weights or [1 / len(libraries)] * len(libraries)
    if len(libraries) < 2 or len(weights) != len(libraries) or abs(sum(weights) - 1) > 0.002:
        raise InputError(
            f"The libraries are {listing(library.name for library in libraries)}, and the weights "
            f"{listing(f'{weight:g}' for weight in weights)}. "
            "Name two alternative libraries or more, and give each a weight, so that they add up to 1 "
            "(--weights 0.6,0.4).",
            code="weights_invalid",
            setting="confidence.weights",
        )
    return {library.name: weight / sum(weights) for library, weight in zip(libraries, weights, strict=True)}
