"""The moments that the paper's formulas start from, on plain arrays."""

import numpy as np

from neo_oscinfer._arrays import Floats
from neo_oscinfer._grid import Grid, centred, mean_of_finite


def variances_of_spans(grid: Grid, max_order: int) -> Floats:
    """V_1 … V_max_order, pooled over the trains."""
    orders = range(1, max_order + 1)
    return np.array([mean_of_finite((grid.spans(m) - m * grid.period) ** 2) for m in orders])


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


def autocorrelation(grid: Grid, values: Floats, order: int) -> float:
    """The correlation, about zero, of `values` with themselves `order` cycles earlier."""
    variance = mean_of_finite(values**2)
    return mean_of_finite(values * grid.earlier(values, order)) / variance if variance else np.nan
