"""report.html: the answer in plain words, then what it rests on."""

import base64
import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from parcelrisk.report.charts.decisions import decision_charts
from parcelrisk.report.map_data import Features, MapData
from parcelrisk.report.maps.legends import SHAKING, heavy_share, legends_of
from parcelrisk.report.maps.print_map import draw_figure
from parcelrisk.report.pages import render
from parcelrisk.report.rounding import PEOPLE, TIMES, intensity, spoken, titled
from parcelrisk.report.themes import damaged_buildings
from parcelrisk.schema.tables import BUILDINGS, ZONES
from parcelrisk.vulnerability.scales import heavy_from

_MOST_ROWS, _MOST_ZONES = 15, 40
_REASONS = {
    "outside_hazard": "outside the hazard map",
    "no_hazard": "where the hazard map has no value",
    "unknown_class": "of a type that the library lacks",
    "no_location": "with no usable location",
}


def council_report(map_data: MapData) -> str:
    """The report of a run, as HTML."""
    groups = [features for features in map_data.layers.values() if features.table.startswith(ZONES)]
    groups += [features for features in map_data.totals.values() if features.table != "parcels"]
    places = map_data.layers.get("parcels") or map_data.totals.get("parcels") or map_data.layers[BUILDINGS]
    people, others, times = _consequences(map_data)
    return render(
        "report.html",
        map_data=map_data,
        summary=map_data.summary,
        themes=map_data.display["themes"],
        damaged=damaged_buildings(map_data.summary["states"]),
        people=people,
        others=others,
        times=times,
        reasons=_REASONS,
        gaps=_gaps(map_data.summary),
        maps=_maps(map_data),
        pictures=decision_charts(map_data.summary),
        moves=_moves(map_data.summary),
        ranges=_ranges(map_data.summary),
        chance_in=lambda years, period: -math.expm1(-years / period),
        groups=[
            _ranked(map_data, features, _MOST_ZONES if features.table.startswith(ZONES) else _MOST_ROWS)
            for features in groups
        ],
        at_risk=_ranked(map_data, places, _MOST_ROWS) if places.is_complete else None,
        charts=[_drawing(name, chart) for name, chart in map_data.display["classes"].items()],
        sources=list(
            dict.fromkeys(
                chart["source"] for chart in map_data.display["classes"].values() if chart["source"]
            )
        ),
    )


def comparison_report(map_data: MapData) -> str:
    """The report of the difference of two runs, as HTML."""
    wanted = []
    if np.isfinite(map_data.main.x).any():
        wanted += [(map_data.main, "change"), (map_data.main, "relative_change")]
    if ZONES in map_data.layers:
        wanted.append((map_data.layers[ZONES], "change"))
    return render(
        "comparison.html",
        map_data=map_data,
        summary=map_data.summary,
        maps=[_map(map_data, *pair) for pair in wanted],
    )


def _ranges(summary: Mapping[str, Any]) -> list[tuple[str, float, float, float]]:
    """A title, then the low, best and high figures: of the loss, of deaths, and of heavy damage."""
    if not (confidence := summary.get("confidence")):
        return []
    annual, states = summary.get("annual"), list(summary["states"])
    totals = (annual or summary)["consequences"]
    best = {"aal" if annual else "loss": summary["aal" if annual else "loss"]}
    best |= {
        f"annual_{name}" if annual else name: totals[name] for name in totals if name.startswith("fatalities")
    }
    titles = {name: titled(name) for name in best}
    if damaged := damaged_buildings(summary["states"]):
        state = states[heavy_from(states)]
        name = f"n_{'rate' if annual else 'reached'}_{state}"
        best[name] = annual["rates"][state] if annual else damaged["heavy"]
        titles[name] = f"Buildings with {spoken(state).lower()} damage or worse{', a year' if annual else ''}"
    return [
        (titles[name], confidence["low"][name], best[name], confidence["high"][name])
        for name in best
        if name in confidence["low"]
    ]


def _moves(summary: Mapping[str, Any]) -> dict[str, Any] | None:
    """The ranked assumptions as bars on one scale from zero, in percent of its width."""
    sensitivity = summary.get("sensitivity")
    if not (sensitivity and (rows := sensitivity["assumptions"])):
        return None
    scale = 96 / max(row["high"] for row in rows)
    return {
        "middle": round(scale * sensitivity["central"], 1),
        "rows": [
            row
            | {"left": round(scale * row["low"], 1), "width": round(scale * (row["high"] - row["low"]), 1)}
            for row in rows
        ],
    }


def _gaps(summary: Mapping[str, Any]) -> dict[str, float]:
    """Assessed buildings that some totals lack, by what the report calls those totals."""
    titles = {"loss": "The costs of repair", "states": "The counts of damaged buildings"}
    gaps: dict[str, float] = {}
    for name, count in summary["left_out_of"].items():
        title = titles.get(name) or (
            "The counts of people" if name.startswith(tuple(PEOPLE)) else "The other consequences"
        )
        gaps[title] = max(gaps.get(title, 0), count)
    return gaps


def _consequences(map_data: MapData) -> tuple[dict[str, Any], dict[str, Any], list[str]]:
    """The quantities of people by time of day ("" for any), whether each other is money, and those times."""
    people: dict[str, dict[str, str]] = {}
    others = {}
    for name, total in map_data.summary["consequences"].items():
        found = re.fullmatch(rf"({'|'.join(PEOPLE)})(?:_({'|'.join(TIMES)}))?", name)
        if found and total is not None:
            people.setdefault(PEOPLE[found[1]], {})[TIMES.get(found[2], "")] = name
        else:
            others[name] = map_data.display["bases"][name] == "value"
    ordered = {title: people[title] for title in PEOPLE.values() if title in people}
    return (
        ordered,
        others,
        list(dict.fromkeys(time for by_time in people.values() for time in by_time if time)),
    )


def _maps(map_data: MapData) -> list[dict[str, str]]:
    legends = legends_of(map_data, map_data.main)
    shown = ("aal_ratio", "loss_ratio", "heavy_damage", "admissible_ratio", "bcr")
    wanted = [(map_data.main, quantity) for quantity in shown if quantity in legends]
    if zones := map_data.layers.get(ZONES):
        wanted += [
            (zones, quantity) for quantity in legends_of(map_data, zones) if quantity in ("aal", "loss")
        ]
    return [_map(map_data, *pair) for pair in [*wanted, (map_data.main, SHAKING)]]


def _map(map_data: MapData, features: Features, quantity: str) -> dict[str, str]:
    caption = (
        f"The {map_data.force} that the study takes{map_data.shaking[0].occasion}."
        if quantity == SHAKING
        else f"{legends_of(map_data, features)[quantity].title}, by {features.table[:-1]}."
    )
    picture = base64.b64encode(draw_figure(map_data, features, quantity)).decode()
    return {"caption": " ".join([caption, *features.notes]), "png": picture}


def _ranked(map_data: MapData, features: Features, most: int) -> dict[str, Any]:
    """The occupied rows with the most loss or, where there is none, the most heavy damage."""
    heavy = heavy_share(map_data, features) * features.states.sum(axis=1)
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
    levels, values = np.array(chart["levels"]), np.array(chart["values"])
    series = list(zip(chart["series"], chart["colours"], strict=True))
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
