"""Charts for a page, as PNG in base 64."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from parcelrisk.report.charts.curves import STYLE

GREY = "#666666"


def drawn(draw: Callable[[Figure], None], inches_high: float = 3.5) -> str:
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure, picture = Figure(figsize=(8.6, inches_high), layout="constrained"), io.BytesIO()
        draw(figure)
        for axes in figure.axes:
            axes.grid(color="#e6e6e6")
            axes.set_axisbelow(True)
        figure.savefig(picture, format="png", dpi=150)
    return base64.b64encode(picture.getvalue()).decode()


def plain_log_axes(axes: Any, which: str, most_decades: float = 3) -> None:
    """Logarithmic, with ordinary numbers, and as many of them as there is room for."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        steps = range(1, 10) if high < 6 * low else (1, 2, 5) if high < 10**most_decades * low else (1,)
        axis.set(major_locator=LogLocator(subs=tuple(steps)), minor_formatter=NullFormatter())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
