"""Derives a library: sample, analyse, fit, write."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from parcelrisk.derive.response import OUTCOMES
from parcelrisk.errors import Findings, located
from parcelrisk.formats.checksums import Checksums
from parcelrisk.formats.files import split_layer
from parcelrisk.formats.folder import SUMMARY, replacing
from parcelrisk.formats.library_export import library_to_csv
from parcelrisk.formats.results import FORMAT_VERSION, ResultTable, write_table
from parcelrisk.measures.measure import Measure
from parcelrisk.measures.units import Units
from parcelrisk.study.analyses.base import plain_table
from parcelrisk.study.derive.analyses import Responses, plan_tasks, run_tasks
from parcelrisk.study.derive.checks import check_responses, check_sources, measure_of
from parcelrisk.study.derive.curves import (
    Derived,
    building_class,
    checked_states,
    fit_curves,
    state_summaries,
)
from parcelrisk.study.derive.given import given_responses
from parcelrisk.study.derive.population import Population, populate
from parcelrisk.study.derive.settings import Model
from parcelrisk.study.derive.structures import describe
from parcelrisk.study.progress import Progress, silent
from parcelrisk.study.publish import REPORT
from parcelrisk.version import __version__
from parcelrisk.vulnerability.library import BuildingClass, Library
from parcelrisk.vulnerability.review import crossings, oddities
from parcelrisk.vulnerability.transform import to_matrix
from parcelrisk.wording import listing

LIBRARY, MATRIX = "library.csv", "matrix.csv"
_DEGREES = np.arange(5.0, 13.0)
_SOURCES = {
    "stripes": "stripes",
    "cloud": "cloud regression (Wen et al. 2004)",
    "ida": "incremental dynamic analysis",
    "uniform_hazard": "uniform-hazard suites (Wen et al. 2004)",
    "modal": "a modal estimate (Wen et al. 2004)",
}


@dataclass
class Derivation:
    """`tables` are written as CSV, and `texts` as they are."""

    summary: dict[str, Any]
    member: BuildingClass
    tables: list[ResultTable]
    texts: dict[str, str] = field(default_factory=dict)


def derive_library(model: Model, progress: Progress = silent, model_file: Path | None = None) -> Derivation:
    """Writes to `model.out`, if there is one."""
    findings, population = Findings(), Population()
    with located(model_file.name if model_file else "Settings"):
        measure, units = measure_of(model)
        check_sources(model, measure, findings)
        structure = describe(model.structure) if model.structure and not model.results else None
        if model.structure and not model.results:
            states = checked_states(model, model.states)
            population = populate(model, model.structure, findings)
            responses = run_tasks(model, plan_tasks(model, population.pairs, measure), progress)
        else:
            responses, states = given_responses(model, measure, findings)
            states = checked_states(model, states)
        check_responses(model, states, responses, measure, findings)
        progress("Fitting", 0, 1)
        derived = fit_curves(model, states, responses, findings)
        derivation = _described(model, measure, units, derived, responses, findings)
    inputs = [*filter(None, [model_file]), *population.files]
    inputs += [Path(split_layer(model.results)["file"])] if model.results else []
    derivation.summary |= {"structure": structure} | provenance(inputs)
    derivation.summary = known_numbers(derivation.summary)
    if model.out:
        if model.report:
            from parcelrisk.study.derive.pictures import report_of

            progress("Drawing", 0, 1)
            derivation.texts[REPORT] = report_of(
                model, derivation.summary, derivation.member, responses, population
            )
        write_derivation(derivation, Path(model.out), inputs)
    return derivation


def write_derivation(derivation: Derivation, folder: Path, inputs: Sequence[Path]) -> None:
    summary = derivation.summary
    summary["files"] = [*derivation.texts, *(f"{table.name}.csv" for table in derivation.tables), SUMMARY]
    with replacing(folder, summary["files"], inputs) as staging:
        for table in derivation.tables:
            write_table(table, staging, "csv")
        texts = derivation.texts | {
            SUMMARY: json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        }
        for name, text in texts.items():
            (staging / name).write_text(text, encoding="utf-8")


def provenance(inputs: Sequence[Path]) -> dict[str, Any]:
    checksums = Checksums()
    files = [
        {"file": name, "sha256": own}
        for path in dict.fromkeys(inputs)
        for name, own in checksums.of_parts(path).items()
    ]
    return {"versions": {"parcelrisk": __version__, "numpy": np.__version__}, "inputs": files}


def known_numbers(value: Any) -> Any:
    """With None for each number that JSON lacks."""
    if isinstance(value, Mapping):
        return {key: known_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [known_numbers(item) for item in value]
    return (float(value) if np.isfinite(value) else None) if isinstance(value, float) else value


def _described(
    model: Model, measure: Measure, units: Units, derived: Derived, responses: Responses, findings: Findings
) -> Derivation:
    outcomes = Counter(responses.columns["status"].tolist())
    count = f"{outcomes.total():,} analyses" if outcomes.total() > 1 else "one analysis"
    source = (
        f"Derived by ParcelRisk {__version__} from {count} of {model.demand}, by"
        f" {_SOURCES[model.method.type]}"
    )
    member = building_class(model, measure, units.base, derived, source, findings)
    for warning in oddities(member):
        findings.warn(warning)
    if crossed := crossings(member, *derived.fitted_range, overlap=0.01):
        findings.warn(f"The curves of {listing(crossed)}. A run raises the milder one where it is the lower.")
    summary = {
        "format_version": FORMAT_VERSION,
        "title": model.title,
        "class": model.name,
        "method": model.method.type,
        "measure": measure.name,
        "units": units.base,
        "demand": model.demand,
        "seed": model.seed,
        "analyses": outcomes.total(),
        "outcomes": {outcome: outcomes[outcome] for outcome in OUTCOMES},
        "fitted_range": list(derived.fitted_range),
        "levels": derived.fit.levels.tolist(),
        "states": state_summaries(model, derived, findings),
        "capacities": {own.name: own.capacity for own in derived.states},
        **derived.fit.facts,
        "warnings": findings.warnings,
        "assumptions": findings.assumptions,
    }
    texts = {LIBRARY: library_to_csv(Library("library", (member,)))}
    if model.matrix:
        texts[MATRIX] = library_to_csv(Library("matrix", (to_matrix(member, _DEGREES),)))
    return Derivation(
        summary,
        member,
        [plain_table("response", responses.columns | {"units": [units.base] * outcomes.total()})],
        texts,
    )
