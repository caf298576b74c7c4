"""The result tables: one row for each building, parcel, zone or other group."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa
import shapely

from parcelrisk.arrays import Floats, Geometries
from parcelrisk.formats.cells import is_number
from parcelrisk.formats.results import GEOMETRY, ResultTable
from parcelrisk.inventory.shapes import NO_SHAPE, as_kind, kinds_of, layer_kind
from parcelrisk.points import WGS84
from parcelrisk.risk.scenario import STATUSES
from parcelrisk.risk.totals import share
from parcelrisk.study.groupings import ByLabel, Grouping, class_labels
from parcelrisk.study.outcome import Outcome
from parcelrisk.study.own_columns import OwnColumns, joined
from parcelrisk.study.plan import Plan
from parcelrisk.vulnerability.consequences import LOSS


class BuildingRows:
    """A spreadsheet holds no geometry, so it gets each building's longitude and latitude."""

    def __init__(self, plan: Plan, with_shapes: bool) -> None:
        self._plan, self._needs_coordinates, self._with_shapes = (
            plan,
            plan.study.format == "csv" or bool(plan.study.tables),
            with_shapes,
        )
        roles, settings = plan.inventory.layer.roles, plan.study.buildings
        is_as_given = settings.amounts_per != "building" and settings.unit_cost is None
        repeated = [
            role for role in ("id", "count", *["value"] * is_as_given) if roles.get(role, "").lower() == role
        ]
        self._own = OwnColumns(plan.inventory.layer, [roles[role] for role in repeated], typed=with_shapes)
        self._rows_done = 0

    def table(self, outcome: Outcome, groups: Mapping[str, pa.Array]) -> pa.Table:
        """`groups` are the columns that name each building's parcel and zones."""
        batch, damage, states = outcome.batch, outcome.damage, outcome.model.scale.states
        labels, amounts = class_labels(batch), batch.buildings.amounts
        columns = {
            "id": self._ids(outcome),
            "class": pa.array([name or None for name in labels.names], pa.string()).take(labels.codes),
        }
        columns |= _numbers({name: amounts[name] for name in ("count", "value") if name in amounts})
        columns["status"] = pa.array(STATUSES).take(damage.status)
        columns |= _numbers(
            {
                f"im_{measure}": outcome.shaking.intensities[measure].median
                for measure in self._plan.scenario.measures
            }
        )
        columns |= _numbers(
            {f"p_{state}": values for state, values in zip(states, damage.probabilities.T, strict=True)}
        )
        if states:
            likely = pa.array(damage.probabilities.argmax(axis=1), mask=np.isnan(damage.probabilities[:, 0]))
            columns["likely_state"] = pa.array(states).take(likely)
        if LOSS in damage.ratios:
            columns |= _numbers({"loss_ratio": damage.ratios[LOSS]})
        for quantity in outcome.model.quantities:
            if quantity.state:
                columns |= _numbers({quantity.consequence: damage.ratios[quantity.consequence]})
            elif quantity.name in outcome.quantities:
                columns |= _numbers({quantity.name: outcome.quantities[quantity.name]})
        columns |= groups
        if self._needs_coordinates and "lon" not in self._plan.inventory.layer.roles:
            columns |= _numbers(dict(zip(("lon", "lat"), batch.places.points.in_crs(WGS84), strict=True)))
        columns = joined(columns, self._own.of(batch.cells.table))
        if self._with_shapes:
            columns[GEOMETRY] = _encoded(batch.places.geometries(), self._plan.census.kind)
        return pa.table(columns)

    def _ids(self, outcome: Outcome) -> pa.Array:
        cells, column = outcome.batch.cells, self._plan.inventory.layer.roles.get("id")
        self._rows_done += len(cells)
        if column is None:
            return pa.array(np.arange(self._rows_done - len(cells), self._rows_done) + 1)
        return cells.table[column] if is_number(cells.table[column].type) else cells.texts(column)


def totals_table(grouping: Grouping) -> ResultTable:
    if isinstance(grouping, ByLabel):
        names, sums = grouping.totals.sums()
        return ResultTable(
            grouping.table, [pa.table({"id": pa.array(names, pa.string())} | _total_columns(sums))]
        )
    layer = grouping.layer
    size = len(layer) + int(grouping.totals.occupied[-1])
    sums = {name: values[:size] for name, values in grouping.totals.sums().items()}
    rows = np.arange(size)
    own = pa.table(
        {
            name: layer.own[name].take(pa.array(rows, mask=rows == len(layer)))
            for name in layer.own.column_names
        }
    )
    columns = joined({"id": layer.labels[:size]} | _total_columns(sums), own)
    shapes = np.append(layer.areas.shapes, NO_SHAPE)[:size]
    kind = layer_kind(kinds_of(shapes))
    return ResultTable(
        grouping.table, [pa.table(columns | {GEOMETRY: _encoded(shapes, kind)})], kind, layer.areas.crs
    )


def _total_columns(sums: Mapping[str, Floats]) -> dict[str, pa.Array]:
    columns = {}
    for name, values in sums.items():
        columns[name] = values
        if name == LOSS:
            columns["loss_ratio"] = share(values, sums["assessed_value"])
    return _numbers(columns)


def _numbers(columns: Mapping[str, Floats]) -> dict[str, pa.Array]:
    return {
        name: pa.array(values, pa.float64(), mask=~np.isfinite(values)) for name, values in columns.items()
    }


def _encoded(shapes: Geometries, kind: str) -> pa.Array:
    return pa.array(shapely.to_wkb(as_kind(shapes, kind)), pa.binary())
