"""Faults in the input, and the collector of all that a user must be told."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from parcelrisk.schema.findings import Finding, FoldedFinding, Level, folded, make_finding


class InputError(ValueError):
    """The input is at fault.

    `faults` has a message for each thing to mend, and `findings` has the same as data.
    """

    def __init__(self, *faults: str | Finding, code: str = "input_fault", setting: str | None = None) -> None:
        self._found = tuple(
            replace(fault, level="fault")
            if isinstance(fault, Finding)
            else make_finding("fault", fault, code, setting)
            for fault in faults
        )
        self.faults = tuple(finding.message for finding in self._found)
        super().__init__(*self.faults)

    @property
    def findings(self) -> list[FoldedFinding]:
        """The faults, in the form of a summary's `findings`."""
        return folded(self._found)

    def __str__(self) -> str:
        return "\n\n".join(self.faults)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Puts the file and field in front of faults raised by code that knows neither."""
    try:
        yield
    except InputError as error:
        placed = (replace(fault, message=f"{place}: {fault.message}") for fault in error._found)
        raise InputError(*placed) from None


class Findings:
    """Collects faults, so that they are reported together, with a run's warnings and assumptions."""

    def __init__(self) -> None:
        self._found: dict[tuple[Level, str], Finding] = {}

    def fault(self, message: str, *, code: str, setting: str | None = None) -> None:
        """Records what must be mended before there can be a result."""
        self.add(make_finding("fault", message, code, setting))

    def warn(self, message: str, *, code: str, setting: str | None = None) -> None:
        """Records what may make a result wrong."""
        self.add(make_finding("warning", message, code, setting))

    def assume(self, message: str, *, code: str, setting: str | None = None) -> None:
        """Records a choice that was made for the user."""
        self.add(make_finding("assumption", message, code, setting))

    def add(self, *findings: Finding) -> None:
        """Records findings made elsewhere. The same sentence is kept once."""
        for finding in findings:
            self._found.setdefault((finding.level, finding.message), finding)

    def at_level(self, level: Level) -> list[Finding]:
        """The findings of one level, in the order in which they were made."""
        return [finding for finding in self._found.values() if finding.level == level]

    @property
    def faults(self) -> list[str]:
        """The faults' sentences."""
        return _messages(self.at_level("fault"))

    @property
    def warnings(self) -> list[str]:
        """The warnings' sentences."""
        return _messages(self.at_level("warning"))

    @property
    def assumptions(self) -> list[str]:
        """The assumptions' sentences."""
        return _messages(self.at_level("assumption"))

    def folded(self) -> list[FoldedFinding]:
        """All findings as a summary holds them, the gravest level first."""
        return folded([*self.at_level("fault"), *self.at_level("warning"), *self.at_level("assumption")])

    @contextmanager
    def about(self, setting: str) -> Iterator[None]:
        """Ties the block's findings and faults to the setting that it reads, which a file's reader lacks."""
        earlier = len(self._found)
        try:
            yield
        except InputError as error:
            raise InputError(*(fault.about(setting) for fault in error._found)) from None
        finally:
            for key in list(self._found)[earlier:]:
                self._found[key] = self._found[key].about(setting)

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Records the block's faults, and carries on after it."""
        try:
            yield
        except InputError as error:
            self.add(*error._found)

    def error(self) -> InputError:
        """All faults so far, as one error."""
        return InputError(*self.at_level("fault"))

    def raise_faults(self) -> None:
        """Stops the work if any fault has been recorded."""
        if self.at_level("fault"):
            raise self.error()


def _messages(findings: Iterable[Finding]) -> list[str]:
    return [finding.message for finding in findings]
