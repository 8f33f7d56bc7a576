"""What a fit leaves unexplained: the correlations in the errors of its predictions."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.moments import mean_square, pairs_apart
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.wirings.fitted import Pattern

_ORDERS = range(1, 11)
_PATTERN_MATTERS = 0.1  # a correlation that makes a hundredth of the errors' variance


def pattern_in(grid: Grid, errors: Floats) -> Pattern:
    """The root sum of squares of the autocorrelations of a fit's errors."""
    counts, products, _ = np.array([pairs_apart(grid, errors, order) for order in _ORDERS]).T
    correlations = np.nan_to_num(products / (mean_square(grid, errors) or np.nan))
    excess = np.sum(correlations**2) - np.sum(1 / counts[counts > 0])
    size, is_shown = max(excess, 0) ** 0.5, counts @ correlations**2 > chi_square_limit(len(counts))
    return Pattern(float(size), bool(is_shown and size > _PATTERN_MATTERS))


def pattern_left_by(fit: Fit, grid: Grid) -> Pattern:
    """The pattern in these cycles, with its effect on the noise if it leaves the lags alone."""
    # The filter takes the trains in turn, so they get an order that is not the user's.
    order = np.argsort(grid.delays)
    errors = fit.innovations(grid.trains(order))
    pattern = pattern_in(grid, errors)
    if not (pattern.matters and 1 < grid.n_trains <= HANDFUL and grid.inputs is None):
        return pattern
    # Only the train that is taken first is predicted from earlier cycles alone.
    first, last = errors[0], fit.innovations(grid.trains(order[::-1]))[0]
    if pattern_in(grid, first - last).matters:
        return pattern
    # The variance of a long sum grows by twice the correlations, of which only the size is known.
    return pattern._replace(noise_factor=1 + 2 * pattern_in(grid, first + last).size)
