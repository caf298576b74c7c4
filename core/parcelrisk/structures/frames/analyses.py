"""Modes, time histories and pushovers of a frame. Each builds its model anew."""

from itertools import compress

import numpy as np
from scipy.linalg import eigh

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.structures.frames.frame import HINGE_STIFFNESS, Frame
from parcelrisk.structures.frames.mechanisms import first_mechanism
from parcelrisk.structures.frames.opensees import OpenSeesModel
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.pushover.push import Loading, PushoverCurve, push
from parcelrisk.structures.response import COLLAPSED, DONE, NOT_CONVERGED, Response
from parcelrisk.structures.sticks.stick import ground_accelerations, rayleigh_factors

_STEPS_IN_FIRST_PERIOD = 25
_MOST_PARTS = 10
_RETRY_PARTS = 10


def frequencies(frame: Frame) -> Floats:
    """The frame's circular frequencies, under its own weight."""
    return _frequencies(OpenSeesModel(frame))


def _frequencies(model: OpenSeesModel) -> Floats:
    model.prepare("Static", "LoadControl", 0.0, system="FullGeneral")
    model.step()
    squares = eigh(model.floor_stiffness(), np.diag(model.frame.masses), eigvals_only=True)
    if squares[0] <= 0:
        raise InputError(
            "The frame buckles under its own weight. Check the units of its masses and sections.",
            code="structure_unstable",
            setting="structure",
        )
    return np.asarray(np.sqrt(squares))


def yielded_at_rest(frame: Frame) -> list[str]:
    """The sections that the frame's own weight takes past yield."""
    model = OpenSeesModel(frame)
    model.record()
    return list(compress(frame.section_names, frame.past_yield(model.history())))


def respond(frame: Frame, record: Record, with_loops: bool = False) -> Response:
    """The frame's response to a record, by a time history."""
    model = OpenSeesModel(frame)
    ops = model.ops
    omegas = _frequencies(model)
    period = 2 * np.pi / omegas[0]
    wanted = frame.time_step_s or period / _STEPS_IN_FIRST_PERIOD
    ground, step = ground_accelerations(
        record, wanted, 2 * period, frame.gravity, None if frame.time_step_s else _MOST_PARTS
    )
    by_mass, by_stiffness = rayleigh_factors(omegas, frame.damping)
    # Hinges are left undamped, or they would pass on false moments once they yield.
    if not frame.infills:
        by_stiffness *= 1 + 1 / HINGE_STIFFNESS
    ops.rayleigh(by_mass, 0.0, by_stiffness, 0.0)
    ops.timeSeries("Path", 2, "-dt", step, "-values", *ground.tolist())
    ops.pattern("UniformExcitation", 2, 1, "-accel", 2)
    model.prepare("Transient", "Newmark", 0.5, 0.25)
    model.record()
    outcome = DONE
    for _ in ground[1:]:
        if not (model.step(step) or all(model.step(step / _RETRY_PARTS) for _ in range(_RETRY_PARTS))):
            outcome = NOT_CONVERGED
            break
        if np.abs(frame.drifts(model.record())).max() > frame.collapse_drift:
            outcome = COLLAPSED
            break
    return _response(model, outcome, ground, with_loops)


def _response(model: OpenSeesModel, outcome: str, ground: Floats, with_loops: bool) -> Response:
    frame = model.frame
    history = model.history()
    drifts = frame.drifts(history.displacements)
    sections = frame.section_demands(history)
    accelerations = (history.accelerations + ground[: len(drifts), None]) / frame.gravity
    ductilities = np.zeros(len(frame.heights))
    np.maximum.at(ductilities, frame.storeys, sections["rotation"] / sections["yield_rotation"])
    storeys = {
        "drift": np.abs(drifts).max(axis=0),
        "ductility": ductilities,
        "acceleration": np.abs(accelerations).max(axis=0),
    }
    demands = {name: float(peaks.max()) for name, peaks in storeys.items()}
    if np.isfinite(sections["ultimate_rotation"]).all():
        demands["park_ang"], storeys["park_ang"] = frame.park_ang(sections)
        demands["park_ang_storey"] = float(storeys["park_ang"].max())
    shears = -np.cumsum((accelerations * frame.masses)[:, ::-1], axis=1)[:, ::-1] / frame.masses.sum()
    loops = np.stack([drifts, shears], axis=1) if with_loops else None
    return Response(
        outcome, demands, storeys, loops, sections, first_mechanism(frame, frame.yielding(history))
    )


class _PushableFrame:
    """A frame under static forces, as `push` needs it."""

    def __init__(self, frame: Frame) -> None:
        self.model = OpenSeesModel(frame)
        self._forces = np.zeros(len(frame.masses))
        self._tag = 2
        self.masses = frame.masses
        self.heights = frame.heights
        self.gravity = frame.gravity
        _frequencies(self.model)
        self.model.record()

    def stiffness(self) -> Floats:
        return self.model.floor_stiffness()

    def advance(self, pattern: Floats, roof_step: float) -> tuple[Floats, Floats] | None:
        model = self.model
        ops = self.model.ops
        tag = self._tag
        if tag > 2:
            for old in (tag - 2, tag - 1):
                ops.remove("loadPattern", old)
        self._tag += 2
        ops.setTime(0.0)
        model.load(tag, self._forces, "Constant")
        model.load(tag + 1, pattern, "Linear")
        ops.integrator("DisplacementControl", model.floors[-1], 1, roof_step)
        if not model.step():
            return None
        self._forces = self._forces + ops.getTime() * pattern
        return model.record(), self._forces


def pushover(frame: Frame, loading: Loading) -> PushoverCurve:
    """The frame's pushover curve, with the first yield mechanism that it forms."""
    structure = _PushableFrame(frame)
    curve = push(structure, loading, frame.collapse_drift)
    return curve._replace(mechanism=first_mechanism(frame, frame.yielding(structure.model.history())))
