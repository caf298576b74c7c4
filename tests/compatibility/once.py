"""Shares slow work between pytest-xdist's workers."""

import pickle
from pathlib import Path

from filelock import FileLock


def once(name, make):
    """The first to come makes it, and the others wait for that."""
    with FileLock(f"{name}.lock"):
        kept = Path(f"{name}.pickle")
        if not kept.exists():
            kept.write_bytes(pickle.dumps(make()))
        return pickle.loads(kept.read_bytes())
