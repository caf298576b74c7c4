"""The classes and colours of result maps. Each ramp runs from light to dark, so it needs no colour vision."""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from parcelrisk.arrays import Floats
from parcelrisk.measures.measure import Measure
from parcelrisk.report.rounding import fine, signed, titled
from parcelrisk.vulnerability.library import NO_DAMAGE
from parcelrisk.vulnerability.scales import heavy_from

# Blue, from Okabe & Ito's palette: it stands apart from every warm ramp.
NOT_ASSESSED_COLOUR = "#56b4e9"
NO_BUILDINGS_COLOUR = "#f0f0f0"
NO_DAMAGE_COLOUR = "#cccccc"
# ColorBrewer's YlOrRd, RdPu, YlOrBr and Greens (Cynthia Brewer), and stops along matplotlib's inferno.
_LOSS_RATIO_COLOURS = ["#ffffb2", "#fed976", "#feb24c", "#fd8d3c", "#f03b20", "#bd0026"]
_LOSS_COLOURS = ["#feebe2", "#fcc5c0", "#fa9fb5", "#f768a1", "#c51b8a", "#7a0177"]
_HEAVY_COLOURS = ["#ffffd4", "#fee391", "#fec44f", "#fe9929", "#d95f0e", "#993404"]
_STATE_STOPS = ["#fbbe23", "#ed6925", "#bc3754", "#781c6d", "#320a5e"]
SHAKING_COLOURS = ["#f7fcf5", "#e5f5e0", "#c7e9c0", "#a1d99b", "#74c476", "#41ab5d", "#238b45", "#005a32"]
# ColorBrewer's YlGn and PuOr.
_BENEFIT_COLOURS = ["#ffffcc", "#d9f0a3", "#addd8e", "#78c679", "#31a354", "#006837"]
_CHANGE_COLOURS = ["#542788", "#998ec3", "#d8daeb", "#ffffff", "#fee0b6", "#f1a340", "#b35806"]
_TIMES_OVER = [1, 3, 10, 20, 50]
_MIDDLE_LOSS_RATIO = 0.05
MIDDLE_ANNUAL_RATIO = 0.001


def state_colours(states: Sequence[str]) -> list[str]:
    """A colour for "none", then one for each of `states`."""
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in _STATE_STOPS])
    along = np.linspace(0, len(stops) - 1, len(states)) if len(states) != 1 else [2]
    channels = np.array([np.interp(along, range(len(stops)), channel) for channel in stops.T]).round()
    return [NO_DAMAGE_COLOUR, *(f"#{bytes(map(int, rgb)).hex()}" for rgb in channels.T)]


def damaged_buildings(counts: Mapping[str, float | None]) -> dict[str, float] | None:
    """The buildings with "any" damage and with "heavy" damage, of a "total", from those in each state.

    None where no building has a state.
    """
    known = [count or 0.0 for count in counts.values()]
    if not sum(known):
        return None
    return {"total": sum(known), "any": sum(known[1:]), "heavy": sum(known[heavy_from(list(counts)) :])}


def loss_breaks(mean_value: float, middle_ratio: float = _MIDDLE_LOSS_RATIO) -> list[float]:
    """Five class breaks of loss, in steps of 1, 3, 10, 30 and so on.

    They follow value and not loss, so all scenarios share them.
    """
    middle = round(2 * math.log10(middle_ratio * mean_value)) if mean_value > 0 else 4
    return [(3 if step % 2 else 1) * 10.0 ** (step // 2) for step in range(middle - 2, middle + 3)]


def shaking_breaks(measure: Measure, highest_level: float) -> list[float]:
    """The class breaks of a map of shaking, which are the same for every event.

    A measure with no usual range goes by the `highest_level` of its curves.
    """
    if measure.kind == "MMI":
        return [3.5, 4.5, 5.5, 6.5, 7.5, 8.5, 9.5]
    top = {"PGA": 1, "SA": 2, "band": 2, "PGV": 100}.get(measure.kind) or float(f"{highest_level:.1g}")
    return [float(f"{top * step:.3g}") for step in (0.05, 0.1, 0.2, 0.3, 0.4, 0.6, 0.8)]


def themes(states: Sequence[str], losses: Mapping[str, list[float]]) -> dict[str, Any]:
    """The classes and colours for maps of damage and loss.

    `losses` has the breaks of loss for each table with geometry, or nothing where there is no loss.
    """
    damaged = [state for state in states if state != NO_DAMAGE]
    return {
        "not_assessed": NOT_ASSESSED_COLOUR,
        "no_buildings": NO_BUILDINGS_COLOUR,
        "loss_ratio": {"breaks": [0.01, 0.03, 0.1, 0.2, 0.4], "colours": _LOSS_RATIO_COLOURS},
        "loss": {table: {"breaks": breaks, "colours": _LOSS_COLOURS} for table, breaks in losses.items()},
        "states": dict(zip(states, state_colours(damaged), strict=False)),
        "heavy": {
            "states": list(states[heavy_from(states) :]),
            "breaks": [0.01, 0.05, 0.1, 0.25, 0.5],
            "colours": _HEAVY_COLOURS,
        },
    }


def range_labels(breaks: Sequence[float], show: Callable[[float], str]) -> list[str]:
    """A label for each class that `breaks` make, with the numbers as `show` writes them."""
    between = (f"{show(low)} to {show(high)}" for low, high in pairwise(breaks))
    return [f"Under {show(breaks[0])}", *between, f"{show(breaks[-1])} or more"]


def decision_themes(
    losses: Mapping[str, list[float]], currency: str | None, has_acceptance: bool, has_retrofit: bool
) -> dict[str, Any]:
    """The themes of annual loss, acceptance and retrofit, by the column that each maps.

    `losses` has the breaks of annual loss. The scale "" serves any table.
    """
    more = {}
    if losses:
        ratios = _scale(
            [1e-4, 3e-4, 1e-3, 3e-3, 1e-2], _LOSS_RATIO_COLOURS, lambda ratio: f"{fine(100 * ratio)}%"
        )
        more["aal_ratio"] = _theme(
            "Annual loss as a share of value", "Not assessed, or no value", {"": ratios}
        )
        more["aal"] = _theme(
            "Average annual loss" + (f" in {currency}" if currency else ""),
            "Not assessed, or no value",
            {table: _scale(breaks, _LOSS_COLOURS, fine) for table, breaks in losses.items()},
        )
    if has_acceptance:
        colours = [_LOSS_RATIO_COLOURS[step] for step in (0, 2, 4, 5)]
        areas = {
            "breaks": [1e-9, 0.5, 1 - 1e-9],
            "colours": colours,
            "labels": ["None", "Under half", "Half or more", "All"],
        }
        single = {"breaks": [0.5], "colours": colours[::3], "labels": ["Admissible", "Over a limit"]}
        more["admissible_ratio"] = _times_over_theme()
        more["unacceptable_share"] = _theme(
            "Buildings over an admissible risk", "Not checked", {"": areas, "buildings": single}
        )
    if has_retrofit:
        scale = _scale([0.25, 0.5, 1, 2, 4], _BENEFIT_COLOURS, fine)
        more["bcr"] = _theme("Retrofit benefit ÷ cost", "No option", {"": scale})
        more["bcr"]["missing_colour"] = NO_DAMAGE_COLOUR
    return more


def change_themes(quantity: str, currency: str | None, changes: Mapping[str, Floats]) -> dict[str, Any]:
    """The themes of the change in a quantity between two runs, absolute and relative.

    `changes` are by table. Their steps lie alike on both sides of zero.
    """
    scales = {}
    for table, values in changes.items():
        sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        steps = loss_breaks(float(np.median(sizes)) if len(sizes) else 1.0, 1.0)
        steps = [steps[0], steps[2], steps[3]]
        scales[table] = _scale([*(-step for step in reversed(steps)), *steps], _CHANGE_COLOURS, signed)
    shares = _scale(
        [-0.5, -0.2, -0.02, 0.02, 0.2, 0.5], _CHANGE_COLOURS, lambda share: f"{signed(100 * share)}%"
    )
    title = f"Change in {titled(quantity).lower()}"
    money = f", in {currency}" if currency and quantity in ("loss", "aal") else ""
    return {
        "change": _theme(title + money, "Not in both runs", scales),
        "relative_change": _theme(f"Relative {title.lower()}", "Not in both, or up from zero", {"": shares}),
    }


def residual_theme() -> dict[str, Any]:
    """The scale of observed less expected damage, in grades."""
    return _scale([-1, -0.5, -0.15, 0.15, 0.5, 1], _CHANGE_COLOURS, signed)


def _times_over_theme() -> dict[str, object]:
    """An area has the mean of its buildings, so under 1 it may still hold some that are over a limit."""
    areas = _scale(_TIMES_OVER, [NO_DAMAGE_COLOUR, *_LOSS_RATIO_COLOURS[1:]], "{:g} ×".format)
    single = areas | {"labels": ["Within the limits", *range_labels(_TIMES_OVER, "{:g} ×".format)[1:]]}
    return _theme("Risk as a multiple of the admissible", "Not checked", {"": areas, "buildings": single})


def _scale(
    breaks: Sequence[float], colours: Sequence[str], show: Callable[[float], str]
) -> dict[str, object]:
    return {"breaks": breaks, "colours": colours, "labels": range_labels(breaks, show)}


def _theme(title: str, missing: str, scales: Mapping[str, object]) -> dict[str, object]:
    return {"title": title, "missing": missing, "missing_colour": NOT_ASSESSED_COLOUR, "scales": scales}
