"""Followers that answer a drive's changes in another way than by a simple pull.

Timing error in the drive's own events does that, and so do a delay of over half a period and a
follower that anticipates. The response to the changes would then decide the fitted pull. So it is
measured freely and taken out, and the pull is read from the followers' own fluctuations.
"""

from dataclasses import replace

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.statespace.model.drive import DriveSteps, EarlierSteps
from neo_oscinfer.statespace.optimiser import ROUGH

# How many cycles before a spike the drive's steps are looked at; negative is after it.
_TESTED, _REMOVED = range(-1, 5), range(-8, 13)
_LEAST_SHARE = 0.02  # of the prediction errors' variance
_FREE_RESPONSE, _LEAST_SHIFT = 6.0, 0.1  # a deviance, once in 20 by chance; a share of the gain
_CYCLES_A_STEP = 10  # at least, so that the response takes little of the fluctuations with it


def _steps(grid: Grid, orders: range) -> Floats:
    """Cycles × orders, and zero outside a cycle's stretch."""
    stretches = np.cumsum(grid.restarts)
    sources = np.arange(grid.n_cycles)[:, None] - np.array(orders)
    places = sources.clip(0, grid.n_cycles - 1)
    is_within = (places == sources) & (stretches[places] == stretches[:, None])
    return np.where(is_within, grid.drive_steps[places], 0.0)


def _explained(steps: Floats, values: Floats) -> Floats:
    """The part of the trains' mean `values` that the steps account for, by least squares."""
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    means, known = np.nansum(values, axis=0) / np.maximum(counts, 1), counts > 0
    centred = steps - steps[known].mean(axis=0)
    return centred @ np.linalg.lstsq(centred[known], means[known], rcond=1e-6)[0]


def _is_moved_by_a_free_response(fit: Fit) -> bool:
    """The fit may have bent its pull to the response, which then leaves little in its errors."""
    model = fit.model.without(DriveSteps).including(EarlierSteps(), DriveSteps())
    free = fit.refit(model, tolerance=ROUGH)
    shift = abs(free["drive_memory"] - fit["drive_memory"]) / (1 - fit["drive_memory"])
    return fit.deviance - free.deviance > _FREE_RESPONSE and shift > _LEAST_SHIFT


def misses_the_response(fit: Fit) -> bool:
    """Whether a freer response moves the pull, or the drive's steps still predict the errors."""
    if "surprise" not in fit.values:
        return False
    errors = fit.innovations()
    known = ~np.isnan(errors).all(axis=0)
    if np.count_nonzero(known) < _CYCLES_A_STEP * len(_TESTED):
        return False
    if _is_moved_by_a_free_response(fit):
        return True
    explained = _explained(_steps(fit.grid, _TESTED), errors)[known]
    share = explained.var() / np.nanmean(errors[:, known], axis=0).var()
    return bool(share > max(chi_square_limit(len(_TESTED)) / len(explained), _LEAST_SHARE))


def without_response(grid: Grid) -> Grid:
    """With the drive moved to where its changes put the followers, so that no step is left.

    What one follower makes of them beyond the others is taken out of its own times.
    """
    assert grid.inputs is not None
    most = grid.n_cycles // _CYCLES_A_STEP
    orders = _REMOVED if most >= len(_REMOVED) else range(-(most // 3), most - most // 3)
    steps = _steps(grid, orders)
    own = [_explained(steps, row[None]) for row in grid.deviations] if grid.n_trains > 1 else 0.0
    return replace(grid, times=grid.times - own, inputs=grid.inputs + _explained(steps, grid.lags))
