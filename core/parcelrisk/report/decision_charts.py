"""The report's charts of hazard curves, of the spread of loss, and of a retrofit programme."""

import base64
import io
from collections.abc import Callable, Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, PercentFormatter

from parcelrisk.report.curves import STYLE
from parcelrisk.report.rounding import about

Summary = Mapping[str, Any]
_MAIN, _OTHER, _GREY = "#bd0026", "#0072b2", "#666666"
_PLAIN = FuncFormatter(lambda value, _: f"{value:,.10g}")
_MONEY = FuncFormatter(lambda value, _: about(value, 3))


def decision_charts(summary: Summary) -> dict[str, str]:
    """PNGs in base 64, by name: those that the study has the figures for."""
    charts: dict[str, Callable[[Axes, Summary], None] | None] = {
        "hazard": _hazard_curves if summary.get("hazard_curves") else None,
        "exceedance": _exceedance
        if any(summary.get("annual", {}).get("exceedance", {}).get("loss", ()))
        else None,
        "distribution": _distribution if "distribution" in summary.get("simulation", ()) else None,
        "retrofit": _retrofit_curve
        if len(summary.get("retrofit", {}).get("curve", {}).get("spent", ())) > 1
        else None,
    }
    return {name: _drawn(draw, summary) for name, draw in charts.items() if draw}


def _drawn(draw: Callable[[Axes, Summary], None], summary: Summary) -> str:
    with matplotlib.rc_context(STYLE):
        figure, picture = Figure(figsize=(8.6, 3.5), layout="constrained"), io.BytesIO()
        axes = figure.subplots()
        draw(axes, summary)
        for own in figure.axes:
            own.grid(color="#e6e6e6")
            own.set_axisbelow(True)
        figure.savefig(picture, format="png", dpi=150)
    return base64.b64encode(picture.getvalue()).decode()


def _in_money(title: str, summary: Summary) -> str:
    currency = summary["currency"] or ""
    return f"{title} ({currency[:12]})" if currency and currency.isascii() else title


def _log_axis(axis: Any, steps: tuple[float, ...]) -> None:
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter(_PLAIN)
    axis.set_minor_formatter(NullFormatter())


def _hazard_curves(axes: Axes, summary: Summary) -> None:
    curves = list(summary["hazard_curves"].items())[:4]
    figure = axes.get_figure(root=True)
    assert figure
    axes.remove()
    for own, (measure, curve) in zip(figure.subplots(1, len(curves), squeeze=False)[0], curves, strict=True):
        periods = np.array(curve["periods"])
        lowest, typical, highest = (
            np.where(np.array(curve[key]) > 0, curve[key], np.nan) for key in ("lowest", "typical", "highest")
        )
        if np.isnan(highest).all():
            own.text(0.5, 0.5, f"No {measure}", ha="center")
            continue
        own.plot(periods, highest, "--", color=_GREY, label="Most shaken building")
        own.plot(periods, typical, "o-", color=_MAIN, markersize=4, label="Typical building")
        own.plot(periods, lowest, ":", color=_GREY, label="Least shaken building")
        own.set(xscale="log", xlabel="Return period (years)", ylabel=f"{measure} ({curve['units']})")
        _log_axis(own.xaxis, (1, 2, 5) if periods[-1] / periods[0] <= 1000 and len(curves) == 1 else (1,))
        if measure != "MMI":
            own.set_yscale("log")
            _log_axis(
                own.yaxis, (1, 2, 5) if np.nanmax(highest) > 4 * np.nanmin(typical) else tuple(range(1, 10))
            )
        own.legend(frameon=False, loc="upper left")


def _exceedance(axes: Axes, summary: Summary) -> None:
    curve = summary["annual"]["exceedance"]
    periods = 1 / np.array(curve["rate"])
    axes.step([*periods, 1.5 * periods[-1]], [*curve["loss"], curve["loss"][-1]], where="post", color=_MAIN)
    axes.set(
        xscale="log",
        xlabel="Return period (years)",
        ylabel=_in_money("Loss in one event", summary),
        ylim=(0, None),
    )
    _log_axis(axes.xaxis, (1, 2, 5) if periods[-1] / periods[0] <= 300 else (1,))
    axes.yaxis.set_major_formatter(_MONEY)


def _distribution(axes: Axes, summary: Summary) -> None:
    simulation = summary["simulation"]
    curve = simulation["distribution"]
    chances = 1 - np.array(curve["share"])
    axes.plot(curve["loss"], chances, color=_MAIN, label="Simulated, with correlation")
    axes.plot(curve["independent_loss"], chances, "--", color=_OTHER, label="If buildings were independent")
    axes.axvline(simulation["mean"], color=_GREY, linewidth=0.8, label="Mean")
    axes.set(xlabel=_in_money("Loss", summary), ylabel="Chance of more", xlim=(0, None), ylim=(0, 1))
    axes.xaxis.set(major_formatter=_MONEY, major_locator=MaxNLocator(6))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False)


def _retrofit_curve(axes: Axes, summary: Summary) -> None:
    retrofit = summary["retrofit"]
    curve = retrofit["curve"]
    for key, before, colour, style, label in (
        ("aal_avoided", "aal_before", _MAIN, "-", "Average annual loss"),
        ("lives_saved", "deaths_before", _OTHER, "--", "Deaths"),
    ):
        if retrofit[before]:
            axes.plot(
                curve["spent"], np.array(curve[key]) / retrofit[before], style, color=colour, label=label
            )
    if retrofit["budget"] and retrofit["budget"] < curve["spent"][-1]:
        axes.axvline(retrofit["budget"], color=_GREY, linewidth=0.8, label="Budget")
    axes.set(xlabel=_in_money("Money spent", summary), ylabel="Risk removed", xlim=(0, None), ylim=(0, None))
    axes.xaxis.set(major_formatter=_MONEY, major_locator=MaxNLocator(6))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="lower right")
