"""Reads hazard curves: OpenQuake's CSV, the USGS's JSON, and plain tables."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints, Labels, groups
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.files.archives import head
from parcelrisk.formats.files.text import read_utf8
from parcelrisk.formats.hazard.bands import measure_in
from parcelrisk.formats.openquake.nrml import parse_imt
from parcelrisk.formats.tables.cells import EVIDENCE_ROWS, Cells, DecimalMark
from parcelrisk.formats.tables.table import is_table, read_table
from parcelrisk.formats.tables.workbooks.workbook import is_workbook
from parcelrisk.inventory.columns import ROLES, find_column
from parcelrisk.measures.measure import Measure, parse_measure
from parcelrisk.wording import header_key, listing, name_key, quote

_LARGEST_MB = 500
_MOST_POINTS = 500
_FIELDS = {
    "lon": f"lon {ROLES['lon']}",
    "lat": f"lat {ROLES['lat']}",
    "measure": "measure imt",
    "units": "units unit",
    "intensity": "intensity level iml",
    "annual_rate": "annual_rate rate annual_frequency annual_exceedance_rate mafe afe "
    "annual_exceedance_frequency",
    "return_period": "return_period rp",
    "poe": "poe probability_of_exceedance",
    "years": "years investigation_time",
    "vs30": "vs30 vs30_m_s",
}
_KNOWN = [word for words in _FIELDS.values() for word in words.split()]
_BY_KEY = {header_key(word): field for field, words in _FIELDS.items() for word in words.split()}
_FREQUENCIES = ("annual_rate", "return_period", "poe")
# In m/s: the usual Vs30 of each NEHRP site class, and of the bounds between them.
_SITE_CLASSES = {
    "A": 1600,
    "AB": 1500,
    "B": 1080,
    "BC": 760,
    "C": 530,
    "CD": 360,
    "D": 260,
    "DE": 180,
    "E": 150,
}
_WIDE = re.compile(r"(?i)poe[-_](\d*[.,]?\d+(?:e-?\d+)?)")


class SiteCurves(NamedTuple):
    """The hazard curves of one measure, at each of a file's sites.

    `intensities` and annual `rates` are (sites, points). `x` is None for one curve that serves everywhere.

    `measure` is None, and `units` is "", where the file does not say. `names` point to each curve in it.
    `vs30s` are those that it states for any of its sites, in m/s.
    """

    measure: Measure | None
    units: str
    x: Floats | None
    y: Floats | None
    intensities: Floats
    rates: Floats
    names: list[str]
    vs30s: tuple[float, ...] = ()


def holds_curves(path: Path) -> bool:
    """Whether a file seems to hold hazard curves, going by its opening."""
    if not path.is_file():
        return False
    with suppress(InputError):
        if not is_table(path):
            opening = head(path, 20_000).replace(b"\0", b"")
            return bool(re.search(rb'^\W*{.*"(xvals|hazardCurves)"', opening, re.S))
        if is_workbook(path):
            cells, _ = _cells(path, None, None, None, Findings())
            return _names_curves(cells.table.column_names)
        lines = head(path, 20_000).replace(b"\0", b"").decode("latin-1").splitlines()[:20]
        return any(
            _names_curves(re.split(mark, line.strip())) for line in lines for mark in (r"[,;\t|]", r"\s+")
        )
    return False


def read_curves(
    path: Path,
    sheet: str | None,
    field: str | None,
    encoding: str | None,
    decimal: str | None,
    findings: Findings,
) -> list[SiteCurves]:
    """The curves of each measure in a file. `field` names the column of intensities in a plain table."""
    if not is_table(path):
        return _usgs(path, findings)
    cells, title = _cells(path, sheet, encoding, decimal, findings)
    if not len(cells):
        raise InputError(f"{path.name} has a header but no rows.", code="file_empty")
    columns: dict[str, str] = {}
    for column in cells.table.column_names:
        if role := _field_of(column):
            columns.setdefault(role, column)
    if ("lon" in columns) != ("lat" in columns):
        raise InputError(
            f"{path.name} needs both of the columns lon and lat, or neither.", code="column_missing"
        )
    vs30s = _vs30s(cells, columns, title)
    if any(map(_WIDE.fullmatch, cells.table.column_names)):
        return [_openquake(cells, columns, title)._replace(vs30s=vs30s)]
    if field:
        with located(path.name):
            field = find_column(field, cells.table.column_names, "the intensity")
    return [curves._replace(vs30s=vs30s) for curves in _plain(cells, columns, field)]


def _vs30s(cells: Cells, columns: dict[str, str], title: str) -> tuple[float, ...]:
    """From a column, or from the lines above the header. They change no result, so none is refused."""
    texts = re.findall(r"(?i)vs_?30\w* ?[=:] ?['\"]?(\w+)", title)
    if "vs30" in columns:
        texts = cells.labels(columns["vs30"]).names
    return tuple(filter(None, map(_vs30_in, texts)))


def _vs30_in(stated: object) -> float | None:
    """The Vs30 of a number or a site class. The USGS may wrap either, as in {"value": "760"}."""
    text = str(stated.get("value") if isinstance(stated, dict) else stated)
    if number := re.match(r"\d{2,4}(?!\d)", text):
        return float(number[0])
    return _SITE_CLASSES.get(text.upper().replace("/", ""))


def _field_of(header: str) -> str:
    """The field that a header stands for, or "".

    A frequency's header may go on, as in "Return period (yr)" or "Annual frequency of exceedance".
    """
    key = header_key(header[:100])
    if key in _BY_KEY:
        return _BY_KEY[key]
    shortened = re.sub(r"(ofexceed[ae]nce)?(1|per|in)?(years?|yrs?)?$", "", key)
    field = _BY_KEY.get(shortened, "")
    return field if field in _FREQUENCIES else ""


def _names_curves(headers: list[str]) -> bool:
    """Whether headers are those of hazard curves: a frequency beside an intensity, and no events."""
    headers = [header.strip('" ') for header in headers[:2000]]
    keys = set(map(header_key, headers))
    fields = set(map(_field_of, headers))
    if fields & set(_FREQUENCIES) and not keys & {"event", "eventid", "eid"}:
        return bool(fields & {"intensity", "lon"}) or any(measure_in(header)[0] for header in headers)
    return any(map(_WIDE.fullmatch, headers))


def _cells(
    path: Path, sheet: str | None, encoding: str | None, decimal: str | None, findings: Findings
) -> tuple[Cells, str]:
    table = read_table(path, [*_KNOWN, "depth"], findings, _LARGEST_MB, encoding, sheet)
    mark = DecimalMark(table.cells.slice(0, EVIDENCE_ROWS), decimal, table.delimiter == ",")
    return Cells(table.cells, table.rows, path.name, mark), table.title


def _filled(cells: Cells, column: str, least: float = -np.inf, most: float = np.inf) -> Floats:
    values = cells.numbers(column)
    cells.refuse(column, np.isnan(values), "is empty", "Fill it in on every row.")
    remedy = "A probability lies between 0 and 1." if most == 1 else "Correct the cell."
    cells.refuse(column, (values < least) | (values > most), "is out of range", remedy)
    return values


def _rates_of(probabilities: Floats, years: Floats | float) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.log1p(-probabilities) / years)


def _openquake(cells: Cells, columns: dict[str, str], title: str) -> SiteCurves:
    time = re.search(r"(?i)investigation[_ ]time=(\d+\.?\d*)", title)
    imt = re.search(r"(?i)imt=['\"]+([^'\"]+)", title)
    if "period" in map(header_key, cells.table.column_names):
        raise InputError(
            f"{cells.place} is one site's spectrum, with a row for each period. Give the hazard curves, or "
            "the export of spectra that has a row for each site.",
            code="hazard_curve_invalid",
        )
    if not time or not float(time[1]) or "lon" not in columns:
        raise InputError(
            f"{cells.place} has probabilities (poe-...), but does not say where, or in how many years. It "
            "needs the columns lon and lat, and the first line of OpenQuake's export, as in "
            "#,\"investigation_time=50.0, imt='PGA'\".",
            code="hazard_curve_invalid",
        )
    levels = {
        float(found[1].replace(",", ".")): column
        for column in cells.table.column_names
        if (found := _WIDE.fullmatch(column))
    }
    with located(cells.place):
        measure, units = parse_imt(imt[1]) if imt else (None, "")
    chances = np.column_stack([_filled(cells, levels[level], 0, 1) for level in sorted(levels)])
    return SiteCurves(
        measure,
        units,
        _filled(cells, columns["lon"]),
        _filled(cells, columns["lat"]),
        np.broadcast_to(sorted(levels), chances.shape),
        _rates_of(chances, float(time[1])),
        [f"row {row}" for row in cells.rows],
    )


class _Series(NamedTuple):
    """The rows of a plain table that give one measure, and the column that holds its intensities."""

    column: str
    measure: Measure | None
    units: str
    rows: Ints


def _series(cells: Cells, columns: dict[str, str], field: str | None) -> list[_Series]:
    """The column that the user chose; else those named for a measure, and the column "intensity"."""
    all_rows = np.arange(len(cells))
    if field and field != columns.get("intensity"):
        return [_Series(field, *measure_in(field), all_rows)]
    series = []
    for column in cells.table.column_names:
        if column not in columns.values():
            measure, units = measure_in(column)
            if measure:
                series.append(_Series(column, measure, units, all_rows))
    if "intensity" in columns:
        series += _series_by_label(cells, columns)
    return series


def _series_by_label(cells: Cells, columns: dict[str, str]) -> list[_Series]:
    """The column "intensity", divided by the measure and the units that each row states."""
    blank = Labels(np.zeros(len(cells), np.int64), [""])
    spellings = cells.labels(columns["measure"]) if "measure" in columns else blank
    units = cells.labels(columns["units"]) if "units" in columns else blank
    # Two spellings of a measure are one curve.
    measures = np.unique(list(map(name_key, spellings.names)), return_inverse=True)[1][spellings.codes]
    series = []
    with located(cells.place):
        for _, rows in groups(measures * len(units.names) + units.codes):
            name = spellings.names[spellings.codes[rows[0]]]
            measure = parse_measure(name) if name else None
            series.append(_Series(columns["intensity"], measure, units.names[units.codes[rows[0]]], rows))
    return series


def _plain(cells: Cells, columns: dict[str, str], field: str | None) -> Iterator[SiteCurves]:
    """One row for each point of a curve, with its intensity in one column or in one for each measure."""
    rates = _plain_rates(cells, columns)
    series = _series(cells, columns, field)
    if not series:
        raise InputError(
            f"{cells.place} has no column of intensities. Call it intensity, or by its measure, as in "
            f'"PGA (g)". Its columns are {listing(map(quote, cells.table.column_names))}.',
            code="column_missing",
        )
    if "lon" in columns:
        places = np.column_stack([_filled(cells, columns["lon"]), _filled(cells, columns["lat"])])
    else:
        places = np.zeros((len(cells), 2))
    for column, measure, unit, rows in series:
        values = _filled(cells, column, 0)
        sites, site_of, sizes = np.unique(places[rows], axis=0, return_inverse=True, return_counts=True)
        if sizes.max() > _MOST_POINTS:
            raise InputError(
                f"{cells.place} has {sizes.max():,} points on one curve. The limit is {_MOST_POINTS}.",
                code="limit_exceeded",
            )
        rows = rows[np.lexsort((-rates[rows], values[rows], site_of.ravel()))]
        _refuse_several_curves(
            cells, rows, np.sort(site_of.ravel()), values, rates, "return_period" in columns
        )
        starts = np.cumsum(sizes) - sizes
        # A shorter curve repeats its last point.
        steps = np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
        points = rows[starts[:, None] + steps]
        x, y = sites.T if "lon" in columns else (None, None)
        names = [f"the curve of row {row}" for row in cells.rows[points[:, 0]]]
        yield SiteCurves(measure, unit, x, y, values[points], rates[points], names)


def _refuse_several_curves(
    cells: Cells, rows: Ints, sites: Ints, values: Floats, rates: Floats, is_by_period: bool
) -> None:
    """Refuses several curves at one site.

    Interleaved, they could pass for one. What the table is laid out by cannot repeat at a site.
    """
    keys = rates[rows] if is_by_period else values[rows]
    order = np.lexsort((keys, sites))
    repeats = np.flatnonzero((np.diff(sites[order]) == 0) & (np.diff(keys[order]) == 0))
    if len(repeats):
        pair = rows[order[repeats[0] : repeats[0] + 2]]
        raise InputError(
            f"{cells.place}: rows {listing(sorted(cells.rows[pair]))} give one site "
            f"the same {'return period' if is_by_period else 'intensity'} twice. Keep one curve for each "
            "site and measure, such as the mean, and tell sites apart by columns lon and lat.",
            code="hazard_curve_invalid",
        )


def _plain_rates(cells: Cells, columns: dict[str, str]) -> Floats:
    frequencies = [field for field in _FREQUENCIES if field in columns]
    if not frequencies or (frequencies[0] == "poe" and "years" not in columns):
        raise InputError(
            f"{cells.place} needs a column annual_rate, or return_period, or both poe and years. "
            f"Its columns are {listing(map(quote, cells.table.column_names))}.",
            code="column_missing",
        )
    if frequencies[0] == "annual_rate":
        return _filled(cells, columns["annual_rate"], 0)
    if frequencies[0] == "return_period":
        return 1 / _filled(cells, columns["return_period"], 1e-3)
    return _rates_of(_filled(cells, columns["poe"], 0, 1), _filled(cells, columns["years"], 1e-3))


def _usgs(path: Path, findings: Findings) -> list[SiteCurves]:
    text = read_utf8(path, findings, 50)
    try:
        answer = json.loads(text)
        parts = answer["response"]
        if isinstance(parts, dict):
            found = [(part["imt"], answer["request"], part["data"]) for part in parts["hazardCurves"]]
        else:
            found = [(part["metadata"]["imt"], part["metadata"], part["data"]) for part in parts]
        return [_usgs_curve(imt["value"], place, data) for imt, place, data in found]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{path.name} is cut off, or is not as the USGS gives hazard curves ({quote(error)}). Download "
            "it again.",
            code="file_damaged",
        ) from None


def _usgs_curve(imt: str, place: dict[str, Any], data: list[dict[str, Any]]) -> SiteCurves:
    (total,) = (part for part in data if part.get("component", "Total") == "Total")
    if "values" in total:
        points = [total["values"]["xs"], total["values"]["ys"]]
    else:
        points = [place["xvals"], total["yvals"]]
    intensities, rates = np.array(points, float)[:, None]
    measure, units = parse_imt(re.sub(r"^SA(\d+)P(\d+)$", r"SA(\1.\2)", imt))
    x, y = (np.array([place[key]], float) for key in ("longitude", "latitude"))
    if not (np.isfinite(intensities + rates) & (intensities > 0) & (rates >= 0)).all() or not rates.size:
        raise ValueError(f"{imt} has values that are missing or negative")
    vs30s = tuple(filter(None, (_vs30_in(place.get(key)) for key in ("vs30", "siteClass"))))[:1]
    return SiteCurves(measure, units, x, y, intensities, rates, [f"the curve of {imt}"], vs30s)
