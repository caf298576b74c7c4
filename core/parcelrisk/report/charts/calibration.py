"""The charts of a calibration's report."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from parcelrisk.arrays import Floats
from parcelrisk.measures.measure import Intensity
from parcelrisk.report.charts.figures import GREY, plain_log_axes
from parcelrisk.report.rounding import spoken
from parcelrisk.report.themes import residual_theme, state_colours
from parcelrisk.vulnerability.library import BuildingClass
from parcelrisk.vulnerability.models import LossFunction

Summary = Mapping[str, Any]
TITLES = {"before": "The library given", "after": "After the survey", "hold_out": "Held out"}
_COLOURS = {"before": "#e69f00", "after": "#0072b2"}


class Panel(NamedTuple):
    """What the chart of one class's curves shows.

    `spread` is the shaking of the whole survey. `intensities` and `counts` are of the class's own rows.
    """

    building_class: BuildingClass
    before: BuildingClass | None
    spread: Floats
    intensities: Floats
    counts: Floats


def counts(figure: Figure, summary: Summary) -> None:
    """Draws the buildings in each state as bars, observed beside predicted."""
    axes = figure.subplots()
    observed = summary["observed"]
    bars = [("Observed", list(observed.values()), GREY)]
    bars += [(TITLES[name], score["counts"], _COLOURS[name]) for name, score in summary["scores"].items()]
    for position, (title, values, colour) in enumerate(bars):
        axes.bar(
            np.arange(len(values)) + 0.8 * ((position + 0.5) / len(bars) - 0.5),
            values,
            0.8 / len(bars),
            color=colour,
            label=title,
        )
    axes.set_xticks(range(len(observed)), list(map(spoken, observed)))
    axes.set(ylabel="Buildings")
    axes.legend(frameon=False)


def calibration(figure: Figure, summary: Summary) -> None:
    """Draws observed against predicted shares that reach each state, in a panel for each score."""
    scores = dict(summary["scores"])
    if "hold_out" in summary:
        scores["hold_out"] = summary["hold_out"]
    states = list(summary["observed"])[1:]
    panels = figure.subplots(1, len(scores), sharey=True, squeeze=False)[0]
    for axes, (name, score) in zip(panels, scores.items(), strict=True):
        axes.plot([0, 1], [0, 1], color="black", linewidth=0.7)
        for state, points, colour in zip(
            states, score["calibration"], state_colours(states)[1:], strict=True
        ):
            axes.plot(
                points["predicted"],
                points["observed"],
                "o-",
                color=colour,
                markersize=3,
                linewidth=1,
                label=f" {spoken(state)}",
            )
        axes.set(
            title=TITLES[name],
            xlabel="Predicted to reach the state",
            aspect="equal",
            xlim=(0, 1),
            ylim=(0, 1),
        )
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    panels[0].set(ylabel="Observed")
    panels[0].yaxis.set_major_formatter(PercentFormatter(1))
    panels[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def residuals(figure: Figure, lon: Floats, lat: Floats, sizes: Floats, by_name: Mapping[str, Floats]) -> None:
    """Maps the residuals as means in square cells, since one building's is mostly chance."""
    theme = residual_theme()
    squeeze = float(np.cos(np.radians(np.median(lat))))
    lon = (lon - lon[0] + 180) % 360 - 180 + lon[0]
    side = max(np.ptp(lon) * squeeze, np.ptp(lat), 1e-3) / np.clip(np.sqrt(sizes.sum() / 8), 4, 45)
    edges = [
        np.arange(degrees.min() - step / 2, degrees.max() + step, step)
        for degrees, step in ((lon, side / squeeze), (lat, side))
    ]
    colours = ListedColormap(theme["colours"]).with_extremes(bad="#ececec")
    steps = BoundaryNorm(theme["breaks"], len(theme["colours"]), extend="both")
    panels = figure.subplots(1, len(by_name), sharey=True, squeeze=False)[0]
    for axes, (name, values) in zip(panels, by_name.items(), strict=True):
        sums = np.histogram2d(lon, lat, edges, weights=np.nan_to_num(values) * sizes)[0].T
        totals = np.histogram2d(lon, lat, edges, weights=sizes * ~np.isnan(values))[0].T
        mesh = axes.pcolormesh(*edges, sums / np.where(totals > 0, totals, np.nan), cmap=colours, norm=steps)
        axes.set(title=TITLES[name], xlabel="Longitude", aspect=1 / squeeze)
        axes.ticklabel_format(useOffset=False)
        axes.xaxis.set_major_locator(MaxNLocator(4))
    panels[0].set(ylabel="Latitude")
    figure.colorbar(mesh, ax=list(panels), label="Observed less expected grade", shrink=0.8)


def curves(figure: Figure, panels: Sequence[Panel], states: Sequence[str]) -> None:
    """Draws each class's curves, dotted before the survey and solid after, with the observed shares."""
    grid = figure.subplots((len(panels) + 2) // 3, min(len(panels), 3), sharey=True, squeeze=False)
    for axes, panel in zip(grid.flat, panels, strict=False):
        building_class = panel.building_class
        shaken = panel.spread[panel.spread > 0]
        levels = np.geomspace(shaken.min(initial=1) / 1.2, 1.5 * shaken.max(initial=0.01), 100)
        for version, style in ((panel.before, ":"), (building_class, "-")):
            if version and not isinstance(version.model, LossFunction):
                axes.set_prop_cycle(color=state_colours(version.states)[1:])
                lines = axes.plot(levels, version.model.exceedance(Intensity(levels)), style, linewidth=1.3)
        _draw_observed(axes, panel, states)
        axes.set(
            title=building_class.name,
            xlabel=f"{building_class.measure} ({building_class.units})",
            ylim=(0, 1),
            xlim=levels[[0, -1]],
        )
        plain_log_axes(axes, "x", most_decades=1.6)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    for axes in grid.flat[len(panels) :]:
        axes.remove()
    figure.legend(
        lines, list(map(spoken, building_class.states)), loc="outside lower center", ncols=6, frameon=False
    )


def _draw_observed(axes: Axes, panel: Panel, states: Sequence[str]) -> None:
    """The share that reached each state, in up to 8 bins of intensity."""
    order = np.argsort(panel.intensities)
    if not len(order):
        return
    bins = int(np.clip(panel.counts.sum() // 40, 1, min(8, len(order))))
    for rows in np.array_split(order, bins):
        seen = panel.counts[rows].sum(axis=0)
        level = np.average(panel.intensities[rows], weights=panel.counts[rows].sum(axis=1))
        reached = 1 - np.cumsum(seen)[:-1] / seen.sum()
        axes.scatter([level] * len(reached), reached, 10, state_colours(states[1:])[1:])
