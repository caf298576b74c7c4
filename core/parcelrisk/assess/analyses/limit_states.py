"""The table limit_states: the closed forms of Wen et al. 2004 for each class, and the hazard to chart."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr

from parcelrisk.arrays import Floats
from parcelrisk.assess.analyses.base import Analysis, AnalysisResult
from parcelrisk.assess.chunk_result import ChunkResult
from parcelrisk.formats.results.tables import plain_table
from parcelrisk.hazard.curves import extended, lognormal_fit, to_intensity, to_level
from parcelrisk.hazard.kinds import Hazard, HazardCurves, HazardMaps, intensity_at
from parcelrisk.measures.measure import MMI, Measure
from parcelrisk.progress import Progress
from parcelrisk.risk import closed_forms
from parcelrisk.risk.totals import Totals
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LognormalCurves
from parcelrisk.wording import name_key

_CURVE_PERIODS = (10, 25, 50, 100, 250, 475, 975, 2475, 5000, 10_000, 25_000, 100_000)
_FITTED_PERIODS = (475, 2475)
_COLUMNS = (
    "class state measure units median beta beta_u high_confidence_capacity k rate_at_median rate_median "
    "rate_mean rate_low rate_high admissible_rate confidence lambda zeta p_50_years sensitivity c_f c_d"
)
# The sums of each class's levels by return period, and each measure's lowest and highest values.
_Kept = tuple[dict[BuildingClass, Totals], dict[Measure, Floats]]


def _widen(ranges: dict[Measure, Floats], measure: Measure, values: Floats) -> None:
    ends = np.vstack([ranges.get(measure, values[:1]), values.min(axis=0), values.max(axis=0)])
    ranges[measure] = np.array([ends.min(axis=0), ends.max(axis=0)])


class LimitStates(Analysis):
    """A class's hazard is the geometric mean over its rows. `names` are those of the classes in use."""

    tables = ("limit_states",)

    def __init__(
        self,
        names: Mapping[BuildingClass, str],
        hazard: Hazard,
        percentiles: Sequence[float],
        rate_factor: float,
        admissible: Mapping[str, float],
    ) -> None:
        self._names, self._percentiles, self._rate_factor = names, percentiles, rate_factor
        self._admissible = {name_key(state): rate for state, rate in admissible.items()}
        self._periods = np.array(
            list(hazard.maps)
            if isinstance(hazard, HazardMaps)
            else _CURVE_PERIODS * isinstance(hazard, HazardCurves),
            float,
        )
        self._fitted = np.isin(self._periods, _FITTED_PERIODS) | isinstance(hazard, HazardMaps)
        self._levels, self._ranges = self.blank()

    def blank(self) -> _Kept:
        return defaultdict(Totals), {}

    def merge(self, kept: _Kept) -> None:
        for building_class, totals in kept[0].items():
            self._levels[building_class].merge(totals)
        for measure, ends in kept[1].items():
            _widen(self._ranges, measure, ends)

    def keep(self, result: ChunkResult, into: _Kept) -> None:
        hazard, (sums, ranges) = result.calculation.hazard, into
        for measure, placed in hazard.curves.items():
            columns = [
                hazard.periods[period][measure]
                if period in hazard.periods
                else intensity_at(placed, measure, period)
                for period in self._periods
            ]
            values, shares = np.column_stack(columns), defaultdict[BuildingClass, list[Any]](list)
            for cohort in result.calculation.structures:
                if cohort.whole.measure == measure:
                    shares[cohort.whole].append(cohort.rows)
            for building_class, parts in shares.items():
                own = values[np.sort(np.concatenate(parts))]
                _widen(ranges, measure, own)
                levels = to_level(own, measure).ravel()
                shaken = np.isfinite(levels)
                periods = np.tile(np.arange(len(columns)), len(own))
                sums[building_class].add(
                    periods, {"sum": np.where(shaken, levels, 0.0), "rows": shaken.astype(float)}
                )

    def conclude(self, totals: Mapping[str, float], progress: Progress) -> AnalysisResult:
        rows = [row for building_class in self._names for row in self._rows(building_class)]
        names = _COLUMNS.split()[: None if len(self._periods) else 8]
        texts = {name: np.array([row[name] for row in rows], str) for name in names[:4]}
        numbers = {name: np.array([row.get(name, np.nan) for row in rows], float) for name in names[4:]}
        charts = {
            measure.name: {
                "units": building_classes[0].units,
                "periods": self._periods.tolist(),
                "lowest": lowest.tolist(),
                "typical": to_intensity(self._typical(building_classes), measure).tolist(),
                "highest": highest.tolist(),
            }
            for measure, (lowest, highest) in self._ranges.items()
            if (
                building_classes := [
                    building_class
                    for building_class in self._names
                    if building_class in self._levels and building_class.measure == measure
                ]
            )
        }
        return AnalysisResult(
            {"hazard_curves": charts} if charts else {}, [plain_table("limit_states", texts | numbers)]
        )

    def _typical(self, building_classes: Sequence[BuildingClass]) -> Floats:
        sums, rows = (
            sum(self._levels[building_class].sums()[key] for building_class in building_classes)
            for key in ("sum", "rows")
        )
        return np.maximum.accumulate(
            np.divide(sums, rows, out=np.full(len(self._periods), -np.inf), where=rows > 0)
        )

    def _rows(self, building_class: BuildingClass) -> list[dict[str, Any]]:
        if not isinstance(model := building_class.model, LognormalCurves):
            return []
        columns = {"median": model.medians, "beta": model.betas, "beta_u": model.betas_u}
        columns["high_confidence_capacity"] = closed_forms.high_confidence_capacity(*columns.values())
        if building_class in self._levels and building_class.measure != MMI:
            columns |= self._closed_forms(building_class, model)
        labels = {
            "class": self._names[building_class],
            "measure": building_class.measure.name,
            "units": building_class.units,
        }
        return [
            labels | {"state": state} | {name: own[position] for name, own in columns.items()}
            for position, state in enumerate(building_class.states)
        ]

    def _closed_forms(self, building_class: BuildingClass, model: LognormalCurves) -> dict[str, Floats]:
        levels, log_rates, capacities = (
            self._typical([building_class])[None],
            -np.log(self._periods),
            np.log(model.medians),
        )
        curve = extended(levels, log_rates, down_to_a_year=True)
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
                closed_forms.rate_at_confidence(median, slopes, model.betas_u, own / 100)
                for own in self._percentiles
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
        return {name: np.where(np.isfinite(own), own, np.nan) for name, own in columns.items()}
