"""The paths in a study's settings, and the study file."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

from ..text import library_titles

# A study file's keys. Where a table has "file", it may have "layer_id" and "selected_only" instead.
Settings = dict[str, Any]
SEISMIC_ZONES = ("4", "3", "2B", "2A", "1")
SOURCE_KEYS = ("file", "layer", "layer_id", "layer_name", "selected_only", "subset")
# What [buildings] says of one file, and not of the whole inventory.
FILE_KEYS = (*SOURCE_KEYS, "crs", "encoding", "decimal", "layout", "area_units")
# Even when empty, they switch an analysis on.
_SWITCHING_TABLES = ("annual", "confidence", "simulation", "acceptance")
_PATH_KEYS = ("file", "sigma_file", "sites_file", "mapping", "rules", "out")


def file_tables(settings: Settings) -> Iterator[tuple[str, Settings]]:
    """Each table that names a file or a layer, with its key."""
    for key in ("buildings", "hazard", "parcels", "zones"):
        value = settings.get(key, [])
        for table in value if isinstance(value, list) else [value]:
            yield key, table
            yield from ((key, file) for file in table.get("files", []))


def names_source(table: Settings | None) -> bool:
    """Whether a table names a file or a layer, or several."""
    return bool(
        table
        and (table.get("file") or table.get("layer_id") or any(map(names_source, table.get("files", []))))
    )


def with_paths(settings: Settings, change: Callable[[str], str]) -> Settings:
    """A copy of the settings, with `change` applied to each path."""
    changed = deepcopy(settings)
    for table in [
        changed,
        changed.get("classes", {}),
        changed.get("retrofit", {}),
        *(table for _, table in file_tables(changed)),
    ]:
        table.update({key: change(table[key]) for key in _PATH_KEYS if table.get(key)})
        if table.get("layout", "").lower().endswith(".toml"):
            table["layout"] = change(table["layout"])
    for key in ("library", "consequences"):
        if key in changed:
            changed[key] = [name if name in library_titles() else change(name) for name in changed[key]]
    for table in changed.get("components", {}).values():
        if table["library"] not in library_titles():
            table["library"] = change(table["library"])
    return changed


def study_text(settings: Settings) -> str:
    """The settings as TOML. QGIS's Python has no writer of it, and they need only these few types."""
    tables = {
        key: value for key, value in settings.items() if isinstance(value, dict) or key in ("hazard", "zones")
    }
    lines = [
        "format_version = 2",
        *_pairs({key: value for key, value in settings.items() if key not in tables}),
    ]
    for key, value in tables.items():
        for table in value if isinstance(value, list) else [value]:
            if not (table or key in _SWITCHING_TABLES):
                continue
            lines += ["", f"[[{key}]]" if isinstance(value, list) else f"[{key}]", *_pairs(table)]
    return "\n".join(lines) + "\n"


def _pairs(table: Settings) -> list[str]:
    return [
        f"{key if key.isascii() and key.isidentifier() else _value(key)} = {_value(value)}"
        for key, value in table.items()
    ]


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, (list, tuple)):
        return f"[{', '.join(map(_value, value))}]"
    # JSON's strings and numbers are TOML's too, but for this one character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
