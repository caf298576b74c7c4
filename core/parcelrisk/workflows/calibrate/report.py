"""Gathers what the report of a calibration shows."""

from collections.abc import Mapping
from typing import Any

from parcelrisk.arrays import Floats
from parcelrisk.calibration.scores import reached
from parcelrisk.inputs.surveys.survey import Classes, Survey
from parcelrisk.report.charts import calibration as charts
from parcelrisk.report.charts.figures import drawn
from parcelrisk.report.pages import render

_MOST_PANELS = 9


def report_of(
    summary: Mapping[str, Any], survey: Survey, chances: Mapping[str, Floats], learnt: Classes
) -> str:
    seen, rows = survey.seen, survey.rows
    residuals = {
        name: (survey.observed_grades - reached(own).sum(axis=1))[seen] for name, own in chances.items()
    }
    pictures = {
        "counts": drawn(lambda figure: charts.counts(figure, summary), 3),
        "calibration": drawn(lambda figure: charts.calibration(figure, summary), 3.6),
        "residuals": drawn(
            lambda figure: charts.residuals(
                figure, rows.lon[seen], rows.lat[seen], rows.buildings[seen], residuals
            ),
            4.4,
        ),
    }
    panels, sizes = [], summary["classes"]
    for building_class in sorted(
        (own for own in learnt if own.name in sizes), key=lambda own: -sizes[own.name]["buildings"]
    )[:_MOST_PANELS]:
        is_own = survey.is_only(building_class)[seen]
        intensities = survey.intensities[building_class.measure].median[seen]
        before = building_class if "before" in chances else None
        panels.append(
            charts.Panel(
                learnt[building_class], before, intensities, intensities[is_own], rows.counts[seen][is_own]
            )
        )
    if panels:
        pictures["curves"] = drawn(
            lambda figure: charts.curves(figure, panels, survey.states), 0.6 + 2.3 * ((len(panels) + 2) // 3)
        )
    return render("calibration.html", summary=summary, pictures=pictures)
