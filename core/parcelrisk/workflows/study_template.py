"""A commented study file, begun from the user's own columns."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import pyarrow.compute as pc
import tomli_w

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.libraries.builtin import BUILT_IN
from parcelrisk.formats.tables.cells import EVIDENCE_ROWS, to_text
from parcelrisk.inputs.buildings.checks.class_column import is_doubtful
from parcelrisk.inputs.buildings.files.opening import open_files
from parcelrisk.inputs.libraries.loading import load_catalogue
from parcelrisk.inventory import hazus
from parcelrisk.inventory.catalogue import Catalogue
from parcelrisk.settings.study import FORMAT_VERSION, Study
from parcelrisk.settings.study_file import relative_settings
from parcelrisk.wording import listing, quote

_WIDTH = 120
# For each table's keys: an example, and a comment.
Keys = Mapping[str, tuple[Any, str]]

_TOP: Keys = {
    "format_version": (FORMAT_VERSION, ""),
    "title": ("My town", ""),
    "currency": ("USD", "A label only: nothing is converted."),
    "library": ("hazus", f"Required. One or more CSV files or built-in names: {listing(BUILT_IN, 'or')}."),
    "consequences": (
        "consequences.csv",
        "Ratios by damage state for contents, debris or any other quantity.",
    ),
    "convert": (True, "Allow approximate conversions between measures, such as MMI from PGA."),
    "uncertainty": (
        True,
        "Whether to apply the map's sigma. Without this key, it is applied to curves that lack that scatter.",
    ),
    "library_horizontal": (
        "geometric_mean",
        'For a library that does not say which component it is for: "geometric_mean" or "larger".',
    ),
    "strict": (True, "Fail if any building cannot be assessed."),
    "totals_by": (["occupancy"], "Columns to total by. Totals by class are always given."),
    "out": ("results", "The folder for the results."),
    "tables": (["xlsx"], "Copies of the tables, as csv or xlsx."),
    "format": ("csv", "gpkg (the default), csv or parquet."),
}
_BUILDINGS: Keys = {
    "file": ("buildings.gpkg", ""),
    "crs": ("EPSG:32633", "Only for a file that has none, or coordinates that are not in degrees."),
    "amounts_per": (
        "building",
        'Whether value, area and occupants are for each "row" (the default) or "building".',
    ),
    "area_units": ("m2", "Those of the floor areas: m2 or ft2."),
    "unit_cost": (1500, "Where there is no value: the cost of one unit of floor area."),
    "unit_cost_per": ("m2", "That unit: m2 or ft2."),
}
_COLUMNS: Keys = {
    "id": ("...", ""),
    "class": ("...", "A class of the library, or a label for the mapping."),
    "count": ("...", "For rows that stand for several buildings."),
    "value": ("...", "Replacement value. Without it there is damage, but no loss."),
    "area": ("...", "Area of all floors."),
    "structure_type": ("...", "With storeys and year, or code_level, this gives a hazus class."),
    "storeys": ("...", ""),
    "year": ("...", ""),
    "occupancy": ("...", "Hazus occupancy (RES1, COM4), for loss ratios and repair time."),
    "occupants": ("...", "For casualties. Or occupants_day and occupants_night."),
    "parcel": ("...", "A parcel key. Without one, buildings join parcels by location."),
}
_HAZARD: Keys = {
    "file": ("grid.xml", "Required. A ShakeMap grid.xml or a raster. Repeat the table for more measures."),
    "measure": ("PGA", "Required unless the file names it: PGA, PGV, MMI, SA(0.3), or a name of your own."),
    "units": ("g", "Required unless the file names them: g, %g, ln(g), m/s2, cm/s, m."),
    "sigma": (0.6, "The scatter of shaking, for a map that has none: in logarithms or, for MMI, in degrees."),
    "horizontal": ("geometric_mean", 'The component that it shows, or "larger". A ShakeMap needs none.'),
}
_CLASSES: Keys = {
    "mapping": ("mapping.csv", "From your labels to the library's. Columns: class, maps_to, weight."),
    "rules": ("rules.csv", "From attributes to class. A column for each attribute, then class."),
    "unknown": ({"W1": 0.7, "URM": 0.3}, "The class, or mix, for buildings whose type is blank."),
    "seismic_zone": ("4", f"For hazus code levels: {listing(hazus.ZONES, 'or')}. The default is 4."),
}
_MAPS: Keys = {
    "formats": (["pdf"], "Print maps, as png, pdf or svg."),
    "by_zone": (True, "A sheet for each zone too."),
}
_AREAS: Keys = {"file": ("polygons.gpkg", ""), "id": ("...", "The column that names each polygon.")}


def study_template(study: Study, folder: Path, findings: Findings) -> str:
    """The text of a commented study file, for saving in `folder`.

    Columns that are in doubt become faults in `findings`, and comments.
    """
    files = open_files(study.buildings, findings)
    named = [file.roles(findings) for file in files]
    source, roles = files[0].source, named[0]
    settings = relative_settings(study, folder)
    settings.update(format_version=FORMAT_VERSION, out="results")
    notes = [
        f"The columns of {source.place} are {listing(map(quote, source.columns), most=80)}.",
        *(f"It has the layout of the {layout.title}." for layout in filter(None, [files[0].layout])),
        *findings.faults,
        *findings.warnings,
    ]
    doubtful = None
    if column := roles.get("class") or roles.get("structure_type"):
        texts = to_text(next(source.chunks([column], EVIDENCE_ROWS, False)).table[column]).drop_null()
        labels = sorted(pc.unique(texts).to_pylist())
        notes.append(f"Values of {quote(column)} include {listing(map(quote, labels), most=20)}.")
        if sum(hazus.parse_name(label) is not None for label in labels) > len(labels) / 2:
            settings.setdefault("library", "hazus")
        if (catalogue := _catalogue(study, labels)) and is_doubtful(column, texts.to_pylist(), catalogue):
            doubtful = column
    tables = {
        name: settings.pop(name, {})
        for name in ("buildings", "hazard", "classes", "scale", "components", "parcels", "zones")
    }
    columns = tables["buildings"].pop("columns", {})
    if len(files) == 1:
        # Only a run can tell whether a layout's money is in thousands, or a doubtful class column serves.
        left = {
            role: name
            for role, name in roles.items()
            if role not in columns and (name == files[0].offered.get(role) or name == doubtful)
        }
        columns |= {role: name for role, name in roles.items() if role not in left}
        notes += [f"Unless it is stated, {role} is sought in {quote(name)}." for role, name in left.items()]
    else:
        tables["buildings"]["file"] = tables["buildings"].pop("files")
    lines = [
        *_comment("A ParcelRisk study. Paths are relative to this file. Remove a # to use a line."),
        *_table("", _TOP, settings),
        *_table("[buildings]", _BUILDINGS, tables["buildings"]),
        *_table("[buildings.columns]", _COLUMNS, columns, notes),
        *(line for entry in tables["hazard"] or [{}] for line in _table("[[hazard]]", _HAZARD, entry)),
        *_table("[classes]", _CLASSES, tables["classes"]),
        *_table("[maps]", _MAPS, {}),
        *_table("[parcels]" if tables["parcels"] else "# [parcels]", _AREAS, tables["parcels"]),
        *(
            line
            for entry in tables["zones"] or [{}]
            for line in _table("[[zones]]" if entry else "# [[zones]]", _AREAS, entry)
        ),
    ]
    return "\n".join(lines) + "\n"


def _catalogue(study: Study, labels: Sequence[str]) -> Catalogue | None:
    """The study's libraries, or Hazus where it names none and a label is of that kind."""
    if not study.library and any(map(hazus.parse_name, labels)):
        study = study.changed(library=["hazus"])
    try:
        return load_catalogue(study.exposure_settings().libraries, study.classes, Findings())
    except InputError:
        # The library may not be there yet, and check will say so.
        return None


def _table(heading: str, keys: Keys, values: Mapping[str, Any], notes: Sequence[str] = ()) -> Iterator[str]:
    yield from ["", heading] if heading else [""]
    for note in notes:
        yield from _comment(note)
    for key in {**keys, **values}:
        example, comment = keys.get(key, (None, ""))
        line = f"{key} = {_toml(values[key])}" if key in values else f"# {key} = {_toml(example)}"
        if len(beside := f"{line:<36}  # {comment}") <= _WIDTH and comment:
            yield beside
        else:
            yield from [*_comment(comment), line]


def _comment(text: str) -> list[str]:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return textwrap.wrap(printable, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_toml(key)} = {_toml(item)}' for key, item in value.items())} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
