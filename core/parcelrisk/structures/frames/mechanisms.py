"""Yield mechanisms, found from a singular stiffness matrix (Romão et al. 2014, section 2.4.3)."""

import numpy as np

from parcelrisk.arrays import Bools, Floats
from parcelrisk.structures.frames.frame import Frame
from parcelrisk.wording import listing

_SINGULAR = 1e-9


def end_rotations(frame: Frame) -> Floats:
    """Each end's rotation from its chord, by storey drifts and then joint rotations: (sections, unknowns)."""
    storeys = len(frame.heights)
    lines = len(frame.bays) + 1
    matrix = np.zeros((len(frame.members), 2, storeys * (1 + lines)))
    for ends, member in zip(matrix, frame.members, strict=True):
        ends[:, member.storey] = member.is_column
        for end, (floor, line) in enumerate(member.joints):
            if floor:
                ends[end, storeys + (floor - 1) * lines + line] = 1
    return matrix.reshape(2 * len(frame.members), -1)


def swaying_storeys(frame: Frame, released: Bools, rotations: Floats | None = None) -> list[int]:
    """The storeys that can sway freely once these sections carry no moment; none if the frame is stable.

    Whether the matrix is singular does not depend on the members' EI, so each is taken as 1. A joint that
    merely spins, with all its sections released, is no mechanism.
    """
    held = (end_rotations(frame) if rotations is None else rotations)[~released]
    values, shapes = np.linalg.eigh(held.T @ held)
    sways = np.abs(shapes[: len(frame.heights), values < _SINGULAR]).max(axis=1, initial=0)
    return np.flatnonzero(sways > 1e-6).tolist()


def first_mechanism(frame: Frame, yielding: Bools) -> str:
    """The name of the first mechanism to form, or "" if none does. `yielding` is (steps, sections)."""
    rotations = end_rotations(frame)
    stable: set[bytes] = set()
    for released in yielding[yielding.sum(axis=1) >= 2 * (len(frame.bays) + 1)]:
        if released.tobytes() in stable:
            continue
        storeys = swaying_storeys(frame, released, rotations)
        if len(storeys) > 1:
            return f"sway of storeys {listing(storey + 1 for storey in storeys)}"
        if storeys:
            is_column = frame.by_section([member.is_column for member in frame.members]).astype(bool)
            is_soft = swaying_storeys(frame, released & is_column, rotations)
            return f"soft storey {storeys[0] + 1}" if is_soft else f"sway of storey {storeys[0] + 1}"
        stable.add(released.tobytes())
    return ""
