"""Derives a library: sample, analyse, fit, write."""

from collections import Counter
from pathlib import Path

import numpy as np

from parcelrisk.errors import Findings, located
from parcelrisk.formats.files.paths import split_layer
from parcelrisk.formats.libraries.csv_export import library_to_csv
from parcelrisk.formats.results.tables import FORMAT_VERSION, plain_table
from parcelrisk.measures.units import base_units
from parcelrisk.outputs.library_folder import (
    LIBRARY,
    MATRIX,
    LibraryResult,
    known_numbers,
    provenance,
    write_library_folder,
)
from parcelrisk.parallel.isolation import end_idle_workers
from parcelrisk.progress import Progress, silent
from parcelrisk.schema.tables import REPORT
from parcelrisk.settings.model import ModelSettings
from parcelrisk.structures.response import OUTCOMES
from parcelrisk.version import __version__
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.vulnerability.review import crossings, oddities
from parcelrisk.vulnerability.transform import to_matrix
from parcelrisk.wording import listing
from parcelrisk.workflows.derive.curves import derived_class, state_summaries
from parcelrisk.workflows.derive.methods import Found, find_curves

_DEGREES = np.arange(5.0, 13.0)
_SOURCES = {
    "stripes": "stripes",
    "cloud": "cloud regression (Wen et al. 2004)",
    "ida": "incremental dynamic analysis",
    "uniform_hazard": "uniform-hazard suites (Wen et al. 2004)",
    "pushover": "pushover and the capacity spectrum (Rossetto & Elnashai 2005)",
    "assessment": "limit states of sections (Romão et al. 2014)",
    "modal": "a modal estimate (Wen et al. 2004)",
}


def derive_library(
    model: ModelSettings, progress: Progress = silent, model_file: Path | None = None
) -> LibraryResult:
    """Writes to `model.out`, if there is one."""
    findings = Findings()
    try:
        with located(model_file.name if model_file else "Settings"):
            found = find_curves(model, findings, progress)
            derivation, building_class = _described(model, found, findings)
        inputs = [*filter(None, [model_file]), *found.population.files]
        named = (
            model.results,
            getattr(model.structure, "file", None),
            getattr(getattr(model.method, "hazard", None), "file", None),
        )
        inputs += [Path(split_layer(file)["file"]) for file in named if file]
        derivation.summary = known_numbers(derivation.summary | provenance(inputs))
        if model.out and model.report:
            from parcelrisk.workflows.derive.report import report_of

            progress("Drawing", 0, 1)
            derivation.texts[REPORT] = report_of(
                model, derivation.summary, building_class, found.responses, found.population
            )
    finally:
        end_idle_workers()
    if model.out:
        write_library_folder(derivation, Path(model.out), inputs)
    return derivation


def _described(model: ModelSettings, found: Found, findings: Findings) -> tuple[LibraryResult, BuildingClass]:
    measure, derived, responses = found.measure, found.derived, found.responses
    units = base_units(measure)
    outcomes = Counter(responses.columns["status"].tolist())
    count = f"{outcomes.total():,} analyses" if outcomes.total() > 1 else "one analysis"
    source = (
        f"Derived by ParcelRisk {__version__} from {count} of {model.demand}, by"
        f" {_SOURCES[model.method.type]}"
    )
    building_class = derived_class(model, measure, units, derived, source, findings)
    for warning in oddities(building_class):
        findings.warn(warning, code="curves_odd")
    if crossed := crossings(building_class, *derived.fitted_range, overlap=0.01):
        findings.warn(
            f"The curves of {listing(crossed)}. A run raises the milder one where it is the lower.",
            code="curves_cross",
        )
    summary = {
        "format_version": FORMAT_VERSION,
        "title": model.title,
        "class": model.name,
        "method": model.method.type,
        "measure": measure.name,
        "units": units,
        "demand": model.demand,
        "seed": model.seed,
        "analyses": outcomes.total(),
        "outcomes": {outcome: outcomes[outcome] for outcome in OUTCOMES},
        "fitted_range": list(derived.fitted_range),
        "levels": derived.fit.levels.tolist(),
        "states": state_summaries(model, derived, findings),
        "capacities": {own.name: own.capacity for own in derived.states},
        **derived.fit.facts,
        "structure": found.structure,
        "warnings": findings.warnings,
        "assumptions": findings.assumptions,
        "findings": findings.folded(),
    }
    texts = {LIBRARY: library_to_csv(Library("library", (building_class,)))}
    if model.matrix:
        texts[MATRIX] = library_to_csv(Library("matrix", (to_matrix(building_class, _DEGREES),)))
    tables = {"response": responses.columns | {"units": [units] * outcomes.total()}} | responses.tables
    return LibraryResult(
        summary, [plain_table(name, own) for name, own in tables.items() if own], texts
    ), building_class
