"""The result tables: one row for each building, parcel, zone or other group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import Analysis, period_name
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.groupings import ByLabel, Grouping
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.formats.results.tables import GEOMETRY, ResultTable, number_columns
from parcelrisk.formats.vectors.wkb import encoded
from parcelrisk.inputs.buildings.carried_columns import CarriedColumns, joined
from parcelrisk.inputs.buildings.inventory import class_labels
from parcelrisk.inventory.shapes import NO_SHAPE, kinds_of, layer_kind
from parcelrisk.points import WGS84
from parcelrisk.risk.damage import STATUSES
from parcelrisk.risk.totals import share
from parcelrisk.vulnerability.consequences import LOSS


class BuildingRows:
    """A spreadsheet holds no geometry, so it gets each building's longitude and latitude."""

    def __init__(self, run: PreparedRun, with_shapes: bool) -> None:
        self._run, self._needs_coordinates, self._with_shapes = (
            run,
            run.study.format == "csv" or bool(run.study.tables),
            with_shapes,
        )
        roles, settings = run.inventory.layer.roles, run.study.buildings
        is_as_given = settings.amounts_per != "building" and settings.unit_cost is None
        repeated = [
            role for role in ("id", "count", *["value"] * is_as_given) if roles.get(role, "").lower() == role
        ]
        self._own = CarriedColumns(run.inventory.layer, [roles[role] for role in repeated], typed=with_shapes)

    def table(self, result: ChunkResult) -> pa.Table:
        chunk, damage, states = result.chunk, result.damage, result.model.scale.states
        labels, amounts = class_labels(chunk), chunk.buildings.amounts
        columns = {
            "id": result.ids,
            "class": pa.array([name or None for name in labels.names], pa.string()).take(labels.codes),
        }
        columns |= number_columns({name: amounts[name] for name in ("count", "value") if name in amounts})
        columns["status"] = pa.array(STATUSES).take(damage.status)
        columns |= number_columns(self._intensities(result))
        columns |= number_columns(
            {f"p_{state}": values for state, values in zip(states, damage.probabilities.T, strict=True)}
        )
        if states:
            likely = pa.array(damage.probabilities.argmax(axis=1), mask=np.isnan(damage.probabilities[:, 0]))
            columns["likely_state"] = pa.array(states).take(likely)
        if LOSS in damage.ratios:
            columns |= number_columns({"loss_ratio": damage.ratios[LOSS]})
        for quantity in result.model.quantities:
            if quantity.state:
                columns |= number_columns({quantity.consequence: damage.ratios[quantity.consequence]})
            elif quantity.name in result.calculation.amounts:
                columns |= number_columns({quantity.name: result.calculation.amounts[quantity.name]})
        for name, values in result.figures.columns.items():
            columns |= number_columns({name: values}) if isinstance(values, np.ndarray) else {name: values}
        columns |= result.groups
        if self._needs_coordinates and "lon" not in self._run.inventory.layer.roles:
            columns |= number_columns(
                dict(zip(("lon", "lat"), chunk.places.points.in_crs(WGS84), strict=True))
            )
        columns = joined(columns, self._own.of(chunk.cells.table))
        if self._with_shapes:
            columns[GEOMETRY] = chunk.places.encoded(self._run.scan.kind)
        return pa.table(columns)

    def _intensities(self, result: ChunkResult) -> dict[str, Floats]:
        """An annual study has those of its return periods, and a set of events has none."""
        if not result.calculation.years:
            return {
                f"im_{own}": result.shaking.intensities[own].median for own in self._run.scenario.measures
            }
        return {
            f"im_{measure}_{period_name(period)}": values
            for period, by_measure in result.calculation.hazard.periods.items()
            for measure, values in by_measure.items()
        }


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
        columns = {"id": pa.array(names, pa.string())} | number_columns(total_columns(sums, analyses))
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
    columns = joined({"id": layer.labels[:size]} | number_columns(sums), own)
    shapes = np.append(layer.areas.shapes, NO_SHAPE)[:size]
    kind = layer_kind(kinds_of(shapes))
    return ResultTable(
        grouping.table, [pa.table(columns | {GEOMETRY: encoded(shapes, kind)})], kind, layer.areas.crs
    )
