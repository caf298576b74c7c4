"""The library, and the class that each of the user's labels has matched."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QGroupBox, QHeaderView, QTreeWidget, QTreeWidgetItem

from ..findings import Message
from ..study.choices import Choices
from ..study.inspection import Inspection
from ..text import escaped, library_filter, library_titles, number, percent, tr
from ..widgets.basic import Combo, Note, button, row, stack
from ..widgets.source_picker import ask_for_file, browse_button
from ..wording import worded
from .mix_dialog import MixDialog

_MOST_ROWS, _VISIBLE_ROWS = 500, 7


def _label_key(label: str) -> str:
    return " ".join(label.casefold().split())


def _problem(entry: dict[str, Any]) -> str:
    return worded(Message(message=entry["problem"], mentions=entry.get("mentions", [])))


class ClassesPanel(QGroupBox):
    """The form's group for the library, and for the mapping from labels to building classes."""

    def __init__(self, choices: Choices, inspection: Inspection) -> None:
        super().__init__(tr("3. Building types"))
        self._choices, self._inspection = choices, inspection
        self._shown: list[dict[str, Any]] | None = None
        self.library = Combo(lambda names: choices.set(("library",), names))
        self.library.setToolTip(tr("A library says how badly each type of building is damaged by shaking"))
        self.table = QTreeWidget()
        self.table.setHeaderLabels([tr("Type"), tr("Count"), tr("Treated as")])
        self.table.setRootIsDecorated(False)
        self.table.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.table.header().setSectionResizeMode(1, QHeaderView.ResizeMode.ResizeToContents)
        self.table.itemDoubleClicked.connect(lambda: self.change())
        self.status, self.unmatched = Note(), Note(notice=True)
        self.change_button = button(
            tr("Change…"), self.change, tr("Give the selected rows another class, or a mix")
        )
        stack(
            self,
            row(self.library, browse_button(self._browse)),
            self.table,
            self.unmatched,
            row(self.status, self.change_button),
        )

    def refresh(self) -> None:
        names = self._choices.get("library", default=[])
        items = [(title, [name]) for name, title in library_titles().items()]
        self.library.fill(items, names, " + ".join(Path(name).name for name in names))
        labels = self._inspection.answer.get("labels", [])
        if labels is not self._shown:
            self._shown = labels
            self._fill(labels)
        left_out = sum(entry["rows"] for entry in labels if not entry["class"])
        self.unmatched.say(
            tr("Rows without a match: {}. Double-click a type to match it, or they are left out.").format(
                number(left_out)
            )
            if left_out
            else ""
        )
        done = tr("Every type is matched.") if labels and not left_out else " "
        self.status.say(tr("Reading the buildings…") if self._inspection.pending else done)
        self.table.setVisible(bool(labels))
        self.change_button.setVisible(bool(labels))

    def change(self) -> None:
        """Asks which class, or mix of classes, the selected labels stand for."""
        items = self.table.selectedItems() or [self.table.topLevelItem(0)]
        labels = [item.data(0, Qt.ItemDataRole.UserRole) for item in items]
        classes, entries = self._inspection.answer["choices"], self._inspection.answer["labels"]
        near = [
            name for entry in entries if entry["label"] in labels for name in entry.get("suggestions", [])
        ]
        likely_first = {name: classes[name] for name in near if name in classes} | classes
        stated = self._stated(labels[0])
        if not all(entry["class"] for entry in entries if entry["label"] in labels):
            blank = tr("(choose a class)")
        else:
            blank = tr("(undo this choice)") if stated else tr("(as it is matched now)")
        dialog = MixDialog(self, [item.text(0) for item in items], likely_first, stated, blank)
        dialog.accepted.connect(lambda: self.assign(labels, dialog.mix()))
        dialog.open()

    def assign(self, labels: list[str], mix: dict[str, float]) -> None:
        """Maps labels to a mix of classes. With an empty mix, they are matched by name again."""
        keys = set(map(_label_key, labels))
        mapping = {
            label: target for label, target in self._mapping().items() if _label_key(label) not in keys
        }
        if mix:
            mapping |= dict.fromkeys(labels, next(iter(mix)) if len(mix) == 1 else mix)
        self._choices.set(("classes", "map"), mapping or None)

    def _mapping(self) -> dict[str, Any]:
        return dict(self._choices.get("classes", "map", default={}))

    def _stated(self, label: str) -> dict[str, float]:
        target = {_label_key(key): value for key, value in self._mapping().items()}.get(_label_key(label), {})
        return {target: 1.0} if isinstance(target, str) else dict(target)

    def _fill(self, labels: list[dict[str, Any]]) -> None:
        by_label: dict[str, list[dict[str, Any]]] = {}
        for entry in labels:
            by_label.setdefault(entry["label"], []).append(entry)
        # Those that need the user come first.
        ordered = sorted(
            by_label.values(),
            key=lambda entries: (
                all(entry["class"] for entry in entries),
                -sum(entry["rows"] for entry in entries),
            ),
        )
        self.table.clear()
        self.table.addTopLevelItems([self._item(entries) for entries in ordered[:_MOST_ROWS]])
        self.table.setColumnWidth(
            0, min(self.table.sizeHintForColumn(0) + 16, self.fontMetrics().height() * 8)
        )
        rows = min(len(ordered), _VISIBLE_ROWS) * max(self.table.sizeHintForRow(0), 0)
        self.table.setFixedHeight(self.table.header().sizeHint().height() + rows + 8)
        if len(ordered) > _MOST_ROWS:
            more = QTreeWidgetItem(
                [
                    "…",
                    "",
                    tr("{} more. Is the field the right one?").format(number(len(ordered) - _MOST_ROWS)),
                ]
            )
            more.setFlags(Qt.ItemFlag.NoItemFlags)
            self.table.addTopLevelItem(more)

    def _item(self, entries: list[dict[str, Any]]) -> QTreeWidgetItem:
        label, descriptions = entries[0]["label"], self._inspection.answer["choices"]
        matched = [entry for entry in entries if entry["class"]]
        unmatched = [entry for entry in entries if not entry["class"]]
        details = [
            f"{number(entry['rows'])} × {entry['class']}  {descriptions.get(entry['class'], '')}"
            for entry in matched
        ]
        details += [f"{number(entry['rows'])} × {_problem(entry) or tr('no match')}" for entry in unmatched]
        text = ", ".join(entry["class"] for entry in matched)
        if mix := self._stated(label):
            text = " + ".join(
                f"{percent(weight)} {name}" if len(mix) > 1 else name for name, weight in mix.items()
            )
        about = descriptions.get(text)
        if not about and not mix:
            about = descriptions.get(label.upper())
        if about:
            text = f"{about}: {text}"
        if unmatched:
            problem, near = unmatched[0]["problem"], unmatched[0]["suggestions"]
            if near and not problem:
                text = tr("No match. Perhaps {}?").format(", ".join(near))
            elif matched or problem:
                text = "; ".join(details[len(matched) :])
            else:
                text = tr("No match")
        item = QTreeWidgetItem(
            [label or tr("(blank)"), number(sum(entry["rows"] for entry in entries)), text]
        )
        item.setData(0, Qt.ItemDataRole.UserRole, label)
        item.setTextAlignment(1, int(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter))
        for column in range(3):
            item.setToolTip(column, f"<p>{'<br>'.join(map(escaped, details))}</p>")
            if unmatched:
                item.setBackground(column, QColor("#fff3cd"))
                item.setForeground(column, QColor("#4d3b00"))
        return item

    def _browse(self) -> None:
        if path := ask_for_file(self, tr("Choose a library"), library_filter()):
            self._choices.set(("library",), [path])
