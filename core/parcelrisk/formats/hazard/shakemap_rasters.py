"""A USGS ShakeMap's raster.zip, whose files say what they hold only by their names."""

import re
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path, PurePosixPath

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.archives import members
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.formats.hazard.raster import open_raster, raster_bands
from parcelrisk.formats.hazard.shakemap import STANDARD_UNITS, shakemap_measure
from parcelrisk.measures.horizontal import LARGER

_NAME = re.compile(r"(?i)(pg[av]|m?mi|psa\dp?\d)(_mean|_std)?\.flt")
# Version 4 calls its maps "mean". Version 3.5 has the units of grid.xml.
_VERSION_4_UNITS = {"PGA": "ln(g)", "SA": "ln(g)", "PGV": "ln(cm/s)", "MMI": "degrees"}


def read_shakemap_rasters(
    path: Path, nodata: float | None, opened: ExitStack, findings: Findings
) -> list[Band]:
    """The bands of a raster.zip, or of one file from it. Nothing for any other file.

    Of unzipped files, only version 4's have a name that is beyond doubt.
    """
    packed = sorted(name for name in members(path) if _NAME.fullmatch(PurePosixPath(name).name))
    if not any("_" in PurePosixPath(name).name for name in packed):
        packed = []
    is_loose = "_" in path.name and bool(_NAME.fullmatch(path.name))
    bands = []
    for number, member in enumerate([None] if is_loose else packed, 1):
        name = PurePosixPath(member or path.name).stem
        field, _, kind = name.upper().partition("_")
        dataset = open_raster(path, opened, member)
        measure = shakemap_measure(field)
        if not dataset or not measure:
            raise InputError(
                f"{path.name}: {name}.flt is cut off or damaged, or lacks its .hdr file. Download it again.",
                code="file_damaged",
            )
        band = raster_bands(dataset, path, None if dataset.crs else "EPSG:4326", nodata, findings)[0]
        units = (_VERSION_4_UNITS if kind == "MEAN" else STANDARD_UNITS)[measure.kind]
        bands.append(
            replace(
                band,
                number=number,
                name=name,
                measure=measure,
                units=units,
                is_sigma=kind == "STD",
                horizontal=LARGER,
            )
        )
    return bands
