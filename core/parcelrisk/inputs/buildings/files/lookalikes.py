"""Unused columns that look like a role which the run lacks, or fills with a default."""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.errors import InputError
from parcelrisk.formats.tables.cells import Cells
from parcelrisk.inputs.buildings.files.building_layer import BuildingLayer
from parcelrisk.inventory import hazus
from parcelrisk.inventory.vague import spans_in
from parcelrisk.wording import listing, name_key, quote, says_nothing

_MOST_LABELS = 300
_OCCUPANCY = re.compile(r"(?i)(res|com|ind|agr|rel|gov|edu)\d")


class _Look(NamedTuple):
    """A role's column has a header with words like `header`, and cells that it `fits`."""

    header: str
    fits: Callable[[Cells, str], bool]


def _numbers(cells: Cells, column: str, is_year: bool = False) -> Floats:
    """The numbers above zero of a column that holds mostly numbers, plain or vague."""
    try:
        values = cells.numbers(column, lenient=True)
    except InputError:
        # Numbers whose decimal mark is in doubt.
        return np.array([1000.0])
    labels = cells.labels(column)
    if len(labels.names) <= _MOST_LABELS:
        ends = [
            [end for end in sum(spans_in(name, is_year), ()) if np.isfinite(end)] for name in labels.names
        ]
        vague = np.array([own[0] if own else np.nan for own in ends])
        values = np.where(np.isnan(values), vague[labels.codes], values)
    filled = np.array([not says_nothing(name) for name in labels.names])[labels.codes]
    return values[values > 0] if np.isfinite(values).sum() > filled.sum() / 2 else values[:0]


def _usually(lowest: float, highest: float, is_year: bool = False) -> Callable[[Cells, str], bool]:
    def fits(cells: Cells, column: str) -> bool:
        values = _numbers(cells, column, is_year)
        return bool(len(values) and lowest <= np.median(values) <= highest)

    return fits


def _is_count(cells: Cells, column: str) -> bool:
    return bool((_numbers(cells, column) != 1).any())


def _share_of_labels(cells: Cells, column: str, is_like: Callable[[str], object]) -> float:
    names = [name for name in cells.labels(column).names if not says_nothing(name)]
    return sum(bool(is_like(name)) for name in names) / len(names) if 0 < len(names) <= _MOST_LABELS else 0


def _is_words(cells: Cells, column: str) -> bool:
    return _share_of_labels(cells, column, lambda name: name[0].isalpha()) > 0.5


def _is_occupancy(cells: Cells, column: str) -> bool:
    return _share_of_labels(cells, column, _OCCUPANCY.match) > 0.5


def _is_code_level(cells: Cells, column: str) -> bool:
    return _share_of_labels(cells, column, hazus.parse_level) > 0.5


_BUILDINGS = (
    r"(b(ui)?ldi?n?gs?|blds?|buldngs?|struct(ure)?s?|assets|houses|edifici\w*|batiments|gebaeude|gebäude)"
)
_LOOKS = {
    "class": _Look(
        r"struct(?!.*(cost|val))|constr\w* ?(type|class|mat)|const ?type|taxonom|"
        r"t[yi]polog|vuln|material|\bframe|\bwalls?\b|\blrs\b|llrs|b(ui)?ldi?n?g ?type|\bmbt\b",
        _is_words,
    ),
    "count": _Look(
        rf"^((n|no|nr|nb|num|number|count|tot|total)( of)? ?{_BUILDINGS}|{_BUILDINGS} ?(count|cnt|total)|"
        r"buildings|bldgs|structures|edifici\w*|cnt|qty|quantity)( |$)",
        _is_count,
    ),
    "value": _Look(
        r"val(?!id)|cost|worth|price|repl|assess|\bimpr|\bappr(?!ox|ov)|wert|\b(usd|eur|tiv)\b",
        _usually(100, np.inf),
    ),
    "contents": _Look(r"\bcont(ents?|\b)", _usually(1, np.inf)),
    "nonstructural": _Look(r"non ?struct", _usually(1, np.inf)),
    "area": _Look(
        r"area|sq ?(ft|m|foot|feet)|\b(m2|ft2|gfa|gla|sf)\b|superfic|fl(ä|ae)che", _usually(5, np.inf)
    ),
    "storeys": _Look(
        r"stor(e?ys?|ies|\b)|niveau|verdieping|"
        r"floors?\b|flrs?\b|levels?\b|lvls|pisos|plantas|piani|[eé]tage|geschoss|lantai",
        _usually(1, 60),
    ),
    "year": _Look(
        r"built|\bblt|blt\b|y(ea)?r ?bui|constr|start date|baujahr|bouwjaar|vintage|"
        r"\b(year|yr|[ae]yb|yoc|anno|año|ann[ée]e)\b",
        _usually(1000, 2100, is_year=True),
    ),
    "code_level": _Look(r"design|code|seism|des ?lev", _is_code_level),
    "occupancy": _Look("", _is_occupancy),
    "occupants": _Look(
        r"\bpop|occupant|resident|people|persons?|inhabit|habitant|einwohner|employees", _usually(0, 1e9)
    ),
}
# Words that make a column something else.
_UNLIKE = {
    "value": r"land|per (area|m2|sq|unit)|\btax\b|\bcont(ents?|\b)",
    "area": r"\b(land|lot|parcel|shape)|cost|code",
    "storeys": r"area|^(?!stor).*(height|\bht\b)|first|\bmin\b|roof|under|design|code|flood|sea|water|damage",
    "year": r"tax|roll|sale|sold|assess|fiscal|survey|update|alter|remod|renov",
    "occupants": r"densit|residential",
}


def lookalikes(layer: BuildingLayer, role: str, used: Collection[str] = ()) -> list[str]:
    """The columns of one file that have no use, and whose header and first cells suit a role."""
    taken = {*map(name_key, [*layer.stored(layer.roles.values()), *layer.layout_columns.values(), *used])}
    look, found = _LOOKS[role], []
    for column in layer.source.columns:
        words = " ".join(re.findall(r"[^\W_]+", name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", column))))
        is_like = re.search(look.header, words) and not re.search(_UNLIKE.get(role, "$^"), words)
        if is_like and name_key(column) not in taken and look.fits(layer.opening, column):
            found.append(column)
    return found


def hint(layer: BuildingLayer, role: str) -> str:
    """A sentence that names the lookalikes of a role, with a space before it, or nothing."""
    found = dict.fromkeys(column for part in layer.parts for column in lookalikes(part, role))
    return f" {listing(map(quote, found), 'or', most=4)} may be it." if found else ""


def note_lookalikes(
    layer: BuildingLayer, effects: dict[str, str], used: Collection[str], report: Callable[..., None]
) -> None:
    """Reports them for each role in `effects`, which says what the run does for want of it.

    A role that the user has stated, if only as none, is settled.
    """
    for part in layer.parts:
        for role, effect in effects.items():
            if role not in part.settings.columns and (found := lookalikes(part, role, used)):
                column = found[0] if re.fullmatch(r"[\w:.-]+", found[0]) else quote(found[0])
                report(
                    f"{part.place}: {effect}, but {listing(map(quote, found), 'or', most=6)} looks like the "
                    f"{role} and is not used. If so, name it: --column {role}={column}",
                    code="column_passed_over",
                    setting=f"buildings.columns.{role}",
                )
