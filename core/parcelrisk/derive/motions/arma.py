"""A nonstationary ARMA(2, 1) model of a record, fitted in moving windows (Singhal & Kiremidjian 1996)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, decimate, sosfilt
from scipy.signal.windows import tukey

from parcelrisk.arrays import Floats
from parcelrisk.derive.motions.record import Record
from parcelrisk.errors import InputError

# At a finer step, the fit would follow high frequencies that hold no energy.
_STEP_S = 0.02
_FITTED_HZ = (0.3, 10.0)
_HIGH_PASS_HZ = 0.15


@dataclass(frozen=True)
class ArmaModel:
    """`parameters` is (4, windows): φ1, φ2, θ and σ at the `centres_s` of the windows."""

    step_s: float
    steps: int
    centres_s: Floats
    parameters: Floats

    def simulate(self, random: np.random.Generator, name: str) -> Record:
        from parcelrisk.derive.motions.kernel import arma_series

        times = np.arange(self.steps) * self.step_s
        first, second, moving, sigmas = (np.interp(times, self.centres_s, own) for own in self.parameters)
        series = arma_series(first, second, moving, sigmas * random.standard_normal(self.steps))
        # The model has power at zero frequency, which would make the ground drift away.
        high_pass = butter(2, _HIGH_PASS_HZ, "highpass", fs=1 / self.step_s, output="sos")
        return Record(name, self.step_s, sosfilt(high_pass, series))


def fit_arma(record: Record, window_s: float, shift_s: float) -> ArmaModel:
    factor = max(round(_STEP_S / record.step_s), 1)
    values = decimate(record.accelerations_g, factor, ftype="fir") if factor > 1 else record.accelerations_g
    step = record.step_s * factor
    size, shift = round(window_s / step), max(round(shift_s / step), 1)
    if not 20 <= size <= len(values):
        raise InputError(
            f"{record.name} lasts {len(values) * step:.3g} s, in steps of {step:g} s. Its window must be "
            f"between 20 steps and that length, and is {window_s:g} s."
        )
    windows = sliding_window_view(values, size)[::shift]
    return ArmaModel(
        step, len(values), (np.arange(len(windows)) * shift + size / 2) * step, _fitted(windows, step)
    )


def _fitted(windows: Floats, step_s: float) -> Floats:
    """Whittle's likelihood, with each octave of the structural range weighted alike, over a grid of filters.

    Least squares of the one-step errors would fit the highest frequencies, and miss long periods by up to
    80%.
    """
    grid = np.meshgrid(
        np.geomspace(0.3, 15, 48), np.geomspace(0.03, 3, 20), np.sin(np.linspace(-1.5, 1.5, 31))
    )
    hertz, dampings, moving = (own.ravel() for own in grid)
    roots = np.exp(
        2 * np.pi * hertz * step_s * (np.array([[1], [-1]]) * np.sqrt(dampings**2 - 1 + 0j) - dampings)
    )
    first, second, size = roots.sum(axis=0).real, -roots.prod(axis=0).real, windows.shape[1]
    hertz = np.fft.rfftfreq(2 * size, step_s)
    inside = (hertz >= _FITTED_HZ[0]) & (hertz <= _FITTED_HZ[1])
    lag, weights = (
        np.exp(-2j * np.pi * hertz[inside, None] * step_s),
        1 / hertz[inside] / (1 / hertz[inside]).sum(),
    )
    shapes = np.abs((1 - moving * lag) / (1 - first * lag - second * lag**2)) ** 2
    powers = np.abs(np.fft.rfft(windows * tukey(size), 2 * size))[:, inside] ** 2 * weights
    inverses, offsets = 1 / shapes, weights @ np.log(shapes)
    chunks = np.array_split(powers, len(powers) // 200 + 1)
    best = np.concatenate([(np.log(own @ inverses + 1e-300) + offsets).argmin(axis=1) for own in chunks])
    first, second, moving = first[best], second[best], moving[best]
    # σ gives the model the window's own variance.
    gain = ((1 - second) * (1 + moving**2) - 2 * first * moving) / (
        (1 + second) * ((1 - second) ** 2 - first**2)
    )
    return np.array([first, second, moving, np.sqrt((windows**2).mean(axis=1) / gain)])
