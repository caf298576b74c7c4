"""Totals by a label: each building's class, or the text in any of its columns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Floats, Labels
from parcelrisk.formats.tables.cells import as_labels, label_texts
from parcelrisk.inputs.buildings.inventory import InventoryChunk
from parcelrisk.inputs.buildings.parcels_and_zones import NO_AREA, NO_AREA_APART
from parcelrisk.risk.totals import LabelTotals


@dataclass
class ByLabel:
    """Totals by a text that each row has.

    `table` names the result table. `column`, if any, is the buildings' column that names their group.
    """

    table: str
    labels: Callable[[InventoryChunk], Labels]
    column: str | None = None
    totals: LabelTotals = field(default_factory=LabelTotals)

    def new_totals(self) -> LabelTotals:
        """Empty totals for one partition."""
        return LabelTotals()

    def merge(self, totals: LabelTotals) -> None:
        """Adds a partition's totals to the run's."""
        self.totals.merge(totals)

    def add(self, chunk: InventoryChunk, addends: Mapping[str, Floats], into: LabelTotals) -> pa.Array:
        """Adds a chunk's addends to their labels. Returns each row's label."""
        labels = self.labels(chunk)
        named = Labels(labels.codes, [name or NO_AREA for name in labels.names])
        into.add(named if self.column else labels, addends)
        return label_texts(named)

    def sums(self) -> tuple[list[str], dict[str, Floats], int | None]:
        """Labels in their order, their sums, and the position of the blank one."""
        names, sums = self.totals.sums()
        blank = NO_AREA_APART if NO_AREA in names and not self.column else NO_AREA
        order = sorted(range(len(names)), key=lambda own: names[own] or blank)
        names = [names[position] or blank for position in order]
        return (
            names,
            {name: values[order] for name, values in sums.items()},
            names.index(blank) if blank in names else None,
        )


def column_labels(*columns: str) -> Callable[[InventoryChunk], Labels]:
    """The reader of labels from these columns.

    Of several columns, each combination is a label, with | between its parts.
    """

    def labels(chunk: InventoryChunk) -> Labels:
        if len(columns) == 1:
            return chunk.cells.labels(columns[0])
        texts = [chunk.cells.texts(column).fill_null(NO_AREA_APART) for column in columns]
        escaped = [pc.replace_substring_regex(text, r"[|\\]", r"\\\0") for text in texts]
        return as_labels(pc.binary_join_element_wise(*escaped, "|"))

    return labels
