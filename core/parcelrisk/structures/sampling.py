"""Latin hypercube samples with a chosen correlation."""

import numpy as np
from scipy.special import ndtri

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import InputError

_TRIES = 20


def latin_hypercube(random: np.random.Generator, count: int, correlations: Floats) -> Floats:
    """A sample of probabilities, (count, variables): the middle of each stratum, once in each column.

    The strata are paired by Iman and Conover's method, so that their normal scores have the `correlations`.
    """
    size = len(correlations)
    if size and np.linalg.eigvalsh(correlations).min() < -1e-9:
        raise InputError(
            "The correlations contradict each other. Make them weaker.",
            code="variables_invalid",
            setting="correlations",
        )
    middles = (np.arange(count) + 0.5) / count
    scores = ndtri(middles)
    if size < 2 or count < 2:
        return np.asarray(random.permuted(np.tile(middles, (size, 1)), axis=1).T)
    tries = [_paired(random, scores, correlations) for _ in range(_TRIES)]
    return np.asarray(
        middles[min(tries, key=lambda ranks: np.abs(np.corrcoef(scores[ranks].T) - correlations).max())]
    )


def _paired(random: np.random.Generator, scores: Floats, correlations: Floats) -> Ints:
    drawn = random.permuted(np.tile(scores, (len(correlations), 1)), axis=1).T
    if len(scores) > len(correlations) + 1:
        drawn = drawn @ np.linalg.pinv(_root(np.corrcoef(drawn.T)))
    return np.asarray((drawn @ _root(correlations)).argsort(axis=0).argsort(axis=0))


def _root(matrix: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrix)
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)
