"""Lognormal curves from counts of buildings in each state, by Bayes' rule (Wen et al. 2004, eq. 2.2.5).

A class's parameters are its log medians, then the log of one factor on all its betas. So curves that do not
cross at first never do. The posterior is taken as normal about its mode, which Fisher's scoring finds.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag
from scipy.special import ndtr

from parcelrisk.arrays import Floats, Ints
from parcelrisk.vulnerability.models import uncross

_STATE_CORRELATION = 0.8
_BETA_DISPERSION = 0.3
_LEAST_CHANCE = 1e-12
_LEAST_GAP = 1e-3
_ROUNDS = 300


class Prior(NamedTuple):
    """What is believed of a class's parameters before the survey.

    Normal, times gap^`order` × exp(-`nearness` × gap) for each gap between log medians.

    That keeps the states in order, and one that nobody saw at a finite distance. `transfer` takes the class's
    states to the survey's.
    """

    centre: Floats
    precision: Floats
    betas: Floats
    transfer: Floats
    order: float
    nearness: float


class Cohort(NamedTuple):
    """The rows of a survey that have one mix of classes.

    `building_classes` are positions among the priors. `logs` of intensity and their `sigmas` are (classes,
    rows), and `counts` is (rows, states).
    """

    building_classes: Sequence[int]
    weights: Sequence[float]
    logs: Floats
    sigmas: Floats
    counts: Floats


class Posterior(NamedTuple):
    """A class's likeliest parameters, and their standard deviations."""

    mode: Floats
    deviations: Floats


def informed_prior(medians: Floats, betas: Floats, betas_u: Floats, transfer: Floats) -> Prior:
    """The prior of a class that has curves already.

    The errors of a class's medians are mostly one error.
    """
    correlations = _STATE_CORRELATION + (1 - _STATE_CORRELATION) * np.eye(len(medians))
    covariance = block_diag(correlations * np.outer(betas_u, betas_u), _BETA_DISPERSION**2)
    return Prior(np.append(np.log(medians), 0.0), np.linalg.inv(covariance), betas, transfer, 0.02, 0.0)


def vague_prior(middle_log: float, usual_beta: float, transfer: Floats) -> Prior:
    """The prior of a class without curves, which is spread widely about the survey's shaking."""
    count = len(transfer) - 1
    centre = np.append(middle_log + usual_beta * (np.arange(count) - count / 2) / 2, 0.0)
    return Prior(
        centre,
        np.diag([*[0.01 / count] * count, 0.5]),
        np.full(count, usual_beta),
        transfer,
        0.5,
        0.7 / usual_beta,
    )


def posteriors(priors: Sequence[Prior], cohorts: Sequence[Cohort]) -> list[Posterior]:
    """Each class's posterior. They are found together, since a mix ties its classes to each other."""
    ends = np.cumsum([len(prior.centre) for prior in priors])
    places = np.split(np.arange(ends[-1]), ends[:-1])
    # Equal medians would begin outside the prior.
    parameters = np.concatenate(
        [prior.centre + np.append(_LEAST_GAP * np.arange(len(prior.betas)), 0) for prior in priors]
    )
    value, gradient, information = _log_posterior(parameters, places, priors, cohorts)
    for _ in range(_ROUNDS):
        step = np.linalg.solve(information, gradient)
        if step @ gradient < 1e-9:
            break
        for length in min(1, 1 / np.abs(step).max()) * 0.5 ** np.arange(30):
            trial = parameters + length * step
            is_ordered = all((np.diff(trial[place[:-1]]) > 0).all() for place in places)
            if not is_ordered:
                continue
            scored = _log_posterior(trial, places, priors, cohorts)
            if scored[0] > value:
                parameters = trial
                (value, gradient, information) = scored
                break
        else:
            break
    deviations = np.sqrt(np.linalg.inv(information).diagonal())
    return [Posterior(parameters[place], deviations[place]) for place in places]


def _log_posterior(
    parameters: Floats, places: Sequence[Ints], priors: Sequence[Prior], cohorts: Sequence[Cohort]
) -> tuple[float, Floats, Floats]:
    """The log posterior, its gradient, and its expected curvature."""
    value = 0.0
    gradient = np.zeros(len(parameters))
    information = np.zeros((len(parameters),) * 2)
    for prior, place in zip(priors, places, strict=True):
        offsets = parameters[place] - prior.centre
        differences = np.diff(np.eye(len(place))[:-1], axis=0)
        gaps = differences @ parameters[place]
        of_gaps = (prior.order * np.log(gaps) - prior.nearness * gaps).sum()
        value += of_gaps - offsets @ prior.precision @ offsets / 2
        gradient[place] = (prior.order / gaps - prior.nearness) @ differences - prior.precision @ offsets
        information[np.ix_(place, place)] = (
            prior.precision + differences.T * (prior.order / gaps**2) @ differences
        )
    for cohort in cohorts:
        parts = [
            _chances(parameters[places[building_class]], priors[building_class], logs, sigmas)
            for building_class, logs, sigmas in zip(
                cohort.building_classes, cohort.logs, cohort.sigmas, strict=True
            )
        ]
        chances = _LEAST_CHANCE + sum(
            weight * part[0] for weight, part in zip(cohort.weights, parts, strict=True)
        )
        slopes = np.concatenate(
            [weight * part[1] for weight, part in zip(cohort.weights, parts, strict=True)]
        )
        slopes = slopes.reshape(len(slopes), -1)
        place = np.concatenate([places[building_class] for building_class in cohort.building_classes])
        value += float((cohort.counts * np.log(chances)).sum())
        gradient[place] += slopes @ (cohort.counts / chances).ravel()
        information[np.ix_(place, place)] += (
            slopes * (cohort.counts.sum(axis=1, keepdims=True) / chances).ravel() @ slopes.T
        )
    return value, gradient, information


def _chances(parameters: Floats, prior: Prior, logs: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
    """(rows, states) of the survey's states, and their derivatives: (parameters, rows, states)."""
    betas = prior.betas * np.exp(parameters[-1])
    totals = np.hypot(betas, sigmas[:, None])
    z = (logs[:, None] - parameters[:-1]) / totals
    densities = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    steps = np.diff(prior.transfer, axis=0)
    by_median = (-densities / totals).T[:, :, None] * steps[:, None]
    by_beta = (-densities * z * (betas / totals) ** 2) @ steps
    chances = np.maximum(prior.transfer[0] + uncross(ndtr(z)) @ steps, 0)
    return chances, np.concatenate([by_median, by_beta[None]])
