"""Gives each building its class, or its mix of classes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints, Labels, distinct
from parcelrisk.inventory import hazus
from parcelrisk.inventory.attributes import Attributes
from parcelrisk.inventory.catalogue import Catalogue, Traits
from parcelrisk.inventory.readings import Reading, VagueCells
from parcelrisk.inventory.rules import NO_RULE, Mix, Rule, band_tops, first_match
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import name_key, quote, says_nothing

_TRAIT_ROLES = ("storeys", "year", "code_level", "seismic_zone")
OF_UNKNOWN_TYPE = "of unknown type: the stated class or mix is taken"
_VAGUE = "with a vague cell, such as 1890s or 4-7"
_ONE_TYPE = "with a material and no structure type: the usual type for that material and use is taken"
_SEVERAL_TYPES = (
    "with a material and no structure type: Hazus's national mix of that material's types is taken, "
    "which may be far from the local one (--mapping)"
)


@dataclass(frozen=True)
class Assignment:
    """The class, or the mix of classes with their weights, that like buildings are given.

    `label` is what the inventory or a rule says. Without `building_classes`, the class is unknown.
    `rules` are the positions of those that led to it.
    """

    label: str
    name: str
    building_classes: tuple[tuple[BuildingClass, float], ...] = ()
    notes: tuple[str, ...] = ()
    problem: str = ""
    rules: frozenset[int] = frozenset()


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

    A label goes through `mapping` (keyed by `name_key`) if it is there, and then to the catalogue. One
    that neither has may be a layout's word for a material: `layout_rules`, on roles, then give its types.
    """

    catalogue: Catalogue
    roles: Mapping[str, str]
    rules: Sequence[Rule] = ()
    mapping: Mapping[str, Mix] = field(default_factory=dict)
    unknown: Mix = ()
    layout_rules: Sequence[Rule] = ()

    @property
    def columns(self) -> list[str]:
        """The inventory's columns that a class depends on."""
        roles = ["class", "structure_type"]
        if self.catalogue.has_hazus_names:
            roles += _TRAIT_ROLES
        roles += [role for rule in self.layout_rules for role in rule.conditions]
        named = [self.roles[role] for role in roles if role in self.roles]
        return list(dict.fromkeys(named + [column for rule in self.rules for column in rule.conditions]))

    def knows(self, label: str) -> bool:
        """Whether the mapping or the catalogue has a label."""
        return name_key(label) in self.mapping or self.catalogue.knows(label)

    def classify(self, attributes: Attributes) -> Classes:
        """The class of each row. A row with vague cells gets the classes of all their readings."""
        vague = VagueCells(attributes, self._band_tops(), self.roles.get("year"), self.rules)
        plain = self._classes(vague.plain)
        if not len(vague.rows):
            return plain
        readings = [(self._classes(read), shares) for read, shares in vague.readings()]
        keys = [plain.codes[vague.rows], *vague.keys, *(classes.codes for classes, _ in readings)]
        examples, codes = _distinct_rows(keys)
        merged = [
            self._merged(
                [(classes.assignments[classes.codes[row]], shares[row]) for classes, shares in readings],
                plain.assignments[plain.codes[vague.rows[row]]],
            )
            for row in examples
        ]
        all_codes, assignments = plain.codes.copy(), [*plain.assignments, *merged]
        all_codes[vague.rows] = codes + len(plain.assignments)
        used, all_codes = distinct(all_codes)
        for column, doubtful in plain.uncompared.items():
            doubtful[vague.rows] = readings[0][0].uncompared.get(column, False)
        return Classes(all_codes, [assignments[code] for code in used], plain.uncompared)

    def _band_tops(self) -> dict[str, list[float]]:
        """For each column that is compared as a number, where one band of it ends and the next begins."""
        measured = [self.roles[role] for role in ("storeys", "year") if role in self.roles]
        tops = band_tops([*self.rules, *self._on_columns(self.layout_rules)], measured)
        if self.catalogue.has_hazus_names:
            for role, own in (("storeys", hazus.MOST_STOREYS), ("year", hazus.LAST_YEARS)):
                if role in self.roles:
                    tops.setdefault(self.roles[role], []).extend(own)
        return tops

    def _on_columns(self, rules: Sequence[Rule]) -> list[Rule]:
        """Those of the rules on roles that the inventory has the columns for."""
        # A form names the type's column as the class.
        roles = ({"structure_type": self.roles["class"]} if "class" in self.roles else {}) | dict(self.roles)
        return [
            replace(rule, conditions={roles[role]: asked for role, asked in rule.conditions.items()})
            for rule in rules
            if rule.conditions.keys() <= roles.keys()
        ]

    def _merged(self, readings: Sequence[tuple[Assignment, float]], unread: Assignment) -> Assignment:
        """One assignment for all readings of a row. `unread` is what it gets without its vague cells."""
        readings = [(assignment, share) for assignment, share in readings if share]
        known = [(assignment, share) for assignment, share in readings if assignment.building_classes]
        if not known or all(assignment == unread for assignment, _ in readings):
            return readings[0][0]
        first, total = known[0][0], sum(share for _, share in known)
        weights: dict[BuildingClass, float] = {}
        for assignment, share in known:
            for building_class, weight in assignment.building_classes:
                weights[building_class] = weights.get(building_class, 0.0) + weight * float(share / total)
        notes = [note for assignment, _ in known for note in assignment.notes]
        if all(assignment.building_classes == first.building_classes for assignment, _ in known):
            weights = dict(first.building_classes)
            notes.append(f"{_VAGUE}, all of whose readings give one class")
        else:
            notes.append(f"{_VAGUE}: the classes of its readings are mixed")
        if len(known) < len(readings):
            notes[-1] = f"{_VAGUE}, some of whose readings have no class: the others are taken"
        return Assignment(
            " + ".join(dict.fromkeys(assignment.label for assignment, _ in known)),
            self._name_of_mix(weights),
            tuple(weights.items()),
            tuple(dict.fromkeys(notes)),
            rules=frozenset().union(*(assignment.rules for assignment, _ in known)),
        )

    def _classes(self, attributes: Reading) -> Classes:
        """Each distinct combination of attributes is worked out once."""
        rules, uncompared = first_match(self.rules, attributes.for_rules())
        layout_rules = self._on_columns(self.layout_rules)
        by_layout, _ = first_match(layout_rules, attributes)
        classes = self._labels(attributes, "class")
        structures = self._labels(attributes, "structure_type")
        materials = structures if "structure_type" in self.roles else classes
        bands = eras = np.zeros(len(attributes), np.int64)
        levels = zones = Labels(bands, [""])
        if self.catalogue.has_hazus_names:
            bands = self._banded(attributes, "storeys", hazus.storey_bands)
            eras = self._banded(attributes, "year", hazus.eras)
            levels, zones = self._labels(attributes, "code_level"), self._labels(attributes, "seismic_zone")
        keys = (
            rules + 1,
            classes.codes,
            structures.codes,
            bands,
            eras,
            levels.codes,
            zones.codes,
            by_layout + 1,
        )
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
            types = () if by_layout[row] == NO_RULE else layout_rules[by_layout[row]].mix
            is_material = label == materials.names[materials.codes[row]] and not self.knows(label)
            assignments.append(self._assign(label, int(rules[row]), traits, types if is_material else ()))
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
            is_filled = np.array([not says_nothing(name) for name in labels.names])[labels.codes]
            bands[np.isnan(values) & is_filled] = hazus.UNREADABLE
        return bands

    def _label(self, class_label: str, structure: str) -> str:
        if structure and (not class_label or self._is_of_unknown_type(class_label)):
            return structure
        return class_label

    def _assign(self, label: str, rule: int, traits: Traits, types_of_material: Mix) -> Assignment:
        mix: Mix = ((label, 1.0),)
        rules = frozenset({rule} - {NO_RULE})
        notes: list[str] = []
        if rule != NO_RULE:
            mix = self.rules[rule].mix
            label = " + ".join(name for name, _ in mix)
        elif types_of_material:
            mix = types_of_material
            notes.append(_ONE_TYPE if len(mix) == 1 else _SEVERAL_TYPES)
        elif self.unknown and self._is_of_unknown_type(label):
            mix = self.unknown
            notes.append(OF_UNKNOWN_TYPE)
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
                    return Assignment(label, label, problem=problem, rules=rules)
                weights[found.building_class] = weights.get(found.building_class, 0.0) + weight * share
                notes += found.notes
        name = self._name_of_mix(weights)
        return Assignment(label, name, tuple(weights.items()), tuple(dict.fromkeys(notes)), rules=rules)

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
