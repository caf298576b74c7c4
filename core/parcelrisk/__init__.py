"""Earthquake damage and loss for every building and parcel.

The names in `__all__` are the public API. Every module below this one is private.
"""

from typing import TYPE_CHECKING, Any

from parcelrisk.errors import InputError
from parcelrisk.version import __version__

if TYPE_CHECKING:
    from parcelrisk.api import Results, calibrate, check, compare, derive_curves, run

__all__ = ["InputError", "Results", "__version__", "calibrate", "check", "compare", "derive_curves", "run"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `parcelrisk --help` does not wait for geopandas.
    if name in __all__:
        from parcelrisk import api

        return getattr(api, name)
    raise AttributeError(f"module 'parcelrisk' has no attribute {name!r}")
