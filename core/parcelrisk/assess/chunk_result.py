"""What a chunk of buildings comes to: each row's results, and what it adds to any total."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats, Ints, once
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inputs.buildings.inventory import InventoryChunk
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import OK, Damage, RiskModel
from parcelrisk.vulnerability.consequences import LOSS


@dataclass(frozen=True)
class KeyedSum:
    """The base of an analysis's keys for sums that it has several of, such as one for each event."""


# What an analysis calls a sum over the whole run that is no column of any table.
SumKey = Enum | KeyedSum


@dataclass
class AnalysisColumns:
    """What analyses add to a chunk, each with a value for every row.

    `columns` go into the buildings' table, `sums` into every table of totals, and `run_sums` only into the
    totals of the whole run. `details` are handed on to the analysis's own `gather`.
    """

    columns: dict[str, Floats | pa.Array] = field(default_factory=dict)
    sums: dict[str, Floats] = field(default_factory=dict)
    run_sums: dict[SumKey, Floats] = field(default_factory=dict)
    details: dict[str, Floats] = field(default_factory=dict)

    def add(self, name: str, values: Floats) -> None:
        """Adds a column that the buildings have, and that every table of totals sums."""
        self.columns[name] = self.sums[name] = values

    def update(self, other: "AnalysisColumns") -> None:
        """Takes on all that another analysis adds."""
        self.columns |= other.columns
        self.sums |= other.sums
        self.run_sums |= other.run_sums
        self.details |= other.details


@dataclass(frozen=True)
class ChunkResult:
    """One chunk of the inventory, with its damage.

    The analyses fill in `added`. Then come `groups`: the columns that name each row's parcel and zones.
    """

    chunk: InventoryChunk
    ids: pa.Array
    calculation: DamageCalculation
    added: AnalysisColumns = field(default_factory=AnalysisColumns)
    groups: dict[str, pa.Array] = field(default_factory=dict)

    @property
    def shaking(self) -> Shaking:
        return self.calculation.hazard.shaking

    @property
    def damage(self) -> Damage:
        return self.calculation.damage

    @property
    def model(self) -> RiskModel:
        return self.calculation.model

    def positions_in(self, table: str) -> Ints:
        """Each row's area, in a table of areas that is joined by location."""
        return self.chunk.joins[table][0]

    @once
    def assessed_value(self) -> Floats:
        """The value that the loss is a share of."""
        return np.where(np.isnan(self.calculation.expected[LOSS]), 0.0, self.chunk.buildings.amounts["value"])

    @once
    def addends(self) -> dict[str, Floats]:
        """What each row adds to a total, by that total's column."""
        buildings, expected = self.chunk.buildings, self.calculation.expected
        addends = {"buildings": buildings.counts, "assessed": buildings.counts * (self.damage.status == OK)}
        if "value" in buildings.amounts:
            addends["value"] = buildings.amounts["value"]
            if LOSS in expected:
                addends |= {"assessed_value": self.assessed_value, LOSS: expected[LOSS]}
        for state, probability in zip(self.model.scale.states, self.damage.probabilities.T, strict=True):
            addends[f"n_{state}"] = buildings.counts * probability
        return addends | expected | self.added.sums
