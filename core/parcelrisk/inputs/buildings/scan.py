"""A first pass over the buildings: which classes they have, and what is wrong with their cells."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.buildings.checks.plausibility import Plausibility
from parcelrisk.inputs.buildings.ids import IdCheck
from parcelrisk.inputs.buildings.inventory import Inventory
from parcelrisk.inputs.buildings.shared_footprints import find_shared
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.classifier import Assignment, Classes, Classifier
from parcelrisk.inventory.rules import unnamed_texts
from parcelrisk.inventory.shapes import MIXED, kinds_of, layer_kind
from parcelrisk.schema.findings import Finding
from parcelrisk.vulnerability.library import BuildingClass


@dataclass
class Tally:
    """A count of rows, with the buildings and the value that they stand for."""

    rows: int = 0
    buildings: float = 0.0
    value: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.rows + other.rows, self.buildings + other.buildings, self.value + other.value)


@dataclass
class InventoryScan:
    """What the first pass found: a tally for each assignment of classes, and the kinds of geometry.

    `uncompared` counts, by column, rows that a rule's range could not be applied to.

    `unnamed` has, by column, the texts that no rule on that column names.
    """

    tallies: dict[Assignment, Tally] = field(default_factory=lambda: defaultdict(Tally))
    uncompared: Counter[str] = field(default_factory=Counter)
    unnamed: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))
    kinds: set[str] = field(default_factory=set)

    @property
    def total(self) -> Tally:
        """The whole inventory."""
        return sum(self.tallies.values(), Tally())

    @property
    def kind(self) -> str:
        """The geometry type that holds every row."""
        return layer_kind(self.kinds)

    def count(
        self, classifier: Classifier, cells: Cells, counts: Floats | None = None, values: Floats | None = None
    ) -> Classes:
        """Classifies a chunk, and adds it to the tallies."""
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
        return classes

    def building_classes(self) -> dict[BuildingClass, float]:
        """The classes in use, by library and name, and how many buildings each has a part in."""
        counts: dict[BuildingClass, float] = defaultdict(float)
        for assignment, tally in self.tallies.items():
            for building_class, _ in assignment.building_classes:
                counts[building_class] += tally.buildings
        return dict(sorted(counts.items(), key=lambda item: (item[0].library, item[0].name)))

    def parts(self) -> list[BuildingClass]:
        """The classes in use, each with its parts."""
        return [part for building_class in self.building_classes() for part in building_class.with_parts]


def count_classes(layer: Layer, classifier: Classifier, chunk_size: int) -> InventoryScan:
    """A scan of the classes alone."""
    scan = InventoryScan()
    for cells, _ in layer.chunks(classifier.columns or layer.source.columns[:1], chunk_size, located=False):
        scan.count(classifier, cells)
    return scan


def scan_inventory(
    inventory: Inventory,
    chunk_size: int,
    findings: Findings,
    advance: Callable[[int], None],
    currency: str | None = None,
) -> InventoryScan:
    """Reads the columns that matter once, to find the classes in use and every faulty cell."""
    layer, scan = inventory.layer, InventoryScan()
    id_column = layer.roles.get("id")
    located = bool(layer.kind) and (layer.kind == MIXED or inventory.amounts.needs_shapes)
    columns = [*inventory.classifier.columns, *inventory.amounts.read_columns, *filter(None, [id_column])]
    plausibility = Plausibility(layer, inventory.amounts, currency)
    has_storeys = layer.roles.get("storeys") in inventory.classifier.columns
    columns += plausibility.columns
    inventory.amounts.shared = find_shared(layer, inventory.amounts.needs_shapes, chunk_size, findings)
    scan.kinds = set() if layer.kind == MIXED else {layer.kind or "Point"}
    ids = IdCheck(layer, id_column) if id_column else None
    faults: dict[str, Finding] = {}
    for cells, shapes in layer.chunks(columns or layer.source.columns[:1], chunk_size, located):
        in_chunk, places, amounts = Findings(), None, {}
        for column in filter(None, map(layer.roles.get, ("lon", "lat"))):
            with in_chunk.gathering():
                cells.numbers(column)
        if located and not in_chunk.faults:
            places = layer.places(cells, shapes)
            scan.kinds |= kinds_of(places.geometries())
        with in_chunk.gathering():
            amounts = inventory.amounts.read(cells, places)
        classes = scan.count(inventory.classifier, cells, amounts.get("count"), amounts.get("value"))
        plausibility.add(cells, classes, amounts, has_storeys)
        if ids:
            ids.add(cells)
        # One message for each column and problem, however many chunks have it.
        faults = {fault.message.partition("\n")[0]: fault for fault in in_chunk.at_level("fault")} | faults
        advance(len(cells))
    findings.add(*faults.values())
    if scan.total.rows != layer.source.size:
        raise InputError(
            f"{layer.place} says that it has {layer.source.size:,} rows, "
            f"but {scan.total.rows:,} could be read. "
            "It is damaged or cut off, or has rows marked as deleted: save it again from a GIS.",
            code="file_damaged",
        )
    if inventory.amounts.needs_shapes and scan.kinds <= {"Point", "MultiPoint"}:
        findings.fault(
            f"{layer.place} has no footprints to measure. Leave out area_from_footprint.",
            code="footprints_missing",
            setting="buildings.area_from_footprint",
        )
    if ids:
        ids.note(findings)
    if not faults:
        plausibility.note(findings)
    return scan
