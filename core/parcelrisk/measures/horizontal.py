"""The two horizontal components of ground motion that maps and curves are given in."""

from typing import Literal

import numpy as np

from parcelrisk.measures.measure import Measure

Horizontal = Literal["larger", "geometric_mean"]
LARGER: Horizontal = "larger"
GEOMETRIC_MEAN: Horizontal = "geometric_mean"
WORDS = {LARGER: "the larger horizontal component", GEOMETRIC_MEAN: "the geometric mean"}

# The larger over the geometric mean, by period, as OpenQuake has it.
_PERIODS_S, _RATIOS = (0.1, 0.53, 4.48, 8.7), (1.117, 1.165, 1.195, 1.266)
_PGV_PERIOD_S = 1.0


def has_components(measure: Measure) -> bool:
    """Whether it is a motion along some direction. An intensity or a depth of water is not."""
    return measure.kind not in ("MMI", "named")


def larger_over_mean(measure: Measure) -> float:
    """The usual ratio of the two. PGV is taken at 1 s, and a band at its middle."""
    if not has_components(measure):
        return 1.0
    periods = measure.periods_s or (_PGV_PERIOD_S if measure.kind == "PGV" else _PERIODS_S[0],)
    return float(np.interp(np.log(periods).mean(), np.log(_PERIODS_S), _RATIOS))


def factor_between(measure: Measure, source: Horizontal, target: Horizontal) -> float:
    """What takes a measure from one component to another."""
    if source == target:
        return 1.0
    return larger_over_mean(measure) if target == LARGER else 1 / larger_over_mean(measure)
