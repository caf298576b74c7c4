"""The chance of each demand in 50 years, from uniform-hazard suites (Wen et al. 2004, 2.3.4.2 and 3.3)."""

import numpy as np
from scipy.special import ndtr

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.hazard.curves import lognormal_fit
from parcelrisk.schema.derivation import DemandCurveSummary
from parcelrisk.structures.fitting import Capacities, DemandSample


def demand_curve(sample: DemandSample, return_periods: Floats, capacities: Capacities) -> DemandCurveSummary:
    """The distribution of the largest demand in 50 years, and the chance that it passes each capacity.

    A lognormal distribution goes through each suite's median, corrected by C_D (eq. 2.3.11).

    `return_periods` has each analysis's. δ is the suites' variation and the capacity's together (eq. 2.3.10).
    """
    periods = np.unique(return_periods)
    demands = np.where(sample.collapsed, np.inf, sample.demands)
    suites = [return_periods == period for period in periods]
    intensities = np.array([np.median(sample.intensities[rows]) for rows in suites])
    medians = np.array([np.median(demands[rows]) for rows in suites])
    if len(periods) < 2 or not np.isfinite(medians).all() or (np.diff([intensities, medians]) <= 0).any():
        raise InputError(
            "A demand curve needs suites of two return periods or more, whose median intensities and "
            "demands rise with the period. In each, fewer than half of the analyses may collapse.",
            code="motions_invalid",
            setting="motions",
        )
    (lambda_,), (zeta,) = lognormal_fit(np.log(intensities)[None], -np.log(periods))
    standing = [demands[rows & ~sample.collapsed] for rows in suites]
    variations = np.array([suite.std(ddof=1) / suite.mean() if len(suite) > 1 else 0.0 for suite in standing])
    sensitivities = (np.log(intensities) - lambda_) / zeta**2
    factors = 1 + sensitivities * (variations**2 + np.expm1(capacities.betas[:, None] ** 2)) / 2
    lambdas, zetas = lognormal_fit(np.log(medians * factors), -np.log(periods))
    return {
        "return_period": periods.tolist(),
        "chance_in_50_years": (-np.expm1(-50 / periods)).tolist(),
        "intensity": intensities.tolist(),
        "median": medians.tolist(),
        "variation": variations.tolist(),
        "sensitivity": sensitivities.tolist(),
        "c_d": factors.tolist(),
        "lambda": lambdas.tolist(),
        "zeta": zetas.tolist(),
        "p_50_years": np.where(
            np.isfinite(capacities.medians), ndtr((lambdas - np.log(capacities.medians)) / zetas), np.nan
        ).tolist(),
    }
