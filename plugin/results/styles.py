"""Renderers and field aliases, on a layer and inside the GeoPackage."""

from __future__ import annotations

from qgis.core import (
    QgsExpression,
    QgsFillSymbol,
    QgsMarkerSymbol,
    QgsRuleBasedRenderer,
    QgsSymbol,
    QgsVectorLayer,
)
from qgis.PyQt.QtGui import QColor

from ..compat import LINES, POLYGONS, save_style
from ..errors import UserError
from ..text import number, readable, tr
from .result import BUILDINGS, PARCELS, Result, open_layer
from .themes import Theme, themes_of

_LONGEST_STYLE_NAME = 30


def store_styles(result: Result) -> None:
    """Stores a result's styles in its GeoPackage, so that QGIS shows them without the plugin.

    The first of each table is its default.
    """
    for table in result.summary["tables"]:
        layer = open_layer(result.source(table))
        describe_fields(layer, result, table)
        themes = themes_of(result, table) if layer.isSpatial() else [Theme(tr("Table"), [])]
        for theme in themes:
            if theme.entries:
                apply_theme(layer, theme)
            name = theme.title.partition(" (")[0][:_LONGEST_STYLE_NAME]
            if error := save_style(layer, name, theme.title, theme is themes[0]):
                raise UserError(
                    tr("The styles could not be stored in {}: {}").format(result.geopackage, error)
                )
        if table == BUILDINGS and PARCELS in result.summary["tables"] and "comparison" not in result.summary:
            # A click on a parcel looks up its buildings.
            layer.dataProvider().createAttributeIndex(layer.fields().indexOf("parcel"))


def apply_theme(layer: QgsVectorLayer, theme: Theme) -> None:
    """Draws a layer by a theme."""
    root = QgsRuleBasedRenderer.Rule(None)
    for level, entry in enumerate(theme.entries):
        symbol = _symbol(layer, entry.colour)
        # Where points overlap, the worst and the unknown are on top.
        symbol.symbolLayer(0).setRenderingPass(level)
        root.appendChild(QgsRuleBasedRenderer.Rule(symbol, 0, 0, entry.condition, entry.label))
    layer.setRenderer(QgsRuleBasedRenderer(root))


def _symbol(layer: QgsVectorLayer, colour: str) -> QgsSymbol:
    properties = {"color": colour, "outline_color": QColor(colour).darker(135).name(), "outline_width": "0.1"}
    if layer.geometryType() == POLYGONS:
        return QgsFillSymbol.createSimple(properties)
    if layer.geometryType() == LINES:
        symbol = QgsSymbol.defaultSymbol(layer.geometryType())
        symbol.setColor(QColor(colour))
        return symbol
    return QgsMarkerSymbol.createSimple(properties | {"size": "1.8"})


def describe_fields(layer: QgsVectorLayer, result: Result, table: str) -> None:
    """Gives a layer of results its field aliases and its map tip."""
    aliases = {
        "class": tr("Building class"),
        "status": tr("Status"),
        "count": tr("Buildings"),
        "buildings": tr("Buildings"),
        "assessed": tr("Buildings assessed"),
        "value": tr("Value"),
        "assessed_value": tr("Value assessed"),
        "loss": tr("Expected loss"),
        "loss_ratio": tr("Loss as a share of value (0 to 1)"),
        "likely_state": tr("Most likely damage"),
        "parcel": tr("Parcel"),
        "zone": tr("Zone"),
    }
    pattern, prefix = (
        (tr("Probability: {}"), "p") if table == BUILDINGS else (tr("Expected buildings: {}"), "n")
    )
    aliases |= {f"{prefix}_{state}": pattern.format(readable(state).lower()) for state in result.states}
    aliases |= {name: quantity_title(name) for name in result.summary["consequences"]}
    if result.years:
        years = number(result.years)
        over_time = [
            "loss",
            "loss_ratio",
            "likely_state",
            *result.summary["consequences"],
            *(f"{prefix}_{state}" for state in result.states),
        ]
        aliases |= {name: tr("{}, in {} years").format(aliases[name], years) for name in over_time}
        aliases |= {
            name: quantity_title(name)
            for name in ("aal", *(f"annual_{kind}" for kind in result.summary["consequences"]))
        }
        aliases |= {
            f"rate_{state}": tr("Annual rate: {} or worse").format(readable(state).lower())
            for state in result.states
        }
        aliases |= {
            "aal_ratio": tr("Annual loss as a share of value (0 to 1)"),
            "bcr": tr("Benefit ÷ cost"),
            "admissible_ratio": tr("Risk as a multiple of the admissible"),
        }
    aliases |= {
        f"im_{name}": f"{name} ({shaking['units']})" for name, shaking in result.summary["shaking"].items()
    }
    for index, field in enumerate(layer.fields()):
        if field.name() in aliases:
            layer.setFieldAlias(index, aliases[field.name()])
    layer.setDisplayExpression('"id"')
    layer.setMapTipTemplate(_map_tip(layer.fields().names(), table, bool(result.years)))


def _map_tip(fields: list[str], table: str, is_annual: bool) -> str:
    """A map tip is HTML, so users' text is escaped in it."""

    def text(field: str) -> str:
        return f"[% replace(replace(to_string(\"{field}\"), '&', '&amp;'), '<', '&lt;') %]"

    lines = [f"<b>{text('id')}</b>"]
    if table == BUILDINGS and "class" in fields:
        lines.append(text("class"))
    column, title, decimals = (
        ("aal_ratio", tr("Annual loss as a share of value"), 3)
        if is_annual
        else ("loss_ratio", tr("Loss as a share of value"), 1)
    )
    if column in fields:
        unknown = QgsExpression.quotedString(tr("not estimated"))
        ratio = f"[% coalesce(format_number(100 * {column}, {decimals}) || '%', {unknown}) %]"
        lines.append(f"{title}: {ratio}")
    return "<br>".join(lines)


def quantity_title(name: str) -> str:
    """The title of a consequence or an annual figure, by the name of its column."""
    titles = {
        "injuries_minor": tr("Minor injuries"),
        "injuries_serious": tr("Serious injuries"),
        "injuries_critical": tr("Critical injuries"),
        "fatalities": tr("Deaths"),
        "repair_days": tr("Days of repair, added up"),
        "aal": tr("Average annual loss"),
    }
    if name.startswith("annual_"):
        return tr("{}, a year").format(quantity_title(name.removeprefix("annual_")))
    times = {"day": tr("{}, by day"), "night": tr("{}, at night"), "transit": tr("{}, in rush hour")}
    quantity, _, time = name.rpartition("_")
    if time in times:
        return times[time].format(titles.get(quantity) or readable(quantity))
    return titles.get(name) or readable(name)
