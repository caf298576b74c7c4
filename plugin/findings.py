"""Findings as the engine gives them: its faults, warnings and assumptions."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Literal, TypedDict

Level = Literal["fault", "warning", "assumption"]


class Mention(TypedDict):
    """A place in a message that names a setting, from `start` up to `end`.

    `setting` is None for a flag that only the command line has. `value` is what a switch is to be set to.
    """

    start: int
    end: int
    setting: str | None
    value: bool | None


class Message(TypedDict):
    """A sentence, and the places in it that name a setting."""

    message: str
    mentions: list[Mention]


class Finding(Message):
    """`count` findings of one code, level and setting. `message` is the first, and `others` are the rest."""

    code: str
    level: Level
    setting: str | None
    count: int
    others: list[Message]


def make_finding(level: Level, message: str, code: str = "plugin", setting: str | None = None) -> Finding:
    """A single finding whose sentence names no setting."""
    return Finding(code=code, level=level, setting=setting, message=message, mentions=[], count=1, others=[])


def at_level(findings: Iterable[Finding], level: Level) -> list[Finding]:
    """The findings of one level, in their order."""
    return [finding for finding in findings if finding["level"] == level]


def messages_of(finding: Finding) -> list[Message]:
    """All the messages that are folded into a finding."""
    return [finding, *finding["others"]]
