"""The study file: reading it, laying other settings over it, and writing it with every choice resolved."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import tomli_w

from parcelrisk.errors import InputError
from parcelrisk.formats.files.paths import split_layer
from parcelrisk.formats.libraries.builtin import BUILT_IN, consequences_file, library_file
from parcelrisk.formats.openquake.job import read_job
from parcelrisk.settings.inputs import NO_LAYOUT, BuildingFile, is_layout_file
from parcelrisk.settings.study import FORMAT_VERSION, Study
from parcelrisk.settings.study_faults import validate
from parcelrisk.settings.toml_file import BACKSLASHES, read_toml
from parcelrisk.wording import quote

STUDY_FILE = "study.toml"
_PATH_KEYS = ("file", "sigma_file", "sites_file", "mapping", "rules")
_OF_ONE_FILE = {*BuildingFile.model_fields, "files"} - {"columns"}


def load_study(
    path: Path | None, *overrides: Mapping[str, Any], varied: Mapping[str, Sequence[str]] | None = None
) -> Study:
    """Reads a study file or an OpenQuake job, and lays `overrides` over it.

    Paths in the file are relative to it, and those in `overrides` to the working folder. `varied` has the
    files that a batch will put in later, by settings such as "hazard.file".
    """
    layers = [_with_paths(validate(layer, "Settings"), Path.cwd()) for layer in overrides]
    layers = [_of_format_1(layer) if layer.get("format_version") == 1 else layer for layer in layers]
    settings = _read(path, _by_setting(layers) | dict(varied or {})) if path else {}
    for key, value in (item for layer in layers for item in layer.items()):
        old = settings.get(key)
        if isinstance(value, dict) and isinstance(old, dict):
            if value.keys() & {"file", "files"}:
                old = {name: old[name] for name in old if name not in _OF_ONE_FILE}
            value = _merged(old, value)
        elif key == "hazard" and old and is_job(path):
            value = _over_job_hazard(old, value)
        settings[key] = value
    return validate(settings, path.name if path else "Settings")


def is_job(path: Path | None) -> bool:
    """Whether a study's file is an OpenQuake job."""
    return path is not None and path.suffix.lower() == ".ini"


def _by_setting(layers: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """All that is stated, by names such as "classes.mapping". A key of [[hazard]] has a list of values."""
    stated: dict[str, Any] = {}
    for key, value in (item for layer in layers for item in layer.items()):
        if isinstance(value, dict):
            stated |= {f"{key}.{name}": item for name, item in value.items()}
            if value.get("files"):
                stated[f"{key}.file"] = [table.get("file") for table in value["files"]]
        elif key == "hazard":
            names = {name for table in value for name in table}
            stated |= {f"{key}.{name}": [table[name] for table in value if name in table] for name in names}
        else:
            stated[key] = value
    return stated


def _over_job_hazard(old: list[dict[str, Any]], new: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Tables pair by their order, and a single one serves all. Replaced files are gone from `old` already."""
    if new and len(old) > 1 and len(new) not in (1, len(old)):
        raise InputError(
            f"The job has {len(old)} hazard files, and {len(new)} are described. Describe them once for all, "
            "or once for each in order.",
            code="setting_invalid",
        )
    count = max(len(old), len(new)) if new else 0
    return [old[position % len(old)] | new[position % len(new)] for position in range(count)]


def study_text(study: Study, folder: Path, moved: Mapping[str, str]) -> str:
    """A study as TOML, for saving in `folder`.

    Inputs nearby get relative paths, so that a project can be moved as a whole.
    """
    folder = folder.resolve()
    settings = study.model_dump(exclude_none=True) | {"format_version": FORMAT_VERSION, "out": str(folder)}

    def portable(text: str) -> str:
        return moved.get(text) or _path_from(folder, Path(text))

    return tomli_w.dumps(_without_blanks(_map_paths(settings, portable)))


def relative_settings(study: Study, folder: Path) -> dict[str, Any]:
    """What the study states, with paths as a file in `folder` would give them."""
    folder = folder.resolve()
    stated = study.model_dump(exclude_defaults=True)
    return _map_paths(stated, lambda text: _path_from(folder, Path(text)))


def _path_from(folder: Path, path: Path) -> str:
    """Relative to `folder` if it lies under the same parent, else absolute."""
    path, near = path.parent.resolve() / path.name, folder.parent
    if not path.is_relative_to(folder if near == near.parent else near):
        return path.as_posix()
    relative = Path(os.path.relpath(path, folder)).as_posix()
    return f"./{relative}" if relative in BUILT_IN else relative


def input_files(study: Study) -> list[tuple[str, Path]]:
    """Each file that the study reads, with what it is for."""
    named = [
        *(("buildings", file) for file in study.buildings.paths),
        *(
            ("layout", entry.layout)
            for entry in (study.buildings, *study.buildings.files)
            if is_layout_file(entry.layout or "")
        ),
        *(
            ("hazard", file)
            for entry in study.hazard
            for file in (entry.file, entry.sigma_file, entry.sites_file)
        ),
        *(("library", library_file(name)) for name in study.library),
        *(("library", library_file(component.library)) for component in study.components.values()),
        *(("consequences", consequences_file(name)) for name in study.library),
        *(
            ("consequences", consequences_file(name) if name in BUILT_IN else name)
            for name in study.consequences
        ),
        ("mapping", study.classes.mapping),
        ("rules", study.classes.rules),
        ("retrofit", study.retrofit and study.retrofit.file),
        ("parcels", study.parcels and study.parcels.file),
        *(("zones", zones.file) for zones in study.zones),
    ]
    return list(dict.fromkeys((role, Path(split_layer(str(file))["file"])) for role, file in named if file))


def _read(path: Path, overridden: Mapping[str, Any]) -> dict[str, Any]:
    if is_job(path):
        return _with_paths(validate(read_job(path, overridden), path.name), path.parent.resolve())
    if path.suffix.lower() in (
        ".csv",
        ".xlsx",
        ".xls",
        ".ods",
        ".pbf",
        ".gpkg",
        ".shp",
        ".geojson",
        ".parquet",
        ".tif",
        ".xml",
        ".zip",
    ):
        raise InputError(
            f"{path.name} is no study file (TOML) or OpenQuake job (.ini). "
            "Name data with --buildings and --hazard.",
            code="file_unreadable",
        )
    settings = _with_paths(validate(read_toml(path), path.name), path.parent.resolve())
    return _of_format_1(settings) if settings.get("format_version", 1) == 1 else settings


def _of_format_1(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Settings of format 1, with the choices stated that were then the only ones."""
    migrated = {"footprint_join": "point", **settings, "format_version": FORMAT_VERSION}
    # A result's own study file is of this kind, and must repeat its numbers.
    if "format_version" in settings and settings.get("buildings", {}).get("columns"):
        migrated["buildings"] = {"layout": NO_LAYOUT, **settings["buildings"]}
        if settings.get("acceptance") is not None:
            migrated["acceptance"] = {"defaults": "rate_and_loss", **settings["acceptance"]}
    return migrated


def absolute_path(text: str, base: Path) -> str:
    """A path as a user typed it, taken from `base`. It must be one of this computer."""
    if re.search(r"[\x00-\x1f]", text):
        raise InputError(
            f"The path {text!r} has a control character in it. {BACKSLASHES}", code="path_invalid"
        )
    if re.match(r"(?i)[a-z]{2,}://|/vsi", text):
        raise InputError(
            f"{quote(text)} is no file on this computer. Download it, and name the copy.",
            code="network_refused",
        )
    if os.name != "nt" and re.match(r"[A-Za-z]:[/\\]|\\\\", text):
        raise InputError(
            f"{text} is a Windows path, and this computer does not run Windows. Copy the file here, and "
            "give its path relative to the study file, as in data/buildings.csv.",
            code="file_missing",
        )
    if "\\" in text and not os.path.exists(base / text):  # noqa: PTH110 (never raises)
        text = text.replace("\\", "/")
    return os.path.normpath(base / os.path.expanduser(text))  # noqa: PTH111 (keeps an unknown ~name)


def _with_paths(study: Study, base: Path) -> dict[str, Any]:
    settings = _map_paths(study.model_dump(exclude_unset=True), partial(absolute_path, base=base))
    for table in [
        settings.get("buildings"),
        *settings.get("buildings", {}).get("files", ()),
        settings.get("parcels"),
        *settings.get("hazard", ()),
        *settings.get("zones", ()),
    ]:
        if table and table.get("file"):
            table.update(
                split_layer(table["file"]) | {key: table[key] for key in ("layer",) if table.get(key)}
            )
    return settings


def _map_paths(settings: Mapping[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    def in_table(table: Mapping[str, Any]) -> dict[str, Any]:
        paths = {key: change(table[key]) for key in _PATH_KEYS if table.get(key)}
        if is_layout_file(table.get("layout") or ""):
            paths["layout"] = change(table["layout"])
        files = {"files": list(map(in_table, table["files"]))} if "files" in table else {}
        return {**table, **paths, **files}

    changed = dict(settings)
    for key, value in settings.items():
        if key in ("library", "consequences"):
            changed[key] = [name if name in BUILT_IN else change(name) for name in value]
        elif key in ("hazard", "zones"):
            changed[key] = [in_table(table) for table in value]
        elif key in ("buildings", "classes", "parcels", "retrofit") and value:
            changed[key] = in_table(value)
        elif key == "components":
            changed[key] = {
                name: {
                    **table,
                    "library": library if (library := table["library"]) in BUILT_IN else change(library),
                }
                for name, table in value.items()
            }
        elif key == "out" and value:
            changed[key] = change(value)
    return changed


def _merged(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    merged = {**old, **new}
    if "columns" in old and "columns" in new:
        merged["columns"] = old["columns"] | new["columns"]
    if "files" in old and "files" not in new:
        # What a file states for itself would otherwise beat the new setting.
        merged["files"] = [
            _merged(own, {key: new[key] for key in new.keys() & own.keys()}) for own in old["files"]
        ]
    return merged


def _without_blanks(table: Mapping[str, Any]) -> dict[str, Any]:
    """An empty [acceptance] stays, since it switches the check on."""
    tidy = {key: _without_blanks(value) if isinstance(value, dict) else value for key, value in table.items()}
    tidy |= {
        key: list(map(_without_blanks, table[key]))
        for key in ("hazard", "files")
        if isinstance(table.get(key), list)
    }
    return {key: value for key, value in tidy.items() if value not in ([], {}) or key == "acceptance"}
