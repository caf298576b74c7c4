"""The difference between two runs, row by row."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import CRS

from parcelrisk.arrays import Floats, Geometries, Labels
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.cells import to_text
from parcelrisk.formats.folder import SUMMARY, replacing
from parcelrisk.formats.results import FORMAT_VERSION, GEOMETRY, GEOPACKAGE, ResultTable, write_table
from parcelrisk.formats.stored_run import StoredRun, StoredTable
from parcelrisk.formats.wkb import encoded
from parcelrisk.inventory.shapes import NO_SHAPE, kinds_of, layer_kind, points_on
from parcelrisk.points import WGS84, transformer
from parcelrisk.report.scene import BUILDINGS, PARCELS, ZONES, Features, Scene, to_mercator
from parcelrisk.report.themes import change_themes, heavy_from, themes
from parcelrisk.risk.totals import share
from parcelrisk.study.display import DISPLAY_FILE
from parcelrisk.study.framing import frame_of, polygons_of, projected
from parcelrisk.study.publish import REPORT, WEB_MAP
from parcelrisk.study.tables import numbers
from parcelrisk.version import __version__
from parcelrisk.wording import counted, quote

HEAVY = "heavily_damaged"
_STATUSES = ("ok", "not_in_both")
_SAME_DEGREES, _FARTHEST_DEGREES = 2e-5, 5e-4
_NO_IDS = "The runs' buildings, or their order, differ, and have no ids to match them by (--column id=...)."


@dataclass(frozen=True)
class Difference:
    """Of one table. `figures` has the columns of numbers."""

    name: str
    ids: pa.Array
    figures: dict[str, Floats]
    shapes: Geometries | None
    crs: CRS

    @property
    def status(self) -> Labels:
        return Labels(np.isnan(self.figures["change"]).astype(np.int64), list(_STATUSES))

    def table(self) -> ResultTable:
        columns = {"id": self.ids, "status": pa.array(_STATUSES).take(self.status.codes)} | numbers(
            self.figures
        )
        if self.shapes is None:
            return ResultTable(self.name, [pa.table(columns)])
        kind = layer_kind(kinds_of(self.shapes))
        return ResultTable(
            self.name, [pa.table(columns | {GEOMETRY: encoded(self.shapes, kind)})], kind, self.crs
        )


def compare_runs(
    first: Path, second: Path, out: Path | None, report: bool = True
) -> tuple[dict[str, Any], list[ResultTable]]:
    runs, findings = (StoredRun(first), StoredRun(second)), Findings()
    names = _quantities(runs[0].summary, runs[1].summary, findings)
    tables = [
        name
        for name in runs[0].tables
        if name in runs[1].tables and name.startswith((BUILDINGS, PARCELS, ZONES))
    ]
    differences = [_difference(runs, name, names, findings) for name in tables]
    summary = _summary(runs, differences, names, findings)
    results = [difference.table() for difference in differences]
    if out:
        if any(out.resolve() == run.folder.resolve() for run in runs):
            raise InputError(f"{out} holds one of the two runs. Choose another folder (--out).")
        display = _display(differences, names[0], summary["currency"])
        pages = _pages(differences, summary, display) if report else {}
        summary["files"] = [*pages, GEOPACKAGE, SUMMARY, DISPLAY_FILE]
        texts = {
            SUMMARY: json.dumps(summary, indent=2, ensure_ascii=False) + "\n",
            DISPLAY_FILE: json.dumps(display),
        }
        with replacing(out, summary["files"], []) as staging:
            for table in results:
                write_table(table, staging, "gpkg")
            for name, text in (pages | texts).items():
                (staging / name).write_text(text, encoding="utf-8")
    return summary, results


def _quantities(first: Mapping[str, Any], second: Mapping[str, Any], findings: Findings) -> list[str]:
    """Those that both runs give. The first is the one to map."""
    years = [own.get("annual", {}).get("years") for own in (first, second)]
    if (years[0] is None) != (years[1] is None):
        raise InputError("One run is a scenario, and the other is annual risk. Compare two of one kind.")
    if first["currency"] and second["currency"] and first["currency"] != second["currency"]:
        raise InputError(
            f"One run is in {quote(first['currency'])}, and the other in {quote(second['currency'])}. Give "
            "both in one currency."
        )
    names = ["aal" if years[0] else "loss"] * (first["loss"] is not None and second["loss"] is not None)
    if first["states"] and list(first["states"]) == list(second["states"]) and years[0] == years[1]:
        names.append(HEAVY)
    elif first["states"] and second["states"]:
        findings.warn(
            "The runs have different damage scales, or years, so their damage states are not compared."
        )
    names += [
        f"annual_{name}" if years[0] else name
        for name in first["consequences"]
        if name in second["consequences"]
    ]
    if not names:
        raise InputError(
            "The runs have no loss, damage scale or consequence in common. Give both the same ones."
        )
    return names


def _figures(run: StoredRun, table: StoredTable, name: str, quantities: Sequence[str]) -> dict[str, Floats]:
    def column(title: str) -> Floats:
        if title not in table.cells.column_names:
            raise InputError(
                f"{run.folder}: the table {name} has lost its column {quote(title)}. Run the study again."
            )
        return np.asarray(table.cells[title].cast(pa.float64()).to_numpy())

    states, counts = list(run.summary["states"]), column("count" if name == BUILDINGS else "buildings")
    figures = {"buildings": counts} | {own: column(own) for own in quantities if own != HEAVY}
    if HEAVY in quantities:
        heavy = np.sum(
            [
                column(f"{'p' if name == BUILDINGS else 'n'}_{state}")
                for state in states[heavy_from(states) :]
            ],
            axis=0,
        )
        figures[HEAVY] = heavy * counts if name == BUILDINGS else heavy
    return figures | ({} if name == BUILDINGS else {"assessed": column("assessed")})


def _difference(
    runs: Sequence[StoredRun], name: str, quantities: Sequence[str], findings: Findings
) -> Difference:
    """Rows are matched by id. Those of only one run are kept, with no change."""
    stored = [run.read(name) for run in runs]
    old, new = (to_text(table.cells["id"]).fill_null("") for table in stored)
    is_numbered = name == BUILDINGS and not all("id" in run.summary["columns"] for run in runs)
    if old.equals(new):
        ids, rows = old, [np.arange(len(old))] * 2
    elif any(len(pc.unique(own)) < len(own) for own in (old, new)):
        raise InputError(
            f"The {name} of the two runs differ, and some share an id, so they cannot be matched. Give each "
            "its own."
        )
    elif is_numbered:
        raise InputError(_NO_IDS)
    else:
        ids = pa.concat_arrays([old, new.filter(pc.invert(pc.is_in(new, old)))])
        rows = [pc.index_in(ids, own).fill_null(-1).to_numpy() for own in (old, new)]
    first, second = (
        {
            key: np.append(values, np.nan)[own]
            for key, values in _figures(run, table, name, quantities).items()
        }
        for run, table, own in zip(runs, stored, rows, strict=True)
    )
    main = quantities[0]
    figures = {
        "buildings": np.fmax(first["buildings"], second["buildings"]),
        "change": second[main] - first[main],
    }
    figures["relative_change"] = np.where(figures["change"] == 0, 0.0, share(figures["change"], first[main]))
    for own in quantities:
        figures |= {
            f"{own}_first": first[own],
            f"{own}_second": second[own],
            f"{own}_change": second[own] - first[own],
        }
    if name != BUILDINGS and (uneven := int((np.abs(first["assessed"] - second["assessed"]) > 1e-6).sum())):
        findings.warn(
            f"In {uneven:,} of the {name}, the runs assess different numbers of buildings, which is part of "
            "their change."
        )
    crs = next((table.crs for table in stored if table.shapes is not None), WGS84)
    shapes = [
        np.append(_in_crs(table, crs), NO_SHAPE)[own]
        for table, own in zip(stored, rows, strict=True)
        if table.shapes is not None
    ]
    if name == BUILDINGS and len(shapes) == 2:
        (lon, lat), (other_lon, other_lat) = (points_on(own, crs).in_crs(WGS84) for own in shapes)
        apart = np.hypot(lon - other_lon, lat - other_lat)
        if is_numbered and (apart > _SAME_DEGREES).any():
            raise InputError(_NO_IDS)
        if moved := int((apart > _FARTHEST_DEGREES).sum()):
            findings.warn(
                f"{counted(moved, 'id')} stand far apart in the two runs. Check that they are the same "
                "buildings."
            )
    merged = np.where(shapely.is_missing(shapes[0]), shapes[-1], shapes[0]) if shapes else None
    return Difference(name, ids, figures, merged, crs)


def _in_crs(table: StoredTable, crs: CRS) -> Any:
    return (
        table.shapes
        if table.crs == crs
        else shapely.transform(table.shapes, transformer(table.crs, crs).transform, interleaved=False)
    )


def _summary(
    runs: Sequence[StoredRun], differences: Sequence[Difference], names: Sequence[str], findings: Findings
) -> dict[str, Any]:
    figures, totals = differences[0].figures, {}
    in_both, counts = ~np.isnan(figures["change"]), figures["buildings"]
    if not in_both.any():
        raise InputError("No building is assessed in both runs. Check that they have the same ids.")
    if not in_both.all():
        findings.warn(
            f"There is no change for {counted(counts[~in_both].sum())}, which only one run, or neither, has "
            "a result for."
        )
    for name in names:
        known = ~np.isnan(figures[f"{name}_change"])
        totals[name] = {
            side: float(figures[f"{name}_{side}"][known].sum()) for side in ("first", "second", "change")
        }
    folders = [run.folder.resolve() for run in runs]
    labels = [
        own.name if folders[0].name != folders[1].name else f"{own.parent.name}/{own.name}" for own in folders
    ]
    return {
        "format_version": FORMAT_VERSION,
        "title": "Comparison of two runs",
        "currency": runs[0].summary["currency"] or runs[1].summary["currency"],
        "buildings": float(counts.sum()),
        "assessed": float(counts[in_both].sum()),
        "comparison": {"first": labels[0], "second": labels[1], "mapped": names[0], "totals": totals},
        "warnings": findings.warnings,
        "versions": {"parcelrisk": __version__},
        "tables": [difference.name for difference in differences],
    }


def _display(differences: Sequence[Difference], mapped: str, currency: str | None) -> dict[str, Any]:
    changes = {own.name: own.figures["change"][own.figures["buildings"] > 0] for own in differences}
    return {
        "format_version": FORMAT_VERSION,
        "themes": themes((), {}) | {"more": change_themes(mapped, currency, changes)},
    }


def _pages(
    differences: Sequence[Difference], summary: Mapping[str, Any], display: Mapping[str, Any]
) -> dict[str, str]:
    from parcelrisk.report.council import comparison_report
    from parcelrisk.report.web_map import web_map

    layers, central_lon = {}, None
    for own in differences:
        if own.shapes is not None or own.name == BUILDINGS:
            shapes = np.full(len(own.ids), NO_SHAPE) if own.shapes is None else own.shapes
            lon, lat = points_on(shapes, own.crs).in_crs(WGS84)
            central_lon = float(next(iter(lon[~np.isnan(lon)]), 0.0)) if central_lon is None else central_lon
            mapped = summary["comparison"]["mapped"]
            figures = {key: own.figures[key] for key in ("buildings", "change", "relative_change")}
            figures |= {side: own.figures[f"{mapped}_{side}"] for side in ("first", "second")}
            figures["assessed"] = np.where(own.status.codes, 0.0, figures["buildings"])
            outlines = projected(polygons_of(shapes), own.crs, central_lon)
            states = np.zeros((len(lon), 0))
            layers[own.name] = Features(
                own.name,
                own.ids,
                figures,
                states,
                *to_mercator(lon, lat, central_lon),
                outlines,
                {"status": own.status},
            )
    box, beyond = frame_of(layers)
    scene = Scene(summary, display, layers, {}, [], box, beyond, np.zeros(len(layers[BUILDINGS]), bool))
    return {REPORT: comparison_report(scene), WEB_MAP: web_map(scene, None)}
