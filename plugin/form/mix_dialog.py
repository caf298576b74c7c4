"""Asks which class, or mix of classes, some labels stand for."""

from __future__ import annotations

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtWidgets import QDialog, QDialogButtonBox, QWidget

from ..study.numbers import LIMITS
from ..text import number, tr
from ..widgets.basic import Combo, Note, NumberBox, button, dialog_buttons, row, stack

_MOST_LABELS = 8


class MixDialog(QDialog):
    """A dialog with a row for each building class of a mix, and its share."""

    def __init__(
        self, parent: QWidget, labels: list[str], classes: dict[str, str], mix: dict[str, float], blank: str
    ) -> None:
        """`blank` is what choosing no class is called."""
        super().__init__(parent)
        self.setWindowTitle(tr("Match a building type"))
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(520)
        self._items = [
            (blank, ""),
            *((f"{name}: {about}" if about else name, name) for name, about in classes.items()),
        ]
        self.rows: list[tuple[Combo, NumberBox]] = []
        self.problem = Note(notice=True)
        self.buttons = dialog_buttons(self)
        self.add = button(
            tr("Add a class, for a mix"),
            self._add_share,
            tr("If you know only the shares of several classes"),
        )
        listed = ", ".join(f'"{label}"' for label in labels[:_MOST_LABELS])
        if len(labels) > _MOST_LABELS:
            listed += " …"
        question = Note(tr("Treat {} as:").format(listed))
        self._layout = stack(self, question, self.add, self.problem, self.buttons)
        for name, weight in (mix or {"": 1.0}).items():
            self._add_row(name, weight)

    def mix(self) -> dict[str, float]:
        """The share of each chosen class."""
        weights: dict[str, float] = {}
        for combo, share in self.rows:
            if (name := combo.value(combo.currentIndex())) and share.value:
                weights[name] = round(weights.get(name, 0.0) + share.value, 12)
        return weights

    def accept(self) -> None:
        for _, share in self.rows:
            share.commit()
        if self.buttons.button(QDialogButtonBox.StandardButton.Ok).isEnabled():
            super().accept()

    def _add_share(self) -> None:
        self._add_row("", 0)
        for _, share in self.rows:
            share.show_value(round(1 / len(self.rows), 4))
        self._check()

    def _add_row(self, name: str, weight: float) -> None:
        combo, share = Combo(lambda name: self._check()), NumberBox(tr("Share"), LIMITS["mix"], 0)
        combo.fill(self._items, name)
        combo.setMaxVisibleItems(20)
        share.setFixedWidth(self.fontMetrics().height() * 7)
        share.show_value(weight)
        share.validated.connect(self._check)
        # A disabled button takes no focus, so a share that is being mended must enable it.
        share.edit.textEdited.connect(lambda: self._allow(True))
        self.rows.append((combo, share))
        self._layout.insertWidget(len(self.rows), row(combo, share))
        self._check()

    def _check(self) -> None:
        total = sum(self.mix().values())
        is_whole = not total or abs(total - 1) < 0.005
        self.problem.say(
            ""
            if is_whole
            else tr("The chosen classes add up to {}%. Make it 100%.").format(number(100 * total, 1))
        )
        self._allow(is_whole and not any(share.problem.text() for _, share in self.rows))

    def _allow(self, allowed: bool) -> None:
        self.buttons.button(QDialogButtonBox.StandardButton.Ok).setEnabled(allowed)
