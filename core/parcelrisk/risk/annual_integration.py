"""Annual loss and rates of damage: a class's curves integrated over hazard curves.

This is eq. 2.1.8 of Wen et al. 2004. By parts, the rate from events between levels a and b is F(a) H(a) -
F(b) H(b) + ∫ H dF. H is made of power laws, so that integral has a closed form for a lognormal F, and for an
F of straight lines. `Cohort.expected` takes these rates to loss.

A piecewise lognormal H takes some eighty power laws. Where F is smooth along it, Gauss's quadrature is as
good, and several times as fast.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import erfcx, ndtr

from parcelrisk.arrays import Floats
from parcelrisk.hazard.curves import Curves, to_intensity, to_level
from parcelrisk.hazard.piecewise_lognormal import NODE_SPACING, PiecewiseLognormal
from parcelrisk.measures.measure import MMI, Intensity
from parcelrisk.risk.damage import FLAGS, response
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import NO_CLAMP, LognormalCurves, LossFunction

BELOW, WITHIN, ABOVE = range(3)
_VALUES_AT_A_TIME = 40_000
_JUMP_WIDTH = 1e-7
# Of a straight line from the curve that it stands for: as a share of the probability, and at the least.
_TOLERANCE, _NEGLIGIBLE = 5e-3, 1e-8
_FAR_SIGMAS = 7.0
# The most that the level may rise from one node to the next, in betas, for a quadrature to be within 0.2%.
_SMOOTH_STEP = 1.2
# The table of Φ: how far it reaches to each side, where Φ is 1e-9, and its steps to a sigma.
# It is off by at most 0.02% at the median, and 0.15% at that end.
_TABLE_SIGMAS, _TABLE_STEPS = 6, 2048


def annual_rates(building_class: BuildingClass, curves: Curves) -> Floats:
    """The annual rate of reaching each state: (3, curves, states).

    Its parts come from shaking BELOW, WITHIN and ABOVE the range that the hazard was given for.
    """
    model = building_class.model
    if not (
        isinstance(curves, PiecewiseLognormal)
        and isinstance(model, LognormalCurves)
        and _is_plain(building_class)
    ):
        return _by_power_laws(building_class, curves)
    betas = np.hypot(model.betas, model.betas_u)
    is_smooth = curves.is_whole & (curves.steepest * NODE_SPACING <= _SMOOTH_STEP * betas.min())
    if is_smooth.all():
        return _by_quadrature(curves, np.log(model.medians), betas)
    rates = np.empty((3, len(curves), len(betas)))
    rates[:, is_smooth] = _by_quadrature(curves.take(np.flatnonzero(is_smooth)), np.log(model.medians), betas)
    rates[:, ~is_smooth] = _by_power_laws(building_class, curves.take(np.flatnonzero(~is_smooth)))
    return rates


def reached_at(building_class: BuildingClass, levels: Floats) -> Floats:
    """P(≥ each state) at these levels, or a mean-loss function's ratio."""
    return response(building_class, Intensity(to_intensity(levels, building_class.measure)))[:, FLAGS:]


def _by_quadrature(curves: PiecewiseLognormal, log_medians: Floats, betas: Floats) -> Floats:
    """The sum of F times the rate of the events at each node.

    Nodes are added one by one, so that the number of curves changes no digit.
    """
    points = np.ascontiguousarray(curves.straight.levels.T)
    rises, rates = np.diff(points, axis=0), np.zeros((3, len(betas), len(curves)))
    # A level times `scales`, plus `offsets`, is its position in the table.
    scales = (_TABLE_STEPS / betas)[:, None]
    offsets = _TABLE_STEPS * _TABLE_SIGMAS - log_medians[:, None] * scales
    for segment, along, weight in zip(*curves.quadrature, strict=True):
        levels = points[segment] + along * rises[segment]
        if len(levels) and (levels.max() * scales + offsets).max() >= 1:
            positions = levels * scales
            positions += offsets
            reached = _normal_table().take(positions.astype(np.intp), mode="clip")
            reached *= weight
            rates[BELOW if segment == 0 else ABOVE if segment == len(rises) - 1 else WITHIN] += reached
    return rates.transpose(0, 2, 1)


@lru_cache
def _normal_table() -> Floats:
    """Φ at the middle of each step, but 0 in the first. Working it out would be most of a run's time."""
    table = ndtr((np.arange(2 * _TABLE_SIGMAS * _TABLE_STEPS) + 0.5) / _TABLE_STEPS - _TABLE_SIGMAS)
    return np.append(0.0, table[1:])


def _by_power_laws(building_class: BuildingClass, curves: Curves) -> Floats:
    width = curves.take(slice(1)).levels.shape[1]
    if not _is_plain(building_class):
        width = len(_as_lines(building_class)[0])
    step = max(_VALUES_AT_A_TIME // width, 1)
    parts = [
        _rates(building_class, curves.take(slice(start, start + step)))
        for start in range(0, len(curves), step)
    ]
    return np.concatenate(parts, axis=1)


def _rates(building_class: BuildingClass, curves: Curves) -> Floats:
    size = curves.levels.shape[1]
    ends = [0, *(point % size for point in curves.given), size - 1]
    if isinstance(model := building_class.model, LognormalCurves) and _is_plain(building_class):
        betas = np.hypot(model.betas, model.betas_u)
        segments = [_lognormal(curves, *pair) for pair in zip(np.log(model.medians), betas, strict=True)]
        rates = np.array(
            [[of_state[start:end].sum(axis=0) for of_state in segments] for start, end in pairwise(ends)]
        )
        rates, reached = (
            rates.transpose(0, 2, 1),
            [reached_at(building_class, curves.levels[:, end]) for end in ends[:-1]],
        )
    else:
        knots, values = _as_lines(building_class)
        areas = curves.tail_areas_at(knots)
        slopes = (np.diff(values, axis=0) / np.diff(knots)[:, None]).T.copy()
        limits = [curves.tail_areas[:, end, None] for end in ends]
        spans = (-np.diff(np.clip(areas, least, most)) for most, least in pairwise(limits))
        rates = np.array([np.einsum("ij,kj->ik", span, slopes) for span in spans])
        reached = [
            np.column_stack([np.interp(curves.levels[:, end], knots, of_state) for of_state in values.T])
            for end in ends[:-1]
        ]
    # What lies beyond the last point counts as at that point, so the last product drops out.
    products = [
        at_end * np.exp(curves.log_rates[:, end, None]) for at_end, end in zip(reached, ends, strict=False)
    ]
    return np.asarray(np.maximum(rates - np.diff(products, axis=0, append=0.0), 0.0))


def _lognormal(curves: Curves, log_median: float, beta: float) -> Floats:
    """∫ H dF over each segment: (segments, curves). Over all levels it would be eq. 4.3.10 of Wen et al.

    Each normal tail is taken on its small side and scaled, since a steep H would overflow.
    """
    # z and the shifts are over √2, as erfcx takes them.
    z, shifts = (curves.levels.T - log_median) * (0.5**0.5 / beta), 0.5**0.5 * beta * curves.slopes.T
    log_rates = curves.log_rates.T
    densities = 0.5 * np.exp(log_rates - z * z)
    start, end = z[:-1] + shifts, z[1:] + shifts
    parts = np.copysign(erfcx(np.abs(start)), start) * densities[:-1]
    parts -= np.copysign(erfcx(np.abs(end)), end) * densities[1:]
    peak = np.signbit(start) & ~np.signbit(end)
    parts += np.exp(log_rates[:-1] + shifts * (z[:-1] + start), out=np.zeros_like(parts), where=peak)
    return np.ascontiguousarray(np.where(z[1:] > z[:-1], parts, 0.0))


@lru_cache(maxsize=4096)
def _is_plain(building_class: BuildingClass) -> bool:
    """Whether its curves are lognormal throughout, and cross only where that cannot matter."""
    model = building_class.model
    if not isinstance(model, LognormalCurves) or model.no_damage_limit or model.clamp != NO_CLAMP:
        return False
    betas = np.hypot(model.betas, model.betas_u)
    gaps = np.diff(np.log(model.medians))
    return building_class.measure != MMI and bool((gaps >= _FAR_SIGMAS * np.abs(np.diff(betas))).all())


@lru_cache(maxsize=4096)
def _as_lines(building_class: BuildingClass) -> tuple[Floats, Floats]:
    """Knots, and the (knots, states) values between which straight lines stand for the curves."""
    model = building_class.model
    intensities = [*model.clamp, *model.medians] if isinstance(model, LognormalCurves) else list(model.levels)
    intensities += [] if isinstance(model, LossFunction) else [model.no_damage_limit]
    levels = to_level(np.array(intensities), building_class.measure)
    levels = levels[np.isfinite(levels)]
    span = np.arange(0.0, 14) if building_class.measure == MMI else np.arange(-25.0, 26)
    knots = np.unique(np.concatenate([span, levels - _JUMP_WIDTH, levels + _JUMP_WIDTH]))
    while True:
        values, middles = reached_at(building_class, knots), (knots[:-1] + knots[1:]) / 2
        exact = reached_at(building_class, middles)
        errors = (exact - (values[:-1] + values[1:]) / 2) * (np.diff(knots) > 3 * _JUMP_WIDTH)[:, None]
        if not (coarse := (np.abs(errors) > _TOLERANCE * exact + _NEGLIGIBLE).any(axis=1)).any():
            break
        knots = np.union1d(knots, middles[coarse])
    # A third of the error more at each middle gives the lines the area that Simpson's rule finds.
    bent = np.flatnonzero(np.abs(errors).max(axis=1) > 1e-14)
    knots = np.insert(knots, bent + 1, middles[bent])
    values = np.insert(values, bent + 1, (exact + errors / 3)[bent], axis=0)
    moves = np.diff(values, axis=0).any(axis=1)
    kept = np.append(moves, True) | np.insert(moves, 0, True)
    return knots[kept], values[kept]
