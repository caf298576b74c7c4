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

# Outlines that were drawn or rounded apart differ by less than this part of their size.
_ALIKE = 0.02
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
        keys = _keys_of(_outlines_of(shapes))
        positions = np.searchsorted(self.keys, keys) % len(self.keys)
        return np.where(self.keys[positions] == keys, self.rows[positions], 1)


def find_shared(layer: Layer, gives_area: bool, chunk_size: int, findings: Findings) -> SharedFootprints:
    """Reads the shapes, and reports those that repeat. `gives_area` says that floor area comes from them."""
    # Rows with counts often share the outline of a district.
    if layer.kind not in ("MultiPolygon", MIXED) or ("count" in layer.roles and not gives_area):
        return SharedFootprints()
    found, outlines = [], []
    for cells, stored in layer.chunks([], chunk_size, located=True):
        shapes = layer.shapes(cells, stored)
        if gives_area:
            # As they will be when their rows are counted.
            shapes, _ = mended(shapes)
        own = _outlines_of(shapes[shapely.area(shapes) > 0])
        found.append(_keys_of(own))
        if gives_area:
            outlines.append(own)
    keys, first, rows = np.unique(np.concatenate(found), return_index=True, return_counts=True)
    footprints = _alike(np.concatenate(outlines)[first]) if gives_area else np.arange(len(keys))
    on_footprint = np.bincount(footprints, rows).astype(np.int64)
    is_shared = on_footprint[footprints] > 1
    shared = SharedFootprints(keys[is_shared], on_footprint[footprints[is_shared]])
    stacks = on_footprint[on_footprint > 1]
    if len(stacks):
        effect = (
            "Each footprint's floor area is counted once, and shared equally among its rows."
            if gives_area
            else "Check that each has only its own share of the value, area and occupants."
        )
        findings.warn(
            f"{layer.place}: {counted(stacks.sum(), 'row')} share "
            f"{counted(len(stacks), 'footprint')}, up to {stacks.max():,} on one, as flats do. "
            f"Each row counts as a building. {effect}",
            code="footprints_shared",
            setting="buildings.file",
        )
    return shared


def _outlines_of(shapes: Geometries) -> Floats:
    """Each shape's box and centre, which do not depend on the corner at which its rings begin."""
    return np.column_stack([shapely.bounds(shapes), shapely.bounds(shapely.centroid(shapes))[:, :2]])


def _alike(outlines: Floats) -> Ints:
    """A number for each outline, which those that are nearly the same share."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    if not len(outlines):
        return np.zeros(0, np.int64)
    slack = _ALIKE * (outlines[:, 2:4] - outlines[:, :2]).min(axis=1)
    first, second = KDTree(outlines).query_pairs(2 * np.median(slack), p=np.inf, output_type="ndarray").T
    is_near = np.abs(outlines[first] - outlines[second]).max(axis=1) <= np.minimum(
        slack[first], slack[second]
    )
    links = coo_array((np.ones(is_near.sum()), (first[is_near], second[is_near])), (len(outlines),) * 2)
    return np.asarray(connected_components(links, directed=False)[1])


def _keys_of(outlines: Floats) -> Keys:
    boxes, centres = outlines[:, :4], outlines[:, 4:]
    with np.errstate(invalid="ignore", divide="ignore"):
        # Coarse, since the order of the corners changes the last digits. Two triangles can share a box.
        within = np.round((centres - boxes[:, :2]) / (boxes[:, 2:] - boxes[:, :2]) * 997 + 0.123)
    keys = np.zeros(len(outlines), np.uint64)
    for numbers in (*boxes.T, *within.T):
        keys = (keys ^ (keys >> np.uint64(29)) ^ np.ascontiguousarray(numbers).view(np.uint64)) * _MIXER
    return keys
