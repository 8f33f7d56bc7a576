"""Fit the model in which each oscillator has its own pulls, noise and jitter."""

from collections.abc import Mapping

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.fitting.fit import Fit, fit_from
from neo_oscinfer.likelihood import likelihood_of
from neo_oscinfer.likelihood.observations import Observations
from neo_oscinfer.model.components import CommonRhythm, Drift
from neo_oscinfer.model.oscillators import Model
from neo_oscinfer.model.pairwise import OwnJitter, PairwiseCoupling

_TOLERANCE = 0.01  # a deviance; each step is costly, and this is a tenth of a standard error
_WEAKEST_START, _STRONGEST_START = 1e-3, 1.5  # couplings at which the pulls still show
_SPREAD = 10  # times the lags' variance, as the prior of a stretch's first lags


def network_model(grid: Grid, scale: float, laplacians: Mapping[str, Floats]) -> Model:
    """All nodes also share a noise and a drifting period. The delays are taken out beforehand."""
    spread = _SPREAD * (np.nan_to_num(mean_of_finite(grid.deviations**2)) / scale**2 + 1)
    coupling = PairwiseCoupling(laplacians, grid.n_trains, spread)
    return Model(coupling, OwnJitter(grid.n_trains), CommonRhythm(), Drift())


def fit_network(grid: Grid, alike: Fit, laplacians: Mapping[str, Floats]) -> Fit:
    """Start from a fit in which all trains are `alike`, and keep its range of the jitter."""
    model = network_model(grid, alike.scale, laplacians)
    pairwise, jitters = model.component(PairwiseCoupling), model.component(OwnJitter).jitters
    model = model.bounded(**dict.fromkeys(jitters, alike.range_of("jitter")))
    coupling = np.clip(alike["coupling"], _WEAKEST_START, _STRONGEST_START)
    own_noise = 2 * coupling * alike["lag_noise"] / -np.expm1(-2 * coupling)
    is_paced = len(pairwise.noises) > grid.n_trains
    start = dict.fromkeys(pairwise.pulls, coupling / (1 if is_paced else grid.n_trains))
    start |= dict.fromkeys(pairwise.noises, own_noise + 0.05 * alike.scale**2)
    start |= dict.fromkeys(jitters, alike["jitter"])
    start["noise"] = alike["noise"] / 4
    start["drift"] = alike["drift"] + np.sqrt(alike.values.get("trend", 0) * alike["noise"])
    if is_paced:  # the shared noise moves the pacemaker, and that of its own comes with a lag
        start[pairwise.noises[-1]] = alike["noise"] / 2
    return fit_from(model, likelihood_of(model, Observations(grid, alike.scale)), start, _TOLERANCE)
