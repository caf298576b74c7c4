"""Builds a frame from its settings, and has it analysed in another process."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError, located
from parcelrisk.inputs.structures.plausibility import by_storey, require_plausible
from parcelrisk.measures.units import GRAVITY_M_S2
from parcelrisk.parallel.isolation import CrashError, isolated
from parcelrisk.settings.structures import FORCES_MN, LENGTHS_M, FrameSettings, SectionSettings
from parcelrisk.structures.frames import analyses
from parcelrisk.structures.frames.frame import Frame, Infill, Member, tributary_shares
from parcelrisk.structures.frames.sections import Concrete, Hinge, infill_backbone
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.pushover.push import Loading, PushoverCurve
from parcelrisk.structures.response import CRASHED, Response
from parcelrisk.wording import did_you_mean, listing, quote


@dataclass(frozen=True)
class IsolatedFrame:
    frame: Frame

    @cached_property
    def periods_s(self) -> Floats:
        try:
            return 2 * np.pi / isolated(analyses.frequencies, self.frame)
        except CrashError:
            raise InputError(
                "OpenSeesPy crashed on the frame at rest. Check its sections, and the installation.",
                code="structure_unstable",
                setting="structure",
            ) from None

    def respond(self, record: Record, with_loops: bool = False) -> Response:
        try:
            return isolated(analyses.respond, self.frame, record, with_loops)
        except CrashError:
            return Response(CRASHED)

    def pushover(self, loading: Loading) -> PushoverCurve:
        try:
            return isolated(analyses.pushover, self.frame, loading)
        except CrashError:
            return PushoverCurve(
                np.zeros((0, len(self.frame.masses))), np.zeros(0), np.zeros(0), is_whole=False
            )


def build_frame(own: FrameSettings) -> Frame:
    count, bays, length_m = len(own.masses), np.array(own.bays), LENGTHS_M[own.units]
    masses, heights = np.array(own.masses) * own.mass_factor, by_storey("heights", own.heights, count)
    require_plausible("height of a storey in metres", heights * length_m, 0.5, 50)
    require_plausible("width of a bay in metres", bays * length_m, 0.5, 50)
    weights = masses * GRAVITY_M_S2 / length_m
    beam_loads = own.beam_load_share * weights / bays.sum()
    axials = np.cumsum(weights[::-1])[::-1, None] * tributary_shares(bays)
    columns, beams = _names(own, "columns", count, len(bays) + 1), _names(own, "beams", count, len(bays))
    members = []
    for storey in range(count):
        for line, name in enumerate(columns[storey]):
            members.append(
                Member(
                    True,
                    storey,
                    line,
                    heights[storey],
                    _hinge(own, name, heights[storey], axials[storey, line]),
                )
            )
        for bay, name in enumerate(beams[storey]):
            members.append(Member(False, storey, bay, bays[bay], _hinge(own, name, bays[bay], None)))
            # Only a beam's ends can yield, so its span must not need to.
            if beam_loads[storey] * bays[bay] ** 2 / 8 > sum(members[-1].hinge.moments):
                raise InputError(
                    f"the beam {quote(name)} of storey {storey + 1} fails under its load. Check its "
                    "section, or lower beam_load_share.",
                    code="structure_invalid",
                    setting="structure",
                )
    return Frame(
        masses,
        heights,
        bays,
        members,
        _infills(own, heights, members),
        beam_loads,
        GRAVITY_M_S2 / length_m,
        own.damping,
        own.hardening,
        own.hysteresis == "bilinear",
        own.p_delta,
        own.collapse_drift,
        own.park_ang_beta,
        own.time_step,
        own.mechanism_ductility,
    )


def _names(own: FrameSettings, key: str, storeys: int, lines: int) -> list[list[str]]:
    rows = [[row] if isinstance(row, str) else row for row in getattr(own, key)]
    if len(rows) not in (1, storeys) or any(len(row) not in (1, lines) for row in rows):
        raise InputError(
            f"{key} needs one entry for all {storeys} storeys or one for each, and each entry one name or a "
            f"list of {lines}.",
            code="structure_invalid",
            setting="structure",
        )
    for name in (name for row in rows for name in row if name not in own.sections):
        hint = did_you_mean(name, own.sections) or f" There are {listing(map(quote, own.sections))}."
        raise InputError(
            f"{key}: there is no section {quote(name)}.{hint}", code="structure_invalid", setting="structure"
        )
    return [row * (lines // len(row)) for row in rows * (storeys // len(rows))]


def _hinge(own: FrameSettings, name: str, length: float, axial: float | None) -> Hinge:
    """A beam has no `axial` force."""
    section = own.sections[name]
    with located(f"section {quote(name)}"):
        if section.moment and section.stiffness:
            moments = (section.moment, section.hogging_moment or section.moment)
            rotation = (
                min(moments) * own.strength_factor * length / (6 * section.stiffness * own.stiffness_factor)
            )
            hinge = Hinge(
                moments,
                section.stiffness,
                rotation,
                section.ultimate_rotation or math.nan,
                section.shear or math.inf,
            )
        else:
            hinge = _of_concrete(own, section, length, axial)
        require_plausible("rotation at yield", [hinge.yield_rotation], 1e-5, 0.1)
        if hinge.ultimate_rotation <= hinge.yield_rotation:
            raise InputError(
                f"it yields at a rotation of {hinge.yield_rotation:.3g}, beyond its ultimate_rotation.",
                code="structure_invalid",
                setting="structure",
            )
        if axial is not None and abs(hinge.moments[0] / hinge.moments[1] - 1) > 1e-9:
            raise InputError(
                "a column is the same both ways. Leave out top_steel and hogging_moment.",
                code="structure_invalid",
                setting="structure",
            )
        if own.hysteresis == "bilinear" and abs(hinge.moments[0] / hinge.moments[1] - 1) > 1e-9:
            raise InputError(
                'two strengths need hysteresis = "peak_oriented".',
                code="structure_invalid",
                setting="structure",
            )
    return hinge._replace(
        moments=(hinge.moments[0] * own.strength_factor, hinge.moments[1] * own.strength_factor),
        stiffness=hinge.stiffness * own.stiffness_factor,
    )


def _of_concrete(own: FrameSettings, section: SectionSettings, length: float, axial: float | None) -> Hinge:
    metre, meganewton = LENGTHS_M[own.units], FORCES_MN[own.units]
    steel_strength = (own.beam_steel_strength if axial is None else None) or own.steel_strength
    if not (
        own.concrete_strength
        and steel_strength
        and section.width
        and section.depth
        and section.steel
        and section.bar
    ):
        raise InputError(
            "reinforced concrete needs the structure's concrete_strength and steel_strength.",
            code="structure_invalid",
            setting="structure",
        )
    concrete = Concrete(
        section.width * metre,
        section.depth * metre,
        section.cover * metre if section.cover else 0.04,
        (section.steel * metre**2, (section.top_steel or section.steel) * metre**2),
        section.bar * metre,
        section.stirrup_ratio,
        own.concrete_strength * meganewton / metre**2,
        steel_strength * meganewton / metre**2,
        own.crushing_strain,
    )
    require_plausible("concrete_strength in MPa", [concrete.concrete_strength], 3, 200)
    require_plausible("steel_strength in MPa", [concrete.steel_strength], 100, 2000)
    require_plausible("width or depth in metres", [concrete.width, concrete.depth], 0.1, 6)
    require_plausible("cover over its depth", [concrete.cover / concrete.depth], 0, 0.4)
    require_plausible("bar diameter in millimetres", [1000 * concrete.bar], 4, 60)
    require_plausible(
        "steel over its area", np.divide(concrete.steel, concrete.width * concrete.depth), 2e-4, 0.06
    )
    hinge = concrete.hinge(length * metre, (axial or 0.0) * meganewton)
    return Hinge(
        (hinge.moments[0] / meganewton / metre, hinge.moments[1] / meganewton / metre),
        hinge.stiffness / meganewton / metre**2,
        hinge.yield_rotation * own.strength_factor / own.stiffness_factor,
        hinge.ultimate_rotation,
        hinge.steady_shear / meganewton,
        hinge.cyclic_shear / meganewton,
    )


def _infills(own: FrameSettings, heights: Floats, members: list[Member]) -> list[Infill]:
    if not own.infills:
        if own.infill_strength or own.infill_modulus or own.infilled_bays:
            raise InputError(
                "the infills need their thickness in each storey: infills = [...].",
                code="structure_invalid",
                setting="structure",
            )
        return []
    if not (own.infill_strength and own.infill_modulus):
        raise InputError(
            "infills need an infill_strength and an infill_modulus.",
            code="structure_invalid",
            setting="structure",
        )
    if max(own.infilled_bays, default=0) > len(own.bays):
        raise InputError(
            f"infilled_bays names bay {max(own.infilled_bays)}, of {len(own.bays)}.",
            code="structure_invalid",
            setting="structure",
        )
    metre, thicknesses = LENGTHS_M[own.units], by_storey("infills", own.infills, len(heights))
    in_mpa = FORCES_MN[own.units] / metre**2
    require_plausible("infill_strength in MPa", [own.infill_strength * in_mpa], 0.01, 3)
    require_plausible("infill_modulus in MPa", [own.infill_modulus * in_mpa], 100, 50_000)
    require_plausible("infills' thickness in metres", thicknesses[thicknesses > 0] * metre, 0.02, 1.5)
    shear_modulus, infills = own.infill_shear_modulus or 0.4 * own.infill_modulus, []
    for storey, bay in product(
        np.flatnonzero(thicknesses), sorted(set(own.infilled_bays)) or range(1, len(own.bays) + 1)
    ):
        beside = [one.hinge.stiffness for one in members if one.is_column and one.storey == storey][
            bay - 1 : bay + 1
        ]
        backbone = infill_backbone(
            own.bays[bay - 1],
            heights[storey],
            thicknesses[storey],
            own.infill_modulus,
            shear_modulus,
            own.infill_strength,
            float(np.mean(beside)),
        )
        infills.append(Infill(int(storey), bay - 1, backbone * [1, own.opening_factor]))
    return infills
