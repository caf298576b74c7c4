"""Puts each row of a result in its class of `themes.py`."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.report.rounding import about, share, spoken
from parcelrisk.report.scene import BUILDINGS, Features, Scene, ShakingImage
from parcelrisk.report.themes import SHAKING_COLOURS

SHAKING = "shaking"


class Legend(NamedTuple):
    """`codes` has each row's position among `labels`. The first `steps` of those are the scale itself."""

    title: str
    labels: list[str]
    colours: list[str]
    codes: Ints
    steps: int


def legends_of(scene: Scene, features: Features) -> dict[str, Legend]:
    """By quantity. The first is the one to show."""
    themes, figures, legends = scene.display["themes"], features.figures, {}

    def add(
        quantity: str, title: str, labels: list[str], colours: list[str], codes: Ints, known: Floats
    ) -> None:
        steps = len(labels)
        missing = (
            "Not assessed, or no value"
            if quantity.startswith("loss")
            else "Not assessed, or no states"
            if "states" in scene.summary["left_out_of"]
            else "Not assessed"
        )
        labels, colours = [*labels, missing], [*colours, themes["not_assessed"]]
        codes = np.where(np.isnan(known), steps, codes)
        if features.table != BUILDINGS:
            labels, colours = [*labels, "No buildings"], [*colours, themes["no_buildings"]]
            codes = np.where(figures["buildings"] == 0, steps + 1, codes)
        legends[quantity] = Legend(title, labels, colours, codes, steps)

    def graduated(
        quantity: str, title: str, values: Floats, scale: dict[str, Any], show: Callable[[float], str]
    ) -> None:
        codes = np.searchsorted(scale["breaks"], values, side="right")
        add(quantity, title, _range_labels(scale["breaks"], show), scale["colours"], codes, values)

    if "loss_ratio" in figures:
        graduated(
            "loss_ratio", "Loss as a share of value", figures["loss_ratio"], themes["loss_ratio"], share
        )
    if "loss" in figures and features.table in themes["loss"]:
        title = f"Loss in {currency}" if (currency := scene.summary["currency"]) else "Loss"
        graduated("loss", title, figures["loss"], themes["loss"][features.table], about)
    if states := themes["states"]:
        labels, likeliest = list(map(spoken, states)), np.nan_to_num(features.shares).argmax(axis=1)
        add(
            "likely_state",
            "Most likely damage",
            labels,
            list(states.values()),
            likeliest,
            features.shares[:, 0],
        )
        title = f"Probability of heavy damage ({spoken(themes['heavy']['states'][0]).lower()} or worse)"
        graduated("heavy_damage", title, heavy_share(scene, features), themes["heavy"], share)
    return legends


def heavy_share(scene: Scene, features: Features) -> Floats:
    if not (heavy := scene.display["themes"]["heavy"]["states"]):
        return np.full(len(features), np.nan)
    return np.asarray(features.shares[:, -len(heavy) :].sum(axis=1))


def shaking_legend(image: ShakingImage) -> Legend:
    """Cells with no value have the code -1."""
    codes = np.where(np.isnan(image.values), -1, np.searchsorted(image.breaks, image.values, side="right"))
    title = "Intensity (MMI)" if image.measure.kind == "MMI" else f"{image.measure} in {image.units}"
    return Legend(
        title, _range_labels(image.breaks, "{:g}".format), SHAKING_COLOURS, codes, len(SHAKING_COLOURS)
    )


def shaking_pixels(legend: Legend) -> np.ndarray:
    """RGBA bytes, clear where there is no value."""
    palette = [[*bytes.fromhex(colour[1:]), 255] for colour in legend.colours]
    return np.asarray(np.array([*palette, [0, 0, 0, 0]], np.uint8)[legend.codes])


def _range_labels(breaks: Sequence[float], show: Callable[[float], str]) -> list[str]:
    between = (f"{show(low)} to {show(high)}" for low, high in pairwise(breaks))
    return [f"Under {show(breaks[0])}", *between, f"{show(breaks[-1])} or more"]
