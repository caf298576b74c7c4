"""Any raster that GDAL reads, a window at a time."""

import warnings
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
from pyogrio.errors import DataSourceError
from pyproj import CRS
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.bands import Band, described_band
from parcelrisk.hazard.grid import Grid
from parcelrisk.points import chosen_crs
from parcelrisk.wording import listing, quote

_TAKE_THE_GRID = "From a ShakeMap's downloads, take grid.xml."


def read_raster(
    path: Path,
    layer: str | None,
    crs: str | None,
    nodata: float | None,
    opened: ExitStack,
    findings: Findings,
) -> list[Band]:
    """The file stays open as long as `opened` does."""
    dataset = _open(str(path), path, opened)
    if layer or not dataset.count:
        dataset = _open(_subdataset(dataset, layer, path), path, opened)
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(
            f"{path.name} does not say where its cells lie. Georeference it, and save a GeoTIFF."
        )
    if ColorInterp.red in dataset.colorinterp and set(dataset.dtypes) == {"uint8"}:
        raise InputError(
            f"{path.name} is a colour picture of a map, not its values. Export the raw data. {_TAKE_THE_GRID}"
        )
    own_crs = CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else None
    map_crs = chosen_crs(own_crs, crs, path.name, "--hazard-crs", findings)
    return [
        described_band(
            number,
            dataset.descriptions[number - 1] or dataset.tags(number).get("NETCDF_VARNAME", ""),
            dataset.units[number - 1] or "",
            Grid(dataset.transform, dataset.shape, map_crs, partial(_read, dataset, number, nodata, path)),
        )
        for number in dataset.indexes
        if dataset.colorinterp[number - 1] != ColorInterp.alpha
    ]


def _open(name: str, path: Path, opened: ExitStack) -> rasterio.DatasetReader:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            return opened.enter_context(rasterio.open(name))
    except (RasterioError, UnicodeError):
        raise InputError(f"{path.name} {_what_it_is(path)} {_TAKE_THE_GRID}") from None


def _what_it_is(path: Path) -> str:
    try:
        kinds = " ".join(str(kind) for _, kind in pyogrio.list_layers(path))
    except (DataSourceError, UnicodeError):
        return "is no raster or ShakeMap grid, or it is damaged. Download or export it again, as a GeoTIFF."
    if "LineString" in kinds:
        return "holds contour lines, which give no shaking between them, so it is no hazard map."
    return "is a vector layer or a table, not a raster. Rasterise it to a GeoTIFF."


def _subdataset(dataset: rasterio.DatasetReader, layer: str | None, path: Path) -> str:
    by_name: dict[str, str] = {name.rsplit(":", 1)[-1].strip("/"): name for name in dataset.subdatasets}
    if layer in by_name:
        return by_name[layer]
    if not by_name and dataset.count:
        if layer in (dataset.tags().get("IDENTIFIER"), dataset.tags(1).get("NETCDF_VARNAME")):
            return str(path)
        raise InputError(f"{path.name} holds one map, and no layer {quote(layer)}. Leave the layer out.")
    raise InputError(
        f"{path.name} holds the maps {listing(map(quote, by_name)) or 'of no raster'}. "
        f"Name one, as in {path.name}#{next(iter(by_name), 'NAME')}."
    )


def _read(
    dataset: rasterio.DatasetReader, band: int, nodata: float | None, path: Path, rows: slice, columns: slice
) -> Floats:
    try:
        stored = dataset.read(band, window=Window.from_slices(rows, columns), masked=True)
    except RasterioError:
        raise InputError(
            f"{path.name} is damaged or cut off, or a file that it refers to is missing. Get it again."
        ) from None
    with np.errstate(invalid="ignore", over="ignore"):
        values = stored.data.astype(np.float64)
        empty = np.ma.getmaskarray(stored) | ~np.isfinite(values)
        if nodata is not None:
            empty |= np.isclose(values, nodata, rtol=1e-6, atol=0)
    return np.where(empty, np.nan, values) * float(dataset.scales[band - 1]) + float(
        dataset.offsets[band - 1]
    )
