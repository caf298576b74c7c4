"""A first pass over the buildings: which classes they have, and what is wrong with their cells."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.cells import Cells
from parcelrisk.inventory.classifier import Assignment, Classifier
from parcelrisk.inventory.rules import unnamed_texts
from parcelrisk.inventory.shapes import MIXED, kinds_of, layer_kind
from parcelrisk.study.identities import Identities
from parcelrisk.study.inventory import Inventory
from parcelrisk.study.layer import Layer
from parcelrisk.vulnerability.library import BuildingClass


@dataclass
class Tally:
    rows: int = 0
    buildings: float = 0.0
    value: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.rows + other.rows, self.buildings + other.buildings, self.value + other.value)


@dataclass
class Census:
    """`uncompared` counts, by column, rows that a rule's range could not be applied to.

    `unnamed` has, by column, the texts that no rule on that column names.
    """

    tallies: dict[Assignment, Tally] = field(default_factory=lambda: defaultdict(Tally))
    uncompared: Counter[str] = field(default_factory=Counter)
    unnamed: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    kinds: set[str] = field(default_factory=set)

    @property
    def total(self) -> Tally:
        return sum(self.tallies.values(), Tally())

    @property
    def kind(self) -> str:
        return layer_kind(self.kinds)

    def count(
        self, classifier: Classifier, cells: Cells, counts: Floats | None = None, values: Floats | None = None
    ) -> None:
        classes = classifier.classify(cells)
        rows, buildings = np.bincount(classes.codes), np.bincount(classes.codes, counts)
        value = np.zeros(len(rows)) if values is None else np.bincount(classes.codes, np.nan_to_num(values))
        for code, assignment in enumerate(classes.assignments):
            self.tallies[assignment] += Tally(int(rows[code]), float(buildings[code]), float(value[code]))
        for column, texts in unnamed_texts(classifier.rules, cells).items():
            self.unnamed[column] |= texts
        self.uncompared.update(
            {column: int(doubtful.sum()) for column, doubtful in classes.uncompared.items()}
        )

    def members(self) -> dict[BuildingClass, float]:
        """The classes in use, by library and name, and how many buildings each has a part in."""
        counts: dict[BuildingClass, float] = defaultdict(float)
        for assignment, tally in self.tallies.items():
            for member, _ in assignment.members:
                counts[member] += tally.buildings
        return dict(sorted(counts.items(), key=lambda item: (item[0].library, item[0].name)))

    def parts(self) -> list[BuildingClass]:
        """The members, each with its parts."""
        return [part for member in self.members() for part in member.with_parts]


def count_classes(layer: Layer, classifier: Classifier, batch_size: int) -> Census:
    """A census of the classes alone."""
    census = Census()
    for cells, _ in layer.batches(classifier.columns or layer.source.columns[:1], batch_size, located=False):
        census.count(classifier, cells)
    return census


def take_census(
    inventory: Inventory, batch_size: int, findings: Findings, advance: Callable[[int], None]
) -> Census:
    layer, census = inventory.layer, Census()
    id_column = layer.roles.get("id")
    located = bool(layer.kind) and (layer.kind == MIXED or inventory.amounts.needs_shapes)
    columns = [*inventory.classifier.columns, *inventory.amounts.read_columns, *filter(None, [id_column])]
    census.kinds = set() if layer.kind == MIXED else {layer.kind or "Point"}
    ids = Identities(layer, id_column) if id_column else None
    faults: dict[str, str] = {}
    for cells, shapes in layer.batches(columns or layer.source.columns[:1], batch_size, located):
        own, places, amounts = Findings(), None, {}
        for column in filter(None, map(layer.roles.get, ("lon", "lat"))):
            with own.gathering():
                cells.numbers(column)
        if located and not own.faults:
            places = layer.places(cells, shapes)
            census.kinds |= kinds_of(places.geometries())
        with own.gathering():
            amounts = inventory.amounts.read(cells, places)
        census.count(inventory.classifier, cells, amounts.get("count"), amounts.get("value"))
        if ids:
            ids.add(cells)
        # One message for each column and problem, however many batches have it.
        faults = {fault.partition("\n")[0]: fault for fault in own.faults} | faults
        advance(len(cells))
    for fault in faults.values():
        findings.fault(fault)
    if census.total.rows != layer.source.size:
        raise InputError(
            f"{layer.place} says that it has {layer.source.size:,} rows, "
            f"but {census.total.rows:,} could be read. "
            "It is damaged or cut off, or has rows marked as deleted: save it again from a GIS."
        )
    if inventory.amounts.needs_shapes and census.kinds <= {"Point", "MultiPoint"}:
        findings.fault(f"{layer.place} has no footprints to measure. Leave out area_from_footprint.")
    if ids:
        ids.note(findings)
    return census
