"""A finding: one thing that a run must tell its user, as data."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, TypedDict

from parcelrisk.flags import Mention, mentions

# A fault stops the work. A warning may make a result wrong. An assumption is a choice made for the user.
Level = Literal["fault", "warning", "assumption"]
# Each input has these of its own, but only the inventory's have a flag.
_PER_INPUT = ("buildings.encoding", "buildings.decimal")

# Findings of these codes each say a different thing, so they are never folded.
_UNLIKE = ("study_note", "study_caution", "subset", "class_assumed")
# A page or a terminal shows up to this many like findings in full.
MOST_SHOWN_ALIKE = 3
# An assumption that moves the answer by more than this share is always told.
FAR = 0.25


@dataclass(frozen=True)
class Finding:
    """One thing that the user must know.

    `code` says what kind it is, and stays the same in later releases, as the words of `message` need not.
    `setting` is the key that mends it or names its file, if there is one. docs/findings.md lists the codes.
    """

    code: str
    level: Level
    setting: str | None
    message: str

    def about(self, setting: str) -> "Finding":
        """This finding with the setting that was being read, unless it knows a better one."""
        if self.setting in _PER_INPUT:
            table = setting.partition(".")[0]
            has_own = table in ("buildings", "hazard", "parcels", "zones")
            return replace(self, setting=self.setting.replace("buildings", table) if has_own else setting)
        return self if self.setting else replace(self, setting=setting)


def make_finding(level: Level, message: str, code: str, setting: str | None = None) -> Finding:
    """A finding whose setting, unless one is stated, is the first that its message names."""
    named = (mention["setting"] for mention in mentions(message))
    return Finding(code, level, setting or next(filter(None, named), None), message)


class Message(TypedDict):
    """A sentence, and the places in it that name a setting."""

    message: str
    mentions: list[Mention]


class FoldedFinding(Message):
    """Like findings as one: `count` of one code, level and setting.

    `message` is the first, and `others` are the rest.
    """

    code: str
    level: Level
    setting: str | None
    count: int
    others: list[Message]


def folded(findings: Iterable[Finding]) -> list[FoldedFinding]:
    """Findings as summary.json and the JSON events hold them: like ones as one, in order of appearance."""
    alike: dict[Finding, list[Finding]] = {}
    for finding in findings:
        kind = finding if finding.code in _UNLIKE else replace(finding, message="")
        alike.setdefault(kind, []).append(finding)
    return [
        FoldedFinding(
            code=first.code,
            level=first.level,
            setting=first.setting,
            message=first.message,
            count=1 + len(others),
            mentions=mentions(first.message),
            others=[Message(message=other.message, mentions=mentions(other.message)) for other in others],
        )
        for first, *others in alike.values()
    ]
