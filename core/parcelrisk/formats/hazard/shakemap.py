"""USGS ShakeMap grid.xml and uncertainty.xml, versions 3.5 and 4, plain or packed."""

import io
import math
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from affine import Affine

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.completeness.datasets import require_whole
from parcelrisk.formats.files.xml_tree import Element, child, number, read_xml, xml_opening
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.hazard.grid import Grid, Picks
from parcelrisk.measures.horizontal import LARGER
from parcelrisk.measures.measure import MMI, PGA, PGV, Measure, spectral_acceleration
from parcelrisk.points import WGS84

_LARGEST_MB = 1000
_MOST_CELLS = 20_000_000
_LARGEST_MAGNITUDE = 10
STANDARD_UNITS = {"PGA": "%g", "SA": "%g", "PGV": "cm/s", "MMI": "degrees"}
# Coordinates are printed to four decimals, so a row may miss its cell's centre by a little.
_OFF_CENTRE_CELLS = 0.3
_AGAIN = "Download it again."


@dataclass(frozen=True)
class ShakeMap:
    """The bands of a grid.xml or an uncertainty.xml.

    `version` tells the files of one map from those of another.
    """

    version: tuple[str, str]
    bands: list[Band]


def is_shakemap(path: Path) -> bool:
    """Whether a file opens as a ShakeMap's XML grid does."""
    return b"shakemap_grid" in xml_opening(path)


def uncertainty_beside(path: Path) -> Path | None:
    """The uncertainty.xml, plain or packed, that lies beside a grid.xml, if there is one."""
    name = re.sub(r"grid(?=[^/]*\.xml)", "uncertainty", re.sub(r"\.(gz|zip)$", "", path.name))
    candidates = (
        path.with_name(stem + ending) for stem in (name, "uncertainty.xml") for ending in ("", ".gz", ".zip")
    )
    for other in candidates:
        if other != path and is_shakemap(other):
            return other
        if "uncertainty" in other.name and other.is_file():
            # Too little of it may be left to tell its kind by.
            require_whole(other)
    return None


def read_shakemap(path: Path, nodata: float | None, findings: Findings) -> ShakeMap:
    """Reads each field of shaking, or of its sigma, as a band held in memory."""
    root = read_xml(path, _LARGEST_MB, findings)
    with located(path.name):
        fields = _fields(root)
        transform, shape = _lattice(child(root, "grid_specification"))
        table = _table(child(root, "grid_data").text or "", len(fields))
        cells = _cells(table[:, fields["LON"][0]], table[:, fields["LAT"][0]], transform, shape)
    if len(cells) < math.prod(shape):
        findings.warn(
            f"{path.name} has {len(cells):,} rows, but its grid has {math.prod(shape):,} cells. "
            "Rows are placed by their coordinates, and the other cells have no data.",
            code="grid_incomplete",
        )
    bands: list[Band] = []
    for name, (position, units) in fields.items():
        if measure := shakemap_measure(name.removeprefix("STD")):
            values = np.full(shape, np.nan)
            column = table[:, position]
            values.flat[cells] = np.where(np.isfinite(column) & (column != nodata), column, np.nan)
            grid = Grid(transform, shape, WGS84, partial(_window, values))
            units = units or STANDARD_UNITS[measure.kind]
            bands.append(
                Band(
                    position + 1,
                    name,
                    grid,
                    measure,
                    units,
                    name.startswith("STD"),
                    event=_event(root),
                    horizontal=LARGER,
                    magnitude=_magnitude(root),
                )
            )
    if not bands:
        raise InputError(
            f"{path.name} has no field of shaking, such as PGA or MMI. Take the event's grid.xml.",
            code="not_a_hazard",
        )
    return ShakeMap((root.get("event_id", ""), root.get("shakemap_version", "")), bands)


def _event(root: Element) -> str:
    """The earthquake in words, as in "magnitude 6.9, Loma Prieta, California, 1989-10-18"."""
    event = next(iter(root.findall("event")), Element("event"))
    is_actual = root.get("shakemap_event_type") == "ACTUAL"
    when = f"{event.get('event_timestamp', '')[:10]} UTC" if is_actual else "a scenario"
    facts = []
    if magnitude := event.get("magnitude"):
        facts.append(f"magnitude {magnitude}")
    if description := event.get("event_description"):
        facts.append(description)
    return ", ".join([*facts, when])[:200] if facts else ""


def _magnitude(root: Element) -> float | None:
    """None where the map has none, or a mark such as 0 in its place."""
    with suppress(InputError):
        if 0 < (magnitude := number(child(root, "event"), "magnitude")) <= _LARGEST_MAGNITUDE:
            return magnitude
    return None


def _window(values: Floats, rows: slice, columns: slice, picks: Picks) -> Floats:
    return values[rows, columns][picks]


def _fields(root: Element) -> dict[str, tuple[int, str]]:
    """Each field's column and units."""
    elements = root.findall("grid_field")
    fields = {}
    for element in elements:
        name = element.get("name", "").strip().upper()
        fields[name] = int(number(element, "index")) - 1, element.get("units", "").strip()
    positions = sorted(position for position, _ in fields.values())
    if positions != list(range(len(elements))) or "LON" not in fields or "LAT" not in fields:
        raise InputError(
            f"its grid_field elements must number each column once, LON and LAT among them. {_AGAIN}",
            code="file_damaged",
        )
    return fields


def shakemap_measure(name: str) -> Measure | None:
    """The measure of a ShakeMap's field, such as PSA03 or MI, or None for a field that is no shaking."""
    if match := re.fullmatch(r"PSA(\d)P?(\d)", name):
        return spectral_acceleration(float(f"{match[1]}.{match[2]}"))
    return {"PGA": PGA, "PGV": PGV, "MMI": MMI, "MI": MMI}.get(name)


def _lattice(specification: Element) -> tuple[Affine, tuple[int, int]]:
    """The grid's transform and shape.

    The bounds are cell centres. The printed spacing is rounded, so it is not used.
    """
    west, east, south, north, width, height = (
        number(specification, name) for name in ("lon_min", "lon_max", "lat_min", "lat_max", "nlon", "nlat")
    )
    is_on_earth = max(abs(north), abs(south)) <= 90 and max(abs(west), abs(east)) <= 360
    if (
        min(width, height) < 2
        or not is_on_earth
        or width % 1
        or height % 1
        or width * height > _MOST_CELLS
        or north <= south
        or east == west
    ):
        raise InputError(
            f"its grid_specification gives {width:g} × {height:g} cells from {south:g} to {north:g} north. "
            f"A grid has an extent, and from 2 × 2 to {_MOST_CELLS:,} cells.",
            code="file_damaged",
        )
    span = east - west
    if east < west:
        span += 360
    across = span / (width - 1)
    down = (north - south) / (height - 1)
    return Affine(across, 0, west - across / 2, 0, -down, north + down / 2), (int(height), int(width))


def _table(text: str, width: int) -> Floats:
    if not text.strip():
        raise InputError(f"its grid_data is empty. {_AGAIN}", code="file_damaged")
    try:
        table = np.loadtxt(io.StringIO(text), ndmin=2, comments=None)
    except ValueError as error:
        raise InputError(
            f"in grid_data, {str(error).split(';')[0].rstrip('.')[:200]}. {_AGAIN}", code="file_damaged"
        ) from None
    if table.shape[1] != width:
        raise InputError(
            f"it names {width} fields, but grid_data has {table.shape[1]} columns. {_AGAIN}",
            code="file_damaged",
        )
    return table


def _cells(lon: Floats, lat: Floats, transform: Affine, shape: tuple[int, int]) -> Ints:
    """The flat position in the grid of each row's coordinates."""
    with np.errstate(invalid="ignore"):
        place = np.array([(lat - transform.f) / transform.e, (lon - transform.c) % 360 / transform.a])
        fits = (
            (np.abs(place % 1 - 0.5) <= _OFF_CENTRE_CELLS) & (place >= 0) & (place < np.array(shape)[:, None])
        )
    if not fits.all():
        row = int(np.argmin(fits.all(axis=0)))
        raise InputError(
            f"row {row + 1} of grid_data, at {lon[row]:g}, {lat[row]:g}, is not on the grid that "
            f"grid_specification describes. {_AGAIN}",
            code="file_damaged",
        )
    cells = np.asarray(np.ravel_multi_index(tuple(place.astype(np.int64)), shape), np.int64)
    if np.bincount(cells).max() > 1:
        raise InputError(f"grid_data has more than one row for a cell. {_AGAIN}", code="file_damaged")
    return cells
