"""The ways in which a study totals its buildings: by parcel, zone, class or any column."""

from collections.abc import Mapping, Sequence
from functools import partial
from operator import methodcaller
from pathlib import Path
from typing import Protocol, TypeVar

import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.assess.label_totals import ByLabel, column_labels
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.errors import InputError, located
from parcelrisk.inputs.buildings.inventory import InventoryChunk, class_labels
from parcelrisk.inputs.buildings.parcels_and_zones import AreaLayer, area_ids
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.columns import find_column
from parcelrisk.schema.tables import PARCELS, ZONES
from parcelrisk.settings.stages import ExposureSettings
from parcelrisk.wording import listing, name_key, slug

BY_CLASS = "by_class"


Grouping = ByLabel | ByArea
GroupTotals = TypeVar("GroupTotals")


class Totalling(Protocol[GroupTotals]):
    """What a run asks of either grouping.

    Each partition fills a `GroupTotals`, perhaps in another process.
    """

    @property
    def column(self) -> str | None:
        """The buildings' column that names their group, if they get one."""

    def new_totals(self) -> GroupTotals:
        """Empty totals for one partition."""

    def add(self, chunk: InventoryChunk, addends: Mapping[str, Floats], into: GroupTotals) -> pa.Array:
        """Adds a chunk's addends to their groups. Returns each row's label."""

    def merge(self, partition: GroupTotals, /) -> None:
        """Adds a partition's totals to the run's. Partitions must come in their order."""


def make_groupings(
    settings: ExposureSettings, layer: Layer, parcels: AreaLayer | None, zones: Sequence[AreaLayer | None]
) -> list[Grouping]:
    """Empty totals for each table of a run: parcels, zones, classes, then the columns of `totals_by`."""
    groupings = _by_parcel(settings, layer, parcels)
    for position, (entry, areas) in enumerate(zip(settings.zones, zones, strict=True)):
        if areas:
            name = slug(entry.name or areas.layer or Path(str(entry.file)).stem, "layer")
            suffix = f"_{name}" if position else ""
            groupings.append(ByArea(ZONES + suffix, f"zone{suffix}", areas, settings.footprint_join))
    groupings.append(ByLabel(BY_CLASS, class_labels))
    groupings += [_by_columns(name, layer) for name in settings.totals_by if name_key(name) != "class"]
    tables = [grouping.table for grouping in groupings]
    if repeated := {table for table in tables if tables.count(table) > 1}:
        raise InputError(
            f"Two tables of totals would be called {listing(sorted(repeated))}. Name each column once in "
            "totals_by, and give each [[zones]] table a name of its own.",
            code="table_names_clash",
        )
    return groupings


def _by_parcel(settings: ExposureSettings, layer: Layer, parcels: AreaLayer | None) -> list[Grouping]:
    key = layer.roles.get("parcel")
    if not (parcels and settings.parcels):
        return [ByLabel(PARCELS, column_labels(key), "parcel")] if key else []
    if key:
        return [ByArea(PARCELS, "parcel", parcels, methodcaller("texts", key))]
    if (settings.parcels.file, parcels.layer) == (settings.buildings.file, layer.source.layer):
        # The buildings are the parcels. Stacked ones would take each other's buildings in a spatial join.
        return [ByArea(PARCELS, "parcel", parcels, partial(area_ids, column=parcels.column))]
    return [ByArea(PARCELS, "parcel", parcels, settings.footprint_join)]


def _by_columns(stated: str, layer: Layer) -> ByLabel:
    """`stated` is one column, or several with commas between."""
    is_one = name_key(stated) in map(name_key, layer.source.columns)
    names = [stated] if is_one else stated.split(",")
    with located(layer.place):
        columns = [find_column(name.strip(), layer.source.columns, "totals_by") for name in names]
    return ByLabel(f"by_{slug(' '.join(columns), 'column')}", column_labels(*columns))
