"""Standard normal numbers in single precision."""

import numpy as np
from numpy.typing import NDArray

Singles = NDArray[np.float32]
_PAIRS_AT_A_TIME = 16_384


def normals(random: np.random.Generator, *shape: int) -> Singles:
    """An even number of them, by Box and Muller's method: with vector instructions, twice NumPy's speed."""
    drawn = np.empty(shape, np.float32)
    flat = drawn.reshape(-1)
    for start in range(0, len(flat), 2 * _PAIRS_AT_A_TIME):
        first, second = pairs = flat[start : start + 2 * _PAIRS_AT_A_TIME].reshape(2, -1)
        bits = random.bit_generator.random_raw(len(first)).view(np.int32).reshape(pairs.shape)
        radii, angles = bits.astype(np.float32)
        radii = np.sqrt(-2 * np.log((np.abs(radii) + 0.5) * 2.0**-31))
        angles *= np.pi * 2.0**-31
        np.multiply(radii, np.cos(angles), out=first)
        np.multiply(radii, np.sin(angles), out=second)
    return drawn
