"""Print maps: a sheet with title, legend, scale bar, north arrow and source line."""

import io
import textwrap
import warnings
from collections.abc import Sequence

import matplotlib
from matplotlib.figure import Figure

from parcelrisk.report.charts.curves import STYLE
from parcelrisk.report.map_data import Features, MapData
from parcelrisk.report.maps.drawing import INK, draw_map
from parcelrisk.report.maps.legends import SHAKING
from parcelrisk.report.rounding import about, between
from parcelrisk.schema.tables import ZONES
from parcelrisk.wording import counted, number

PAPER_INCHES = {"A4": (11.69, 8.27), "A3": (16.54, 11.69), "letter": (11.0, 8.5), "tabloid": (17.0, 11.0)}
_FIGURE_INCHES = (8.6, 5.2)


def draw_print_map(
    map_data: MapData, quantity: str, formats: Sequence[str], paper: str, zone: int | None = None
) -> list[bytes]:
    """A sheet of the main layer, in each of `formats`. `zone` is the row of the one zone to show."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=PAPER_INCHES[paper])
        # In A4's proportions, so that a larger paper is the same sheet enlarged.
        size = figure.get_figwidth() / PAPER_INCHES["A4"][0]
        legend = draw_map(figure, (0.035, 0.1, 0.725, 0.76), map_data, map_data.main, quantity, zone, size)
        place = "" if zone is None else f": {_cut(map_data.layers[ZONES].ids[zone].as_py(), 60)}"
        title = _cut(map_data.title, 190 - len(place)) + place
        if quantity == SHAKING:
            what = map_data.force.capitalize()
        else:
            what = f"{legend.title}, by {map_data.main.table[:-1]}"
        points = min(max(1300 / len(title), 12), 20)
        figure.text(0.035, 0.92, textwrap.fill(title, 108), size=size * points, weight="bold", color=INK)
        figure.text(
            0.035,
            0.885,
            textwrap.shorten(f"{what}. {map_data.subtitle}", 135),
            size=11 * size,
            color=INK,
        )
        figure.text(
            0.035,
            0.082,
            textwrap.fill(_source_line(map_data), 175, max_lines=4),
            size=7.5 * size,
            va="top",
            color="#555555",
        )
        figure.text(0.775, 0.31, _totals(map_data, zone), size=10 * size, color=INK, linespacing=1.5)
        return [_saved(figure, file_format, 150) for file_format in formats]


def draw_figure(map_data: MapData, features: Features, quantity: str) -> bytes:
    """A PNG for a page that gives the title and source itself."""
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=_FIGURE_INCHES)
        draw_map(figure, (0.005, 0.01, 0.735, 0.98), map_data, features, quantity, None, 0.88)
        return _saved(figure, "png", 150)


def _saved(figure: Figure, file_format: str, dpi: int) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(picture, format=file_format, dpi=dpi if file_format == "png" else 300)
    return picture.getvalue()


def _cut(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 1]}…"


def _totals(map_data: MapData, zone: int | None) -> str:
    figures = (
        map_data.summary
        if zone is None
        else {name: values[zone] for name, values in map_data.layers[ZONES].figures.items()}
    )
    lines = [f"Assessed: {number(figures['assessed'])} of {number(figures['buildings'])}"]
    if map_data.summary["loss"] is not None:
        title, loss = ("Loss a year", figures["aal"]) if map_data.span else ("Expected loss", figures["loss"])
        lines.append(f"{title}: {about(loss)} {(map_data.summary['currency'] or '')[:8]}")
        if zone is None and (ends := map_data.summary["range"].get("aal" if map_data.span else "loss")):
            lines.append(f"Range: {between(ends)}")
    return "\n".join(lines)


def _source_line(map_data: MapData) -> str:
    summary = map_data.summary
    files = [entry["file"] for entry in summary["inputs"] if entry["role"] in ("buildings", "hazard")]
    left_out = summary["not_assessed"]["buildings"]
    sentences = [
        f"Source: ParcelRisk {summary['versions']['parcelrisk']}, "
        f"from {', '.join(files[:6])} and the library {map_data.libraries}.",
        "Expected values for types of building, not an inspection.",
    ]
    if left_out:
        sentences.append(f"Not assessed in the whole study: {counted(left_out)}.")
    if map_data.in_no_parcel.any():
        sentences.append("Buildings in no parcel are drawn by themselves.")
    if map_data.beyond_box:
        sentences.append(
            f"Far from the rest, and off the map of the whole study: {counted(map_data.beyond_box)}."
        )
    return " ".join([*sentences, *map_data.main.notes])
