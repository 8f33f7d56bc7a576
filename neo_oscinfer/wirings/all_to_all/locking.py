"""The rival in which nothing pulls the lags back, and the choice of the cells that are locked."""

from dataclasses import replace

import numpy as np

from neo_oscinfer.alignment.assemble import Alignment, align
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.groups import groups_in_step, mean_train, of_another_group
from neo_oscinfer.alignment.lengths import MIN_CYCLES
from neo_oscinfer.alignment.slips import looseness_of
from neo_oscinfer.data.moments import lags_last, zeta_of
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import RARE_DEVIANCE
from neo_oscinfer.statespace.model.components import MAX_MEMORY
from neo_oscinfer.wirings.all_to_all.standard import can_fit, fit_model
from neo_oscinfer.wirings.fitted import Rival

_ONE_RHYTHM = 10.0  # the common rhythm's noise over a cell's own


def free_lags(fit: Fit) -> Rival | None:
    """The rival whose lags move freely. None if they hardly move but for timing error."""
    if fit.memory_evidence < RARE_DEVIANCE:
        return None
    if len(fit.grid.stretches) > 1:
        # Each stretch starts with a small lag because it was aligned so, or reset by a stimulus.
        fit = fit.refit(fresh_lags=True)
    start = {}
    if fit["memory"] < 0:  # a lag that moves freely can alternate only by timing error
        start = {"jitter": fit["jitter"] + fit["lag_noise"], "lag_noise": fit["lag_noise"] / 100}
    free = fit.rival(fit.model.holding(memory=MAX_MEMORY), start)
    # Independent clocks would put their own noise into the lag's walk.
    of_rhythm = free["noise"] + free["drift"]
    if free["lag_noise"] < of_rhythm / _ONE_RHYTHM and not lags_last(fit.grid):
        return None
    return Rival(max(free.deviance - fit.deviance, 0.0), free, fit)


def locking_evidence(alignment: Alignment) -> float:
    """The figure of the locking check for one pair among many, without the cost of the others.

    It is 0 for a loose pair, and infinite for one whose lag does not move at all.
    """
    grid = alignment.grid
    if grid.n_cycles < MIN_CYCLES or not can_fit(grid):
        return 0.0
    fit = fit_model(grid, least_jitter=alignment.resolution / np.sqrt(12))
    if looseness_of(alignment.cycles, zeta_of(grid), fit["coupling"]).is_unlocked:
        return 0.0
    rival = free_lags(fit)
    return rival.deviance if rival else np.inf


def locked_cells(cells: Cells) -> Cells:
    """For many cycles: the cells less those whose lag roams, and groups that go their own way."""
    cells, (largest, *others) = groups_in_step(cells)
    if not others:
        return cells
    details: dict[int, str] = {}
    reference, _ = mean_train(cells, largest)
    for group in others:
        train, grid = mean_train(cells, group)
        pair = replace(cells.recording, trains=(reference, train), drive=None)
        if grid.n_cycles and locking_evidence(align(pair)) < RARE_DEVIANCE:
            details |= of_another_group(group, grid.period)
    return cells.without_unlocked(details)
