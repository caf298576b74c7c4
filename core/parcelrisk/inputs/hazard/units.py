"""The units of a hazard file: as it says them, as the study states them, and as the classes take them."""

from collections.abc import Iterable
from contextlib import suppress

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.hazard.intensity_field import IntensityField
from parcelrisk.inputs.hazard.bands import MeasureBand, overruled
from parcelrisk.measures.measure import MMI
from parcelrisk.measures.units import Units, parse_units, usual_units
from parcelrisk.vulnerability.cause import DamageCause
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.wording import quote


def units_of(source: MeasureBand, findings: Findings) -> Units:
    """A band's units. They are never guessed, and a clash of file and study is a fault or a warning."""
    stated, in_file = source.settings.units, None
    if not stated and not source.band.units and source.measure != MMI:
        raise InputError(
            f"{source.name} does not say in which units {source.measure} is. "
            f"State them: --units {usual_units(source.measure)}.",
            code="units_missing",
        )
    with located(source.name):
        units = parse_units(stated or source.band.units, source.measure)
    with suppress(InputError):
        in_file = parse_units(source.band.units, source.measure)
    if in_file and in_file != units:
        overruled(
            source.settings,
            f"{source.name} says that {source.measure} is in {in_file.name}, but {units.name} is stated",
            source.band,
            findings,
        )
    elif source.band.units and not in_file:
        findings.warn(
            f"{source.name} gives its units as {quote(source.band.units)}, "
            f"but {units.name} is stated and used.",
            code="units_overruled",
            setting="hazard.units",
        )
    return units


def check_units_agree(
    field: IntensityField, building_classes: Iterable[BuildingClass], causes: Iterable[DamageCause] = ()
) -> None:
    """Refuses a measure of the user's own naming that is taken in other units than it is given in."""
    takers = {
        f"class {quote(building_class.name)}": building_class.units
        for building_class in building_classes
        if building_class.measure == field.measure and building_class.units != field.units.base
    }
    takers |= {
        cause.name: cause.measures[field.measure] for cause in causes if field.measure in cause.measures
    }
    for taker, units in takers.items():
        if units != field.units.base:
            raise InputError(
                f"{field.name} gives {field.measure} in {field.units.name}, but {taker} takes it in {units}. "
                "Give both in the same units.",
                code="units_conflict",
                setting="hazard.units",
            )
