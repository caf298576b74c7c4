"""The site's hazard and the storeys' loss curves, which the assessment of a building needs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.hazard.curves import Curves, extended, to_level
from parcelrisk.inputs.hazard.kinds.curves import single_curve
from parcelrisk.measures.measure import Measure
from parcelrisk.settings.methods import HazardCurve, LossCurve


def read_site_hazard(settings: HazardCurve, measure: Measure, findings: Findings) -> Curves:
    """The site's hazard curve, from its file or from its points."""
    if settings.file:
        with located("method.hazard"):
            return single_curve(Path(settings.file), measure, findings)
    levels = to_level(np.array([settings.intensities]), measure)
    return extended(levels, -np.log([settings.return_periods]), down_to_a_year=True)


def storey_loss_curves(
    losses: Sequence[LossCurve], storeys: int, with_structure: bool
) -> list[tuple[Floats, Floats]]:
    """The drifts and losses of each storey: nonstructural, and structural too if `with_structure`."""
    highest_named = max(max(curve.storeys, default=0) for curve in losses)
    for_the_rest = [curve for curve in losses if not curve.storeys]
    curves = []
    for storey in range(1, max(storeys, highest_named) + 1):
        matching = [curve for curve in losses if storey in curve.storeys] or for_the_rest
        if len(matching) != 1 or storey > storeys:
            raise InputError(
                f"method.losses needs exactly one curve for each of the {storeys} storeys. Check storey "
                f"{storey}.",
                code="setting_invalid",
                setting="method.losses",
            )
        (curve,) = matching
        shares = np.array(curve.nonstructural)
        if with_structure:
            shares += curve.structural
        curves.append((np.array(curve.drifts), shares))
    return curves
