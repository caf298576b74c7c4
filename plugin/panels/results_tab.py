"""The totals of a result, and the way to its maps."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.core import (
    QgsFeature,
    QgsProject,
    QgsVectorLayer,
)
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsMapCanvas
from qgis.PyQt.QtCore import QTimer, QUrl, pyqtSignal
from qgis.PyQt.QtGui import QDesktopServices
from qgis.PyQt.QtWidgets import QFileDialog, QGroupBox, QWidget
from qgis.utils import iface

from ..errors import UserError
from ..findings import at_level, make_finding
from ..results.group import folder_of, is_outdated, loaded_results, show_group, table_of
from ..results.map_tool import PickTool
from ..results.print_layouts import add_layouts
from ..results.result import Result, stamp_of
from ..results.sentences import (
    analysis_sentences,
    coverage,
    damage_sentences,
    headline,
    headline_range,
    range_meaning,
    sensitivity_sentences,
    with_range,
)
from ..results.styles import quantity_title
from ..results.zoom import zoom_to
from ..study.comparison import compare
from ..study.locations import real_path, unused_folder
from ..tasks import TaskRunner
from ..text import escaped, estimate, money, number, rounded, tr
from ..widgets.basic import Combo, Note, button, row, scrolling, stack
from ..widgets.charts import DistributionChart
from ..widgets.finding_views import FindingList
from ..wording import all_sentences, error_text
from .feature_detail import DetailPanel

_WATCH_MS = 1000


class ResultsTab(QWidget):
    """The tab with the totals and findings of one result."""

    opened = pyqtSignal()

    def __init__(self, canvas: QgsMapCanvas, project: QgsProject) -> None:
        super().__init__()
        self._canvas, self._project = canvas, project
        self.result: Result | None = None
        self._folder: Path | None = None
        self._stamp = ""
        # By looking: a watch on a folder misses network drives, and on Windows would lock it.
        self._watch = QTimer(self)
        self._watch.timeout.connect(self._follow_folder)
        self._watch.start(_WATCH_MS)
        self.outdated, self.reload = Note(notice=True), button(tr("Load the new results"), self._reload)
        self._showing: list[Path] = []
        self.hidden_map = Note(notice=True)
        self.tool = PickTool(canvas)
        self.tool.picked.connect(self._picked)
        self.runs, self.message = Combo(self._show_folder), Note()
        self.against, self.comparing = Combo(self._compare), TaskRunner(self)
        self.comparing.failed.connect(lambda error: self.message.say(error_text(error)))
        self.loss, self.figures, self.omissions, self.others = Note(), Note(), Note(notice=True), Note()
        self.loss.setStyleSheet(f"font-weight: bold; font-size: {self.font().pointSizeF() * 1.25}pt")
        self.range, self.meaning, self.moves = Note(), Note(), Note()
        self.range.setStyleSheet("font-weight: bold")
        self.analyses, self.period = Note(), Note()
        self.distribution, self.detail = DistributionChart(), DetailPanel()
        self.warnings, self.assumptions = FindingList(notice=True), FindingList()
        self.totals = QGroupBox(tr("Totals"))
        stack(
            self.totals,
            self.loss,
            self.range,
            self.figures,
            self.omissions,
            self.meaning,
            self.analyses,
            self.period,
            self.distribution,
        )
        self._sections = [
            (self._section(self.warnings, False), tr("Warnings ({})")),
            (self._section(self.moves, False), tr("What moves the answer")),
            (self._section(self.others, True), tr("People, repair time and more ({})")),
            (self._section(self.assumptions, True), tr("Assumptions ({})")),
        ]
        self.pick = button(tr("Click on the map"), lambda: canvas.setMapTool(self.tool))
        self.folder = button(tr("Show the files"), self._show_files)
        self.report = button(
            tr("Report"), partial(self._show_files, "report.html"), tr("To read or print, in your browser")
        )
        self.web_map = button(
            tr("Web map"), partial(self._show_files, "map.html"), tr("One file that opens without QGIS")
        )
        self.layout_button = button(
            tr("Print layout"), self.make_layouts, tr("Of the ticked map, with an atlas by zone")
        )
        buttons = row(self.pick, self.folder, button(tr("Open results…"), self._browse))
        self.scroll = scrolling(
            self.runs,
            self.against,
            self.hidden_map,
            self.outdated,
            self.reload,
            self.message,
            self.totals,
            self._sections[0][0],
            self.detail,
            *(section for section, _ in self._sections[1:]),
        )
        stack(self, self.scroll, row(self.report, self.web_map, self.layout_button), buttons, margins=False)
        self._show_folder(None)

    def open(self, folder: Path) -> None:
        """Shows a folder of results, and adds its maps to the project."""
        folder = next(
            (loaded for loaded in loaded_results(self._project) if real_path(loaded) == real_path(folder)),
            folder,
        )
        try:
            zoom_to(self._canvas, show_group(Result(folder), self._project), always=False)
        except UserError as error:
            self.message.say(str(error))
        else:
            self._show_folder(folder)
            self._canvas.setMapTool(self.tool)
        self.opened.emit()

    def refresh(self) -> None:
        """Follows the results that are in the project."""
        loaded, current = loaded_results(self._project), self._folder
        showing = [folder for folder, (_, is_showing) in loaded.items() if is_showing]
        if showing and showing != self._showing and showing[0] != current:
            self._show_folder(showing[0])
        elif current not in loaded and (current or loaded):
            self._show_folder(next(iter(loaded), None))
        else:
            self._list_runs(current)
        self._showing = showing

    def make_layouts(self) -> None:
        """Adds print layouts of the ticked map, and opens the first."""
        try:
            layouts = add_layouts(self.result, self._project) if self.result else []
        except UserError as error:
            self.message.say(str(error))
            return
        names = ", ".join(f'"{layout.name()}"' for layout in layouts)
        self.message.say(tr("Added under Project ▸ Layouts: {}.").format(names))
        iface.openLayoutDesigner(layouts[0])

    def release(self) -> None:
        """Takes the map tool off the canvas, before the plugin is unloaded."""
        self._canvas.unsetMapTool(self.tool)
        self.tool.deleteLater()

    def _follow_folder(self) -> None:
        if self._folder and self.isVisible() and stamp_of(self._folder) != self._stamp:
            self._show_folder(self._folder)

    def _reload(self) -> None:
        if self._folder:
            self.open(self._folder)

    def _list_runs(self, current: Path | None) -> None:
        loaded = loaded_results(self._project)
        self.runs.fill([(name, folder) for folder, (name, _) in loaded.items()], current)
        self.runs.setVisible(len(loaded) > 1)
        others = [(name, folder) for folder, (name, _) in loaded.items() if folder != current]
        self.against.fill([(tr("Map the change from…"), None), *others], None)
        self.against.setVisible(bool(others and self.result and "comparison" not in self.result.summary))
        is_hidden = current in loaded and not loaded[current][1]
        self.hidden_map.say(tr("The maps of these results are switched off.") if is_hidden else "")

    def _compare(self, first: Path | None) -> None:
        if first and self.result and not self.comparing.busy:
            second = self.result.folder
            work = partial(compare, first, second, unused_folder(second.parent, "change"))
            self.comparing.start(tr("ParcelRisk: comparing"), work, lambda result: self.open(result.folder))

    def _show_folder(self, folder: Path | None) -> None:
        self.result, self._folder, self._stamp = None, folder, stamp_of(folder) if folder else ""
        self.tool.clear()
        self.detail.clear()
        self.message.say(
            "" if folder else tr("There are no results yet. Run a study, or open a folder of results.")
        )
        try:
            self.result = Result(folder) if folder else None
        except UserError as error:
            self.message.say(str(error))
        # Its legends, and perhaps its shapes, are the earlier run's, so no figure is shown beside them.
        is_old = bool(self.result and is_outdated(self.result, self._project))
        changed = tr("This folder has been run into again, so its maps here are out of date: {}").format(
            folder
        )
        self.outdated.say(changed if is_old else "")
        self.reload.setVisible(is_old)
        if is_old:
            self.result = None
        self._list_runs(folder)
        for widget in (
            self.totals,
            self.detail,
            self.pick,
            self.folder,
            self.layout_button,
            *(section for section, _ in self._sections),
        ):
            widget.setVisible(self.result is not None)
        for page in (self.report, self.web_map):
            page.setVisible(bool(self.result and "report.html" in self.result.summary["files"]))
        if self.result:
            self._show_totals(self.result)

    def _show_totals(self, result: Result) -> None:
        summary = result.summary
        self.folder.setToolTip(f"<p>{escaped(str(result.folder))}</p>")
        assessed, omissions = coverage(summary)
        self.loss.say(headline(result))
        self.range.say(headline_range(result))
        self.figures.say("\n".join([*_loss_sentences(result), *damage_sentences(result), assessed]))
        self.meaning.say(range_meaning(result))
        moves = sensitivity_sentences(result)
        self.moves.say("\n".join(moves))
        self.analyses.say(*analysis_sentences(result))
        self.period.say(
            tr("Worst damage in {} years:").format(number(result.years))
            if result.years and result.states
            else ""
        )
        self.omissions.say(*all_sentences(result.subsets), omissions)
        self.distribution.draw(
            summary["states"],
            result.display["themes"]["states"],
            lambda count: number(count) if count >= 10 else rounded(count),
        )
        others = _consequence_lines(result)
        conversions = [
            make_finding("assumption", tr("Approximate: {}").format(step)) for step in summary["conversions"]
        ]
        self.others.say("\n".join(others))
        self.warnings.show_findings(at_level(result.findings, "warning"))
        self.assumptions.show_findings(conversions + at_level(result.findings, "assumption"))
        counts = (self.warnings.count, len(moves), len(others), self.assumptions.count)
        for (section, title), count in zip(self._sections, counts):
            section.setTitle(title.format(count))
            section.setVisible(count > 0)

    def _section(self, contents: QWidget, collapsed: bool) -> QgsCollapsibleGroupBoxBasic:
        section, inner = QgsCollapsibleGroupBoxBasic(), QWidget()
        stack(inner, contents, margins=False)
        stack(section, inner)
        section.setCollapsed(collapsed)
        return section

    def _picked(self, layer: QgsVectorLayer, feature: QgsFeature) -> None:
        folder = folder_of(layer)
        if not self.result or folder != self.result.folder or stamp_of(self.result.folder) != self._stamp:
            self._show_folder(folder)
        if self.result:
            try:
                self.detail.show_feature(self.result, table_of(layer), feature)
            except UserError as error:
                self.message.say(str(error))
        self.opened.emit()
        QTimer.singleShot(50, self._scroll_to_detail)

    def _scroll_to_detail(self) -> None:
        self.scroll.ensureWidgetVisible(self.detail, 0, 0)

    def _show_files(self, name: str = "") -> None:
        if self.result:
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(self.result.folder / name)))

    def _browse(self) -> None:
        if folder := QFileDialog.getExistingDirectory(self, tr("A folder of results")):
            self.open(Path(folder))


def _consequence_lines(result: Result) -> list[str]:
    lines = []
    for name, total in result.summary.get("annual", result.summary)["consequences"].items():
        title = quantity_title(f"annual_{name}" if result.years else name)
        figure = "?" if total is None else with_range(result, name, total, result.years or 1)
        lines.append(f"{title}: {figure}")
    return lines


def _loss_sentences(result: Result) -> list[str]:
    summary, whole = result.summary, result.summary["loss_with_components"]
    if "comparison" in summary:
        return []
    if summary["loss"] is None:
        sentences = [
            tr("Loss was not estimated. That needs a Replacement value, and loss ratios in the library.")
        ]
    else:
        share = (summary["annual"]["aal_ratio"] if result.years else summary["loss_ratio"]) or 0
        sentences = [
            tr("That is {}% of a value of {}.").format(
                estimate(100 * share), money(summary["assessed_value"] or 0)
            )
        ]
    if whole is not None:
        years = result.years or 1
        sentences.append(
            tr("With all components: {}").format(
                with_range(result, "loss_with_components", whole / years, years)
            )
        )
    return sentences
