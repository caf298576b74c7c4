"""A bilinear stick in OpenSeesPy, for tests and benchmarks to compare with."""

import tempfile
from pathlib import Path

import numpy as np


def peak_shifts(masses, stiffnesses, strengths, hardening, rayleigh, ground, step, geometric=()):
    import openseespy.opensees as ops

    ops.wipe()
    ops.model("basic", "-ndm", 1, "-ndf", 1)
    ops.node(0, 0.0)
    ops.fix(0, 1)
    storeys = range(1, len(masses) + 1)
    for floor, mass, stiffness, strength in zip(storeys, masses, stiffnesses, strengths, strict=True):
        ops.node(floor, 0.0, "-mass", float(mass))
        ops.uniaxialMaterial("Steel01", floor, float(strength), float(stiffness), hardening)
        ops.element("zeroLength", floor, floor - 1, floor, "-mat", floor, "-dir", 1, "-doRayleigh", 1)
    for floor, lost in enumerate(geometric, 1):
        ops.uniaxialMaterial("Elastic", 100 + floor, -float(lost))
        ops.element("zeroLength", 100 + floor, floor - 1, floor, "-mat", 100 + floor, "-dir", 1)
    ops.rayleigh(float(rayleigh[0]), 0.0, float(rayleigh[1]), 0.0)
    ops.timeSeries("Path", 1, "-dt", step, "-values", *ground.tolist())
    ops.pattern("UniformExcitation", 1, 1, "-accel", 1)
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-9, 50)
    ops.algorithm("Newton")
    ops.integrator("Newmark", 0.5, 0.25)
    ops.analysis("Transient")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "peaks.txt")
        ops.recorder("EnvelopeElement", "-file", str(path), "-ele", *storeys, "deformation")
        assert ops.analyze(len(ground) - 1, step) == 0
        ops.wipe()
        return np.loadtxt(path)[2]
