"""New classes from a survey: fitted curves, updated curves, and the observed matrix."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Floats, Ints, groups
from parcelrisk.calibration.posterior import Cohort, Posterior, Prior, informed_prior, posteriors, vague_prior
from parcelrisk.calibration.scores import FEWEST_BUILDINGS, observed_matrix, summed
from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.surveys.survey import Survey
from parcelrisk.measures.measure import MMI, Intensity
from parcelrisk.settings.calibration import CalibrationSettings
from parcelrisk.vulnerability.library import LARGEST_BETA, BuildingClass
from parcelrisk.vulnerability.models import DamageMatrix, LognormalCurves
from parcelrisk.vulnerability.transform import CurvedClass, to_curves
from parcelrisk.wording import counted, listing, percent, quote

_USUAL_BETA_U = 0.5
_VAGUE = 0.5
_FAINTEST = 1e-9
_LEVELS_IN_A_DECADE = 6


class _Observations(NamedTuple):
    """The rows that have some of one class: logs of intensity, their sigmas, and the total in each state."""

    logs: Floats
    sigmas: Floats
    counts: Floats


@dataclass(frozen=True)
class CurveFitter:
    """Fits new curves to a survey, or updates a library's by it. With `is_fit`, the survey alone speaks."""

    survey: Survey
    settings: CalibrationSettings
    is_fit: bool

    @property
    def _origin(self) -> str:
        """The survey's name, and how it was made a fair sample, for a class's source."""
        words = [self.survey.inventory.layer.place]
        if self.settings.row_weights:
            words.append(f"weighted by {self.settings.row_weights}")
        if self.settings.fills_undamaged:
            words.append("with the uninspected taken as undamaged")
        return ", ".join(words)

    def class_sizes(self, rows: Ints) -> dict[BuildingClass, float]:
        """The number of buildings of each class in these rows, in order of name."""
        survey = self.survey
        sizes = np.bincount(survey.rows.mixes[rows], survey.rows.buildings[rows])
        counts: defaultdict[BuildingClass, float] = defaultdict(float)
        for mix, size in zip(survey.mixes, sizes, strict=False):
            if size:
                for building_class, weight in mix.building_classes:
                    counts[building_class] += weight * size
        return dict(sorted(counts.items(), key=lambda item: item[0].name))

    def fit(self, rows: Ints, findings: Findings) -> dict[BuildingClass, BuildingClass]:
        """Each class, with the one that these rows make of it.

        A class that they do not have stays as it is or, in a fit, is left out.
        """
        sizes = self.class_sizes(rows)
        starts = {building_class: self._start(building_class, findings) for building_class in sizes}
        cohorts = self._cohorts(rows, starts)
        observations = {
            building_class: _observations(cohorts, position) for position, building_class in enumerate(starts)
        }
        priors = [
            self._prior(building_class, start, observations[building_class])
            for building_class, start in starts.items()
        ]
        calibrated = {}
        if not self.is_fit:
            calibrated = {building_class: building_class for building_class in self.survey.library.classes}
        for building_class, posterior in zip(starts, posteriors(priors, cohorts), strict=True):
            observed = observations[building_class]
            size = sizes[building_class]
            new = self._finished(starts[building_class], posterior, observed, size)
            if not self.is_fit or _is_settled(new, posterior, observed, size, findings):
                calibrated[building_class] = new.building_class
        return calibrated

    def _start(self, building_class: BuildingClass, findings: Findings) -> CurvedClass:
        """As lognormal curves with a beta_u."""
        if self.is_fit:
            ratios = self.settings.loss_ratios
            betas = np.full(len(building_class.states), 0.15 if building_class.measure == MMI else 0.7)
            blank = LognormalCurves(betas, betas, betas, betas)
            start = replace(
                building_class,
                model=blank,
                loss_ratios=np.array(ratios) if ratios else building_class.loss_ratios,
                caution="",
                assumes_large_earthquake=False,
            )
            return CurvedClass(start, blank)
        if isinstance(building_class.model, LognormalCurves):
            curved = CurvedClass(building_class, building_class.model)
        else:
            curved, error = to_curves(building_class, building_class.measure)
            findings.assume(
                f"The table of {quote(building_class.name)} is updated as lognormal curves, which are within "
                f"{percent(error)} of it.",
                code="table_as_curves",
            )
        model = curved.curves
        # A degree of MMI is about a doubling of shaking, but only an eighth of its own value.
        usual = _USUAL_BETA_U / 5 if building_class.measure == MMI else _USUAL_BETA_U
        if not (self.settings.prior_beta_u or model.betas_u.all()):
            findings.assume(
                f"Curves in {building_class.measure} that have no beta_u are taken to have {usual:g} before "
                "the survey (--prior-beta-u).",
                code="beta_u_assumed",
            )
        if self.settings.prior_beta_u:
            betas_u = np.full(len(model.betas_u), self.settings.prior_beta_u)
        else:
            betas_u = np.where(model.betas_u > 0, model.betas_u, usual)
        return curved.with_curves(replace(model, betas_u=betas_u))

    def _cohorts(self, rows: Ints, starts: dict[BuildingClass, CurvedClass]) -> list[Cohort]:
        survey = self.survey
        positions = {building_class: position for position, building_class in enumerate(starts)}
        counts = survey.effective_counts(rows)
        cohorts = []
        for code, within in groups(survey.rows.mixes[rows]):
            mix_rows = rows[within]
            weights: defaultdict[BuildingClass, float] = defaultdict(float)
            for building_class, weight in survey.mixes[code].building_classes:
                weights[building_class] += weight
            shaking = [
                _log_shaking(
                    survey.intensities[building_class.measure].take(mix_rows), starts[building_class].curves
                )
                for building_class in weights
            ]
            cohorts.append(
                Cohort(
                    building_classes=[positions[building_class] for building_class in weights],
                    weights=list(weights.values()),
                    logs=np.array([logs for logs, _ in shaking]),
                    sigmas=np.array([sigmas for _, sigmas in shaking]),
                    counts=counts[within],
                )
            )
        return cohorts

    def _prior(self, building_class: BuildingClass, start: CurvedClass, observed: _Observations) -> Prior:
        model = start.curves
        transfer = self.survey.transfers[building_class][: len(start.building_class.states) + 1]
        if self.is_fit:
            return vague_prior(float(np.median(observed.logs)), model.betas[0], transfer)
        has_sigma = self.survey.intensities[building_class.measure].sigma is not None
        return informed_prior(
            model.medians, model.betas_building if has_sigma else model.betas, model.betas_u, transfer
        )

    def _finished(
        self, start: CurvedClass, posterior: Posterior, observed: _Observations, size: float
    ) -> CurvedClass:
        """The class with its posterior's curves and bounds.

        All states' beta_u shrink alike, since unequal ones would make the mean curves cross.
        """
        model = start.curves
        factor = np.exp(posterior.mode[-1])
        deviations = posterior.deviations[:-1]
        building = factor * model.betas_building
        betas = factor * model.betas
        if observed.sigmas.any():
            of_shaking = (
                np.mean(observed.sigmas**2) if self.is_fit else model.betas**2 - model.betas_building**2
            )
            betas = np.sqrt(building**2 + of_shaking)
        holds_scatter = not observed.sigmas.any() or self.is_fit or start.building_class.has_shaking_beta
        start = CurvedClass(self._as_learnt(start.building_class, holds_scatter), model)
        medians = np.exp(posterior.mode[:-1])
        betas_u = model.betas_u * np.median(deviations / model.betas_u)
        curves = replace(model, medians=medians, betas=betas, betas_u=betas_u, betas_building=building)
        lowest, highest = (medians * np.exp(sign * ndtri(0.95) * deviations) for sign in (-1, 1))
        bounds = {
            "pessimistic": replace(
                curves, medians=np.minimum.accumulate(lowest[::-1])[::-1], betas_u=0 * betas
            ),
            "optimistic": replace(curves, medians=np.maximum.accumulate(highest), betas_u=0 * betas),
        }
        origin = f"{counted(round(size))} of {self._origin}"
        if self.is_fit:
            # As the map has them.
            logs = observed.logs + (observed.sigmas**2 / 2 if start.building_class.measure == MMI else 0)
            faintest = float(np.exp(logs.min())) if logs.min() > np.log(_FAINTEST) else 0.0
            fitted_range = (faintest, float(np.exp(logs.max())))
            return start.with_curves(
                curves, bounds=bounds, source=f"Fitted to {origin}", fitted_range=fitted_range
            )
        earlier = start.building_class.source or start.building_class.library
        return start.with_curves(curves, bounds=bounds, source=f"Updated by {origin}, from: {earlier}")

    def _as_learnt(self, building_class: BuildingClass, holds_scatter: bool) -> BuildingClass:
        """The class, stating the shaking that it is learnt on.

        Where its curves lack the scatter, a later run applies the map's sigma again. The survey's own serves
        for a map that has none.
        """
        survey, measure = self.survey, building_class.measure
        sigmas, usual = survey.intensities[measure].sigma, None
        if sigmas is not None and not holds_scatter:
            usual = round(float(np.sqrt(np.nanmean(sigmas[survey.inspected] ** 2))), 3) or None
        return replace(
            building_class,
            holds_scatter=holds_scatter,
            default_sigma=usual,
            horizontal=survey.horizontals.get(measure),
        )

    def matrices(
        self, calibrated: dict[BuildingClass, BuildingClass], findings: Findings
    ) -> list[BuildingClass]:
        """The observed damage matrix of each class in `calibrated` that has one.

        It is of the rows that have a single class, at the levels that have enough of them.
        """
        survey = self.survey
        states = survey.states[1:]
        surveyed = [
            building_class
            for building_class in self.class_sizes(survey.inspected)
            if building_class in calibrated
        ]
        matrices = []
        for building_class in surveyed:
            matrix = _damage_matrix(survey, building_class)
            if matrix is None:
                continue
            fitted = calibrated[building_class]
            matrices.append(
                BuildingClass(
                    name=building_class.name,
                    library="matrix",
                    measure=building_class.measure,
                    units=building_class.units,
                    states=states,
                    model=matrix,
                    loss_ratios=fitted.loss_ratios if fitted.states == states else None,
                    loss_category=fitted.loss_category,
                    source=f"Observed in {self._origin}",
                    holds_scatter=True,
                    horizontal=survey.horizontals.get(building_class.measure),
                )
            )
        names = {building_class.name for building_class in matrices}
        lacking = [
            quote(building_class.name) for building_class in surveyed if building_class.name not in names
        ]
        if matrices and lacking:
            findings.assume(
                f"matrix.csv lacks {listing(lacking)}, with too few buildings at two levels of shaking.",
                code="matrix_incomplete",
            )
        return matrices


def _log_shaking(intensity: Intensity, model: LognormalCurves) -> tuple[Floats, Floats]:
    """The logarithm of each row's intensity as the class's curves take it, and its sigma."""
    values = np.clip(intensity.median, *model.clamp)
    values = np.where(values > max(model.no_damage_limit, _FAINTEST), values, _FAINTEST)
    if intensity.sigma is None:
        return np.log(values), 0 * values
    if intensity.additive:
        # The logarithm of a normal MMI has its mean below the logarithm of its median.
        sigmas = intensity.sigma / np.maximum(values, 1)
        return np.log(values) - sigmas**2 / 2, sigmas
    return np.log(values), intensity.sigma


def _observations(cohorts: list[Cohort], position: int) -> _Observations:
    """What the cohorts hold of the class at this position."""
    logs = []
    sigmas = []
    counts = []
    for cohort in cohorts:
        if position in cohort.building_classes:
            place = cohort.building_classes.index(position)
            logs.append(cohort.logs[place])
            sigmas.append(cohort.sigmas[place])
            counts.append(cohort.counts.sum(axis=0))
    return _Observations(np.concatenate(logs), np.concatenate(sigmas), np.sum(counts, axis=0))


def _damage_matrix(survey: Survey, building_class: BuildingClass) -> DamageMatrix | None:
    """By degree of MMI, or in even steps of the logarithm. None if under two levels have enough buildings."""
    inspected = survey.inspected
    is_mmi = building_class.measure == MMI
    values = np.maximum(survey.intensities[building_class.measure].median[inspected], _FAINTEST)
    steps = np.round(values if is_mmi else _LEVELS_IN_A_DECADE * np.log10(values))
    levels, places = np.unique(steps, return_inverse=True)
    if not is_mmi:
        sizes = survey.rows.buildings[inspected]
        means = np.exp(np.bincount(places, sizes * np.log(values)) / np.bincount(places, sizes))
        levels = np.array([float(f"{mean:.3g}") for mean in means])
    is_usable = survey.is_only(building_class)[inspected] & (values > _FAINTEST)
    counts = summed(places, survey.weighted_counts(inspected) * is_usable[:, None])
    kept = summed(places, survey.rows.counts[inspected] * is_usable[:, None]).sum(axis=1) >= FEWEST_BUILDINGS
    if kept.sum() < 2:
        return None
    no_damage_limit = max(levels[kept][0] - 1, 0) if is_mmi else 0.0
    return DamageMatrix(levels[kept], observed_matrix(counts[kept]), no_damage_limit)


def _is_settled(
    fitted: CurvedClass, posterior: Posterior, observed: _Observations, size: float, findings: Findings
) -> bool:
    """Whether the survey settles a fitted class, with a warning if it does not or hardly does."""
    new = fitted.building_class
    reason = _why_unsettled(fitted.curves, posterior, observed, size)
    if reason:
        findings.warn(
            f"Class {quote(new.name)} is left out of the library: {reason}. Merge it with another "
            "(--mapping), or update a library (--library).",
            code="curve_unsettled",
        )
        return False
    deviations = posterior.deviations[:-1]
    vague = [state for state, deviation in zip(new.states, deviations, strict=True) if deviation > _VAGUE]
    if vague:
        findings.warn(
            f"Class {quote(new.name)}: few buildings settle {listing(vague)}. See its bounds.",
            code="curve_poorly_settled",
        )
    return True


def _why_unsettled(
    curves: LognormalCurves, posterior: Posterior, observed: _Observations, size: float
) -> str | None:
    if size < FEWEST_BUILDINGS:
        return f"it has only {counted(round(size))}"
    if np.count_nonzero(observed.counts) < 2:
        return "its buildings are all in one state"
    if posterior.deviations[-1] > _VAGUE or curves.betas[0] > LARGEST_BETA or np.ptp(observed.logs) < 0.01:
        return "its damage does not clearly rise with shaking"
    return None


def check_options(settings: CalibrationSettings, survey: Survey, mode: str) -> None:
    """Refuses the settings that do not suit the mode or the survey's states."""
    state_counts = {len(building_class.states) for building_class in survey.transfers}
    if settings.loss_ratios and (mode != "fit" or state_counts != {len(settings.loss_ratios)}):
        raise InputError(
            f"--loss-ratios is for a fit, and needs one ratio for each of {listing(survey.states[1:])}.",
            code="setting_invalid",
        )
    if settings.prior_beta_u and mode != "update":
        raise InputError(
            "--prior-beta-u is for updating a library. Give --library, or leave it out.",
            code="settings_conflict",
        )
    if settings.hold_out and mode == "score":
        raise InputError("--hold-out tests a fit or an update. Leave it out.", code="settings_conflict")
