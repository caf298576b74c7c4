"""What must still be done if the process has to end at once, without unwinding its stack."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_steps: dict[object, Callable[[], object]] = {}


@contextmanager
def if_ended_abruptly(step: Callable[[], object]) -> Iterator[None]:
    """Has another thread call `step`, should the process be ended while the block runs."""
    _steps[key := object()] = step
    try:
        yield
    finally:
        del _steps[key]


def take_last_steps() -> None:
    """Takes those of all open blocks, the innermost first. One that fails does not hold up the others."""
    for step in reversed(_steps.copy().values()):
        with suppress(Exception):
            step()
