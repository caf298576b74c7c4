"""What a layout says, and which layout a file's columns belong to."""

import re
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Annotated

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import Field, field_validator

from parcelrisk.errors import InputError
from parcelrisk.formats.files.paths import require_file
from parcelrisk.inventory.columns import ROLES
from parcelrisk.settings.inputs import NO_LAYOUT, AreaUnits, is_layout_file
from parcelrisk.settings.model_file import validated
from parcelrisk.settings.toml_file import read_toml
from parcelrisk.settings.values import Many, SettingsTable, Text
from parcelrisk.wording import header_key, listing, name_key, quote

_FOLDER = Path(__file__).parent
_SHAPEFILE_NAME_LENGTH = 10
_SIGN = r" [+*] "
Texts = Annotated[list[Text], Many]


class Layout(SettingsTable):
    """The columns of a well-known kind of inventory. docs/layouts.md explains the keys."""

    name: str = ""
    title: Text
    requires: Annotated[list[Annotated[list[Text], Field(min_length=1)]], Field(min_length=1)]
    currency: Text | None = None
    area_units: AreaUnits | None = None
    types: Text | None = None
    only: Text | None = None
    apart_from: Texts = Field(default_factory=list)
    unused: Texts = Field(default_factory=list)
    maybe_thousands: bool = False
    columns: dict[str, Texts]
    patterns: dict[str, dict[str, Text]] = Field(default_factory=dict)
    labels: dict[str, dict[str, Texts]] = Field(default_factory=dict)
    includes: dict[str, Texts] = Field(default_factory=dict)
    notes: dict[str, Text] = Field(default_factory=dict)

    @field_validator("columns", "patterns", "labels")
    @classmethod
    def _known_roles(cls, by_role: dict[str, object]) -> dict[str, object]:
        if unknown := [quote(role) for role in by_role if role not in ROLES]:
            raise ValueError(
                f"{listing(unknown)} is no role. The roles are {listing(ROLES, most=len(ROLES))}."
            )
        return by_role

    @field_validator("patterns")
    @classmethod
    def _valid_patterns(cls, patterns: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        for pattern in (pattern for by_column in patterns.values() for pattern in by_column.values()):
            try:
                groups = pc.extract_regex(pa.array([""]), pattern).type.num_fields
            except pa.ArrowInvalid:
                groups = 0
            if not groups:
                raise ValueError(
                    f"{quote(pattern)} is no pattern whose groups all have names: (?P<text>...)."
                )
        return patterns

    @property
    def headers(self) -> list[str]:
        """Every column that it names."""
        choices = [choice for own in self.columns.values() for choice in own]
        names = [name for choice in choices for name in re.split(_SIGN, choice)]
        required = [name for names in self.requires for name in names]
        return list(dict.fromkeys([*names, *required, *self.unused, *filter(None, [self.only])]))

    def found_in(self, columns: Sequence[str]) -> dict[str, str]:
        """A file's column for each of the layout's that it has, even where a shapefile cut the name."""
        by_key = {header_key(column): column for column in columns}
        # Two names that are cut alike cannot be told apart, but only those that are used matter.
        cut = [_cut(name) for name in self.headers if name not in self.unused]
        found = {}
        for name in self.headers:
            if name in columns:
                found[name] = name
            elif not name[0].isalnum():
                # Overpass's "@id" is not any "id".
                continue
            elif header_key(name) in by_key:
                found[name] = by_key[header_key(name)]
            elif cut.count(_cut(name)) == (name not in self.unused) and (
                len(by_key.get(_cut(name), "")) == _SHAPEFILE_NAME_LENGTH
            ):
                found[name] = by_key[_cut(name)]
        return found

    def offers(self, columns: Sequence[str]) -> dict[str, str]:
        """For each role, the first of its choices that the file has, under the file's own names."""
        found, offered = self.found_in(columns), {}
        for role, choices in self.columns.items():
            for choice in choices:
                words = re.split(f"({_SIGN})", choice)
                if all(name in found or name.isdecimal() for name in words[::2]):
                    offered[role] = "".join(found.get(word, word) for word in words)
                    break
        return offered

    def labels_of(self, role: str) -> dict[str, str]:
        """The label that each of the file's words stands for, by the word's `name_key`."""
        return {name_key(word): label for label, words in self.labels.get(role, {}).items() for word in words}


@cache
def built_in_layouts() -> dict[str, Layout]:
    """The layouts that ship, by name."""
    return {path.stem: _read(path, path.stem) for path in sorted(_FOLDER.glob("*.toml"))}


def named_layout(name: str) -> Layout | None:
    """A built-in layout, the user's file of one, or None for "none"."""
    if is_layout_file(name):
        require_file(Path(name))
        return _read(Path(name), name)
    if name_key(name) not in (*built_in_layouts(), NO_LAYOUT):
        raise InputError(
            f"There is no layout {quote(name)}. Give {listing([*built_in_layouts(), NO_LAYOUT], 'or')}, or a "
            ".toml file (--layout).",
            code="setting_invalid",
            setting="buildings.layout",
        )
    return built_in_layouts().get(name_key(name))


def recognised_layout(columns: Sequence[str]) -> Layout | None:
    """The layout whose required columns a file has. Of several, the one that explains the most of them."""
    matches = [
        (len(found), layout)
        for layout in built_in_layouts().values()
        if (found := layout.found_in(columns)) and any(set(names) <= set(found) for names in layout.requires)
    ]
    return max(matches, key=lambda match: match[0])[1] if matches else None


def _cut(name: str) -> str:
    return header_key(name[:_SHAPEFILE_NAME_LENGTH])


def _read(path: Path, name: str) -> Layout:
    layout = validated(Layout, read_toml(path), path.name)
    return layout.changed(name=name, types=layout.types and str(path.parent / layout.types))
