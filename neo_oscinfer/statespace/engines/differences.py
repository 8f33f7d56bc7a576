"""Derivatives by forward differences in vector lanes, for any number of parameters.

The variants of the model come in blocks. Lane 0 of each block has the parameters as they are, and
each of the other lanes has one of them nudged.
"""

from functools import cache

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import inner
from neo_oscinfer._support.lanes import WIDTH, load, store

_A_BLOCK = WIDTH - 1  # parameters

# The rows of `sums`, which is (2 + parameters) × blocks × lanes.
DEVIANCE, GRADIENT, CURVATURE = 0, 1, 2
# The rows of `changes`, which is 2 × blocks × lanes: those of a log variance, and of an innovation.
LOG_VARIANCE, INNOVATION = 0, 1


@cache
def _lanes_of(n_parameters: int) -> tuple[Integers, Floats]:
    """The variant in which each parameter is nudged, as an index and as parameters × variants."""
    places = np.arange(n_parameters)
    lanes = places + places // _A_BLOCK + 1
    return lanes, np.eye(-(-n_parameters // _A_BLOCK) * WIDTH)[lanes]


def variants_of(values: Floats, nudges: Floats) -> Floats:
    """Parameters × variants."""
    return values[:, None] + nudges[:, None] * _lanes_of(len(values))[1]


@inner
def add_derivatives(
    sums: Floats,
    changes: Floats,
    n_blocks: int,
    count: float,
    z_squared: float,
    innovation: float,
    precision: float,
) -> None:
    """Of `count` terms log F + v²/F, whose mean v²/F is `z_squared`.

    The gradient gains (1 − v²/F)·dlogF + 2·v·dv/F, and the expected curvature gains
    dlogF·dlogFᵀ + 2·dv·dvᵀ/F.
    """
    n_parameters = len(sums) - CURVATURE
    for block in range(n_blocks):
        d_log_variance = load(changes, (LOG_VARIANCE, block))
        d_innovation = load(changes, (INNOVATION, block))
        slope = d_log_variance * (count * (1 - z_squared))
        slope += d_innovation * (2 * innovation * precision)
        store(sums, (GRADIENT, block), load(sums, (GRADIENT, block)) + slope)
        by_variance, by_innovation = d_log_variance * count, d_innovation * (2 * precision)
        for other in range(n_blocks):
            for lane in range(1, min(_A_BLOCK, n_parameters - other * _A_BLOCK) + 1):
                row = (CURVATURE + other * _A_BLOCK + lane - 1, block)
                total = load(sums, row) + by_variance * changes[LOG_VARIANCE, other, lane]
                store(sums, row, total + by_innovation * changes[INNOVATION, other, lane])


def derivatives_in(sums: Floats, nudges: Floats) -> tuple[Floats, Floats]:
    """The gradient and the curvature."""
    slopes = sums.reshape(len(sums), -1).take(_lanes_of(len(nudges))[0], axis=1) / nudges
    return slopes[GRADIENT], slopes[CURVATURE:] / nudges[:, None]
