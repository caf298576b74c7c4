"""One earthquake's shaking, sampled in the measures that a study's classes need."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from parcelrisk.arrays import Bools, Floats, Ints
from parcelrisk.hazard.intensity_field import IntensityField
from parcelrisk.hazard.sites import SiteMap, Sites
from parcelrisk.measures.conversion import Route
from parcelrisk.measures.horizontal import Horizontal
from parcelrisk.measures.measure import Intensity, Measure
from parcelrisk.points import WGS84, Points
from parcelrisk.vulnerability.cause import DamageCause

# Takes (cases,) intensities, by measure, to (cases, results).
ResponseFunction = Callable[[Mapping[Measure, Intensity]], Floats]
_CASES_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class SiteEvents:
    """The many events of a table of sites, at a chunk of buildings.

    `values` and `felt` are (places, events). Building i stands at `places[i]`.
    """

    places: Ints
    values: Mapping[Measure, Floats]
    felt: Bools

    def mean(self, response: ResponseFunction, measures: Sequence[Measure], rows: Ints) -> Floats:
        """The mean response of `rows` over the events.

        Worked out once for each place. An event that is not felt adds nothing.
        """
        used, positions = np.unique(self.places[rows], return_inverse=True)
        means = []
        pieces = min(len(used), len(used) * self.felt.shape[1] // _CASES_AT_A_TIME + 1)
        for some in np.array_split(used, pieces):
            felt = self.felt[some]
            shaking = {
                measure: Intensity(np.where(felt, self.values[measure][some], 0.0).ravel())
                for measure in measures
            }
            # In one layout, so that the order of adding does not depend on the chunk.
            results = np.ascontiguousarray(response(shaking))
            means.append(np.where(felt[..., None], results.reshape(*felt.shape, -1), 0.0).mean(axis=1))
        return np.asarray(np.concatenate(means)[positions])


@dataclass(frozen=True)
class Shaking:
    """One earthquake's intensities at a chunk of buildings.

    They are by measure, for those that classes need and those that they were converted from. With `events`,
    `intensities` are their means, and are only for showing. `distances_km` are to sites. `causes` are those
    that do damage besides the shaking.

    The last two change no result, and only tell how far one could move. `unapplied_sigmas` are the map's
    own, where the study does without them. `one_second` is SA(1.0) in g, where a class assumes its ratio
    to PGA. Either may have NaN.
    """

    intensities: Mapping[Measure, Intensity]
    inside: Mapping[Measure, Bools]
    events: SiteEvents | None = None
    distances_km: Floats | None = None
    causes: Sequence[DamageCause] = ()
    unapplied_sigmas: Mapping[Measure, Floats] = dataclasses.field(default_factory=dict)
    one_second: Floats | None = None

    def expected(self, response: ResponseFunction, measures: Sequence[Measure], rows: Ints) -> Floats:
        """The response of `rows` to these measures or, with many events, its mean."""
        if self.events:
            return self.events.mean(response, measures, rows)
        return response({measure: self.intensities[measure].take(rows) for measure in measures})


@dataclass(frozen=True)
class Scenario:
    """One earthquake over the ground: the `fields` that are given, and the `routes` to those needed.

    Outside `region`, which is in degrees, no field counts. Several events come from one table of sites.

    `horizontals` has the component that a needed measure is in, after its route, where that is known.
    `one_second` is the map's own SA(1.0), if a class assumes its ratio to PGA.
    """

    fields: Mapping[Measure, IntensityField]
    routes: Mapping[Measure, Route]
    bilinear: bool = False
    region: shapely.Polygon | None = None
    causes: Sequence[DamageCause] = ()
    horizontals: Mapping[Measure, Horizontal] = dataclasses.field(default_factory=dict)
    magnitude: float | None = None
    one_second: IntensityField | None = None

    @property
    def measures(self) -> list[Measure]:
        """The measures that are needed, then those that they are converted from."""
        return list(dict.fromkeys([*self.routes, *self.fields]))

    @property
    def scattered(self) -> list[Measure]:
        """The needed measures that have a sigma."""
        return [
            measure
            for measure, route in self.routes.items()
            if route.gives_sigma or all(self.fields[source].sigma is not None for source in route.sources)
        ]

    @property
    def sites(self) -> list[Sites]:
        """The tables of sites among its fields."""
        surfaces = [field.surface for field in self.fields.values()]
        return list(dict.fromkeys(surface.sites for surface in surfaces if isinstance(surface, SiteMap)))

    @property
    def has_many_events(self) -> bool:
        """Whether it is a table of events at sites, and not one picture of the shaking."""
        return any(not sites.is_one_map for sites in self.sites)

    def sample(self, points: Points) -> Shaking:
        """The shaking at a chunk of buildings."""
        if self.region:
            within = shapely.intersects_xy(self.region, *points.in_crs(WGS84))
            points = Points(np.where(within, points.x, np.nan), points.y, points.crs)
        tables = self.sites
        distances = np.fmax.reduce([sites.nearest(points)[1] for sites in tables]) if tables else None
        if tables and not tables[0].is_one_map:
            return self._sample_events(points, tables[0], distances)
        given, inside = {}, {}
        for measure, field in self.fields.items():
            given[measure], inside[measure] = field.sample(points, self.bilinear)
        reached = {
            measure: np.logical_and.reduce([inside[source] for source in route.sources])
            for measure, route in self.routes.items()
        }
        intensities = self._converted(given)
        return Shaking(
            intensities,
            inside | reached,
            None,
            distances,
            self.causes,
            self._unapplied_sigmas(points, given, intensities),
            self.one_second.sample_aside(points, self.bilinear) if self.one_second else None,
        )

    def _unapplied_sigmas(
        self, points: Points, given: Mapping[Measure, Intensity], intensities: Mapping[Measure, Intensity]
    ) -> dict[Measure, Floats]:
        """The sigma that each needed measure would have, where it has none and the map has one."""
        unapplied = {
            measure: dataclasses.replace(given[measure], sigma=sigma)
            for measure, field in self.fields.items()
            if (sigma := field.sample_unapplied_sigma(points, self.bilinear)) is not None
        }
        return {
            measure: sigma
            for measure, route in self.routes.items()
            if intensities[measure].sigma is None
            and route.sources & unapplied.keys()
            and (sigma := route.apply({**given, **unapplied}).sigma) is not None
        }

    def _converted(self, given: dict[Measure, Intensity]) -> dict[Measure, Intensity]:
        return given | {measure: route.apply(given) for measure, route in self.routes.items()}

    def _sample_events(self, points: Points, sites: Sites, distances: Floats | None) -> Shaking:
        nearest, _ = sites.nearest(points)
        inside = nearest < len(sites)
        used, places = np.unique(np.where(inside, nearest, 0), return_inverse=True)
        felt = sites.felt[used]
        given = {measure: Intensity(field.at_sites(used).ravel()) for measure, field in self.fields.items()}
        values = {
            measure: intensity.median.reshape(felt.shape)
            for measure, intensity in self._converted(given).items()
        }
        means = {
            measure: Intensity(np.where(inside, np.where(felt, by_event, 0.0).mean(axis=1)[places], np.nan))
            for measure, by_event in values.items()
        }
        return Shaking(
            means, dict.fromkeys(values, inside), SiteEvents(places, values, felt), distances, self.causes
        )
