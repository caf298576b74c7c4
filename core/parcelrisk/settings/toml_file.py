"""Reads TOML as people save it, or paste it from a web page."""

import re
import tomllib
import unicodedata
from pathlib import Path
from typing import Any

from parcelrisk.errors import Findings, InputError
from parcelrisk.formats.files.text import read_utf8

BACKSLASHES = "In a path, write / for each \\, or put the path in single quotes."
_LARGEST_MB = 5
_UNSEEN = "\xa0\u2000-\u200d\u202f\u205f\u2060\u3000\ufeff"
# Strings and comments are matched only so that they are kept as they are.
_OUTSIDE_TEXT = re.compile(
    r'"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'
    rf"|'''(?:[^']|'(?!''))*+'{{0,5}}|'[^'\n]*+'?|#[^\n]*+|(?P<space>[{_UNSEEN}])",
    re.DOTALL,
)


def read_toml(path: Path) -> dict[str, Any]:
    """The contents of a study file, a model file or a layout, in whichever encoding it was saved."""
    text = read_utf8(path, Findings(), _LARGEST_MB).decode()
    text = _OUTSIDE_TEXT.sub(lambda found: " " if found["space"] else found[0], text)
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        found = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(found[1]) - 1].strip()[:200] if found else ""
        raise InputError(
            f"{path.name}: {error}.\n  {line}\n{_remedy(line)}", code="file_unreadable"
        ) from None


def _remedy(line: str) -> str:
    if typeset := re.search("[“”„\u2018’«»–−]", line):
        name = unicodedata.name(typeset[0]).lower()
        return f'It has a {name}, as a word processor writes. Type a plain " or - in its place.'
    return BACKSLASHES if "\\" in line else 'Each line is key = "text", key = number, or a [table].'
