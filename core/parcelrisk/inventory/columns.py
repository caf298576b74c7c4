"""Which of an inventory's columns plays which role."""

from collections.abc import Collection, Mapping, Sequence
from types import MappingProxyType

from parcelrisk.errors import Findings, InputError
from parcelrisk.wording import did_you_mean, header_key, listing, name_key, quote

# Other usual headers for each role, Hazus's and R2D's among them. A role's own name comes first.
ROLES = {
    "id": "building_id bldg_id asset_id guid uid osm_id objectid fid",
    "class": "taxonomy building_class bldg_class vulnerability_class fragility_class",
    "count": "number number_of_buildings building_count n_buildings num_buildings",
    "value": "replacement_cost replacement_value building_value bldg_cost bldg_value repl_cst "
    "cost structural",
    "area": "floor_area total_floor_area gross_floor_area bldg_area sq_foot plan_area "
    "floor_area_m2 floor_area_sqm floor_area_ft2 floor_area_sqft area_m2 area_sqm area_ft2 area_sqft",
    "contents": "",
    "nonstructural": "",
    "lon": "longitude long lng x easting",
    "lat": "latitude y northing",
    "wkt": "geometry geom the_geom wkt_geom footprint geojson geo geo_shape",
    "structure_type": "struct_typ struct_type structural_type eq_bldg_type bldg_type",
    "storeys": "stories number_of_stories number_of_storeys num_stories no_stories floors levels "
    "num_floors number_of_floors num_storeys num_story building_levels",
    "year": "year_built yr_built built construction_year year_of_construction",
    "code_level": "design_level dgn_lvl eq_design_level seismic_design_level",
    "seismic_zone": "",
    "occupancy": "occupancy_class occ_type occ_class occ",
    "occupants": "population residents",
    "occupants_day": "day pop_day",
    "occupants_night": "night pop_night",
    "occupants_transit": "transit pop_transit",
    "parcel": "",
    "damage": "",
}
OCCUPANTS = ("occupants", "occupants_day", "occupants_night", "occupants_transit")
COMPONENT_VALUES = ("contents", "nonstructural")
MONEY = ("value", *COMPONENT_VALUES)
# These may be worked out from several columns.
NUMBER_ROLES = ("count", "area", "storeys", *MONEY, *OCCUPANTS)
TEXT_ROLES = ("id", "class", "wkt", "structure_type", "code_level", "seismic_zone", "occupancy", "parcel")
_NEVER_GUESSED = ("parcel", "damage", *COMPONENT_VALUES)
# A wrong choice among several candidates would change the result, so the user is asked.
_NEVER_PICKED = ("class", "count", "value", "structure_type")
# A tax roll's "year" is seldom the year built, so a fuller name comes first.
_VAGUE = ("year", "area")
# These headers mean other things too, outside OpenQuake's tables.
_BESIDE_TAXONOMY = ("number", "day", "night", "transit", "structural")


def usual_headers() -> list[str]:
    """Every header that is recognised as a role."""
    return [header for role, others in ROLES.items() for header in [role, *others.split()]]


def find_column(name: str, columns: Sequence[str], purpose: str) -> str:
    """The column that the user means, in whichever case and spacing they typed it."""
    for key in (str, name_key, header_key):
        found = [column for column in columns if key(column) == key(name)]
        if len(found) == 1:
            return found[0]
    hint = did_you_mean(name, columns) or f" The columns are {listing(map(quote, columns), most=30)}."
    raise InputError(f"there is no column {quote(name)} for {purpose}.{hint}", code="column_missing")


def find_roles(
    columns: Sequence[str],
    stated: Mapping[str, str],
    has_geometry: bool,
    findings: Findings,
    offered: Mapping[str, str] = MappingProxyType({}),
    claimed: Collection[str] = (),
) -> dict[str, str]:
    """The column of each role that has one. A role stated as "" has none, and one in doubt is a fault.

    A layout has `claimed` its own columns, and `offered` some for roles. A column that the user has added
    under a usual header comes before those.
    """
    roles = {}
    for role, name in stated.items():
        if name:
            with findings.gathering():
                roles[role] = find_column(name, columns, role)
    free = [column for column in columns if column not in (*roles.values(), *claimed)]
    for role in ROLES:
        if role in stated:
            continue
        # A row needs one location: the file's geometry, a column of shapes, or coordinates.
        if role in ("lon", "lat") and (has_geometry or "wkt" in roles):
            continue
        if role == "wkt" and (has_geometry or "lon" in roles):
            continue
        with findings.gathering():
            guessed = None if role in _NEVER_GUESSED else _guess(role, free, columns, findings)
            if column := guessed or offered.get(role):
                roles[role] = column
    return {role: roles[role] for role in ROLES if role in roles}


def _guess(role: str, free: Sequence[str], columns: Sequence[str], findings: Findings) -> str | None:
    has_taxonomy = "taxonomy" in map(header_key, columns)
    headers = [
        header for header in [role, *ROLES[role].split()] if has_taxonomy or header not in _BESIDE_TAXONOMY
    ]
    found = [column for header in headers for column in free if header_key(column) == header_key(header)]
    if role in _VAGUE:
        found.sort(key=lambda column: header_key(column) == role)
    if len(found) > 1 and role in _NEVER_PICKED and name_key(found[0]) != role:
        raise InputError(
            f"{listing(map(quote, found))} could each be the {role}. Say which: --column {role}={found[0]}",
            code="column_ambiguous",
        )
    if len(found) > 1 and role not in ("id", "lon", "lat", "wkt"):
        findings.warn(
            f"Column {quote(found[0])} is taken as the {role}, "
            f"and not {listing(map(quote, found[1:]), 'or')}. Say which is meant: --column {role}=...",
            code="column_ambiguous",
        )
    return found[0] if found else None
