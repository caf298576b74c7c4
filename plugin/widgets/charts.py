"""Charts, drawn with Qt alone since QGIS may have no plotting library."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from qgis.PyQt.QtCore import QEvent, QPointF, QRectF, Qt
from qgis.PyQt.QtGui import QColor, QPainter, QPen, QPolygonF
from qgis.PyQt.QtWidgets import QWidget

from ..text import percent, readable, tr

_LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_CENTRE = Qt.AlignmentFlag.AlignCenter
_LEGEND_COLUMNS = 3


class DistributionChart(QWidget):
    """A bar for each damage state. `bars` has its name, share, colour and figure."""

    def __init__(self) -> None:
        super().__init__()
        self.bars: list[tuple[str, float, str, str]] = []
        self.hide()

    def draw(
        self,
        amounts: dict[str, float | None],
        colours: dict[str, str],
        counted: Callable[[float], str] | None,
    ) -> None:
        """Shows each state's share of `amounts` and, if `counted` is there to write it, its amount."""
        total = sum(amount or 0 for amount in amounts.values())
        shares = {state: (amount or 0) / total for state, amount in amounts.items()} if total else {}
        self.bars = [
            (
                readable(state),
                share,
                colours[state],
                f"{counted(share * total)} ({percent(share)})" if counted else percent(share),
            )
            for state, share in shares.items()
        ]
        self.setFixedHeight(len(self.bars) * (self.fontMetrics().height() + 4))
        self.setVisible(bool(self.bars))
        self.update()

    def paintEvent(self, event: QEvent) -> None:
        with QPainter(self) as painter:
            step, width = self.height() / max(len(self.bars), 1), self.fontMetrics().horizontalAdvance
            left = min(max((width(bar[0]) for bar in self.bars), default=0) + 8, self.width() / 2)
            room = self.width() - left - max((width(bar[3]) for bar in self.bars), default=0) - 8
            longest = max((bar[1] for bar in self.bars), default=1)
            for position, (name, share, colour, figure) in enumerate(self.bars):
                top, length = position * step, room * share / longest
                painter.drawText(QRectF(0, top, left - 4, step), _LEFT, name)
                painter.fillRect(QRectF(left, top + 2, length, step - 4), QColor(colour))
                painter.drawText(QRectF(left + length + 4, top, self.width(), step), _LEFT, figure)


class CurveChart(QWidget):
    """A class's curves, matrix or mean loss, as the engine gives them, with one intensity marked."""

    def __init__(self) -> None:
        super().__init__()
        self.chart: dict[str, Any] = {}
        self.marked: float | None = None
        self.hide()

    def draw(self, chart: dict[str, Any], marked: float | None = None) -> None:
        """Shows a class's chart, with a line at the intensity `marked`. An empty chart hides it."""
        self.chart, self.marked = chart, marked
        self.setFixedHeight(self.fontMetrics().height() * (14 + self._legend_rows()))
        self.setVisible(bool(chart))
        self.update()

    def paintEvent(self, event: QEvent) -> None:
        if not self.chart:
            return
        line, chart = self.fontMetrics().height(), self.chart
        left = self.fontMetrics().horizontalAdvance("100%") + 8
        plot = QRectF(
            left, 1.7 * line, self.width() - left - line, self.height() - (4.2 + self._legend_rows()) * line
        )
        low, high = self._span()

        def x(level: float) -> float:
            return float(plot.left() + plot.width() * (level - low) / (high - low))

        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.fillRect(self.rect(), QColor("white"))
            self._axes(painter, plot, x)
            if chart["kind"] == "matrix":
                self._bars(painter, plot, x)
            else:
                painter.setClipRect(plot.adjusted(0, -2, 0, 2))
                for values, colour in zip(chart["values"], chart["colours"]):
                    points = [*zip(chart["levels"], values)]
                    painter.setPen(QPen(QColor(colour), 2))
                    painter.drawPolyline(
                        QPolygonF(
                            [
                                QPointF(x(level), plot.bottom() - plot.height() * value)
                                for level, value in points
                            ]
                        )
                    )
                painter.setClipping(False)
            if self.marked is not None:
                painter.setPen(QPen(QColor("black"), 1.5, Qt.PenStyle.DashLine))
                painter.drawLine(QPointF(x(self.marked), plot.top()), QPointF(x(self.marked), plot.bottom()))
            self._legend(painter)

    def _legend_rows(self) -> int:
        return math.ceil(len(self.chart.get("series", [])) / _LEGEND_COLUMNS)

    def _span(self) -> tuple[float, float]:
        levels = self.chart["levels"]
        margin = (levels[1] - levels[0]) * 0.6 if self.chart["kind"] == "matrix" else 0
        low, high = levels[0] - margin, levels[-1] + margin
        return (low, high) if self.marked is None else (min(low, self.marked), max(high, self.marked * 1.03))

    def _axes(self, painter: QPainter, plot: QRectF, x: Callable[[float], float]) -> None:
        line, chart, (low, high) = self.fontMetrics().height(), self.chart, self._span()
        for share in (0, 0.25, 0.5, 0.75, 1):
            y = plot.bottom() - plot.height() * share
            painter.setPen(QColor("#e3e3e3"))
            painter.drawLine(QPointF(plot.left(), y), QPointF(plot.right(), y))
            painter.setPen(QColor("#333333"))
            painter.drawText(QRectF(0, y - line / 2, plot.left() - 4, line), _RIGHT, percent(share))
        decade = 10 ** math.floor(math.log10((high - low) / 6))
        step = next(decade * factor for factor in (1, 2, 5, 10) if (high - low) / (decade * factor) <= 6.5)
        ticks = [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
        for tick in chart["levels"] if chart["kind"] == "matrix" and len(chart["levels"]) <= 12 else ticks:
            painter.drawText(QRectF(x(tick) - 40, plot.bottom() + 2, 80, line), _CENTRE, f"{tick:.4g}")
        titles = {
            "curves": tr("Chance of this damage or worse"),
            "matrix": tr("Share of buildings in each state"),
            "loss": tr("Loss as a share of value") if chart["series"] == ["loss"] else tr("Mean ratio"),
        }
        painter.drawText(QRectF(4, 0.1 * line, self.width(), line), _LEFT, titles[chart["kind"]])
        axis = chart["measure"] if chart["measure"] == "MMI" else f"{chart['measure']} ({chart['units']})"
        if self.marked is not None:
            axis = tr("{}. Dashed line: {} here").format(axis, f"{self.marked:.3g}")
        painter.drawText(QRectF(0, plot.bottom() + line + 2, self.width(), line), _CENTRE, axis)

    def _bars(self, painter: QPainter, plot: QRectF, x: Callable[[float], float]) -> None:
        levels = self.chart["levels"]
        width = 0.8 * min(x(right) - x(left) for left, right in zip(levels, levels[1:]))
        for level, shares in zip(levels, zip(*self.chart["values"])):
            top = plot.top()
            for share, colour in zip(shares, self.chart["colours"]):
                painter.fillRect(
                    QRectF(x(level) - width / 2, top, width, plot.height() * share), QColor(colour)
                )
                top += plot.height() * share

    def _legend(self, painter: QPainter) -> None:
        line, width = self.fontMetrics().height(), (self.width() - 8) / _LEGEND_COLUMNS
        painter.setPen(QColor("#333333"))
        for position, (name, colour) in enumerate(zip(self.chart["series"], self.chart["colours"])):
            down, across = divmod(position, _LEGEND_COLUMNS)
            left, top = 6 + across * width, self.height() - (self._legend_rows() - down) * line - 2
            painter.fillRect(QRectF(left, top + line / 4, line / 2, line / 2), QColor(colour))
            painter.drawText(QRectF(left + 0.8 * line, top, width - 0.8 * line, line), _LEFT, readable(name))
