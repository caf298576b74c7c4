"""Checks the units of floor areas and unit costs, against each other and against the footprints."""

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import Findings
from parcelrisk.formats.tables.cells import EVIDENCE_ROWS
from parcelrisk.inputs.buildings.amounts import storeys_of
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inventory.area_units import SQUARE_METRES, SYMBOLS
from parcelrisk.inventory.shapes import MIXED, footprint_areas_m2
from parcelrisk.settings.inputs import BuildingSettings
from parcelrisk.wording import quote

# A floor area agrees with its footprint and storeys within these factors. The two units differ by 10.8.
_AGREEING = (0.45, 1.6)
_STOREYS_IF_UNKNOWN = 2.5
_FEWEST_AGREEING = 0.6


def check_area_units(
    layer: BuildingLayer, settings: BuildingSettings, is_used: bool, findings: Findings
) -> None:
    """Reports units that are missing where a result rests on them, or that the footprints contradict.

    `is_used` says that some result is in proportion to the column of areas.
    """
    if settings.unit_cost_per and settings.unit_cost is None:
        findings.warn(
            "The unit cost has units (--unit-cost-per), but none is given (--unit-cost).",
            code="setting_unused",
            setting="buildings.unit_cost_per",
        )
    parts = [part for part in layer.parts if "area" in part.roles and is_used]
    for part in parts:
        start, stated, seen = f"{part.place}: {quote(part.named['area'])}", part.area_units, _units_seen(part)
        evidence = f" The footprints suggest {SYMBOLS[seen]}." if seen else ""
        if stated and seen and stated != seen:
            findings.warn(
                f"{start} is taken to be in {SYMBOLS[stated]}, but it agrees with the footprints only as "
                f"{SYMBOLS[seen]}, which is a factor of 10.8. Check: --area-units {seen}",
                code="area_units_doubtful",
                setting="buildings.area_units",
            )
        elif not stated and (settings.unit_cost_per or any(other.area_units for other in parts)):
            findings.fault(
                f"{start} does not say whether it is in m² or ft².{evidence} State it: --area-units "
                f"{seen or 'm2, or ft2'}",
                code="area_units_missing",
                setting="buildings.area_units",
            )
        elif settings.unit_cost is not None and not settings.unit_cost_per and stated != layer.area_units:
            findings.fault(
                f"{start} has other units than the first file's areas, so the unit cost needs its own: "
                "--unit-cost-per m2, or ft2",
                code="area_units_missing",
                setting="buildings.unit_cost_per",
            )
        elif settings.unit_cost is not None and not settings.unit_cost_per:
            _doubt_cost(start, layer.area_units, seen, findings)


def _doubt_cost(start: str, stated: str | None, seen: str | None, findings: Findings) -> None:
    """A cost without units is for one unit of the column, whatever that is."""
    if stated == "m2":
        return
    if not stated and seen == "m2":
        findings.assume(
            f"{start} agrees with the footprints as m², so the unit cost is for each m² (--area-units).",
            code="area_units_assumed",
            setting="buildings.area_units",
        )
    elif stated or seen:
        findings.warn(
            f"{start} {'is in' if stated else 'agrees with the footprints as'} ft², so the unit cost is "
            "taken for each ft². If it is for each m², all values are 10.8 times too high. State both: "
            "--area-units ft2 --unit-cost-per m2",
            code="area_units_doubtful",
            setting="buildings.unit_cost_per",
        )
    else:
        findings.warn(
            f"{start} and the unit cost do not say their units, and are taken to have the same. If one is in "
            "m² and the other in ft², all values are out by 10.8 times. State both, as in --area-units m2 "
            "--unit-cost-per m2",
            code="area_units_missing",
            setting="buildings.area_units",
        )


def opening_floor_areas(layer: BuildingLayer) -> tuple[Floats, Floats] | None:
    """The footprints in m² and the storeys of a file's first rows. None where it has no polygons."""
    if layer.kind not in ("MultiPolygon", MIXED) or not layer.crs:
        return None
    cells, stored = next(layer.chunks([], EVIDENCE_ROWS, located=True))
    shapes = layer.places(cells, stored).shapes
    if shapes is None:
        return None
    return footprint_areas_m2(shapes, layer.crs), storeys_of(layer.opening, layer.roles.get("storeys"))


def _units_seen(layer: BuildingLayer) -> str | None:
    """The units in which most of the first rows' areas agree with their footprints, if any."""
    if "count" in layer.roles or not (measured := opening_floor_areas(layer)):
        return None
    footprints, storeys = measured
    areas = layer.opening.numbers(layer.roles["area"], lenient=True)
    known = (areas > 0) & (footprints > 0)
    ratios, storeys = areas[known] / footprints[known], storeys[known]
    # The column may also be the footprint itself.
    lowest = np.fmin(storeys, 1) * _AGREEING[0]
    highest = np.where(np.isnan(storeys), _STOREYS_IF_UNKNOWN, storeys) * _AGREEING[1]
    shares = {
        units: ((ratios * size >= lowest) & (ratios * size <= highest)).sum() / max(len(ratios), 1)
        for units, size in SQUARE_METRES.items()
    }
    best, other = sorted(shares, key=shares.__getitem__, reverse=True)
    return best if shares[best] >= _FEWEST_AGREEING and shares[best] > shares[other] * 1.5 else None
