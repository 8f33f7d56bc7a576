"""A standard deviation that outliers don't inflate and that follows slow changes."""

import numpy as np

from neo_oscinfer._support.arrays import Floats

_BLOCK = 256


def ordinary_spread(misfits: Floats, floor: float) -> Floats:
    """For each of the (absolute) misfits, the RMS of the ordinary ones around it."""
    size = min(_BLOCK, len(misfits))
    blocks = np.pad(misfits, (0, -len(misfits) % size), mode="symmetric").reshape(-1, size)
    quantile = int(0.7 * size)  # about 1 SD for a Gaussian
    spread, squares = np.partition(blocks, quantile, axis=1)[:, quantile], blocks**2
    for _ in range(3):
        ordinary = blocks <= 4 * np.maximum(spread, floor)[:, None]
        spread = np.sqrt((squares * ordinary).sum(axis=1) / ordinary.sum(axis=1))
    # Few values give an unsure SD, and so a wider margin.
    return np.repeat(np.maximum(spread * (1 + 8 / size), floor), size)[: len(misfits)]
