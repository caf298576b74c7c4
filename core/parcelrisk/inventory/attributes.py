"""What the rules of an inventory need from its table."""

from typing import Protocol

from parcelrisk.arrays import Floats, Labels


class Attributes(Protocol):
    """Some rows of an inventory, whose columns can be had as text or as numbers."""

    def __len__(self) -> int: ...

    def labels(self, column: str) -> Labels:
        """A column as trimmed text, with "" for a blank."""

    def numbers(self, column: str, lenient: bool = False) -> Floats:
        """A column as numbers, NaN where blank.

        Text that is no number is a fault or, if `lenient`, NaN too.
        """
