"""Doubts a column that was taken as the class by its header alone."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from itertools import permutations, product

import numpy as np

from parcelrisk.errors import Findings
from parcelrisk.formats.tables.cells import EVIDENCE_ROWS, Cells
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inventory import hazus
from parcelrisk.inventory.catalogue import Catalogue
from parcelrisk.settings.inputs import ClassSettings
from parcelrisk.wording import counted, header_key, listing, name_key, quote, says_nothing

# Tax rolls and maps have these headers for a building's use, or its quality.
_OTHER_MEANINGS = ("class", "buildingclass", "bldgclass", "bldgtype")
_MOST_KNOWN = 1 / 3
_FEWEST_LABELS = 4
_USE_CODE = re.compile(r"[A-Za-z]\d")


def is_doubtful(column: str, labels: Sequence[str], catalogue: Catalogue) -> bool:
    """Whether a run would doubt a guessed column with these labels, one for each row."""
    return bool(_doubt(column, Counter(label for label in labels if not says_nothing(label)), catalogue, ()))


def doubt_class_columns(
    layers: Sequence[BuildingLayer],
    catalogue: Catalogue,
    mapped: Collection[str],
    settings: ClassSettings,
    findings: Findings,
) -> None:
    """Warns of a guessed column that fits the library poorly, and sets it aside if the study can do
    without it. `mapped` are the keys of the labels that the study maps.
    """
    for layer, (role, other) in product(layers, permutations(("class", "structure_type"))):
        column = layer.roles.get(role)
        is_given = role in {**layer.settings.columns, **layer.source.roles}
        if not column or is_given or layer.named[role] in layer.layout_columns.values():
            continue
        rows = _rows_by_label(layer.opening, column)
        if layer.source.size > EVIDENCE_ROWS and _doubt(column, rows, catalogue, mapped):
            chunks = layer.chunks([column], 2**18, located=False)
            rows = sum((_rows_by_label(cells, column) for cells, _ in chunks), Counter())
        if not (doubt := _doubt(column, rows, catalogue, mapped)):
            continue
        start = f"{layer.place}: column {quote(column)} may not be the {role.replace('_', ' ')}: {doubt}."
        is_meant = any(name_key(label) in mapped for label in rows)
        is_spare = not is_meant and (settings.unknown or settings.rules or other in layer.roles)
        if is_spare and header_key(column) in _OTHER_MEANINGS and _is_something_else(rows, catalogue):
            layer.set_aside(role)
            message = f"{start} It is not used. To use it: --column {role}={column}"
        elif is_meant:
            message = (
                f"{layer.place}, column {quote(column)}: {doubt}. Map them too, or they are Hazus's types."
            )
        else:
            message = f"{start} To set it aside, state that there is none: --column {role}="
        findings.warn(message, code="class_column_doubtful", setting=f"buildings.columns.{role}")


def _rows_by_label(cells: Cells, column: str) -> Counter[str]:
    labels = cells.labels(column)
    counts = zip(labels.names, np.bincount(labels.codes).tolist(), strict=True)
    return Counter({name: count for name, count in counts if not says_nothing(name)})


def _doubt(column: str, rows: Counter[str], catalogue: Catalogue, mapped: Collection[str]) -> str | None:
    unmapped = [label for label in rows if name_key(label) not in mapped]
    known = sorted(filter(catalogue.knows, unmapped))
    # A mapping of its labels shows that the user means the column.
    if rows and len(unmapped) == len(rows) and _is_poor(rows, known):
        which = f"only {listing(map(quote, known), most=5)}" if known else "none"
        return f"of its {counted(len(rows), 'label')}, the library has {which}"
    # New York's C2 is a walk-up, and its W2 a school. Hazus's own types seldom come under this header.
    is_tax_roll = header_key(column) in ("buildingclass", "bldgclass")
    if (
        is_tax_roll
        and known
        and all(_USE_CODE.fullmatch(label) and hazus.parse_name(label) for label in known)
    ):
        return f"tax rolls have use codes such as {listing(map(quote, known), most=3)} under that name"
    return None


def _is_poor(rows: Counter[str], known: list[str]) -> bool:
    if not known:
        return True
    few_rows = sum(rows[label] for label in known) < rows.total() * 0.75
    return len(rows) >= _FEWEST_LABELS and len(known) <= len(rows) * _MOST_KNOWN and few_rows


def _is_something_else(rows: Counter[str], catalogue: Catalogue) -> bool:
    """Not where the labels are materials, or classes of another library, which only want a mapping."""
    known = [label for label in rows if catalogue.knows(label)]
    unknown = [label for label in rows if label not in known]
    structural = [
        label
        for label in unknown
        if (len(label) > 2 and hazus.types_of_material(label)) or hazus.parse_name(label) or "/L" in label
    ]
    return _is_poor(rows, known) and len(structural) < len(unknown) / 4
