"""Opens each file of an inventory, and joins them."""

import filecmp
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from parcelrisk.errors import Findings, InputError, located
from parcelrisk.formats.datasets.checksums import dataset_files
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inputs.buildings.files.derived_columns import parse_formula
from parcelrisk.inputs.buildings.files.joined_layer import JoinedLayer
from parcelrisk.inputs.buildings.files.open_file import OpenFile
from parcelrisk.inventory.columns import find_column
from parcelrisk.points import is_on_earth, parse_crs
from parcelrisk.settings.inputs import BuildingFile, BuildingSettings
from parcelrisk.wording import quote


def open_files(settings: BuildingSettings, findings: Findings, is_mapped: bool = False) -> list[OpenFile]:
    """Opens the inventory's files, each with its own keys and those shared ones that suit it."""
    if not settings.files:
        return [OpenFile(settings, findings, is_mapped)]
    shared = settings.model_dump(
        include=set(BuildingFile.model_fields), exclude={"subset"}, exclude_none=True
    )
    faults, files = Findings(), []
    for entry in settings.files:
        own = entry.model_dump(exclude_none=True)
        with faults.gathering():
            merged = shared | own | {"columns": settings.columns | entry.columns}
            files.append(OpenFile(entry.changed(**merged), findings, is_mapped))
    faults.raise_faults()
    _refuse_repeats(files)
    for role, text in settings.columns.items():
        lacking = [file for file in files if text and not _has(file, text)]
        for file, entry in zip(files, settings.files, strict=True):
            if file in lacking and len(lacking) < len(files) and role not in entry.columns:
                columns = {other: own for other, own in file.settings.columns.items() if other != role}
                file.settings = file.settings.changed(columns=columns)
                findings.assume(
                    f"{file.source.place} has no {quote(text)}, so its {role} is sought under the usual "
                    "names.",
                    code="files_differ",
                    setting=f"buildings.columns.{role}",
                )
    if not all(is_on_earth(file.source.crs) for file in files):
        # The shared system is then meant for the files that name none.
        for file, entry in zip(files, settings.files, strict=True):
            if is_on_earth(file.source.crs):
                file.settings = file.settings.changed(crs=entry.crs)
    return files


def open_layers(
    settings: BuildingSettings, findings: Findings, is_mapped: bool = False
) -> list[BuildingLayer]:
    """A layer for each of the inventory's files, with the role of each column."""
    faults, layers = Findings(), []
    for file in open_files(settings, findings, is_mapped):
        with faults.gathering():
            of_roles = Findings()
            named = file.roles(of_roles)
            with located(file.source.place):
                of_roles.raise_faults()
            findings.add(*of_roles.at_level("warning"))
            is_shared = bool(settings.files and settings.crs) and file.settings.crs == settings.crs
            layer = _in_degrees(file, named, findings) if is_shared else None
            layers.append(layer or BuildingLayer(file, named, findings))
    faults.raise_faults()
    return layers


def _in_degrees(file: OpenFile, named: Mapping[str, str], findings: Findings) -> BuildingLayer | None:
    """A table of longitudes and latitudes, for which a projection that the files share cannot be meant."""
    stated = file.settings
    if "lon" not in named or not parse_crs(str(stated.crs)).is_projected:
        return None
    file.settings = stated.changed(crs=None)
    try:
        return BuildingLayer(file, named, findings)
    except InputError:
        file.settings = stated
        return None


def as_one(layers: Sequence[BuildingLayer], findings: Findings) -> BuildingLayer:
    """The inventory that some files make together."""
    return layers[0] if len(layers) == 1 else JoinedLayer(layers, findings)


def _has(file: OpenFile, text: str) -> bool:
    with suppress(InputError):
        return bool(
            parse_formula(text, file.source.columns, "") or find_column(text, file.source.columns, "")
        )
    return False


def _refuse_repeats(files: Sequence[OpenFile]) -> None:
    """Also tells apart files of one name in different folders, and the sheets of one workbook."""
    paths = [Path(str(file.settings.file)) for file in files]
    places = [file.source.place for file in files]
    for position, (file, path) in enumerate(zip(files, paths, strict=True)):
        for earlier, other in zip(files[:position], paths, strict=False):
            if earlier.source.layer == file.source.layer and _is_same(path, other):
                copy = "is named twice" if path == other else f"is a copy of {other}"
                raise InputError(
                    f"{path} {copy}, so its buildings would count twice. Name it once (--buildings).",
                    code="file_repeated",
                )
        if places.count(places[position]) > 1:
            is_sheet = paths.count(path) > 1
            place = (
                f"{path.name}#{file.source.layer}" if is_sheet else f"{path.parent.name}/{places[position]}"
            )
            file.source = replace(file.source, place=place)


def _is_same(path: Path, other: Path) -> bool:
    # Two shapefiles may have the same shapes, and differ in their tables.
    is_whole = dataset_files(path) == [path] and other.is_file()
    return path.samefile(other) or (is_whole and filecmp.cmp(path, other, shallow=False))
