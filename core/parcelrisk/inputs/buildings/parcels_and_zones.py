"""A study's parcels and zones."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from parcelrisk.arrays import Geometries, Ints, groups
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.cells import Cells, to_string
from parcelrisk.inputs.buildings.carried_columns import CarriedColumns
from parcelrisk.inputs.layers import located_layer
from parcelrisk.inventory.columns import find_column
from parcelrisk.inventory.shapes import NO_SHAPE, points_on
from parcelrisk.inventory.spatial_join import Areas
from parcelrisk.parallel.threads import in_threads
from parcelrisk.points import Points
from parcelrisk.settings.inputs import AreaSettings
from parcelrisk.wording import counted, header_key, listing, quote

NO_AREA = "none"
# Where "none" is, or may be, a user's own label.
NO_AREA_APART = f"({NO_AREA})"
_USUAL_IDS = (
    "id parcel_id apn pin blklot parcel parcel_number zone_id geoid geoid20 geoid10 "
    "name zone code guid objectid"
)


@dataclass(frozen=True)
class AreaLayer:
    """Areas in the order of their ids. Position `len(ids)` stands for no area. `column` holds the ids."""

    place: str
    layer: str | None
    column: str
    ids: pa.Array
    areas: Areas
    carried: pa.Table

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def labels(self) -> pa.Array:
        """The ids, and then the label of the buildings that are in no area."""
        is_taken = pc.any(pc.equal(self.ids, NO_AREA)).as_py()
        return pa.concat_arrays([self.ids, pa.array([NO_AREA_APART if is_taken else NO_AREA])])

    def keyed(self, keys: pa.Array) -> Ints:
        """The position of the area that each key names."""
        return np.asarray(pc.index_in(keys, self.ids).fill_null(len(self)).to_numpy(), np.int64)

    def points_of(self, positions: Ints) -> Points:
        """A point inside each of these areas."""
        return Points(self._points.x[positions], self._points.y[positions], self.areas.crs)

    @cached_property
    def _points(self) -> Points:
        return points_on(np.append(self.areas.shapes, NO_SHAPE), self.areas.crs)


def read_areas(settings: AreaSettings, what: str, findings: Findings, key: str = "") -> AreaLayer:
    """Reads a layer of parcels or zones, with one area for each id.

    `what` is "parcels" or "zones". `key` is the buildings' column that names them, if any.
    """
    layer = located_layer(settings, what, f"--{what[:-1]}-crs", _USUAL_IDS.split(), findings)
    source, (cells, places) = layer.source, layer.whole()
    shapes = places.geometries() if places else np.empty(0, object)
    is_polygon = shapely.get_dimensions(shapes) == 2
    if not layer.crs or not places or not is_polygon.any():
        raise InputError(
            f"{source.place} has no polygons, or is in another coordinate system than it says. "
            f"The {what} must be a polygon layer.",
            code="geometry_invalid",
        )
    if repaired := (0 if places.repaired is None else int(places.repaired.sum())):
        findings.warn(
            f"{source.place}: {counted(repaired, 'invalid shape')} had to be repaired.",
            code="shapes_repaired",
        )
    if not is_polygon.all():
        findings.warn(
            f"{source.place} has {counted((~is_polygon).sum(), 'row')} with no polygon.",
            code="polygon_missing",
        )
    column = _id_column(cells, settings.id, what, key)
    findings.assume(
        f"{source.place}: {what} are named by {f'column {quote(column)}' if column else 'their row'} "
        f"(--{what[:-1]}-id).",
        code="area_ids",
    )
    if column and (blanks := cells.texts(column).null_count):
        findings.warn(
            f"{source.place}: {quote(column)} is empty in {counted(blanks, 'row')}, named by row instead.",
            code="ids_blank",
        )
    carried = CarriedColumns(layer, leave_out=[column]).of(cells.table)
    ids, shapes, carried = _dissolved(area_ids(cells, column), shapes, carried, source.place, findings)
    return AreaLayer(source.place, source.layer, column, ids, Areas(shapes, layer.crs, in_threads), carried)


def _id_column(cells: Cells, stated: str | None, what: str, key: str) -> str:
    columns = cells.table.column_names
    if stated is not None:
        with located(cells.place):
            return stated and find_column(stated, columns, f"the id of {what}")
    usual = [
        column
        for name in [key or "id", *_USUAL_IDS.split()]
        for column in columns
        if header_key(column) == header_key(name)
    ]
    texts = [column for column in columns if pa.types.is_string(cells.table[column].type)]
    for column in usual + texts:
        distinct = pc.unique(cells.texts(column).drop_null())
        is_unique = len(distinct) == len(cells)
        # ArcGIS gives a new layer an "Id" that is 0 on every row.
        if not is_unique and distinct[:2].to_pylist() in ([], ["0"]):
            continue
        # A parcel in several pieces repeats its number, but two districts may merely share a name.
        if is_unique or (column in usual and header_key(column) not in ("name", "zone", "code")):
            return str(column)
    return ""


def area_ids(cells: Cells, column: str) -> pa.Array:
    """Each row's id, from its `column` or else from its row number."""
    rows = pa.array(cells.rows).cast(pa.string())
    return pc.coalesce(cells.texts(column), pc.binary_join_element_wise("row ", rows, "")) if column else rows


def _dissolved(
    ids: pa.Array, shapes: Geometries, carried: pa.Table, place: str, findings: Findings
) -> tuple[pa.Array, Geometries, pa.Table]:
    """One area for each id. Where its rows disagree on a column, the cell is left empty."""
    codes = pc.rank(ids, tiebreaker="dense").to_numpy().astype(np.int64) - 1
    _, first, sizes = np.unique(codes, return_index=True, return_counts=True)
    merged, columns = shapes[first], {name: carried[name].take(first) for name in carried.column_names}
    if len(shared := np.flatnonzero(sizes[codes] > 1)):
        examples = listing(map(quote, ids.take(first[sizes > 1][:4]).to_pylist()), most=3)
        findings.warn(
            f"{place}: {len(shared):,} rows share an id ({examples}). Rows with one id count as one area.",
            code="ids_repeated",
        )
        for code, positions in groups(codes[shared]):
            merged[code] = shapely.union_all(shapes[shared[positions]])
        for name in carried.column_names:
            texts = to_string(carried[name]).fill_null("")
            differs = pc.not_equal(texts, texts.take(first[codes])).to_numpy(zero_copy_only=False)
            columns[name] = carried[name].take(pa.array(first, mask=np.bincount(codes, differs) > 0))
    return ids.take(first), merged, pa.table(columns)
