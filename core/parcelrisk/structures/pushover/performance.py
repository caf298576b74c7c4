"""The performance point, from inelastic analyses at checking points (Rossetto & Elnashai 2005)."""

import math
from dataclasses import dataclass, replace

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.measures.units import GRAVITY_M_S2
from parcelrisk.structures.motions.record import Record
from parcelrisk.structures.pushover.idealise import idealised
from parcelrisk.structures.pushover.push import PushoverCurve, capacity_spectrum
from parcelrisk.structures.response import DONE
from parcelrisk.structures.sticks.single import oscillator
from parcelrisk.structures.sticks.stick import Spring, Stick

_SPACING = 1.25


class CapacitySpectrum:
    """A capacity curve, with the largest drift at each point. `loop` lends its rule to the oscillators."""

    def __init__(
        self, sd_m: Floats, sa_g: Floats, drifts: Floats, shape: str, loop: Spring, damping: float
    ) -> None:
        kept = (sd_m > np.maximum.accumulate(np.append(0.0, sd_m))[:-1]) & (np.minimum.accumulate(sa_g) > 0)
        self.sd_m = sd_m[kept]
        self.sa_g = sa_g[kept]
        self.drifts = np.maximum.accumulate(drifts)[kept]
        self._shape = shape
        self._loop = loop
        self._damping = damping
        slope = self.sa_g[0] / self.sd_m[0]
        self.period_s = 2 * math.pi / math.sqrt(slope * GRAVITY_M_S2)
        # The first checking point is the last that is elastic.
        first = self.sd_m[np.argmin(np.append(self.sa_g > 0.995 * slope * self.sd_m, False)) - 1]
        count = math.ceil(math.log(self.sd_m[-1] / first) / math.log(_SPACING)) + 1
        self.checking_points = np.geomspace(first, self.sd_m[-1], count)
        self._oscillators: dict[int, Stick] = {}
        self._start = 0

    def drift_at(self, sd_m: float) -> float:
        """The largest storey drift when the structure is at this Sd."""
        return float(np.interp(sd_m, np.append(0.0, self.sd_m), np.append(0.0, self.drifts)))

    def performance_point(self, record: Record) -> float:
        """The Sd at which demand meets capacity; infinite beyond the curve's end.

        The search goes on from where the last one ended, so records should come in rising strength.
        """
        points = self.checking_points
        excess: dict[int, float] = {}

        def is_passed(position: int) -> bool:
            if position not in excess:
                response = self._oscillator(position).respond(record)
                excess[position] = (
                    math.log(response.demands["drift"] / points[position]) if response.outcome == DONE else 10
                )
            return excess[position] > 0

        position = self._start
        while position > 0 and not is_passed(position - 1):
            position -= 1
        while is_passed(position):
            if position == len(points) - 1:
                return math.inf
            position += 1
        self._start = position
        if position == 0:
            return float(points[0] * math.exp(excess[0]))
        along = excess[position - 1] / (excess[position - 1] - excess[position])
        return float(points[position - 1] * (points[position] / points[position - 1]) ** along)

    def _oscillator(self, position: int) -> Stick:
        if position not in self._oscillators:
            corners = idealised(
                self.sd_m, GRAVITY_M_S2 * self.sa_g, self.checking_points[position], self._shape
            )
            (x, y), (end, last) = ([(0.0, 0.0), *corners])[-2:]
            spring = replace(
                self._loop, corners=corners, yield_corner=0, last_slope=max((last - y) / (end - x), 0)
            )
            if len(corners) == 1:
                spring = replace(spring, rule="elastic")
            elif spring.rule == "bilinear" and (len(corners) > 2 or last < y):
                spring = replace(spring, rule="peak_oriented")
            self._oscillators[position] = oscillator(spring, self._damping, GRAVITY_M_S2)
        return self._oscillators[position]


@dataclass(frozen=True)
class EquivalentSystem:
    """A structure's pushover curve, with what turns it into single-degree oscillators."""

    curve: PushoverCurve
    masses: Floats
    gravity: float
    loop: Spring
    damping: float

    @property
    def spectrum(self) -> tuple[Floats, Floats]:
        """Sd in metres, and Sa in g."""
        sd, sa_g = capacity_spectrum(self.curve, self.masses, self.gravity)
        return sd * GRAVITY_M_S2 / self.gravity, sa_g

    @property
    def period_s(self) -> float:
        """The elastic period."""
        return self.capacity("hardening").period_s

    @property
    def yield_coefficient(self) -> float:
        """The largest base shear over the weight."""
        return float(self.curve.base_shears.max(initial=0) / self.masses.sum() / self.gravity)

    def capacity(self, shape: str) -> CapacitySpectrum:
        """The capacity spectrum, which is idealised in this shape at each checking point."""
        return CapacitySpectrum(*self.spectrum, self.curve.drifts, shape, self.loop, self.damping)
