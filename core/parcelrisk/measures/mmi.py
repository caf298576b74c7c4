"""Relations between ground motion and Modified Mercalli intensity."""

from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.measures.measure import PGA, PGV, Intensity, Measure, band_average, spectral_acceleration
from parcelrisk.measures.units import GRAVITY_M_S2

_CM_S2_PER_G = 100 * GRAVITY_M_S2
_LN10 = float(np.log(10))


class _Bilinear(NamedTuple):
    """MMI = c1 + c2 L for weak motion and c3 + c4 L for strong, with L = log10 of cm/s² or cm/s."""

    c1: float
    c2: float
    c3: float
    c4: float
    sd_mmi: float
    sd_log10: float
    scale: float = _CM_S2_PER_G


# Worden et al. 2012, in order of preference as a source of MMI. The lines are switched where they
# meet: the printed, rounded thresholds would let MMI fall by up to 0.007 as motion rises.
WORDEN = {
    PGV: _Bilinear(3.78, 1.47, 2.89, 3.16, 0.63, 0.38, scale=1.0),
    PGA: _Bilinear(1.78, 1.55, -1.60, 3.70, 0.66, 0.35),
    spectral_acceleration(1.0): _Bilinear(2.50, 1.51, 0.20, 2.90, 0.75, 0.47),
    spectral_acceleration(0.3): _Bilinear(1.26, 1.69, -4.15, 4.14, 0.82, 0.44),
    spectral_acceleration(3.0): _Bilinear(3.81, 1.17, 1.99, 3.01, 0.89, 0.64),
}

# Singhal & Kiremidjian 1996, eqs. 10-15: a exp(b MMI) in cm/s², for the mean and standard deviation.
SINGHAL = {
    band_average(0.1, 0.5): ((7.49, 0.59), (16.35, 0.41)),
    band_average(0.5, 0.9): ((2.78, 0.68), (5.95, 0.52)),
    band_average(0.9, 2.5): ((0.31, 0.85), (1.54, 0.55)),
}


def to_mmi(measure: Measure, motion: Intensity) -> Intensity:
    """MMI from a ground motion, by Worden et al. 2012, and not clipped to I-XII.

    Where the motion has a sigma, the relation's own scatter joins it.
    """
    line = WORDEN[measure]
    with np.errstate(divide="ignore"):
        log_motion = np.log10(motion.median * line.scale)
    weak, strong = line.c1 + line.c2 * log_motion, line.c3 + line.c4 * log_motion
    sigma = None
    if motion.sigma is not None:
        sigma = np.hypot(np.where(weak >= strong, line.c2, line.c4) * motion.sigma / _LN10, line.sd_mmi)
    return Intensity(np.maximum(weak, strong), sigma, additive=True)


def from_mmi(measure: Measure, mmi: Intensity) -> Intensity:
    """A ground motion from MMI: the inverse of `to_mmi`. The relation's own scatter joins any sigma."""
    line = WORDEN[measure]
    weak, strong = (mmi.median - line.c1) / line.c2, (mmi.median - line.c3) / line.c4
    sigma = None
    if mmi.sigma is not None:
        sigma = _LN10 * np.hypot(mmi.sigma / np.where(weak <= strong, line.c2, line.c4), line.sd_log10)
    return Intensity(10 ** np.minimum(weak, strong) / line.scale, sigma)


def band_given_mmi(measure: Measure, degrees: Floats) -> Intensity:
    """The lognormal Sa that has Singhal & Kiremidjian's arithmetic mean and standard deviation."""
    average, deviation = (a * np.exp(b * degrees) / _CM_S2_PER_G for a, b in SINGHAL[measure])
    log_variance = np.log1p((deviation / average) ** 2)
    return Intensity(average * np.exp(-log_variance / 2), np.sqrt(log_variance))
