"""What the rules of an inventory need from its table."""

from typing import Protocol

from parcelrisk.arrays import Floats, Labels


class Attributes(Protocol):
    def __len__(self) -> int: ...

    def labels(self, column: str) -> Labels:
        """Trimmed text, with "" for a blank."""

    def numbers(self, column: str, lenient: bool = False) -> Floats:
        """NaN where blank. Text that is no number is a fault or, if `lenient`, NaN too."""
