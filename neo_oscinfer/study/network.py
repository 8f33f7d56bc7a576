"""Who pulls on whom."""

from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer.checks import verdict_of
from neo_oscinfer.checks.network import REJUDGED, network_checks
from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.reading import load
from neo_oscinfer.fitting.intervals import NO_ESTIMATE, Wald, jitter_sds, normal_quantile
from neo_oscinfer.fitting.network import fit_network
from neo_oscinfer.inference import analyse, warn_unless_supported
from neo_oscinfer.model.pairwise import OwnJitter, PairwiseCoupling, every_pull
from neo_oscinfer.results import Estimate
from neo_oscinfer.settings import split_options
from neo_oscinfer.study_results import Network


def _share(intervals: Wald, pulls: list[str], z: float) -> Estimate:
    """The first train's part of the two pulls, which stand in the order [0, 1], [1, 0]."""
    on_first, on_second = (intervals.fit[pull] for pull in pulls)
    total = on_first + on_second
    error = intervals.error({pulls[0]: -on_second / total**2, pulls[1]: on_first / total**2})
    value, low, high = np.clip(on_second / total + np.array([0, -z, z]) * error, 0, 1).tolist()
    return Estimate(value, error, low, high)


def _estimates(intervals: Wald | None, n_trains: int, z: float) -> dict[str, Any]:
    """Each array has value, error, low and high along its first axis."""
    pulls, share = np.full((4, n_trains, n_trains), np.nan), NO_ESTIMATE
    noises, jitters = np.full((2, 4, n_trains), np.nan)
    if intervals is not None:
        fit, pulls[:] = intervals.fit, 0
        pairwise, timing = fit.model.component(PairwiseCoupling), fit.model.component(OwnJitter)
        pulls[:, ~np.eye(n_trains, dtype=bool)] = intervals.sums([[p] for p in pairwise.pulls], z)
        # Pulls attract, so for one that is negative by chance, zero is the better estimate.
        pulls[0, (pulls[0] < 0) & (pulls[3] >= 0)] = 0
        noises = intervals.sums([[own, "noise"] for own in pairwise.noises], z).clip(0)
        jitters = jitter_sds(fit, intervals.sums([[own] for own in timing.jitters], z))
        jitters[1] = (jitters[3] - jitters[2]) / (2 * z)
        share = _share(intervals, pairwise.pulls[:2], z)
    return {
        "coupling": Estimate(*pulls),
        "noise": Estimate(*noises * pq.s**2),
        "jitter": Estimate(*jitters * pq.s),
        "share": share if n_trains == 2 else None,
    }


def infer_network(spiketrains: Any, **options: Any) -> Network:
    """Infer the pull of each oscillator on each other, and each one's own noise and jitter.

    From cycle to cycle the trains' times move as ``u[k+1] = exp(−Λ)·u[k] + noise``, where Λ is the
    Laplacian of the pulls. Missing spikes, constant delays, a drifting period and a noise that
    all share are allowed for. An oscillator that was not recorded is not: it makes links appear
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
    if len(trains) < 2:
        raise InputError("A network needs at least two trains. For one, use infer.")
    remedy = "Choose fewer, such as one group that scan found."
    limits.require_within(len(trains), limits.NETWORK_TRAINS, "trains in the network", remedy)
    alike, evidence = analyse(cut.of(trains), settings)
    checks, intervals = alike.checks, None
    if all(check.status != "failed" or check.name in REJUDGED for check in checks):
        intervals = Wald(fit_network(evidence.grid, evidence.fit, every_pull(len(trains))))
        checks = network_checks(checks, evidence, intervals)
    verdict, z = verdict_of(checks), normal_quantile(settings.confidence_level)
    result = Network(
        verdict=verdict,
        checks=checks,
        confidence_level=settings.confidence_level,
        provenance=alike.provenance,
        cycles=alike.cycles,
        **_estimates(None if verdict == "unsupported" else intervals, len(trains), z),
    )
    warn_unless_supported(result)
    return result
