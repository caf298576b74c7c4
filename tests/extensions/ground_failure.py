"""A cause of damage in one file: permanent ground displacement."""

from typing import ClassVar

import numpy as np

from parcelrisk.measures.measure import parse_measure
from parcelrisk.vulnerability.cause import DamageCause
from parcelrisk.vulnerability.models import exceedance

PGD = parse_measure("displacement")
MEDIAN_M, BETA = 0.25, 1.2


class GroundFailure(DamageCause):
    """One lognormal curve, which takes a building straight to its worst state."""

    name = "ground failure"
    measures: ClassVar = {PGD: "m"}

    def exceedance(self, building_class, intensities):
        ones = np.ones(len(building_class.states))
        return exceedance(intensities[PGD].median, MEDIAN_M * ones, BETA * ones)
