"""Gathers what the report of a calibration shows."""

from collections.abc import Mapping
from typing import Any

from parcelrisk.arrays import Floats
from parcelrisk.calibration.scores import reached
from parcelrisk.inputs.surveys.survey import ClassReplacements, Survey
from parcelrisk.report.charts import calibration as charts
from parcelrisk.report.charts.figures import drawn
from parcelrisk.report.pages import render

_MOST_PANELS = 9


def render_report(
    summary: Mapping[str, Any], survey: Survey, chances: Mapping[str, Floats], calibrated: ClassReplacements
) -> str:
    """The page of report.html.

    `calibrated` has each class that was fitted or updated, with its new curves.
    """
    inspected = survey.inspected
    rows = survey.rows
    counts = survey.effective_counts(inspected)
    residuals = {
        name: (survey.observed_grades - reached(by_state).sum(axis=1))[inspected]
        for name, by_state in chances.items()
    }
    pictures = {
        "counts": drawn(lambda figure: charts.counts(figure, summary), 3),
        "calibration": drawn(lambda figure: charts.calibration(figure, summary), 3.6),
        "residuals": drawn(
            lambda figure: charts.residuals(
                figure, rows.lon[inspected], rows.lat[inspected], counts.sum(axis=1), residuals
            ),
            4.4,
        ),
    }
    sizes = {name: entry["buildings"] for name, entry in summary["classes"].items()}
    surveyed = [building_class for building_class in calibrated if building_class.name in sizes]
    surveyed.sort(key=lambda building_class: -sizes[building_class.name])
    panels = []
    for building_class in surveyed[:_MOST_PANELS]:
        is_of_class = survey.is_only(building_class)[inspected]
        intensities = survey.intensities[building_class.measure].median[inspected]
        before = building_class if "before" in chances else None
        panels.append(
            charts.Panel(
                calibrated[building_class],
                before,
                intensities,
                intensities[is_of_class],
                counts[is_of_class],
            )
        )
    if panels:
        pictures["curves"] = drawn(
            lambda figure: charts.curves(figure, panels, survey.states), 0.6 + 2.3 * ((len(panels) + 2) // 3)
        )
    return render("calibration.html", summary=summary, pictures=pictures)
