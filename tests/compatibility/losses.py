"""What an old answer has that a new one lacks. The new one may add keys, columns and files."""

from itertools import islice

import pandas as pd

# Their values are wording, or follow from the version. They must still be there, and of the same type.
_FREE = {
    "assumptions",
    "batch_fingerprint",
    "conversions",
    "description",
    "faults",
    "occasion",
    "sha256",
    "versions",
    "warnings",
}
# A library's text. In a summary, `source` is a setting.
_FREE_COLUMNS = {"caution", "description", "faults", "source", "warnings"}
# Lists that may grow, in any order.
_GROWING = {"files", "inputs", "tables"}


def assert_none(losses):
    """The first few say enough, and one changed digit can reach thousands of places."""
    first = list(islice(losses, 20))
    assert not first, "\n".join(["Today's code breaks with the release:", *first])


def lost(old, new, place):
    if type(old) is not type(new):
        yield f"{place}: was {type(old).__name__}, and is {type(new).__name__}"
    elif isinstance(old, pd.DataFrame):
        yield from _lost_from_table(old, new, place)
    elif isinstance(old, dict):
        for key, value in old.items():
            if key not in new:
                yield f"{place}: {key} is gone"
            else:
                yield from _lost_from_key(key, value, new[key], f"{place} > {key}")
    elif isinstance(old, set):
        if old - new:
            yield f"{place}: lacks {sorted(old - new, key=str)[:5]}"
    elif isinstance(old, list | tuple) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from lost(*pair, f"{place}[{position}]")
    # By repr, so that NaN equals NaN.
    elif repr(old) != repr(new):
        yield f"{place}: was {old!r:.200}, and is {new!r:.200}"


def _lost_from_key(key, old, new, place):
    if type(old) is not type(new):
        yield from lost(old, new, place)
    elif key == "findings":
        yield from lost(_codes_and_keys(old), _codes_and_keys(new), place)
    elif key in _FREE:
        yield from lost(_outline(old), _outline(new), place)
    elif key in _GROWING and isinstance(old, list):
        for item in old:
            if all(any(lost(item, other, place)) for other in new):
                yield f"{place}: lacks {item}"
    else:
        yield from lost(old, new, place)


def _codes_and_keys(findings):
    return {"codes": {own["code"] for own in findings}, "keys": {key for own in findings for key in own}}


def _outline(value):
    if isinstance(value, dict):
        return {key: type(item).__name__ for key, item in value.items()}
    return {type(item).__name__ for item in value} if isinstance(value, list | tuple) else None


def _lost_from_table(old, new, place):
    if not old.index.equals(new.index):
        yield f"{place}: had {len(old)} rows, and has {len(new)} or another index"
        return
    if getattr(old, "crs", None) != getattr(new, "crs", None):
        yield f"{place}: has another coordinate system"
    for name in old:
        if name not in new:
            yield f"{place}: column {name} is gone"
        elif old[name].dtype != new[name].dtype:
            yield f"{place} > {name}: was {old[name].dtype}, and is {new[name].dtype}"
        elif name not in _FREE_COLUMNS:
            before, after = (_cells(table[name]) for table in (old, new))
            if not before.equals(after):
                yield from islice(lost(before.tolist(), after.tolist(), f"{place} > {name}"), 1)


def _cells(column):
    return column.to_wkb() if column.dtype.name == "geometry" else column
