"""The kinds of value and table that settings are made of."""

import json
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

# A data file, since the plugin's form keeps to the same limits and cannot import the engine.
_LIMITS = json.loads(Path(__file__).with_name("limits.json").read_bytes())


def within(setting: str) -> Any:
    """The pydantic constraint that holds a number to its setting's limits."""
    return Field(**_LIMITS[setting])


def rises(values: list[float]) -> bool:
    """Whether each value is above the one before."""
    return values == sorted(set(values))


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [] if value is None else [value]


Many = BeforeValidator(_as_list)
Text = Annotated[str, Field(min_length=1)]
Positive = Annotated[float, Field(gt=0)]
Share = Annotated[float, Field(ge=0, le=1)]
ReturnPeriod = Annotated[float, within("hazard.return_period")]


class SettingsTable(BaseModel):
    """The base of every table of settings. It refuses unknown keys, and cannot be altered."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True
    )

    def changed(self, **values: object) -> Self:
        """A copy with other values, which are not checked again."""
        return self.model_copy(update=values)
