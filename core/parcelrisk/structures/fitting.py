"""From the results of many analyses to a lognormal curve for each damage state."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from parcelrisk.arrays import Bools, Floats, Ints, groups
from parcelrisk.schema.derivation import IdaSummary, MethodSummary, RegressionSummary, StripesSummary
from parcelrisk.structures.estimators import (
    NO_CURVE,
    Lognormal,
    PowerLaw,
    censored_lognormal,
    power_law,
    probit_curve,
)
from parcelrisk.structures.limit_states import (
    gumbel_demand_exceeds,
    lognormal_demand_exceeds,
    power_law_curves,
)

BOOTSTRAPS = 200
_CLOUD_BINS = 8
_CAPACITY_SCORES = ndtri((np.arange(21) + 0.5) / 21)
_CAPACITY_SCORES /= _CAPACITY_SCORES.std()


class DemandSample(NamedTuple):
    """The results that curves are fitted to, with one row for each analysis.

    Rows of one of `pairs` share their structure and motion. `drifts` give the slope of an IDA curve.
    """

    intensities: Floats
    demands: Floats
    collapsed: Bools
    pairs: Ints
    drifts: Floats

    def take(self, rows: Ints | Bools) -> "DemandSample":
        """Only these rows."""
        return DemandSample._make(column[rows] for column in self)


class Capacities(NamedTuple):
    """The lognormal capacity of each damage state, in terms of demand.

    A state with an infinite median is reached only by collapse.
    """

    medians: Floats
    betas: Floats

    @property
    def finite_medians(self) -> Floats:
        """The medians of the states that are reached without collapse."""
        return self.medians[np.isfinite(self.medians)]

    def exceeded_by(self, sample: DemandSample) -> Floats:
        """The probability that each analysis passes each capacity: (analyses, states)."""
        with np.errstate(divide="ignore", invalid="ignore"):
            margins = np.log(sample.demands[:, None] / self.medians) + 1e-12
        return np.where(sample.collapsed[:, None], 1.0, ndtr(margins / np.maximum(self.betas, 1e-15)))


@dataclass(frozen=True)
class Fit:
    """A curve for each damage state, with the points that it is compared with.

    `observed` is (levels, states): the share of analyses that reach each state. `scatter` is the dispersion
    that it has beyond that of the curves. `details` are for the summary.
    """

    curves: list[Lognormal]
    levels: Floats
    observed: Floats
    details: MethodSummary
    scatter: Floats | None = None


FitMethod = Callable[[DemandSample, Capacities], Fit]


def stripes(sample: DemandSample, capacities: Capacities, distribution: str) -> Fit:
    """Fits curves to analyses at a few fixed levels of intensity.

    Demand is lognormal or Gumbel by its mean and variation (Jaw & Hwang 1988), or is just counted.
    """
    levels, positions, counts = np.unique(sample.intensities, return_inverse=True, return_counts=True)
    standing = ~sample.collapsed
    sizes = np.bincount(positions[standing], minlength=len(levels))
    means = np.bincount(positions[standing], sample.demands[standing], len(levels)) / np.maximum(sizes, 1)
    squares = np.bincount(
        positions[standing], (sample.demands - means[positions])[standing] ** 2, len(levels)
    )
    deviations = np.sqrt(squares / np.maximum(sizes - 1, 1))
    collapses = 1 - sizes / counts
    shown_means = np.where(sizes > 0, means, np.nan)
    means = np.maximum(means, 1e-30)
    deviations = np.maximum(deviations, 1e-9 * means)
    summary = StripesSummary(
        level=levels.tolist(),
        analyses=counts.tolist(),
        collapses=(counts - sizes).tolist(),
        mean=shown_means.tolist(),
        variation=np.where(sizes > 1, deviations / means, np.nan).tolist(),
    )
    if distribution == "likelihood":
        failures = [np.bincount(positions, chances) for chances in capacities.exceeded_by(sample).T]
        observed = np.array(failures).T / counts[:, None]
    else:
        with np.errstate(divide="ignore", over="ignore"):
            if distribution == "gumbel":
                alphas = np.pi / np.sqrt(6) / deviations
                exceeds = gumbel_demand_exceeds(alphas, means - np.euler_gamma / alphas, *capacities)
            else:
                betas = np.sqrt(np.log1p((deviations / means) ** 2))
                exceeds = lognormal_demand_exceeds(means * np.exp(-(betas**2) / 2), betas, *capacities)
        observed = collapses[:, None] + (1 - collapses[:, None]) * exceeds
    curves = [probit_curve(levels, counts.astype(float), counts * shares) for shares in observed.T]
    return Fit(curves, levels, observed, {"stripes": summary})


def cloud(sample: DemandSample, capacities: Capacities) -> Fit:
    """Fits curves by a regression of demand on intensity (Wen et al. 2004, eqs. 4.1.1 and 4.2.1).

    Collapses get a curve of their own, which is then mixed in.
    """
    standing = sample.take(~sample.collapsed)
    law = power_law(standing.intensities, standing.demands)
    details = MethodSummary(regression=_regression_summary(law))
    curves = _curves_of(law, capacities)
    if sample.collapsed.any() and law.b > 0:
        failures = sample.collapsed.astype(float)
        collapse = probit_curve(sample.intensities, np.ones(len(failures)), failures, stiffening=1e-3)
        details["collapse"] = {"median": collapse.median, "beta": collapse.beta}
        curves = [_either(curve, collapse) for curve in curves]
    return Fit(curves, *_binned(sample, capacities), details)


def modal(sample: DemandSample, capacities: Capacities, bias: float, variation: float) -> Fit:
    """Fits curves to linear modal estimates of demand.

    Demand is proportional to intensity, times the factor N of Wen et al. 2004, eqs. 3.1.1-3.1.2.
    """
    logs = np.log(sample.demands / sample.intensities)
    beta = np.sqrt(np.log1p(variation**2))
    spread = logs.std(ddof=1) if len(logs) > 1 else 0.0
    law = PowerLaw(
        float(bias * np.exp(logs.mean() - beta**2 / 2)), 1.0, float(np.hypot(spread, beta)), np.nan
    )
    return Fit(
        _curves_of(law, capacities),
        np.zeros(0),
        np.zeros((0, len(capacities.medians))),
        {"regression": _regression_summary(law)},
    )


def ida(sample: DemandSample, capacities: Capacities, slope_fraction: float) -> Fit:
    """Fits curves to incremental dynamic analyses.

    Each IDA curve gives the intensity at which it reaches each capacity, or only a lower bound of that.
    """
    thresholds = capacities.medians[:, None] * np.exp(capacities.betas[:, None] * _CAPACITY_SCORES)
    reached, collapses = intensity_capacities(sample, thresholds, slope_fraction)
    tops = np.array([sample.intensities[rows].max() for _, rows in groups(sample.pairs)])[:, None]
    curves = [
        censored_lognormal(np.minimum(of_state, tops).ravel(), (of_state > tops).ravel())
        for of_state in reached
    ]
    levels = comparison_levels(sample.intensities)
    observed = (reached[None] <= levels[:, None, None, None]).mean(axis=(2, 3))
    intensities, drifts = collapses.T
    summary = IdaSummary(
        curves=len(tops),
        collapsed=int(np.isfinite(intensities).sum()),
        flattened=int(np.isin(intensities, sample.intensities).sum()),
        intensity=intensities.tolist(),
        drift=drifts.tolist(),
    )
    return Fit(curves, levels, observed, {"ida": summary})


def comparison_levels(intensities: Floats) -> Floats:
    """The levels at which curves are compared with IDA results: each one, or 30 quantiles of over 60."""
    levels = np.unique(intensities)
    return levels if len(levels) <= 60 else np.quantile(levels, np.linspace(0, 1, 30))


def intensity_capacities(
    sample: DemandSample, thresholds: Floats, slope_fraction: float
) -> tuple[Floats, Floats]:
    """The intensity at which each pair reaches each threshold, and each pair's collapse point.

    They are (states, pairs, draws) and (pairs, 2).
    """
    reached = []
    collapses = []
    for _, rows in groups(sample.pairs):
        curve = sample.take(rows[np.argsort(sample.intensities[rows])])
        collapses.append(collapse_point(curve, slope_fraction))
        standing = curve.take(np.cumsum(curve.collapsed) == 0)
        reached.append(
            np.minimum(first_crossings(standing.intensities, standing.demands, thresholds), collapses[-1][0])
        )
    return np.array(reached).swapaxes(0, 1), np.array(collapses)


def collapse_point(curve: DemandSample, slope_fraction: float) -> tuple[float, float]:
    """The intensity and drift after which the slope stays under that fraction of the first; else infinite.

    A curve that is steep up to an analysis that collapses does so halfway there.
    """
    count = int(np.argmax(curve.collapsed)) if curve.collapsed.any() else len(curve.collapsed)
    if count == 0:
        return float(curve.intensities[0]) / 2, np.nan
    intensities, drifts = curve.intensities[:count], curve.drifts[:count]
    rises, runs = np.diff(intensities, prepend=0.0), np.diff(drifts, prepend=0.0)
    last = int(np.flatnonzero(rises * runs[0] >= slope_fraction * rises[0] * runs)[-1])
    if last < count - 1:
        return float(intensities[last]), float(drifts[last])
    if count < len(curve.collapsed):
        return float(curve.intensities[count - 1 : count + 1].mean()), float(drifts[last])
    return np.inf, np.nan


def first_crossings(intensities: Floats, demands: Floats, thresholds: Floats) -> Floats:
    """The intensity at which demand first reaches each threshold; infinite if it never does.

    Demand follows straight lines from the origin.
    """
    x, y = np.append(0.0, intensities), np.append(0.0, demands)
    after = np.searchsorted(np.maximum.accumulate(y), thresholds)
    end = np.clip(after, 1, len(y) - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = x[end - 1] + (x[end] - x[end - 1]) * (thresholds - y[end - 1]) / (y[end] - y[end - 1])
    return np.where(after < len(y), crossings, np.inf)


def _binned(sample: DemandSample, capacities: Capacities) -> tuple[Floats, Floats]:
    """Levels, and the share of the analyses around each that pass each capacity."""
    order = np.argsort(sample.intensities, kind="stable")
    exceeded = capacities.exceeded_by(sample)
    bins = np.array_split(order, max(min(_CLOUD_BINS, len(order) // 10), 1))
    levels = np.array([np.exp(np.log(sample.intensities[rows]).mean()) for rows in bins])
    return levels, np.array([exceeded[rows].mean(axis=0) for rows in bins])


def bootstrap_medians(
    method: FitMethod, sample: DemandSample, capacities: Capacities, random: np.random.Generator
) -> Floats:
    """The curves' medians, (draws, states), from drawing whole pairs again.

    NaN where a draw settles no curve.
    """
    pairs = [rows for _, rows in groups(sample.pairs)]
    medians = []
    for _ in range(BOOTSTRAPS):
        drawn = [pairs[position] for position in random.integers(len(pairs), size=len(pairs))]
        again = sample.take(np.concatenate(drawn))._replace(
            pairs=np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
        )
        medians.append([curve.median for curve in method(again, capacities).curves])
    return np.array(medians)


def _curves_of(law: PowerLaw, capacities: Capacities) -> list[Lognormal]:
    if not law.b > 0.05:
        return [NO_CURVE] * len(capacities.medians)
    medians, betas = power_law_curves(law.a, law.b, law.beta, *capacities)
    return list(map(Lognormal, medians.tolist(), betas.tolist()))


def _regression_summary(law: PowerLaw) -> RegressionSummary:
    return RegressionSummary(a=law.a, b=law.b, beta=law.beta, r_squared=law.r_squared)


def _either(first: Lognormal, second: Lognormal) -> Lognormal:
    """The lognormal curve nearest to the chance that one of two independent things happens."""
    if not np.isfinite(first.median + second.median):
        return second if np.isinf(first.median) else NO_CURVE
    milder = min(first, second)
    levels = milder.median * np.exp(np.linspace(-3, 3, 41) * max(milder.beta, 0.05))
    neither = np.prod(
        [ndtr(np.log(curve.median / levels) / max(curve.beta, 1e-6)) for curve in (first, second)], axis=0
    )
    return probit_curve(levels, np.ones(len(levels)), 1 - neither)
