"""Gathers what the report of a derivation shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parcelrisk.inputs.structures.builders import build
from parcelrisk.inputs.structures.population import Population
from parcelrisk.report.charts import derivation as charts
from parcelrisk.report.charts.figures import drawn
from parcelrisk.report.pages import render
from parcelrisk.settings.methods import Modal, Pushover
from parcelrisk.settings.model import ModelSettings, Records
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.response import DONE
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.workflows.derive.analyses import Analysis, Responses

_PERIODS_S = np.geomspace(0.03, 5, 60)
_MOST_SPECTRA = 40


def report_of(
    model: ModelSettings,
    summary: Mapping[str, Any],
    building_class: BuildingClass,
    responses: Responses,
    population: Population,
) -> str:
    pictures = {"curves": drawn(lambda figure: charts.curves(figure, summary, building_class), 4.2)}
    pictures["response"] = drawn(lambda figure: charts.response(figure, summary, responses.sample), 4.2)
    if "demand_curve" in summary:
        pictures["demand_curve"] = drawn(lambda figure: charts.demand_curve(figure, summary))
    records = list(dict.fromkeys(pair.motion for pair in population.pairs if isinstance(pair.motion, Record)))
    shown = records[:: len(records) // _MOST_SPECTRA + 1]
    if shown:
        targets = [
            (own.target.periods, own.target.sa_g)
            for own in model.motions
            if isinstance(own, Records) and own.target
        ]
        spectra, parents = (
            np.array([own.spectrum_g(_PERIODS_S) for own in some])
            for some in (shown, population.parents[:_MOST_SPECTRA])
        )
        pictures["spectra"] = drawn(
            lambda figure: charts.spectra(figure, summary, _PERIODS_S, spectra, parents, targets, shown[0])
        )
    if pushovers := responses.tables.get("pushover"):
        pictures["pushover"] = drawn(lambda figure: charts.pushovers(figure, summary, pushovers))
    if "assessment" in summary:
        pictures["assessment"] = drawn(lambda figure: charts.scenarios(figure, summary["assessment"]))
    example = None if isinstance(model.method, Modal | Pushover) else _example(responses)
    if example and isinstance(motion := example.pair.motion, Record):
        loops = build(example.pair.structure).respond(motion.scaled(example.scale), with_loops=True).loops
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


def _example(responses: Responses) -> Analysis | None:
    """One with heavy damage that still stands."""
    standing = sorted(
        (own for own in responses.analyses if own.response.outcome == DONE),
        key=lambda own: own.response.demands["drift"],
    )
    return standing[int(0.8 * (len(standing) - 1))] if standing else None
