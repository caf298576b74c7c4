"""A nonstationary ARMA(2, 1) model of a record, fitted in moving windows (Singhal & Kiremidjian 1996)."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, decimate, sosfilt
from scipy.signal.windows import tukey

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.structures.motions.record import Record

# At a finer step, the fit would follow high frequencies that hold no energy.
_STEP_S = 0.02
_LOWEST_HZ = 0.3
_CLOSE = 0.25
# The highest frequency in Hz, and the power of frequency by which the weight falls.
_WEIGHTINGS = ((np.inf, 0), (20, 1), (15, 1), (10, 1))
_HIGH_PASS_HZ = 0.15


@dataclass(frozen=True)
class ArmaModel:
    """An ARMA(2, 1) process whose parameters change with time.

    `parameters` is (4, windows): φ1, φ2, θ and σ at the `centres_s` of the windows.
    """

    step_s: float
    steps: int
    centres_s: Floats
    parameters: Floats

    def simulate(self, random: np.random.Generator, name: str) -> Record:
        """A new record, drawn from the process."""
        from parcelrisk.structures.motions.kernel import arma_series

        times = np.arange(self.steps) * self.step_s
        first, second, moving, sigmas = (
            np.interp(times, self.centres_s, values) for values in self.parameters
        )
        series = arma_series(first, second, moving, sigmas * random.standard_normal(self.steps))
        # The model has power at zero frequency, which would make the ground drift away.
        high_pass = butter(2, _HIGH_PASS_HZ, "highpass", fs=1 / self.step_s, output="sos")
        return Record(name, self.step_s, sosfilt(high_pass, series))


def fit_arma(record: Record, window_s: float, shift_s: float) -> ArmaModel:
    """The model of a record, from windows of `window_s` that lie `shift_s` apart."""
    factor = max(round(_STEP_S / record.step_s), 1)
    values = decimate(record.accelerations_g, factor, ftype="fir") if factor > 1 else record.accelerations_g
    step = record.step_s * factor
    size = round(window_s / step)
    shift = max(round(shift_s / step), 1)
    if not 20 <= size <= len(values):
        raise InputError(
            f"{record.name} lasts {len(values) * step:.3g} s, in steps of {step:g} s. Its window must be "
            f"between 20 steps and that length, and is {window_s:g} s.",
            code="motions_invalid",
            setting="motions.window",
        )
    windows = sliding_window_view(values, size)[::shift]
    return ArmaModel(
        step, len(values), (np.arange(len(windows)) * shift + size / 2) * step, _fitted(windows, step)
    )


def _fitted(windows: Floats, step_s: float) -> Floats:
    """Whittle's likelihood, over a grid of filters.

    The plain likelihood is best for a true ARMA(2, 1) series. On a real record it follows the highest
    frequencies and can miss long periods by 80%, so low frequencies get more weight until the octaves agree.
    """
    first, second, moving = _filters(step_s)
    hertz = np.fft.rfftfreq(2 * windows.shape[1], step_s)[1:]
    lag = np.exp(-2j * np.pi * hertz[:, None] * step_s)
    taper = tukey(windows.shape[1])
    shapes = np.abs((1 - moving * lag) / (1 - first * lag - second * lag**2)) ** 2
    shapes /= shapes.mean(axis=0)
    powers = np.abs(np.fft.rfft(windows * taper, 2 * len(taper)))[:, 1:] ** 2
    octaves = np.array([(hertz >= low) & (hertz < 2 * low) for low in _LOWEST_HZ * 2.0 ** np.arange(5)])
    octaves = octaves[octaves.any(axis=1)]
    tried = []
    for highest_hz, exponent in _WEIGHTINGS:
        weights = ((hertz >= _LOWEST_HZ) & (hertz <= highest_hz)) / hertz**exponent
        inverses = weights[:, None] / shapes
        offsets = weights @ np.log(shapes) / weights.sum()
        chunks = np.array_split(powers, len(powers) // 200 + 1)
        best = np.concatenate(
            [(np.log(chunk @ inverses + 1e-300) + offsets).argmin(axis=1) for chunk in chunks]
        )
        ratios = (octaves @ shapes[:, best] @ powers.mean(axis=1)) / (octaves @ powers.sum(axis=0))
        tried.append((np.abs(np.log(ratios)).max(), best))
        if tried[-1][0] < _CLOSE:
            break
    best = min(tried, key=lambda attempt: attempt[0])[1]
    first, second, moving = first[best], second[best], moving[best]
    # σ gives the model the window's own variance.
    gain = ((1 - second) * (1 + moving**2) - 2 * first * moving) / (
        (1 + second) * ((1 - second) ** 2 - first**2)
    )
    return np.array([first, second, moving, np.sqrt((windows**2).mean(axis=1) / gain)])


def _filters(step_s: float) -> tuple[Floats, Floats, Floats]:
    """φ1, φ2 and θ of stable filters, spaced evenly by the frequency and damping of their poles."""
    grid = np.meshgrid(
        np.geomspace(0.3, 15, 48), np.geomspace(0.03, 3, 20), np.sin(np.linspace(-1.5, 1.5, 41))
    )
    hertz, dampings, moving = (axis.ravel() for axis in grid)
    roots = np.exp(
        2 * np.pi * hertz * step_s * (np.array([[1], [-1]]) * np.sqrt(dampings**2 - 1 + 0j) - dampings)
    )
    return roots.sum(axis=0).real, -roots.prod(axis=0).real, moving
