"""Puts each row of a result in its class of `themes.py`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from parcelrisk.arrays import Floats, Ints
from parcelrisk.report.map_data import Features, MapData, ShakingImage
from parcelrisk.report.rounding import about, share, spoken
from parcelrisk.report.themes import SHAKING_COLOURS, range_labels
from parcelrisk.schema.tables import BUILDINGS

SHAKING = "shaking"


class Legend(NamedTuple):
    """The classes of one mapped quantity. `codes` has each row's position among `labels`."""

    title: str
    labels: list[str]
    colours: list[str]
    codes: Ints


def legends_of(map_data: MapData, features: Features) -> dict[str, Legend]:
    """The legend of each quantity that a layer can be mapped by. The first is the one to show."""
    themes = map_data.display["themes"]
    figures = features.figures
    legends = {}

    def add(
        quantity: str,
        title: str,
        scale: Mapping[str, Any],
        codes: Ints,
        known: Floats,
        missing: str,
        colour: str = "",
    ) -> None:
        steps = len(scale["labels"])
        labels = [*scale["labels"], missing]
        colours = [*scale["colours"], colour or themes["not_assessed"]]
        codes = np.where(np.isnan(known), steps, codes)
        if features.table != BUILDINGS:
            labels.append("No buildings")
            colours.append(themes["no_buildings"])
            codes = np.where(figures["buildings"] == 0, steps + 1, codes)
        legends[quantity] = Legend(title, labels, colours, codes)

    def graduated(
        quantity: str,
        title: str,
        values: Floats,
        scale: dict[str, Any],
        show: Callable[[float], str],
        missing: str,
    ) -> None:
        codes = np.searchsorted(scale["breaks"], values, side="right")
        add(quantity, title, scale | {"labels": range_labels(scale["breaks"], show)}, codes, values, missing)

    for quantity, theme in themes["more"].items():
        if quantity not in figures:
            continue
        scale = theme["scales"].get(features.table) or theme["scales"].get("")
        if scale:
            codes = np.searchsorted(scale["breaks"], figures[quantity], side="right")
            add(
                quantity,
                theme["title"],
                scale,
                codes,
                figures[quantity],
                theme["missing"],
                theme["missing_colour"],
            )
    no_loss = "Not assessed, or no value"
    if "loss_ratio" in figures and not map_data.span:
        graduated(
            "loss_ratio",
            "Loss as a share of value",
            figures["loss_ratio"],
            themes["loss_ratio"],
            share,
            no_loss,
        )
    if "loss" in figures and features.table in themes["loss"]:
        currency = map_data.summary["currency"]
        title = f"Loss in {currency}" if currency else "Loss"
        graduated("loss", title, figures["loss"], themes["loss"][features.table], about, no_loss)
    if states := themes["states"]:
        shares = features.shares
        scale = {"labels": list(map(spoken, states)), "colours": list(states.values())}
        missing = (
            "Not assessed, or no states" if "states" in map_data.summary["left_out_of"] else "Not assessed"
        )
        add(
            "likely_state",
            f"Most likely damage{map_data.span}",
            scale,
            np.nan_to_num(shares).argmax(axis=1),
            shares[:, 0],
            missing,
        )
        first = spoken(themes["heavy"]["states"][0]).lower()
        title = f"Probability of heavy damage{map_data.span} ({first} or worse)"
        graduated("heavy_damage", title, heavy_share(map_data, features), themes["heavy"], share, missing)
    return legends


def heavy_share(map_data: MapData, features: Features) -> Floats:
    """Each row's probability of heavy damage, or NaN where there are no damage states."""
    if not (heavy := map_data.display["themes"]["heavy"]["states"]):
        return np.full(len(features), np.nan)
    return np.asarray(features.shares[:, -len(heavy) :].sum(axis=1))


def shaking_legend(image: ShakingImage) -> Legend:
    """The legend of an image of shaking. Cells with no value have the code -1."""
    codes = np.where(np.isnan(image.values), -1, np.searchsorted(image.breaks, image.values, side="right"))
    title = "Intensity (MMI)" if image.measure.kind == "MMI" else f"{image.measure} in {image.units}"
    return Legend(title + image.occasion, range_labels(image.breaks, "{:g}".format), SHAKING_COLOURS, codes)


def shaking_pixels(legend: Legend) -> np.ndarray:
    """An image of shaking as RGBA bytes, clear where there is no value."""
    palette = [[*bytes.fromhex(colour[1:]), 255] for colour in legend.colours]
    return np.asarray(np.array([*palette, [0, 0, 0, 0]], np.uint8)[legend.codes])
