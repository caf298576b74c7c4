"""Hazard curves at sites."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.hazard.curves import SiteCurves, holds_curves, read_curves
from parcelrisk.hazard.base import Hazard
from parcelrisk.hazard.curves import Curves, extended, to_intensity, to_level
from parcelrisk.hazard.intensity_field import IntensityField
from parcelrisk.hazard.kinds import SHOWN_PERIOD, USUAL_PERIODS, HazardCurves
from parcelrisk.hazard.scenario import Scenario
from parcelrisk.hazard.sites import EVERYWHERE_KM, USUAL_REACH_KM, SiteMap, Sites
from parcelrisk.inputs.hazard.horizontals import match_horizontals
from parcelrisk.inputs.hazard.kinds.base import HazardKind, HazardRequest
from parcelrisk.inputs.hazard.kinds.ground import note_ground
from parcelrisk.inputs.hazard.measures import routes_for
from parcelrisk.inputs.hazard.region import region_of
from parcelrisk.inputs.hazard.units import check_units_agree
from parcelrisk.measures.horizontal import Horizontal
from parcelrisk.measures.measure import MMI, Measure, parse_measure
from parcelrisk.measures.units import Units, parse_units, usual_units
from parcelrisk.points import WGS84, Points, chosen_crs
from parcelrisk.settings.inputs import HazardSettings
from parcelrisk.wording import listing

# Printed probabilities may rise in their last digit.
_ROUNDING = 1e-4


class _FileCurves(NamedTuple):
    """The curves of one measure in one file."""

    settings: HazardSettings
    units: Units
    curves: SiteCurves


class CurveFiles(HazardKind):
    """Hazard curves at sites. Those of one measure may come from several files, such as one for each site."""

    words = "curves"
    has_rates = holds_all_earthquakes = True

    def claims(self, entry: HazardSettings) -> bool:
        return holds_curves(Path(str(entry.file)))

    def read(self, request: HazardRequest) -> tuple[Hazard, Sequence[HazardSettings]]:
        options, building_classes, findings = request.options, request.building_classes, request.findings
        given = _read_files(options.entries, findings)
        routes = routes_for(building_classes, list(given), options.convert)
        used = [measure for measure in given if any(measure in route.sources for route in routes.values())]
        at_sites, fields = {}, {}
        for measure in used:
            name = listing(
                dict.fromkeys(Path(str(file.settings.file)).name for file in given[measure]), most=3
            )
            with located(name):
                sites, curves = _sites(given[measure], findings), _curves(given[measure], measure)
            units = given[measure][0].units
            shown = to_intensity(curves.level_at(-np.log(SHOWN_PERIOD)), measure)[:, None] / units.factor
            at_sites[measure] = sites, curves
            fields[measure] = IntensityField(name, measure, units, SiteMap(sites, shown.view))
            fields[measure].check_plausible()
            check_units_agree(fields[measure], building_classes)
        idle = [measure for measure in given if measure not in used]
        if building_classes and idle:
            findings.assume(
                f"No class in use needs the curves of {listing(idle, 'or')}.", code="hazard_unused"
            )
        vs30s = {vs30 for measure in used for file in given[measure] for vs30 in file.curves.vs30s or [None]}
        note_ground(used, vs30s, findings)
        periods = sorted(set(request.annual.return_periods)) or USUAL_PERIODS
        stated = {measure: _horizontal(given[measure], measure) for measure in used}
        routes, horizontals = match_horizontals(routes, stated, building_classes, findings)
        scenario = Scenario(fields, routes, region=region_of(options.region), horizontals=horizontals)
        return HazardCurves(at_sites, periods, scenario), options.entries


def _horizontal(given: Sequence[_FileCurves], measure: Measure) -> Horizontal | None:
    stated = {file.settings.horizontal for file in given}
    if len(stated) > 1:
        raise InputError(
            f"The files of curves of {measure} differ in their horizontal component. State one for all "
            "(--horizontal).",
            code="settings_conflict",
            setting="hazard.horizontal",
        )
    return stated.pop()


def _read_files(entries: Sequence[HazardSettings], findings: Findings) -> dict[Measure, list[_FileCurves]]:
    given: dict[Measure, list[_FileCurves]] = defaultdict(list)
    faults = Findings()
    for entry in entries:
        with faults.gathering():
            path = Path(str(entry.file))
            for curves in read_curves(
                path, entry.layer, entry.field, entry.encoding, entry.decimal, findings
            ):
                with located(path.name):
                    measure, units = _meaning(curves, entry)
                    _check_points(curves)
                given[measure].append(_FileCurves(entry, units, curves))
    faults.raise_faults()
    return given


def single_curve(path: Path, measure: Measure, findings: Findings) -> Curves:
    """Reads the hazard curve of one site.

    A file that does not say what it holds is of `measure`, but must give its units.
    """
    found = [
        curves
        for curves in read_curves(path, None, None, None, None, findings)
        if curves.measure in (None, measure)
    ]
    with located(path.name):
        if len(found) != 1 or len(found[0].rates) != 1:
            raise InputError(
                f"it must hold exactly one curve of {measure}. Keep that of the building's site.",
                code="hazard_curve_invalid",
            )
        if not found[0].units:
            raise InputError("it does not give its units. Add a column units.", code="units_missing")
        settings = HazardSettings(measure=measure.name)
        _check_points(found[0])
        return _curves([_FileCurves(settings, _meaning(found[0], settings)[1], found[0])], measure)


def _meaning(curves: SiteCurves, settings: HazardSettings) -> tuple[Measure, Units]:
    stated = parse_measure(settings.measure) if settings.measure else None
    if not (measure := curves.measure or stated):
        raise InputError(
            "the curves do not say what they measure. State it, as in --measure PGA --units g.",
            code="measure_missing",
            setting="hazard.measure",
        )
    if not (curves.units or settings.units or measure == MMI):
        raise InputError(
            f"the units of {measure} are not given. State them: --units {usual_units(measure)}.",
            code="units_missing",
        )
    units = parse_units(curves.units or settings.units or "", measure)
    if stated not in (None, measure) or (settings.units and parse_units(settings.units, measure) != units):
        raise InputError(
            f"the curves are of {measure} in {units.name}. Leave out --measure and --units.",
            code="units_conflict",
        )
    if units.logarithmic:
        raise InputError(
            f"give the curves' intensities in {units.base}, and not as logarithms.", code="units_conflict"
        )
    return measure, units


def _check_points(curves: SiteCurves) -> None:
    intensities, rates = curves.intensities, curves.rates
    usable = np.isfinite(rates) & (intensities > 0)
    problems = {
        "has a higher rate at a higher intensity. Give rates of exceedance, and one curve for each site and "
        "measure": (rates[:, 1:] > rates[:, :-1] * (1 + _ROUNDING))
        | (intensities[:, 1:] < intensities[:, :-1]),
        "has only one point, or none with a probability under 1. A curve needs two or more": (
            (~usable.any(axis=1) & (intensities > 0).any(axis=1))
            | ((rates[:, 0] == rates[:, -1]) & (intensities[:, 0] == intensities[:, -1]))
        )[:, None],
    }
    for problem, wrong in problems.items():
        if wrong.any():
            raise InputError(
                f"{curves.names[int(wrong.any(axis=1).argmax())]} {problem}.", code="hazard_curve_invalid"
            )


def _sites(given: Sequence[_FileCurves], findings: Findings) -> Sites:
    reach_km = min(settings.max_distance_km or USUAL_REACH_KM for settings, _, _ in given)
    places: list[Floats] = []
    for settings, _, curves in given:
        if curves.x is None or curves.y is None:
            if len(given) > 1:
                raise InputError(
                    "a curve with no lon and lat serves everywhere, so it must be the only one.",
                    code="hazard_curve_invalid",
                )
            findings.assume(
                f"{Path(str(settings.file)).name} names no site, so it serves every building.",
                code="curve_everywhere",
            )
            return Sites(np.zeros(1), np.zeros(1), EVERYWHERE_KM, np.ones((1, 1), bool))
        crs = chosen_crs(None, settings.crs or "EPSG:4326", "", "--hazard-crs", findings)
        places.append(np.column_stack(Points(curves.x, curves.y, crs).in_crs(WGS84)))
        if (lost := np.isnan(places[-1][:, 0])).any():
            raise InputError(
                f"{curves.names[int(lost.argmax())]} has no longitude and latitude. Check their order, or "
                "state their coordinate system (--hazard-crs).",
                code="coordinates_invalid",
            )
    lon, lat = (every := np.concatenate(places)).T
    distinct, counts = np.unique(every, axis=0, return_counts=True)
    if counts.max() > 1:
        raise InputError(
            f"the site {distinct[counts.argmax(), 0]:g}, {distinct[counts.argmax(), 1]:g} has several curves "
            "of one measure. Keep one, such as the mean.",
            code="hazard_curve_invalid",
        )
    return Sites(lon, lat, reach_km, np.ones((len(lon), 1), bool))


def _curves(given: Sequence[_FileCurves], measure: Measure) -> Curves:
    size = max(curves.rates.shape[1] for _, _, curves in given)

    def joined(parts: Sequence[Floats]) -> Floats:
        return np.concatenate([np.pad(part, ((0, 0), (0, size - part.shape[1])), "edge") for part in parts])

    intensities = joined([units.to_base(curves.intensities) for _, units, curves in given])
    with np.errstate(divide="ignore"):
        log_rates = np.log(np.minimum.accumulate(joined([curves.rates for _, _, curves in given]), axis=1))
    return extended(to_level(intensities, measure), log_rates, down_to_a_year=False)
