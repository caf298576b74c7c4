"""Shares slow work between pytest-xdist's workers."""

import pickle
from pathlib import Path

import pytest
from filelock import FileLock


def once(name, make):
    """The first to come makes it, and the others wait for that."""
    with FileLock(f"{name}.lock"):
        kept = Path(f"{name}.pickle")
        if not kept.exists():
            kept.write_bytes(pickle.dumps(make()))
        return pickle.loads(kept.read_bytes())


def answers_once(name, make):
    """As `once`, for a list of answers. A text among them is the output of a failure."""
    answers = once(name, make)
    for answer in answers:
        if isinstance(answer, str):
            pytest.fail(answer)
    return answers
