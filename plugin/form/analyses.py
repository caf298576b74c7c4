"""The settings of annual risk, confidence, simulation, retrofit and acceptance."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from qgis.gui import QgsCollapsibleGroupBoxBasic
from qgis.PyQt.QtWidgets import QCheckBox, QWidget

from ..study.choices import Choices, Key
from ..study.files import names_source
from ..study.numbers import LIMITS
from ..text import analysis_titles, table_filter, tr
from ..widgets.basic import Combo, Note, NumberBox, form, row, show_row, stack
from ..widgets.source_picker import ask_for_file, browse_button

# The setting, and what holds where it is not set.
_NUMBERS: dict[str, tuple[Key, float | None]] = {
    "beta_u": (("confidence", "beta_u"), None),
    "sigma": (("hazard", 0, "sigma"), None),
    "model_error": (("model_error",), None),
    "simulate": (("simulation", "realisations"), None),
    "seed": (("simulation", "seed"), 1),
    "between_share": (("simulation", "between_share"), 0.3),
    "damage_correlation": (("simulation", "damage_correlation"), 0),
    "years": (("annual", "years"), 50),
    "budget": (("retrofit", "budget"), None),
    "discount_rate": (("retrofit", "discount_rate"), 0.03),
    "value_of_life": (("retrofit", "value_of_life"), None),
}
_SOURCES = ("beta_u", "bounds")


class AnalysesPanel(QgsCollapsibleGroupBoxBasic):
    """The form's group for uncertainty, annual risk and retrofit."""

    def __init__(self, choices: Choices) -> None:
        super().__init__(tr("Uncertainty, annual risk and retrofit"))
        self._choices, titles = choices, analysis_titles()
        self.numbers = {
            key: NumberBox(titles[key], LIMITS[key], otherwise) for key, (_, otherwise) in _NUMBERS.items()
        }
        for key, box in self.numbers.items():
            box.changed.connect(partial(self._set_number, key))
        self.confidence, self.retrofit = Combo(self._set_confidence), Combo(self._set_retrofit)
        self.beta = Combo(partial(self._set_annual, "beta"))
        self.hazard_model = Combo(partial(self._set_annual, "hazard_model"))
        self.hazard_model.setToolTip(
            tr("For maps by return period. From two maps, the power law overstates the annual loss.")
        )
        self.simulate_model_error = QCheckBox(titles["simulate_model_error"])
        self.simulate_model_error.clicked.connect(
            lambda on: choices.set(("simulation", "model_error"), on or None)
        )
        self.numbers["model_error"].edit.setPlaceholderText(tr("From real events"))
        self.numbers["model_error"].setToolTip(
            tr("For the range: the log dispersion of the error that all the curves share")
        )
        self.beta.setToolTip(
            tr(
                "Maps by return period hold the scatter of shaking, and so does the whole dispersion of "
                "Hazus's curves. The building's part counts it once. The whole gives a good deal more loss."
            )
        )
        self.acceptance = QCheckBox(titles["acceptance"])
        self.acceptance.clicked.connect(lambda on: choices.set(("acceptance",), {} if on else None))
        self.retrofit.setToolTip(tr("A table with the columns class, to, cost and per"))
        self.numbers["sigma"].setToolTip(
            tr("The scatter of the logarithm of shaking, for a map that has none: 0.5 to 0.7")
        )
        rows = [(titles[key], box) for key, box in self.numbers.items()]
        inner = QWidget()
        stack(self, inner)
        self._rows = form(
            inner,
            (titles["confidence"], self.confidence),
            *rows[:7],
            ("", self.simulate_model_error),
            ("", Note(tr("The rest needs maps by return period, hazard curves, or events with rates."))),
            rows[7],
            (titles["hazard_model"], self.hazard_model),
            (titles["beta"], self.beta),
            ("", self.acceptance),
            (titles["retrofit"], row(self.retrofit, browse_button(self._browse))),
            *rows[8:],
            margins=False,
        )
        self.setCollapsed(True)

    def refresh(self) -> None:
        """Shows the choices, in only those rows that bear on them."""
        get = self._choices.get
        confidence, file = get("confidence"), get("retrofit", "file")
        source = None
        if confidence is not None:
            source = confidence.get("source", "libraries" if "weights" in confidence else "beta_u")
        sources = zip((tr("From epistemic dispersion"), tr("From the library's bounds")), _SOURCES)
        self.confidence.fill([(tr("None"), None), *sources], source, tr("From weighted libraries"))
        self.retrofit.fill([(tr("None"), None)], file, Path(file or "").name)
        # The first of each is the default, whether it is stated or not.
        beta, model = get("annual", "beta"), get("annual", "hazard_model")
        self.beta.fill(
            [(tr("The building's part (default)"), None), (tr("Whole"), "whole")],
            None if beta == "building" else beta,
        )
        self.hazard_model.fill(
            [
                (tr("Piecewise lognormal (default)"), None),
                (tr("Power law"), "power_law"),
                (tr("Lognormal"), "lognormal"),
            ],
            None if model == "piecewise_lognormal" else model,
        )
        self.acceptance.setChecked(get("acceptance") is not None)
        simulates = get("simulation") is not None
        self.simulate_model_error.setChecked(bool(get("simulation", "model_error")))
        self.simulate_model_error.setVisible(simulates)
        # A sigma belongs to a hazard file, and would have nowhere to go.
        self.numbers["sigma"].setEnabled(names_source(get("hazard", 0)))
        for key, box in self.numbers.items():
            setting = _NUMBERS[key][0]
            box.show_value(get(*setting, default=1000 if key == "simulate" and simulates else None))
            is_relevant = {
                "beta_u": source == "beta_u" or get(*setting) is not None,
                "sigma": simulates or get("uncertainty") is not False or get(*setting) is not None,
                "model_error": True,
                "simulate": True,
                "years": True,
            }.get(key, get(setting[0]) is not None)
            show_row(self._rows, box, bool(is_relevant))
            if not is_relevant:
                box.revert()

    def _set_number(self, key: str, value: float | None) -> None:
        setting, choices = _NUMBERS[key][0], self._choices
        if key == "sigma":
            for position in range(len(choices.get("hazard", default=[]))):
                choices.set(("hazard", position, "sigma"), value)
        elif key == "simulate" and not value:
            choices.set(("simulation",), None)
        else:
            choices.set(setting, value)
        self._drop_empty_annual()

    def _set_annual(self, key: str, value: str | None) -> None:
        self._choices.set(("annual", key), value)
        self._drop_empty_annual()

    def _drop_empty_annual(self) -> None:
        """Even an empty table would ask for annual risk."""
        if self._choices.get("annual") == {}:
            self._choices.set(("annual",), None)

    def _set_confidence(self, source: str | None) -> None:
        if source != "libraries":
            kept = {
                key: value
                for key, value in self._choices.get("confidence", default={}).items()
                if key != "weights"
            }
            self._choices.set(("confidence",), kept | {"source": source} if source else None)

    def _set_retrofit(self, file: str | None) -> None:
        self._choices.set(("retrofit", "file") if file else ("retrofit",), file)

    def _browse(self) -> None:
        if path := ask_for_file(self, tr("Retrofit options"), table_filter()):
            self._set_retrofit(path)
