"""What a batch of buildings comes to: each row's results, and what it adds to any total."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.hazard.scenario import Shaking
from parcelrisk.risk.scenario import OK, Damage, DamageModel
from parcelrisk.study.inventory import InventoryBatch
from parcelrisk.vulnerability.consequences import LOSS


@dataclass(frozen=True)
class Outcome:
    batch: InventoryBatch
    shaking: Shaking
    damage: Damage
    model: DamageModel

    @cached_property
    def quantities(self) -> dict[str, Floats]:
        """Loss and the other consequences, for the whole of each row."""
        amounts = self.batch.buildings.amounts
        return {
            quantity.name: self.damage.ratios[quantity.consequence] * amounts[quantity.amount]
            for quantity in self.model.quantities
            if quantity.amount in amounts
        }

    @cached_property
    def addends(self) -> dict[str, Floats]:
        """By the column of a total. `assessed_value` is the value that the loss is a share of."""
        buildings = self.batch.buildings
        addends = {"buildings": buildings.counts, "assessed": buildings.counts * (self.damage.status == OK)}
        if "value" in buildings.amounts:
            addends["value"] = value = buildings.amounts["value"]
            if LOSS in self.quantities:
                addends["assessed_value"] = np.where(np.isnan(self.quantities[LOSS]), 0.0, value)
                addends[LOSS] = self.quantities[LOSS]
        for state, probability in zip(self.model.scale.states, self.damage.probabilities.T, strict=True):
            addends[f"n_{state}"] = buildings.counts * probability
        return addends | self.quantities
