"""A file, loose or packed, of which a check reads a few bytes here and there."""

import struct
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from parcelrisk.errors import InputError
from parcelrisk.formats.files.archives import (
    LARGEST_UNPACKED_MB,
    is_gzip,
    opened,
    reporting_damage,
    unpacked_size,
)
from parcelrisk.formats.files.damage import COPY_AGAIN

_END_BYTES = 2**16


@dataclass(frozen=True)
class StoredFile:
    """An open file, with its `size` once it is unpacked. `name` is for messages."""

    name: str
    size: int
    stream: IO[bytes]

    @cached_property
    def opening(self) -> bytes:
        """Its first 64 kB."""
        return self.read(0, min(self.size, _END_BYTES))

    @cached_property
    def ending(self) -> bytes:
        """Its last 64 kB."""
        return self.opening if self.size <= _END_BYTES else self.read(self.size - _END_BYTES, _END_BYTES)

    def require(self, length: int) -> None:
        """Refuses the file if it is shorter than its own header says."""
        if self.size < length:
            raise InputError(
                f"{self.name} is cut off or damaged: it has {self.size:,} bytes, and should have at least "
                f"{length:,}. {COPY_AGAIN}",
                code="file_damaged",
            )

    def read(self, offset: int, count: int) -> bytes:
        """Bytes that a whole file has."""
        self.require(offset + count)
        self.stream.seek(offset)
        return self.stream.read(count)

    def unpack(self, layout: str, offset: int) -> tuple[Any, ...]:
        """The numbers at `offset`, in a layout of `struct`."""
        return struct.unpack(layout, self.read(offset, struct.calcsize(layout)))


class Dataset:
    """A file with those of its name that lie beside it, in a folder or in a zip."""

    def __init__(self, path: Path, member: str | None, stack: ExitStack) -> None:
        self._path, self._stack = path, stack
        self._name = member or path.name
        self._own = PurePosixPath(self._name)
        self._archive = stack.enter_context(zipfile.ZipFile(path)) if member else None
        self.suffix = self._own.suffix.lower()

    @cached_property
    def main(self) -> StoredFile:
        """The file that was named."""
        if self._archive:
            return self._member(self._archive, self._name)
        if is_gzip(self._path):
            size = unpacked_size(self._path, LARGEST_UNPACKED_MB)
            return StoredFile(self._path.name, size, self._stack.enter_context(opened(self._path)))
        return self._loose(self._path)

    def beside(self, suffix: str) -> StoredFile | None:
        """The file with another suffix, in either case, if there is one."""
        return self.named(self._own.stem + suffix) or self.named(self._own.stem + suffix.upper())

    def extended(self, ending: str) -> StoredFile | None:
        """The file whose name goes on with `ending`, as in pga.tif.aux.xml, if there is one."""
        return self.named(self._own.name + ending)

    def named(self, name: str) -> StoredFile | None:
        """The file of this name in the same folder, if there is one."""
        if not self._archive:
            other = self._path.parent / name
            return self._loose(other) if other.is_file() else None
        wanted = (self._name.removesuffix(self._own.name) + name).lower()
        found = next((other for other in self._archive.namelist() if other.lower() == wanted), None)
        return self._member(self._archive, found) if found else None

    def _loose(self, path: Path) -> StoredFile:
        # A geodatabase's files are known only by their folder.
        whole = path.parent if path.suffix.startswith(".gdb") else self._path
        name = path.name if path == whole else f"{path.name} of {whole.name}"
        return StoredFile(name, path.stat().st_size, self._stack.enter_context(path.open("rb")))

    def _member(self, archive: zipfile.ZipFile, name: str) -> StoredFile:
        entry = archive.getinfo(name)
        stream = self._stack.enter_context(archive.open(entry))
        return StoredFile(f"{name} in {self._path.name}", entry.file_size, stream)


@contextmanager
def stored_dataset(path: Path, member: str | None = None) -> Iterator[Dataset]:
    """A file, or a `member` of a zip. Whichever of its files are opened are closed after the block."""
    with reporting_damage(path), ExitStack() as stack:
        yield Dataset(path, member, stack)
