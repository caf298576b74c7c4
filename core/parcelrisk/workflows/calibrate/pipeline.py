"""Calibrates: read the survey, learn from it, score, write."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from parcelrisk.arrays import Floats, Ints
from parcelrisk.calibration.scores import LEAST_CHANCE, group_errors, log_score, reached, score
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.datasets.stamps import Stamps
from parcelrisk.formats.libraries.builtin import consequences_file
from parcelrisk.formats.libraries.csv_export import library_to_csv
from parcelrisk.formats.results.folder import require_replaceable
from parcelrisk.formats.results.tables import FORMAT_VERSION, GEOMETRY, ResultTable, number_columns
from parcelrisk.formats.tables.cells import as_labels
from parcelrisk.formats.vectors.wkb import encoded
from parcelrisk.inputs.surveys.reading import read_survey
from parcelrisk.inputs.surveys.survey import ClassReplacements, Survey
from parcelrisk.outputs.library_folder import (
    LIBRARY,
    MATRIX,
    LibraryResult,
    provenance,
    with_nulls,
    write_library_folder,
)
from parcelrisk.progress import Progress, counter, silent
from parcelrisk.report.themes import residual_theme
from parcelrisk.risk.damage import OK, STATUSES
from parcelrisk.schema.tables import BUILDINGS, DISPLAY_FILE, REPORT
from parcelrisk.settings.calibration import CalibrationSettings
from parcelrisk.settings.study import Study
from parcelrisk.settings.study_file import input_files
from parcelrisk.vulnerability.library import Library
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import counted, quote
from parcelrisk.workflows.calibrate.fairness import check_fairness
from parcelrisk.workflows.calibrate.fitting import CurveFitter, check_options

_FOLDS = 10


def calibrate_library(
    study: Study, settings: CalibrationSettings, progress: Progress = silent
) -> LibraryResult:
    """Writes to `study.out`, if there is one."""
    mode, findings = settings.mode or ("update" if study.library else "fit"), study.stated_findings()
    if mode != "fit" and not study.library:
        raise InputError(f"There is no library to {mode}. Give --library.", code="setting_missing")
    inputs = [path for _, path in input_files(study)]
    if study.out:
        require_replaceable(Path(study.out), inputs)
    stamps = Stamps(inputs)
    survey = read_survey(study.exposure_settings(), study.hazard_options(), settings, findings, progress)
    stamps.require_unchanged()
    check_options(settings, survey, mode)
    fitter, inspected = CurveFitter(survey, settings, mode == "fit"), survey.inspected
    chances = (
        {"before": survey.chances({in_use: in_use for in_use in survey.transfers})} if study.library else {}
    )
    signs = check_fairness(survey, chances.get("before"), settings, findings)
    calibrated: ClassReplacements = {}
    if mode != "score":
        progress("Fitting", 0, 1)
        if not (calibrated := fitter.fit(inspected, findings)):
            raise InputError(
                f"{survey.inventory.layer.place} settles no curve.",
                *findings.at_level("warning"),
                code="curve_unsettled",
            )
        chances["after"] = survey.chances(calibrated)
        _note_limits(study.library, calibrated, settings, findings)
    scored = inspected[~np.isnan(list(chances.values())[-1][inspected, 0])]
    if not len(scored):
        raise InputError(
            f"{survey.inventory.layer.place} has no row whose classes are all settled.",
            *findings.at_level("warning"),
            code="curve_unsettled",
        )
    matrices = fitter.matrices(dict(calibrated), findings)
    observed = survey.weighted_counts(scored)
    summary = {
        "format_version": FORMAT_VERSION,
        "title": study.title,
        "mode": mode,
        "settings": settings.model_dump() | {"mode": mode},
        "buildings": float(survey.rows.buildings.sum()),
        "surveyed": float(survey.rows.buildings[scored].sum()),
        "observed": dict(zip(survey.states, observed.sum(axis=0).tolist(), strict=True)),
        "effective_inspections": float(survey.effective_counts(scored).sum()),
        "taken_as_undamaged": float(survey.rows.uninspected[scored].sum() if settings.fills_undamaged else 0),
        "selection_signs": signs,
        "scores": {
            name: _score(survey, predicted, scored, name, findings) for name, predicted in chances.items()
        },
        "log_score_of_shares": log_score(observed.sum(axis=0) / observed.sum(), observed),
        "classes": _class_summaries(fitter, calibrated),
        **({"hold_out": _held_out(fitter, scored, progress, findings)} if settings.hold_out else {}),
        "warnings": findings.warnings,
        "assumptions": findings.assumptions,
        "findings": findings.folded(),
    }
    result = LibraryResult(
        with_nulls(summary | provenance(inputs)), [_building_table(survey, chances, settings)]
    )
    for name, classes in ((LIBRARY, list(calibrated.values())), (MATRIX, matrices)):
        result.texts |= {name: library_to_csv(Library(name, tuple(classes)))} if classes else {}
    if study.out:
        result.texts[DISPLAY_FILE] = json.dumps(
            {"format_version": FORMAT_VERSION, "residual": residual_theme()}
        )
        if study.report:
            from parcelrisk.workflows.calibrate.report import render_report

            progress("Drawing", 0, 1)
            result.texts[REPORT] = render_report(result.summary, survey, chances, calibrated)
        write_library_folder(result, Path(study.out), inputs, study.format)
    return result


def _note_limits(
    libraries: Sequence[str], calibrated: ClassReplacements, settings: CalibrationSettings, findings: Findings
) -> None:
    sample = "The survey, so corrected, is" if settings.is_remedied else "The inspected buildings are"
    findings.assume(
        f"{sample} taken as a fair and independent sample. Neighbours share the error of "
        "the map, so beta_u is too small for other places and earthquakes. Test that on whole areas "
        "(--hold-out).",
        code="survey_taken_as_fair",
    )
    if any(fitted.loss_ratios is None for fitted in calibrated.values()):
        findings.warn(
            "Some classes have no loss ratios, so the library gives damage but no loss (--loss-ratios).",
            code="loss_ratios_missing",
        )
    if libraries and consequences_file(libraries[0]):
        findings.assume(
            f"To keep its consequences by occupancy, run the new library with --consequences {libraries[0]}.",
            code="consequences_not_kept",
        )


def _score(survey: Survey, chances: Floats, rows: Ints, name: str, findings: Findings) -> dict[str, Any]:
    counts, labels = survey.weighted_counts(rows), survey.labels
    if impossible := survey.rows.counts[rows][chances[rows] < LEAST_CHANCE].sum():
        findings.warn(
            f"The library {name} the survey all but rules out the damage that {counted(impossible)} had. "
            "Check their grades and the map.",
            code="damage_ruled_out",
        )
    expected, classes = chances[rows] * counts.sum(axis=1, keepdims=True), labels.codes[rows]
    by_class = {
        labels.names[code]: {
            key: values[classes == code].sum(axis=0).tolist()
            for key, values in (("observed", counts), ("counts", expected))
        }
        for code in np.unique(classes)
    }
    scores = score(chances[rows], counts, classes, survey.effective_counts(rows).sum(axis=1))
    if name == "after" and (scores["r_squared"] or 0) < 0:
        findings.warn(
            "The new curves do not fit the survey: R² is below 0. Check the order of its states, and the "
            "map.",
            code="poor_fit",
        )
    return scores | {"by_class": by_class}


def _class_summaries(fitter: CurveFitter, calibrated: ClassReplacements) -> dict[str, Any]:
    return {
        building_class.name: {
            "buildings": size,
            "measure": building_class.measure.name,
            "units": building_class.units,
            "medians": dict(zip(calibrated[building_class].states, model.medians.tolist(), strict=True)),
            "beta": float(model.betas.mean()),
            "beta_u": float(model.betas_u.mean()),
        }
        for building_class, size in fitter.class_sizes(fitter.survey.inspected).items()
        if building_class in calibrated
        and isinstance(model := calibrated[building_class].model, LognormalCurves)
    }


def _held_out(fitter: CurveFitter, rows: Ints, progress: Progress, findings: Findings) -> dict[str, Any]:
    """Whole groups are dealt into folds, the largest first, and each fold is predicted from the others."""
    survey, column = fitter.survey, fitter.settings.hold_out
    is_blank = survey.rows.groups.is_null().to_numpy(zero_copy_only=False)[rows]
    if is_blank.any():
        findings.warn(
            f"The hold-out leaves out {counted(survey.rows.buildings[rows[is_blank]].sum())}, for which "
            f"{quote(column)} is empty.",
            code="hold_out_incomplete",
            setting="hold_out",
        )
    rows = rows[~is_blank]
    codes = np.unique(as_labels(survey.rows.groups).codes[rows], return_inverse=True)[1]
    if codes.max(initial=0) < 1:
        raise InputError(
            f"--hold-out needs two groups or more in the column {quote(column)}.",
            code="setting_invalid",
            setting="hold_out",
        )
    folds = (
        np.argsort(np.argsort(-np.bincount(codes, survey.rows.buildings[rows]), kind="stable")) % _FOLDS
    )[codes]
    chances = np.zeros((len(rows), len(survey.states)))
    advance = counter(progress, "Holding out", int(folds.max()) + 1)
    for fold in np.unique(folds):
        chances[folds == fold] = survey.chances(fitter.fit(rows[folds != fold], Findings()))[
            rows[folds == fold]
        ]
        advance(1)
    known, counts = ~np.isnan(chances[:, 0]), survey.weighted_counts(rows)
    if not known.any():
        raise InputError(
            f"No group of {quote(column)} can be predicted from the others. Choose another column.",
            code="setting_invalid",
            setting="hold_out",
        )
    if not known.all():
        findings.warn(
            f"The hold-out leaves out {counted(survey.rows.buildings[rows[~known]].sum())}, whose class the "
            "other groups do not settle.",
            code="hold_out_incomplete",
            setting="hold_out",
        )
    chances, counts = chances[known], counts[known]
    inspections = survey.effective_counts(rows[known]).sum(axis=1)
    return score(chances, counts, survey.labels.codes[rows][known], inspections) | {
        "column": column,
        "groups": int(codes.max()) + 1,
        "observed": counts.sum(axis=0).tolist(),
        "group_errors": dict(
            zip(survey.states[1:], group_errors(chances, counts, codes[known]).tolist(), strict=True)
        ),
    }


def _building_table(
    survey: Survey, chances: Mapping[str, Floats], settings: CalibrationSettings
) -> ResultTable:
    """Grades count the states from 0.

    `residual` is under the library given or, without one, the fitted one.
    """
    rows, labels, latest = survey.rows, survey.labels, list(chances.values())[-1]
    observed = survey.observed_grades
    status = np.where(
        (rows.status == OK) & np.isnan(latest[:, 0]), STATUSES.index("unknown_class"), rows.status
    )
    expected = {name: reached(predicted).sum(axis=1) for name, predicted in chances.items()}
    figures = {
        "count": rows.buildings,
        **{f"im_{measure}": intensity.median for measure, intensity in survey.intensities.items()},
    }
    if settings.row_weights:
        figures["weight"] = np.where(np.isnan(observed), np.nan, rows.weights)
    if settings.fills_undamaged:
        figures["taken_as_undamaged"] = rows.uninspected
    figures |= {"observed": observed, **{f"expected_{name}": grades for name, grades in expected.items()}}
    figures |= {"residual": observed - next(iter(expected.values()))}
    figures |= {f"p_{state}": values for state, values in zip(survey.states, latest.T, strict=True)}
    columns = {
        "id": rows.ids,
        "class": pa.array(labels.names).take(labels.codes),
        "status": pa.array(STATUSES).take(status),
    }
    columns |= number_columns(figures | {"lon": rows.lon, "lat": rows.lat}) | {
        GEOMETRY: encoded(rows.shapes, survey.kind)
    }
    return ResultTable(BUILDINGS, [pa.table(columns)], survey.kind, survey.inventory.crs)
