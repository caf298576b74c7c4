"""The building, parcel or zone that was clicked."""

from __future__ import annotations

from typing import Any, Optional

from qgis.core import QgsExpression, QgsFeature, QgsFeatureRequest
from qgis.PyQt.QtWidgets import QGroupBox

from ..results.result import BUILDINGS, PARCELS, PROGRAMME, Result, open_layer
from ..results.sentences import row_sentences
from ..text import money, number, percent, rounded, tr
from ..widgets.basic import Combo, Note, stack
from ..widgets.charts import CurveChart, DistributionChart

Row = dict[str, Any]
# A class's chart, the shaking at the building, and whether the run allowed for its uncertainty.
_Curves = tuple[dict[str, Any], Optional[float], bool]
_MOST_BUILDINGS = 50


def _row(feature: QgsFeature) -> Row:
    """With None for QGIS's NULL."""
    return {
        name: value if isinstance(value, (str, int, float)) else None
        for name, value in zip(feature.fields().names(), feature.attributes())
    }


class DetailPanel(QGroupBox):
    """The figures, damage and curves of the feature that was clicked."""

    def __init__(self) -> None:
        super().__init__(tr("On the map"))
        self.heading, self.figures, self.omissions = Note(), Note(), Note(notice=True)
        self.heading.setStyleSheet("font-weight: bold")
        self.distribution, self.curves, self.about = DistributionChart(), CurveChart(), Note()
        self.building_classes = Combo(self._draw_curves)
        stack(
            self,
            self.heading,
            self.figures,
            self.omissions,
            self.distribution,
            self.building_classes,
            self.curves,
            self.about,
        )
        self.clear()

    def clear(self) -> None:
        self.figures.say(tr("Click a building or parcel to see its damage."))
        for widget in (
            self.heading,
            self.omissions,
            self.distribution,
            self.building_classes,
            self.curves,
            self.about,
        ):
            widget.hide()

    def show_feature(self, result: Result, table: str, feature: QgsFeature) -> None:
        """Shows a feature of one of a result's tables."""
        self.clear()
        row = _row(feature)
        if table == PROGRAMME:
            self.heading.say(tr("Building {}: rank {}").format(row["id"], row["rank"]))
            self.figures.say(row_sentences(result, row)[0])
            return
        is_building = table == BUILDINGS
        pattern = {BUILDINGS: tr("Building {}"), PARCELS: tr("Parcel {}")}.get(table, tr("Zone {}"))
        self.heading.say(pattern.format(row["id"]))
        sentences = []
        if not is_building:
            count = row["buildings"]
            sentences.append(tr("Buildings: {}").format(rounded(count) if count % 1 else number(count)))
        if not result.years and row.get("loss") is not None and row.get("loss_ratio") is not None:
            base = row["value" if is_building else "assessed_value"]
            sentences.append(
                tr("Expected loss: {}, or {} of {}").format(
                    money(row["loss"], result.currency), percent(row["loss_ratio"]), money(base)
                )
            )
        self.figures.say("\n".join(sentences + row_sentences(result, row)))
        if "comparison" in result.summary:
            return
        self.omissions.say(self._omission(row, is_building))
        amounts = {state: row[f"{'p' if is_building else 'n'}_{state}"] for state in result.states}
        self.distribution.draw(
            amounts,
            result.display["themes"]["states"],
            None if is_building or row["buildings"] == 1 else rounded,
        )
        buildings = []
        if is_building:
            buildings = [row]
        elif table == PARCELS:
            buildings = self._buildings_on(result, row["id"])
        items = [
            item
            for building in buildings
            for item in self._curves_of(result, building, named=not is_building)
        ]
        if items:
            self.building_classes.fill(items, items[0][1])
            self.building_classes.show()
            self._draw_curves(items[0][1])

    def _omission(self, row: Row, is_building: bool) -> str:
        if not is_building:
            left_out = row["buildings"] - row["assessed"]
            return (
                tr("Buildings not assessed, and in none of these figures: {}").format(rounded(left_out))
                if left_out > 1e-9
                else ""
            )
        return {
            "outside_hazard": tr("Not assessed: it is outside the map of shaking."),
            "no_hazard": tr("Not assessed: the map of shaking has no value here."),
            "unknown_class": tr('Not assessed: its type, "{}", has no match in the library.').format(
                row["class"] or ""
            ),
            "no_location": tr("Not assessed: it has no usable location."),
        }.get(row["status"], "")

    def _buildings_on(self, result: Result, parcel: str) -> list[Row]:
        layer = open_layer(result.source(BUILDINGS))
        request = QgsFeatureRequest().setFilterExpression(
            QgsExpression.createFieldEqualityExpression("parcel", parcel)
        )
        rows = map(_row, layer.getFeatures(request.setLimit(_MOST_BUILDINGS)))
        return sorted(rows, key=lambda row: -(row.get("loss") or 0))

    def _curves_of(self, result: Result, building: Row, named: bool) -> list[tuple[str, _Curves]]:
        mix = result.display["mixes"].get(building["class"], {}) if building["status"] == "ok" else {}
        items = []
        for name, weight in mix.items():
            chart = result.display["classes"][name]
            label = f"{percent(weight)} {name}" if len(mix) > 1 else name
            label = tr("Building {}: {}").format(building["id"], label) if named else label
            items.append(
                (label, (chart, building.get(f"im_{chart['measure']}"), result.display["uncertainty"]))
            )
        return items

    def _draw_curves(self, choice: _Curves) -> None:
        chart, shaking, is_scattered = choice
        self.curves.draw(chart, shaking)
        scatter = tr("The results also allow for the uncertainty of the shaking.") if is_scattered else ""
        self.about.say(chart["description"], scatter)
