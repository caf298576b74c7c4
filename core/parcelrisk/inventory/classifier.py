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
    """The class, or the mix of classes with their weights, that like buildings are given.

    `label` is what the inventory or a rule says. Without `building_classes`, the class is unknown.
    """

    label: str
    name: str
    building_classes: tuple[tuple[BuildingClass, float], ...] = ()
    notes: tuple[str, ...] = ()
    problem: str = ""
    rule: int = NO_RULE


@dataclass(frozen=True)
class Classes:
    """The classes of a chunk of buildings.

    Building i has `assignments[codes[i]]`. `uncompared` is as `first_match` gives it.
    """

    codes: Ints
    assignments: Sequence[Assignment]
    uncompared: Mapping[str, Bools] = field(default_factory=dict)


@dataclass(frozen=True)
class Classifier:
    """Finds the classes of buildings from their attributes.

    The first rule that matches gives a building's label, else its class column, else its structure type.

    A label goes through `mapping` (keyed by `name_key`) if it is there, and then to the catalogue.
    """

    catalogue: Catalogue
    roles: Mapping[str, str]
    rules: Sequence[Rule] = ()
    mapping: Mapping[str, Mix] = field(default_factory=dict)
    unknown: Mix = ()

    @property
    def columns(self) -> list[str]:
        """The inventory's columns that a class depends on."""
        roles = ["class", "structure_type"]
        if self.catalogue.has_hazus_names:
            roles += _TRAIT_ROLES
        named = [self.roles[role] for role in roles if role in self.roles]
        return list(dict.fromkeys(named + [column for rule in self.rules for column in rule.conditions]))

    def knows(self, label: str) -> bool:
        """Whether the mapping or the catalogue has a label."""
        return name_key(label) in self.mapping or self.catalogue.knows(label)

    def classify(self, attributes: Attributes) -> Classes:
        """The class of each row. Each distinct combination of attributes is worked out once."""
        rules, uncompared = first_match(self.rules, attributes)
        classes = self._labels(attributes, "class")
        structures = self._labels(attributes, "structure_type")
        bands = eras = np.zeros(len(attributes), np.int64)
        levels = zones = Labels(bands, [""])
        if self.catalogue.has_hazus_names:
            bands = self._banded(attributes, "storeys", hazus.storey_bands)
            eras = self._banded(attributes, "year", hazus.eras)
            levels, zones = self._labels(attributes, "code_level"), self._labels(attributes, "seismic_zone")
        keys = (rules + 1, classes.codes, structures.codes, bands, eras, levels.codes, zones.codes)
        examples, codes = _distinct_rows(keys)
        assignments = []
        for row in examples:
            label = self._label(classes.names[classes.codes[row]], structures.names[structures.codes[row]])
            traits = Traits(
                storey_band=int(bands[row]),
                era=int(eras[row]),
                code_level=levels.names[levels.codes[row]],
                zone=zones.names[zones.codes[row]],
            )
            assignments.append(self._assign(label, int(rules[row]), traits))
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

    def _label(self, class_label: str, structure: str) -> str:
        if structure and (not class_label or self._is_of_unknown_type(class_label)):
            return structure
        return class_label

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
        weights: dict[BuildingClass, float] = {}
        for name, weight in mix:
            for target, share in self._targets(name):
                found = self.catalogue.find(target, traits)
                if found.building_class is None:
                    problem = found.problem
                    if not problem and target != label:
                        problem = f"{quote(target)} is not in the library"
                    return Assignment(label, label, problem=problem, rule=rule)
                weights[found.building_class] = weights.get(found.building_class, 0.0) + weight * share
                notes += found.notes
        name = self._name_of_mix(weights)
        return Assignment(label, name, tuple(weights.items()), tuple(dict.fromkeys(notes)), rule=rule)

    def _name_of_mix(self, weights: Mapping[BuildingClass, float]) -> str:
        """One class's name, or as in "60% A + 40% B"."""
        names = [self.catalogue.name_of(building_class) for building_class in weights]
        if len(names) == 1:
            return names[0]
        shares = zip(names, weights.values(), strict=True)
        return " + ".join(f"{100 * weight:.3g}% {name}" for name, weight in shares)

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
