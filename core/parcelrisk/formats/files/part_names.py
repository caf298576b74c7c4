"""The names of the files in a table that workers wrote. Each says how many there are."""

import re
from pathlib import Path

_PART = re.compile(r"part-(\d{6})-of-(\d{6})\.parquet")
_FILE_MANAGERS = (".DS_Store", "Thumbs.db")


def part_name(position: int, count: int) -> str:
    """The file name of the part at `position`, counted from 0, of `count` parts."""
    return f"part-{position + 1:06}-of-{count:06}.parquet"


def missing_parts(folder: Path) -> list[str]:
    """The names of the parts that a folder lacks, going by the count in those that it has."""
    names = {file.name for file in folder.iterdir()}
    count = max((int(found[2]) for found in map(_PART.fullmatch, names) if found), default=0)
    expected = (part_name(position, count) for position in range(count))
    return [name for name in expected if name not in names]


def strangers_in(folder: Path) -> list[Path]:
    """What a folder of parts holds besides the parts and a file manager's own files."""
    return [
        file
        for file in folder.iterdir()
        if not _PART.fullmatch(file.name) and file.name not in _FILE_MANAGERS
    ]
