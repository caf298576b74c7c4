"""Turns plain settings into a study, or into faults that name the key."""

from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from parcelrisk.errors import Findings, InputError
from parcelrisk.inventory.columns import ROLES
from parcelrisk.settings.study import FORMAT_VERSION, TABLES, Study
from parcelrisk.wording import did_you_mean, listing, quote

_LISTS = ("hazard", "zones")
# Keys that take a single value or a table. pydantic reports each reading as a fault of its own.
_EITHER = {
    "unit_cost": "Give a number above zero, or a table of such numbers.",
    "map": "Give each key a name or, under [classes], a table of classes and their weights.",
    "unknown": "Give a class, or a table of classes and their weights.",
}


def validate(settings: Mapping[str, Any], place: str) -> Study:
    """The study that plain settings describe. `place` names them in faults."""
    version = settings.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{place} was written for a later ParcelRisk (format {version}). Upgrade to read it.",
            code="format_too_new",
        )
    try:
        return Study.model_validate(settings)
    except ValidationError as error:
        findings = Findings()
        for detail in error.errors():
            findings.fault(f"{place}: {_explain(detail)}", code="setting_invalid", setting=_setting(detail))
        raise findings.error() from None


def _setting(detail: ErrorDetails) -> str:
    """The key at fault, without positions in a list and pydantic's names for the readings of a value."""
    return ".".join([part for part in detail["loc"] if isinstance(part, str)][:2])


def _explain(detail: ErrorDetails) -> str:
    location = detail["loc"]
    if detail["type"] == "extra_forbidden":
        if location[:2] == ("buildings", "files") and location[-1] in TABLES["buildings"].model_fields:
            return f"{location[-1]} is for the whole inventory. Put it under [buildings]."
        return _unknown_key(str(location[-1]), str(location[0]) if len(location) > 1 else "")
    if len(location) > 1 and location[1] in _EITHER:
        return f"{location[0]}.{location[1]} is not valid. {_EITHER[str(location[1])]}"
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if detail["type"] == "value_error":
        return f"{key}: {detail['ctx']['error']}"
    wanted = "It should be a table" if detail["type"] in ("model_type", "dict_type") else detail["msg"]
    return f"{key} is {quote(detail['input'])}. {wanted.replace('Input should', 'It should')}."


def _unknown_key(key: str, table: str) -> str:
    homes = [_heading(name) for name, model in TABLES.items() if key in model.model_fields]
    if key in ROLES and table == "buildings":
        homes.append("under [buildings.columns]")
    known = TABLES[table].model_fields
    hint = f" It belongs {listing(homes, 'or')}." if homes else did_you_mean(key, known)
    hint = hint or f" The keys are {listing(known, most=30)}."
    return f"there is no key {quote(key)} {_heading(table)}.{hint}"


def _heading(table: str) -> str:
    if not table:
        return "at the top, before any [table]"
    return f"under [[{table}]]" if table in _LISTS else f"under [{table}]"
