"""Yield mechanisms, found from a singular stiffness matrix (Romão et al. 2014, section 2.4.3)."""

import numpy as np

from parcelrisk.arrays import Bools, Floats
from parcelrisk.structures.frames.frame import Frame
from parcelrisk.wording import listing

_SINGULAR = 1e-9


def end_rotations(frame: Frame) -> Floats:
    """(sections, unknowns): each end's rotation from its chord, by storey drifts and then joint rotations."""
    storeys, lines = len(frame.heights), len(frame.bays) + 1
    matrix = np.zeros((len(frame.members), 2, storeys * (1 + lines)))
    for own, member in zip(matrix, frame.members, strict=True):
        own[:, member.storey] = member.is_column
        for end, (floor, line) in enumerate(member.joints):
            if floor:
                own[end, storeys + (floor - 1) * lines + line] = 1
    return matrix.reshape(2 * len(frame.members), -1)


def swaying_storeys(frame: Frame, released: Bools, rotations: Floats | None = None) -> list[int]:
    """Those that can sway freely once these sections carry no moment; none if the frame is stable.

    Whether the matrix is singular does not depend on the members' EI, so each is taken as 1. A joint that
    merely spins, with all its sections released, is no mechanism.
    """
    held = (end_rotations(frame) if rotations is None else rotations)[~released]
    values, shapes = np.linalg.eigh(held.T @ held)
    sways = np.abs(shapes[: len(frame.heights), values < _SINGULAR]).max(axis=1, initial=0)
    return np.flatnonzero(sways > 1e-6).tolist()


def first_mechanism(frame: Frame, yielding: Bools) -> str:
    """Over (steps, sections); "" if none forms."""
    rotations, seen = end_rotations(frame), set()
    for released in yielding[yielding.sum(axis=1) >= 2 * (len(frame.bays) + 1)]:
        if released.tobytes() not in seen and (storeys := swaying_storeys(frame, released, rotations)):
            is_column = frame.by_section([own.is_column for own in frame.members]).astype(bool)
            if swaying_storeys(frame, released & is_column, rotations) and len(storeys) == 1:
                return f"soft storey {storeys[0] + 1}"
            return f"sway of storey{'s' * (len(storeys) > 1)} {listing(own + 1 for own in storeys)}"
        seen.add(released.tobytes())
    return ""
