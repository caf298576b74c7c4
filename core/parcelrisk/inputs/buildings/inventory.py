"""A study's buildings, read a chunk at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from pyproj import CRS

from parcelrisk.arrays import Bools, Ints, Labels
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.libraries.class_tables import read_mapping, read_rules
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.buildings.amounts import Amounts
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inputs.buildings.files.lookalikes import hint
from parcelrisk.inputs.buildings.files.opening import as_one, open_layers
from parcelrisk.inputs.buildings.parcels_and_zones import AreaLayer
from parcelrisk.inputs.layers import Places
from parcelrisk.inventory.buildings import Buildings
from parcelrisk.inventory.catalogue import Catalogue
from parcelrisk.inventory.classifier import Classifier
from parcelrisk.inventory.columns import ROLES
from parcelrisk.inventory.rules import Mix, make_mix
from parcelrisk.settings.inputs import BuildingSettings, ClassSettings
from parcelrisk.wording import listing, name_key, quote


def open_buildings(settings: BuildingSettings, findings: Findings) -> BuildingLayer:
    """Opens the inventory, and finds the role of each of its columns."""
    return as_one(open_layers(settings, findings), findings)


def make_classifier(
    layer: BuildingLayer, catalogue: Catalogue, settings: ClassSettings, findings: Findings
) -> Classifier:
    """Reads the study's rules and mappings, which lead from a row to its class."""
    faults = Findings()
    rules, mapping = [], {}
    unknown: Mix = ()
    if settings.rules:
        with faults.gathering():
            rules = read_rules(Path(settings.rules), layer.source.columns, findings)
    with faults.gathering():
        mapping = read_mappings(settings, findings)
    if settings.unknown:
        with faults.gathering(), located("classes.unknown"):
            unknown = _mix(settings.unknown)
    if not (
        settings.rules or settings.unknown or "" in mapping or {"class", "structure_type"} & set(layer.roles)
    ):
        faults.fault(
            f"{layer.place}: no column gives the building class. Name one (--column class=...), give rules "
            f"(--rules), or take one class for all (--unknown-class).{hint(layer, 'class')} "
            f"The columns are {listing(map(quote, layer.source.columns), most=30) or 'none'}.",
            code="class_column_missing",
        )
    faults.raise_faults()
    files = dict.fromkeys(part.layout.types for part in layer.parts if part.layout and part.layout.types)
    of_layouts = [rule for file in files for rule in read_rules(Path(file), list(ROLES), findings)]
    usable = [rule for rule in of_layouts if all(catalogue.knows(name) for name, _ in rule.mix)]
    classifier = Classifier(catalogue, layer.roles, rules, mapping, unknown, usable)
    _check_targets(classifier, findings)
    return classifier


def read_mappings(settings: ClassSettings, findings: Findings) -> dict[str, Mix]:
    """The mix for each label, by its `name_key`. The study's own map beats its file."""
    faults, mapping = Findings(), {}
    if settings.mapping:
        with faults.gathering():
            mapping = read_mapping(Path(settings.mapping), findings)
    for label, target in settings.map.items():
        with faults.gathering(), located(f"classes.map, {quote(label)}"):
            mapping[name_key(label)] = _mix(target)
    faults.raise_faults()
    return mapping


def _mix(target: str | Mapping[str, float]) -> Mix:
    return make_mix(target.items() if isinstance(target, Mapping) else [(target, 1.0)])


def _check_targets(classifier: Classifier, findings: Findings) -> None:
    """A slip in the user's own tables is a fault. A mapping may be shared, so its unused rows are let be."""
    stated = [(rule.origin, rule.mix) for rule in classifier.rules] + [
        ("classes.unknown", classifier.unknown)
    ]
    for origin, mix in stated:
        for name, _ in mix:
            if not classifier.knows(name):
                near = classifier.catalogue.suggestions(name)
                advice = f"Did you mean {listing(near, 'or')}?" if near else "See parcelrisk library show."
                findings.fault(
                    f"{origin}: the library has no class {quote(name)}. {advice}", code="class_not_in_library"
                )


@dataclass(frozen=True)
class InventoryChunk:
    """Some rows of the inventory, as cells and as buildings.

    `start` counts the rows before it. `joins` keeps what spatial joins found, for further runs.
    """

    start: int
    cells: Cells
    places: Places
    buildings: Buildings
    joins: dict[str, tuple[Ints, Bools]] = field(default_factory=dict)


@dataclass(frozen=True)
class Inventory:
    """The study's buildings, ready to be read.

    A table with no coordinates is located by its parcel key, in `parcels`. `kept` spares reading it.
    """

    layer: BuildingLayer
    classifier: Classifier
    amounts: Amounts
    parcels: AreaLayer | None
    kept: list[InventoryChunk] | None = None

    def __post_init__(self) -> None:
        if not self.layer.kind and not (self.parcels and "parcel" in self.layer.roles):
            raise InputError(
                f"{self.layer.place} does not say where its buildings are. Name the coordinates (--column "
                "lon=... --column lat=...), a WKT column (--column wkt=...), or a parcel key (--column "
                "parcel=... with --parcels). The columns are "
                f"{listing(map(quote, self.layer.source.columns), most=30)}.",
                code="location_missing",
            )

    @property
    def crs(self) -> CRS | None:
        """The coordinate system of the buildings, or of the parcels that locate them."""
        return self.layer.crs or (self.parcels.areas.crs if self.parcels else None)

    def chunks(self, size: int, partition_size: int, rows: range | None = None) -> Iterator[InventoryChunk]:
        """Reads the buildings, or those `rows` of them. No chunk runs from one partition into the next."""
        if self.kept is not None:
            return iter(self.kept)
        rows = rows or range(self.layer.source.size)
        return self._read(size, range(rows.start, rows.stop, partition_size))

    def _read(self, size: int, rows: range) -> Iterator[InventoryChunk]:
        roles = self.layer.roles
        for start, cells, shapes in self.layer.within(size, rows):
            if self.parcels and not self.layer.kind:
                places = Places(self.parcels.points_of(self.parcels.keyed(cells.texts(roles["parcel"]))))
            else:
                places = self.layer.places(cells, shapes)
            blank = Labels(np.zeros(len(cells), np.int64), [""])
            occupancies = cells.labels(roles["occupancy"]) if "occupancy" in roles else blank
            classes, amounts = self.classifier.classify(cells), self.amounts.read(cells, places)
            yield InventoryChunk(
                start, cells, places, Buildings(places.points, classes, occupancies, amounts)
            )


def class_labels(chunk: InventoryChunk) -> Labels:
    """The name of each row's class or mix."""
    classes = chunk.buildings.classes
    return Labels(classes.codes, [assignment.name for assignment in classes.assignments])
