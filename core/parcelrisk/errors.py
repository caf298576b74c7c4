"""Faults in the input, and what else a user must be told."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """The input is at fault. `faults` has one message for each thing to mend."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n\n".join(self.faults)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put the file and field in front of faults raised by code that knows neither."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place}: {fault}" for fault in error.faults)) from None


class Findings:
    """Collects faults so that they are reported together, with the run's warnings and assumptions."""

    def __init__(self) -> None:
        self.faults: list[str] = []
        self.warnings: list[str] = []
        self.assumptions: list[str] = []

    def fault(self, message: str) -> None:
        _add_once(self.faults, message)

    def warn(self, message: str) -> None:
        _add_once(self.warnings, message)

    def assume(self, message: str) -> None:
        _add_once(self.assumptions, message)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Record the block's faults and carry on after it."""
        try:
            yield
        except InputError as error:
            for fault in error.faults:
                self.fault(fault)

    def raise_faults(self) -> None:
        if self.faults:
            raise InputError(*self.faults)


def _add_once(messages: list[str], message: str) -> None:
    if message not in messages:
        messages.append(message)
