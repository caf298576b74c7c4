"""The errors that all buildings share, and that no sum over a town averages out.

Both are normal in the level of shaking: its logarithm, or its degree of MMI. To move the curves one way is
to move the shaking the other. docs/predictions.md has the evidence.
"""

from parcelrisk.measures.measure import MMI, Measure
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import DEGREES_PER_LOG, LognormalCurves

# The log dispersion of the curves' medians, as benchmarks/hindcast.py estimates it.
MODEL_ERROR = 0.7
# Of the variance of shaking, the share that is common to all places.
BETWEEN_SHARE = 0.3
# That of a ground-motion model, for a map that gives none. In MMI it is in degrees.
USUAL_SIGMA = 0.6


def in_levels(logarithm: float, measure: Measure) -> float:
    """A logarithm of ground motion, in a measure's levels."""
    return logarithm * DEGREES_PER_LOG if measure == MMI else logarithm


def own_error(building_class: BuildingClass) -> float:
    """The error that a class's curves state themselves: their mean β_U, as a logarithm of ground motion."""
    if not isinstance(model := building_class.model, LognormalCurves) or building_class.measure == MMI:
        return 0.0
    return float(model.betas_u.mean())
