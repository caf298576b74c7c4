"""Builds a structure from its settings."""

import math
from collections import Counter
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError, located
from parcelrisk.inputs.structures.frames import IsolatedFrame, build_frame
from parcelrisk.inputs.structures.plausibility import by_storey, require_plausible
from parcelrisk.measures.units import GRAVITY_M_S2
from parcelrisk.settings.structures import (
    FORCES_MN,
    LENGTHS_M,
    CurveSettings,
    FrameSettings,
    Hysteretic,
    MasonrySettings,
    PierSettings,
    SingleSettings,
    StickSettings,
    Structure,
    Ultimate,
    WallStorey,
)
from parcelrisk.structures.sticks.masonry import Masonry, Pier, governing_mode, wall_spring
from parcelrisk.structures.sticks.stick import Spring, Stick

_TAKEDA_PINCHING = 0.3


def build(settings: Structure) -> Stick | IsolatedFrame:
    with located("structure"):
        if isinstance(settings, CurveSettings):
            raise InputError('pushover curves serve only the method "pushover".', code="settings_conflict")
        if isinstance(settings, FrameSettings):
            return IsolatedFrame(build_frame(settings))
        if isinstance(settings, SingleSettings):
            stick = _single(settings)
        elif isinstance(settings, StickSettings):
            stick = _stick(settings)
        else:
            springs = [wall_spring(*wall(settings, own)[1:]) for own in settings.storeys]
            masses, heights = np.array([(own.mass, own.height) for own in settings.storeys]).T
            stick = _assembled(settings, masses, heights, springs, LENGTHS_M[settings.units])
        if not isinstance(settings, SingleSettings):
            require_plausible(
                "height of a storey in metres", stick.heights * GRAVITY_M_S2 / stick.gravity, 0.5, 50
            )
        require_plausible(
            "strength over its weight", [stick.yields[1, 0] / stick.masses.sum() / stick.gravity], 0.002, 20
        )
        if "park_ang_beta" in settings.model_fields_set and stick.ultimates is None:
            raise InputError(
                "park_ang_beta needs an ultimate_drift or ultimate_ductility.",
                code="structure_invalid",
                setting="structure",
            )
        return stick


def describe(settings: Structure) -> dict[str, Any]:
    stick = build(settings)
    with located("structure"):
        require_plausible("first period", stick.periods_s[:1], 0.01, 20)
    facts: dict[str, Any] = {
        "type": settings.type,
        "periods_s": stick.periods_s.tolist(),
        "frequencies_rad_s": (2 * np.pi / stick.periods_s).tolist(),
    }
    if not isinstance(stick, Stick):
        return facts
    facts |= {
        "rayleigh": list(stick.rayleigh),
        "yield_coefficient": stick.yields[1, 0] / stick.masses.sum() / stick.gravity,
    }
    if isinstance(settings, MasonrySettings):
        facts["walls"] = [
            dict(zip(("strengths", "mode", "strength", "stiffness"), wall(settings, own), strict=True))
            for own in settings.storeys
        ]
    return facts


def wall(settings: MasonrySettings, storey: WallStorey) -> tuple[dict[str, float], str, float, float]:
    """Each mode's strength, the mode that governs, and the storey's strength and stiffness."""
    totals, stiffness = Counter[str](), 0.0
    for own in storey.piers:
        strengths = own.strengths.model_dump() if own.strengths else _pier(own).strengths(_masonry(settings))
        if min(strengths.values()) <= 0:
            raise InputError(
                "a pier is crushed by its own load. Check that stresses are in the model's units, such as "
                "kN/m².",
                code="structure_invalid",
                setting="structure",
            )
        totals.update(
            {mode: own.count * settings.strength_factor * force for mode, force in strengths.items()}
        )
        stiffness += 0 if storey.stiffness else own.count * _pier(own).stiffness(_masonry(settings))
    mode = governing_mode(totals)
    return dict(totals), mode, totals[mode], settings.stiffness_factor * (storey.stiffness or stiffness)


def _pier(own: PierSettings) -> Pier:
    if not (own.length and own.height and own.thickness and own.load):
        raise InputError(
            "a pier needs its length, height, thickness and load, unless it has strengths and its storey a "
            "stiffness.",
            code="structure_invalid",
            setting="structure",
        )
    return Pier(own.length, own.height, own.thickness, own.load, own.cantilever)


def _masonry(own: MasonrySettings) -> Masonry:
    if not (own.modulus and own.compressive_strength and own.bond_strength):
        raise InputError(
            "the masonry needs its modulus, compressive_strength and bond_strength.",
            code="structure_invalid",
            setting="structure",
        )
    in_mpa = FORCES_MN[own.units] / LENGTHS_M[own.units] ** 2
    require_plausible("modulus in MPa", [own.modulus * in_mpa], 30, 50_000)
    require_plausible("compressive_strength in MPa", [own.compressive_strength * in_mpa], 0.1, 100)
    require_plausible(
        "bond or tensile strength in MPa",
        np.multiply([own.bond_strength, own.tensile_strength or own.bond_strength], in_mpa),
        0.002,
        10,
    )
    return Masonry(
        own.modulus, own.compressive_strength, own.bond_strength, own.tensile_strength or own.bond_strength
    )


def _single(own: SingleSettings) -> Stick:
    spring = _spring(
        own, (2 * math.pi / own.period) ** 2, own.yield_coefficient * GRAVITY_M_S2, None, own.height_m
    )
    return _assembled(own, np.ones(1), np.array([own.height_m]), [spring], 1.0)


def _stick(own: StickSettings) -> Stick:
    count = len(own.masses)
    if bool(own.strengths) == bool(own.yield_drift):
        raise InputError("give either strengths or a yield_drift.", code="settings_conflict")
    columns = (
        by_storey("stiffnesses", own.stiffnesses, count),
        by_storey("strengths", own.strengths or [0], count),
        by_storey("heights", own.heights, count),
    )
    springs = [
        _spring(own, stiffness, strength, own.yield_drift, height)
        for stiffness, strength, height in zip(*columns, strict=True)
    ]
    return _assembled(own, np.array(own.masses), columns[2], springs, LENGTHS_M[own.units])


def _spring(
    own: Hysteretic, stiffness: float, strength: float, yield_drift: float | None, height: float
) -> Spring:
    stiffness, is_trilinear = stiffness * own.stiffness_factor, own.hysteresis == "trilinear"
    flexibility = (
        own.cracking + (1 - own.cracking) / own.cracked_stiffness if is_trilinear else 1
    ) / stiffness
    strength = own.strength_factor * (yield_drift * height / flexibility if yield_drift else strength)
    corners = [(own.cracking * strength / stiffness, own.cracking * strength)] * is_trilinear + [
        (strength * flexibility, strength)
    ]
    slope = own.hardening * stiffness
    for keys, applies, needed in (
        (
            "softening pinching unloading",
            own.hysteresis != "bilinear",
            'hysteresis = "takeda" or "trilinear"',
        ),
        ("cracking cracked_stiffness", is_trilinear, 'hysteresis = "trilinear"'),
        ("residual", own.softening, "softening"),
    ):
        if not applies and (idle := own.model_fields_set.intersection(keys.split())):
            raise InputError(
                f"{min(idle)} would have no effect without {needed}. Add that, or leave it out.",
                code="settings_conflict",
            )
    if own.hysteresis == "bilinear":
        return Spring("bilinear", corners, slope)
    if own.softening:
        if (ultimate := _ultimates(own, np.array([strength * flexibility]), np.array([height]))) is None:
            raise InputError(
                "softening begins at the ultimate_drift or ultimate_ductility. Give one.",
                code="structure_invalid",
                setting="structure",
            )
        peak = strength + slope * (ultimate[0] - strength * flexibility)
        corners += [
            (ultimate[0], peak),
            (
                ultimate[0] + (peak - own.residual * strength) / (own.softening * stiffness),
                own.residual * strength,
            ),
        ]
        slope = 0.0
    pinching = own.pinching or (1.0 if is_trilinear else _TAKEDA_PINCHING)
    return Spring("peak_oriented", corners, slope, int(is_trilinear), own.unloading, pinching)


def _ultimates(own: Ultimate, yields: Floats, heights: Floats) -> Floats | None:
    if own.ultimate_drift and own.ultimate_ductility:
        raise InputError(
            "give an ultimate_drift or an ultimate_ductility, and not both.", code="settings_conflict"
        )
    if own.ultimate_drift and (own.ultimate_drift * heights <= yields).any():
        raise InputError(
            f"a storey yields at a drift of {(yields / heights).max():.3g}, beyond the ultimate_drift.",
            code="structure_invalid",
            setting="structure",
        )
    return (
        own.ultimate_drift * heights
        if own.ultimate_drift
        else own.ultimate_ductility * yields
        if own.ultimate_ductility
        else None
    )


def _assembled(
    own: Ultimate, masses: Floats, heights: Floats, springs: list[Spring], length_m: float
) -> Stick:
    yields = np.array([spring.corners[spring.yield_corner][0] for spring in springs])
    return Stick(
        masses * own.mass_factor,
        heights,
        springs,
        GRAVITY_M_S2 / length_m,
        own.damping,
        own.p_delta,
        _ultimates(own, yields, heights),
        own.collapse_drift,
        own.park_ang_beta,
        own.time_step,
    )
