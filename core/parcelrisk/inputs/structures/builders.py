"""Builds a structure from its settings."""

import math
from collections import defaultdict

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError, located
from parcelrisk.inputs.structures.frames import IsolatedFrame, build_frame
from parcelrisk.inputs.structures.plausibility import by_storey, require_plausible
from parcelrisk.measures.units import GRAVITY_M_S2
from parcelrisk.schema.derivation import StructureSummary, WallSummary
from parcelrisk.settings.structures import (
    FORCES_MN,
    LENGTHS_M,
    AnyStick,
    CurveSettings,
    FrameSettings,
    HystereticStick,
    MasonrySettings,
    PierSettings,
    SingleSettings,
    StickSettings,
    Structure,
    WallStorey,
)
from parcelrisk.structures.sticks.masonry import Masonry, Pier, governing_mode, wall_spring
from parcelrisk.structures.sticks.stick import Spring, Stick

_TAKEDA_PINCHING = 0.3


def build_structure(settings: Structure) -> Stick | IsolatedFrame:
    """The structure that the settings describe, checked and ready to be analysed."""
    with located("structure"):
        if isinstance(settings, CurveSettings):
            raise InputError(
                'pushover curves serve only the method "pushover".',
                code="settings_conflict",
                setting="method",
            )
        if isinstance(settings, FrameSettings):
            return IsolatedFrame(build_frame(settings))
        if isinstance(settings, SingleSettings):
            stick = _single(settings)
        else:
            stick = _stick(settings) if isinstance(settings, StickSettings) else _masonry_stick(settings)
            heights_m = stick.heights * GRAVITY_M_S2 / stick.gravity
            require_plausible("height of a storey in metres", heights_m, 0.5, 50)
        require_plausible("strength over its weight", [stick.yield_coefficient], 0.002, 20)
        if "park_ang_beta" in settings.model_fields_set and stick.ultimates is None:
            raise InputError(
                "park_ang_beta needs an ultimate_drift or ultimate_ductility.",
                code="structure_invalid",
                setting="structure.park_ang_beta",
            )
        return stick


def summarise_structure(settings: Structure) -> StructureSummary:
    """A structure's periods and, if it is a stick, its damping, strength and walls."""
    structure = build_structure(settings)
    with located("structure"):
        require_plausible("first period", structure.periods_s[:1], 0.01, 20)
    summary = StructureSummary(
        type=settings.type,
        periods_s=structure.periods_s.tolist(),
        frequencies_rad_s=(2 * np.pi / structure.periods_s).tolist(),
    )
    if isinstance(structure, Stick):
        summary["rayleigh"] = list(structure.rayleigh)
        summary["yield_coefficient"] = structure.yield_coefficient
    if isinstance(settings, MasonrySettings):
        summary["walls"] = [_wall(settings, storey) for storey in settings.storeys]
    return summary


def _masonry_stick(settings: MasonrySettings) -> Stick:
    walls = [_wall(settings, storey) for storey in settings.storeys]
    springs = [wall_spring(wall["mode"], wall["strength"], wall["stiffness"]) for wall in walls]
    masses, heights = np.array([(storey.mass, storey.height) for storey in settings.storeys]).T
    return _assembled(settings, masses, heights, springs, LENGTHS_M[settings.units])


def _wall(settings: MasonrySettings, storey: WallStorey) -> WallSummary:
    totals: defaultdict[str, float] = defaultdict(float)
    stiffness = 0.0
    for pier in storey.piers:
        strengths = (
            pier.strengths.model_dump() if pier.strengths else _pier(pier).strengths(_masonry(settings))
        )
        if min(strengths.values()) <= 0:
            raise InputError(
                "a pier is crushed by its own load. Check that stresses are in the model's units, such as "
                "kN/m².",
                code="structure_unstable",
                setting="structure",
            )
        for mode, force in strengths.items():
            totals[mode] += pier.count * settings.strength_factor * force
        if not storey.stiffness:
            stiffness += pier.count * _pier(pier).stiffness(_masonry(settings))
    mode = governing_mode(totals)
    return WallSummary(
        strengths=dict(totals),
        mode=mode,
        strength=totals[mode],
        stiffness=settings.stiffness_factor * (storey.stiffness or stiffness),
    )


def _pier(pier: PierSettings) -> Pier:
    if not (pier.length and pier.height and pier.thickness and pier.load):
        raise InputError(
            "a pier needs its length, height, thickness and load, unless it has strengths and its storey a "
            "stiffness.",
            code="structure_invalid",
            setting="structure",
        )
    return Pier(pier.length, pier.height, pier.thickness, pier.load, pier.cantilever)


def _masonry(settings: MasonrySettings) -> Masonry:
    if not (settings.modulus and settings.compressive_strength and settings.bond_strength):
        raise InputError(
            "the masonry needs its modulus, compressive_strength and bond_strength.",
            code="structure_invalid",
            setting="structure",
        )
    in_mpa = FORCES_MN[settings.units] / LENGTHS_M[settings.units] ** 2
    require_plausible("modulus in MPa", [settings.modulus * in_mpa], 30, 50_000)
    require_plausible("compressive_strength in MPa", [settings.compressive_strength * in_mpa], 0.1, 100)
    require_plausible(
        "bond or tensile strength in MPa",
        np.multiply([settings.bond_strength, settings.tensile_strength or settings.bond_strength], in_mpa),
        0.002,
        10,
    )
    return Masonry(
        settings.modulus,
        settings.compressive_strength,
        settings.bond_strength,
        settings.tensile_strength or settings.bond_strength,
    )


def _single(settings: SingleSettings) -> Stick:
    spring = _spring(
        settings,
        (2 * math.pi / settings.period) ** 2,
        settings.yield_coefficient * GRAVITY_M_S2,
        None,
        settings.height_m,
    )
    return _assembled(settings, np.ones(1), np.array([settings.height_m]), [spring], 1.0)


def _stick(settings: StickSettings) -> Stick:
    count = len(settings.masses)
    if bool(settings.strengths) == bool(settings.yield_drift):
        raise InputError(
            "give either strengths or a yield_drift.", code="settings_conflict", setting="structure.strengths"
        )
    stiffnesses = by_storey("stiffnesses", settings.stiffnesses, count)
    strengths = by_storey("strengths", settings.strengths or [0], count)
    heights = by_storey("heights", settings.heights, count)
    springs = [
        _spring(settings, stiffness, strength, settings.yield_drift, height)
        for stiffness, strength, height in zip(stiffnesses, strengths, heights, strict=True)
    ]
    return _assembled(settings, np.array(settings.masses), heights, springs, LENGTHS_M[settings.units])


def _spring(
    settings: HystereticStick, stiffness: float, strength: float, yield_drift: float | None, height: float
) -> Spring:
    _refuse_idle_keys(settings)
    is_trilinear = settings.hysteresis == "trilinear"
    stiffness = stiffness * settings.stiffness_factor
    # The initial stiffness over the secant one at yield.
    secant_ratio = (
        settings.cracking + (1 - settings.cracking) / settings.cracked_stiffness if is_trilinear else 1
    )
    flexibility = secant_ratio / stiffness
    if yield_drift:
        strength = yield_drift * height / flexibility
    strength = settings.strength_factor * strength
    yield_shift = strength * flexibility
    corners = [(yield_shift, strength)]
    if is_trilinear:
        corners.insert(0, (settings.cracking * strength / stiffness, settings.cracking * strength))
    slope = settings.hardening * stiffness
    if settings.hysteresis == "bilinear":
        return Spring("bilinear", corners, slope)
    if settings.softening:
        ultimates = _ultimates(settings, np.array([yield_shift]), np.array([height]))
        if ultimates is None:
            raise InputError(
                "softening begins at the ultimate_drift or ultimate_ductility. Give one.",
                code="structure_invalid",
                setting="structure.softening",
            )
        ultimate = ultimates[0]
        peak = strength + slope * (ultimate - yield_shift)
        residual = settings.residual * strength
        corners.append((ultimate, peak))
        corners.append((ultimate + (peak - residual) / (settings.softening * stiffness), residual))
        slope = 0.0
    pinching = settings.pinching or (1.0 if is_trilinear else _TAKEDA_PINCHING)
    yield_corner = 1 if is_trilinear else 0
    return Spring("peak_oriented", corners, slope, yield_corner, settings.unloading, pinching)


def _refuse_idle_keys(settings: HystereticStick) -> None:
    for keys, applies, needed in (
        (
            {"softening", "pinching", "unloading"},
            settings.hysteresis != "bilinear",
            'hysteresis = "takeda" or "trilinear"',
        ),
        ({"cracking", "cracked_stiffness"}, settings.hysteresis == "trilinear", 'hysteresis = "trilinear"'),
        ({"residual"}, settings.softening is not None, "softening"),
    ):
        stated = settings.model_fields_set & keys
        if stated and not applies:
            raise InputError(
                f"{min(stated)} would have no effect without {needed}. Add that, or leave it out.",
                code="settings_conflict",
                setting=f"structure.{min(stated)}",
            )


def _ultimates(settings: AnyStick, yields: Floats, heights: Floats) -> Floats | None:
    if settings.ultimate_drift and settings.ultimate_ductility:
        raise InputError(
            "give an ultimate_drift or an ultimate_ductility, and not both.",
            code="settings_conflict",
            setting="structure.ultimate_drift",
        )
    if settings.ultimate_drift and (settings.ultimate_drift * heights <= yields).any():
        raise InputError(
            f"a storey yields at a drift of {(yields / heights).max():.3g}, beyond the ultimate_drift.",
            code="structure_invalid",
            setting="structure.ultimate_drift",
        )
    if settings.ultimate_drift:
        return settings.ultimate_drift * heights
    if settings.ultimate_ductility:
        return settings.ultimate_ductility * yields
    return None


def _assembled(
    settings: AnyStick, masses: Floats, heights: Floats, springs: list[Spring], length_m: float
) -> Stick:
    yields = np.array([spring.corners[spring.yield_corner][0] for spring in springs])
    return Stick(
        masses=masses * settings.mass_factor,
        heights=heights,
        springs=springs,
        gravity=GRAVITY_M_S2 / length_m,
        damping=settings.damping,
        p_delta=settings.p_delta,
        ultimates=_ultimates(settings, yields, heights),
        collapse_drift=settings.collapse_drift,
        park_ang_beta=settings.park_ang_beta,
        time_step_s=settings.time_step,
    )
