"""Matches one table of two runs row by row, and takes their difference."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from pyproj import CRS

from parcelrisk.arrays import Floats, Geometries, Labels
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.results.stored_run import StoredRun, StoredTable
from parcelrisk.formats.results.tables import GEOMETRY, ResultTable, number_columns
from parcelrisk.formats.tables.cells import to_text
from parcelrisk.formats.vectors.wkb import encoded
from parcelrisk.inventory.shapes import NO_SHAPE, kinds_of, layer_kind, points_on
from parcelrisk.points import WGS84, transformer
from parcelrisk.risk.totals import share
from parcelrisk.schema.tables import BUILDINGS
from parcelrisk.vulnerability.scales import heavy_from
from parcelrisk.wording import counted, quote

HEAVY = "heavily_damaged"
_STATUSES = ("ok", "not_in_both")
_SAME_DEGREES, _FARTHEST_DEGREES = 2e-5, 5e-4
_NO_IDS = "The runs' buildings, or their order, differ, and have no ids to match them by (--column id=...)."


@dataclass(frozen=True)
class Difference:
    """The difference of one table. `figures` has the columns of numbers."""

    name: str
    ids: pa.Array
    figures: dict[str, Floats]
    shapes: Geometries | None
    crs: CRS

    @property
    def status(self) -> Labels:
        """Whether each row is in both runs."""
        return Labels(np.isnan(self.figures["change"]).astype(np.int64), list(_STATUSES))

    def table(self) -> ResultTable:
        """The table to write."""
        columns = {"id": self.ids, "status": pa.array(_STATUSES).take(self.status.codes)} | number_columns(
            self.figures
        )
        if self.shapes is None:
            return ResultTable(self.name, [pa.table(columns)])
        kind = layer_kind(kinds_of(self.shapes))
        return ResultTable(
            self.name, [pa.table(columns | {GEOMETRY: encoded(self.shapes, kind)})], kind, self.crs
        )


def _figures(run: StoredRun, table: StoredTable, name: str, quantities: Sequence[str]) -> dict[str, Floats]:
    def column(title: str) -> Floats:
        if title not in table.cells.column_names:
            raise InputError(
                f"{run.folder}: the table {name} has lost its column {quote(title)}. Run the study again.",
                code="file_damaged",
            )
        return np.asarray(table.cells[title].cast(pa.float64()).to_numpy())

    states, counts = list(run.summary["states"]), column("count" if name == BUILDINGS else "buildings")
    figures = {"buildings": counts} | {
        quantity: column(quantity) for quantity in quantities if quantity != HEAVY
    }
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


def difference_of(
    runs: Sequence[StoredRun], name: str, quantities: Sequence[str], findings: Findings
) -> Difference:
    """The difference of one table of two runs.

    Rows are matched by id. Those of only one run are kept, with no change.
    """
    stored = [run.read(name) for run in runs]
    old, new = (to_text(table.cells["id"]).fill_null("") for table in stored)
    is_numbered = name == BUILDINGS and not all("id" in run.summary["columns"] for run in runs)
    if old.equals(new):
        ids, rows = old, [np.arange(len(old))] * 2
    elif any(len(pc.unique(listed)) < len(listed) for listed in (old, new)):
        raise InputError(
            f"The {name} of the two runs differ, and some share an id, so they cannot be matched. Give each "
            "its own.",
            code="runs_unmatched",
        )
    elif is_numbered:
        raise InputError(_NO_IDS, code="runs_unmatched")
    else:
        ids = pa.concat_arrays([old, new.filter(pc.invert(pc.is_in(new, old)))])
        rows = [pc.index_in(ids, listed).fill_null(-1).to_numpy() for listed in (old, new)]
    first, second = (
        {
            key: np.append(values, np.nan)[positions]
            for key, values in _figures(run, table, name, quantities).items()
        }
        for run, table, positions in zip(runs, stored, rows, strict=True)
    )
    main = quantities[0]
    figures = {
        "buildings": np.fmax(first["buildings"], second["buildings"]),
        "change": second[main] - first[main],
    }
    figures["relative_change"] = np.where(figures["change"] == 0, 0.0, share(figures["change"], first[main]))
    for quantity in quantities:
        figures |= {
            f"{quantity}_first": first[quantity],
            f"{quantity}_second": second[quantity],
            f"{quantity}_change": second[quantity] - first[quantity],
        }
    if name != BUILDINGS and (uneven := int((np.abs(first["assessed"] - second["assessed"]) > 1e-6).sum())):
        findings.warn(
            f"In {uneven:,} of the {name}, the runs assess different numbers of buildings, which is part of "
            "their change.",
            code="comparison_incomplete",
        )
    crs = next((table.crs for table in stored if table.shapes is not None), WGS84)
    shapes = [
        np.append(_in_crs(table, crs), NO_SHAPE)[positions]
        for table, positions in zip(stored, rows, strict=True)
        if table.shapes is not None
    ]
    if name == BUILDINGS and len(shapes) == 2:
        (lon, lat), (other_lon, other_lat) = (points_on(of_run, crs).in_crs(WGS84) for of_run in shapes)
        apart = np.hypot(lon - other_lon, lat - other_lat)
        if is_numbered and (apart > _SAME_DEGREES).any():
            raise InputError(_NO_IDS, code="runs_unmatched")
        if moved := int((apart > _FARTHEST_DEGREES).sum()):
            findings.warn(
                f"{counted(moved, 'id')} stand far apart in the two runs. Check that they are the same "
                "buildings.",
                code="buildings_moved",
            )
    merged = np.where(shapely.is_missing(shapes[0]), shapes[-1], shapes[0]) if shapes else None
    return Difference(name, ids, figures, merged, crs)


def _in_crs(table: StoredTable, crs: CRS) -> Any:
    return (
        table.shapes
        if table.crs == crs
        else shapely.transform(table.shapes, transformer(table.crs, crs).transform, interleaved=False)
    )
