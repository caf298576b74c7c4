"""Lays the flags over a study file."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from parcelrisk.errors import InputError

if TYPE_CHECKING:
    from parcelrisk.settings.study import Study

# Each table's keys, with their flags. The first flag may switch the table off.
_ANALYSES = {
    "annual": {"years": "years", "return_periods": "return_periods", "hazard_model": "hazard_model"},
    "confidence": {"source": "confidence", "beta_u": "beta_u", "weights": "weights"},
    "simulation": {"realisations": "simulate"}
    | {key: key for key in ("seed", "between_share", "damage_correlation")},
    "retrofit": {"file": "retrofit", "budget": "budget", "discount_rate": "discount_rate"},
}
_OWN_KEYS = (
    "library",
    "totals_by",
    "convert",
    "uncertainty",
    "sampling",
    "bound",
    "consequences",
    "strict",
    "out",
    "format",
    "tables",
    "report",
    "title",
    "currency",
)
_HAZARD_KEYS = {
    key: key
    for key in ("measure", "units", "band", "field", "nodata", "sigma", "sigma_band", "annual_rate", "event")
} | {"hazard_crs": "crs", "sites": "sites_file", "max_distance": "max_distance_km"}


def study_from(path: Path | None, flags: Mapping[str, Any], many_maps: bool = False) -> "Study":
    """The study file's settings, with the flags laid over them. `many_maps` are named later, by a batch."""
    from parcelrisk.settings.study_file import load_study

    given = {name: value for name, value in flags.items() if value not in (None, ())}
    stated = load_study(path).model_dump(exclude_unset=True)

    if re.fullmatch(r"\d{1,3}(,\d{3})+", given.get("budget", "")):
        given["budget"] = given["budget"].replace(",", "")
    for flag in given.keys() & {"discount_rate", "between_share"}:
        if found := re.fullmatch(r"(\d+(?:\.\d+)?) ?%", given[flag]):
            given[flag] = float(found[1]) / 100
    for flag in given.keys() & {"weights", "return_periods"}:
        given[flag] = given[flag].replace(",", " ").split()
    for flag in given.keys() & {"tables", "maps", "map_of"}:
        given[flag] = [
            word for text in given[flag] for word in text.lower().replace(",", " ").split() if word != "none"
        ]

    def taken(**keys: str) -> dict[str, Any]:
        return {key: given[flag] for key, flag in keys.items() if flag in given}

    tables = {
        "buildings": _file(given.get("buildings"))
        | taken(crs="crs", encoding="encoding", decimal="decimal", unit_cost="unit_cost"),
        "classes": taken(
            **{key: key for key in ("mapping", "rules", "seismic_zone", "missing_year", "missing_storeys")}
        ),
        "maps": taken(
            formats="maps", quantities="map_of", by_zone="zone_sheets", paper="paper", basemap="basemap"
        ),
        "parcels": _file(given.get("parcels")) | taken(id="parcel_id", crs="parcel_crs"),
    }
    if "column" in given:
        tables["buildings"]["columns"] = {
            role.lower(): name for role, name in _pairs(given["column"], "--column", "value=COST").items()
        }
    if unknown := given.get("unknown_class"):
        tables["classes"]["unknown"] = (
            _pairs(unknown.split(","), "--unknown-class", "W1=0.7,URM=0.3") if "=" in unknown else unknown
        )
    lists = {
        "hazard": _entries("hazard", given, _HAZARD_KEYS, stated.get("hazard") or [{}] * many_maps),
        "zones": _entries("zones", given, {"zone_id": "id", "zone_crs": "crs"}, stated.get("zones", [])),
    }
    settings = {key: given[key] for key in _OWN_KEYS if key in given}
    for name, keys in _ANALYSES.items():
        if table := taken(**keys):
            settings[name] = (
                None if name != "annual" and table.get(next(iter(keys))) in ("0", "none") else table
            )
    if "seed" in given and "simulate" not in given and not stated.get("simulation"):
        raise InputError("--seed is for a simulation. Give --simulate N too.", code="setting_missing")
    settings |= taken(acceptance="acceptance")
    return load_study(path, settings | {name: table for name, table in {**tables, **lists}.items() if table})


def _file(text: str | None) -> dict[str, Any]:
    return {} if text is None else {"file": text}


def _map(text: str) -> dict[str, Any]:
    found = re.fullmatch(r"(\d+(?:\.\d+)?) ?(?:y|yrs?|years?)?=(.+)", text, re.DOTALL)
    return (
        {"file": found[2], "return_period": found[1]} if found and not Path(text).exists() else {"file": text}
    )


def _pairs(texts: Sequence[str], flag: str, example: str) -> dict[str, str]:
    pairs = {
        key.strip(): value.strip() for key, mark, value in (text.partition("=") for text in texts) if mark
    }
    if len(pairs) < len(texts):
        raise InputError(
            f"{flag} {' '.join(texts)}: give each name once, with = and its value, as in {example}.",
            code="setting_invalid",
        )
    return pairs


def _entries(
    name: str, given: Mapping[str, Any], keys: Mapping[str, str], stated: Sequence[dict[str, Any]]
) -> list[dict[str, Any]]:
    """Flags pair with files by their order. A flag given once serves all, and one file serves all flags."""
    columns = {flag: given[flag] for flag in keys if flag in given}
    files = [_map(text) if name == "hazard" else _file(text) for text in given.get(name, ())] or (
        list(stated) if columns else []
    )
    if columns and not files:
        raise InputError(
            f"--{next(iter(columns)).replace('_', '-')} describes a file. Give --{name} FILE too.",
            code="setting_missing",
        )
    count = max(map(len, [files, *columns.values()])) if len(files) == 1 else len(files)
    for flag, values in columns.items():
        if len(values) not in (1, count):
            raise InputError(
                f"--{flag.replace('_', '-')} is given {len(values)} times, for {count} maps or layers. "
                'Give it once for all, or once for each in order, with "" where it is not needed.',
                code="setting_invalid",
            )
    return [
        files[position % len(files)]
        | {keys[flag]: value for flag, values in columns.items() if (value := values[position % len(values)])}
        for position in range(count)
    ]
