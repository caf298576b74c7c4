"""The two ways in which work ends early, short of a bug."""

from __future__ import annotations

from .findings import Finding, make_finding, messages_of


class UserError(Exception):
    """Something that the user can mend. `findings` has its faults: the engine's, or plain sentences."""

    def __init__(self, *faults: str | Finding) -> None:
        self.findings = [
            make_finding("fault", fault) if isinstance(fault, str) else fault for fault in faults
        ]
        sentences = [message["message"] for finding in self.findings for message in messages_of(finding)]
        super().__init__("\n\n".join(sentences))


class CancelledError(Exception):
    """The user stopped the work."""


def faults_of(error: Exception) -> list[Finding]:
    """What there is to mend after an error, which is nothing if the work was cancelled."""
    if isinstance(error, CancelledError):
        return []
    if isinstance(error, UserError):
        return error.findings
    return [make_finding("fault", str(error))]
