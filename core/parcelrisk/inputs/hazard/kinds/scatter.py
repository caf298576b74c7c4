"""Decides which measures of a shaking map get a sigma, so that the scatter of shaking counts once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from parcelrisk.errors import InputError
from parcelrisk.hazard.intensity_field import IntensityField, MissingSigma
from parcelrisk.hazard.sites import SiteMap
from parcelrisk.inputs.hazard.bands import MeasureBand
from parcelrisk.inputs.hazard.kinds.base import HazardRequest
from parcelrisk.inputs.hazard.scatter_notes import note_applied, note_default_sigma, with_units
from parcelrisk.inputs.hazard.sigma import MapSigma, find_sigma, find_unapplied_sigma, typical_sigma
from parcelrisk.measures.conversion import Route
from parcelrisk.measures.measure import Measure
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import listing


@dataclass
class Scatter:
    """The sigmas of one event. `bands` are the measures that are read, and `routes` lead to those needed.

    `applied` has the sigmas of the former. `converted` has those of needed measures whose sources have none.
    """

    bands: Mapping[Measure, MeasureBand]
    routes: Mapping[Measure, Route]
    sigma_files: Sequence[Path]
    request: HazardRequest
    applied: dict[Measure, MapSigma] = field(default_factory=dict, init=False)
    converted: dict[Measure, float] = field(default_factory=dict, init=False)

    def decide(self) -> None:
        """Settles the sigmas, and says which of them nobody asked for."""
        request = self.request
        if request.options.uncertainty:
            self._apply_all()
        elif request.options.uncertainty is None and self._is_one_earthquake:
            self._apply_where_lacking()
        stated = any(entry.states_sigma for entry in request.options.entries)
        if (stated or self.sigma_files) and not (request.options.uncertainty or self.applied):
            request.findings.warn(
                "A sigma of the shaking is given, but it is applied only with --uncertainty.",
                code="sigma_unused",
            )
        elif unused := [
            measure
            for measure, band in self.bands.items()
            if band.settings.sigma is not None and measure not in self.applied
        ]:
            request.findings.warn(
                f"A sigma of {listing(unused)} is given, but it is applied only with --uncertainty, and only "
                "if its [[hazard]] table does not say apply_sigma = false.",
                code="sigma_unused",
            )

    def scattered_routes(self) -> dict[Measure, Route]:
        """The routes, with the sigmas that are given only at their ends."""
        return dict(self.routes) | {
            measure: self.routes[measure].with_sigma(sigma) for measure, sigma in self.converted.items()
        }

    def with_sigma(self, plain: IntensityField) -> tuple[IntensityField, dict[str, object]]:
        """A field with its sigma, applied or not, and the keys of its [[hazard]] table that state that."""
        request, band = self.request, self.bands[plain.measure]
        if sigma := self.applied.get(plain.measure):
            if sigma.origin:
                request.findings.assume(
                    f"The sigma of {plain.measure} is {sigma.origin}.",
                    code="sigma_band",
                    setting="hazard.sigma_band",
                )
            missing = self._missing_sigma(band, sigma)
            keys = sigma.keys | {"missing_sigma": missing and missing.value, "apply_sigma": None}
            return replace(plain, sigma=sigma.values, missing_sigma=missing), keys
        converted = {
            measure.name: value
            for measure, value in self.converted.items()
            if plain.measure in self.routes[measure].sources
        }
        keys = (
            {"apply_sigma": False, "converted_sigma": converted}
            if request.options.uncertainty is not False
            else {}
        )
        sigma = (
            find_unapplied_sigma(band, request.files, self.sigma_files) if self._is_one_earthquake else None
        )
        if sigma and sigma.keys.get("sigma_file") in [str(path) for path in self.sigma_files]:
            # The result's study keeps no table of its own for a file of sigmas.
            keys |= sigma.keys
        return replace(plain, unapplied_sigma=sigma.values if sigma else None), keys

    @property
    def _is_one_earthquake(self) -> bool:
        """False for a map by return period and for a table of events, which hold the scatter already."""
        return not any(
            named.settings.return_period
            or named.band.poe
            or named.band.return_period
            or (isinstance(named.band.surface, SiteMap) and not named.band.surface.sites.is_one_map)
            for named in self.bands.values()
        )

    @property
    def _open_to_sigma(self) -> dict[Measure, MeasureBand]:
        return {
            measure: band for measure, band in self.bands.items() if band.settings.apply_sigma is not False
        }

    @property
    def _lacking(self) -> list[BuildingClass]:
        """The classes that lack the scatter. One that only a retrofit leads to must not move the loss."""
        classes = self.request.building_classes
        return [listed for listed, count in classes.items() if count and listed.holds_scatter is False]

    def _apply_all(self) -> None:
        """The study asks for a sigma, so each measure must have one, unless its table does without."""
        for measure, band in self._open_to_sigma.items():
            if sigma := find_sigma(band, self.request.files, self.sigma_files):
                self.applied[measure] = sigma
        for measure, route in self.routes.items():
            for source in route.sources - self.applied.keys():
                if (stated := self.bands[source].settings.converted_sigma.get(measure.name)) is not None:
                    self.converted[measure] = stated
        self._apply_defaults()
        lacking = {
            source
            for measure, route in self.routes.items()
            if measure not in self.converted
            for source in route.sources - self.applied.keys()
        }
        if faults := [
            f"{band.path.name} has no sigma of {measure} for --uncertainty to apply. Put the ShakeMap's "
            "uncertainty.xml beside it, name the band (--sigma-band), state a value (--sigma 0.6), or do "
            "without (--no-uncertainty)."
            for measure, band in self._open_to_sigma.items()
            if measure in lacking
        ]:
            raise InputError(*faults, code="sigma_missing", setting="hazard.sigma")

    def _apply_where_lacking(self) -> None:
        """Only the measures of classes that lack the scatter get a sigma. The others keep their numbers."""
        needed = dict.fromkeys(measure for lacking in self._lacking for measure in lacking.measures)
        sources = {source for measure in needed for source in self.routes[measure].sources}
        found = {
            measure: sigma
            for measure, band in self._open_to_sigma.items()
            if measure in sources and (sigma := self._usable_sigma(band))
        }
        for measure in needed:
            if (route := self.routes[measure]).sources <= found.keys():
                self.applied |= {source: found[source] for source in route.sources}
        if libraries := [
            lacking.library
            for lacking in self._lacking
            if self.routes[lacking.measure].sources <= self.applied.keys()
        ]:
            note_applied(libraries, self.request.findings)
        self._apply_defaults()

    def _usable_sigma(self, band: MeasureBand) -> MapSigma | None:
        """A sigma that nobody asked for stops no run."""
        try:
            if sigma := find_sigma(band, self.request.files, self.sigma_files):
                typical_sigma(sigma, band)
        except InputError as error:
            if band.settings.states_sigma:
                raise
            self.request.findings.warn(
                f"The curves lack the scatter of shaking, but the map's sigma cannot be applied: {error}",
                code="sigma_unusable",
                setting="hazard.sigma_file",
            )
            return None
        return sigma

    def _apply_defaults(self) -> None:
        """Gives a library's own sigma to each measure that is still without one."""
        for measure, route in self.routes.items():
            without = route.sources - self.applied.keys()
            giver = self._giver_of_default(measure)
            if not (giver and giver.default_sigma and without and self._is_one_earthquake):
                continue
            if measure in self.converted or not without.issubset(self._open_to_sigma):
                continue
            if measure in self.bands:
                self.applied[measure] = MapSigma(giver.default_sigma, {"sigma": giver.default_sigma})
            else:
                self.converted[measure] = giver.default_sigma
            note_default_sigma(
                giver, [self.bands[source].path.name for source in without], self.request.findings
            )

    def _giver_of_default(self, measure: Measure) -> BuildingClass | None:
        """The class with the largest default sigma of this measure."""
        givers = [
            lacking for lacking in self._lacking if lacking.measure == measure and lacking.default_sigma
        ]
        return max(givers, key=lambda giver: giver.default_sigma or 0.0, default=None)

    def _missing_sigma(self, band: MeasureBand, sigma: MapSigma) -> MissingSigma | None:
        """What stands in where the sigma has a hole. Only a sigma that was asked for may lose buildings."""
        if isinstance(sigma.values, int | float):
            return None
        value, giver = band.settings.missing_sigma, self._giver_of_default(band.measure)
        if value is None and (giver or not self.request.is_sigma_demanded):
            typical = typical_sigma(sigma, band)
            value = giver.default_sigma if giver else typical
        if value is None:
            return None
        report = partial(
            self.request.findings.warn,
            f"The sigma of {band.measure}, {sigma.origin}, is empty or impossible under some buildings. "
            f"They get {with_units(value, band.measure)} (missing_sigma).",
            code="sigma_filled",
            setting="hazard.missing_sigma",
        )
        return MissingSigma(value, report)
