"""A file of buildings, parcels or zones: its columns' roles, and where each row lies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely
from pyproj import CRS

from parcelrisk.arrays import Bools, Floats, Geometries
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.cells import EVIDENCE_ROWS, Cells, DecimalMark
from parcelrisk.formats.files import first_bytes, require_file
from parcelrisk.formats.parquet_source import PARQUET_MARK, open_parquet
from parcelrisk.formats.source import Source
from parcelrisk.formats.text_source import TEXT_SUFFIXES, open_text
from parcelrisk.formats.vector_source import open_vector
from parcelrisk.inventory.columns import usual_headers
from parcelrisk.inventory.shapes import MIXED, NO_SHAPE, mended, points_on
from parcelrisk.points import WGS84, Points, chosen_crs
from parcelrisk.study.settings import LayerSettings
from parcelrisk.wording import header_key, quote

LOCATION_ROLES = ("lon", "lat", "wkt")


def open_source(settings: LayerSettings, what: str, findings: Findings, known: Sequence[str] = ()) -> Source:
    """`what` is "buildings", "parcels" or "zones"."""
    if not settings.file:
        raise InputError(
            f'No file of {what} is named. Give --{what} FILE, or file = "..." in the study file.'
        )
    path = Path(settings.file)
    require_file(path, folder_allowed=True)
    if path.suffix.lower() in TEXT_SUFFIXES and path.is_file():
        source = open_text(path, [*usual_headers(), *known], settings.encoding, findings)
    elif path.is_file() and first_bytes(path, len(PARQUET_MARK)) == PARQUET_MARK:
        source = open_parquet(path)
    elif path.suffix.lower() in (".xlsx", ".xls", ".ods"):
        raise InputError(f'{path.name} is a workbook. Save its sheet as "CSV UTF-8".')
    else:
        source = open_vector(path, settings.layer, what, settings.encoding, findings)
    if not source.size:
        raise InputError(
            f"{source.place} has no rows. Check the file, and any filter that it was saved with."
        )
    return source


@dataclass(frozen=True)
class Places:
    """Where a batch's rows lie. `shapes` is None for rows that are a pair of coordinates."""

    points: Points
    shapes: Geometries | None = None
    repaired: Bools | None = None

    def geometries(self) -> Geometries:
        shapes = shapely.points(self.points.x, self.points.y) if self.shapes is None else self.shapes
        return np.where(self.points.located, shapes, NO_SHAPE)


class Layer:
    """`kind` and `crs` are None where the file locates nothing. `crs_option` is how to state a system."""

    def __init__(
        self,
        source: Source,
        settings: LayerSettings,
        roles: Mapping[str, str],
        crs_option: str,
        findings: Findings,
    ) -> None:
        self.source, self.roles, self.place = source, roles, source.place
        first = next(source.batches(source.columns, EVIDENCE_ROWS, False))
        coordinates = [roles[role] for role in ("lon", "lat") if role in roles]
        self.decimal = DecimalMark(
            first.table, settings.decimal, source.delimiter in (None, ","), coordinates
        )
        self.opening = Cells(first.table, first.rows, self.place, self.decimal)
        if ("lon" in roles) != ("lat" in roles):
            have, lack = ("lon", "lat") if "lon" in roles else ("lat", "lon")
            raise InputError(
                f"{self.place}: column {quote(roles[have])} is the {have}, but none is the {lack}. "
                f"Name it: --column {lack}=COLUMN"
            )
        self._in_columns = "lon" in roles or "wkt" in roles
        self.kind = "Point" if "lon" in roles else MIXED if "wkt" in roles else source.kind
        self.crs: CRS | None = None
        if self._in_columns and not settings.crs:
            self.crs = self._in_degrees(crs_option, findings)
        elif self.kind:
            own = None if self._in_columns else source.crs
            self.crs = chosen_crs(own, settings.crs, self.place, crs_option, findings)

    def batches(
        self, columns: Sequence[str], size: int, located: bool
    ) -> Iterator[tuple[Cells, Geometries | None]]:
        wanted = [*columns, *(self.roles[role] for role in LOCATION_ROLES if role in self.roles)]
        for batch in self.source.batches(list(dict.fromkeys(wanted)), size, located and not self._in_columns):
            yield Cells(batch.table, batch.rows, self.place, self.decimal), batch.shapes

    def places(self, cells: Cells, shapes: Geometries | None) -> Places:
        crs = self.crs or WGS84
        if "lon" in self.roles:
            return Places(Points(cells.numbers(self.roles["lon"]), cells.numbers(self.roles["lat"]), crs))
        shapes, repaired = mended(self._parsed(cells) if shapes is None else shapes)
        return Places(points_on(shapes, crs), shapes, repaired)

    def _parsed(self, cells: Cells) -> Geometries:
        column = self.roles["wkt"]
        if pa.types.is_binary(cells.table[column].type):
            return np.asarray(shapely.from_wkb(cells.table[column].to_numpy(), on_invalid="fix"))
        texts = cells.texts(column)
        shapes = np.asarray(shapely.from_wkt(texts.to_numpy(zero_copy_only=False), on_invalid="fix"))
        unread = shapely.is_missing(shapes) & texts.is_valid().to_numpy(zero_copy_only=False)
        cells.refuse(column, unread, "is no WKT geometry", "Write it as in POINT (13.4 42.3), or empty it.")
        return shapes

    def _in_degrees(self, crs_option: str, findings: Findings) -> CRS:
        """Coordinates in columns are taken as WGS 84 only if most of them can be."""
        names = [self.roles[role] for role in LOCATION_ROLES if role in self.roles]
        if "lon" in self.roles:
            x, y = (self.opening.numbers(name, lenient=True) for name in names[:2])
        else:
            x, y = shapely.bounds(self._parsed(self.opening)).T[:2]
        columns = " and ".join(map(quote, names))
        if _share_in_degrees(x, y) < 0.5:
            example = np.flatnonzero(np.isfinite(x + y))[0]
            swapped = _share_in_degrees(y, x) >= 0.5
            raise InputError(
                f"{self.place}: {columns} are not longitude and latitude (row {self.opening.rows[example]} "
                "has "
                f"{x[example]:.10g}, {y[example]:.10g}). "
                + (
                    "They seem to be swapped: name them with --column lon=... --column lat=..., or state"
                    if swapped
                    else "State"
                )
                + f" their coordinate system, as in {crs_option} EPSG:32633."
            )
        if not header_key(names[0]).startswith(("lon", "lng")):
            findings.assume(
                f"{self.place}: the coordinates in {columns} are taken as WGS 84 degrees ({crs_option})."
            )
        return WGS84


def _share_in_degrees(x: Floats, y: Floats) -> float:
    given = np.isfinite(x + y)
    return float(Points(x, y, WGS84).located.sum() / given.sum()) if given.any() else 1.0
