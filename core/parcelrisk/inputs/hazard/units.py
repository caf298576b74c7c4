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


def units_of(measure_band: MeasureBand, findings: Findings) -> Units:
    """A band's units. They are never guessed from its values, and a clash with the study is reported."""
    stated, in_file = measure_band.settings.units, None
    if not stated and not measure_band.band.units and (stated := measure_band.band.usual_units):
        # R2D's tools write accelerations in g alone, but its users have velocities in inches too.
        (findings.assume if stated in ("g", "degrees") else findings.warn)(
            f"{measure_band.path.name} gives no units. {measure_band.measure} is taken in {stated}, as R2D "
            "writes it (--units).",
            code="units_assumed",
        )
    if not stated and not measure_band.band.units and measure_band.measure != MMI:
        raise InputError(
            f"{measure_band.name} does not say in which units {measure_band.measure} is. "
            f"State them: --units {usual_units(measure_band.measure)}.",
            code="units_missing",
        )
    with located(measure_band.name):
        units = parse_units(stated or measure_band.band.units, measure_band.measure)
    with suppress(InputError):
        in_file = parse_units(measure_band.band.units, measure_band.measure)
    if in_file and in_file != units:
        overruled(
            measure_band.settings,
            f"{measure_band.name} says that {measure_band.measure} is in {in_file.name}, but {units.name} "
            "is stated",
            measure_band.band,
            findings,
        )
    elif measure_band.band.units and not in_file:
        findings.warn(
            f"{measure_band.name} gives its units as {quote(measure_band.band.units)}, "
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
