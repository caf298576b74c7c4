"""Chord rotations of frames with loaded beams, against OpenSees's own and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import parcelrisk
from parcelrisk.inputs.structures.frames import IsolatedFrame, build_frame
from parcelrisk.parallel.isolation import isolated
from parcelrisk.settings.structures import FrameSettings
from parcelrisk.structures.frames import analyses
from parcelrisk.structures.frames.opensees import OpenSeesModel
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.pushover.push import Loading
from support import assert_mentions

G = 9.80665
TIMES = np.arange(0, 1.5, 0.01)
SHAKING = Record("", 0.01, 0.7 * np.sin(2 * np.pi * TIMES / 0.6))


def portal(column_stiffness=2e5, beam=160, **more):
    """Its beam has a fixed-end moment of 0.6 × 40 g × 5 / 12 = 98."""
    sections = {
        "c": {"moment": 500, "stiffness": column_stiffness, "ultimate_rotation": 0.09},
        "b": {"moment": beam, "stiffness": 2.5e4, "ultimate_rotation": 0.05},
    }
    stated = {"type": "frame", "units": "kN-m", "masses": [40], "heights": 3.2, "bays": [5]}
    return stated | {"sections": sections, "columns": "c", "beams": "b", "beam_load_share": 0.6} | more


def frame_of(settings):
    return build_frame(FrameSettings(**settings))


def uneven(**more):
    return frame_of(portal(4e4, masses=[45, 30], heights=[4, 3], bays=[6, 3.5], **more))


def shaken_and_watched(frame):
    """The response, and at each step OpenSees's own rotations, by elements and by nodes, and shears."""
    steps, record = [], OpenSeesModel.record

    def watching(model):
        ops, ends = model.ops, []
        for position, member in enumerate(model._members):
            first, last = ops.eleNodes(member)
            along = np.subtract(ops.nodeCoord(last), ops.nodeCoord(first))
            moved = np.subtract(ops.nodeDisp(last), ops.nodeDisp(first))
            chord = (along[0] * moved[1] - along[1] * moved[0]) / (along @ along)
            for end, hinge in enumerate(model._hinges[2 * position : 2 * position + 2]):
                bending = ops.eleResponse(member, "basicDeformation")[1 + end]
                by_elements = bending + ops.eleResponse(hinge, "deformation")[0]
                by_nodes = ops.nodeDisp(ops.eleNodes(hinge)[1], 3) - chord
                ends.append((by_elements, by_nodes, ops.eleResponse(member, "localForce")[1 + 3 * end]))
        steps.append(ends)
        return record(model)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(OpenSeesModel, "record", watching)
        return analyses.respond(frame, SHAKING), np.abs(steps).max(axis=0).T


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"hysteresis": "bilinear", "p_delta": False, "beam_load_share": 1},
        {"infills": [0, 0.1], "infill_strength": 300, "infill_modulus": 2e6},
    ],
)
def test_a_yielding_frame_has_the_rotations_and_shears_of_opensees(more):
    response, (by_elements, by_nodes, shears) = shaken_and_watched(uneven(**more))
    assert (response.outcome, response.demands["ductility"] > 2) == ("ok", True)
    assert response.sections["rotation"] == pytest.approx(by_elements, rel=1e-6)
    assert response.sections["rotation"] == pytest.approx(by_nodes, rel=1e-6)
    assert response.sections["shear"] == pytest.approx(shears, rel=1e-6)


def at_rest(settings):
    return IsolatedFrame(frame_of(settings)).respond(SHAKING.scaled(1e-9))


@pytest.mark.parametrize("column_stiffness", [2e4, 2e5, 2e6])
def test_a_portal_under_gravity_by_slope_deflection(column_stiffness):
    """The joint turns by w L² / 12 over 4 EI / h + 2 EI / L.

    Exactly, the members have 1.1 EI between springs of 66 EI / L, which changes the three factors a little.
    """
    moment, column, beam = 0.6 * 40 * G * 5 / 12, column_stiffness / 3.2, 2.5e4 / 5
    turn = 66 / 68.2 * moment / (66 * 21 / 341 * column + 66 * 2.2 / 68.2 * beam)
    rotations = at_rest(portal(column_stiffness)).sections["rotation"]
    assert list(rotations) == pytest.approx([0, turn, 0, turn, turn, turn], rel=1e-6, abs=1e-9)
    assert rotations[-1] == pytest.approx(moment / (4 * column + 2 * beam), rel=0.07)


def test_a_load_along_the_beam_leaves_a_mechanism_where_plastic_analysis_has_it():
    """With stiff columns a beam's ends turn as far as the storey drifts, and yield at 160 L / 6 EI."""
    frame = frame_of(portal(2e6, mechanism_ductility=4, p_delta=False))
    before, after = (
        IsolatedFrame(replace(frame, collapse_drift=share * 4 * 160 * 5 / 1.5e5)).pushover(Loading("uniform"))
        for share in (0.93, 1.07)
    )
    assert (before.mechanism, after.mechanism) == ("", "sway of storey 1")


def derived(structure):
    return parcelrisk.derive_curves(
        {
            "class": "P",
            "measure": "PGA",
            "demand": "ductility",
            "samples": 3,
            "structure": structure,
            "motions": {"type": "kanai_tajimi", "ground_omega": 15, "duration": 1, "rise": 0.5, "decay": 0.5},
            "method": {"type": "stripes", "levels": [0.001, 1, 2, 4]},
            "states": [{"name": "s", "capacity": 2.5, "beta": 0.3}],
        }
    )


def codes(results):
    return {finding["code"]: finding["message"] for finding in results.summary["findings"]}


def test_gravity_alone_is_no_yielding():
    results = derived(portal())
    faint = results.tables["response"].query("intensity < 0.01")
    # The joint's turn, over the yield rotation of a column, which is less than the beam's.
    assert list(faint["demand"]) == pytest.approx([98.07 / 260_000 / (500 * 3.2 / 1.2e6)] * 3, rel=0.07)
    assert list(faint["park_ang"]) == [0, 0, 0]
    assert "yield_under_gravity" not in codes(results)


def test_a_beam_that_gravity_does_yield_is_named():
    assert_mentions(codes(derived(portal(beam=85)))["yield_under_gravity"], "B1.1 left and B1.1 right")


@pytest.mark.parametrize(
    ("settings", "hogging", "expected"),
    [(portal(beam=85), 110, []), (portal(4e3), 160, ["B1.1 left", "B1.1 right"])],
    ids=["its top steel holds", "slender columns let it turn"],
)
def test_yield_at_rest_by_the_hogging_moment_or_by_rotation(settings, hogging, expected):
    settings["sections"]["b"]["hogging_moment"] = hogging
    assert isolated(analyses.yielded_at_rest, frame_of(settings)) == expected
