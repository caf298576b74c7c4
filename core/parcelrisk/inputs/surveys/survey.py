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
Classes = Mapping[BuildingClass, BuildingClass]


class Rows(NamedTuple):
    """`mixes` are positions in `Survey.mixes`.

    `counts` is (rows, states), and zero where nothing was seen.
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
    """Without a library of the study's, `library` has a blank class for each label."""

    rows: Rows
    mixes: list[Assignment]
    intensities: Mapping[Measure, Intensity]
    states: tuple[str, ...]
    transfers: Mapping[BuildingClass, Floats]
    library: Library
    inventory: Inventory
    kind: str

    @property
    def seen(self) -> Ints:
        return np.flatnonzero((self.rows.status == OK) & self.rows.counts.any(axis=1))

    @property
    def observed_grades(self) -> Floats:
        """Each row's mean, counting the states from 0; NaN where nothing was seen."""
        return share(self.rows.counts @ np.arange(len(self.states)), self.rows.counts.sum(axis=1))

    @property
    def labels(self) -> Labels:
        names, codes = np.unique([own.name or own.label for own in self.mixes], return_inverse=True)
        return Labels(codes[self.rows.mixes], names.tolist())

    def is_only(self, building_class: BuildingClass) -> Bools:
        """Whether each row is of this class, and of no mix."""
        return np.array([[one for one, _ in mix.building_classes] == [building_class] for mix in self.mixes])[
            self.rows.mixes
        ]

    def chances(self, classes: Classes) -> Floats:
        """(rows, states); NaN for a row that is not assessed."""
        chances, assessed = np.full(self.rows.counts.shape, np.nan), np.flatnonzero(self.rows.status == OK)
        for code, some in groups(self.rows.mixes[assessed]):
            rows, building_classes = assessed[some], self.mixes[code].building_classes
            if all(building_class in classes for building_class, _ in building_classes):
                chances[rows] = 0
                for building_class, weight in building_classes:
                    own = response(
                        classes[building_class], self.intensities[building_class.measure].take(rows)
                    )[:, FLAGS:]
                    chances[rows] += (
                        weight * state_probabilities(own) @ self.transfers[building_class][: own.shape[1] + 1]
                    )
        return chances
