"""Put the town on the map and write its GeoPackages and GeoTIFFs."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import rasterio
import shapely
from shapely import Polygon

from .archetypes import USES
from .buildings import Building
from .geometry import Array
from .parcels import Lot
from .shaking import CELL, Grid
from .streets import Street

CRS = "EPSG:32611"
ORIGIN = (461_000, 4_245_000)  # an empty desert basin in Nevada
NOTE = "Synthetic sample data for ParcelRisk. It describes no real place."
UNBUILT_USES = {"park": "park", "square": "park", "open": "open space"}


def write_inventory(folder: Path, lots: Sequence[Lot], built: Sequence[Sequence[Building]]) -> None:
    parcels: list[dict[str, object]] = []
    buildings: list[dict[str, object]] = []
    for lot, on_lot in zip(lots, built, strict=True):
        parcel_id = f"P{len(parcels) + 1:04}"
        land_use = USES[on_lot[0].occupancy].land_use if on_lot else UNBUILT_USES.get(lot.style, "vacant")
        parcels.append({"id": parcel_id, "land_use": land_use, "geometry": lot.shape})
        for building in on_lot:
            row = {"id": f"B{len(buildings) + 1:04}", **vars(building), "parcel_id": parcel_id}
            row["geometry"] = row.pop("footprint")
            buildings.append(row)
    _write_geopackage(folder / "parcels.gpkg", parcels=parcels)
    _write_geopackage(folder / "buildings.gpkg", buildings=buildings)


def write_districts(folder: Path, districts: Mapping[str, Polygon]) -> None:
    rows = [{"id": name, "geometry": area} for name, area in districts.items()]
    _write_geopackage(folder / "districts.gpkg", districts=rows)


def write_basemap(folder: Path, streets: Sequence[Street], river: Polygon, soft_soil: Polygon) -> None:
    _write_geopackage(
        folder / "basemap.gpkg",
        streets=[{"kind": street.kind, "geometry": street.line} for street in streets],
        river=[{"geometry": river}],
        soft_soil=[{"geometry": soft_soil}],
    )


def write_map(path: Path, grid: Grid, bands: Mapping[str, Array]) -> None:
    with rasterio.open(
        path,
        "w",
        driver="GTiff",
        height=grid.shape[0],
        width=grid.shape[1],
        count=len(bands),
        dtype="float32",
        nodata=-9999,
        crs=CRS,
        transform=rasterio.Affine(CELL, 0, ORIGIN[0] + grid.west, 0, -CELL, ORIGIN[1] + grid.north),
        compress="deflate",
    ) as dataset:
        # Rounding hides last-digit differences between maths libraries.
        dataset.write(np.round(list(bands.values()), 4).astype("float32"))
        dataset.descriptions = tuple(bands)
        dataset.units = tuple("degrees" if measure == "MMI" else "g" for measure in bands)
        dataset.update_tags(TIFFTAG_IMAGEDESCRIPTION=NOTE)


def _write_geopackage(path: Path, **layers: Sequence[Mapping[str, object]]) -> None:
    # A fresh file and a fixed date give the same bytes on every run, so version control sees no change.
    path.unlink(missing_ok=True)
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2025-01-01T00:00:00.000Z"})
    for name, rows in layers.items():
        table = geopandas.GeoDataFrame(list(rows), crs=CRS)
        table.geometry = shapely.transform(table.geometry.to_numpy(), lambda xy: np.round(xy + ORIGIN, 2))
        pyogrio.write_dataframe(
            table,
            path,
            layer=name,
            dataset_options={"VERSION": "1.3"},  # older QGIS warns about 1.4
            layer_options={"DESCRIPTION": NOTE},
        )
