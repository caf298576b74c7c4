"""A survey in memory: each row's classes, shaking and observed damage."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Bools, Floats, Geometries, Ints, Labels, groups
from parcelrisk.inputs.buildings.inventory import Inventory
from parcelrisk.inventory.classifier import Assignment
from parcelrisk.measures.horizontal import Horizontal
from parcelrisk.measures.measure import Intensity, Measure
from parcelrisk.risk.damage import FLAGS, OK, response
from parcelrisk.risk.totals import share
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.vulnerability.models import state_probabilities

# Each class in use, with the one that stands for it. One that is missing leaves its rows without a result.
ClassReplacements = Mapping[BuildingClass, BuildingClass]


class SurveyRows(NamedTuple):
    """The columns of a survey's rows.

    `mixes` are positions in `Survey.mixes`. `counts` is (rows, states), and zero where nothing was seen. It
    holds the `uninspected` buildings only if they are taken as undamaged. Each building of a row stands for
    `weights` buildings.
    """

    ids: pa.Array
    mixes: Ints
    status: Ints
    buildings: Floats
    counts: Floats
    weights: Floats
    uninspected: Floats
    groups: pa.Array
    shapes: Geometries
    lon: Floats
    lat: Floats


@dataclass(frozen=True)
class Survey:
    """A damage survey, with each row's classes and shaking.

    Without a library of the study's, `library` has a blank class for each label. `transfers` take each
    class's states to the survey's. `horizontals` has the component of each measure, where that is known.
    """

    rows: SurveyRows
    mixes: list[Assignment]
    intensities: Mapping[Measure, Intensity]
    states: tuple[str, ...]
    transfers: Mapping[BuildingClass, Floats]
    library: Library
    inventory: Inventory
    kind: str
    horizontals: Mapping[Measure, Horizontal]

    @property
    def assessed(self) -> Ints:
        """The positions of the rows that have a class and a value of shaking."""
        return np.flatnonzero(self.rows.status == OK)

    @property
    def inspected(self) -> Ints:
        """The positions of the rows that were inspected and can be assessed."""
        return np.flatnonzero((self.rows.status == OK) & self.rows.counts.any(axis=1))

    def weighted_counts(self, rows: Ints) -> Floats:
        """The buildings in each state that these rows stand for: (rows, states)."""
        return np.asarray(self.rows.counts[rows] * self.rows.weights[rows, None])

    def effective_counts(self, rows: Ints) -> Floats:
        """The weighted counts, scaled down to the number of inspections that they are worth.

        That is Kish's effective size, which is never more than the real one. It is found for each class, so
        that a rare class with large weights borrows no certainty from a common one.
        """
        mixes, weights = self.rows.mixes[rows], self.rows.weights[rows]
        sizes = self.rows.counts[rows].sum(axis=1)
        moments = np.column_stack(
            [np.bincount(mixes, sizes * weights**power, len(self.mixes)) for power in (1, 2)]
        )
        surveyed = np.flatnonzero(moments[:, 0])
        by_class: defaultdict[BuildingClass, Floats] = defaultdict(lambda: np.zeros(2))
        for code in surveyed:
            for building_class, part in self.mixes[code].building_classes:
                by_class[building_class] += part * moments[code]
        scales = np.zeros(len(self.mixes))
        for code in surveyed:
            scales[code] = min(
                np.divide(*by_class[building_class])
                for building_class, part in self.mixes[code].building_classes
                if part
            )
        return np.asarray(self.weighted_counts(rows) * scales[mixes, None])

    @property
    def observed_grades(self) -> Floats:
        """Each row's mean grade, counting the states from 0; NaN where nothing was seen."""
        return share(self.rows.counts @ np.arange(len(self.states)), self.rows.counts.sum(axis=1))

    @property
    def labels(self) -> Labels:
        """The name of each row's class or mix."""
        names, codes = np.unique([mix.name or mix.label for mix in self.mixes], return_inverse=True)
        return Labels(codes[self.rows.mixes], names.tolist())

    def is_only(self, building_class: BuildingClass) -> Bools:
        """Whether each row is of this class, and of no mix."""
        by_mix = [[part for part, _ in mix.building_classes] == [building_class] for mix in self.mixes]
        return np.array(by_mix)[self.rows.mixes]

    def chances(self, classes: ClassReplacements) -> Floats:
        """The chance of each state under these classes: (rows, states); NaN where a row is not assessed."""
        chances = np.full(self.rows.counts.shape, np.nan)
        assessed = self.assessed
        for code, some in groups(self.rows.mixes[assessed]):
            rows = assessed[some]
            building_classes = self.mixes[code].building_classes
            if all(building_class in classes for building_class, _ in building_classes):
                chances[rows] = 0
                for building_class, weight in building_classes:
                    intensity = self.intensities[building_class.measure].take(rows)
                    exceedances = response(classes[building_class], intensity)[:, FLAGS:]
                    transfer = self.transfers[building_class][: exceedances.shape[1] + 1]
                    chances[rows] += weight * state_probabilities(exceedances) @ transfer
        return chances
