"""The maps that a table of results gives: each is a list of legend entries."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from qgis.core import QgsExpression

from ..text import money, number, percent, readable, tr
from .result import BUILDINGS, PARCELS, PROGRAMME, Result


class LegendEntry(NamedTuple):
    """One colour of a map. `condition` is the QGIS expression for the features that get it."""

    label: str
    condition: str
    colour: str


class Theme(NamedTuple):
    """One way to colour a table of results."""

    title: str
    entries: list[LegendEntry]


def table_title(table: str) -> str:
    """The title of a table of results, by its name."""
    titles = {
        BUILDINGS: tr("Buildings"),
        PARCELS: tr("Parcels"),
        "zones": tr("Zones"),
        PROGRAMME: tr("Retrofit programme: benefit ÷ cost"),
        "limit_states": tr("Limit states by class"),
        "events": tr("Events"),
        "simulation": tr("Simulated totals"),
        "realisations": tr("Realisations"),
    }
    kind, _, name = table.partition("_")
    pattern = tr("Totals by {}") if kind == "by" else tr("Zones ({})")
    return titles.get(table) or pattern.format(name.replace("_", " "))


def themes_of(result: Result, table: str) -> list[Theme]:
    """The themes of a table of results. The first is the one to show."""
    colours, themes = result.display["themes"], []
    if table == PROGRAMME:
        theme = colours["more"]["bcr"]
        return [Theme(theme["title"], legend_entries('"bcr"', theme["scales"][""]))]
    no_loss = tr("Not assessed, or no value")
    span = tr(" in {} years").format(number(result.years)) if result.years else ""
    if table in colours["loss"]:
        loss_title = tr("Loss in {}").format(result.currency) if result.currency else tr("Loss")
        themes.append(
            Theme(tr("Loss as a share of value"), _ranges('"loss_ratio"', colours["loss_ratio"], percent))
        )
        themes.append(Theme(loss_title, _ranges('"loss"', colours["loss"][table], money)))
    elif not (result.states or colours["more"]):
        themes.append(
            Theme(
                tr("Loss as a share of value"),
                _ranges('"loss_ratio"' if table == BUILDINGS else "NULL", colours["loss_ratio"], percent),
            )
        )
    themes = [_completed(theme, no_loss, table, colours) for theme in themes]
    for column, quantity in colours["more"].items():
        entries = legend_entries(f'"{column}"', quantity["scales"].get(table) or quantity["scales"][""])
        themes.append(
            _completed(
                Theme(quantity["title"], entries),
                quantity["missing"],
                table,
                colours | {"not_assessed": quantity["missing_colour"]},
            )
        )
    if result.states:
        columns = [
            QgsExpression.quotedColumnRef(f"{'p' if table == BUILDINGS else 'n'}_{state}")
            for state in result.states
        ]
        heavy = colours["heavy"]
        share = f"({' + '.join(columns[-len(heavy['states']) :])}) / nullif({' + '.join(columns)}, 0)"
        heavy_title = tr("Probability of heavy damage{} ({} or worse)").format(
            span, readable(heavy["states"][0]).lower()
        )
        for theme in (
            Theme(tr("Most likely damage") + span, _likeliest(columns, colours["states"])),
            Theme(heavy_title, _ranges(share, heavy, percent)),
        ):
            themes.append(_completed(theme, tr("Not assessed"), table, colours))
    return themes


def _ranges(expression: str, scale: dict[str, Any], show: Callable[[float], str]) -> list[LegendEntry]:
    breaks = scale["breaks"]
    steps = list(zip(breaks, breaks[1:]))
    labels = [tr("{} to {}").format(show(low), show(high)) for low, high in steps]
    labels = [tr("Under {}").format(show(breaks[0])), *labels, tr("{} or more").format(show(breaks[-1]))]
    return legend_entries(expression, scale | {"labels": labels})


def legend_entries(expression: str, scale: dict[str, Any]) -> list[LegendEntry]:
    """An entry for each range of one of the engine's colour scales, applied to `expression`."""
    breaks = scale["breaks"]
    conditions = [f"{expression} >= {low} AND {expression} < {high}" for low, high in zip(breaks, breaks[1:])]
    conditions = [f"{expression} < {breaks[0]}", *conditions, f"{expression} >= {breaks[-1]}"]
    return list(map(LegendEntry, scale["labels"], conditions, scale["colours"]))


def _likeliest(columns: list[str], colours: dict[str, str]) -> list[LegendEntry]:
    """Of equals, the mildest, as in the column likely_state."""
    entries = []
    for position, (state, colour) in enumerate(colours.items()):
        beats = [
            f"{columns[position]} {'>' if index < position else '>='} {other}"
            for index, other in enumerate(columns)
            if index != position
        ]
        entries.append(
            LegendEntry(readable(state), " AND ".join([f"{columns[position]} > 0", *beats]), colour)
        )
    return entries


def _completed(theme: Theme, missing_label: str, table: str, colours: dict[str, Any]) -> Theme:
    """Whatever no entry takes is drawn too, so that nothing is missing from the map in silence."""
    entries = theme.entries
    if table != BUILDINGS:
        entries = [entry._replace(condition=f'"buildings" > 0 AND {entry.condition}') for entry in entries]
        entries.append(LegendEntry(tr("No buildings"), '"buildings" = 0', colours["no_buildings"]))
    return Theme(theme.title, [*entries, LegendEntry(missing_label, "ELSE", colours["not_assessed"])])
