"""Joins each building to its parcel or zone, by key or by location, and totals them there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import Findings
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.buildings.inventory import InventoryChunk
from parcelrisk.inputs.buildings.parcels_and_zones import AreaLayer
from parcelrisk.risk.totals import Totals
from parcelrisk.schema.tables import PARCELS
from parcelrisk.wording import counted, listing, quote


@dataclass
class AreaTotals:
    """A partition's sums by area.

    It also counts rows, and those in no area or in several, and has examples of keys that no area has.
    """

    totals: Totals[str]
    rows: int = 0
    in_none: int = 0
    in_several: int = 0
    unmatched: list[str] = field(default_factory=list)

    def note_unmatched(self, keys: list[str]) -> None:
        """Keeps the first few keys that no area has."""
        self.unmatched = list(dict.fromkeys(self.unmatched + keys))[:3]


class ByArea:
    """Totals by parcel or zone. It joins by `keys` where there are any, and else by where the buildings
    stand.
    """

    def __init__(
        self, table: str, column: str, layer: AreaLayer, keys: Callable[[Cells], pa.Array] | None = None
    ) -> None:
        self.table, self.column, self.layer, self._keys = table, column, layer, keys
        self._whole = self.new_totals()
        self.totals = self._whole.totals

    def new_totals(self) -> AreaTotals:
        """Empty totals for one partition."""
        return AreaTotals(Totals(len(self.layer) + 1))

    def merge(self, partition: AreaTotals) -> None:
        """Adds a partition's totals to the run's."""
        whole = self._whole
        whole.totals.merge(partition.totals)
        whole.rows += partition.rows
        whole.in_none += partition.in_none
        whole.in_several += partition.in_several
        whole.note_unmatched(partition.unmatched)

    def add(self, chunk: InventoryChunk, addends: Mapping[str, Floats], into: AreaTotals) -> pa.Array:
        """Joins a chunk to its areas, and adds its addends to them. Returns each row's area."""
        positions = self._positions(chunk, into)
        into.rows += len(positions)
        into.in_none += int((positions == len(self.layer)).sum())
        into.totals.add(positions, addends)
        return self.layer.labels.take(positions)

    def _positions(self, chunk: InventoryChunk, into: AreaTotals) -> Ints:
        if self._keys is None:
            if self.table not in chunk.joins:
                chunk.joins[self.table] = self.layer.areas.holding(chunk.places.points)
            positions, several = chunk.joins[self.table]
            into.in_several += int(several.sum())
            return positions
        keys = self._keys(chunk.cells)
        positions = self.layer.keyed(keys)
        into.note_unmatched(
            pc.unique(keys.filter(positions == len(self.layer)).fill_null(""))[:3].to_pylist()
        )
        return positions

    def check(self, findings: Findings) -> None:
        """Warns of buildings that are in no area, or in several."""
        place = self.layer.place
        noun = "parcel" if self.table == PARCELS else "zone"
        setting = f"{noun}s.id" if self._keys else f"{noun}s.file"
        if self._whole.in_none:
            why = "Check that the layer covers them, and its coordinate system."
            if self._keys:
                ids = listing(map(quote, self.layer.ids[:3].to_pylist()))
                keys = listing(map(quote, self._whole.unmatched))
                why = f"Their keys, such as {keys}, are not among its ids, such as {ids} (--parcel-id)."
            share = f"{self._whole.in_none:,} of {counted(self._whole.rows, 'row')} of the inventory"
            findings.warn(
                f"{place}: no {noun} holds {share}, which are totalled as "
                f"{quote(self.layer.labels[-1].as_py())}. {why}",
                code="outside_areas",
                setting=setting,
            )
        if self._whole.in_several:
            findings.warn(
                f"{place}: {counted(self._whole.in_several, 'row')} of the inventory lie on a boundary or "
                f"where {noun}s overlap. Each is counted once, in the smallest {noun}.",
                code="in_several_areas",
                setting=f"{noun}s.file",
            )
