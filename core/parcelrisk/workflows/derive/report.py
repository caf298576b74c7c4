"""Gathers what the report of a derivation shows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parcelrisk.inputs.structures.builders import build_structure
from parcelrisk.inputs.structures.responses import AnalysisResult
from parcelrisk.report.charts import derivation as charts
from parcelrisk.report.charts.figures import drawn
from parcelrisk.report.pages import render
from parcelrisk.settings.model import Motions, Records
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.response import DONE
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.workflows.derive.methods import Derivation

_PERIODS_S = np.geomspace(0.03, 5, 60)
_MOST_SPECTRA = 40


def render_report(
    summary: Mapping[str, Any],
    building_class: BuildingClass,
    derivation: Derivation,
    suites: Sequence[Motions],
) -> str:
    """The page of report.html, with its charts."""
    responses = derivation.responses
    population = derivation.population
    pictures = {"curves": drawn(lambda figure: charts.curves(figure, summary, building_class), 4.2)}
    pictures["response"] = drawn(lambda figure: charts.response(figure, summary, responses.sample), 4.2)
    if "demand_curve" in summary:
        pictures["demand_curve"] = drawn(lambda figure: charts.demand_curve(figure, summary))
    records = list(dict.fromkeys(pair.motion for pair in population.pairs if isinstance(pair.motion, Record)))
    shown = records[:: len(records) // _MOST_SPECTRA + 1]
    if shown:
        targets = [
            (suite.target.periods, suite.target.sa_g)
            for suite in suites
            if isinstance(suite, Records) and suite.target
        ]
        spectra = np.array([record.spectrum_g(_PERIODS_S) for record in shown])
        parents = np.array([record.spectrum_g(_PERIODS_S) for record in population.parents[:_MOST_SPECTRA]])
        pictures["spectra"] = drawn(
            lambda figure: charts.spectra(figure, summary, _PERIODS_S, spectra, parents, targets, shown[0])
        )
    if pushovers := responses.tables.get("pushover"):
        pictures["pushover"] = drawn(lambda figure: charts.pushovers(figure, summary, pushovers))
    if "assessment" in summary:
        pictures["assessment"] = drawn(lambda figure: charts.scenarios(figure, summary["assessment"]))
    example = None if summary["method"] in ("modal", "pushover") else _example(responses.analyses)
    if example and isinstance(example.pair.motion, Record):
        record = example.pair.motion.scaled(example.scale)
        loops = build_structure(example.pair.structure).respond(record, with_loops=True).loops
        if loops is not None:
            pictures["loops"] = drawn(lambda figure: charts.loops(figure, loops))
    return render(
        "derivation.html",
        summary=summary,
        pictures=pictures,
        records=shown,
        example=example,
        source=building_class.source,
    )


def _example(analyses: Sequence[AnalysisResult]) -> AnalysisResult | None:
    """One with heavy damage that still stands."""
    standing = [analysis for analysis in analyses if analysis.response.outcome == DONE]
    standing.sort(key=lambda analysis: analysis.response.demands["drift"])
    return standing[int(0.8 * (len(standing) - 1))] if standing else None
