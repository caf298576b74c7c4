"""An accelerogram, and the measures of its strength."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.measures.measure import Measure
from parcelrisk.measures.units import GRAVITY_M_S2, displacement_per_g

DAMPING = 0.05
_BAND_POINTS = 41


@dataclass(frozen=True, eq=False)
class Record:
    """An accelerogram with even steps."""

    name: str
    step_s: float
    accelerations_g: Floats

    @property
    def times_s(self) -> Floats:
        return np.asarray(np.arange(len(self.accelerations_g)) * self.step_s)

    def scaled(self, factor: float) -> "Record":
        return replace(self, accelerations_g=self.accelerations_g * factor)

    def spectrum_g(self, periods_s: ArrayLike, damping: float = DAMPING) -> Floats:
        """The pseudo-acceleration at each period. A period of 0 gives the PGA."""
        from parcelrisk.structures.motions.kernel import peak_displacements

        periods = np.array(periods_s, float, ndmin=1)
        spectrum = np.full(len(periods), self.pga_g)
        swinging = periods[periods > 0]
        peaks = peak_displacements(self.accelerations_g, self.step_s, swinging, damping)
        spectrum[periods > 0] = peaks * (2 * np.pi / swinging) ** 2
        return spectrum

    @property
    def pga_g(self) -> float:
        return float(np.abs(self.accelerations_g).max())

    @property
    def pgv_cm_s(self) -> float:
        return float(100 * GRAVITY_M_S2 * np.abs(self._integral(self.accelerations_g)).max())

    @property
    def arias_m_s(self) -> float:
        """The Arias intensity."""
        return float(np.pi / 2 * GRAVITY_M_S2 * self._integral(self.accelerations_g**2)[-1])

    @property
    def duration_s(self) -> float:
        """Trifunac and Brady's significant duration: from 5% to 95% of the energy."""
        energy = self._integral(self.accelerations_g**2)
        start, end = np.interp([0.05, 0.95], energy / energy[-1], self.times_s)
        return float(end - start)

    @property
    def rms_g(self) -> float:
        """The root mean square over the significant duration (Singhal & Kiremidjian 1996, eq. 7)."""
        return float(np.sqrt(0.9 * self._integral(self.accelerations_g**2)[-1] / self.duration_s))

    def intensity(self, measure: Measure) -> float:
        """The record's value of a measure, in base units."""
        if measure.kind == "PGV":
            return self.pgv_cm_s
        return spectral_intensity(measure, self.spectrum_g(periods_of(measure)))

    def _integral(self, values: Floats) -> Floats:
        return np.concatenate([[0.0], np.cumsum(values[1:] + values[:-1]) * self.step_s / 2])


def periods_of(measure: Measure) -> Floats:
    """The periods of a spectrum that give the measure."""
    if measure.kind in ("MMI", "named", "PGV"):
        raise InputError(
            f"{measure} cannot be worked out here. Use PGA, SA(0.3), Sd(0.3) or a band such as SA(0.1-0.5) "
            "or, with records, PGV. For MMI, ask for the matrix (--matrix).",
            code="measure_unavailable",
            setting="measure",
        )
    if measure.kind == "band":
        edges = np.linspace(measure.periods_s[0], measure.periods_s[1], _BAND_POINTS + 1)
        return (edges[1:] + edges[:-1]) / 2
    return np.array(measure.periods_s or [0.0])


def spectral_intensity(measure: Measure, ordinates_g: Floats) -> float:
    """A measure in base units, from the spectrum at its `periods_of`."""
    mean_g = float(ordinates_g.mean())
    return mean_g * displacement_per_g(measure.periods_s[0]) if measure.kind == "Sd" else mean_g
