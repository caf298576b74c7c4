"""Coordinate systems, and building locations in whichever one a map asks for."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from parcelrisk.arrays import Bools, Floats
from parcelrisk.errors import Findings, InputError, located
from parcelrisk.wording import quote

WGS84 = CRS.from_epsg(4326)


def parse_crs(text: str) -> CRS:
    """The coordinate system that a user's text names, which must be one of the Earth."""
    try:
        crs = CRS.from_user_input(text)
    except CRSError:
        crs = None
    if crs is None or not is_on_earth(crs):
        raise InputError(
            f'{quote(text)} is no coordinate system. Give a code such as "EPSG:32633".', code="crs_invalid"
        )
    return crs


def is_on_earth(crs: CRS | None) -> bool:
    """Whether a coordinate system is geographic or projected.

    False for the "undefined" and local systems that some files carry in place of none.
    """
    return crs is not None and (crs.is_geographic or crs.is_projected) and "undefined" not in crs.name.lower()


def chosen_crs(file_crs: CRS | None, stated: str | None, place: str, option: str, findings: Findings) -> CRS:
    """The coordinate system that the user `stated`, else the file's `file_crs`.

    `option` is how to state one.
    """
    file_crs = file_crs if is_on_earth(file_crs) else None
    if stated is None:
        if file_crs is None:
            raise InputError(
                f"{place} does not say which coordinate system it is in. State it, as in {option} "
                "EPSG:32633.",
                code="crs_missing",
            )
        return file_crs
    with located(option):
        crs = parse_crs(stated)
    if file_crs is not None and not file_crs.equals(crs, ignore_axis_order=True):
        findings.warn(
            f"{place} says that it is in {quote(file_crs.name)}, but {quote(crs.name)} is stated and used.",
            code="crs_overruled",
        )
    return crs


@lru_cache(maxsize=32)
def transformer(source: CRS, target: CRS) -> Transformer:
    """Takes coordinates from one system to another, with x before y in both."""
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(
            f"Coordinates cannot be taken from {quote(source.name)} to {quote(target.name)}. "
            "Check the coordinate system of each input.",
            code="crs_invalid",
        ) from None


@lru_cache(maxsize=32)
def _is_same(first: CRS, second: CRS) -> bool:
    return first.equals(second, ignore_axis_order=True)


def in_degrees(box: tuple[float, float, float, float], crs: CRS) -> tuple[float, ...]:
    """A box in longitude and latitude: west, south, east and north."""
    return tuple(box if _is_same(crs, WGS84) else transformer(crs, WGS84).transform_bounds(*box))


class Points:
    """One point for each building; NaN where it has none."""

    def __init__(self, x: Floats, y: Floats, crs: CRS) -> None:
        self.crs = crs
        self.located: Bools = np.isfinite(x) & np.isfinite(y)
        if crs.is_geographic:
            self.located &= (np.abs(x) <= 360) & (np.abs(y) <= 90)
        self.x, self.y = np.where(self.located, x, np.nan), np.where(self.located, y, np.nan)
        self._projected: dict[CRS, tuple[Floats, Floats]] = {}

    def __len__(self) -> int:
        return len(self.x)

    def in_crs(self, crs: CRS) -> tuple[Floats, Floats]:
        """The points' x and y in another system, NaN where it does not reach. The answer is kept."""
        if _is_same(self.crs, crs):
            return self.x, self.y
        if crs not in self._projected:
            # pyproj takes a one-element array for a scalar; a list is safe.
            coordinates = (self.x.tolist(), self.y.tolist()) if len(self) == 1 else (self.x, self.y)
            x, y = map(np.asarray, transformer(self.crs, crs).transform(*coordinates))
            reached = np.isfinite(x) & np.isfinite(y)
            self._projected[crs] = np.where(reached, x, np.nan), np.where(reached, y, np.nan)
        return self._projected[crs]
