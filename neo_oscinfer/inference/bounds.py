"""How strong the coupling of unlocked cells can be, and how weak that of rigid ones."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.alignment.one_by_one import OwnRhythm
from neo_oscinfer.checks.evidence import Evidence
from neo_oscinfer.checks.resolution import is_too_coarse
from neo_oscinfer.checks.rigidity import needed_coupling
from neo_oscinfer.data.limits import HANDFUL
from neo_oscinfer.results.base import Description
from neo_oscinfer.statespace.levels import RARE_DEVIANCE
from neo_oscinfer.wirings.all_to_all.intervals import profile_intervals
from neo_oscinfer.wirings.all_to_all.standard import can_fit, fit_model

_N_SECTORS, _FEWEST_PERIODS = 6, 20
_LEAST_FELT = 0.5  # of a pull, in a cycle during which the lag moves on
_HIGHEST_BOUND = 10.0  # per cycle; a quicker pull acts within the spike itself


def _answer_to(cell: OwnRhythm, other: OwnRhythm) -> tuple[Floats, Floats] | None:
    """The sine and cosine of a cell's period against its lag, as shares of a lag, with covariance.

    None unless the lag visits the whole cycle.
    """
    lags, periods = other.phases_at(cell.times[:-1]), cell.periods
    is_known = np.isfinite(lags + periods)
    lags, periods = lags[is_known] % 1, periods[is_known]
    if len(lags) < _FEWEST_PERIODS or len(np.unique((lags * _N_SECTORS).astype(int))) < _N_SECTORS:
        return None
    advance = periods.mean() / np.nanmedian(np.diff(other.times) / other.steps) - 1
    if (felt := np.sinc(advance)) < _LEAST_FELT:
        return np.zeros(2), np.diag([np.inf] * 2)
    angles = 2 * np.pi * (lags + advance / 2)
    design = np.column_stack([np.sin(angles), np.cos(angles), np.ones(len(angles))])
    changes, inverse = 2 * np.pi * periods / periods.mean() / felt, np.linalg.pinv(design)
    variance = np.sum((changes - design @ (inverse @ changes)) ** 2) / (len(lags) - 3)
    return inverse[:2] @ changes, variance * inverse[:2] @ inverse[:2].T


def _of_roaming_pair(
    first: OwnRhythm, second: OwnRhythm, level: float, *, is_driven: bool
) -> float | None:
    """The steepest slope that a sinusoidal pull can have. A drive does not answer its follower."""
    sides = [(first, second)] if is_driven else [(first, second), (second, first)]
    known = [answer for side in sides if (answer := _answer_to(*side))]
    if len(known) < len(sides):
        return None
    # Each cell sees the lag from its own side, so their cosines act against each other.
    pull = sum(terms * [1, sign] for (terms, _), sign in zip(known, (1, -1), strict=False))
    covariance = sum(errors for _, errors in known)
    if not np.isfinite(covariance).all():
        return np.inf
    margin = np.sqrt(-2 * np.log1p(-level) * np.linalg.eigvalsh(covariance)[-1])
    gain = np.linalg.norm(pull) + margin
    return float(-np.log1p(-gain)) if gain < 1 else np.inf


def _of_lingering_pair(evidence: Evidence, pair: tuple[int, int], level: float) -> float:
    """Where the lag stays within a part of the cycle, the pull is that which it meets there."""
    if evidence.is_driven or evidence.grid.n_trains == 2:
        return np.inf if evidence.obstacle else evidence.fitted.pulls[-1].high
    trains = tuple(evidence.recording.trains[index] for index in pair)
    grid = align(replace(evidence.recording, trains=trains)).grid
    if not can_fit(grid):
        return np.inf
    return profile_intervals(fit_model(grid), level).estimates["coupling"].high


def most_coupling(evidence: Evidence, rhythms: list[OwnRhythm]) -> float:
    """An upper bound for every pair, or for each follower and the drive. Infinite if unknown."""
    level = evidence.options.level
    n_cells, is_driven = len(evidence.recording.trains), evidence.is_driven
    cells = np.unique(np.linspace(0, n_cells - 1, HANDFUL).round().astype(int)).tolist()
    bounds = []
    for pair in [(cell, n_cells) for cell in cells] if is_driven else combinations(cells, 2):
        bound = _of_roaming_pair(rhythms[pair[0]], rhythms[pair[1]], level, is_driven=is_driven)
        # Among N cells that pull alike, two are pulled together by 2/N of the coupling.
        share = 1 if is_driven else 2 / n_cells
        bounds.append(_of_lingering_pair(evidence, pair, level) if bound is None else bound / share)
    return max(bounds, default=np.inf)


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
