"""From the results of many analyses to a lognormal curve for each damage state."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from parcelrisk.arrays import Bools, Floats, Ints, groups
from parcelrisk.structures.estimators import (
    NO_CURVE,
    Curve,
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

BOOTSTRAPS, _CLOUD_BINS = 200, 8
_CAPACITY_SCORES = ndtri((np.arange(21) + 0.5) / 21)
_CAPACITY_SCORES /= _CAPACITY_SCORES.std()


class Sample(NamedTuple):
    """One row for each analysis. Rows of one of `pairs` share their structure and motion.

    `drifts` are what the slope of an IDA curve is judged by.
    """

    intensities: Floats
    demands: Floats
    collapsed: Bools
    pairs: Ints
    drifts: Floats

    def take(self, rows: Ints | Bools) -> "Sample":
        return Sample._make(own[rows] for own in self)


class Capacities(NamedTuple):
    """Lognormal, in terms of demand. A state with an infinite median is reached only by collapse."""

    medians: Floats
    betas: Floats

    def exceeded_by(self, sample: Sample) -> Floats:
        """(analyses, states): the probability that each passes each capacity."""
        with np.errstate(divide="ignore", invalid="ignore"):
            margins = np.log(sample.demands[:, None] / self.medians) + 1e-12
        return np.where(sample.collapsed[:, None], 1.0, ndtr(margins / np.maximum(self.betas, 1e-15)))


@dataclass(frozen=True)
class Fit:
    """`observed` is (levels, states): what the curves are judged against. `facts` are for the summary.

    `scatter` is the dispersion that `observed` has beyond that of the curves.
    """

    curves: list[Curve]
    levels: Floats
    observed: Floats
    facts: dict[str, Any] = field(default_factory=dict)
    scatter: Floats | None = None


Method = Callable[[Sample, Capacities], Fit]


def stripes(sample: Sample, capacities: Capacities, distribution: str) -> Fit:
    """Demand is lognormal or Gumbel by its mean and variation (Jaw & Hwang 1988), or is just counted."""
    levels, positions, counts = np.unique(sample.intensities, return_inverse=True, return_counts=True)
    standing = ~sample.collapsed
    sizes = np.bincount(positions[standing], minlength=len(levels))
    means = np.bincount(positions[standing], sample.demands[standing], len(levels)) / np.maximum(sizes, 1)
    squares = np.bincount(
        positions[standing], (sample.demands - means[positions])[standing] ** 2, len(levels)
    )
    deviations, collapses = np.sqrt(squares / np.maximum(sizes - 1, 1)), 1 - sizes / counts
    facts = {
        "level": levels,
        "analyses": counts,
        "collapses": counts - sizes,
        "mean": np.where(sizes > 0, means, np.nan),
    }
    means, deviations = np.maximum(means, 1e-30), np.maximum(deviations, 1e-9 * np.maximum(means, 1e-30))
    facts["variation"] = np.where(sizes > 1, deviations / means, np.nan)
    if distribution == "likelihood":
        observed = (
            np.array([np.bincount(positions, own) for own in capacities.exceeded_by(sample).T]).T
            / counts[:, None]
        )
    else:
        with np.errstate(divide="ignore", over="ignore"):
            if distribution == "gumbel":
                alphas = np.pi / np.sqrt(6) / deviations
                exceeds = gumbel_demand_exceeds(alphas, means - np.euler_gamma / alphas, *capacities)
            else:
                betas = np.sqrt(np.log1p((deviations / means) ** 2))
                exceeds = lognormal_demand_exceeds(means * np.exp(-(betas**2) / 2), betas, *capacities)
        observed = collapses[:, None] + (1 - collapses[:, None]) * exceeds
    curves = [probit_curve(levels, counts.astype(float), counts * own) for own in observed.T]
    return Fit(curves, levels, observed, {"stripes": {name: own.tolist() for name, own in facts.items()}})


def cloud(sample: Sample, capacities: Capacities) -> Fit:
    """Wen et al. 2004, eqs. 4.1.1 and 4.2.1. Collapses get a curve of their own, which is then mixed in."""
    standing = sample.take(~sample.collapsed)
    law = power_law(standing.intensities, standing.demands)
    facts: dict[str, Any] = {"regression": law._asdict()}
    curves = _curves_of(law, capacities)
    if sample.collapsed.any() and law.b > 0:
        failures = sample.collapsed.astype(float)
        collapse = probit_curve(sample.intensities, np.ones(len(failures)), failures, stiffening=1e-3)
        facts["collapse"] = collapse._asdict()
        curves = [_either(own, collapse) for own in curves]
    return Fit(curves, *binned(sample, capacities), facts)


def modal(sample: Sample, capacities: Capacities, bias: float, variation: float) -> Fit:
    """Demand is proportional to intensity, times the factor N of Wen et al. 2004, eqs. 3.1.1-3.1.2."""
    logs, beta = np.log(sample.demands / sample.intensities), np.sqrt(np.log1p(variation**2))
    spread = logs.std(ddof=1) if len(logs) > 1 else 0.0
    law = PowerLaw(
        float(bias * np.exp(logs.mean() - beta**2 / 2)), 1.0, float(np.hypot(spread, beta)), np.nan
    )
    return Fit(
        _curves_of(law, capacities),
        np.zeros(0),
        np.zeros((0, len(capacities.medians))),
        {"regression": law._asdict()},
    )


def ida(sample: Sample, capacities: Capacities, slope_fraction: float) -> Fit:
    """Each curve gives the intensity at which it reaches each capacity, or only a lower bound of that."""
    thresholds = capacities.medians[:, None] * np.exp(capacities.betas[:, None] * _CAPACITY_SCORES)
    reached, collapses = intensity_capacities(sample, thresholds, slope_fraction)
    tops = np.array([sample.intensities[rows].max() for _, rows in groups(sample.pairs)])[:, None]
    levels = np.unique(sample.intensities)
    curves = [censored_lognormal(np.minimum(own, tops).ravel(), (own > tops).ravel()) for own in reached]
    levels = levels if len(levels) <= 60 else np.quantile(levels, np.linspace(0, 1, 30))
    intensities, drifts = collapses.T
    facts = {
        "curves": len(tops),
        "collapsed": int(np.isfinite(intensities).sum()),
        "flattened": int(np.isin(intensities, sample.intensities).sum()),
        "intensity": intensities.tolist(),
        "drift": drifts.tolist(),
    }
    return Fit(
        curves, levels, (reached[None] <= levels[:, None, None, None]).mean(axis=(2, 3)), {"ida": facts}
    )


def intensity_capacities(sample: Sample, thresholds: Floats, slope_fraction: float) -> tuple[Floats, Floats]:
    """(states, pairs, draws) of where each pair reaches each threshold, and (pairs, 2) of collapse points."""
    found, collapses = [], []
    for _, rows in groups(sample.pairs):
        curve = sample.take(rows[np.argsort(sample.intensities[rows])])
        collapses.append(collapse_point(curve, slope_fraction))
        standing = curve.take(np.cumsum(curve.collapsed) == 0)
        found.append(
            np.minimum(first_crossings(standing.intensities, standing.demands, thresholds), collapses[-1][0])
        )
    return np.array(found).swapaxes(0, 1), np.array(collapses)


def collapse_point(curve: Sample, slope_fraction: float) -> tuple[float, float]:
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
    """Along straight lines from the origin; infinite where a threshold is never reached."""
    x, y = np.append(0.0, intensities), np.append(0.0, demands)
    after = np.searchsorted(np.maximum.accumulate(y), thresholds)
    end = np.clip(after, 1, len(y) - 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = x[end - 1] + (x[end] - x[end - 1]) * (thresholds - y[end - 1]) / (y[end] - y[end - 1])
    return np.where(after < len(y), crossings, np.inf)


def binned(sample: Sample, capacities: Capacities) -> tuple[Floats, Floats]:
    """Levels, and the share of the analyses around each that pass each capacity."""
    order, exceeded = np.argsort(sample.intensities, kind="stable"), capacities.exceeded_by(sample)
    bins = np.array_split(order, max(min(_CLOUD_BINS, len(order) // 10), 1))
    levels = np.array([np.exp(np.log(sample.intensities[own]).mean()) for own in bins])
    return levels, np.array([exceeded[own].mean(axis=0) for own in bins])


def bootstrapped(
    method: Method, sample: Sample, capacities: Capacities, random: np.random.Generator
) -> Floats:
    """(draws, states) of medians, from drawing whole pairs again. NaN where a draw settles no curve."""
    pairs, medians = [rows for _, rows in groups(sample.pairs)], []
    for _ in range(BOOTSTRAPS):
        drawn = [pairs[position] for position in random.integers(len(pairs), size=len(pairs))]
        again = sample.take(np.concatenate(drawn))._replace(
            pairs=np.repeat(np.arange(len(drawn)), list(map(len, drawn)))
        )
        medians.append([curve.median for curve in method(again, capacities).curves])
    return np.array(medians)


def _curves_of(law: PowerLaw, capacities: Capacities) -> list[Curve]:
    if not law.b > 0.05:
        return [NO_CURVE] * len(capacities.medians)
    return list(map(Curve, *(own.tolist() for own in power_law_curves(law.a, law.b, law.beta, *capacities))))


def _either(first: Curve, second: Curve) -> Curve:
    """The lognormal curve nearest to the chance that one of two independent things happens."""
    if not np.isfinite(first.median + second.median):
        return second if np.isinf(first.median) else NO_CURVE
    milder = min(first, second)
    levels = milder.median * np.exp(np.linspace(-3, 3, 41) * max(milder.beta, 0.05))
    neither = np.prod(
        [ndtr(np.log(own.median / levels) / max(own.beta, 1e-6)) for own in (first, second)], axis=0
    )
    return probit_curve(levels, np.ones(len(levels)), 1 - neither)
