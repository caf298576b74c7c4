"""Which setting each flag of the command line stands for, and where a message names one.

A setting is a key of a study file or a model file, with dots between its tables.
"""

import re
from typing import TypedDict

_SAME_NAME = (
    "library totals-by convert uncertainty sampling bound consequences strict out format tables report title "
    "currency acceptance footprint-join library-horizontal model-error"
)
_UNDER_HAZARD = "measure units band field nodata sigma sigma-band horizontal annual-rate event"
_UNDER_CLASSES = "mapping rules seismic-zone missing-year missing-storeys"
# Those of calibrate and derive, and of a cluster.
_OUTSIDE_A_STUDY = (
    "mode states counts loss-ratios prior-beta-u hold-out row-weights uninspected results samples matrix "
    "time-step workers scheduler"
)


def _under(table: str, flags: str) -> dict[str, str]:
    return {flag: f"{table}.{flag.replace('-', '_')}".lstrip(".") for flag in flags.split()}


# By flag, without its dashes.
STUDY_FLAGS = {
    **_under("", _SAME_NAME),
    "buildings": "buildings.file",
    "column": "buildings.columns",
    **_under("buildings", "crs encoding decimal layout area-units unit-cost unit-cost-per"),
    "hazard": "hazard.file",
    **_under("hazard", _UNDER_HAZARD),
    "hazard-crs": "hazard.crs",
    "sites": "hazard.sites_file",
    "max-distance": "hazard.max_distance_km",
    **_under("classes", _UNDER_CLASSES),
    "unknown-class": "classes.unknown",
    "maps": "maps.formats",
    "map-of": "maps.quantities",
    "zone-sheets": "maps.by_zone",
    **_under("maps", "paper basemap"),
    "parcels": "parcels.file",
    "parcel-id": "parcels.id",
    "parcel-crs": "parcels.crs",
    "zones": "zones.file",
    "zone-id": "zones.id",
    "zone-crs": "zones.crs",
    **_under("annual", "years return-periods hazard-model"),
    "annual-beta": "annual.beta",
    "confidence": "confidence.source",
    **_under("confidence", "beta-u weights"),
    "simulate": "simulation.realisations",
    **_under("simulation", "seed between-share damage-correlation"),
    "simulate-model-error": "simulation.model_error",
    "retrofit": "retrofit.file",
    **_under("retrofit", "budget discount-rate"),
}
_FLAGS = STUDY_FLAGS | _under("", _OUTSIDE_A_STUDY)

# Advice that is more than a bare flag, with its setting and the value that it asks for.
RETURN_PERIOD_FLAGS = "--hazard 475=a.tif --hazard 2475=b.tif"
FOOTPRINT_KEY = "area_from_footprint = true under [buildings]"
_PHRASES: dict[str, tuple[str, bool | None]] = {
    RETURN_PERIOD_FLAGS: ("hazard.return_period", None),
    FOOTPRINT_KEY: ("buildings.area_from_footprint", True),
    "annual.beta": ("annual.beta", None),
    "--no-uncertainty": ("uncertainty", False),
}
_MENTION = re.compile(
    # A user's own text is in quotes, and names no setting even where it looks like a flag.
    r'"(?:[^"\\\n]|\\.)*"'
    rf"|(?<![^\s(])(?:(?P<phrase>{'|'.join(map(re.escape, _PHRASES))})"
    r"|--column (?P<role>[a-z_]+)=(?:\"[^\"\n]*\"|[^\s),]*)"
    r"|--(?P<flag>[a-z][a-z-]*)(?: FILE| DIR)?)"
)


class Mention(TypedDict):
    """The characters from `start` up to `end` of a message name `setting`, so a form may name its control.

    `setting` is None for a flag that only the command line has. `value` is what a switch is to be set to.
    """

    start: int
    end: int
    setting: str | None
    value: bool | None


def mentions(message: str) -> list[Mention]:
    """The places where a message names a setting, in order."""
    found = []
    for match in _MENTION.finditer(message):
        setting: str | None
        if match["phrase"]:
            setting, value = _PHRASES[match["phrase"]]
        elif match["role"]:
            setting, value = f"buildings.columns.{match['role']}", None
        elif match["flag"]:
            setting, value = _FLAGS.get(match["flag"]), None
        else:
            continue
        found.append(Mention(start=match.start(), end=match.end(), setting=setting, value=value))
    return found
