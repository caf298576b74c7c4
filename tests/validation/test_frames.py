"""Frames against plastic analysis, closed forms and hand calculations."""

import math
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import parcelrisk
from parcelrisk.errors import Findings
from parcelrisk.formats.structural.records import read_record
from parcelrisk.inputs.structures import frames
from parcelrisk.parallel.isolation import isolated
from parcelrisk.settings.structures import FrameSettings
from parcelrisk.structures.frames.mechanisms import swaying_storeys
from parcelrisk.structures.frames.sections import Concrete, shear_capacity
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.pushover.push import Loading
from parcelrisk.structures.sticks.stick import Spring, Stick
from support import ROOT, assert_mentions, close, reference, write

G = 9.80665
FRAME = ROOT / "sample_data" / "derive" / "infilled_frame.toml"


def settings_of(column=100, beam=150, storeys=1, bays=1, beam_stiffness=4e4, **more):
    sections = {
        "c": {"moment": column, "stiffness": 2e4, "ultimate_rotation": 0.04},
        "b": {"moment": beam, "stiffness": beam_stiffness, "ultimate_rotation": 0.04},
    }
    return {
        "type": "frame",
        "units": "kN-m",
        "masses": [20] * storeys,
        "heights": 3,
        "bays": [5] * bays,
        "sections": sections,
        "columns": "c",
        "beams": "b",
        "hardening": 1e-4,
        "p_delta": False,
        "beam_load_share": 0,
    } | more


def frame_of(**stated):
    return frames.IsolatedFrame(frames.build_frame(FrameSettings(**settings_of(**stated))))


@pytest.mark.parametrize("hysteresis", ["bilinear", "peak_oriented"])
@pytest.mark.parametrize(
    ("stated", "collapse", "mechanism"),
    [
        ({}, 4 * 100 / 3, "soft storey 1"),
        ({"beam": 60, "beam_load_share": 0.3}, 2 * (100 + 60) / 3, "sway of storey 1"),
        ({"storeys": 3, "bays": 2, "beam": 400}, 6 * 100 / 3, "soft storey 1"),
        # Triangular forces act at 7 m: three bases and twelve ends of beams.
        ({"storeys": 3, "bays": 2, "column": 300, "beam": 80}, (900 + 960) / 7, "sway of storeys 1, 2 and 3"),
    ],
)
def test_collapse_loads_and_mechanisms_of_plastic_analysis(stated, collapse, mechanism, hysteresis):
    curve = frame_of(hysteresis=hysteresis, **stated).pushover(Loading("triangular"))
    assert (curve.is_whole, curve.mechanism) == (True, mechanism)
    assert curve.base_shears.max() == pytest.approx(collapse, rel=0.02)


def test_a_frame_that_stops_short_of_its_last_hinge_has_no_mechanism():
    """Once the beam has yielded, a base yields at a drift of (200 - 60 / 2) h / 3 EI = 0.0085."""
    before, after = (
        frame_of(column=200, beam=60, collapse_drift=drift).pushover(Loading("uniform")).mechanism
        for drift in (0.008, 0.009)
    )
    assert (before, after) == ("", "sway of storey 1")


def test_beams_hog_and_sag_with_their_own_strengths_and_gravity_takes_from_the_shear():
    sections = settings_of(column=200)["sections"] | {
        "b": {"moment": 40, "hogging_moment": 90, "stiffness": 4e4}
    }
    curve = frame_of(sections=sections, p_delta=True).pushover(Loading("uniform"))
    assert curve.base_shears[-1] == pytest.approx((400 + 130) / 3 - 20 * G * curve.drifts[-1], rel=0.01)


@pytest.mark.parametrize(
    ("is_released", "storeys"),
    [
        (lambda name: name.startswith("C2."), [1]),
        (
            lambda name: name.startswith("B") or (name.startswith("C1.") and name.endswith("bottom")),
            [0, 1, 2],
        ),
    ],
)
def test_no_mechanism_with_one_hinge_fewer(is_released, storeys):
    frame = frame_of(storeys=3, bays=2).frame
    released = np.array([is_released(name) for member in frame.members for name in member.section_names])
    assert swaying_storeys(frame, released) == storeys
    for kept in np.flatnonzero(released):
        assert swaying_storeys(frame, released & (np.arange(len(released)) != kept)) == []


def test_a_joint_that_spins_is_no_mechanism():
    frame = frame_of().frame
    names = np.array([name for member in frame.members for name in member.section_names])
    assert swaying_storeys(frame, np.isin(names, ["C1.1 top", "B1.1 left", "C1.2 top", "B1.1 right"])) == []


def test_the_period_of_a_portal_with_and_without_its_infill():
    ratio = (4e4 / 5) / (2e4 / 3)
    bare = 24 * 2e4 / 27 * (6 * ratio + 1) / (6 * ratio + 4)
    assert frame_of().periods_s[0] == pytest.approx(2 * math.pi * math.sqrt(20 / bare), rel=0.02)
    infilled = frame_of(infills=0.02, infill_strength=300, infill_modulus=1e6)
    assert infilled.periods_s[0] == pytest.approx(
        2 * math.pi * math.sqrt(20 / (bare + 4e5 * 0.02 * 5 / 3)), rel=0.02
    )


def test_a_portal_with_a_rigid_beam_moves_as_a_stick_does():
    record = read_record(reference("records/elCentro.AT2"), Findings()).scaled(2.5)
    frame = frame_of(beam=1e4, beam_stiffness=4e7, hysteresis="bilinear", hardening=0.03, time_step=0.002)
    stiffness, strength = 20 * (2 * math.pi / frame.periods_s[0]) ** 2, 400 / 3
    spring = Spring("bilinear", [(strength / stiffness, strength)], 0.03 * stiffness)
    stick = Stick(
        np.array([20.0]), np.array([3.0]), [spring], G, 0.05, ultimates=np.array([0.12]), time_step_s=0.002
    )
    # Undamped, since a frame's hinges have none of the stick's viscous force.
    found = replace(frame, frame=replace(frame.frame, damping=0.0)).respond(record)
    expected = replace(stick, damping=0.0).respond(record)
    assert (expected.demands["ductility"] > 3, found.mechanism) == (True, "soft storey 1")
    for name in ("drift", "acceleration", "ductility", "park_ang"):
        assert found.demands[name] == pytest.approx(expected.demands[name], rel=0.03)
    assert found.sections["shear"][:4].sum() / 2 == pytest.approx(
        20 * G * found.demands["acceleration"], rel=0.01
    )
    assert list(found.sections["energy"][4:]) == [0, 0]


@pytest.mark.parametrize("infills", [{}, {"infills": 0.02, "infill_strength": 300, "infill_modulus": 1e6}])
def test_an_elastic_frame_has_its_damping(infills):
    frame = frame_of(**infills)
    times = np.arange(0, 40 * frame.periods_s[0], 0.002)
    sine = Record("", 0.002, 0.001 * np.sin(2 * math.pi * times / frame.periods_s[0]))
    assert frame.respond(sine).demands["acceleration"] == pytest.approx(0.001 / (2 * 0.05), rel=0.05)


def test_a_concrete_section_by_hand():
    """So little steel leaves the concrete nearly linear at yield, as in a cracked transformed section."""
    section = Concrete(0.3, 0.5, 0.04, (3e-4, 3e-4), 0.016, 0.002, 30, 400, 0.004)
    ratio = 200_000 / 30_000 * 3e-4 / (0.3 * 0.46)
    neutral = 0.46 * (math.sqrt(4 * ratio**2 + 2 * ratio * (1 + 0.04 / 0.46)) - 2 * ratio)
    first, last, hinge = (
        section.bending(0, 0, 0.002, 0.002),
        section.bending(0, 0, 0.05, 0.004),
        section.hinge(5, 0),
    )
    assert first == pytest.approx(
        (400 * 3e-4 * (0.46 - neutral / 3), 0.002 / (0.46 - neutral), neutral), rel=0.03
    )
    slip = 0.016 * 400 / math.sqrt(30)
    assert hinge.yield_rotation == close(
        first.curvature * 2.5 / 3 + 0.0013 * 1.3 + 0.13 * first.curvature * slip
    )
    length = 0.25 + 0.085 + 0.24 * slip
    assert hinge.ultimate_rotation - hinge.yield_rotation == close(
        (last.curvature - first.curvature) * length * (1 - length / 5)
    )
    shear = 0.16 * 0.5 * 0.2 * math.sqrt(30) * 0.138 + 0.002 * 0.3 * 0.42 * 400
    assert shear_capacity(hinge.steady_shear, hinge.cyclic_shear, np.array([0.5, 3, 9])) == close(
        [shear, 0.9 * shear, 0.75 * shear]
    )


def test_a_column_at_its_ultimate_moment_by_the_stress_block():
    """Both layers yield, so the parabola-rectangle block of 0.810 and 0.416 alone carries the load."""
    found = Concrete(0.3, 0.5, 0.04, (1e-3, 1e-3), 0.016, 0, 30, 400, 0.0035).bending(0, 1.2, 0.05, 0.0035)
    neutral = 1.2 / (0.8095 * 0.3 * 30)
    assert found == pytest.approx(
        (1.2 * (0.25 - 0.416 * neutral) + 0.4 * 0.42, 0.0035 / neutral, neutral), rel=1e-3
    )


def small_model(**more):
    return {
        "class": "F",
        "measure": "PGA",
        "samples": 4,
        "structure": settings_of(hardening=0.02),
        "motions": {"type": "kanai_tajimi", "ground_omega": 15, "duration": 1, "rise": 0.5, "decay": 0.5},
        "method": {"type": "stripes", "levels": [0.2, 0.6, 1.2]},
        "states": [{"name": "s", "capacity": 0.008, "beta": 0.3}],
    } | more


def test_a_crash_costs_only_its_own_analysis(monkeypatch):
    def crashing(function, frame, *more):
        is_doomed = (
            more and isinstance(more[0], Record) and more[0].name.endswith("#2") and 0.5 < more[0].pga_g < 0.7
        )
        return isolated(os.abort) if is_doomed else isolated(function, frame, *more)

    whole = parcelrisk.derive_curves(small_model()).tables["response"]
    monkeypatch.setattr(frames, "isolated", crashing)
    results = parcelrisk.derive_curves(small_model())
    response = results.tables["response"]
    assert list(response.index[response["status"] == "crashed"]) == [4]
    assert list(response["demand"].drop(4)) == list(whole["demand"].drop(4))
    assert "1 of 12 analyses ended as crashed" in results.summary["warnings"][0]


def test_without_openseespy_only_frames_are_refused():
    write("absent/openseespy.py", "raise ImportError")

    def derived(model):
        command = [sys.executable, "-m", "parcelrisk", "derive", model, "--out", "out", "--no-report"]
        command += ["--samples", "9"]
        return subprocess.run(
            command, env=os.environ | {"PYTHONPATH": "absent"}, capture_output=True, text=True
        )

    refused = derived(FRAME)
    assert refused.returncode == 2
    assert_mentions(refused.stderr, "not installed", "pip install openseespy")
    assert derived(FRAME.with_name("shear_wall.toml")).returncode == 0


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"concrete_strength": 30}, "concrete_strength in MPa"),
        ({"columns": ["lower", "uper", "upper"]}, 'Did you mean "upper"'),
        ({"columns": ["lower", "upper"]}, "one for each"),
        ({"masses": [3600, 3600, 2800]}, "crushed"),
        ({"infills": 115}, "thickness"),
        ({"infilled_bays": [3]}, "bay 3"),
        ({"hysteresis": "bilinear"}, "two strengths"),
        ({"sections": {"beam": {"moment": 100}}}, "stiffness (EI)"),
    ],
    ids=str,
)
def test_faults(changes, said):
    with pytest.raises(parcelrisk.InputError) as raised:
        parcelrisk.derive_curves(FRAME, structure=changes)
    assert said in str(raised.value)
