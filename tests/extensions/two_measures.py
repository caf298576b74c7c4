"""A damage model in one file: lognormal curves in the geometric mean of the class's measure and SA(1.0)."""

from typing import ClassVar

import numpy as np

from parcelrisk.measures.measure import spectral_acceleration
from parcelrisk.vulnerability.formula_model import FormulaModel
from parcelrisk.vulnerability.models import exceedance


class AverageSpectrum(FormulaModel):
    """Curves in √(own measure × SA(1.0)). It takes no account of a sigma."""

    form = "curves in an average spectrum"
    columns = ("average_median", "average_beta")
    other_measures: ClassVar = {spectral_acceleration(1.0): 0.5}

    @property
    def levels(self):
        return np.geomspace(0.01, 5, 40)

    def formula(self, intensity, *others):
        average = np.sqrt(intensity.median * others[0].median)
        return exceedance(average, self.numbers["average_median"], self.numbers["average_beta"])
