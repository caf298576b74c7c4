"""Widgets that show findings, with like ones folded until the user asks for all."""

from __future__ import annotations

from collections.abc import Sequence

from qgis.PyQt.QtWidgets import QTextBrowser, QWidget

from ..findings import Finding
from ..text import escaped, number, tr
from ..wording import all_sentences, folded_sentences, is_folded
from .basic import Note, button, stack

_MOST_LINES = 13


def _sentences(findings: Sequence[Finding], unfolded: bool) -> list[str]:
    return all_sentences(findings) if unfolded else folded_sentences(findings)


class FindingList(QWidget):
    """A result's warnings or assumptions. `count` is the number of its sentences, folded or not."""

    def __init__(self, notice: bool = False) -> None:
        super().__init__()
        self.count = 0
        self._findings: Sequence[Finding] = []
        self._unfolded = False
        self._note, self.fold_button = Note(notice=notice), button("", self._toggle)
        stack(self, self._note, self.fold_button, margins=False)

    def show_findings(self, findings: Sequence[Finding]) -> None:
        """Shows these in place of the last, folded."""
        self._findings, self._unfolded = findings, False
        self.count = sum(finding["count"] for finding in findings)
        self._draw()

    def text(self) -> str:
        """The sentences that are on show."""
        return str(self._note.text())

    def _toggle(self) -> None:
        self._unfolded = not self._unfolded
        self._draw()

    def _draw(self) -> None:
        self._note.say(*_sentences(self._findings, self._unfolded))
        self.fold_button.setText(
            tr("Show fewer") if self._unfolded else tr("Show all {}").format(number(self.count))
        )
        self.fold_button.setVisible(any(map(is_folded, self._findings)))


class MessageArea(QTextBrowser):
    """What the last action on a study had to say. It is as wide as `beside`, and as high as it needs."""

    def __init__(self, beside: QWidget) -> None:
        super().__init__()
        self._beside = beside
        self._opening = ""
        self.findings: Sequence[Finding] = []
        self.setOpenLinks(False)
        self.anchorClicked.connect(lambda: self._unfold())
        self.hide()

    def say(self, heading: str, details: str = "", findings: Sequence[Finding] = ()) -> None:
        """Shows a heading, a paragraph of details and findings, in place of the last."""
        self._opening, self.findings = f"<b>{escaped(heading)}</b>", findings
        if details:
            self._opening += f"<p>{escaped(details)}</p>"
        self._draw(unfolded=False)

    def _unfold(self) -> None:
        position = self.verticalScrollBar().value()
        self._draw(unfolded=True)
        self.verticalScrollBar().setValue(position)

    def _draw(self, unfolded: bool) -> None:
        html = self._opening
        for finding in self.findings:
            for sentence in _sentences([finding], unfolded):
                if finding["level"] == "warning":
                    sentence = tr("Warning: {}").format(sentence)
                link = ""
                if is_folded(finding) and not unfolded:
                    link = f' <a href="all">{escaped(tr("Show all"))}</a>'
                html += f"<p>{escaped(sentence)}{link}</p>"
        self.setHtml(html)
        # A copy is measured, since this widget has no width of its own while it is hidden.
        copy = self.document().clone()
        copy.setTextWidth(self._beside.width() - 8)
        self.setFixedHeight(int(min(copy.size().height() + 8, self.fontMetrics().height() * _MOST_LINES)))
        self.show()
        copy.deleteLater()
