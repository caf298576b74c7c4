"""The fault of a file that is cut off, worded alike for every format."""

from parcelrisk.errors import InputError

COPY_AGAIN = "Download or copy it again."


def cut_off(name: str, sign: str, remedy: str = COPY_AGAIN) -> InputError:
    """The fault of a file that is cut off. `sign` is what shows it."""
    return InputError(f"{name} is cut off: {sign}. {remedy}", code="file_damaged")
