"""A class's curves or matrix as plain numbers, for a program that draws them itself."""

import math
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.measures.measure import MMI, Intensity
from parcelrisk.measures.units import extreme_intensity
from parcelrisk.report.themes import state_colours
from parcelrisk.risk.cohorts import loss_of
from parcelrisk.vulnerability.categories import component_of
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass
from parcelrisk.vulnerability.models import DamageMatrix, LognormalCurves, LossFunction, uncross

_POINTS = 80


def plotted_levels(building_class: BuildingClass, points: int) -> Floats:
    """Intensities that show the whole of a class's curves, closer together at the steep low end."""
    model = building_class.model
    if building_class.measure == MMI:
        return np.linspace(1, 12, points)
    spacing = np.linspace(0, 1, points) ** 2
    if not isinstance(model, LognormalCurves):
        return np.union1d(spacing * model.levels[-1] * 1.05, model.levels)
    highest = model.medians[-1] * math.exp(2 * model.betas[-1])
    return spacing * float(
        min(highest, max(extreme_intensity(building_class.measure), 1.2 * model.medians[-1]))
    )


def chart(building_class: BuildingClass) -> dict[str, Any]:
    """A class's chart, as display.json holds it.

    `values` has a row for each of `series`: shares of a matrix, curves' exceedance, or mean loss.
    """
    model, colours = building_class.model, state_colours(building_class.states)
    levels = model.levels if isinstance(model, DamageMatrix) else plotted_levels(building_class, _POINTS)
    if isinstance(model, DamageMatrix):
        kind, series, values = "matrix", [NO_DAMAGE, *building_class.states], model.probabilities
    elif isinstance(model, LossFunction):
        series = [loss_of(building_class.stands_for or component_of(building_class.loss_category))]
        kind, values = "loss", model.loss_ratio(Intensity(levels))[:, None]
        colours = state_colours(series)
    else:
        kind = "curves"
        series = list(building_class.states)
        values = uncross(model.exceedance(Intensity(levels)))
    return {
        "name": building_class.name,
        "description": building_class.description,
        "source": building_class.source,
        "caution": building_class.caution,
        "measure": building_class.measure.name,
        "units": building_class.units,
        "kind": kind,
        "levels": [float(f"{level:.5g}") for level in levels],
        "series": series,
        "colours": colours[-len(series) :],
        "values": values.T.round(4).tolist(),
    }
