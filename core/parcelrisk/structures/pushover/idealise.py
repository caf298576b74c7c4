"""A few straight lines in place of a capacity curve, up to a checking point."""

import numpy as np

from parcelrisk.arrays import Floats

Corners = list[tuple[float, float]]
_CANDIDATES = 24
_POINTS = 60


def idealised(displacements: Floats, forces: Floats, end: float, shape: str) -> Corners:
    """The corners of the straight lines after the origin, the last at `end`.

    The curve begins at its first, elastic, step.
    """
    inside = displacements < end
    x = np.concatenate([[0.0], displacements[inside], [end]])
    y = np.concatenate([[0.0], forces[inside], [np.interp(end, displacements, forces)]])
    slope = y[1] / x[1]
    area = float(np.trapezoid(y, x))
    if y[-1] > 0.995 * slope * end:
        return [(end, y[-1])]
    if shape == "trilinear":
        return _trilinear(x, y, slope)
    if shape == "elastic_plastic":
        # The strength is the largest so far, and the stiffness is that which gives the same area.
        return [(min(2 * (end - area / y.max()), 0.999 * end), y.max()), (end, y.max())]
    first = float(np.clip((2 * area - y[-1] * end) / (slope * end - y[-1]), x[1], 0.999 * end))
    return [(first, slope * first), (end, y[-1])]


def _trilinear(x: Floats, y: Floats, slope: float) -> Corners:
    """Least squares, with the first corner on the elastic line and the last on the curve."""
    end = x[-1]
    last = y[-1]
    at = np.concatenate([[0.0], np.geomspace(x[1], end, _POINTS)])
    weights = np.sqrt(np.gradient(at) / np.maximum(at, x[1]))
    forces = np.interp(at, x, y)
    firsts = np.geomspace(
        min(x[np.argmax(y < 0.995 * slope * x) - 1], y.max() / slope / 1.5), y.max() / slope, _CANDIDATES // 2
    )
    seconds = np.geomspace(min(1.05 * firsts[0], 0.98 * end), 0.99 * end, _CANDIDATES)
    first, second = (axis.ravel()[:, None] for axis in np.meshgrid(firsts, seconds))
    first, second = first[first < second][:, None], second[first < second][:, None]
    rising = np.clip((at - first) / (second - first), 0, 1)
    falling = np.clip((at - second) / (end - second), 0, 1)
    fixed = slope * np.minimum(at, first) * (1 - rising) + last * falling
    hat = rising - falling
    middle = ((forces - fixed) * hat) @ weights / np.maximum(hat**2 @ weights, 1e-300)
    middle = np.clip(middle, 0.01 * y.max(), np.minimum(0.999 * slope * second[:, 0], y.max()))
    best = int(((forces - fixed - hat * middle[:, None]) ** 2 @ weights).argmin())
    return [(first[best, 0], slope * first[best, 0]), (second[best, 0], middle[best]), (end, last)]
