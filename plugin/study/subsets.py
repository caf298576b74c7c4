"""The warnings of a study that takes only some features of a layer.

They are saved with the results, and known again by their opening words. So they are never translated.
"""

from __future__ import annotations

from pathlib import Path

from qgis.core import QgsFeatureRequest, QgsVectorLayer

from .files import Settings, file_tables

_OPENINGS = {
    "buildings": "Only part of the buildings: ",
    "hazard": "Only part of the shaking: ",
    "parcels": "Only part of the parcels: ",
    "zones": "Only part of the zones: ",
}
_EFFECTS = {
    "buildings": "All totals, by parcel and zone too, cover only these.",
    "hazard": "The rest of that map is not used.",
    "parcels": "The other parcels have no totals.",
    "zones": "The other zones have no totals.",
}
_LONGEST_FILTER = 120


def subset_caution(key: str, layer: QgsVectorLayer, name: str, selected_only: bool) -> str:
    """Empty if all of the layer is taken."""
    rule, shown = " ".join(layer.subsetString().split()), layer.featureCount()
    if rule and selected_only:
        # A selection keeps the features that a later filter hides.
        taken = sum(1 for _ in layer.getSelectedFeatures(QgsFeatureRequest().setNoAttributes()))
    else:
        taken = layer.selectedFeatureCount() if selected_only else shown
    if taken == shown and not rule:
        return ""
    # A provider that cannot count gives a negative number.
    features = f"the {shown:,} feature{'s' * (shown != 1)}" if shown >= 0 else "the features"
    rule = rule if len(rule) <= _LONGEST_FILTER else f"{rule[:_LONGEST_FILTER]}…"
    part = f'{taken:,} selected of {features} of "{name}"' if selected_only else f'{features} of "{name}"'
    part += f" left by its filter ({rule})" if rule else ""
    return f"{_OPENINGS[key]}{part}. {_EFFECTS[key]}"


def subset_warnings(warnings: list[str]) -> list[str]:
    return [warning for warning in warnings if warning.startswith(tuple(_OPENINGS.values()))]


def tie_to_inputs(settings: Settings) -> Settings:
    """Moves each such caution of a study file into its input's table, so that the two go together."""
    others = []
    for caution in settings.pop("cautions", []):
        tables = [table for key, table in file_tables(settings) if caution.startswith(_OPENINGS[key])]
        named = [table for table in tables if '"' + Path(table.get("file", "")).stem + '"' in caution]
        for table in named or tables:
            table["subset"] = caution
        others += [] if subset_warnings([caution]) else [caution]
    return settings | ({"cautions": others} if others else {})
