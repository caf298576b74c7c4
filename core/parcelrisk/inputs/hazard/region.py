"""The region outside which a study's hazard does not count."""

from collections.abc import Sequence

import shapely

from parcelrisk.errors import InputError


def region_of(corners: Sequence[tuple[float, float]]) -> shapely.Polygon | None:
    """The polygon with these corners, in degrees, or None without any."""
    region = shapely.Polygon(corners) if corners else None
    if region and not region.is_valid:
        raise InputError(
            "The sides of the region cross each other. List its corners in order around it.",
            code="setting_invalid",
            setting="region",
        )
    return region
