"""Figures of a library's curves, matrices and mean-loss functions."""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from parcelrisk.arrays import Floats
from parcelrisk.measures.measure import MMI, Intensity
from parcelrisk.report.charts.class_data import plotted_levels
from parcelrisk.report.themes import state_colours
from parcelrisk.vulnerability.categories import component_of, meaning
from parcelrisk.vulnerability.library import NO_DAMAGE, BuildingClass
from parcelrisk.vulnerability.models import DamageMatrix, LognormalCurves, LossFunction, uncross

_POINTS = 400
# Users' names are text, never TeX.
STYLE: dict[Any, object] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def plot_classes(classes: Sequence[BuildingClass], file_format: str) -> bytes:
    """A figure with one panel for each class, as "png", "svg" or "pdf"."""
    across = 2 if len(classes) == 4 else min(len(classes), 3)
    down = math.ceil(len(classes) / across)
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(5.6 * across, 4.3 * down), layout="constrained")
        for position, building_class in enumerate(classes, 1):
            _panel(figure.add_subplot(down, across, position), building_class)
        picture = io.BytesIO()
        figure.savefig(picture, format=file_format, dpi=130)
    return picture.getvalue()


def _panel(axes: Axes, building_class: BuildingClass) -> None:
    model = building_class.model
    undamaged, *colours = state_colours(building_class.states)
    if isinstance(model, LossFunction):
        levels = _levels(building_class)
        axes.plot(levels, model.loss_ratio(Intensity(levels)), color="#781c6d", linewidth=2)
        component = component_of(building_class.loss_category)
        label = meaning(component).capitalize() if component else "Mean loss, as a share of value"
        axes.set(ylabel=label, xlim=(levels[0], levels[-1]))
    elif isinstance(model, DamageMatrix):
        _draw_matrix(axes, model, [NO_DAMAGE, *building_class.states], [undamaged, *colours])
    else:
        levels = _levels(building_class)
        reached = uncross(model.exceedance(Intensity(levels)))
        bounds = [uncross(bound.exceedance(Intensity(levels))) for bound in building_class.bounds.values()]
        lines = [
            axes.plot(levels, curve, color=colour, linewidth=2)[0]
            for curve, colour in zip(reached.T, colours, strict=True)
        ]
        if bounds:
            # A single bound is shaded as far as the curve itself.
            other_edge = bounds[1] if len(bounds) > 1 else reached
            for state, colour in enumerate(colours):
                axes.fill_between(
                    levels, bounds[0][:, state], other_edge[:, state], color=colour, alpha=0.13, linewidth=0
                )
        axes.set(ylabel="Probability of reaching the state", xlim=(levels[0], levels[-1]), ylim=(0, 1.01))
        if bounds:
            axes.set(xscale="log", ylabel="Probability of reaching the state (bounds shaded)")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter("")
        axes.legend(lines, building_class.states, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y", color="#e6e6e6")
    axes.set_axisbelow(True)
    measure = building_class.measure
    axes.set_xlabel(f"{measure}" if measure == MMI else f"{measure} ({building_class.units})")
    title = building_class.name
    if building_class.description:
        title += f": {building_class.description}"
    axes.set_title(textwrap.fill(title, 55, max_lines=2), loc="left", fontsize=10, fontweight="bold")
    source = textwrap.fill(building_class.source, 90, max_lines=3)
    axes.annotate(
        source,
        (0, 0),
        (0, -36),
        xycoords="axes fraction",
        textcoords="offset points",
        va="top",
        fontsize=7,
        color="#555555",
    )


def _draw_matrix(axes: Axes, matrix: DamageMatrix, states: Sequence[str], colours: Sequence[str]) -> None:
    positions = np.arange(len(matrix.levels))
    tops = np.cumsum(matrix.probabilities[:, ::-1], axis=1)[:, ::-1]
    bars = [
        axes.bar(positions, share, 0.8, top - share, color=colour)
        for share, top, colour in zip(matrix.probabilities.T, tops.T, colours, strict=True)
    ]
    axes.set_xticks(positions, [f"{level:g}" for level in matrix.levels])
    axes.set(ylabel="Share of buildings in each state", ylim=(0, 1))
    axes.legend(bars, states, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)


def _levels(building_class: BuildingClass) -> Floats:
    if building_class.bounds and isinstance(building_class.model, LognormalCurves):
        medians = np.concatenate(
            [building_class.model.medians, *(bound.medians for bound in building_class.bounds.values())]
        )
        return np.geomspace(medians.min() / 4, medians.max() * 3, _POINTS)
    return plotted_levels(building_class, _POINTS)
