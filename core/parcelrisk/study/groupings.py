"""The ways in which a study totals its buildings: by parcel, zone, class or any column."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Floats, Ints, Labels
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.cells import Cells, as_labels, label_texts
from parcelrisk.inventory.columns import find_column
from parcelrisk.report.scene import PARCELS, ZONES
from parcelrisk.risk.totals import LabelTotals, Totals
from parcelrisk.study.areas import NO_AREA, NO_AREA_APART, AreaLayer, area_ids
from parcelrisk.study.inventory import InventoryBatch
from parcelrisk.study.layer import Layer
from parcelrisk.study.settings import Study
from parcelrisk.wording import counted, listing, name_key, quote, slug

BY_CLASS = "by_class"


@dataclass
class ByLabel:
    """`table` names the result table. `column`, if any, is the buildings' column that names their group."""

    table: str
    labels: Callable[[InventoryBatch], Labels]
    column: str | None = None
    totals: LabelTotals = field(default_factory=LabelTotals)

    def blank(self) -> LabelTotals:
        return LabelTotals()

    def merge(self, totals: LabelTotals) -> None:
        self.totals.merge(totals)

    def add(self, batch: InventoryBatch, amounts: Mapping[str, Floats], into: Any) -> pa.Array:
        """To what `blank` gave. Returns each row's label."""
        labels = self.labels(batch)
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


@dataclass
class AreaTotals:
    """Besides the sums: rows, those in no area or in several, and examples of keys that no area has."""

    totals: Totals
    rows: int = 0
    in_none: int = 0
    in_several: int = 0
    unmatched: list[str] = field(default_factory=list)

    def note_unmatched(self, keys: list[str]) -> None:
        self.unmatched = list(dict.fromkeys(self.unmatched + keys))[:3]


class ByArea:
    """Joins by `keys` where there are any, and else by where the buildings stand."""

    def __init__(
        self, table: str, column: str, layer: AreaLayer, keys: Callable[[Cells], pa.Array] | None = None
    ) -> None:
        self.table, self.column, self.layer, self._keys = table, column, layer, keys
        self._whole = self.blank()
        self.totals = self._whole.totals

    def blank(self) -> AreaTotals:
        return AreaTotals(Totals(len(self.layer) + 1))

    def merge(self, part: AreaTotals) -> None:
        whole = self._whole
        whole.totals.merge(part.totals)
        whole.rows += part.rows
        whole.in_none += part.in_none
        whole.in_several += part.in_several
        whole.note_unmatched(part.unmatched)

    def add(self, batch: InventoryBatch, amounts: Mapping[str, Floats], into: Any) -> pa.Array:
        positions = self._positions(batch, into)
        into.rows += len(positions)
        into.in_none += int((positions == len(self.layer)).sum())
        into.totals.add(positions, amounts)
        return self.layer.labels.take(positions)

    def _positions(self, batch: InventoryBatch, into: AreaTotals) -> Ints:
        if self._keys is None:
            if self.table not in batch.joins:
                batch.joins[self.table] = self.layer.areas.holding(batch.places.points)
            positions, several = batch.joins[self.table]
            into.in_several += int(several.sum())
            return positions
        keys = self._keys(batch.cells)
        positions = self.layer.keyed(keys)
        into.note_unmatched(
            pc.unique(keys.filter(positions == len(self.layer)).fill_null(""))[:3].to_pylist()
        )
        return positions

    def note(self, findings: Findings) -> None:
        place, noun = self.layer.place, "parcel" if self.table == PARCELS else "zone"
        if self._whole.in_none:
            why = "Check that the layer covers them, and its coordinate system."
            if self._keys:
                ids = listing(map(quote, self.layer.ids[:3].to_pylist()))
                keys = listing(map(quote, self._whole.unmatched))
                why = f"Their keys, such as {keys}, are not among its ids, such as {ids} (--parcel-id)."
            share = f"{self._whole.in_none:,} of {counted(self._whole.rows, 'row')} of the inventory"
            findings.warn(
                f"{place}: no {noun} holds {share}, which are totalled as "
                f"{quote(self.layer.labels[-1].as_py())}. {why}"
            )
        if self._whole.in_several:
            findings.warn(
                f"{place}: {counted(self._whole.in_several, 'row')} of the inventory lie on a boundary or "
                f"where {noun}s overlap. Each is counted once, in the smallest {noun}."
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
            "totals_by, and give each [[zones]] table a name of its own."
        )
    return groupings


def class_labels(batch: InventoryBatch) -> Labels:
    classes = batch.buildings.classes
    return Labels(classes.codes, [assignment.name for assignment in classes.assignments])


def _column_labels(*columns: str) -> Callable[[InventoryBatch], Labels]:
    """Of several columns, each combination is a label, with | between its parts."""

    def labels(batch: InventoryBatch) -> Labels:
        if len(columns) == 1:
            return batch.cells.labels(columns[0])
        texts = [batch.cells.texts(column).fill_null(NO_AREA_APART) for column in columns]
        escaped = [pc.replace_substring_regex(own, r"[|\\]", r"\\\0") for own in texts]
        return as_labels(pc.binary_join_element_wise(*escaped, "|"))

    return labels
