"""Small widgets that the panels share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qgis.PyQt.QtCore import QEvent, Qt, pyqtSignal
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QProgressBar,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ..errors import UserError
from ..study.numbers import Limits
from ..tasks import TaskRunner
from ..text import tr

_MARGIN = 6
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
        """Shows each message that is not empty as a paragraph, or hides if there is none."""
        self.setText("\n\n".join(filter(None, messages)))
        self.setVisible(bool(self.text()))


class Combo(QComboBox):
    """A drop-down list of values, which calls `chosen` with the user's choice.

    It ignores the wheel, so that scrolling the dock cannot change a study.
    """

    def __init__(self, chosen: Callable[[Any], None]) -> None:
        super().__init__()
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(8)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self._values: list[Any] = []
        self.activated.connect(lambda index: chosen(self.value(index)))

    def value(self, index: int) -> Any:
        """The value of an item or, if the user typed it, its text."""
        return self._values[index] if index < len(self._values) else self.itemText(index)

    def fill(self, items: Iterable[tuple[str, Any]], current: Any, label: str = "") -> None:
        """Sets the items, each a title and a value, and selects `current`.

        A `current` value that is no item is added, so that what shows is always what is set.
        """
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


class NumberBox(QWidget):
    """A box for a number within limits. Its value is None when it is empty.

    Text that is refused stays on show, with the reason below. A spin box would clamp, round or drop what was
    typed, and say nothing.
    """

    changed = pyqtSignal(object)
    validated = pyqtSignal()

    def __init__(self, title: str, limits: Limits, otherwise: float | None = None) -> None:
        super().__init__()
        self.title, self._limits = title, limits
        self.value: float | None = None
        self.edit, self.problem = QLineEdit(), Note(notice=True)
        self.edit.setAccessibleName(title)
        self.edit.setPlaceholderText(
            tr("Not set") if otherwise is None else tr("{} (default)").format(limits.written(otherwise))
        )
        self.edit.editingFinished.connect(self.commit)
        line = row(self.edit, QLabel("%")) if limits.percent else row(self.edit)
        stack(self, line, self.problem, margins=False)

    def commit(self) -> str:
        """Takes what was typed, or gives the reason why not."""
        before, text = self.value, self.edit.text()
        try:
            if text != self._limits.written(before):
                self.value = self._limits.read(text)
        except UserError as error:
            self.problem.say(str(error))
        else:
            self.revert()
            if self.value != before:
                self.changed.emit(self.value)
        self.validated.emit()
        return str(self.problem.text())

    def show_value(self, value: float | None) -> None:
        """Shows a setting's value. Typed text stays unless that value has changed."""
        if value != self.value:
            self.value = value
            self.revert()

    def revert(self) -> None:
        """Drops any typed text, and shows the value again."""
        self.edit.setText(self._limits.written(self.value))
        self.problem.say()


class NumberDialog(QDialog):
    """A dialog that asks for one number. It stays open until it has one, or is cancelled."""

    def __init__(self, parent: QWidget, title: str, limits: Limits) -> None:
        super().__init__(parent)
        self.setWindowTitle("ParcelRisk")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.box = NumberBox(title, limits)
        stack(self, QLabel(title), self.box, dialog_buttons(self))

    def accept(self) -> None:
        if not self.box.commit() and self.box.value is not None:
            super().accept()


class TaskProgress(QWidget):
    """A progress bar and a Cancel button, which show while their runner is busy."""

    def __init__(self, runner: TaskRunner) -> None:
        super().__init__()
        self.bar, self.stage, self.cancel = QProgressBar(), Note(" "), button(tr("Cancel"), runner.cancel)
        stack(self, self.stage, row(self.bar, self.cancel), margins=False)
        runner.staged.connect(self.stage.setText)
        runner.progressed.connect(self._progress)
        runner.busy_changed.connect(self._restart)
        self.hide()

    def _progress(self, percentage: float) -> None:
        self.bar.setValue(int(percentage))

    def _restart(self, busy: bool) -> None:
        self.bar.setValue(0)
        self.stage.setText(tr("Starting"))
        self.setVisible(busy)


def button(text: str, pressed: Callable[[], object], tip: str = "") -> QPushButton:
    """A push button that calls `pressed`."""
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: pressed())
    return made


def dialog_buttons(dialog: QDialog) -> QDialogButtonBox:
    """A dialog's OK and Cancel."""
    made = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    made.accepted.connect(dialog.accept)
    made.rejected.connect(dialog.reject)
    return made


def _set_margins(layout: QLayout, margins: bool) -> None:
    width = _MARGIN if margins else 0
    layout.setContentsMargins(width, width, width, width)


def row(*widgets: QWidget) -> QWidget:
    """Widgets side by side, as one."""
    holder = QWidget()
    layout = QHBoxLayout(holder)
    layout.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        layout.addWidget(widget)
    return holder


def stack(holder: QWidget, *widgets: QWidget, margins: bool = True) -> QVBoxLayout:
    """Lays out widgets in `holder`, one below another."""
    layout = QVBoxLayout(holder)
    _set_margins(layout, margins)
    for widget in widgets:
        layout.addWidget(widget)
    return layout


def form(holder: QWidget, *rows: tuple[str, QWidget], margins: bool = True) -> QFormLayout:
    """Lays out titled rows in `holder`. A row with no title takes the whole width."""
    layout = QFormLayout(holder)
    _set_margins(layout, margins)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for title, widget in rows:
        if title:
            layout.addRow(title, widget)
        else:
            layout.addRow(widget)
    return layout


def show_row(layout: QFormLayout, widget: QWidget, visible: bool) -> None:
    """Shows or hides a row of a form, with its title."""
    widget.setVisible(visible)
    layout.labelForField(widget).setVisible(visible)


def scrolling(*widgets: QWidget) -> QScrollArea:
    """Widgets one below another, in an area that scrolls."""
    inner, area = QWidget(), QScrollArea()
    stack(inner, *widgets).addStretch()
    area.setWidget(inner)
    area.setWidgetResizable(True)
    area.setFrameShape(QFrame.Shape.NoFrame)
    return area
