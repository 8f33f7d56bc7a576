"""At what phase are the trains locked, and were spikes of the same cycle paired?"""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration
from neo_oscinfer.alignment.lengths import MIN_CYCLES
from neo_oscinfer.alignment.pairs import probe_trains
from neo_oscinfer.checks.evidence import ONE_TRAIN, Evidence, Finding
from neo_oscinfer.checks.rivals import under, weighed
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, WEAK_DEVIANCE, chi_square_limit
from neo_oscinfer.statespace.model.pairwise import Corrections, PairwiseCoupling, every_pull
from neo_oscinfer.wirings.all_to_all.standard import can_fit, fit_model
from neo_oscinfer.wirings.fitted import Rival, sample_of
from neo_oscinfer.wirings.pairwise.fitting import fit_network

_MAX_SHIFT, _REACH = 8, 4
_MOST_PROBES = 12  # trains, from the earliest to the latest
_SYMMETRIC, _LOPSIDED = chi_square_limit(_REACH, 0.01), chi_square_limit(_REACH, 1e-5)


def _variance(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return mean_of_finite((known - mean_of_finite(known)) ** 2)


def _lopsidedness(pair: Grid, shift: int) -> float:
    """χ² for the periods' cross-correlation being symmetric about `shift`, as mutual pull is."""
    first, late = pair.periods - pair.period

    def products(order: int) -> Floats:
        return (
            late * pair.earlier(first, order) if order >= 0 else first * pair.earlier(late, -order)
        )

    total = 0.0
    for step in range(1, _REACH + 1):
        ahead, behind = products(shift + step), products(shift - step)
        count = min(np.count_nonzero(~np.isnan(side)) for side in (ahead, behind))
        total += count * (mean_of_finite(ahead) - mean_of_finite(behind)) ** 2 / 2
    changes = pair.changes(pair.periods, 1)  # drift does not enlarge these
    scale = _variance(changes[0]) * _variance(changes[1]) / 4
    return total / scale if scale else np.nan


def _hidden_shift(pair: Grid) -> int:
    """By how many whole cycles the second train is late.

    A smaller lag alone would not prove it: a follower, too, resembles its leader's past.
    """
    first, late = pair.times
    variances = [_variance(late - pair.earlier(first, n)) for n in range(_MAX_SHIFT + 1)]
    shift = int(np.fmin(variances, np.inf).argmin())
    if not shift:
        return 0
    shifted = _lopsidedness(pair, shift)
    return shift if shifted < _SYMMETRIC and _lopsidedness(pair, 0) > shifted + _LOPSIDED else 0


def _paired_both_ways(pair: Grid, shift: int) -> list[Grid]:
    """The same spikes as they were paired, and with the shift."""
    moved = pair.earlier(pair.times[0], shift)
    same_spikes = np.where(np.isin(pair.times[0], moved), pair.times[0], np.nan)
    return [
        Grid(np.array([first, pair.times[1]]), pair.stretches) for first in (same_spikes, moved)
    ]


def _as_followers(pair: Grid, alike: Fit, *, is_network: bool) -> float:
    """The deviance if either train may follow the other.

    In a network that may be once a cycle, which repeats the leader's last cycle as no steady pull
    does. And a pull may not repel, as that would stand in for the cells that the pair leaves out.
    """
    pulls = every_pull(2)
    if not is_network:
        return fit_network(pair, alike, pulls).deviance
    fits = (fit_network(pair, alike, pulls, kind) for kind in (PairwiseCoupling, Corrections))
    return min(x.refit(x.model.bounded(**dict.fromkeys(pulls, (0, np.inf)))).deviance for x in fits)


def _shifted(pair: Grid, shift: int, *, is_network: bool) -> Rival | None:
    """The rival with the shift. Either way, its deviance lets one train follow the other."""
    grids = _paired_both_ways(pair, shift)
    if not all(map(can_fit, grids)):
        return None
    fit = fit_model(grids[0])
    as_paired, shifted = (_as_followers(grid, fit, is_network=is_network) for grid in grids)
    return Rival(shifted - as_paired, fit_model(grids[1]), fit)


def _suspects(evidence: Evidence, sample: Grid) -> list[tuple[int, int]]:
    """Pairs of trains, of which the second may be late.

    In a network a beat may be passed on from cell to cell, which in the pair at the two ends would
    look like a delay. So there each train is paired with the one whose last cycle it is most like.
    """
    probes = np.argsort(evidence.grid.delays)[probe_trains(evidence.grid, _MOST_PROBES)].tolist()
    if not evidence.fitted.has_directed_pulls:
        return [pair for x in probes[1:] for pair in ((probes[0], x), (x, probes[0]))]
    before = sample.earlier(sample.times, 1)
    distances = np.array([[_variance(late - first) for first in before] for late in sample.times])
    np.fill_diagonal(distances, np.inf)
    return [(int(np.fmin(distances[late], np.inf).argmin()), late) for late in probes]


def _hidden_delay(evidence: Evidence) -> Finding | None:
    """A delay of over half a period pairs each spike with one of another cycle.

    It is named unless a leader and a follower explain the data better. Where following is what the
    wiring expects, the delay must be clearly the better story.
    """
    is_network = evidence.fitted.has_directed_pulls
    least_lead = RARE_DEVIANCE if is_network else -WEAK_DEVIANCE
    delays, sample = evidence.grid.delays, sample_of(evidence.fitted.grid)
    for first, late in _suspects(evidence, sample):
        pair = sample.trains([first, late])
        shift = _hidden_shift(pair)
        rival = _shifted(pair, shift, is_network=is_network) if shift else None
        if rival and -rival.deviance > least_lead:
            delay = delays[late] - delays[first] + shift * evidence.grid.period
            seen = (
                f"The fluctuations of {evidence.unit(late)} match those that "
                f"{evidence.unit(first)} had {duration(delay)} before. Unless it just follows "
                "that unit, spikes of different cycles were paired."
            )
            remedy = "If conduction or the clocks differ by that much, subtract it."
            figure = delay / evidence.grid.period
            return weighed(evidence, figure, seen, [under(evidence, rival)], remedy)
    return None


def _behind_the_drive(grid: Grid) -> Finding:
    lag = mean_of_finite(grid.times - grid.with_drive.times[-1])
    figure, side = abs(lag) / grid.period, "after" if lag > 0 else "before"
    seen = f"On average a spike comes {duration(abs(lag))} {side} the drive"
    return Finding("passed", figure, f"{seen}, {figure:.0%} of a period.")


def in_phase(evidence: Evidence) -> Finding:
    """The figure is the largest delay between two trains, in periods."""
    if evidence.is_lone:
        return ONE_TRAIN
    if evidence.is_driven:
        return _behind_the_drive(evidence.fitted.grid)
    if evidence.grid.n_cycles >= MIN_CYCLES and (finding := _hidden_delay(evidence)):
        return finding
    delays = evidence.grid.delays
    figure = np.ptp(delays) / evidence.grid.period
    seen = (
        f"On average {evidence.unit(int(delays.argmax()))} fires {duration(np.ptp(delays))} after "
        f"{evidence.unit(int(delays.argmin()))}, {figure:.0%} of a period."
    )
    return Finding("passed", figure, seen)
