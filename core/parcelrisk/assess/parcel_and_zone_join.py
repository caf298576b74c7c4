"""Joins each building to its parcel or zone, by key or by location, and totals them there."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.errors import Findings
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.buildings.inventory import InventoryChunk
from parcelrisk.inputs.buildings.parcels_and_zones import AreaLayer
from parcelrisk.inputs.layers import Places
from parcelrisk.inventory.spatial_join import SLIVER
from parcelrisk.risk.totals import Totals
from parcelrisk.schema.tables import PARCELS
from parcelrisk.settings.inputs import FootprintJoin
from parcelrisk.wording import counted, listing, quote


@dataclass
class AreaTotals:
    """A partition's sums by area.

    It also counts rows, and those in no area or in several, and has examples of keys that no area has.
    Of the `straddling` footprints, the `disputed` ones have another area by their point than by their shares.
    """

    totals: Totals[str]
    rows: int = 0
    in_none: int = 0
    in_several: int = 0
    straddling: int = 0
    disputed: int = 0
    unmatched: list[str] = field(default_factory=list)

    def note_unmatched(self, keys: list[str]) -> None:
        """Keeps the first few keys that no area has."""
        self.unmatched = list(dict.fromkeys(self.unmatched + keys))[:3]


class ByArea:
    """Totals by parcel or zone.

    `join` gives the buildings' keys, or else is the rule for joining them by where they stand.
    """

    def __init__(
        self, table: str, column: str, layer: AreaLayer, join: Callable[[Cells], pa.Array] | FootprintJoin
    ) -> None:
        self.table, self.column, self.layer = table, column, layer
        self._keys, self._by_point = None if isinstance(join, str) else join, join == "point"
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
        whole.straddling += partition.straddling
        whole.disputed += partition.disputed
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
                chunk.joins[self.table] = self._located(chunk.places)
            positions, (is_in_several, straddles, is_disputed) = chunk.joins[self.table]
            into.in_several += int(is_in_several.sum())
            into.straddling += int(straddles.sum())
            into.disputed += int(is_disputed.sum())
            return positions
        keys = self._keys(chunk.cells)
        positions = self.layer.keyed(keys)
        into.note_unmatched(
            pc.unique(keys.filter(positions == len(self.layer)).fill_null(""))[:3].to_pylist()
        )
        return positions

    def _located(self, places: Places) -> tuple[Ints, Bools]:
        """Each row's area; and whether it is in several, straddles, and is disputed: (3, rows)."""
        positions, is_in_several = self.layer.areas.holding(places.points)
        straddles, is_disputed = np.zeros((2, len(positions)), bool)
        if places.shapes is not None:
            rows, shared = self.layer.areas.sharing(places.shapes, places.points)
            is_disputed[rows] = shared.positions != positions[rows]
            # Even a sliver counts if the point is on it.
            straddles[rows] = shared.straddles | is_disputed[rows]
            if not self._by_point:
                positions[rows], is_in_several[rows] = shared.positions, shared.is_in_several
        return positions, np.array([is_in_several, straddles, is_disputed])

    def check(self, findings: Findings) -> None:
        """Tells of buildings that are in no area, in several, or across a boundary."""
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
        if self._whole.straddling:
            self._note_straddlers(noun, findings)

    def _note_straddlers(self, noun: str, findings: Findings) -> None:
        whole = self._whole
        told = (
            f"{self.layer.place}: a {noun}'s boundary cuts the footprint in {whole.straddling:,} of "
            f"{counted(whole.rows, 'row')} of the inventory, not counting slivers of up to {SLIVER:.0%}. "
            "Each is counted whole, in the "
        )
        note = findings.assume
        if not self._by_point:
            told += f"{noun} that holds most of it (--footprint-join)."
        elif whole.disputed:
            note = findings.warn
            told += (
                f"{noun} under one point on it. For {whole.disputed:,} that is not where most of it lies, "
                "which --footprint-join largest_share would mend."
            )
        else:
            told += f"{noun} under one point on it, which also holds most of it (--footprint-join)."
        note(told, code="footprints_straddle", setting="footprint_join")
