"""One time history of a bilinear five-storey stick on one core, against the same model in OpenSeesPy."""

import runpy
from pathlib import Path

import numpy as np
from files import seconds

from parcelrisk.structures.motions import kanai_tajimi
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.sticks.stick import Spring, Stick

if __name__ == "__main__":
    opensees = runpy.run_path(str(Path(__file__).parents[1] / "tests/opensees_stick.py"))["peak_shifts"]
    motion = kanai_tajimi.simulate(np.random.default_rng(1), 15, 0.6, (2.5, 33.5, 2.5), (0.2, 25))
    record = Record("", kanai_tajimi.STEP_S, 0.4 * motion)
    masses = np.full(5, 100.0)
    springs = [Spring("bilinear", [(0.012, 1200.0)], 3000.0)] * 5
    stick = Stick(masses, np.full(5, 3.0), springs, 9.80665, 0.05, time_step_s=record.step_s)
    ground, step = stick.ground_motion(record)
    model = (masses, [1e5] * 5, [1200] * 5, 0.03, stick.rayleigh, ground, step)
    error = np.abs(3 * stick.respond(record).storeys["drift"] / opensees(*model) - 1).max()
    ours = seconds(lambda: stick.respond(record))
    theirs = seconds(lambda: opensees(*model))
    print(
        f"{len(ground):,} steps: {1000 * ours:.2f} ms against {1000 * theirs:.1f} ms, {theirs / ours:.0f} "
        "times as fast"
    )
    print(f"Peak drifts differ by {error:.1e}")
