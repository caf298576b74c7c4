"""Warns of a survey whose buildings seem to have been chosen by their damage."""

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.calibration.selection import (
    Inspections,
    damage_beyond_library,
    damage_in_weak_shaking,
    inspections_follow_shaking,
)
from parcelrisk.errors import Findings
from parcelrisk.inputs.surveys.survey import Survey
from parcelrisk.measures.measure import MMI, ROMAN, Intensity, Measure
from parcelrisk.measures.mmi import WORDEN, to_mmi
from parcelrisk.measures.units import displacement_per_g
from parcelrisk.settings.calibration import CalibrationSettings

# About 200 m.
_BLOCK_DEGREES = 0.002
_OTHER_CAUSES = {
    "weak_shaking": "A map that is too weak, or damage from before the earthquake, would look the same.",
    "library": "Damage from before the earthquake would look the same.",
    "inspections": "If they were chosen by place alone, nothing need be done.",
}


def check_fairness(
    survey: Survey, library_chances: Floats | None, settings: CalibrationSettings, findings: Findings
) -> list[str]:
    """Warns of the signs of selection that the survey shows, and gives their names.

    `library_chances` are those of each state under the library given, if there is one.
    """
    rows = survey.inspected
    inspections = Inspections(survey.rows.counts[rows], survey.rows.weights[rows])
    signs = {}
    if weak := damage_in_weak_shaking(inspections, _degrees(survey)[rows]):
        signs["weak_shaking"] = (
            f"At an intensity of {ROMAN[weak[0] - 1]} or less, {weak[1]:.0%} are damaged, which is more than "
            "even weak buildings suffer."
        )
    if library_chances is not None and (shares := damage_beyond_library(inspections, library_chances[rows])):
        signs["library"] = f"Where the library expects {shares[0]:.0%} to be damaged, {shares[1]:.0%} are."
    if not settings.is_remedied and (shares := _inspected_shares(survey)):
        signs["inspections"] = (
            f"{shares[1]:.0%} of the most shaken third of the buildings were inspected, and {shares[0]:.0%} "
            "of the least shaken."
        )
    if signs:
        other_cause = _OTHER_CAUSES[next(iter(signs))]
        findings.warn(
            f"The buildings of {survey.inventory.layer.place} may have been inspected because they were "
            f"damaged. {' '.join(signs.values())} Curves from such a survey can predict twice the true "
            "damage, however good their R². Give the number of buildings that each row stands for "
            "(--row-weights) or, if every damaged building was inspected, list the rest too and take them as "
            f"undamaged (--uninspected undamaged). {other_cause}",
            code="survey_looks_selected",
        )
    return list(signs)


def _degrees(survey: Survey) -> Floats:
    """Roughly each row's MMI, by the first measure that gives one. NaN if none does, as for a flood."""
    degrees = np.full(len(survey.rows.counts), np.nan)
    for measure in sorted(survey.intensities, key=lambda own: (own != MMI, own not in WORDEN, own.name)):
        degrees = np.where(np.isnan(degrees), _as_mmi(measure, survey.intensities[measure].median), degrees)
    return degrees


def _as_mmi(measure: Measure, values: Floats) -> Floats:
    if measure == MMI:
        return values
    if measure in WORDEN:
        return to_mmi(measure, Intensity(values)).median
    if not measure.periods_s:
        return np.full(len(values), np.nan)
    period = float(np.mean(measure.periods_s))
    nearest = min(
        (known for known in WORDEN if known.periods_s),
        key=lambda known: abs(np.log(known.periods_s[0] / period)),
    )
    return to_mmi(
        nearest, Intensity(values / displacement_per_g(period) if measure.kind == "Sd" else values)
    ).median


def _inspected_shares(survey: Survey) -> tuple[float, float] | None:
    rows = survey.assessed
    if not survey.rows.uninspected[rows].any():
        return None
    shaking = max(
        (own.median for own in survey.intensities.values()), key=lambda own: np.isfinite(own[rows]).sum()
    )
    rows = rows[np.isfinite(shaking[rows])]
    return inspections_follow_shaking(
        survey.rows.counts[rows].sum(axis=1),
        survey.rows.uninspected[rows],
        shaking[rows],
        _blocks(survey.rows.lon[rows], survey.rows.lat[rows]),
    )


def _blocks(lon: Floats, lat: Floats) -> Ints:
    """A code for each small square of the ground."""
    squares = np.floor(lon / _BLOCK_DEGREES) * 180 / _BLOCK_DEGREES + np.floor(lat / _BLOCK_DEGREES)
    return np.unique(squares, return_inverse=True)[1]
