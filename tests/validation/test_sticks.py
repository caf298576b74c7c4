"""Time histories against OpenSeesPy, the balance of energy, and loops drawn by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import cumulative_trapezoid
from scipy.signal import lsim

from opensees_stick import peak_shifts
from parcelrisk.errors import Findings
from parcelrisk.formats.structural.records import read_record
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.sticks.masonry import MODES, Masonry, Pier, wall_spring
from parcelrisk.structures.sticks.stick import Spring, Stick
from support import close, reference

G = 9.80665
SPRINGS = {
    "bilinear": Spring("bilinear", [(0.01, 1000)], 3000),
    "takeda": Spring("peak_oriented", [(0.01, 1000)], 3000, 0, 0.4, 0.3),
    "trilinear": Spring("peak_oriented", [(0.003, 300), (0.02, 1000)], 1000, 1, 0.4),
} | {mode: wall_spring(mode, 1500, 1e5) for mode in MODES}


def stick_of(spring, **more):
    return Stick(np.array([100, 100, 90, 90, 70.0]), np.full(5, 3.0), [spring] * 5, G, 0.05, **more)


def record_of(name="RSN6_IMPVALL.I_I-ELC180-hor1.AT2"):
    return read_record(reference(f"records/{name}"), Findings())


@pytest.mark.parametrize(
    "name", ["RSN6_IMPVALL.I_I-ELC180-hor1.AT2", "RSN753_LOMAP_CLS000-hor1.AT2", "NIS090.AT2"]
)
@pytest.mark.parametrize("p_delta", [False, True])
def test_peak_drifts_are_openseespys(name, p_delta):
    stick, record = stick_of(SPRINGS["bilinear"], p_delta=p_delta), record_of(name)
    lost = G * np.array([450, 350, 250, 160, 70]) / 3 if p_delta else ()
    expected = peak_shifts(
        stick.masses,
        [1e5] * 5,
        [1000] * 5,
        0.03,
        stick.rayleigh,
        G * record.accelerations_g,
        record.step_s,
        lost,
    )
    found = stick.respond(record)
    assert found.demands["ductility"] > 2
    assert 3 * found.storeys["drift"] == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("rule", SPRINGS)
def test_energy_balances_and_the_step_hardly_matters(rule):
    """Velocities are differences of the recorded shifts, and so owe nothing to Newmark's own."""
    stick, record = stick_of(SPRINGS[rule], p_delta=True), record_of().scaled(1.2)
    (ground, step), response = stick.ground_motion(record), stick.respond(record, with_loops=True)
    shifts, forces = 3 * response.loops[:, 0], 450 * G * response.loops[:, 1]
    speeds = np.gradient(shifts, step, axis=0)
    velocities, (by_mass, by_stiffness) = speeds.cumsum(axis=1), stick.rayleigh
    powers = [
        -ground * (velocities @ stick.masses),
        by_mass * velocities**2 @ stick.masses + by_stiffness * 1e5 * (speeds**2).sum(axis=1),
        (forces * speeds).sum(axis=1),
    ]
    taken, damped, strained = cumulative_trapezoid(powers, dx=step, initial=0)
    held = velocities**2 @ stick.masses / 2 - shifts**2 @ (G * np.array([450, 350, 250, 160, 70]) / 6)
    assert (response.outcome, response.demands["ductility"] > 1.5) == ("ok", True)
    assert np.abs(taken - damped - strained - held).max() < 0.01 * taken.max()
    halved = replace(stick, time_step_s=step / 2).respond(record)
    assert halved.demands["drift"] == pytest.approx(response.demands["drift"], rel=0.02)


def test_an_elastic_oscillator_has_the_exact_acceleration():
    record, omega = record_of(), 2 * math.pi / 0.5
    stick = Stick(np.ones(1), np.ones(1), [Spring("bilinear", [(10, 10 * omega**2)], 0)], G, 0.05)
    _, total, _ = lsim(
        ([0.1 * omega, omega**2], [1, 0.1 * omega, omega**2]), record.accelerations_g, record.times_s
    )
    assert stick.respond(record).demands["acceleration"] == pytest.approx(np.abs(total).max(), rel=0.005)


def test_a_takeda_loop():
    """To a ductility of 4, with no hardening: unloading at half the stiffness, then pinched and
    peak-oriented.
    """
    forces = Spring("peak_oriented", [(1, 1)], 0, 0, 0.5, 0.3).forces_along(
        [4, 3, 2, -4, -2, 0.12, 2.06, 4, 5]
    )
    # From (-2, 0), the line to the peak (4, 1) crosses the elastic one at 0.4, and 0.3 of that is 0.12.
    assert forces == pytest.approx([1, 0.5, 0, -1, 0, 0.12, 0.56, 1, 1])


def test_masonry_loops():
    path = [3, 0, -3, 0, 8]
    assert wall_spring("rocking", 1, 1).forces_along(path) == close([1.02, 0, -1.02, 0, 1.07])
    assert wall_spring("sliding", 1, 1).forces_along(path) == close([1.02, -0.99, -1.02, 0.99, 1.07])
    assert wall_spring("diagonal_tension", 1, 1).forces_along(path)[[0, -1]] == close([1 - 0.7 / 3, 0.3])


def test_a_piers_strengths():
    strengths = Pier(2, 2.5, 0.25, 100, False).strengths(Masonry(1e6, 2000, 200, 100))
    assert strengths == close(
        {"rocking": 72, "sliding": 87.5, "diagonal_tension": 40 * math.sqrt(3), "toe_crushing": 80 * 6 / 7}
    )


@given(st.sampled_from(list(SPRINGS)), st.lists(st.floats(-0.1, 0.1), min_size=1, max_size=12))
def test_no_loop_gives_energy_out_or_depends_on_its_steps(rule, turns):
    path = np.concatenate(
        [np.linspace(start, end, 400) for start, end in zip([0, *turns], turns, strict=False)]
    )
    forces = SPRINGS[rule].forces_along(path)
    assert cumulative_trapezoid(forces, path).min() > -0.01
    assert SPRINGS[rule].forces_along(turns) == pytest.approx(forces[399::400], abs=1e-4)


def test_park_ang_after_one_slide():
    """Undamped, a sudden force of 5/6 of the strength gives a ductility of 3."""
    push = Record("", 0.001, np.concatenate([np.full(3000, 5 / 6), np.linspace(5 / 6, 0, 20_000)]))
    stick = Stick(
        np.ones(1), np.ones(1), [Spring("bilinear", [(0.01, 1)], 0)], 1, 0, ultimates=np.array([0.09])
    )
    assert stick.respond(push).demands["park_ang"] == pytest.approx((2 + 0.15 * 2) / 8, rel=0.002)


def test_a_step_that_finds_no_equilibrium_ends_the_analysis():
    """With no drift at which to stop, P-delta runs away until rounding swamps the forces."""
    stick = stick_of(Spring("bilinear", [(0.001, 100)], 0), p_delta=True)
    assert stick.respond(record_of()).outcome == "not_converged"
    assert replace(stick, collapse_drift=0.2).respond(record_of()).outcome == "collapsed"
