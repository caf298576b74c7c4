"""A survey in memory: each row's classes, shaking and observed damage."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Bools, Floats, Geometries, Ints, Labels, groups
from parcelrisk.inputs.buildings.inventory import Inventory
from parcelrisk.inventory.classifier import Assignment
from parcelrisk.measures.measure import Intensity, Measure
from parcelrisk.risk.damage import FLAGS, OK, response
from parcelrisk.risk.totals import share
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.vulnerability.models import state_probabilities

# Each class in use, with the one that stands for it. One that is missing leaves its rows without a result.
ClassReplacements = Mapping[BuildingClass, BuildingClass]


class SurveyRows(NamedTuple):
    """The columns of a survey's rows.

    `mixes` are positions in `Survey.mixes`. `counts` is (rows, states), and zero where nothing was seen.
    """

    ids: pa.Array
    mixes: Ints
    status: Ints
    buildings: Floats
    counts: Floats
    groups: pa.Array
    shapes: Geometries
    lon: Floats
    lat: Floats


@dataclass(frozen=True)
class Survey:
    """A damage survey, with each row's classes and shaking.

    Without a library of the study's, `library` has a blank class for each label. `transfers` take each
    class's states to the survey's.
    """

    rows: SurveyRows
    mixes: list[Assignment]
    intensities: Mapping[Measure, Intensity]
    states: tuple[str, ...]
    transfers: Mapping[BuildingClass, Floats]
    library: Library
    inventory: Inventory
    kind: str

    @property
    def inspected(self) -> Ints:
        """The positions of the rows that were inspected and can be assessed."""
        return np.flatnonzero((self.rows.status == OK) & self.rows.counts.any(axis=1))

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
        assessed = np.flatnonzero(self.rows.status == OK)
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
