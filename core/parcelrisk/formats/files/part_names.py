"""The names of the files in a table that workers wrote. Each says how many there are."""

import re
from pathlib import Path

_PART = re.compile(r"part-(\d{6})-of-(\d{6})\.parquet")
_FILE_MANAGERS = (".DS_Store", "Thumbs.db")


def part_name(position: int, count: int) -> str:
    return f"part-{position + 1:06}-of-{count:06}.parquet"


def missing_parts(folder: Path) -> list[str]:
    names = {own.name for own in folder.iterdir()}
    count = max((int(found[2]) for found in map(_PART.fullmatch, names) if found), default=0)
    return [name for position in range(count) if (name := part_name(position, count)) not in names]


def strangers_in(folder: Path) -> list[Path]:
    return [
        own for own in folder.iterdir() if not _PART.fullmatch(own.name) and own.name not in _FILE_MANAGERS
    ]
