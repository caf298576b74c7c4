"""New classes from a survey: fitted curves, updated curves, and the observed matrix."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Floats, Ints, groups
from parcelrisk.calibration.posterior import Cohort, Posterior, Prior, informed_prior, posteriors, vague_prior
from parcelrisk.calibration.scores import FEWEST_BUILDINGS, observed_matrix, summed
from parcelrisk.errors import Findings, InputError
from parcelrisk.inputs.surveys.survey import Survey
from parcelrisk.measures.measure import MMI
from parcelrisk.settings.calibration import Calibration
from parcelrisk.vulnerability.library import LARGEST_BETA, BuildingClass
from parcelrisk.vulnerability.models import DamageMatrix, LognormalCurves
from parcelrisk.vulnerability.transform import to_curves
from parcelrisk.wording import counted, listing, percent, quote

_USUAL_BETA_U, _VAGUE, _FAINTEST = 0.5, 0.5, 1e-9
_LEVELS_IN_A_DECADE = 6


@dataclass(frozen=True)
class Learner:
    """With `is_fit`, the survey alone speaks."""

    survey: Survey
    settings: Calibration
    is_fit: bool

    def surveyed(self, rows: Ints) -> dict[BuildingClass, float]:
        counts, own = defaultdict[BuildingClass, float](float), self.survey.rows
        for mix, size in zip(
            self.survey.mixes, np.bincount(own.mixes[rows], own.buildings[rows]), strict=False
        ):
            for building_class, weight in mix.building_classes if size else ():
                counts[building_class] += weight * size
        return dict(sorted(counts.items(), key=lambda item: item[0].name))

    def learn(self, rows: Ints, findings: Findings) -> dict[BuildingClass, BuildingClass]:
        """From these rows. A class that they do not have stays as it is or, in a fit, is left out."""
        sizes = self.surveyed(rows)
        starts = {building_class: self._start(building_class, findings) for building_class in sizes}
        cohorts = self._cohorts(rows, starts)
        priors = [
            self._prior(building_class, start, cohorts, at)
            for at, (building_class, start) in enumerate(starts.items())
        ]
        learnt = (
            {}
            if self.is_fit
            else {building_class: building_class for building_class in self.survey.library.classes}
        )
        for at, (building_class, posterior) in enumerate(
            zip(starts, posteriors(priors, cohorts), strict=True)
        ):
            own = [
                (cohort, cohort.building_classes.index(at))
                for cohort in cohorts
                if at in cohort.building_classes
            ]
            logs, sigmas = (
                np.concatenate([getattr(cohort, name)[place] for cohort, place in own])
                for name in ("logs", "sigmas")
            )
            new = self._finished(starts[building_class], posterior, logs, sigmas, sizes[building_class])
            seen = np.sum([cohort.counts.sum(axis=0) for cohort, _ in own], axis=0)
            if not self.is_fit or _is_settled(new, posterior, logs, sizes[building_class], seen, findings):
                learnt[building_class] = new
        return learnt

    def _start(self, building_class: BuildingClass, findings: Findings) -> BuildingClass:
        """As lognormal curves with a beta_u."""
        if self.is_fit:
            ratios = self.settings.loss_ratios
            betas = np.full(len(building_class.states), 0.15 if building_class.measure == MMI else 0.7)
            blank = LognormalCurves(betas, betas, betas, betas)
            return replace(
                building_class,
                model=blank,
                loss_ratios=np.array(ratios) if ratios else building_class.loss_ratios,
                caution="",
            )
        if not isinstance(building_class.model, LognormalCurves):
            building_class, error = to_curves(building_class, building_class.measure)
            findings.assume(
                f"The table of {quote(building_class.name)} is updated as lognormal curves, which are within "
                f"{percent(error)} of it.",
                code="table_as_curves",
            )
        model = building_class.model
        assert isinstance(model, LognormalCurves)
        # A degree of MMI is about a doubling of shaking, but only an eighth of its own value.
        usual = _USUAL_BETA_U / 5 if building_class.measure == MMI else _USUAL_BETA_U
        if not (self.settings.prior_beta_u or model.betas_u.all()):
            findings.assume(
                f"Curves in {building_class.measure} that have no beta_u are taken to have {usual:g} before "
                "the survey (--prior-beta-u).",
                code="beta_u_assumed",
            )
        betas_u = (
            np.where(model.betas_u > 0, model.betas_u, usual)
            if not self.settings.prior_beta_u
            else 0 * model.betas_u + self.settings.prior_beta_u
        )
        return replace(building_class, model=replace(model, betas_u=betas_u))

    def _cohorts(self, rows: Ints, starts: dict[BuildingClass, BuildingClass]) -> list[Cohort]:
        survey, positions, cohorts = (
            self.survey,
            {building_class: at for at, building_class in enumerate(starts)},
            [],
        )
        for code, some in groups(survey.rows.mixes[rows]):
            weights, logs, sigmas = defaultdict[BuildingClass, float](float), [], []
            for building_class, weight in survey.mixes[code].building_classes:
                weights[building_class] += weight
            for building_class in weights:
                own, model = (
                    survey.intensities[building_class.measure].take(rows[some]),
                    starts[building_class].model,
                )
                assert isinstance(model, LognormalCurves)
                values = np.clip(own.median, *model.clamp)
                values = np.where(values > max(model.no_damage_limit, _FAINTEST), values, _FAINTEST)
                logs.append(np.log(values))
                sigmas.append(
                    0 * values
                    if own.sigma is None
                    else own.sigma / (np.maximum(values, 1) if own.additive else 1)
                )
            cohorts.append(
                Cohort(
                    [positions[own] for own in weights],
                    list(weights.values()),
                    np.array(logs),
                    np.array(sigmas),
                    survey.rows.counts[rows[some]],
                )
            )
        return cohorts

    def _prior(
        self, building_class: BuildingClass, start: BuildingClass, cohorts: list[Cohort], position: int
    ) -> Prior:
        model, transfer = start.model, self.survey.transfers[building_class][: len(start.states) + 1]
        assert isinstance(model, LognormalCurves)
        if self.is_fit:
            logs = np.concatenate(
                [
                    own.logs[own.building_classes.index(position)]
                    for own in cohorts
                    if position in own.building_classes
                ]
            )
            return vague_prior(float(np.median(logs)), model.betas[0], transfer)
        has_sigma = self.survey.intensities[building_class.measure].sigma is not None
        return informed_prior(
            model.medians, model.betas_building if has_sigma else model.betas, model.betas_u, transfer
        )

    def _finished(
        self, start: BuildingClass, posterior: Posterior, logs: Floats, sigmas: Floats, size: float
    ) -> BuildingClass:
        """All states' beta_u shrink alike, since unequal ones would make the mean curves cross."""
        model, factor, deviations = start.model, np.exp(posterior.mode[-1]), posterior.deviations[:-1]
        assert isinstance(model, LognormalCurves)
        building, betas = factor * model.betas_building, factor * model.betas
        if sigmas.any():
            betas = np.sqrt(
                building**2
                + (np.mean(sigmas**2) if self.is_fit else model.betas**2 - model.betas_building**2)
            )
        medians, betas_u = np.exp(posterior.mode[:-1]), model.betas_u * np.median(deviations / model.betas_u)
        curves = replace(model, medians=medians, betas=betas, betas_u=betas_u, betas_building=building)
        lowest, highest = (medians * np.exp(sign * ndtri(0.95) * deviations) for sign in (-1, 1))
        bounds = {
            "pessimistic": replace(
                curves, medians=np.minimum.accumulate(lowest[::-1])[::-1], betas_u=0 * betas
            ),
            "optimistic": replace(curves, medians=np.maximum.accumulate(highest), betas_u=0 * betas),
        }
        origin = f"{counted(round(size))} of {self.survey.inventory.layer.place}"
        if self.is_fit:
            return replace(
                start,
                model=curves,
                bounds=bounds,
                source=f"Fitted to {origin}",
                fitted_range=(
                    float(np.exp(logs.min())) * (logs.min() > np.log(_FAINTEST)),
                    float(np.exp(logs.max())),
                ),
            )
        return replace(
            start,
            model=curves,
            bounds=bounds,
            source=f"Updated by {origin}, from: {start.source or start.library}",
        )

    def matrices(self, learnt: dict[BuildingClass, BuildingClass], findings: Findings) -> list[BuildingClass]:
        """Of the rows that have a single class, at the levels that have enough of them."""
        survey, seen, found = self.survey, self.survey.seen, []
        for building_class in (own for own in self.surveyed(seen) if own in learnt):
            values = np.maximum(survey.intensities[building_class.measure].median[seen], _FAINTEST)
            usable = values > _FAINTEST
            steps = np.round(
                values if building_class.measure == MMI else _LEVELS_IN_A_DECADE * np.log10(values)
            )
            places, sizes = np.unique(steps, return_inverse=True)[1], survey.rows.buildings[seen]
            means = np.exp(np.bincount(places, sizes * np.log(values)) / np.bincount(places, sizes))
            levels = (
                np.unique(steps)
                if building_class.measure == MMI
                else np.array([float(f"{own:.3g}") for own in means])
            )
            is_own = survey.is_only(building_class)[seen]
            counts = summed(places, survey.rows.counts[seen] * (is_own & usable)[:, None])
            if (kept := counts.sum(axis=1) >= FEWEST_BUILDINGS).sum() > 1:
                model = DamageMatrix(
                    levels[kept],
                    observed_matrix(counts[kept]),
                    max(levels[kept][0] - 1, 0) * (building_class.measure == MMI),
                )
                ratios = (
                    learnt[building_class].loss_ratios
                    if learnt[building_class].states == survey.states[1:]
                    else None
                )
                source = f"Observed in {survey.inventory.layer.place}"
                found.append(
                    BuildingClass(
                        building_class.name,
                        "matrix",
                        building_class.measure,
                        building_class.units,
                        survey.states[1:],
                        model,
                        ratios,
                        source=source,
                    )
                )
        names = {own.name for own in found}
        if found and (
            lacking := [
                quote(own.name) for own in self.surveyed(seen) if own in learnt and own.name not in names
            ]
        ):
            findings.assume(
                f"matrix.csv lacks {listing(lacking)}, with too few buildings at two levels of shaking.",
                code="matrix_incomplete",
            )
        return found


def _is_settled(
    new: BuildingClass, posterior: Posterior, logs: Floats, size: float, seen: Floats, findings: Findings
) -> bool:
    model, subject = new.model, f"Class {quote(new.name)}"
    assert isinstance(model, LognormalCurves)
    reasons = {
        f"it has only {counted(round(size))}": size < FEWEST_BUILDINGS,
        "its buildings are all in one state": np.count_nonzero(seen) < 2,
        "its damage does not clearly rise with shaking": posterior.deviations[-1] > _VAGUE
        or model.betas[0] > LARGEST_BETA
        or np.ptp(logs) < 0.01,
    }
    if reason := next((text for text, applies in reasons.items() if applies), None):
        findings.warn(
            f"{subject} is left out of the library: {reason}. Merge it with another (--mapping), or update "
            "a library (--library).",
            code="curve_unsettled",
        )
    elif vague := [
        state for state, own in zip(new.states, posterior.deviations, strict=False) if own > _VAGUE
    ]:
        findings.warn(
            f"{subject}: few buildings settle {listing(vague)}. See its bounds.", code="curve_poorly_settled"
        )
    return not reason


def check_options(settings: Calibration, survey: Survey, mode: str) -> None:
    if settings.loss_ratios and (
        mode != "fit" or {len(own.states) for own in survey.transfers} != {len(settings.loss_ratios)}
    ):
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
