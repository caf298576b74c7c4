"""Runs a model's structural analyses, and gathers them in a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError, located
from parcelrisk.inputs.structures.builders import build
from parcelrisk.inputs.structures.population import Pair
from parcelrisk.measures.measure import Measure
from parcelrisk.parallel.threads import in_parallel
from parcelrisk.progress import Progress, counter
from parcelrisk.settings.methods import Assessment, Cloud, Ida, Modal, Pushover, Stripes
from parcelrisk.settings.model import KanaiTajimi, ModelSettings, Spectrum
from parcelrisk.settings.structures import FrameSettings
from parcelrisk.structures.methods import Sample
from parcelrisk.structures.motions.record import Record, periods_of, spectral_intensity
from parcelrisk.structures.motions.selection import target_at
from parcelrisk.structures.response import DONE, Response
from parcelrisk.structures.sticks.stick import Stick

_MOST_ANALYSES = 200_000


class Task(NamedTuple):
    """A pair at each of `levels`; NaN leaves its motion as it is.

    With `stops`, the first collapse ends it.
    """

    pair: Pair
    measure: Measure
    levels: Sequence[float]
    stops: bool = False
    is_modal: bool = False


class Analysis(NamedTuple):
    pair: Pair
    intensity: float
    scale: float
    response: Response


@dataclass
class Responses:
    """`columns` are response.csv. `analyses` is empty where they came from a table.

    `tables` are further ones to write, by name.
    """

    columns: dict[str, Any]
    analyses: list[Analysis] = field(default_factory=list)
    tables: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def sample(self) -> Sample:
        columns = self.columns
        drifts = columns.get("drift", columns["demand"])
        return Sample(
            columns["intensity"], columns["demand"], columns["status"] != DONE, columns["pair"], drifts
        )


def plan_tasks(model: ModelSettings, pairs: Sequence[Pair], measure: Measure) -> list[Task]:
    method = model.method
    levels: list[list[float]]
    if isinstance(method, Stripes | Ida | Assessment):
        if len(set(method.levels)) < 2:
            raise InputError(
                f"method.levels needs two levels of {measure} or more.",
                code="method_unsuitable",
                setting="method",
            )
        levels = [sorted(set(method.levels))] * len(pairs)
    elif isinstance(method, Cloud) and method.range:
        spread = np.random.default_rng([model.seed, 2]).permutation(np.geomspace(*method.range, len(pairs)))
        levels = [[float(level)] for level in spread]
    else:
        if not isinstance(method, Modal) and any(
            isinstance(own, KanaiTajimi) and not own.intensity for own in model.motions
        ):
            raise InputError(
                "Simulated motions have no intensity of their own. Give each suite an intensity, or a cloud "
                "its range.",
                code="motions_invalid",
                setting="motions",
            )
        levels = [[model.motions[pair.suite].intensity or np.nan] for pair in pairs]
    if (count := sum(map(len, levels))) > _MOST_ANALYSES:
        raise InputError(
            f"The model makes {count:,} analyses. The limit is {_MOST_ANALYSES:,}: take fewer samples or "
            "levels.",
            code="limit_exceeded",
        )
    return [
        Task(pair, measure, own, isinstance(method, Ida | Assessment), isinstance(method, Modal))
        for pair, own in zip(pairs, levels, strict=True)
    ]


def analyse(task: Task) -> list[tuple[float, float, Response]]:
    """Each level's intensity, scale factor and response."""
    with located(f"Sample {task.pair.sample + 1}"):
        structure, motion, results = build(task.pair.structure), task.pair.motion, []
    own = (
        motion.intensity(task.measure)
        if isinstance(motion, Record)
        else spectral_intensity(task.measure, _spectrum(motion, periods_of(task.measure)))
    )
    for level in task.levels:
        level = own if np.isnan(level) else level
        if isinstance(motion, Record) and not task.is_modal:
            response = structure.respond(motion.scaled(level / own))
        else:
            assert isinstance(structure, Stick)
            response = structure.modal_response(level / own * _spectrum(motion, structure.periods_s))
        results.append((level, level / own, response))
        if task.stops and response.outcome != DONE:
            break
    return results


def run_tasks(model: ModelSettings, tasks: Sequence[Task], progress: Progress) -> Responses:
    advance, analyses = counter(progress, "Analysing", len(tasks)), []
    for task, results in zip(tasks, in_parallel(analyse, tasks), strict=True):
        analyses += [Analysis(task.pair, *own) for own in results]
        advance(1)
    return tabulated(model, analyses)


def tabulated(model: ModelSettings, analyses: list[Analysis]) -> Responses:
    responses = [own.response for own in analyses]
    names = list(dict.fromkeys(name for own in responses for name in own.demands))
    if names and model.demand not in names:
        raise InputError(
            f"This method and structure give no {model.demand}. Park-Ang needs time histories, and an "
            "ultimate_drift, ultimate_ductility or, in a frame, ultimate_rotation.",
            code="method_unsuitable",
            setting="method",
        )
    demands = {
        name: np.array([own.demands.get(name, np.nan) for own in responses])
        for name in names or [model.demand]
    }
    columns: dict[str, Any] = {
        "pair": np.array([own.pair.number + 1 for own in analyses]),
        "sample": np.array([own.pair.sample + 1 for own in analyses]),
        "record": [getattr(own.pair.motion, "name", "spectrum") for own in analyses],
        "scale": np.array([own.scale for own in analyses]),
        "intensity": np.array([own.intensity for own in analyses]),
        "demand": demands[model.demand],
        "status": np.array([own.outcome for own in responses]),
    }
    if len(model.motions) > 1:
        columns["suite"] = np.array([own.pair.suite + 1 for own in analyses])
    if all(suite.return_period for suite in model.motions):
        columns["return_period"] = np.array([model.motions[own.pair.suite].return_period for own in analyses])
    columns |= demands
    if isinstance(model.structure, FrameSettings) and not isinstance(model.method, Pushover):
        columns["mechanism"] = [own.mechanism for own in responses]
    for name, example in next((own.storeys for own in responses if own.storeys), {}).items():
        values = np.array([own.storeys.get(name, example * np.nan) for own in responses])
        columns |= {f"{name}_{storey}": own for storey, own in enumerate(values.T, 1) if len(example) > 1}
    columns |= {name: np.array([own.pair.values[name] for own in analyses]) for name in model.variables}
    return Responses(columns, analyses)


def _spectrum(motion: Record | Spectrum, periods_s: Floats) -> Floats:
    if isinstance(motion, Record):
        return motion.spectrum_g(periods_s)
    if periods_s.max() > motion.periods[-1]:
        raise InputError(
            f"motions: the spectrum ends at {motion.periods[-1]:g} s, and is needed at {periods_s.max():.3g} "
            "s. Extend it.",
            code="motions_invalid",
            setting="motions",
        )
    return target_at(periods_s, np.array(motion.periods), np.array(motion.sa_g))
