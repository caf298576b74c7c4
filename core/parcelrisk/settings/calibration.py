"""What a calibration needs besides a study."""

from typing import Annotated, Literal

from pydantic import Field

from parcelrisk.settings.values import Many, SettingsTable, Text
from parcelrisk.vulnerability.library import LARGEST_LOSS_RATIO, MOST_STATES


class CalibrationSettings(SettingsTable):
    """What to do with a damage survey, and how to read its grades.

    `states` are the survey's names for them, and `counts` its columns of counts. `hold_out` is the column
    whose groups are each predicted from the others. `row_weights` is the column of how many buildings each
    inspected one stands for.
    """

    mode: Literal["fit", "update", "score"] | None = None
    states: Annotated[list[Text], Many, Field(max_length=MOST_STATES + 1)] = Field(default_factory=list)
    counts: Annotated[list[Text], Many, Field(max_length=MOST_STATES + 1)] = Field(default_factory=list)
    loss_ratios: Annotated[list[Annotated[float, Field(ge=0, le=LARGEST_LOSS_RATIO)]], Many] = Field(
        default_factory=list
    )
    prior_beta_u: Annotated[float, Field(gt=0, le=2)] | None = None
    hold_out: Text | None = None
    row_weights: Text | None = None
    uninspected: Literal["left_out", "undamaged"] = "left_out"

    @property
    def fills_undamaged(self) -> bool:
        """Whether the buildings that nobody inspected are taken as undamaged."""
        return self.uninspected == "undamaged"

    @property
    def is_remedied(self) -> bool:
        """Whether either remedy accounts for the buildings that were not inspected."""
        return bool(self.row_weights) or self.fills_undamaged
