"""The ways in which a study totals its buildings: by parcel, zone, class or any column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Floats, Labels
from parcelrisk.assess.parcel_and_zone_join import ByArea
from parcelrisk.errors import InputError, located
from parcelrisk.formats.tables.cells import Cells, as_labels, label_texts
from parcelrisk.inputs.buildings.inventory import InventoryChunk, class_labels
from parcelrisk.inputs.buildings.parcels_and_zones import NO_AREA, NO_AREA_APART, AreaLayer, area_ids
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.columns import find_column
from parcelrisk.risk.totals import LabelTotals
from parcelrisk.schema.tables import PARCELS, ZONES
from parcelrisk.settings.study import Study
from parcelrisk.wording import listing, name_key, slug

BY_CLASS = "by_class"


@dataclass
class ByLabel:
    """`table` names the result table. `column`, if any, is the buildings' column that names their group."""

    table: str
    labels: Callable[[InventoryChunk], Labels]
    column: str | None = None
    totals: LabelTotals = field(default_factory=LabelTotals)

    def blank(self) -> LabelTotals:
        return LabelTotals()

    def merge(self, totals: LabelTotals) -> None:
        self.totals.merge(totals)

    def add(self, chunk: InventoryChunk, amounts: Mapping[str, Floats], into: Any) -> pa.Array:
        """To what `blank` gave. Returns each row's label."""
        labels = self.labels(chunk)
        named = Labels(labels.codes, [name or NO_AREA for name in labels.names])
        into.add(named if self.column else labels, amounts)
        return label_texts(named)

    def sums(self) -> tuple[list[str], dict[str, Floats], int | None]:
        """Labels in their order, their sums, and the position of the blank one."""
        names, sums = self.totals.sums()
        blank = NO_AREA_APART if NO_AREA in names and not self.column else NO_AREA
        order = sorted(range(len(names)), key=lambda own: names[own] or blank)
        names = [names[own] or blank for own in order]
        return (
            names,
            {name: own[order] for name, own in sums.items()},
            names.index(blank) if blank in names else None,
        )


Grouping = ByLabel | ByArea


def make_groupings(
    study: Study, layer: Layer, parcels: AreaLayer | None, zones: Sequence[AreaLayer | None]
) -> list[Grouping]:
    groupings: list[Grouping] = []
    key = layer.roles.get("parcel")
    if parcels and study.parcels:
        is_inventory = (study.parcels.file, parcels.layer) == (study.buildings.file, layer.source.layer)
        # Stacked parcels would take each other's buildings in a spatial join.
        keys = partial(area_ids, column=parcels.column) if is_inventory else None
        groupings.append(
            ByArea(PARCELS, "parcel", parcels, partial(Cells.texts, column=key) if key else keys)
        )
    elif key:
        groupings.append(ByLabel(PARCELS, _column_labels(key), "parcel"))
    for position, (settings, read) in enumerate(zip(study.zones, zones, strict=True)):
        if read:
            suffix = (
                f"_{slug(settings.name or read.layer or Path(str(settings.file)).stem, 'layer')}"
                if position
                else ""
            )
            groupings.append(ByArea(ZONES + suffix, f"zone{suffix}", read))
    groupings.append(ByLabel(BY_CLASS, class_labels))
    for name in study.totals_by:
        if name_key(name) != "class":
            is_one = name_key(name) in map(name_key, layer.source.columns)
            with located(layer.place):
                columns = [
                    find_column(own.strip(), layer.source.columns, "totals_by")
                    for own in ([name] if is_one else name.split(","))
                ]
            groupings.append(ByLabel(f"by_{slug(' '.join(columns), 'column')}", _column_labels(*columns)))
    tables = [grouping.table for grouping in groupings]
    if repeated := {table for table in tables if tables.count(table) > 1}:
        raise InputError(
            f"Two tables of totals would be called {listing(sorted(repeated))}. Name each column once in "
            "totals_by, and give each [[zones]] table a name of its own.",
            code="table_names_clash",
            setting="totals_by",
        )
    return groupings


def _column_labels(*columns: str) -> Callable[[InventoryChunk], Labels]:
    """Of several columns, each combination is a label, with | between its parts."""

    def labels(chunk: InventoryChunk) -> Labels:
        if len(columns) == 1:
            return chunk.cells.labels(columns[0])
        texts = [chunk.cells.texts(column).fill_null(NO_AREA_APART) for column in columns]
        escaped = [pc.replace_substring_regex(own, r"[|\\]", r"\\\0") for own in texts]
        return as_labels(pc.binary_join_element_wise(*escaped, "|"))

    return labels
