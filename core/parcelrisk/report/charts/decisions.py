"""The report's charts of hazard curves, of the spread of loss, and of a retrofit programme."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from parcelrisk.report.charts.figures import GREY, drawn, plain_log_axes
from parcelrisk.report.rounding import about

Summary = Mapping[str, Any]
_MAIN, _OTHER = "#bd0026", "#0072b2"
_MONEY = FuncFormatter(lambda value, _: about(value, 3))


def decision_charts(summary: Summary) -> dict[str, str]:
    """The charts that the study has the figures for, by name, as PNGs in base 64."""
    charts: dict[str, Callable[..., None]] = {}
    if summary.get("hazard_curves"):
        charts["hazard"] = _hazard_curves
    if any(summary.get("annual", {}).get("exceedance", {}).get("loss", ())):
        charts["exceedance"] = _exceedance
    if "distribution" in summary.get("simulation", ()):
        charts["distribution"] = _distribution
    if len(summary.get("retrofit", {}).get("curve", {}).get("spent", ())) > 1:
        charts["retrofit"] = _retrofit_curve
    return {name: drawn(partial(draw, summary=summary)) for name, draw in charts.items()}


def _in_money(title: str, summary: Summary) -> str:
    currency = summary["currency"] or ""
    return f"{title} ({currency[:12]})" if currency and currency.isascii() else title


def _hazard_curves(figure: Figure, summary: Summary) -> None:
    curves = list(summary["hazard_curves"].items())[:4]
    panels = figure.subplots(1, len(curves), squeeze=False)[0]
    for axes, (measure, curve) in zip(panels, curves, strict=True):
        periods = np.array(curve["periods"])
        lowest, typical, highest = (
            np.where(np.array(curve[key]) > 0, curve[key], np.nan) for key in ("lowest", "typical", "highest")
        )
        if np.isnan(highest).all():
            axes.text(0.5, 0.5, f"No {measure}", ha="center")
            continue
        axes.plot(periods, highest, "--", color=GREY, label="Most shaken building")
        axes.plot(periods, typical, "o-", color=_MAIN, markersize=4, label="Typical building")
        axes.plot(periods, lowest, ":", color=GREY, label="Least shaken building")
        axes.set(xscale="log", xlabel="Return period (years)", ylabel=f"{measure} ({curve['units']})")
        plain_log_axes(axes, "x" if measure == "MMI" else "xy", 3 / len(curves))
        axes.legend(frameon=False, loc="upper left")


def _exceedance(figure: Figure, summary: Summary) -> None:
    axes = figure.subplots()
    curve = summary["annual"]["exceedance"]
    periods = 1 / np.array(curve["rate"])
    axes.step([*periods, 1.5 * periods[-1]], [*curve["loss"], curve["loss"][-1]], where="post", color=_MAIN)
    axes.set(
        xscale="log",
        xlabel="Return period (years)",
        ylabel=_in_money("Loss in one event", summary),
        ylim=(0, None),
    )
    plain_log_axes(axes, "x", 2.7)
    axes.yaxis.set_major_formatter(_MONEY)


def _distribution(figure: Figure, summary: Summary) -> None:
    axes = figure.subplots()
    simulation = summary["simulation"]
    curve = simulation["distribution"]
    chances = 1 - np.array(curve["share"])
    axes.plot(curve["loss"], chances, color=_MAIN, label="Simulated, with correlation")
    axes.plot(curve["independent_loss"], chances, "--", color=_OTHER, label="If buildings were independent")
    axes.axvline(simulation["mean"], color=GREY, linewidth=0.8, label="Mean")
    axes.set(xlabel=_in_money("Loss", summary), ylabel="Chance of more", xlim=(0, None), ylim=(0, 1))
    axes.xaxis.set(major_formatter=_MONEY, major_locator=MaxNLocator(6))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False)


def _retrofit_curve(figure: Figure, summary: Summary) -> None:
    axes = figure.subplots()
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
        axes.axvline(retrofit["budget"], color=GREY, linewidth=0.8, label="Budget")
    axes.set(xlabel=_in_money("Money spent", summary), ylabel="Risk removed", xlim=(0, None), ylim=(0, None))
    axes.xaxis.set(major_formatter=_MONEY, major_locator=MaxNLocator(6))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, loc="lower right")
