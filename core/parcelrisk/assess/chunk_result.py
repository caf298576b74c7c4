"""What a chunk of buildings comes to: each row's results, and what it adds to any total."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats, Ints, once
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.inputs.buildings.inventory import InventoryChunk
from parcelrisk.risk.calculation import DamageCalculation
from parcelrisk.risk.damage import OK, Damage, RiskModel
from parcelrisk.vulnerability.consequences import LOSS


@dataclass
class AnalysisColumns:
    """`columns` are the buildings'. `sums` go into all totals, and `tallies` only into the study's.

    `to_keep` is what an analysis hands on to its own `keep`.
    """

    columns: dict[str, Floats | pa.Array] = field(default_factory=dict)
    sums: dict[str, Floats] = field(default_factory=dict)
    tallies: dict[str, Floats] = field(default_factory=dict)
    to_keep: dict[str, Floats] = field(default_factory=dict)

    def add(self, name: str, values: Floats) -> None:
        self.columns[name] = self.sums[name] = values

    def update(self, other: "AnalysisColumns") -> None:
        self.columns |= other.columns
        self.sums |= other.sums
        self.tallies |= other.tallies
        self.to_keep |= other.to_keep


@dataclass(frozen=True)
class ChunkResult:
    """The pipeline fills in `figures`, then `groups`: the columns that name each row's parcel and zones."""

    chunk: InventoryChunk
    ids: pa.Array
    calculation: DamageCalculation
    figures: AnalysisColumns = field(default_factory=AnalysisColumns)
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
        """Of each row's area, in a table of areas that is joined by location."""
        return self.chunk.joins[table][0]

    @once
    def assessed_value(self) -> Floats:
        """The value that the loss is a share of."""
        return np.where(np.isnan(self.calculation.amounts[LOSS]), 0.0, self.chunk.buildings.amounts["value"])

    @once
    def addends(self) -> dict[str, Floats]:
        """By the column of a total."""
        buildings, amounts = self.chunk.buildings, self.calculation.amounts
        addends = {"buildings": buildings.counts, "assessed": buildings.counts * (self.damage.status == OK)}
        if "value" in buildings.amounts:
            addends["value"] = buildings.amounts["value"]
            if LOSS in amounts:
                addends |= {"assessed_value": self.assessed_value, LOSS: amounts[LOSS]}
        for state, probability in zip(self.model.scale.states, self.damage.probabilities.T, strict=True):
            addends[f"n_{state}"] = buildings.counts * probability
        return addends | amounts | self.figures.sums
