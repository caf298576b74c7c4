"""The maps of one event, sampled in the measures that a study's classes need."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Bools
from parcelrisk.hazard.layer import HazardLayer
from parcelrisk.measures.conversion import Route
from parcelrisk.measures.measure import Intensity, Measure
from parcelrisk.points import Points


@dataclass(frozen=True)
class Shaking:
    """By measure, for those that classes need and those that they were converted from."""

    intensities: Mapping[Measure, Intensity]
    inside: Mapping[Measure, Bools]


@dataclass(frozen=True)
class Scenario:
    layers: Mapping[Measure, HazardLayer]
    routes: Mapping[Measure, Route]
    bilinear: bool = False

    @property
    def measures(self) -> list[Measure]:
        return list(dict.fromkeys([*self.routes, *self.layers]))

    def sample(self, points: Points) -> Shaking:
        given, inside = {}, {}
        for measure, layer in self.layers.items():
            given[measure], inside[measure] = layer.sample(points, self.bilinear)
        return Shaking(
            given | {measure: route.apply(given) for measure, route in self.routes.items()},
            inside
            | {
                measure: np.logical_and.reduce([inside[source] for source in route.sources])
                for measure, route in self.routes.items()
            },
        )
