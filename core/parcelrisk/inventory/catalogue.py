"""The classes of a study's libraries, found by what an inventory calls them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parcelrisk.errors import InputError
from parcelrisk.inventory import hazus
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.wording import listing, name_key, near_matches, quote, says_nothing

FROM_ZONE = "with a code level from the year built, for seismic zone"
NO_STOREYS = {hazus.UNKNOWN: "no number of storeys", hazus.UNREADABLE: "no readable number of storeys"}
NO_YEAR = {hazus.UNKNOWN: "no year built", hazus.UNREADABLE: "no readable year built"}


class Traits(NamedTuple):
    """What completes a Hazus structure type."""

    storey_band: int = hazus.UNKNOWN
    era: int = hazus.UNKNOWN
    code_level: str = ""
    zone: str = ""


@dataclass(frozen=True)
class HazusDefaults:
    """What the study takes for a building whose row lacks its seismic zone, year or storeys."""

    zone: str | None = None
    year: float | None = None
    storeys: float | None = None


class Found(NamedTuple):
    """The class that a label leads to, if any.

    `notes` are what was assumed, each to follow "12 buildings". `problem` says why there is no class.
    """

    building_class: BuildingClass | None
    notes: tuple[str, ...] = ()
    problem: str = ""


class Catalogue:
    """All classes of a study's libraries, by each name that they go by.

    With `weights`, by name, the libraries are alternatives: a building is a mix of its class in each.
    """

    def __init__(
        self, libraries: Sequence[Library], defaults: HazusDefaults, weights: Mapping[str, float]
    ) -> None:
        self.libraries = libraries
        self.defaults = defaults
        self.weights = weights
        self._classes = [building_class for library in libraries for building_class in library.classes]
        self._by_name: dict[str, list[BuildingClass]] = {}
        self._hazus_types: set[str] = set()
        for building_class in self._classes:
            names = [building_class.name]
            hazus_name = hazus.parse_name(building_class.name)
            # pelicun's LF.C1.L.HC is C1L-HC.
            if hazus_name and building_class.name.startswith("LF."):
                names.append(str(hazus_name))
            if hazus_name and hazus_name.level:
                self._hazus_types.add(hazus_name.structure)
            with_library = [f"{building_class.library}:{name}" for name in names]
            for name in names + with_library:
                self._by_name.setdefault(name_key(name), []).append(building_class)

    @property
    def has_hazus_names(self) -> bool:
        """Whether any class is named as in Hazus, so that storeys and year can complete a type."""
        return bool(self._hazus_types)

    def knows(self, label: str) -> bool:
        """Whether a label names a class, or a Hazus structure type that a library has."""
        return name_key(label) in self._by_name or self._hazus_name(label) is not None

    def name_of(self, building_class: BuildingClass) -> str:
        """A class's name, with its library before it where another has the same name."""
        is_shared = len(self._by_name[name_key(building_class.name)]) > 1
        return f"{building_class.library}:{building_class.name}" if is_shared else building_class.name

    def choices(self) -> dict[str, str]:
        """Every label that names a class, with its description. Hazus structure types come first."""
        types, classes = {}, {}
        for building_class in self._classes:
            label = building_class.name if self.weights else self.name_of(building_class)
            classes[label] = building_class.description
            name = hazus.parse_name(building_class.name)
            if name and name.level:
                # Without the height and code level, which end a description.
                types[name.structure] = building_class.description.rsplit(",", 2 if name.height else 1)[0]
        return types | classes

    def suggestions(self, label: str) -> list[str]:
        """Labels that the user may have meant by an unknown one."""
        if types := [name for name in hazus.types_of_material(label) if name in self._hazus_types]:
            return types
        if hazus.parse_name(label) and not self._hazus_types:
            # C1 is spelt much like the class C of EMS-98, and has nothing to do with it.
            return []
        names = [building_class.name for building_class in self._classes]
        return near_matches(label, [*sorted(self._hazus_types), *names])

    def alternatives(self, label: str) -> list[tuple[str, float]]:
        """The label in each weighted library, with its weight. Without weights, the label itself."""
        if not self.weights:
            return [(label, 1.0)]
        return [(f"{name}:{label}", weight) for name, weight in self.weights.items()]

    def find(self, label: str, traits: Traits) -> Found:
        """The class that a label names, or that `traits` make of a Hazus structure type."""
        if building_class := self._named(label):
            return Found(building_class)
        name = self._hazus_name(label)
        if not name:
            return Found(None)
        library, colon, _ = label.rpartition(":")
        return self._completed(name, traits, library + colon)

    def _named(self, label: str) -> BuildingClass | None:
        matches = self._by_name.get(name_key(label), [])
        if len(matches) > 1:
            choices = listing((quote(self.name_of(match)) for match in matches), "or")
            raise InputError(
                f"Class {quote(label)} is in more than one library. Say which is meant, in the inventory or "
                f"in a class table (--mapping): {choices}.",
                code="class_ambiguous",
            )
        return matches[0] if matches else None

    def _hazus_name(self, label: str) -> hazus.HazusName | None:
        library, _, rest = label.rpartition(":")
        name = hazus.parse_name(rest)
        is_ours = not library or name_key(library) in (name_key(known.name) for known in self.libraries)
        return name if name and is_ours and name.structure in self._hazus_types else None

    def _completed(self, name: hazus.HazusName, traits: Traits, library_prefix: str) -> Found:
        """The class of a Hazus name, once the height and code level that it lacks are filled in."""
        notes = []
        band, era = traits.storey_band, traits.era
        level, zone = ("" if says_nothing(text) else text for text in (traits.code_level, traits.zone))
        if name.lacks_height:
            lack = NO_STOREYS.get(band)
            if lack and not self.defaults.storeys:
                return Found(None, problem=f"{lack} (--column storeys=... or --missing-storeys)")
            if lack:
                band = int(hazus.storey_bands(np.array(self.defaults.storeys)))
                notes.append(f"with {lack}: {self.defaults.storeys:g} is taken")
            name = name.with_height(band)
        if not name.level and level:
            if special := hazus.parse_special_level(level):
                notes.append("of a special code level, which has no curves: the weaker ordinary one is taken")
            if not (stated := special or hazus.parse_level(level)):
                return Found(None, problem=f"code level {quote(level)} is not high, moderate, low or pre")
            name = name._replace(level=stated)
        if not name.level:
            lack = NO_YEAR.get(era)
            if lack and not self.defaults.year:
                return Found(None, problem=f"{lack} or code level (--column year=... or --missing-year)")
            if lack:
                era = int(hazus.eras(np.array(self.defaults.year)))
                notes.append(f"with {lack}: {self.defaults.year:g} is taken")
            stated_zone = zone or self.defaults.zone
            known_zone = hazus.parse_zone(stated_zone or hazus.DEFAULT_ZONE)
            if not known_zone:
                return Found(None, problem=f"seismic zone {quote(zone)} is not {listing(hazus.ZONES, 'or')}")
            why = "" if stated_zone else ", the default, as in coastal California (--seismic-zone)"
            notes.append(f"{FROM_ZONE} {known_zone}{why}")
            name = name._replace(level=name.level_for(era, known_zone))
        for lower in hazus.LEVELS[hazus.LEVELS.index(name.level) :]:
            if building_class := self._named(f"{library_prefix}{name._replace(level=lower)}"):
                if lower != name.level:
                    notes.append(
                        "of a type that has no curve at their code level: the next lower level is taken"
                    )
                return Found(building_class, tuple(notes))
        return Found(None, problem=f"the library has no {name}")
