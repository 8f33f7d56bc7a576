"""The estimates of a network, with intervals from the curvature of its fit."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import mean_of_finite
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.pairwise import (
    OwnJitter,
    PairwiseCoupling,
    drive_pulls,
    every_pull,
)
from neo_oscinfer.statespace.model.relaxation import STRONGEST_RATE
from neo_oscinfer.statespace.wald import Wald
from neo_oscinfer.wirings.all_to_all.intervals import jitter_sds
from neo_oscinfer.wirings.pairwise.fitting import has_gains
from neo_oscinfer.wirings.reach import Estimates

# The model takes a cycle's spikes as simultaneous, so a train that fires later seems to follow. In
# simulated pairs that moved their share by up to this much of the coupling times the phase.
_SHARE_PER_PHASE = 0.3


def _phase_allowance(fit: Fit, pulls: Floats) -> Floats:
    """For each pair, how far its phase may have moved its share."""
    delays = fit.grid.delays / fit.grid.period
    phases = np.abs(delays[:, None] - delays)
    errors = np.sqrt(mean_of_finite(fit.grid.deviations**2)) / fit.grid.period
    return _SHARE_PER_PHASE * np.abs(pulls + pulls.T) * np.where(phases > errors, phases, 0)


def _share(intervals: Wald, z: float, allowance: float) -> Estimate:
    """The first train's part of the two pulls, which stand in the order [0, 1], [1, 0]."""
    on_first, on_second = (intervals.fit[pull] for pull in every_pull(2))
    total = on_first + on_second
    slopes = dict(zip(every_pull(2), (-on_second / total**2, on_first / total**2), strict=True))
    error = intervals.error(slopes) + allowance / z
    value, low, high = np.clip(on_second / total + np.array([0, -z, z]) * error, 0, 1).tolist()
    return Estimate(value, error, low, high)


def _as_pulls(rows: Floats) -> Estimate:
    """Rows of value, error, low and high."""
    # Pulls attract, so for one that is negative by chance, zero is the better estimate.
    rows[0, (rows[0] < 0) & (rows[3] >= 0)] = 0
    is_open = rows[3] - rows[2] > 2 * STRONGEST_RATE
    rows[1:, is_open] = [[np.inf], [0.0], [np.inf]]
    rows[0, is_open] = np.maximum(rows[0, is_open], 0)
    return Estimate(*rows)


def _as_matrices(intervals: Wald, rows: Floats, z: float) -> Floats:
    """Rows of value and error for each ordered pair, as matrices with their intervals."""
    n_trains = intervals.fit.grid.n_trains
    values, errors = matrices = np.zeros((2, n_trains, n_trains))
    matrices[:, ~np.eye(n_trains, dtype=bool)] = rows[:2]
    errors += _phase_allowance(intervals.fit, values) * np.abs(values + values.T) / z
    return np.array([values, errors, values - z * errors, values + z * errors])


def _gains(intervals: Wald) -> Floats:
    """Rows of value and error: the entries of the cycle's transition that join two trains."""
    fit = intervals.fit
    pairwise = fit.model.component(PairwiseCoupling)
    is_pair = ~np.eye(fit.grid.n_trains, dtype=bool)
    pulls = np.array([fit[name] for name in pairwise.pulls])
    gains = pairwise.transition(pulls)[is_pair]
    slopes = pairwise.transition_slopes(pulls)[:, is_pair.ravel()]
    return np.array([gains, intervals.errors(pairwise.pulls, slopes)])


@np.errstate(invalid="ignore")
def _pulls_for(gains: Estimate, alike: Estimates) -> Estimate:
    """Each gain's part of the rate at which a lag dies away, which may have no upper bound.

    A gain that is negative has no part in it.
    """
    rate, whole = alike["coupling"], alike["gain"]
    parts = np.maximum([gains.value, gains.low, gains.high], 0) / whole.value
    ends = parts * np.reshape([rate.value, rate.low, rate.high], (3, 1, 1))
    value, low, high = np.where(parts > 0, ends, 0)
    return Estimate(value, np.where(np.isinf(high), np.inf, gains.standard_error), low, high)


def network_estimates(intervals: Wald, z: float, alike: Estimates) -> Estimates:
    """The pulls, and each cell's variances. `alike` are the estimates for trains that are alike."""
    # Each array has value, error, low and high along its first axis.
    fit, n_trains = intervals.fit, intervals.fit.grid.n_trains
    pairwise, timing = fit.model.component(PairwiseCoupling), fit.model.component(OwnJitter)
    pulls = _as_matrices(intervals, intervals.sums([[p] for p in every_pull(n_trains)], z), z)
    allowance = _phase_allowance(fit, pulls[0])
    gains = _as_pulls(_as_matrices(intervals, _gains(intervals), z))
    noises = intervals.sums([[name, "noise"] for name in pairwise.noises], z).clip(0)
    own_noises = intervals.sums([[name] for name in pairwise.noises], z).clip(0)
    jitters = jitter_sds(fit, intervals.sums([[name] for name in timing.jitters], z))
    jitters[1] = (jitters[3] - jitters[2]) / (2 * z)
    estimates = {
        "coupling": _pulls_for(gains, alike) if has_gains(fit) else _as_pulls(pulls),
        "gain": gains,
        "noise": Estimate(*noises),
        "cell_noise": Estimate(*own_noises),
        "jitter": Estimate(*jitters),
    }
    if n_trains == 2:
        estimates["share"] = _share(intervals, z, allowance[0, 1])
    if "wander" in fit.values:
        value, _, low, high = np.sqrt(intervals.sums([["wander"]], z).clip(0)).ravel()
        estimates["wander"] = Estimate(value, (high - low) / (2 * z), low, high)
    if fit.grid.inputs is not None:
        estimates["drive_pull"] = _as_pulls(intervals.sums([[p] for p in drive_pulls(n_trains)], z))
    return estimates
