"""The pushover method's analyses: a capacity curve for each pair, and its performance points."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.structural.pushover_table import GivenCurve, read_pushovers
from parcelrisk.inputs.structures.builders import build
from parcelrisk.inputs.structures.plausibility import by_storey, require_plausible
from parcelrisk.inputs.structures.population import Pair
from parcelrisk.measures.measure import Measure
from parcelrisk.measures.units import GRAVITY_M_S2
from parcelrisk.parallel.threads import in_parallel
from parcelrisk.progress import Progress, counter
from parcelrisk.settings.methods import Pushover
from parcelrisk.settings.model import ModelSettings, State
from parcelrisk.settings.structures import LENGTHS_M, CurveSettings, Structure
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.pushover.performance import Capacity
from parcelrisk.structures.pushover.push import (
    SPECTRUM_PERIODS_S,
    Loading,
    PushoverCurve,
    capacity_spectrum,
    push,
)
from parcelrisk.structures.response import COLLAPSED, CRASHED, DONE, NOT_CONVERGED, Response
from parcelrisk.structures.sticks.pushed import PushedStick
from parcelrisk.structures.sticks.stick import Spring, Stick
from parcelrisk.wording import name_key
from parcelrisk.workflows.derive.analyses import Analysis, Responses, tabulated

_LEVEL_RATIO, _MOST_LEVELS, _INFILL_PINCHING = 1.25, 80, 0.2


@dataclass(frozen=True)
class Pushed:
    """A pushover curve, with what turns it into oscillators."""

    curve: PushoverCurve
    masses: Floats
    gravity: float
    loop: Spring
    damping: float

    @property
    def spectrum(self) -> tuple[Floats, Floats]:
        """Sd in metres, and Sa in g."""
        sd, sa_g = capacity_spectrum(self.curve, self.masses, self.gravity)
        return sd * GRAVITY_M_S2 / self.gravity, sa_g

    def capacity(self, shape: str) -> Capacity:
        return Capacity(*self.spectrum, self.curve.drifts, shape, self.loop, self.damping)


class Task(NamedTuple):
    """`pushed` is None where it depends on the motion. `drifts` are the least and the most that matter."""

    pair: Pair
    pushed: Pushed | None
    drifts: tuple[float, float]


def pushed_over(settings: Structure, loading: Loading) -> Pushed:
    structure = build(settings)
    if isinstance(structure, Stick):
        curve = push(PushedStick(structure), loading, structure.collapse_drift)
        shifts = np.diff(curve.displacements[-1:], prepend=0.0)
        weakest = structure.springs[int((shifts / structure.yields[0]).argmax()) if len(shifts) else 0]
        return Pushed(curve, structure.masses, structure.gravity, weakest, structure.damping)
    frame = structure.frame
    rule = "bilinear" if frame.is_bilinear and not frame.infills else "peak_oriented"
    loop = Spring(rule, (), 0.0, pinching=_INFILL_PINCHING if frame.infills else 1.0)
    return Pushed(structure.pushover(loading), frame.masses, frame.gravity, loop, frame.damping)


def given_pushovers(
    own: CurveSettings, variables: Sequence[str], findings: Findings
) -> list[tuple[GivenCurve, Pushed]]:
    masses, gravity = np.array(own.masses), GRAVITY_M_S2 / LENGTHS_M[own.units]
    with located("structure"):
        heights = by_storey("heights", own.heights, len(masses))
        require_plausible("height of a storey in metres", heights * LENGTHS_M[own.units], 0.5, 500)
    loop, found = Spring(own.hysteresis, (), 0.0, 0, own.unloading, own.pinching), []
    for given in read_pushovers(Path(own.file), heights, own.shape, variables, findings):
        found.append((given, pushed := Pushed(given.curve, masses, gravity, loop, own.damping)))
        with located(Path(own.file).name):
            require_plausible("strength over its weight", [pushed.spectrum[1].max()], 0.002, 20)
            require_plausible("period", [pushed.capacity("hardening").period_s], 0.01, 20)
    return found


def described(curves: Sequence[Pushed]) -> dict[str, Any]:
    """As `describe` gives a structure, from the mean of the curves."""
    period = float(np.mean([own.capacity("hardening").period_s for own in curves]))
    strength = np.mean([own.curve.base_shears.max() / own.masses.sum() / own.gravity for own in curves])
    return {
        "periods_s": [period],
        "frequencies_rad_s": [2 * math.pi / period],
        "yield_coefficient": float(strength),
    }


def suite_of_states(model: ModelSettings, states: Sequence[State]) -> list[list[int]]:
    """For each state, the suites that name it or, if none does, those that name no state."""
    named = [set(map(name_key, suite.states)) for suite in model.motions]
    if unknown := set().union(*named) - {name_key(state.name) for state in states}:
        raise InputError(
            f"motions.states: the model has no state {min(unknown)}. Check the name.",
            code="motions_invalid",
            setting="motions",
        )
    chosen = [
        [at for at, own in enumerate(named) if name_key(state.name) in own]
        or [at for at, own in enumerate(named) if not own]
        for state in states
    ]
    for state in (state for state, own in zip(states, chosen, strict=True) if not own):
        raise InputError(
            f"motions: no suite serves the state {state.name}. Add it to the states of one.",
            code="motions_invalid",
            setting="motions",
        )
    return chosen


def run_pushovers(
    model: ModelSettings,
    states: Sequence[State],
    pairs: Sequence[Pair],
    given: Sequence[Pushed],
    measure: Measure,
    progress: Progress,
) -> Responses:
    """Their table "pushover" has one curve for each structure."""
    method, serving = model.method, suite_of_states(model, states)
    assert isinstance(method, Pushover)
    structures = {pair.sample: pair.structure for pair in pairs}
    if not given and method.pattern != "adaptive":
        progress("Pushing", 0, 1)
        given = list(in_parallel(partial(pushed_over, loading=Loading(method.pattern)), structures.values()))
    ranges = {}
    for suite in range(len(model.motions)):
        served = [own.capacity for own, suites in zip(states, serving, strict=True) if suite in suites]
        drifts = [own if isinstance(own, float) else math.inf for own in served]
        ranges[suite] = (min(drifts, default=math.inf), max(drifts, default=0.0))
    tasks = [Task(pair, given[pair.sample] if given else None, ranges[pair.suite]) for pair in pairs]
    advance, analyses, curves = counter(progress, "Analysing", len(tasks)), [], dict[int, Pushed]()
    for task, (pushed, results) in zip(
        tasks, in_parallel(partial(assess, method, measure), tasks), strict=True
    ):
        analyses += [Analysis(task.pair, *own) for own in results]
        curves.setdefault(task.pair.sample, pushed)
        advance(1)
    responses = tabulated(model, analyses)
    responses.tables["pushover"] = _curve_table(curves, {pair.sample: pair.values for pair in pairs})
    return responses


def assess(
    method: Pushover, measure: Measure, task: Task
) -> tuple[Pushed, list[tuple[float, float, Response]]]:
    record = task.pair.motion
    assert isinstance(record, Record)
    with located(f"Sample {task.pair.sample + 1}"):
        pushed = task.pushed or pushed_over(
            task.pair.structure, Loading("adaptive", record.spectrum_g(SPECTRUM_PERIODS_S))
        )
    own, results = record.intensity(measure), []
    if len(pushed.curve.drifts) < 2:
        return pushed, [(own, 1.0, Response(CRASHED))]
    capacity = pushed.capacity(method.fit)
    elastic_m = (
        record.spectrum_g(capacity.period_s, pushed.damping)[0]
        * GRAVITY_M_S2
        * (capacity.period_s / 2 / math.pi) ** 2
    )
    first_m = min(capacity.checking_points[0], np.interp(task.drifts[0] / 2, capacity.drifts, capacity.sd_m))
    for level in sorted(set(method.levels)) or own * first_m / elastic_m * _LEVEL_RATIO ** np.arange(
        _MOST_LEVELS
    ):
        sd_m = capacity.performance_point(record.scaled(level / own))
        is_past = math.isinf(sd_m)
        response = (
            Response(COLLAPSED if pushed.curve.is_whole else NOT_CONVERGED)
            if is_past
            else Response(DONE, {"drift": capacity.drift_at(sd_m), "sd_m": sd_m})
        )
        results.append((level, level / own, response))
        if not method.levels and (is_past or response.demands["drift"] > task.drifts[1]):
            break
    return pushed, results


def _curve_table(curves: Mapping[int, Pushed], values: Mapping[int, Mapping[str, float]]) -> dict[str, Any]:
    parts = [
        {
            "curve": np.full(len(own.curve.drifts), sample + 1),
            "base_shear": own.curve.base_shears,
            **{f"floor_{floor}": moves for floor, moves in enumerate(own.curve.displacements.T, 1)},
            "drift": own.curve.drifts,
            **dict(zip(("sd_m", "sa_g"), own.spectrum, strict=True)),
            **{name: np.full(len(own.curve.drifts), value) for name, value in values[sample].items()},
        }
        for sample, own in curves.items()
        if len(own.curve.drifts)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]} if parts else {}
