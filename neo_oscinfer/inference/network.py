"""Who pulls on whom."""

from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.progress import progress, tick
from neo_oscinfer.checks import verdict_of
from neo_oscinfer.checks.network import REJUDGED, network_checks, obstacle
from neo_oscinfer.data import limits
from neo_oscinfer.data.grid import mean_of_finite
from neo_oscinfer.data.recording import Recording
from neo_oscinfer.errors import InputError
from neo_oscinfer.inference.infer import warn_unless_supported
from neo_oscinfer.inference.settings import Settings, split_options
from neo_oscinfer.inference.together import analyse_together
from neo_oscinfer.loading import load
from neo_oscinfer.results.estimate import NO_ESTIMATE, Estimate
from neo_oscinfer.results.network import Network
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.pairwise import (
    OwnJitter,
    PairwiseCoupling,
    drive_pulls,
    every_pull,
)
from neo_oscinfer.statespace.wald import Wald
from neo_oscinfer.wirings.all_to_all.intervals import jitter_sds
from neo_oscinfer.wirings.pairwise.fitting import choose_network

# The model takes a cycle's spikes as simultaneous, so a train that fires later seems to follow. In
# simulated pairs that moved their share by up to this much of the coupling times the phase.
_SHARE_PER_PHASE = 0.3
# A pull of this size leaves under 1% of a lag after a cycle, and no stronger one can be told.
_STRONGEST_PULL = 5.0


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
    is_open = rows[3] - rows[2] > 2 * _STRONGEST_PULL
    rows[1:, is_open] = [[np.inf], [0.0], [np.inf]]
    return Estimate(*rows)


def _no_estimates(n_trains: int, *, is_driven: bool) -> dict[str, Any]:
    each = np.full((4, n_trains), np.nan)
    return {
        "coupling": Estimate(*np.full((4, n_trains, n_trains), np.nan)),
        "noise": Estimate(*each * pq.s**2),
        "jitter": Estimate(*each * pq.s),
        "share": NO_ESTIMATE if n_trains == 2 else None,
        "drive_pull": Estimate(*each) if is_driven else None,
    }


def _estimates(intervals: Wald, z: float) -> dict[str, Any]:
    """Each array has value, error, low and high along its first axis."""
    fit, n_trains = intervals.fit, intervals.fit.grid.n_trains
    pairwise, timing = fit.model.component(PairwiseCoupling), fit.model.component(OwnJitter)
    pulls = np.zeros((4, n_trains, n_trains))
    pulls[:, ~np.eye(n_trains, dtype=bool)] = intervals.sums([[p] for p in every_pull(n_trains)], z)
    allowance = _phase_allowance(fit, pulls[0])
    pulls += np.multiply.outer([0, 1 / z, -1, 1], allowance * np.abs(pulls[0] + pulls[0].T))
    noises = intervals.sums([[own, "noise"] for own in pairwise.noises], z).clip(0)
    jitters = jitter_sds(fit, intervals.sums([[own] for own in timing.jitters], z))
    jitters[1] = (jitters[3] - jitters[2]) / (2 * z)
    estimates = {
        "coupling": _as_pulls(pulls),
        "noise": Estimate(*noises * pq.s**2),
        "jitter": Estimate(*jitters * pq.s),
        "share": _share(intervals, z, allowance[0, 1]) if n_trains == 2 else None,
    }
    if "wander" in fit.values:
        value, _, low, high = np.sqrt(intervals.sums([["wander"]], z).clip(0)).ravel() * pq.s
        estimates["wander"] = Estimate(value, (high - low) / (2 * z), low, high)
    if fit.grid.inputs is not None:
        estimates["drive_pull"] = _as_pulls(intervals.sums([[p] for p in drive_pulls(n_trains)], z))
    return estimates


def infer_network(spiketrains: Any, **options: Any) -> Network:
    """Infer the pull of each oscillator on each other, and each one's own noise and jitter.

    From cycle to cycle the trains' times move as ``u[k+1] = exp(−Λ)·u[k] + noise``, where Λ is the
    Laplacian of the pulls. Missing spikes, constant delays, a drifting period and a noise that
    all share are allowed for, and where the data ask for it a wander of each cell's own period, or
    a correction that comes once a cycle. A recorded `drive` gets a pull on each train.
    An oscillator that was not recorded is not: it makes links appear
    between those that it pulls.

    Parameters
    ----------
    spiketrains : list of SpikeTrain, path, or other source
        Anything that `infer` takes: two to 32 trains that are all locked to one another.
    **options
        Those of `infer`. The method is always the likelihood.

    Returns
    -------
    Network
        The pulls as a matrix, whose entry ``[i, j]`` is the pull of j on i. Read its `verdict`
        first.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> model = oi.simulate.LinearOscillators(coupling_matrix=[[0, 0], [2, 0]])
    >>> oi.infer_network(model.generate(5000, rng=0)).leader
    '0'
    """
    selection, settings = split_options(**options)
    if settings.method != "likelihood":
        raise InputError("Methods I and II know no direction. Leave method out.")
    trains, cut = load(spiketrains, selection)
    is_driven = isinstance(settings.drive, str)
    if (n_trains := len(trains) - is_driven) < 2:
        besides = " besides the drive" * is_driven
        raise InputError(f"A network needs at least two trains{besides}. For one, use infer.")
    remedy = "Choose fewer, such as one group that scan found."
    limits.require_within(n_trains, limits.NETWORK_TRAINS, "trains in the network", remedy)
    with progress("Inferring the network"):
        result = _network(cut.of(trains), settings)
    warn_unless_supported(result)
    return result


def _network(recording: Recording, settings: Settings) -> Network:
    alike, evidence = analyse_together(recording, settings)
    checks, intervals = alike.checks, None
    if all(check.status != "failed" or check.name in REJUDGED for check in checks):
        if failure := obstacle(checks, evidence):
            checks = (*checks, failure)
        else:
            tick("fitting the pulls")
            intervals = Wald(choose_network(evidence.terms))
            checks = network_checks(checks, evidence, intervals)
    verdict, z = verdict_of(checks), normal_quantile(settings.confidence_level)
    if intervals is None or verdict == "unsupported":
        estimates = _no_estimates(evidence.grid.n_trains, is_driven=evidence.is_driven)
    else:
        estimates = _estimates(intervals, z)
    return Network(
        verdict=verdict,
        checks=checks,
        confidence_level=settings.confidence_level,
        provenance=alike.provenance,
        wiring="pairwise",
        cycles=alike.cycles,
        **estimates,
    )
