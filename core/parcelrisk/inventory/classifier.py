"""Gives each building its class, or its mix of classes."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints, Labels, distinct
from parcelrisk.inventory import hazus
from parcelrisk.inventory.attributes import Attributes
from parcelrisk.inventory.catalogue import Catalogue, Traits
from parcelrisk.inventory.rules import NO_RULE, Mix, Rule, first_match
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import name_key, quote, says_nothing

_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d")
_TRAIT_ROLES = ("storeys", "year", "code_level", "seismic_zone")


@dataclass(frozen=True)
class Assignment:
    """`label` is what the inventory or a rule says. Without `building_classes`, the class is unknown."""

    label: str
    name: str
    building_classes: tuple[tuple[BuildingClass, float], ...] = ()
    notes: tuple[str, ...] = ()
    problem: str = ""
    rule: int = NO_RULE


@dataclass(frozen=True)
class Classes:
    """Building i has `assignments[codes[i]]`. `uncompared` is as `first_match` gives it."""

    codes: Ints
    assignments: Sequence[Assignment]
    uncompared: Mapping[str, Bools] = field(default_factory=dict)


@dataclass(frozen=True)
class Classifier:
    """The first rule that matches gives a building's label, else its class column, else its structure type.

    A label goes through `mapping` (keyed by `name_key`) if it is there, and then to the catalogue.
    """

    catalogue: Catalogue
    roles: Mapping[str, str]
    rules: Sequence[Rule] = ()
    mapping: Mapping[str, Mix] = field(default_factory=dict)
    unknown: Mix = ()

    @property
    def columns(self) -> list[str]:
        roles = ["class", "structure_type", *(_TRAIT_ROLES if self.catalogue.has_hazus_names else ())]
        named = [self.roles[role] for role in roles if role in self.roles]
        return list(dict.fromkeys(named + [column for rule in self.rules for column in rule.conditions]))

    def knows(self, label: str) -> bool:
        return name_key(label) in self.mapping or self.catalogue.knows(label)

    def classify(self, attributes: Attributes) -> Classes:
        rules, uncompared = first_match(self.rules, attributes)
        own, structure = self._labels(attributes, "class"), self._labels(attributes, "structure_type")
        bands = eras = np.zeros(len(attributes), np.int64)
        levels = zones = Labels(bands, [""])
        if self.catalogue.has_hazus_names:
            bands = self._banded(attributes, "storeys", hazus.storey_bands)
            eras = self._banded(attributes, "year", hazus.eras)
            levels, zones = self._labels(attributes, "code_level"), self._labels(attributes, "seismic_zone")
        keys = (rules + 1, own.codes, structure.codes, bands, eras, levels.codes, zones.codes)
        examples, codes = _distinct_rows(keys)
        assignments = [
            self._assign(
                self._label(own.names[own.codes[row]], structure.names[structure.codes[row]]),
                int(rules[row]),
                Traits(
                    int(bands[row]),
                    int(eras[row]),
                    levels.names[levels.codes[row]],
                    zones.names[zones.codes[row]],
                ),
            )
            for row in examples
        ]
        return Classes(codes, assignments, uncompared)

    def _labels(self, attributes: Attributes, role: str) -> Labels:
        if role not in self.roles:
            return Labels(np.zeros(len(attributes), np.int64), [""])
        return attributes.labels(self.roles[role])

    def _banded(self, attributes: Attributes, role: str, band: Callable[[Floats], Ints]) -> Ints:
        if role not in self.roles:
            return np.full(len(attributes), hazus.UNKNOWN)
        values = attributes.numbers(self.roles[role], lenient=True)
        bands = band(values)
        if np.isnan(values).any():
            labels = attributes.labels(self.roles[role])
            if role == "year":
                years = [float(name[:4]) if _DATE.match(name) else np.nan for name in labels.names]
                values = np.where(np.isnan(values), np.array(years)[labels.codes], values)
                bands = band(values)
            is_filled = np.array([not says_nothing(name) for name in labels.names])[labels.codes]
            bands[np.isnan(values) & is_filled] = hazus.UNREADABLE
        return bands

    def _label(self, own: str, structure: str) -> str:
        return structure if structure and (not own or self._is_of_unknown_type(own)) else own

    def _assign(self, label: str, rule: int, traits: Traits) -> Assignment:
        mix: Mix = ((label, 1.0),)
        notes: list[str] = []
        if rule != NO_RULE:
            mix = self.rules[rule].mix
            label = " + ".join(name for name, _ in mix)
        elif self.unknown and self._is_of_unknown_type(label):
            mix = self.unknown
            notes.append("of unknown type: the stated class or mix is taken")
        elif self.rules and self._is_of_unknown_type(label):
            return Assignment(label, label, problem="no rule fits")
        building_classes: dict[BuildingClass, float] = {}
        for name, weight in mix:
            for target, share in self._targets(name):
                found = self.catalogue.find(target, traits)
                if found.building_class is None:
                    problem = found.problem or (
                        "" if target == label else f"{quote(target)} is not in the library"
                    )
                    return Assignment(label, label, problem=problem, rule=rule)
                building_classes[found.building_class] = (
                    building_classes.get(found.building_class, 0.0) + weight * share
                )
                notes += found.notes
        names = [
            (self.catalogue.name_of(building_class), weight)
            for building_class, weight in building_classes.items()
        ]
        name = (
            names[0][0]
            if len(names) == 1
            else " + ".join(f"{100 * weight:.3g}% {name}" for name, weight in names)
        )
        return Assignment(
            label, name, tuple(building_classes.items()), tuple(dict.fromkeys(notes)), rule=rule
        )

    def _targets(self, name: str) -> list[tuple[str, float]]:
        return [
            (target, share * weight)
            for mapped, share in self.mapping.get(name_key(name), ((name, 1.0),))
            for target, weight in self.catalogue.alternatives(mapped)
        ]

    def _is_of_unknown_type(self, label: str) -> bool:
        return says_nothing(label) and not self.knows(label)


def _distinct_rows(keys: Sequence[Ints]) -> tuple[Ints, Ints]:
    """One row for each combination of `keys`, and each row's combination."""
    combined = np.zeros(len(keys[0]), np.int64)
    for key in filter(np.any, keys):
        if combined.max(initial=0) > 2**31:
            combined = np.unique(combined, return_inverse=True)[1]
        combined = combined * (key.max(initial=0) + 1) + key
    used, codes = distinct(combined)
    examples = np.empty(len(used), np.int64)
    examples[codes] = np.arange(len(codes))
    return examples, codes
