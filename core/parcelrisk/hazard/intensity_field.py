"""One measure over the ground, and the checks that its values suit its units."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, cast

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.errors import InputError
from parcelrisk.hazard.grid import Grid
from parcelrisk.hazard.sites import SiteMap
from parcelrisk.hazard.surface import Surface
from parcelrisk.measures.measure import MMI, Intensity, Measure
from parcelrisk.measures.units import Units, extreme_intensity, impossible_intensity, usual_units
from parcelrisk.points import Points

LARGEST_SIGMA = 3.0
_USUAL_NODATA = (999, 9999, 32767, 65535, 99999, 999999)


class MissingSigma(NamedTuple):
    """The `value` for a hole in a map of sigmas, and how to `report` that a building stands in one."""

    value: float
    report: Callable[[], None]


@dataclass(frozen=True)
class IntensityField:
    """One measure's values over the ground.

    `surface` is in `units`. `sigma` is None unless the study applies one. Where it has a hole the intensity
    is unknown, unless there is a `missing_sigma`. An `unapplied_sigma` changes no result.
    """

    name: str
    measure: Measure
    units: Units
    surface: Surface
    sigma: Surface | float | None = None
    event: str = ""
    missing_sigma: MissingSigma | None = None
    unapplied_sigma: Surface | float | None = None

    def sample(self, points: Points, bilinear: bool = False) -> tuple[Intensity, Bools]:
        """Intensity in base units, and whether each point is on the map."""
        median, inside = self.surface.sample(points)
        self._refuse(median[self._impossible(median)], "under a building")
        if bilinear and isinstance(self.surface, Grid):
            median, _ = self.surface.mapped(self._possible_in_base_units).sample(points, bilinear)
        else:
            median = self.units.to_base(median)
        sigma = self._sample_sigma(points, bilinear, ~np.isnan(median))
        if sigma is not None:
            median[np.isnan(sigma)] = np.nan
        return Intensity(median, sigma, additive=self.measure == MMI), inside

    def sample_aside(self, points: Points, bilinear: bool) -> Floats:
        """The intensity, where no result rests on it: NaN wherever it is impossible or cannot be read."""
        with suppress(InputError):
            return _sampled(self.surface, points, bilinear, self._possible_in_base_units)
        return np.full(len(points), np.nan)

    def sample_unapplied_sigma(self, points: Points, bilinear: bool) -> Floats | None:
        """The sigma that is not applied, if there is one: NaN wherever it is impossible or cannot be read."""
        if self.unapplied_sigma is None:
            return None
        with suppress(InputError):
            return _sampled(self.unapplied_sigma, points, bilinear, _possible_sigmas)
        return np.full(len(points), np.nan)

    def picture(self, points: Points) -> Floats:
        """The intensity at points of a picture, in base units.

        Away from the buildings, an impossible value is just left blank.
        """
        if isinstance(self.surface, SiteMap):
            sites = self.surface.sites
            means = np.where(sites.felt, self.units.to_base(self.surface.values()), 0.0).mean(axis=1)
            return np.append(means, np.nan)[sites.nearest(points)[0]]
        return self._possible_in_base_units(self.surface.sample(points)[0])

    def at_sites(self, positions: Ints) -> Floats:
        """The intensity of each event at some sites: (sites, events), in base units.

        The tail of simulated events may hold values that no shaking map would.
        """
        values = cast(SiteMap, self.surface).values()[positions]
        shaking = self.units.to_base(values)
        self._refuse(values[(shaking < 0) | (shaking > 10 * impossible_intensity(self.measure))], "at a site")
        return shaking

    def check_plausible(self) -> None:
        """Refuses values that do not suit the units.

        Looks at the map as a whole, since wrong units may look harmless just where the buildings are.
        """
        values = self.surface.preview()
        shaking = self.units.to_base(values)
        values, shaking = values[shaking > 0], shaking[shaking > 0]
        impossible = shaking > impossible_intensity(self.measure)
        extreme = shaking > extreme_intensity(self.measure)
        if impossible.sum() > max(0.01 * len(values), 1) or extreme.sum() > 0.5 * len(values):
            self._refuse(values[extreme], "over much of the map")
        if self.measure == MMI and len(values) and values.max() < 1:
            self._refuse(values, "at its highest")

    def _impossible(self, values: Floats) -> Bools:
        shaking = self.units.to_base(values)
        impossible = (shaking < 0) | (shaking > min(impossible_intensity(self.measure), 1e15))
        return impossible | np.isin(values, _USUAL_NODATA) if self.measure.kind == "named" else impossible

    def _possible_in_base_units(self, values: Floats) -> Floats:
        return np.where(self._impossible(values), np.nan, self.units.to_base(values))

    def _refuse(self, values: Floats, where: str) -> None:
        if len(values):
            worst = values[np.argmax(np.abs(values))]
            raise InputError(
                f"{self.name}: {self.measure} is {worst:g} {self.units.name} {where}, which is implausible. "
                f"Check the measure (--measure) and the units (--units {usual_units(self.measure)}). "
                f"If the value marks empty cells, say so (--nodata {worst:.9g}).",
                code="shaking_implausible",
                setting="hazard.units",
            )

    def _sample_sigma(self, points: Points, bilinear: bool, is_shaken: Bools) -> Floats | None:
        if self.sigma is None:
            return None
        if self.missing_sigma:
            sigma = _sampled(self.sigma, points, bilinear, _possible_sigmas)
            if np.isnan(sigma[is_shaken]).any():
                self.missing_sigma.report()
            return np.nan_to_num(sigma, nan=self.missing_sigma.value)
        sigma = _sampled(self.sigma, points, bilinear, np.asarray)
        if len(wrong := sigma[(sigma < 0) | (sigma > LARGEST_SIGMA)]):
            raise InputError(
                f"{self.name}: the sigma of {self.measure} is {wrong[0]:g} under a building. A sigma lies "
                f"between 0 and {LARGEST_SIGMA:g}, in natural logarithms (in degrees for MMI). "
                "Check sigma_band.",
                code="sigma_implausible",
                setting="hazard.sigma_band",
            )
        return sigma


def _sampled(
    surface: Surface | float, points: Points, bilinear: bool, convert: Callable[[Floats], Floats]
) -> Floats:
    """A surface's values, converted before any are interpolated."""
    if isinstance(surface, int | float):
        return np.full(len(points), surface)
    if isinstance(surface, Grid):
        return surface.mapped(convert).sample(points, bilinear)[0]
    return convert(surface.sample(points)[0])


def _possible_sigmas(values: Floats) -> Floats:
    return np.where((values >= 0) & (values <= LARGEST_SIGMA), values, np.nan)
