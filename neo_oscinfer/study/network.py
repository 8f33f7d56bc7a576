"""Who pulls on whom."""

from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.checks import verdict_of
from neo_oscinfer.checks.network import REJUDGED, network_checks
from neo_oscinfer.data import limits
from neo_oscinfer.errors import InputError
from neo_oscinfer.estimators.fit import NO_JITTER, normal_quantile
from neo_oscinfer.estimators.network.fit import NetworkFit, fit_network
from neo_oscinfer.estimators.network.model import SHARED_NOISE, every_pull
from neo_oscinfer.events.reading import load
from neo_oscinfer.inference import analyse, warn_unless_supported
from neo_oscinfer.results import Estimate
from neo_oscinfer.settings import split_options
from neo_oscinfer.study_results import Network


def _combined(fit: NetworkFit, weights: Floats, z: float) -> Floats:
    """Rows of value, error, low and high, for these weighted sums of the parameters."""
    value, error = weights @ fit.parameters, np.sqrt(np.sum(weights @ fit.covariance * weights, -1))
    return np.array([value, error, value - z * error, value + z * error])


def _share(fit: NetworkFit, z: float) -> Estimate:
    """By the delta method. The pulls stand in the order [0, 1], [1, 0]."""
    (on_first, on_second), total = fit.parameters[:2], fit.parameters[:2].sum()
    slopes = np.array([-on_second, on_first]) / total**2
    value, error = on_second / total, np.sqrt(slopes @ fit.covariance[:2, :2] @ slopes)
    value, low, high = np.clip(value + np.array([0, -z, z]) * error, 0, 1).tolist()
    return Estimate(value, float(error), low, high)


def _estimates(fit: NetworkFit | None, n_trains: int, z: float) -> dict[str, Any]:
    pulls, (noises, jitters) = (
        np.full((4, n_trains, n_trains), np.nan),
        np.full((2, 4, n_trains), np.nan),
    )
    share = Estimate(np.nan, np.nan, np.nan, np.nan)
    if fit is not None:
        model, each = fit.likelihood, np.eye(len(fit.parameters))
        pulls[:] = 0
        pulls[:, ~np.eye(n_trains, dtype=bool)] = _combined(fit, each[model.pulls], z)
        # Pulls attract, so for one that is negative by chance, zero is the better estimate.
        pulls[0, (pulls[0] < 0) & (pulls[3] >= 0)] = 0
        noises = _combined(fit, each[model.noises] + each[SHARED_NOISE], z).clip(0) * model.scale**2
        variances = _combined(fit, each[model.jitters], z)
        jitters = np.sqrt(np.where(variances > NO_JITTER, variances, 0)) * model.scale
        jitters[1] = (jitters[3] - jitters[2]) / (2 * z)
        share = _share(fit, z)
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
    spiketrains
        Anything that `infer` takes: two to 32 trains that are all locked to one another.
    **options
        Those of `infer`. The method is always the likelihood.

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
    checks, fit = alike.checks, None
    if all(check.status != "failed" or check.name in REJUDGED for check in checks):
        fit = fit_network(evidence.grid, evidence.fit, every_pull(len(trains)))
        checks = network_checks(checks, evidence, fit)
    verdict, z = verdict_of(checks), normal_quantile(settings.confidence_level)
    result = Network(
        verdict=verdict,
        checks=checks,
        confidence_level=settings.confidence_level,
        provenance=alike.provenance,
        cycles=alike.cycles,
        **_estimates(None if verdict == "unsupported" else fit, len(trains), z),
    )
    warn_unless_supported(result)
    return result
