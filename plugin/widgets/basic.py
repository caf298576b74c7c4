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
        self.setText("\n\n".join(filter(None, messages)))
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


class NumberBox(QWidget):
    """Its value is None when empty. Text that is refused stays on show, with the reason below.

    A spin box would clamp, round or drop what was typed, and say nothing.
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
        stack(self, row(self.edit, *([QLabel("%")] if limits.percent else [])), self.problem, margins=False)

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
        if value != self.value:
            self.value = value
            self.revert()

    def revert(self) -> None:
        self.edit.setText(self._limits.written(self.value))
        self.problem.say()


class NumberDialog(QDialog):
    """It stays open until it has a number, or is cancelled."""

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
    """Shows while its runner is busy."""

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


def button(text: str, pressed: Callable[[], Any], tip: str = "") -> QPushButton:
    made = QPushButton(text)
    made.setToolTip(tip)
    made.setAutoDefault(False)
    made.clicked.connect(lambda: pressed())
    return made


def dialog_buttons(dialog: QDialog) -> QDialogButtonBox:
    made = QDialogButtonBox(QDialogButtonBox.StandardButton.Ok | QDialogButtonBox.StandardButton.Cancel)
    made.accepted.connect(dialog.accept)
    made.rejected.connect(dialog.reject)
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
