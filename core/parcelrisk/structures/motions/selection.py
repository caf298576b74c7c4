"""A suite of records whose spectra, once scaled, match a target."""

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.errors import InputError


def interpolate_spectrum(periods_s: Floats, known_periods_s: Floats, known_g: Floats) -> Floats:
    """A spectrum at other periods: log-log, with PGA at 0.01 s."""
    wanted = np.log(np.maximum(periods_s, 0.01))
    known = np.log(np.maximum(known_periods_s, 0.01))
    return np.asarray(np.exp(np.interp(wanted, known, np.log(known_g))))


def select_records(
    spectra_g: Floats, target_g: Floats, count: int, largest_scale: float
) -> tuple[Ints, Floats]:
    """The records to take from (records, periods), and their scale factors.

    Each is scaled by least squares in logarithms. The next one taken is that for which its own misfit and
    that of the suite's mean add up to least.
    """
    gaps = np.log(spectra_g / target_g)
    scales = np.exp(-gaps.mean(axis=1))
    gaps -= gaps.mean(axis=1, keepdims=True)
    free = (scales <= largest_scale) & (scales >= 1 / largest_scale)
    if free.sum() < count:
        raise InputError(
            f"Only {free.sum()} of the {len(scales)} records reach the target with a scale factor within "
            f"{largest_scale:g}, and {count} are wanted. Add records, or state a lower count or a higher "
            "largest_scale.",
            code="motions_invalid",
            setting="motions",
        )
    chosen: list[int] = []
    for taken in range(count):
        means = (gaps[chosen].sum(axis=0) + gaps) / (taken + 1)
        misfits = (means**2).mean(axis=1) + (gaps**2).mean(axis=1) / (taken + 1) ** 2
        chosen.append(int(np.where(free, misfits, np.inf).argmin()))
        free[chosen[-1]] = False
    return np.array(chosen), scales[chosen]
