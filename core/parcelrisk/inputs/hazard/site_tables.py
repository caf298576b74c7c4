"""A hazard that is a table of sites, with one event or many."""

from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.hazard.bands import Band
from parcelrisk.formats.openquake.hazard_exports import describe_export
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.hazard.sites import USUAL_REACH_KM, SiteMap, Sites
from parcelrisk.inputs.hazard.columns import column_bands
from parcelrisk.inputs.hazard.export_periods import check_kind
from parcelrisk.inputs.layers import Layer, Places, located_layer
from parcelrisk.points import WGS84, Points
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.wording import counted, header_key, listing, quote

_SITE_KEYS = ("custom_site_id", "site_id", "sid", "site", "station", "id")
_EVENT_KEYS = ("event_id", "eid", "event", "realisation", "realization")
SITE_HEADERS = (*_SITE_KEYS, *_EVENT_KEYS, "PGA", "PGV", "MMI", "gmv_PGA")
MOST_VALUES = 100_000_000


def site_bands(
    layer: Layer, cells: Cells, places: Places | None, settings: HazardSettings, findings: Findings
) -> list[Band]:
    """A band for each column of intensities in a table of sites."""
    event_column = _column(cells, _EVENT_KEYS)
    if places is None or settings.sites_file or settings.sites:
        lon, lat, site_of = _listed_sites(cells, settings, findings)
    else:
        coordinates = np.column_stack(in_degrees(places.points, cells))
        distinct, site_of = np.unique(coordinates, axis=0, return_inverse=True)
        lon, lat = distinct.T
    event_of = _events(cells, event_column, findings) if event_column else np.zeros(len(cells), np.int64)
    if event_column and (weights := _column(cells, ("weight", "rate", "annual_rate", "probability"))):
        raise InputError(
            f"{layer.place} has a column {quote(weights)}, but events count equally. Remove it.",
            code="site_table_invalid",
        )
    shape = len(lon), int(event_of.max()) + 1
    if shape[0] * shape[1] > MOST_VALUES:
        raise InputError(
            f"{layer.place} has {shape[0]:,} sites and {shape[1]:,} events. The limit is {MOST_VALUES:,} "
            "pairs of them: keep fewer events.",
            code="limit_exceeded",
        )
    slots, felt = site_of.ravel() * shape[1] + event_of, np.zeros(shape, bool)
    felt.flat[slots] = True
    if felt.sum() < len(slots):
        order = np.argsort(slots, kind="stable")
        twice = cells.rows[order[int(np.argmin(np.diff(slots[order]))) :][:2]]
        raise InputError(
            f"{layer.place}: rows {listing(twice)} are of one site and event. Keep one or, for several "
            "events, tell them apart in a column event_id.",
            code="site_table_invalid",
        )
    if not felt.all():
        findings.warn(
            f"{layer.place} has no row for {felt.size - len(slots):,} of its {felt.size:,} pairs of site and "
            "event. Those events are taken to do no damage there.",
            code="events_incomplete",
        )
    if shape[1] > 1:
        findings.assume(
            f"Results are means over the {counted(shape[1], 'event')} of {layer.place}, equally weighted.",
            code="events_averaged",
        )
    sites = Sites(lon, lat, settings.max_distance_km or USUAL_REACH_KM, felt)

    def surface(read: Callable[[], Floats]) -> SiteMap:
        @cache
        def values() -> Floats:
            table = np.full(shape, np.nan)
            table.flat[slots] = read()
            return table

        return SiteMap(sites, values)

    keys = [
        column for column in cells.table.column_names if header_key(column) in map(header_key, _SITE_KEYS)
    ]
    export = describe_export(Path(str(settings.file)), layer.source.layer)
    check_kind(export, layer.place, findings)
    others = [*layer.roles.values(), *keys, event_column]
    return list(column_bands(cells, others, settings.nodata, surface, findings, export))


def _column(cells: Cells, names: tuple[str, ...]) -> str:
    by_key = {header_key(column): str(column) for column in cells.table.column_names}
    return next((by_key[header_key(name)] for name in names if header_key(name) in by_key), "")


def _ids(cells: Cells, column: str) -> pa.Array:
    """pandas writes 7 as 7.0 in a column that has held a blank."""
    ids = cells.texts(column)
    return (
        pc.replace_substring_regex(ids, r"^(\d+)\.0$", r"\1")
        if pc.any(pc.ends_with(ids, ".0")).as_py()
        else ids
    )


def in_degrees(points: Points, cells: Cells) -> tuple[Floats, Floats]:
    """The longitude and latitude of sites, each of which must have them."""
    lon, lat = points.in_crs(WGS84)
    if len(lost := cells.rows[np.isnan(lon)]):
        raise InputError(
            f"{cells.place}: row {listing(lost, most=5)} has no usable location. Correct or remove it.",
            code="coordinates_invalid",
        )
    return lon, lat


def _events(cells: Cells, column: str, findings: Findings) -> Ints:
    events = cells.labels(column)
    if "" in events.names:
        cells.refuse(
            column, events.codes == events.names.index(""), "is empty", "Name the event on every row."
        )
    if all(name.isdecimal() and len(name) < 10 for name in events.names):
        numbers = list(map(int, events.names))
        if min(numbers) <= 1 and max(numbers) - min(numbers) >= len(numbers):
            findings.warn(
                f"{cells.place}: the events are numbered up to {max(numbers)}, "
                f"but only {len(numbers):,} have "
                "rows. The others are in no mean: if they did no damage, give each a row of 0.",
                code="events_incomplete",
            )
    return events.codes


def _listed_sites(cells: Cells, settings: HazardSettings, findings: Findings) -> tuple[Floats, Floats, Ints]:
    """The sites that are given apart from the table, and each row's site. Without ids they count from 0."""
    key, ids = _column(cells, _SITE_KEYS), None
    if not key or not (settings.sites_file or settings.sites):
        raise InputError(
            f"{cells.place} does not say where its sites are. Give it columns lon and lat, or a column "
            "site_id and a file of sites (--sites). Its columns are "
            f"{listing(map(quote, cells.table.column_names))}.",
            code="location_missing",
        )
    if settings.sites_file:
        named = settings.pointing_at(settings.sites_file)
        listed, places = located_layer(named, "sites", "--hazard-crs", SITE_HEADERS, findings).whole()
        if places is None:
            raise InputError(
                f"{Path(settings.sites_file).name} has no columns lon and lat. Add a header that names them.",
                code="column_missing",
            )
        lon, lat = in_degrees(places.points, listed)
        shared = next(
            (name for name in _SITE_KEYS if _column(cells, (name,)) and _column(listed, (name,))), ""
        )
        key = _column(cells, (shared,)) if shared else key
        usual = _SITE_KEYS if header_key(key) not in ("siteid", "sid") else ("site_id", "sid", "id")
        if id_column := _column(listed, (shared,) if shared else usual):
            ids = _ids(listed, id_column)
            repeated = pc.index_in(ids, ids).to_numpy() != np.arange(len(ids))
            listed.refuse(id_column, repeated, "repeats an id", "Give each site its own.")
    else:
        lon, lat = np.array(settings.sites).T
    ids = pa.array(np.arange(len(lon))).cast(pa.string()) if ids is None else ids
    positions = pc.index_in(_ids(cells, key), ids, skip_nulls=True).fill_null(-1).to_numpy()
    examples = listing(map(quote, ids[:3].to_pylist()))
    remedy = f"The sites have ids such as {examples}. Use the two files of one export."
    cells.refuse(key, positions < 0, "names a site that is not listed", remedy)
    return lon, lat, np.asarray(positions, np.int64)
