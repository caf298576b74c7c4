"""Rows that stand on one footprint, as the flats of a tax roll do."""

from dataclasses import dataclass, field

import numpy as np
import shapely

from parcelrisk.arrays import Floats, Geometries, Ints
from parcelrisk.errors import Findings
from parcelrisk.inputs.buildings.ids import Keys
from parcelrisk.inputs.layers import Layer
from parcelrisk.inventory.shapes import MIXED, mended
from parcelrisk.wording import counted

_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class SharedFootprints:
    """The sorted `keys` of the footprints that have several rows, and how many `rows` each has."""

    keys: Keys = field(default_factory=lambda: np.zeros(0, np.uint64))
    rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))

    def rows_on(self, shapes: Geometries) -> Ints | int:
        """How many rows of the whole inventory have each of these mended shapes."""
        if not len(self.keys):
            return 1
        keys = _keys_of(shapes)
        positions = np.searchsorted(self.keys, keys) % len(self.keys)
        return np.where(self.keys[positions] == keys, self.rows[positions], 1)


def find_shared(layer: Layer, gives_area: bool, chunk_size: int, findings: Findings) -> SharedFootprints:
    """Reads the shapes, and reports those that repeat. `gives_area` says that floor area comes from them."""
    # Rows with counts often share the outline of a district.
    if layer.kind not in ("MultiPolygon", MIXED) or ("count" in layer.roles and not gives_area):
        return SharedFootprints()
    found = []
    for cells, stored in layer.chunks([], chunk_size, located=True):
        shapes = layer.shapes(cells, stored)
        if gives_area:
            # As they will be when their rows are counted.
            shapes, _ = mended(shapes)
        found.append(_keys_of(shapes[shapely.area(shapes) > 0]))
    keys, rows = np.unique(np.concatenate(found), return_counts=True)
    shared = SharedFootprints(keys[rows > 1], rows[rows > 1])
    if len(shared.keys):
        effect = (
            "Each footprint's floor area is counted once, and shared equally among its rows."
            if gives_area
            else "Check that each has only its own share of the value, area and occupants."
        )
        findings.warn(
            f"{layer.place}: {counted(shared.rows.sum(), 'row')} share "
            f"{counted(len(shared.keys), 'footprint')}, up to {shared.rows.max():,} on one, as flats do. "
            f"Each row counts as a building. {effect}",
            code="footprints_shared",
            setting="buildings.file",
        )
    return shared


def _keys_of(shapes: Geometries) -> Keys:
    """Shapes with one box and one centre are one footprint, at whichever corner their rings begin."""
    boxes: Floats = shapely.bounds(shapes)
    centres = shapely.bounds(shapely.centroid(shapes))[:, :2]
    with np.errstate(invalid="ignore", divide="ignore"):
        # Coarse, since the order of the corners changes the last digits. Two triangles can share a box.
        within = np.round((centres - boxes[:, :2]) / (boxes[:, 2:] - boxes[:, :2]) * 997 + 0.123)
    keys = np.zeros(len(shapes), np.uint64)
    for numbers in (*boxes.T, *within.T):
        keys = (keys ^ (keys >> np.uint64(29)) ^ np.ascontiguousarray(numbers).view(np.uint64)) * _MIXER
    return keys
