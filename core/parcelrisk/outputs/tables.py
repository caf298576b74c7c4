"""The result tables: one row for each building, parcel, zone or other group."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import AnyAnalysis, period_name
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.groupings import Grouping
from parcelrisk.assess.label_totals import ByLabel
from parcelrisk.assess.prepared_run import PreparedRun
from parcelrisk.formats.results.tables import GEOMETRY, ResultTable, number_columns
from parcelrisk.formats.vectors.wkb import encoded
from parcelrisk.inputs.buildings.carried_columns import CarriedColumns, joined
from parcelrisk.inputs.buildings.inventory import class_labels
from parcelrisk.inventory.shapes import NO_SHAPE, kinds_of, layer_kind
from parcelrisk.points import WGS84
from parcelrisk.risk.damage import STATUSES
from parcelrisk.risk.totals import share
from parcelrisk.settings.stages import OutputSettings
from parcelrisk.vulnerability.consequences import LOSS


class BuildingRows:
    """Lays out the buildings' table."""

    def __init__(self, run: PreparedRun, output: OutputSettings, with_shapes: bool) -> None:
        layer, settings = run.inventory.layer, run.exposure.settings.buildings
        self._measures = run.hazard.shown.measures
        self._geometry_kind = run.scan.kind if with_shapes else None
        # A spreadsheet holds no geometry, so it gets each building's longitude and latitude.
        is_spreadsheet = output.format == "csv" or bool(output.copies)
        self._needs_coordinates = is_spreadsheet and "lon" not in layer.roles
        # An input column that the results repeat under its own name is not carried a second time.
        roles = ["id", "count"]
        if settings.amounts_per != "building" and settings.unit_cost is None:
            roles.append("value")
        repeated = [layer.roles[role] for role in roles if layer.roles.get(role, "").lower() == role]
        self._carried = CarriedColumns(layer, repeated, typed=with_shapes)

    def table(self, result: ChunkResult) -> pa.Table:
        """A chunk's rows of the table."""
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
            elif quantity.name in result.calculation.expected:
                columns |= number_columns({quantity.name: result.calculation.expected[quantity.name]})
        for name, values in result.added.columns.items():
            columns |= number_columns({name: values}) if isinstance(values, np.ndarray) else {name: values}
        columns |= result.groups
        if self._needs_coordinates:
            columns |= number_columns(
                dict(zip(("lon", "lat"), chunk.places.points.in_crs(WGS84), strict=True))
            )
        columns = joined(columns, self._carried.of(chunk.cells.table))
        if self._geometry_kind:
            columns[GEOMETRY] = chunk.places.encoded(self._geometry_kind)
        return pa.table(columns)

    def _intensities(self, result: ChunkResult) -> dict[str, Floats]:
        """The shaking at each row.

        An annual study has those of its return periods, and a set of events has none.
        """
        if not result.calculation.years:
            return {f"im_{measure}": result.shaking.intensities[measure].median for measure in self._measures}
        return {
            f"im_{measure}_{period_name(period)}": values
            for period, by_measure in result.calculation.hazard.periods.items()
            for measure, values in by_measure.items()
        }


def total_columns(sums: Mapping[str, Floats], analyses: Sequence[AnyAnalysis]) -> dict[str, Floats]:
    """The columns of a table of totals: the sums, and what follows from them."""
    columns = {}
    for name, values in sums.items():
        columns[name] = values
        if name == LOSS:
            columns["loss_ratio"] = share(values, sums["assessed_value"])
    return columns | {
        name: values for analysis in analyses for name, values in analysis.ratio_columns(sums).items()
    }


def totals_table(
    grouping: Grouping, analyses: Sequence[AnyAnalysis], more: Mapping[str, Floats]
) -> ResultTable:
    """A grouping's table. `more` are the columns that analyses concluded for it."""
    if isinstance(grouping, ByLabel):
        names, sums, _ = grouping.sums()
        columns = {"id": pa.array(names, pa.string())} | number_columns(total_columns(sums, analyses))
        return ResultTable(grouping.table, [pa.table(columns)])
    layer = grouping.layer
    size = len(layer) + int(grouping.totals.occupied[-1])
    sums = {
        name: values[:size]
        for name, values in {**total_columns(grouping.totals.sums(), analyses), **more}.items()
    }
    rows = np.arange(size)
    carried = pa.table(
        {
            name: layer.carried[name].take(pa.array(rows, mask=rows == len(layer)))
            for name in layer.carried.column_names
        }
    )
    columns = joined({"id": layer.labels[:size]} | number_columns(sums), carried)
    shapes = np.append(layer.areas.shapes, NO_SHAPE)[:size]
    kind = layer_kind(kinds_of(shapes))
    return ResultTable(
        grouping.table, [pa.table(columns | {GEOMETRY: encoded(shapes, kind)})], kind, layer.areas.crs
    )
