"""A frame as a model in OpenSeesPy, which holds one model in each process and may end that process."""

import math
from importlib import import_module
from itertools import count, product
from types import ModuleType

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.structures.frames.frame import (
    HINGE_STIFFNESS,
    Frame,
    History,
    Infill,
    Member,
    tributary_shares,
)

# Not KrylovNewton: where infills soften, it passes the test at states that are far from the last one.
_RETRIES = (("NewtonLineSearch",), ("ModifiedNewton", "-initial"))
# EA L² / EI: that of a rectangle a twentieth as deep as it is long.
_AXIAL_STIFFNESS = 4800
_INFILL_PINCHING = (0.8, 0.2)
_INSTALL = (
    "A frame is analysed by OpenSeesPy, which {}. Install it with: pip install openseespy. On "
    "Linux it also needs the system's BLAS and LAPACK (apt install libblas3 liblapack3). Sticks and tables "
    "need neither."
)


def _import_opensees() -> ModuleType:
    try:
        module = import_module("openseespy.opensees")
    except ImportError:
        raise InputError(_INSTALL.format("is not installed"), code="dependency_missing") from None
    except RuntimeError:
        raise InputError(
            _INSTALL.format("is installed but does not load"), code="dependency_missing"
        ) from None
    return module


class OpenSeesModel:
    """A frame in OpenSeesPy's domain, with the states that it has passed through.

    It stands under its own weight once it is made. The first joint of each floor carries that floor.
    """

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.ops = _import_opensees()
        self._tags = count(1)
        ops = self.ops
        self._joints: dict[tuple[int, int], int] = {}
        self._members: list[int] = []
        self._hinges: list[int] = []
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        ops.geomTransf("PDelta" if frame.p_delta else "Linear", 1)
        ops.geomTransf("Linear", 2)
        self._x = np.cumsum([0.0, *frame.bays]).tolist()
        self._y = np.cumsum([0.0, *frame.heights]).tolist()
        for floor, line in product(range(len(self._y)), range(len(self._x))):
            self._joints[floor, line] = self._node(floor, line, is_joint=True)
        self.floors = [self._joints[floor, 0] for floor in range(1, len(self._y))]
        for node, mass in zip(self.floors, frame.masses, strict=True):
            ops.mass(node, float(mass), 0.0, 0.0)
        for position, member in enumerate(frame.members):
            self._add_member(member, float(frame.plastic_slopes[2 * position]))
        self._stand()
        # The walls are built in a frame that already carries its weight.
        for infill in frame.infills:
            self._add_infill(infill)
        self._states: list[list[float]] = []
        self._rest = np.array([ops.nodeDisp(node, 1) for node in self.floors])

    def prepare(self, kind: str, *integrator: str | float, system: str = "BandGeneral") -> None:
        """Sets up a new analysis, "Static" or "Transient", with Newton's method."""
        ops = self.ops
        ops.wipeAnalysis()
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system(system)
        self._test(20)
        ops.algorithm("Newton")
        ops.integrator(*integrator)
        ops.analysis(kind)

    def step(self, *seconds: float) -> bool:
        """Takes one step, and says whether some algorithm found equilibrium."""
        if self.ops.analyze(1, *seconds) == 0:
            return True
        self._test(200)
        for algorithm in _RETRIES:
            self.ops.algorithm(*algorithm)
            is_done = self.ops.analyze(1, *seconds) == 0
            if is_done:
                break
        self._test(20)
        self.ops.algorithm("Newton")
        return bool(is_done)

    def load(self, tag: int, forces: Floats, series: str) -> None:
        """Adds a pattern of horizontal forces on the floors."""
        self.ops.timeSeries(series, tag)
        self.ops.pattern("Plain", tag, tag)
        for node, force in zip(self.floors, forces.tolist(), strict=True):
            self.ops.load(node, force, 0.0, 0.0)

    def floor_stiffness(self) -> Floats:
        """The tangent stiffness, condensed to the floors. The system must be FullGeneral."""
        matrix = np.array(self.ops.printA("-ret"))
        matrix = matrix.reshape(math.isqrt(len(matrix)), -1)
        kept = np.array([self.ops.nodeDOFs(node)[0] for node in self.floors])
        rest = np.setdiff1d(np.arange(len(matrix)), kept)
        inner = matrix[np.ix_(rest, rest)]
        inner += np.diag(1e-12 * np.abs(inner.diagonal()) + 1e-30)
        return np.asarray(
            matrix[np.ix_(kept, kept)]
            - matrix[np.ix_(kept, rest)] @ np.linalg.solve(inner, matrix[np.ix_(rest, kept)])
        )

    def record(self) -> Floats:
        """Keeps the present state, and returns the floors' displacements."""
        ops = self.ops
        state = [ops.nodeDisp(node, 1) for node in self.floors]
        state += [ops.nodeAccel(node, 1) for node in self.floors]
        state += [force for member in self._members for force in ops.basicForce(member)[1:]]
        self._states.append(state + [ops.basicDeformation(hinge)[0] for hinge in self._hinges])
        return np.asarray(state[: len(self.floors)] - self._rest)

    def history(self) -> History:
        """The states that `record` has kept."""
        sizes = np.cumsum([len(self.floors), len(self.floors), len(self._hinges)])
        displacements, *others = np.split(np.array(self._states), sizes, axis=1)
        return History(displacements - self._rest, *others)

    def _test(self, iterations: int) -> None:
        self.ops.test("NormDispIncr", 1e-8 * self._y[1], iterations)

    def _node(self, floor: int, line: int, is_joint: bool = False) -> int:
        """One that is no joint moves with its joint, but turns on its own."""
        tag = next(self._tags)
        self.ops.node(tag, self._x[line], self._y[floor])
        if floor == 0:
            self.ops.fix(tag, 1, 1, int(is_joint))
            return tag
        if line or not is_joint:
            self.ops.equalDOF(self._joints[floor, 0], tag, 1)
        if not is_joint:
            self.ops.equalDOF(self._joints[floor, line], tag, 2)
        return tag

    def _add_member(self, member: Member, plastic_slope: float) -> None:
        ops = self.ops
        ends = [self._node(*joint) for joint in member.joints]
        stiffness = member.hinge.stiffness * (HINGE_STIFFNESS + 1) / HINGE_STIFFNESS
        slope = 6 * stiffness * HINGE_STIFFNESS / member.length
        tag = next(self._tags)
        self._members.append(tag)
        area = _AXIAL_STIFFNESS * stiffness / member.length**2
        ops.element("elasticBeamColumn", tag, *ends, area, 1.0, stiffness, 1 if member.is_column else 2)
        # An anticlockwise moment hogs the left end of a beam, and sags the right one.
        for end, joint, moments in zip(
            ends, member.joints, (member.hinge.moments[::-1], member.hinge.moments), strict=True
        ):
            tag = next(self._tags)
            self._hinges.append(tag)
            if self.frame.is_bilinear:
                ops.uniaxialMaterial("Steel01", tag, float(min(moments)), slope, plastic_slope / slope)
            else:
                # Three points of moment and rotation on each side: yield, then one and two radians on.
                corners = []
                for sign, moment in zip((1, -1), moments, strict=True):
                    for turn in (0, 1, 2):
                        corners.append(sign * float(moment + turn * plastic_slope))
                        corners.append(sign * float(moment / slope + turn))
                ops.uniaxialMaterial("Hysteretic", tag, *corners, 1.0, 1.0, 0.0, 0.0, 0.0)
            ops.element("zeroLength", tag, end, self._joints[joint], "-mat", tag, "-dir", 3)

    def _add_infill(self, infill: Infill) -> None:
        """Two diagonals share the wall's force, so that it is as stiff at rest as it is either way."""
        storey, bay = infill.storey, infill.bay
        diagonal = math.hypot(self.frame.bays[bay], self.frame.heights[storey])
        cosine = self.frame.bays[bay] / diagonal
        corners = (infill.backbone[:, ::-1] * [0.5 / cosine, cosine / diagonal]).ravel()
        material = next(self._tags)
        self.ops.uniaxialMaterial(
            "Hysteretic", material, *corners.tolist(), *(-corners).tolist(), *_INFILL_PINCHING, 0.0, 0.0, 0.0
        )
        for foot, head in ((bay, bay + 1), (bay + 1, bay)):
            ends = self._joints[storey, foot], self._joints[storey + 1, head]
            self.ops.element("Truss", next(self._tags), *ends, 1.0, material, "-doRayleigh", 1)

    def _stand(self) -> None:
        ops, frame = self.ops, self.frame
        ops.timeSeries("Linear", 1)
        ops.pattern("Plain", 1, 1)
        on_joints = frame.masses * frame.gravity - frame.beam_loads * frame.bays.sum()
        for (floor, line), node in self._joints.items():
            if floor:
                ops.load(node, 0.0, -float(on_joints[floor - 1] * tributary_shares(frame.bays)[line]), 0.0)
        for tag, member in zip(self._members, frame.members, strict=True):
            if not member.is_column:
                ops.eleLoad("-ele", tag, "-type", "-beamUniform", -float(frame.beam_loads[member.storey]))
        self.prepare("Static", "LoadControl", 0.25)
        if not all(self.step() for _ in range(4)):
            raise InputError(
                "The frame does not stand under its own weight. Check the units of its masses and sections.",
                code="structure_unstable",
                setting="structure",
            )
        ops.loadConst("-time", 0.0)
