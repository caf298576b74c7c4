"""Small widgets that the panels share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qgis.gui import QgsDoubleSpinBox
from qgis.PyQt.QtCore import QEvent, Qt
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..tasks import Lane
from ..text import tr, without_flags

# Both colours are given, so that the text can be read in a dark theme too.
_NOTICE = "background: #fff3cd; color: #4d3b00; padding: 5px; border-radius: 3px"


class Note(QLabel):
    """Plain text that wraps, and takes no room when empty."""

    def __init__(self, text: str = "", notice: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMinimumWidth(50)
        self.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.setStyleSheet(_NOTICE if notice else "")
        self.setText(text)
        if not text:
            self.hide()

    def say(self, *messages: str) -> None:
        self.setText(without_flags("\n\n".join(filter(None, messages))))
        self.setVisible(bool(self.text()))


class Combo(QComboBox):
    """It ignores the wheel, so that scrolling the dock cannot change a study."""

    def __init__(self, chosen: Callable[[Any], None]) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._values: list[Any] = []
        self.activated.connect(lambda index: chosen(self.value(index)))

    def value(self, index: int) -> Any:
        """Of an item that the user typed, its text."""
        return self._values[index] if index < len(self._values) else self.itemText(index)

    def fill(self, items: Iterable[tuple[str, Any]], current: Any, label: str = "") -> None:
        """A `current` value that is no item is added, so that what shows is always what is set."""
        items = list(items)
        if current not in (value for _, value in items):
            items.append((label or str(current), current))
        self._values = [value for _, value in items]
        if [text for text, _ in items] != [self.itemText(index) for index in range(self.count())]:
            self.clear()
            self.addItems([text for text, _ in items])
        self.setCurrentIndex(self._values.index(current))

    def showPopup(self) -> None:
        self.view().setMinimumWidth(min(self.view().sizeHintForColumn(0) + 30, 700))
        super().showPopup()

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()


class SpinBox(QgsDoubleSpinBox):
    """It gives None when cleared, and then shows what holds `otherwise`. Zero is a value only beside that."""

    def __init__(
        self, largest: float, decimals: int, changed: Callable[[Any], None], otherwise: str = ""
    ) -> None:
        super().__init__()
        step = 10.0**-decimals
        self._unset = -step if otherwise else 0
        self.setDecimals(decimals)
        self.setRange(self._unset, largest)
        self.setSingleStep(step)
        self.setClearValue(self._unset, tr("{} (default)").format(otherwise) if otherwise else tr("Not set"))
        self.setValue(self._unset)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.valueChanged.connect(
            lambda value: changed(None if value == self.minimum() else value if decimals else int(value))
        )

    def show_value(self, value: float | None) -> None:
        if self.value() != (value := self._unset if value is None else value):
            self.blockSignals(True)
            self.setValue(value)
            self.blockSignals(False)

    def wheelEvent(self, event: QEvent) -> None:
        event.ignore()


class LaneProgress(QWidget):
    """Shows while its lane is busy."""

    def __init__(self, lane: Lane) -> None:
        super().__init__()
        self.bar, self.stage, self.cancel = QProgressBar(), Note(" "), button(tr("Cancel"), lane.cancel)
        stack(self, self.stage, row(self.bar, self.cancel), margins=False)
        lane.staged.connect(self.stage.setText)
        lane.progressed.connect(self._progress)
        lane.busy_changed.connect(self._restart)
        self.hide()

    def _progress(self, percentage: float) -> None:
        self.bar.setValue(int(percentage))

    def _restart(self, busy: bool) -> None:
        self.bar.setValue(0)
        self.stage.setText(tr("Starting"))
        self.setVisible(busy)


def button(text: str, pressed: Callable[[], Any], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: pressed())
    return made


def row(*widgets: QWidget) -> QWidget:
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


def stack(holder: QWidget, *widgets: QWidget, margins: bool = True) -> QVBoxLayout:
    layout = QVBoxLayout(holder)
    layout.setContentsMargins(*[6 if margins else 0] * 4)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def form(holder: QWidget, *rows: tuple[str, QWidget], margins: bool = True) -> QFormLayout:
    """A row with no title takes the whole width."""
    layout = QFormLayout(holder)
    layout.setContentsMargins(*[6 if margins else 0] * 4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, widget in rows:
        layout.addRow(*([title] if title else []), widget)
    return layout


def show_row(layout: QFormLayout, widget: QWidget, visible: bool) -> None:
    widget.setVisible(visible)
    layout.labelForField(widget).setVisible(visible)


def scrolling(*widgets: QWidget) -> QScrollArea:
    inner, area = QWidget(), QScrollArea()
    stack(inner, *widgets).addStretch()
    area.setWidget(inner)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    return area
