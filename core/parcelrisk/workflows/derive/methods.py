"""The ways from a model to its curves: time histories, pushover, and the assessment of one building."""

from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.structures.builders import build, describe
from parcelrisk.inputs.structures.frames import build_frame
from parcelrisk.inputs.structures.population import Population, crossed, populate
from parcelrisk.inputs.structures.states import checked_states
from parcelrisk.measures.measure import Measure
from parcelrisk.measures.units import base_units
from parcelrisk.progress import Progress
from parcelrisk.settings.methods import Assessment, Pushover
from parcelrisk.settings.model import ModelSettings
from parcelrisk.settings.structures import CurveSettings, FrameSettings
from parcelrisk.structures.pushover.push import Loading
from parcelrisk.workflows.derive import capacity_spectrum, sections
from parcelrisk.workflows.derive.analyses import Responses, plan_tasks, run_tasks
from parcelrisk.workflows.derive.assessment import assess_building, hazard_of
from parcelrisk.workflows.derive.checks import check_responses, check_sources, measure_of
from parcelrisk.workflows.derive.curves import Derived, fit_curves
from parcelrisk.workflows.derive.imported_responses import given_responses
from parcelrisk.workflows.derive.pushover_curves import surface_curves


@dataclass(frozen=True)
class Found:
    measure: Measure
    responses: Responses
    derived: Derived
    structure: dict[str, Any] | None = None
    population: Population = field(default_factory=Population)


def find_curves(model: ModelSettings, findings: Findings, progress: Progress) -> Found:
    check_sources(model, findings)
    if isinstance(model.method, Pushover):
        return _by_pushover(model, model.method, findings, progress)
    if isinstance(model.method, Assessment):
        return _by_assessment(model, model.method, findings, progress)
    if model.results:
        measure, structure, population = measure_of(model), None, Population()
        responses, states = given_responses(model, measure, findings)
        states = checked_states(model, states)
    else:
        states = checked_states(model, model.states)
        measure, structure, population, responses = _analysed(model, findings, progress)
    check_responses(model, states, responses, measure, findings)
    progress("Fitting", 0, 1)
    return Found(measure, responses, fit_curves(model, states, responses, findings), structure, population)


def _analysed(
    model: ModelSettings, findings: Findings, progress: Progress
) -> tuple[Measure, dict[str, Any], Population, Responses]:
    assert model.structure
    structure = _described(model)
    measure, population = (
        measure_of(model, structure["periods_s"][0]),
        populate(model, model.structure, findings),
    )
    responses = run_tasks(model, plan_tasks(model, population.pairs, measure), progress)
    if isinstance(model.structure, FrameSettings):
        frame = build_frame(model.structure)
        if len(responses.analyses) * len(frame.storeys) <= sections.MOST_ROWS:
            responses.tables["sections"] = sections.section_columns(responses, frame, base_units(measure))
        else:
            findings.assume(
                f"sections.csv would have over {sections.MOST_ROWS:,} rows, and is left out.",
                code="table_left_out",
            )
        structure["mechanisms"] = dict(Counter(filter(None, responses.columns["mechanism"])))
    return measure, structure, population, responses


def _described(model: ModelSettings) -> dict[str, Any]:
    assert model.structure
    structure = describe(model.structure)
    if isinstance(model.structure, FrameSettings):
        pushed = capacity_spectrum.pushed_over(model.structure, Loading("modal"))
        strength = pushed.curve.base_shears.max(initial=0) / pushed.masses.sum() / pushed.gravity
        structure |= {"yield_coefficient": strength, "mechanism": pushed.curve.mechanism}
    return structure


def _by_pushover(model: ModelSettings, method: Pushover, findings: Findings, progress: Progress) -> Found:
    assert model.structure
    states, given, values = checked_states(model, model.states), [], None
    capacity_spectrum.suite_of_states(model, states)
    structure: dict[str, Any]
    if isinstance(model.structure, CurveSettings):
        names = [name for name in model.variables if not any(hasattr(suite, name) for suite in model.motions)]
        read = capacity_spectrum.given_pushovers(model.structure, names, findings)
        given, values = [pushed for _, pushed in read], [own.values for own, _ in read]
        structure = capacity_spectrum.described(given) | {"type": "curves"}
    else:
        names = [name for name in model.variables if hasattr(model.structure, name)]
        structure = _described(model)
    measure = measure_of(model, structure["periods_s"][0])
    population = crossed(model, model.structure, method.motions, values, findings)
    responses = capacity_spectrum.run_pushovers(model, states, population.pairs, given, measure, progress)
    check_responses(model, states, responses, measure, findings)
    if given and (last := min(own.curve.drifts.max() for own in given)) < max(
        (own.capacity for own in states if isinstance(own.capacity, float)), default=0
    ):
        findings.warn(
            f"A pushover curve ends at a drift of {last:.3g}, short of the worst state. Its end counts as "
            "collapse.",
            code="pushover_ends_early",
        )
    return Found(
        measure, responses, surface_curves(model, states, responses, names, findings), structure, population
    )


def _by_assessment(model: ModelSettings, method: Assessment, findings: Findings, progress: Progress) -> Found:
    if model.results:
        measure, structure, population = measure_of(model), None, Population()
        hazard = hazard_of(method, measure, findings)
        responses, curves, parts = sections.given_sections(model, measure, findings)
    else:
        if not isinstance(model.structure, FrameSettings):
            raise InputError(
                'An assessment needs a structure of type "frame", or a table of results by section.',
                code="method_unsuitable",
                setting="method",
            )
        hazard = hazard_of(method, measure_of(model, build(model.structure).periods_s[0]), findings)
        frame = build_frame(model.structure)
        if not (frame.hinges["ultimate_rotation"] > 0).all():
            raise InputError(
                "structure: an assessment needs an ultimate_rotation for every section that has a moment.",
                code="structure_invalid",
                setting="structure",
            )
        method.loss_curves(len(frame.heights), with_structure=True)
        measure, structure, population, responses = _analysed(model, findings, progress)
        curves, parts = sections.ida_curves(responses, frame), sections.sections_of(frame)
    check_responses(model, [], responses, measure, findings)
    return Found(
        measure,
        responses,
        assess_building(model, measure, hazard, curves, parts, findings),
        structure,
        population,
    )
