"""USGS ShakeMap grid.xml and uncertainty.xml, versions 3.5 and 4, plain or gzipped."""

import gzip
import io
import math
import re
import zlib
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from affine import Affine
from defusedxml import DefusedXmlException, ElementTree

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.bands import Band
from parcelrisk.formats.files import first_bytes
from parcelrisk.formats.text import MEGABYTE
from parcelrisk.hazard.grid import Grid
from parcelrisk.measures.measure import MMI, PGA, PGV, Measure, spectral_acceleration
from parcelrisk.points import WGS84
from parcelrisk.wording import quote

_LARGEST_MB = 1000
_MOST_CELLS = 20_000_000
_STANDARD_UNITS = {"PGA": "%g", "SA": "%g", "PGV": "cm/s", "MMI": "degrees"}
# Coordinates are printed to four decimals, so a row may miss its cell's centre by a little.
_OFF_CENTRE_CELLS = 0.3
_AGAIN = "Download it again."


@dataclass(frozen=True)
class ShakeMap:
    """`version` tells the files of one map from those of another."""

    version: tuple[str, str]
    bands: list[Band]


def is_shakemap(path: Path) -> bool:
    return path.is_file() and b"shakemap_grid" in _content(path, 8192).replace(b"\0", b"")


def uncertainty_beside(path: Path) -> Path | None:
    name = re.sub(r"grid(?=[^/]*\.xml)", "uncertainty", path.name.removesuffix(".gz"))
    candidates = (
        path.with_name(stem + ending) for stem in (name, "uncertainty.xml") for ending in ("", ".gz")
    )
    return next((other for other in candidates if other != path and is_shakemap(other)), None)


def read_shakemap(path: Path, nodata: float | None, findings: Findings) -> ShakeMap:
    root = _parse(path)
    with located(path.name):
        fields = _fields(root)
        transform, shape = _lattice(_child(root, "grid_specification"))
        table = _table(_child(root, "grid_data").text or "", len(fields))
        cells = _cells(table[:, fields["LON"][0]], table[:, fields["LAT"][0]], transform, shape)
    if len(cells) < math.prod(shape):
        findings.warn(
            f"{path.name} has {len(cells):,} rows, but its grid has {math.prod(shape):,} cells. "
            "Rows are placed by their coordinates, and the other cells have no data."
        )
    bands: list[Band] = []
    for name, (position, units) in fields.items():
        if measure := _measure(name.removeprefix("STD")):
            values = np.full(shape, np.nan)
            column = table[:, position]
            values.flat[cells] = np.where(np.isfinite(column) & (column != nodata), column, np.nan)
            grid = Grid(transform, shape, WGS84, partial(_window, values))
            units = units or _STANDARD_UNITS[measure.kind]
            bands.append(
                Band(position + 1, name, grid, measure, units, name.startswith("STD"), event=_event(root))
            )
    if not bands:
        raise InputError(
            f"{path.name} has no field of shaking, such as PGA or MMI. Take the event's grid.xml."
        )
    return ShakeMap((root.get("event_id", ""), root.get("shakemap_version", "")), bands)


def _event(root: Element) -> str:
    """As in "magnitude 6.9, Loma Prieta, California, 1989-10-18"."""
    event = next(iter(root.findall("{*}event")), Element("event"))
    is_actual = root.get("shakemap_event_type") == "ACTUAL"
    when = f"{event.get('event_timestamp', '')[:10]} UTC" if is_actual else "a scenario"
    facts = [event.get("magnitude") and f"magnitude {event.get('magnitude')}", event.get("event_description")]
    return ", ".join(filter(None, [*facts, when]))[:200] if any(facts) else ""


def _window(values: Floats, rows: slice, columns: slice) -> Floats:
    return values[rows, columns]


def _content(path: Path, most: int) -> bytes:
    try:
        with gzip.open(path) if first_bytes(path, 2) == b"\x1f\x8b" else path.open("rb") as file:
            return file.read(most)
    except (EOFError, OSError, zlib.error):
        raise InputError(f"{path.name} is damaged or cut off. {_AGAIN}") from None


def _parse(path: Path) -> Element:
    largest = _LARGEST_MB * MEGABYTE
    if path.stat().st_size > largest or len(content := _content(path, largest + 1)) > largest:
        raise InputError(
            f"{path.name} holds over {_LARGEST_MB:,} MB, the limit for a ShakeMap. Use a GeoTIFF."
        )
    try:
        root: Element = ElementTree.fromstring(content.lstrip(b" \t\r\n"))
    except DefusedXmlException:
        raise InputError(f"{path.name} defines XML entities, which no ShakeMap does. {_AGAIN}") from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path.name} is cut off or is not well-formed XML ({error}). {_AGAIN}") from None
    return root


def _child(root: Element, name: str) -> Element:
    if len(found := root.findall(f"{{*}}{name}")) != 1:
        raise InputError(f"it has {len(found)} {name} elements, and a ShakeMap grid has one. {_AGAIN}")
    return found[0]


def _number(element: Element, name: str) -> float:
    try:
        if math.isfinite(value := float(element.get(name, ""))):
            return value
    except ValueError:
        pass
    raise InputError(f"{name} is {quote(element.get(name, ''))}, which is not a number. {_AGAIN}")


def _fields(root: Element) -> dict[str, tuple[int, str]]:
    """Each field's column and units."""
    elements = root.findall("{*}grid_field")
    fields = {
        element.get("name", "").strip().upper(): (
            int(_number(element, "index")) - 1,
            element.get("units", "").strip(),
        )
        for element in elements
    }
    if sorted(position for position, _ in fields.values()) != list(range(len(elements))) or {
        "LON",
        "LAT",
    } - set(fields):
        raise InputError(
            f"its grid_field elements must number each column once, LON and LAT among them. {_AGAIN}"
        )
    return fields


def _measure(name: str) -> Measure | None:
    if match := re.fullmatch(r"PSA(\d)P?(\d)", name):
        return spectral_acceleration(float(f"{match[1]}.{match[2]}"))
    return {"PGA": PGA, "PGV": PGV, "MMI": MMI}.get(name)


def _lattice(specification: Element) -> tuple[Affine, tuple[int, int]]:
    """The bounds are cell centres. The printed spacing is rounded, so it is not used."""
    west, east, south, north, width, height = (
        _number(specification, name) for name in ("lon_min", "lon_max", "lat_min", "lat_max", "nlon", "nlat")
    )
    if min(width, height) < 2 or width * height > _MOST_CELLS or north <= south or east == west:
        raise InputError(
            f"its grid_specification gives {width:g} × {height:g} cells from {south:g} to {north:g} north. "
            f"A grid has an extent, and from 2 × 2 to {_MOST_CELLS:,} cells."
        )
    across, down = (east - west + 360 * (east < west)) / (width - 1), (north - south) / (height - 1)
    return Affine(across, 0, west - across / 2, 0, -down, north + down / 2), (int(height), int(width))


def _table(text: str, width: int) -> Floats:
    if not text.strip():
        raise InputError(f"its grid_data is empty. {_AGAIN}")
    try:
        table = np.loadtxt(io.StringIO(text), ndmin=2, comments=None)
    except ValueError as error:
        raise InputError(f"in grid_data, {str(error).split(';')[0].rstrip('.')[:200]}. {_AGAIN}") from None
    if table.shape[1] != width:
        raise InputError(f"it names {width} fields, but grid_data has {table.shape[1]} columns. {_AGAIN}")
    return table


def _cells(lon: Floats, lat: Floats, transform: Affine, shape: tuple[int, int]) -> Ints:
    with np.errstate(invalid="ignore"):
        place = np.array([(lat - transform.f) / transform.e, (lon - transform.c) % 360 / transform.a])
        fits = (
            (np.abs(place % 1 - 0.5) <= _OFF_CENTRE_CELLS) & (place >= 0) & (place < np.array(shape)[:, None])
        )
    if not fits.all():
        row = int(np.argmin(fits.all(axis=0)))
        raise InputError(
            f"row {row + 1} of grid_data, at {lon[row]:g}, {lat[row]:g}, is not on the grid that "
            f"grid_specification describes. {_AGAIN}"
        )
    cells = np.asarray(np.ravel_multi_index(tuple(place.astype(np.int64)), shape), np.int64)
    if np.bincount(cells).max() > 1:
        raise InputError(f"grid_data has more than one row for a cell. {_AGAIN}")
    return cells
