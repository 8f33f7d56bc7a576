"""How strong the coupling of unlocked cells can be, and how weak that of rigid ones."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.checks.evidence import Evidence
from neo_oscinfer.checks.resolution import is_too_coarse
from neo_oscinfer.checks.rigidity import needed_coupling
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.data.recording import Spikes
from neo_oscinfer.results.base import Description
from neo_oscinfer.statespace.levels import RARE_DEVIANCE
from neo_oscinfer.wirings.all_to_all.intervals import profile_intervals
from neo_oscinfer.wirings.all_to_all.standard import can_fit, fit_model
from neo_oscinfer.wirings.drifting.fitted import CurveFit

_HIGHEST_BOUND = 10.0  # per cycle; a quicker pull acts within the spike itself


def _of_lingering_pair(evidence: Evidence, pair: tuple[int, int]) -> float:
    """Where the lag stays within a part of the cycle, the pull is that which it meets there."""
    if evidence.is_driven or evidence.grid.n_trains == 2:
        return np.inf if evidence.obstacle else evidence.fitted.pulls[-1].high
    trains = tuple(evidence.recording.trains[index] for index in pair)
    grid = align(replace(evidence.recording, trains=trains)).grid
    if not can_fit(grid):
        return np.inf
    return profile_intervals(fit_model(grid), evidence.options.level).estimates["coupling"].high


def _of_roaming_pairs(curves: CurveFit) -> dict[frozenset[Spikes], float]:
    """The steepest slope that a sinusoidal pull can have, for each pair that shows it."""
    layout, trains = curves.main.layout, curves.aligned.cells.recording.with_drive
    n_cells = len(layout.is_visited)
    if len(trains) > n_cells:
        bounds = {(n, n_cells): high for n, high in enumerate(curves.main.pulls.high[:, -1])}
    else:
        pairs = zip(*layout.pairs, strict=True)
        bounds = dict(zip(pairs, curves.main.pair_strengths.high, strict=True))
    return {
        frozenset((trains[i], trains[j])): high if curves.ratio[i] == curves.ratio[j] else np.inf
        for (i, j), high in bounds.items()
        if layout.is_visited[i, j]
    }


def most_coupling(evidence: Evidence, curves: CurveFit | None) -> float:
    """An upper bound for every pair, or for each follower and the drive. Infinite if unknown."""
    recording, is_driven = evidence.recording, evidence.is_driven
    n_cells, cells = len(recording.trains), recording.fullest(HANDFUL)
    roaming = _of_roaming_pairs(curves) if curves else {}
    # Among N cells that pull alike, two are pulled together by 2/N of the coupling.
    share = 1 if is_driven else 2 / n_cells
    bounds = []
    for pair in [(cell, n_cells) for cell in cells] if is_driven else combinations(cells, 2):
        bound = roaming.get(frozenset(recording.with_drive[index] for index in pair))
        bounds.append(_of_lingering_pair(evidence, pair) if bound is None else bound / share)
    return float(max(bounds, default=np.inf))


def least_coupling(evidence: Evidence, description: Description) -> float:
    """Cells with noise of their own need a strong pull to keep their lags small. 0 if unknown.

    Lags that are remembered may be those of cells that share their noise, so their rate holds.
    """
    if evidence.obstacle or evidence.is_driven:
        return 0.0
    fitted = evidence.fitted
    least = 0.0 if is_too_coarse(evidence) else float(fitted.estimates["coupling"].low)
    is_remembered = fitted.without_memory and fitted.without_memory.deviance > RARE_DEVIANCE
    if least and is_remembered:
        return least
    needed = needed_coupling(evidence, float(description.lag_sd.high))
    return float(min(max(needed, least), _HIGHEST_BOUND))
