"""How long work tells of its progress."""

from collections.abc import Callable

# Called with the stage, the rows done and the rows in all.
Progress = Callable[[str, int, int], None]


def silent(stage: str, done: int, total: int) -> None:
    """For callers that show no progress."""


def counter(progress: Progress, stage: str, total: int) -> Callable[[int], None]:
    """Begins a stage. The result takes the number of rows just done."""
    done = 0
    progress(stage, done, total)

    def advance(rows: int) -> None:
        nonlocal done
        done += rows
        progress(stage, done, total)

    return advance
