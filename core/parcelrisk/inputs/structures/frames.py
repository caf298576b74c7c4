"""Builds a frame from its settings, and has it analysed in another process."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import TypeVar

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

Result = TypeVar("Result")


@dataclass(frozen=True)
class IsolatedFrame:
    """A frame that is analysed in another process, so that a crash of OpenSeesPy costs one analysis."""

    frame: Frame

    @cached_property
    def periods_s(self) -> Floats:
        return 2 * np.pi / self._at_rest(analyses.frequencies)

    def yielded_at_rest(self) -> list[str]:
        """The sections that the frame's own weight takes past yield."""
        return self._at_rest(analyses.yielded_at_rest)

    def _at_rest(self, analysis: Callable[[Frame], Result]) -> Result:
        try:
            return isolated(analysis, self.frame)
        except CrashError:
            raise InputError(
                "OpenSeesPy crashed on the frame at rest. Check its sections, and the installation.",
                code="analyses_failed",
                setting="structure",
            ) from None

    def respond(self, record: Record, with_loops: bool = False) -> Response:
        """The response to a record, whose outcome is "crashed" if the process ends."""
        try:
            return isolated(analyses.respond, self.frame, record, with_loops)
        except CrashError:
            return Response(CRASHED)

    def pushover(self, loading: Loading) -> PushoverCurve:
        """The pushover curve, which is empty if the process ends."""
        try:
            return isolated(analyses.pushover, self.frame, loading)
        except CrashError:
            return PushoverCurve(
                np.zeros((0, len(self.frame.masses))), np.zeros(0), np.zeros(0), is_whole=False
            )


def build_frame(settings: FrameSettings) -> Frame:
    """The frame that the settings describe, with its hinges and infills worked out and checked."""
    count = len(settings.masses)
    bays = np.array(settings.bays)
    length_m = LENGTHS_M[settings.units]
    masses = np.array(settings.masses) * settings.mass_factor
    heights = by_storey("heights", settings.heights, count)
    require_plausible("height of a storey in metres", heights * length_m, 0.5, 50)
    require_plausible("width of a bay in metres", bays * length_m, 0.5, 50)
    weights = masses * GRAVITY_M_S2 / length_m
    beam_loads = settings.beam_load_share * weights / bays.sum()
    axials = np.cumsum(weights[::-1])[::-1, None] * tributary_shares(bays)
    columns = _section_names(settings, "columns", settings.columns, count, len(bays) + 1)
    beams = _section_names(settings, "beams", settings.beams, count, len(bays))
    members = []
    for storey in range(count):
        for line, name in enumerate(columns[storey]):
            hinge = _hinge(settings, name, heights[storey], axials[storey, line])
            members.append(
                Member(is_column=True, storey=storey, line=line, length=heights[storey], hinge=hinge)
            )
        for bay, name in enumerate(beams[storey]):
            hinge = _hinge(settings, name, bays[bay], None)
            members.append(Member(is_column=False, storey=storey, line=bay, length=bays[bay], hinge=hinge))
            # Only a beam's ends can yield, so its span must not need to.
            if beam_loads[storey] * bays[bay] ** 2 / 8 > sum(hinge.moments):
                raise InputError(
                    f"the beam {quote(name)} of storey {storey + 1} fails under its load. Check its "
                    "section, or lower beam_load_share.",
                    code="structure_unstable",
                    setting="structure.beams",
                )
    return Frame(
        masses=masses,
        heights=heights,
        bays=bays,
        members=members,
        infills=_infills(settings, heights, members),
        beam_loads=beam_loads,
        gravity=GRAVITY_M_S2 / length_m,
        damping=settings.damping,
        hardening=settings.hardening,
        is_bilinear=settings.hysteresis == "bilinear",
        p_delta=settings.p_delta,
        collapse_drift=settings.collapse_drift,
        park_ang_beta=settings.park_ang_beta,
        time_step_s=settings.time_step,
        mechanism_ductility=settings.mechanism_ductility,
    )


def _section_names(
    settings: FrameSettings, key: str, entries: list[str | list[str]], storeys: int, lines: int
) -> list[list[str]]:
    """The section of each column or beam, by storey and line, from the `entries` of that `key`."""
    rows = [[entry] if isinstance(entry, str) else entry for entry in entries]
    if len(rows) not in (1, storeys) or any(len(row) not in (1, lines) for row in rows):
        raise InputError(
            f"{key} needs one entry for all {storeys} storeys or one for each, and each entry one name or a "
            f"list of {lines}.",
            code="structure_invalid",
            setting=f"structure.{key}",
        )
    unknown = [name for row in rows for name in row if name not in settings.sections]
    if unknown:
        hint = (
            did_you_mean(unknown[0], settings.sections)
            or f" There are {listing(map(quote, settings.sections))}."
        )
        raise InputError(
            f"{key}: there is no section {quote(unknown[0])}.{hint}",
            code="structure_invalid",
            setting=f"structure.{key}",
        )
    rows = [row * lines if len(row) == 1 else row for row in rows]
    return rows * storeys if len(rows) == 1 else rows


def _hinge(settings: FrameSettings, name: str, length: float, axial: float | None) -> Hinge:
    """A beam has no `axial` force."""
    section = settings.sections[name]
    with located(f"section {quote(name)}"):
        if section.moment and section.stiffness:
            moments = (section.moment, section.hogging_moment or section.moment)
            rotation = (
                min(moments)
                * settings.strength_factor
                * length
                / (6 * section.stiffness * settings.stiffness_factor)
            )
            hinge = Hinge(
                moments,
                section.stiffness,
                rotation,
                section.ultimate_rotation or math.nan,
                section.shear or math.inf,
            )
        else:
            hinge = _concrete_hinge(settings, section, length, axial)
        require_plausible("rotation at yield", [hinge.yield_rotation], 1e-5, 0.1)
        if hinge.ultimate_rotation <= hinge.yield_rotation:
            raise InputError(
                f"it yields at a rotation of {hinge.yield_rotation:.3g}, beyond its ultimate_rotation.",
                code="structure_invalid",
                setting="structure.sections",
            )
        has_two_strengths = abs(hinge.moments[0] / hinge.moments[1] - 1) > 1e-9
        if axial is not None and has_two_strengths:
            raise InputError(
                "a column is the same both ways. Leave out top_steel and hogging_moment.",
                code="structure_invalid",
                setting="structure.sections",
            )
        if settings.hysteresis == "bilinear" and has_two_strengths:
            raise InputError(
                'two strengths need hysteresis = "peak_oriented".',
                code="structure_invalid",
                setting="structure.hysteresis",
            )
    return hinge._replace(
        moments=(hinge.moments[0] * settings.strength_factor, hinge.moments[1] * settings.strength_factor),
        stiffness=hinge.stiffness * settings.stiffness_factor,
    )


def _concrete_hinge(
    settings: FrameSettings, section: SectionSettings, length: float, axial: float | None
) -> Hinge:
    metre = LENGTHS_M[settings.units]
    meganewton = FORCES_MN[settings.units]
    steel_strength = settings.steel_strength
    if axial is None and settings.beam_steel_strength:
        steel_strength = settings.beam_steel_strength
    if not (
        settings.concrete_strength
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
        width=section.width * metre,
        depth=section.depth * metre,
        cover=section.cover * metre if section.cover else 0.04,
        steel=(section.steel * metre**2, (section.top_steel or section.steel) * metre**2),
        bar=section.bar * metre,
        stirrup_ratio=section.stirrup_ratio,
        concrete_strength=settings.concrete_strength * meganewton / metre**2,
        steel_strength=steel_strength * meganewton / metre**2,
        crushing_strain=settings.crushing_strain,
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
        hinge.yield_rotation * settings.strength_factor / settings.stiffness_factor,
        hinge.ultimate_rotation,
        hinge.steady_shear / meganewton,
        hinge.cyclic_shear / meganewton,
    )


def _infills(settings: FrameSettings, heights: Floats, members: list[Member]) -> list[Infill]:
    if not settings.infills:
        if settings.infill_strength or settings.infill_modulus or settings.infilled_bays:
            raise InputError(
                "the infills need their thickness in each storey: infills = [...].",
                code="structure_invalid",
                setting="structure.infills",
            )
        return []
    if not (settings.infill_strength and settings.infill_modulus):
        raise InputError(
            "infills need an infill_strength and an infill_modulus.",
            code="structure_invalid",
            setting="structure",
        )
    if max(settings.infilled_bays, default=0) > len(settings.bays):
        raise InputError(
            f"infilled_bays names bay {max(settings.infilled_bays)}, of {len(settings.bays)}.",
            code="structure_invalid",
            setting="structure.infilled_bays",
        )
    metre = LENGTHS_M[settings.units]
    thicknesses = by_storey("infills", settings.infills, len(heights))
    in_mpa = FORCES_MN[settings.units] / metre**2
    require_plausible("infill_strength in MPa", [settings.infill_strength * in_mpa], 0.01, 3)
    require_plausible("infill_modulus in MPa", [settings.infill_modulus * in_mpa], 100, 50_000)
    require_plausible("infills' thickness in metres", thicknesses[thicknesses > 0] * metre, 0.02, 1.5)
    shear_modulus = settings.infill_shear_modulus or 0.4 * settings.infill_modulus
    infills = []
    bays = sorted(set(settings.infilled_bays)) or range(1, len(settings.bays) + 1)
    for storey, bay in product(np.flatnonzero(thicknesses), bays):
        columns = [member for member in members if member.is_column and member.storey == storey]
        beside = [column.hinge.stiffness for column in columns[bay - 1 : bay + 1]]
        backbone = infill_backbone(
            settings.bays[bay - 1],
            heights[storey],
            thicknesses[storey],
            settings.infill_modulus,
            shear_modulus,
            settings.infill_strength,
            float(np.mean(beside)),
        )
        infills.append(Infill(int(storey), bay - 1, backbone * [1, settings.opening_factor]))
    return infills
