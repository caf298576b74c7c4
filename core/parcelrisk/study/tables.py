"""The result tables: one row for each building, parcel, zone or other group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.formats.cells import Cells, is_number
from parcelrisk.formats.results import GEOMETRY, ResultTable
from parcelrisk.formats.wkb import encoded
from parcelrisk.inventory.shapes import NO_SHAPE, kinds_of, layer_kind
from parcelrisk.points import WGS84
from parcelrisk.risk.scenario import STATUSES
from parcelrisk.risk.totals import share
from parcelrisk.study.analyses.base import Analysis, period_name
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

    def table(self, outcome: Outcome) -> pa.Table:
        batch, damage, states = outcome.batch, outcome.damage, outcome.model.scale.states
        labels, amounts = class_labels(batch), batch.buildings.amounts
        columns = {
            "id": outcome.ids,
            "class": pa.array([name or None for name in labels.names], pa.string()).take(labels.codes),
        }
        columns |= numbers({name: amounts[name] for name in ("count", "value") if name in amounts})
        columns["status"] = pa.array(STATUSES).take(damage.status)
        columns |= numbers(self._intensities(outcome))
        columns |= numbers(
            {f"p_{state}": values for state, values in zip(states, damage.probabilities.T, strict=True)}
        )
        if states:
            likely = pa.array(damage.probabilities.argmax(axis=1), mask=np.isnan(damage.probabilities[:, 0]))
            columns["likely_state"] = pa.array(states).take(likely)
        if LOSS in damage.ratios:
            columns |= numbers({"loss_ratio": damage.ratios[LOSS]})
        for quantity in outcome.model.quantities:
            if quantity.state:
                columns |= numbers({quantity.consequence: damage.ratios[quantity.consequence]})
            elif quantity.name in outcome.case.amounts:
                columns |= numbers({quantity.name: outcome.case.amounts[quantity.name]})
        for name, values in outcome.figures.columns.items():
            columns |= numbers({name: values}) if isinstance(values, np.ndarray) else {name: values}
        columns |= outcome.groups
        if self._needs_coordinates and "lon" not in self._plan.inventory.layer.roles:
            columns |= numbers(dict(zip(("lon", "lat"), batch.places.points.in_crs(WGS84), strict=True)))
        columns = joined(columns, self._own.of(batch.cells.table))
        if self._with_shapes:
            columns[GEOMETRY] = batch.places.encoded(self._plan.census.kind)
        return pa.table(columns)

    def _intensities(self, outcome: Outcome) -> dict[str, Floats]:
        """An annual study has those of its return periods, and a set of events has none."""
        if not outcome.case.years:
            return {
                f"im_{own}": outcome.shaking.intensities[own].median for own in self._plan.scenario.measures
            }
        return {
            f"im_{measure}_{period_name(period)}": values
            for period, by_measure in outcome.case.outlook.periods.items()
            for measure, values in by_measure.items()
        }


def ids_of(cells: Cells, column: str | None, rows_before: int) -> pa.Array:
    if column is None:
        return pa.array(np.arange(len(cells)) + rows_before + 1)
    return (
        cells.table[column].combine_chunks() if is_number(cells.table[column].type) else cells.texts(column)
    )


def total_columns(sums: Mapping[str, Floats], analyses: Sequence[Analysis]) -> dict[str, Floats]:
    """The sums, and what follows from them."""
    columns = {}
    for name, values in sums.items():
        columns[name] = values
        if name == LOSS:
            columns["loss_ratio"] = share(values, sums["assessed_value"])
    return columns | {name: own for analysis in analyses for name, own in analysis.derived(sums).items()}


def totals_table(grouping: Grouping, analyses: Sequence[Analysis], more: Mapping[str, Floats]) -> ResultTable:
    if isinstance(grouping, ByLabel):
        names, sums, _ = grouping.sums()
        columns = {"id": pa.array(names, pa.string())} | numbers(total_columns(sums, analyses))
        return ResultTable(grouping.table, [pa.table(columns)])
    layer = grouping.layer
    size = len(layer) + int(grouping.totals.occupied[-1])
    sums = {
        name: own[:size] for name, own in {**total_columns(grouping.totals.sums(), analyses), **more}.items()
    }
    rows = np.arange(size)
    own = pa.table(
        {
            name: layer.own[name].take(pa.array(rows, mask=rows == len(layer)))
            for name in layer.own.column_names
        }
    )
    columns = joined({"id": layer.labels[:size]} | numbers(sums), own)
    shapes = np.append(layer.areas.shapes, NO_SHAPE)[:size]
    kind = layer_kind(kinds_of(shapes))
    return ResultTable(
        grouping.table, [pa.table(columns | {GEOMETRY: encoded(shapes, kind)})], kind, layer.areas.crs
    )


def numbers(columns: Mapping[str, Floats]) -> dict[str, pa.Array]:
    blanks = {name: ~np.isfinite(values) for name, values in columns.items()}
    return {
        name: pa.array(columns[name], pa.float64(), mask=own if own.any() else None)
        for name, own in blanks.items()
    }
