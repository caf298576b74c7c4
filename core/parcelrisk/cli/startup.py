"""Keeps a command's start and end short. These change the whole process, so the library does neither."""

import atexit
import gc
import sys

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def collect_less() -> None:
    """Imports make very many objects that last, and the collector would walk them again and again."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


class _NoPandas:
    def find_spec(self, name: str, *_: object) -> None:
        if name == "pandas":
            raise ModuleNotFoundError(name=name)


def arrow_without_pandas() -> None:
    """Arrow imports pandas with its first array, only to ask whether that is a Series. A run has none.

    It asks once, and still imports pandas later for anything that needs it.
    """
    import pyarrow as pa

    sys.meta_path.insert(0, finder := _NoPandas())
    try:
        pa.array([])
    finally:
        sys.meta_path.remove(finder)
