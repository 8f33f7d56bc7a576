"""The moments that the paper's formulas start from, on plain arrays."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, for_kernels
from neo_oscinfer._support.compiled import bare_kernel
from neo_oscinfer.data.grid import Grid, centred


@bare_kernel
def _pair_sums(values: Floats, restarts: Flags, order: int, shift: float) -> tuple[float, ...]:
    count = products = squares = 0.0
    for row in values:
        start = 0
        for cycle in range(len(row)):
            start = cycle if restarts[cycle] else start
            change = row[cycle] - row[cycle - order] if cycle - start >= order else np.nan
            if not np.isnan(change):
                count += 1
                products += row[cycle] * row[cycle - order]
                squares += (change - shift) * (change - shift)
    return count, products / count, squares / count


class Pairs(NamedTuple):
    """The number of pairs of values, their mean product, and their mean squared difference."""

    n_pairs: float
    product: float
    change: float


def pairs_apart(grid: Grid, values: Floats, order: int, shift: float = 0.0) -> Pairs:
    """Pair each value with that `order` cycles before, in its stretch. Changes are less `shift`."""
    rows = for_kernels(values[None] if values.ndim == 1 else values)
    return Pairs(*np.array(_pair_sums(rows, grid.restarts, order, shift)))


def variance_of_span(grid: Grid, order: int) -> float:
    """V_order, pooled over the trains."""
    return pairs_apart(grid, grid.times, order, order * grid.period).change


def variances_of_spans(grid: Grid, max_order: int) -> Floats:
    return np.array([variance_of_span(grid, order) for order in range(1, max_order + 1)])


def covariances_from(variances: Floats) -> Floats:
    """G_1 … G_m from V_1 … V_(m+1)."""
    return np.diff(np.concatenate([[0.0], variances]), n=2) / 2


def lag_terms(grid: Grid, *, center: bool = True) -> tuple[Floats, Floats]:
    """For each cycle, its term of ζ² and its weight: ζ² is the ratio of their sums.

    The weights are degrees of freedom, so a cycle that lacks some trains adds no bias.
    """
    deviations = grid.deviations if center else centred(grid.times)
    squares = 4 * (1 - 1 / grid.n_trains) * np.nansum(deviations**2, axis=0)
    return squares, np.maximum(grid.present.sum(axis=0) - 1.0, 0)


def zeta_of(grid: Grid, *, center: bool = True) -> float:
    """ζ: for a pair the lag's SD, in general twice the RMS deviation from the cycle's mean."""
    squares, weights = lag_terms(grid, center=center)
    return float(np.sqrt(squares.sum() / weights.sum())) if weights.any() else np.nan


def mean_square(grid: Grid, values: Floats) -> float:
    return pairs_apart(grid, values, 0).product


def autocorrelation(grid: Grid, values: Floats, order: int) -> float:
    """The correlation, about zero, of `values` with themselves `order` cycles earlier."""
    variance = mean_square(grid, values)
    return pairs_apart(grid, values, order).product / variance if variance else np.nan


def lags_last(grid: Grid) -> bool:
    """Whether over half of a lag, timing error included, is still there in the next cycle."""
    return bool(autocorrelation(grid, grid.lags, 1) > 0.5)


def tail_factor(values: Floats, clearness: float) -> float:
    """By how much heavy tails enlarge a variance's error.

    It is 1 unless the kurtosis exceeds a Gaussian's by `clearness` standard errors.
    """
    squares = values[np.isfinite(values)] ** 2
    if not squares.any():
        return 1.0
    excess = len(squares) * (squares @ squares) / squares.sum() ** 2 - 3
    return (
        float(np.sqrt(1 + excess / 2)) if excess > clearness * np.sqrt(24 / len(squares)) else 1.0
    )
