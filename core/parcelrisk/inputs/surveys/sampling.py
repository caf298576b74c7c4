"""What a survey's rows stand for: their weights, and the buildings that nobody inspected."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.layers import Layer
from parcelrisk.inputs.surveys.grades import Grades
from parcelrisk.inputs.surveys.survey import Survey
from parcelrisk.inventory.columns import find_column
from parcelrisk.settings.calibration import CalibrationSettings
from parcelrisk.wording import counted, percent, quote

_LARGEST_WEIGHT = 1e9
_LEAST_WORTH = 0.1


class Sampled(NamedTuple):
    """Some rows' `counts` in each state, their `weights`, and their buildings that were not inspected."""

    counts: Floats
    weights: Floats
    uninspected: Floats


@dataclass(frozen=True)
class Sampling:
    """How to read a survey's rows as a sample. `column` has their weights."""

    grades: Grades
    column: str | None
    fills_undamaged: bool

    def read(self, cells: Cells, buildings: Floats) -> Sampled:
        """The rows' counts, with any uninspected buildings that are taken as undamaged."""
        counts = self.grades.counts(cells, buildings)
        uninspected = self.grades.uninspected(counts, buildings)
        if self.fills_undamaged:
            counts[:, 0] += uninspected
        if self.column is None:
            return Sampled(counts, np.ones(len(counts)), uninspected)
        weights, is_used = cells.numbers(self.column), counts.any(axis=1)
        meaning = "Give the number of buildings that each inspected one stands for (--row-weights)"
        of_filled = ", and 1 for one that is taken as undamaged" if self.fills_undamaged else ""
        cells.refuse(self.column, is_used & np.isnan(weights), "is empty", f"{meaning}{of_filled}.")
        cells.refuse(
            self.column,
            is_used & (weights <= 0),
            "is not above zero",
            f"{meaning}. To leave a row out, delete it.",
        )
        cells.refuse(self.column, is_used & (weights > _LARGEST_WEIGHT), "is over a billion", f"{meaning}.")
        cells.refuse(self.column, is_used & (weights < 1 / _LARGEST_WEIGHT), "is all but zero", f"{meaning}.")
        return Sampled(counts, np.where(is_used, weights, 1.0), uninspected)


def sampling_of(layer: Layer, grades: Grades, settings: CalibrationSettings) -> Sampling:
    """Finds the column of weights, and refuses what would count buildings twice or invent them."""
    column = None
    if settings.row_weights:
        with located(layer.place):
            column = find_column(settings.row_weights, layer.source.columns, "--row-weights")
        if column == layer.roles.get("count"):
            raise InputError(
                f"{layer.place}: {quote(column)} is read both as the number of buildings inspected and as "
                "their weight (--row-weights). If it is a weight, ignore it as a count (--column count=).",
                code="settings_conflict",
                setting="row_weights",
            )
        if column in grades.columns:
            raise InputError(
                f"{layer.place}: {quote(column)} holds the damage. Name another column (--row-weights).",
                code="settings_conflict",
                setting="row_weights",
            )
    if settings.fills_undamaged and settings.counts and not grades.total:
        raise InputError(
            f"{layer.place} does not say how many buildings each zone has, so none is known to be "
            "uninspected (--uninspected). Name that column (--column count=...).",
            code="setting_missing",
            setting="uninspected",
        )
    return Sampling(grades, column, settings.fills_undamaged)


def note_sampling(survey: Survey, sampling: Sampling, findings: Findings) -> None:
    """Says what the weights and the uninspected buildings were taken for, and where that looks wrong."""
    if sampling.column:
        _note_weights(survey, sampling.column, findings)
    if sampling.fills_undamaged:
        _note_undamaged(survey, findings)
    elif unseen := survey.rows.uninspected[survey.assessed].sum():
        findings.assume(
            f"The survey has no grade for {counted(unseen)}, which the curves do not learn from "
            "(--uninspected).",
            code="uninspected_left_out",
        )


def _note_weights(survey: Survey, column: str, findings: Findings) -> None:
    rows = survey.inspected
    sizes, weights = survey.rows.buildings[rows], survey.rows.weights[rows]
    worth = survey.effective_counts(rows).sum()
    findings.assume(
        f"By the weights in {quote(column)}, {counted(sizes.sum())} stand for {weights @ sizes:,.0f}. The "
        f"curves are as sure as {worth:,.0f} unweighted inspections would make them.",
        code="rows_weighted",
        setting="row_weights",
    )
    if weights.min() < weights.max() <= 1:
        findings.warn(
            f"No weight in {quote(column)} is above 1. If they are chances of being inspected, they make the "
            "bias worse: give 1 divided by each.",
            code="weights_look_like_chances",
            setting="row_weights",
        )
    if worth < _LEAST_WORTH * sizes.sum():
        findings.warn(
            f"A few rows outweigh the rest: the largest weight in {quote(column)} is {weights.max():,.6g}, "
            f"and the median {np.median(weights):,.6g}. Check the largest, or inspect more like them.",
            code="weights_uneven",
            setting="row_weights",
        )


def _note_undamaged(survey: Survey, findings: Findings) -> None:
    rows, place = survey.inspected, survey.inventory.layer.place
    counts, unseen = survey.rows.counts[rows], survey.rows.uninspected[rows].sum()
    if not unseen:
        findings.warn(
            f"{place} has no uninspected building to take as undamaged (--uninspected). Add the rest of the "
            "buildings to it, with their damage empty.",
            code="uninspected_absent",
        )
        return
    damaged, seen = counts[:, 1:].sum(), counts.sum() - unseen
    findings.assume(
        f"Each of {counted(unseen, 'uninspected building')} is taken as undamaged (--uninspected). If some "
        "were damaged, the curves understate damage.",
        code="uninspected_taken_as_undamaged",
    )
    if damaged < seen / 2:
        findings.warn(
            f"Only {percent(damaged / seen)} of the inspected buildings are damaged, so inspections do not "
            "seem to have followed damage. Taking all the rest as undamaged may then understate it several "
            "times over. Unless every damaged building was inspected, leave them out (--uninspected).",
            code="uninspected_may_be_damaged",
        )
    if (survey.rows.weights != 1).any():
        findings.warn(
            "If the weights (--row-weights) stand for the uninspected buildings too, those count twice. Then "
            "leave them out (--uninspected).",
            code="uninspected_and_weighted",
        )
