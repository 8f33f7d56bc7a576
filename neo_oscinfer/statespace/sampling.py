"""Draw from a posterior by tempering (sequential Monte Carlo), which follows ridges and modes.

The prior is uniform on the unit cube. The seed is fixed, so the same data give the same draws.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from neo_oscinfer._support.arrays import Floats

# With this many, a median is off by about a twentieth of the posterior's SD.
_N_DRAWS = 1024
_N_MOVES, _N_LAST_MOVES = 4, 12
_MOST_STAGES = 60


def _weights(deviances: Floats, step: float) -> Floats:
    weights = np.exp(-step * (deviances - deviances.min()) / 2)
    return weights / weights.sum()


def _next_step(deviances: Floats, left: float) -> float:
    """The rise of the likelihood's power after which half of the draws still count."""

    def surplus(log_step: float) -> float:
        return float(1 / np.sum(_weights(deviances, np.exp(log_step)) ** 2) - _N_DRAWS / 2)

    least, most = np.log(left) - 25, np.log(left)
    if surplus(most) >= 0:
        return left
    return float(np.exp(brentq(surplus, least, most) if surplus(least) > 0 else least))


def posterior_draws(deviances_of: Callable[[Floats], Floats], n_dimensions: int) -> Floats:
    """Dimensions × draws, which is also what `deviances_of` takes."""
    rng, left = np.random.default_rng(0), 1.0
    draws = rng.random((n_dimensions, _N_DRAWS))
    deviances = deviances_of(draws)
    for stage in range(_MOST_STAGES):
        step = _next_step(deviances, left) if stage < _MOST_STAGES - 1 else left
        places = (np.arange(_N_DRAWS) + rng.random()) / _N_DRAWS
        chosen = np.searchsorted(np.cumsum(_weights(deviances, step))[:-1], places)
        draws, deviances, left = draws[:, chosen], deviances[chosen], left - step
        for _ in range(_N_MOVES if left else _N_LAST_MOVES):
            # The difference of two other draws is a step that suits the posterior's shape.
            apart = draws[:, rng.permutation(_N_DRAWS)] - draws[:, rng.permutation(_N_DRAWS)]
            trial = draws + apart * rng.uniform(0.1, 0.8, _N_DRAWS)
            trial = np.where(((trial > 0) & (trial < 1)).all(axis=0), trial, draws)
            found = deviances_of(trial)
            taken = (1 - left) * (found - deviances) < 2 * rng.exponential(size=_N_DRAWS)
            draws, deviances = np.where(taken, trial, draws), np.where(taken, found, deviances)
        if not left:
            break
    return draws
