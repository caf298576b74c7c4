"""Charts for a page, as PNG in base 64."""

import base64
import io
import warnings
from collections.abc import Callable

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from parcelrisk.report.charts.curves import STYLE

GREY = "#666666"


def drawn(draw: Callable[[Figure], None], inches_high: float = 3.5) -> str:
    """Has `draw` fill a figure of the page's width, and returns it as a PNG in base 64."""
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(8.6, inches_high), layout="constrained")
        draw(figure)
        for axes in figure.axes:
            axes.grid(color="#e6e6e6")
            axes.set_axisbelow(True)
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=150)
    return base64.b64encode(picture.getvalue()).decode()


def plain_log_axes(axes: Axes, which: str, most_decades: float = 3) -> None:
    """Makes the axes "x", "y" or "xy" logarithmic, with as many ordinary numbers as there is room for."""
    for name in which:
        axes.set(**{f"{name}scale": "log"})
        axis = getattr(axes, f"{name}axis")
        low, high = axis.get_view_interval()
        steps: tuple[int, ...]
        if high < 6 * low:
            steps = tuple(range(1, 10))
        elif high < 10**most_decades * low:
            steps = (1, 2, 5)
        else:
            steps = (1,)
        axis.set(major_locator=LogLocator(subs=steps), minor_formatter=NullFormatter())
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
