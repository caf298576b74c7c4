"""The warning that a study takes only some features of a layer.

It is saved with the results and printed in the engine's report, so it is never translated.
"""

from __future__ import annotations

from qgis.core import QgsFeatureRequest, QgsVectorLayer

_EFFECTS = {
    "buildings": "All totals, by parcel and zone too, cover only these.",
    "hazard": "The rest of that map is not used.",
    "parcels": "The other parcels have no totals.",
    "zones": "The other zones have no totals.",
}
_LONGEST_FILTER = 120


def subset_heading(setting: str) -> str:
    """Says which input is partial, by its setting or its table's key."""
    key = setting.partition(".")[0]
    return f"Only part of the {'shaking' if key == 'hazard' else key}"


def subset_warning(key: str, layer: QgsVectorLayer, name: str, selected_only: bool) -> str:
    """The sentence for the `subset` of the table `key`. It is empty if all of the layer is taken."""
    rule, shown = " ".join(layer.subsetString().split()), layer.featureCount()
    if rule and selected_only:
        # A selection keeps the features that a later filter hides.
        taken = sum(1 for _ in layer.getSelectedFeatures(QgsFeatureRequest().setNoAttributes()))
    else:
        taken = layer.selectedFeatureCount() if selected_only else shown
    if taken == shown and not rule:
        return ""
    if shown < 0:
        # The provider cannot count.
        part = f'the features of "{name}"'
    elif shown == 1:
        part = f'the 1 feature of "{name}"'
    else:
        part = f'the {shown:,} features of "{name}"'
    if selected_only:
        part = f"{taken:,} selected of {part}"
    if len(rule) > _LONGEST_FILTER:
        rule = f"{rule[:_LONGEST_FILTER]}…"
    if rule:
        part += f" left by its filter ({rule})"
    return f"{subset_heading(key)}: {part}. {_EFFECTS[key]}"
