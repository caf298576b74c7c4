"""The model file: reading it, and explaining its faults."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from parcelrisk.errors import InputError
from parcelrisk.schema.findings import make_finding
from parcelrisk.settings.model import FORMAT_VERSION, ModelSettings
from parcelrisk.settings.study_file import absolute_path
from parcelrisk.settings.toml_file import read_toml
from parcelrisk.settings.values import SettingsTable
from parcelrisk.wording import did_you_mean, listing, quote

Settings = TypeVar("Settings", bound=SettingsTable)
_PATH_KEYS = ("results", "out", "files", "file")


def load_model(source: Path | Mapping[str, Any], overrides: Mapping[str, Any]) -> ModelSettings:
    """The settings of a model file or of a mapping, with `overrides` laid over them.

    Paths in a file are relative to it, and all others to the working folder.
    """
    if isinstance(source, Path):
        settings = _with_paths(read_toml(source), source.parent.resolve())
        place = source.name
    else:
        settings = _with_paths(source, Path.cwd())
        place = "Settings"
    for key, value in _with_paths(overrides, Path.cwd()).items():
        old = settings.get(key)
        is_same_kind = (
            isinstance(old, dict) and isinstance(value, dict) and value.get("type") in (None, old.get("type"))
        )
        settings[key] = {**settings[key], **value} if is_same_kind else value
    version = settings.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{place} was written for a later ParcelRisk (format {version}). Upgrade to read it.",
            code="format_too_new",
            setting="format_version",
        )
    if "buildings" in settings:
        raise InputError(f"{place} is a study. Give it to parcelrisk run.", code="file_unreadable")
    return validated(ModelSettings, settings, place)


def validated(kind: type[Settings], settings: Mapping[str, Any], place: str) -> Settings:
    """A table of settings of this kind, or else an InputError with a plain sentence for each wrong key."""
    try:
        return kind.model_validate(settings)
    except ValidationError as error:
        # A union gives an error for each of its readings, and the first is the one to tell.
        texts = dict(_explain(detail, kind) for detail in reversed(error.errors()))
        faults = [
            make_finding(
                "fault", f"{place}: {text}", code="setting_invalid", setting=re.sub(r"\[\d+\]", "", key)
            )
            for key, text in reversed(texts.items())
        ]
        raise InputError(*faults) from None


def _with_paths(settings: Mapping[str, Any], base: Path) -> dict[str, Any]:
    def changed(key: str, value: object) -> object:
        if isinstance(value, Mapping):
            return _with_paths(value, base)
        if isinstance(value, list | tuple):
            return [changed(key, item) for item in value]
        if isinstance(value, str | Path) and key in _PATH_KEYS and value:
            return absolute_path(str(value), base)
        return value

    return {key: changed(key, value) for key, value in settings.items()}


def _tables_in(annotation: object) -> Iterator[type[SettingsTable]]:
    if isinstance(annotation, type) and issubclass(annotation, SettingsTable):
        yield annotation
    for part in get_args(annotation):
        yield from _tables_in(part)


def _explain(detail: ErrorDetails, root: type[SettingsTable]) -> tuple[str, str]:
    """The key at fault, and what is wrong with it.

    pydantic's location also has the type of a table, and each reading of a value.
    """
    kinds = [root]
    parent = root
    key = ""
    for part in detail["loc"]:
        tagged = [
            table
            for table in kinds
            if "type" in table.model_fields and part in get_args(table.model_fields["type"].annotation)
        ]
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif tagged:
            kinds = tagged
        elif kinds:
            parent = kinds[0]
            key = f"{key}.{part}".lstrip(".")
            if field := parent.model_fields.get(part):
                kinds = list(_tables_in(field.annotation))
    key = key.replace("motions[1]", "motions")
    kind = detail["type"]
    if kind == "extra_forbidden":
        known = [field.alias or name for name, field in parent.model_fields.items()]
        hint = (
            did_you_mean(str(detail["loc"][-1]), known) or f" The keys there are {listing(known, most=40)}."
        )
        return key, f"there is no key {quote(key)}.{hint}"
    if kind.startswith("union_tag"):
        types = [quote(get_args(table.model_fields["type"].annotation)[0]) for table in kinds]
        return key, f"{key} needs a type: {listing(types, 'or')}."
    if kind == "missing":
        return key, f"{key} is missing. Add it."
    if kind == "value_error":
        return key, f"{key}: {detail['ctx']['error']}"
    wanted = "It should be a table" if kind.startswith(("model_", "dict_")) else detail["msg"]
    return key, f"{key} is {quote(detail['input'])}. {wanted.replace('Input should', 'It should')}."
