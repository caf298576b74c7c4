"""The responses that curves are fitted to, from our analyses or from an engineer's table."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray

from parcelrisk.arrays import Floats
from parcelrisk.inputs.structures.population import Pair
from parcelrisk.structures.fitting import DemandSample
from parcelrisk.structures.response import DONE, Response

# A table to write: arrays of numbers or of texts, by their headers.
Columns = dict[str, NDArray[Any]]


class AnalysisResult(NamedTuple):
    """The response of one pair, with its motion multiplied by `scale` to reach `intensity`."""

    pair: Pair
    intensity: float
    scale: float
    response: Response


@dataclass(frozen=True)
class Responses:
    """The results of all analyses of a model.

    `columns` are response.csv, and always have pair, intensity, demand and status. `analyses` has an entry
    for each row, or is empty where they came from a table. `tables` are further ones to write, by name.
    """

    columns: Columns
    analyses: list[AnalysisResult] = field(default_factory=list)
    tables: dict[str, Columns] = field(default_factory=dict)

    @property
    def intensities(self) -> Floats:
        """Each analysis's intensity, in base units."""
        return self.columns["intensity"]

    @property
    def outcome_counts(self) -> Counter[str]:
        """How many analyses ended in each way."""
        return Counter(self.columns["status"].tolist())

    @property
    def sample(self) -> DemandSample:
        """The columns that a fit needs."""
        columns = self.columns
        return DemandSample(
            intensities=self.intensities,
            demands=columns["demand"],
            collapsed=columns["status"] != DONE,
            pairs=columns["pair"],
            drifts=columns.get("drift", columns["demand"]),
        )
