"""Intensity given at sites, in one event or many. A building takes the nearest site on the sphere."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.points import WGS84, Points

EARTH_RADIUS_KM = 6371.0
USUAL_REACH_KM, EVERYWHERE_KM = 15.0, 21_000.0


def on_sphere_km(lon: Floats, lat: Floats) -> Floats:
    """Places as (points, 3), from the Earth's centre."""
    lon, lat = np.radians(lon), np.radians(lat)
    directions = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return np.asarray(EARTH_RADIUS_KM * directions)


class Sites:
    """The places at which a hazard is given.

    `felt` is (sites, events): False where an event has no row for a site, and so does no damage there.
    """

    def __init__(self, lon: Floats, lat: Floats, reach_km: float, felt: Bools) -> None:
        from scipy.spatial import cKDTree

        self.lon, self.lat, self.reach_km, self.felt = lon, lat, reach_km, felt
        self.is_one_map = felt.shape[1] == 1 and bool(felt.all())
        self._tree = cKDTree(on_sphere_km(lon, lat))
        self._last: tuple[Points, Ints, Floats] | None = None

    def __len__(self) -> int:
        return len(self.lon)

    def nearest(self, points: Points) -> tuple[Ints, Floats]:
        """Each point's site and its distance in km; the number of sites and NaN where none is in reach."""
        if (last := self._last) is None or last[0] is not points:
            lon, lat = points.in_crs(WGS84)
            known = np.flatnonzero(~np.isnan(lon))
            chords, found = self._tree.query(on_sphere_km(lon[known], lat[known]), workers=2)
            arcs = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1))
            near = arcs <= self.reach_km
            last = self._last = points, np.full(len(points), len(self)), np.full(len(points), np.nan)
            last[1][known[near]], last[2][known[near]] = found[near], arcs[near]
        return last[1], last[2]


@dataclass(frozen=True)
class SiteMap:
    """A `Surface` with one value for each site and event.

    `values` is (sites, events), NaN where blank or not felt, and is read only if needed.
    """

    sites: Sites
    values: Callable[[], Floats]

    def sample(self, points: Points) -> tuple[Floats, Bools]:
        """The first event's value at each point's nearest site, and whether one is in reach."""
        positions, _ = self.sites.nearest(points)
        return np.append(self.values()[:, 0], np.nan)[positions], positions < len(self.sites)

    def preview(self) -> Floats:
        return self.values()[~np.isnan(self.values())]

    def bounds_in_degrees(self) -> tuple[float, ...]:
        lon, lat = self.sites.lon, self.sites.lat
        return lon.min(), lat.min(), lon.max(), lat.max()
