"""report.html: the answer in plain words, then what it rests on."""

import base64
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from parcelrisk.report.legends import SHAKING, heavy_share, legends_of
from parcelrisk.report.pages import render
from parcelrisk.report.rounding import intensity, spoken
from parcelrisk.report.scene import BUILDINGS, ZONES, Features, Scene
from parcelrisk.report.sheet import draw_figure
from parcelrisk.report.themes import damaged_buildings

_MOST_ROWS, _MOST_ZONES = 15, 40
_TIMES = {"day": "by day", "night": "at night", "transit": "in rush hour"}
_PEOPLE = {
    "fatalities": "Deaths",
    "injuries_critical": "Life-threatening injuries",
    "injuries_serious": "Injuries that need a hospital",
    "injuries_minor": "Minor injuries",
    "injured": "Injuries",
    "displaced": "People displaced",
    "homeless": "People displaced",
}
_OTHERS = {"repair_days": "Days of repair, added over all buildings"}
_REASONS = {
    "outside_hazard": "outside the hazard map",
    "no_hazard": "where the hazard map has no value",
    "unknown_class": "of a type that the library lacks",
    "no_location": "with no usable location",
}


def council_report(scene: Scene) -> str:
    groups = [features for features in scene.layers.values() if features.table.startswith(ZONES)]
    groups += [features for features in scene.totals.values() if features.table != "parcels"]
    places = scene.layers.get("parcels") or scene.totals.get("parcels") or scene.layers[BUILDINGS]
    people, others, times = _consequences(scene)
    return render(
        "report.html",
        scene=scene,
        summary=scene.summary,
        themes=scene.display["themes"],
        damaged=damaged_buildings(scene.summary["states"]),
        people=people,
        others=others,
        times=times,
        reasons=_REASONS,
        gaps=_gaps(scene.summary),
        maps=_maps(scene),
        groups=[
            _ranked(scene, features, _MOST_ZONES if features.table.startswith(ZONES) else _MOST_ROWS)
            for features in groups
        ],
        at_risk=_ranked(scene, places, _MOST_ROWS) if places.is_complete else None,
        charts=[_drawing(name, chart) for name, chart in scene.display["classes"].items()],
        sources=list(
            dict.fromkeys(chart["source"] for chart in scene.display["classes"].values() if chart["source"])
        ),
    )


def _gaps(summary: Mapping[str, Any]) -> dict[str, float]:
    """Assessed buildings that some totals lack, by what the report calls those totals."""
    titles = {"loss": "The costs of repair", "states": "The counts of damaged buildings"}
    gaps: dict[str, float] = {}
    for name, count in summary["left_out_of"].items():
        title = titles.get(name) or (
            "The counts of people" if name.startswith(tuple(_PEOPLE)) else "The other consequences"
        )
        gaps[title] = max(gaps.get(title, 0), count)
    return gaps


def _consequences(scene: Scene) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    """People by time of day ("" for any), the other quantities, and those times."""
    people: dict[str, dict[str, float]] = {}
    others = {}
    for name, total in scene.summary["consequences"].items():
        found = re.fullmatch(rf"({'|'.join(_PEOPLE)})(?:_({'|'.join(_TIMES)}))?", name)
        if found and total is not None:
            people.setdefault(_PEOPLE[found[1]], {})[_TIMES.get(found[2], "")] = total
        else:
            others[_OTHERS.get(name, spoken(name))] = (total, scene.display["bases"][name] == "value")
    ordered = {title: people[title] for title in _PEOPLE.values() if title in people}
    return (
        ordered,
        others,
        list(dict.fromkeys(time for by_time in people.values() for time in by_time if time)),
    )


def _maps(scene: Scene) -> list[dict[str, str]]:
    legends, noun = legends_of(scene, scene.main), scene.main.table[:-1]
    shown: list[str] = [quantity for quantity in ("loss_ratio", "heavy_damage") if quantity in legends]
    wanted = [(scene.main, quantity, f"{legends[quantity].title}, by {noun}.") for quantity in shown]
    if (zones := scene.layers.get(ZONES)) and "loss" in (by_zone := legends_of(scene, zones)):
        wanted.append((zones, "loss", f"{by_zone['loss'].title}, by zone."))
    wanted.append((scene.main, SHAKING, f"The {scene.force} that the study takes."))
    return [
        {
            "caption": " ".join([caption, *features.notes]),
            "png": base64.b64encode(draw_figure(scene, features, quantity)).decode(),
        }
        for features, quantity, caption in wanted
    ]


def _ranked(scene: Scene, features: Features, most: int) -> dict[str, Any]:
    """The occupied rows with the most loss or, where there is none, the most heavy damage."""
    heavy = heavy_share(scene, features) * features.states.sum(axis=1)
    occupied = np.flatnonzero(features.figures["buildings"] > 0)
    if features.table == "parcels":
        occupied = occupied[occupied != features.remainder]
    key = np.nan_to_num(features.figures.get("loss", heavy)[occupied], nan=-1)
    rows, shares = occupied[np.argsort(-key, kind="stable")][:most], features.shares
    return {
        "table": features.table,
        "title": features.title,
        "more": len(occupied) - len(rows),
        "rows": [
            {name: float(values[row]) for name, values in features.figures.items()}
            | {
                "id": features.ids[row].as_py() or "",
                "heavy": float(heavy[row]),
                "is_remainder": row == features.remainder,
                "shares": np.nan_to_num(shares[row]).tolist(),
            }
            for row in rows
        ],
    }


def _drawing(name: str, chart: Mapping[str, Any]) -> dict[str, Any]:
    """In a box of 100 × 50, as SVG points. A matrix is drawn as the chance of reaching each state."""
    levels, values, series = (
        np.array(chart["levels"]),
        np.array(chart["values"]),
        list(zip(chart["series"], chart["colours"], strict=True)),
    )
    if chart["kind"] == "matrix":
        values, series = np.cumsum(values[:0:-1], axis=0)[::-1], series[1:]
    x = 100 * (levels - levels[0]) / (levels[-1] - levels[0])
    lines = [
        {
            "name": state,
            "colour": colour,
            "points": " ".join(
                f"{left:.1f},{50 - 50 * min(value, 1):.1f}" for left, value in zip(x, curve, strict=True)
            ),
        }
        for (state, colour), curve in zip(series, values, strict=True)
    ]
    units = "" if chart["measure"] == "MMI" else f" ({chart['units']})"
    return {
        "name": name,
        "description": chart["description"],
        "axis": chart["measure"] + units,
        "low": intensity(levels[0]),
        "high": intensity(levels[-1]),
        "lines": lines,
    }
