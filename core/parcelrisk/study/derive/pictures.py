"""Gathers what the report of a derivation shows."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parcelrisk.derive.motions.record import Record
from parcelrisk.derive.response import DONE
from parcelrisk.report import derivation_charts as charts
from parcelrisk.report.figures import drawn
from parcelrisk.report.pages import render
from parcelrisk.study.derive.analyses import Analysis, Responses
from parcelrisk.study.derive.method_settings import Modal, Pushover
from parcelrisk.study.derive.population import Population
from parcelrisk.study.derive.settings import Model, Records
from parcelrisk.study.derive.structures import build
from parcelrisk.vulnerability.library import BuildingClass

_PERIODS_S = np.geomspace(0.03, 5, 60)
_MOST_SPECTRA = 40


def report_of(
    model: Model,
    summary: Mapping[str, Any],
    member: BuildingClass,
    responses: Responses,
    population: Population,
) -> str:
    pictures = {"curves": drawn(lambda figure: charts.curves(figure, summary, member), 4.2)}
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
        source=member.source,
    )


def _example(responses: Responses) -> Analysis | None:
    """One with heavy damage that still stands."""
    standing = sorted(
        (own for own in responses.analyses if own.response.outcome == DONE),
        key=lambda own: own.response.demands["drift"],
    )
    return standing[int(0.8 * (len(standing) - 1))] if standing else None
