"""The table limit_states: the closed forms of Wen et al. 2004 for each class, and the hazard to chart."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np
from scipy.special import ndtr

from parcelrisk.arrays import Floats, Ints
from parcelrisk.assess.analyses.admissible import admissible_rates, resolved_limits
from parcelrisk.assess.analyses.base import Analysis, AnalysisContext, AnalysisResult
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.assess.run_totals import RunSums
from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.results.tables import plain_table
from parcelrisk.hazard.curves import HazardModel, lognormal_fit, to_intensity, to_level
from parcelrisk.hazard.kinds import curves_through, intensity_at
from parcelrisk.measures.measure import MMI, Measure
from parcelrisk.progress import Progress
from parcelrisk.risk import closed_forms
from parcelrisk.risk.totals import Totals
from parcelrisk.schema.summary import HazardChart
from parcelrisk.settings.analyses import ConfidenceSettings
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import name_key

_TEXT_COLUMNS = ("class", "state", "measure", "units")
_CAPACITY_COLUMNS = ("median", "beta", "beta_u", "high_confidence_capacity")
_RATE_COLUMNS = (
    "k rate_at_median rate_median rate_mean rate_low rate_high admissible_rate confidence lambda zeta "
    "p_50_years sensitivity c_f c_d"
)


class _LevelSum(Enum):
    LEVELS = auto()
    SHAKEN_ROWS = auto()


@dataclass
class HazardByClass:
    """The hazard under the buildings so far.

    `levels` has each class's sums by return period, and `ranges` each measure's lowest and highest values.
    """

    levels: dict[BuildingClass, Totals[_LevelSum]] = field(default_factory=lambda: defaultdict(Totals))
    ranges: dict[Measure, Floats] = field(default_factory=dict)

    def widen(self, measure: Measure, values: Floats) -> None:
        """Takes in (rows, return periods) of intensities."""
        ends = np.vstack([self.ranges.get(measure, values[:1]), values.min(axis=0), values.max(axis=0)])
        self.ranges[measure] = np.array([ends.min(axis=0), ends.max(axis=0)])


def set_up(context: AnalysisContext) -> "LimitStates | None":
    """The table, where the hazard has curves or where lognormal curves are to get low and high results."""
    is_lognormal = (
        isinstance(building_class.model, LognormalCurves) for building_class in context.building_classes
    )
    if context.hazard.curve_basis or (context.settings.confidence and any(is_lognormal)):
        return LimitStates(context)
    return None


def _admissible_rates(context: AnalysisContext) -> dict[str, float]:
    """By the key of each state. The acceptance check reports what is wrong with them, or assumed."""
    if context.settings.acceptance:
        with suppress(InputError):
            limits = resolved_limits(context.settings.acceptance, context.exposure.model, Findings())
            rates = admissible_rates(limits, context.exposure.model)
            return {name_key(state): rate for state, rate in rates.items()}
    return {}


class LimitStates(Analysis[HazardByClass]):
    """A row for each class and state. A class's hazard is the geometric mean over its buildings' rows."""

    tables = ("limit_states",)

    def __init__(self, context: AnalysisContext) -> None:
        name_of, basis = context.exposure.catalogue.name_of, context.hazard.curve_basis
        self._names = {building_class: name_of(building_class) for building_class in context.building_classes}
        self._percentiles = (context.settings.confidence or ConfidenceSettings()).percentiles
        self._rate_factor = context.rate_factor
        self._admissible = _admissible_rates(context)
        self._periods = np.array(basis.charted if basis else (), float)
        self._fitted = np.isin(self._periods, basis.fitted if basis else ())
        # The closed forms take the slope at a median, so beyond the maps it must be the run's own.
        is_piecewise = basis and basis.model == "piecewise_lognormal"
        self._model: HazardModel = "piecewise_lognormal" if is_piecewise else "power_law"
        self._hazard = HazardByClass()

    def new_state(self) -> HazardByClass:
        return HazardByClass()

    def gather(self, result: ChunkResult, state: HazardByClass) -> None:
        hazard = result.calculation.hazard
        for measure, placed in hazard.curves.items():
            by_period = [
                hazard.periods[period][measure]
                if period in hazard.periods
                else intensity_at(placed, measure, period)
                for period in self._periods
            ]
            intensities = np.column_stack(by_period)
            rows: dict[BuildingClass, list[Ints]] = defaultdict(list)
            for cohort in result.calculation.structures:
                if cohort.whole.measure == measure:
                    rows[cohort.whole].append(cohort.rows)
            for building_class, parts in rows.items():
                values = intensities[np.sort(np.concatenate(parts))]
                state.widen(measure, values)
                levels = to_level(values, measure).ravel()
                shaken = np.isfinite(levels)
                state.levels[building_class].add(
                    np.tile(np.arange(len(by_period)), len(values)),
                    {
                        _LevelSum.LEVELS: np.where(shaken, levels, 0.0),
                        _LevelSum.SHAKEN_ROWS: shaken.astype(float),
                    },
                )

    def merge(self, state: HazardByClass) -> None:
        for building_class, totals in state.levels.items():
            self._hazard.levels[building_class].merge(totals)
        for measure, ends in state.ranges.items():
            self._hazard.widen(measure, ends)

    def conclude(self, sums: RunSums, progress: Progress) -> AnalysisResult:
        rows = [row for building_class in self._names for row in self._rows(building_class)]
        names = [*_CAPACITY_COLUMNS, *_RATE_COLUMNS.split()] if len(self._periods) else _CAPACITY_COLUMNS
        texts = {name: np.array([row[name] for row in rows], str) for name in _TEXT_COLUMNS}
        numbers = {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names}
        charts = self._charts()
        return AnalysisResult(
            {"hazard_curves": charts} if charts else {}, [plain_table("limit_states", texts | numbers)]
        )

    def _charts(self) -> dict[str, HazardChart]:
        assessed = [building_class for building_class in self._names if building_class in self._hazard.levels]
        charts = {}
        for measure, (lowest, highest) in self._hazard.ranges.items():
            if classes := [
                building_class for building_class in assessed if building_class.measure == measure
            ]:
                charts[measure.name] = HazardChart(
                    units=classes[0].units,
                    periods=self._periods.tolist(),
                    lowest=lowest.tolist(),
                    typical=to_intensity(self._typical(classes), measure).tolist(),
                    highest=highest.tolist(),
                )
        return charts

    def _typical(self, building_classes: Sequence[BuildingClass]) -> Floats:
        """The mean level at each return period."""
        by_class = [self._hazard.levels[building_class].sums() for building_class in building_classes]
        levels = sum(sums[_LevelSum.LEVELS] for sums in by_class)
        rows = sum(sums[_LevelSum.SHAKEN_ROWS] for sums in by_class)
        means = np.divide(levels, rows, out=np.full(len(self._periods), -np.inf), where=rows > 0)
        return np.maximum.accumulate(means)

    def _rows(self, building_class: BuildingClass) -> list[dict[str, str | float]]:
        if not isinstance(model := building_class.model, LognormalCurves):
            return []
        columns = {"median": model.medians, "beta": model.betas, "beta_u": model.betas_u}
        columns["high_confidence_capacity"] = closed_forms.high_confidence_capacity(*columns.values())
        if building_class in self._hazard.levels and building_class.measure != MMI:
            columns |= self._closed_forms(building_class, model)
        labels = {
            "class": self._names[building_class],
            "measure": building_class.measure.name,
            "units": building_class.units,
        }
        return [
            {**labels, "state": state, **{name: values[position] for name, values in columns.items()}}
            for position, state in enumerate(building_class.states)
        ]

    def _closed_forms(self, building_class: BuildingClass, model: LognormalCurves) -> dict[str, Floats]:
        levels, log_rates = self._typical([building_class])[None], -np.log(self._periods)
        capacities = np.log(model.medians)
        curve = curves_through(levels, self._periods, self._model)
        if not curve.slopes.any():
            return {}
        sloped = np.flatnonzero(curve.slopes[0])
        segments = sloped[np.maximum(np.searchsorted(curve.levels[0, sloped], capacities) - 1, 0)]
        slopes, spread = curve.slopes[0, segments], np.hypot(model.betas, model.betas_u)
        at_median = self._rate_factor * np.exp(
            np.minimum(curve.log_rates[0, segments] - slopes * (capacities - curve.levels[0, segments]), 700)
        )
        (lambda_,), (zeta,) = lognormal_fit(levels[:, self._fitted], log_rates[self._fitted])
        sensitivities = closed_forms.sensitivity(model.medians, lambda_, zeta)
        admissible = np.array(
            [self._admissible.get(name_key(state), np.nan) for state in building_class.states]
        )
        with np.errstate(over="ignore", invalid="ignore"):
            median = closed_forms.median_rate(at_median, slopes, model.betas)
            low, high = (
                closed_forms.rate_at_confidence(median, slopes, model.betas_u, percentile / 100)
                for percentile in self._percentiles
            )
            c_f, c_d = closed_forms.correction_factors(sensitivities, spread)
            columns = {
                "k": slopes,
                "rate_at_median": at_median,
                "rate_median": median,
                "rate_mean": closed_forms.mean_rate(at_median, slopes, model.betas, model.betas_u),
                "rate_low": low,
                "rate_high": high,
                "admissible_rate": admissible,
                "confidence": closed_forms.confidence_in(admissible, median, slopes, model.betas_u),
                "lambda": np.full(len(slopes), lambda_),
                "zeta": np.full(len(slopes), zeta),
                "p_50_years": ndtr((lambda_ - capacities) / np.hypot(zeta, spread)),
                "sensitivity": sensitivities,
                "c_f": c_f,
                "c_d": c_d,
            }
        return {name: np.where(np.isfinite(values), values, np.nan) for name, values in columns.items()}
