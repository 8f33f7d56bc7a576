"""What a result says of the fit behind it, beside the estimates."""

import numpy as np
import quantities as pq
from scipy.special import stdtrit

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.inference import FittedModel
from neo_oscinfer.statespace.estimates import around, estimate_of, normal_quantile
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.model.components import deviation_share, kept_share
from neo_oscinfer.wirings.all_to_all.intervals import Profiled, variance_z
from neo_oscinfer.wirings.all_to_all.standard import cell_noise_of, zeta_squared

_TERMS = {
    "wander": "wander",
    "common_wander": "common wander",
    "trial_delay": "trial delays",
    "held_noise": "held mean",
    "drive_memory": "drive",
}
_LONGEST_CURVE = 50
_WIDEST = 50.0  # a logarithm, beyond which an interval says nothing more
_N_PARTS = 8  # of a recording, each long beside a wander's memory


def fitted_model(profiled: Profiled, drift_variance: float) -> FittedModel:
    """The model, with its curves."""
    fit = profiled.fit
    n_trains, is_driven = fit.grid.n_trains, fit.grid.inputs is not None
    if is_driven:
        memory = fit["drive_memory"] if n_trains > 1 else 1 - profiled.estimates["gain"].value
        lag_variance = fit["noise"] / (1 - fit["drive_memory"] ** 2)
    else:
        memory, lag_variance = fit["memory"], zeta_squared(fit)
    terms = [term for name, term in _TERMS.items() if name in fit.values]
    if memory < 0:
        terms.append("overshoot")
    spans = fit.span_variances(np.arange(1, _LONGEST_CURVE + 1), drift=0, trend=0)
    lags = np.empty(0)
    if is_driven or n_trains > 1:
        lags = fit.model.lag_autocorrelation(fit.values, n_trains, len(spans), is_driven=is_driven)
    return FittedModel(
        memory=memory,
        noise=fit["noise"] * pq.s**2,
        lag_sd=np.sqrt(lag_variance) * pq.s,
        jitter=np.sqrt(fit["jitter"]) * pq.s,
        drift=np.sqrt(drift_variance) * pq.s,
        terms=tuple(terms),
        span_variances=tuple(spans.tolist()),
        lag_autocorrelation=tuple(lags.tolist()),
        is_posterior=profiled.is_posterior,
    )


def cell_noise_estimate(profiled: Profiled, level: float) -> Estimate:
    """One cell's own noise, with an interval from the curvature, on the scale of its logarithm."""
    fit, value = profiled.fit, cell_noise_of(profiled.fit)
    if not value or np.isinf(profiled.estimates["coupling"].high):
        # A lag that is gone within a cycle looks like timing error, however large its noise was.
        return estimate_of((value, 0, np.inf), level)
    memory, nudge, z = fit["memory"], 1e-4, variance_z(fit, level)
    by_memory = np.log(kept_share(memory - nudge) / kept_share(memory)) / nudge
    by_name = {"lag_noise": 1 / fit["lag_noise"], "memory": by_memory}
    if fit.is_free("jitter"):
        by_name["jitter"] = 0.0
    covariance, slopes = fit.covariance(*by_name), np.array(list(by_name.values()))
    if not np.isfinite(covariance).all():
        return estimate_of((value, 0, np.inf), level)
    error = np.sqrt(slopes @ covariance @ slopes)
    below = above = z * error
    if fit.is_free("jitter"):
        # More noise means less timing error, and that cannot fall below its least.
        jitter_error = np.sqrt(covariance[2, 2])
        traded = abs(slopes @ covariance[2]) / jitter_error
        room = (fit["jitter"] - fit.range_of("jitter")[0]) / jitter_error
        if room < z * traded / error:
            above = room * traded + np.sqrt((z**2 - room**2) * max(error**2 - traded**2, 0))
    margins = np.clip([0, -below, above], -_WIDEST, _WIDEST)
    return estimate_of(value * np.exp(margins), level)


def _delay_errors(fit: Fit) -> Floats:
    """The standard error of each train's delay: that of an AR(1)'s average.

    Where the lags have a slow part too, the scatter between parts of the recording may be larger.
    """
    grid, scattered = fit.grid, np.zeros(fit.grid.n_trains)
    if {"wander", "trial_delay"} & set(fit.values):
        n_parts = min(grid.n_trials, _N_PARTS) if grid.n_trials > 1 else _N_PARTS
        parts = np.array_split(np.nan_to_num(grid.lags), n_parts, axis=1)
        sums = np.array([part.sum(axis=1) for part in parts])
        scattered = sums.std(axis=0, ddof=1) * np.sqrt(n_parts) / grid.present.sum(axis=1)
        scattered *= stdtrit(n_parts - 1, 0.975) / normal_quantile(0.95)
    if grid.inputs is not None:
        return scattered
    memory, counts = fit["memory"], np.count_nonzero(~np.isnan(grid.deviations), axis=1)
    stationary = fit["lag_noise"] / (1 - memory**2)
    correlated = min(2 * memory / (1 - memory) / grid.n_cycles, 1)
    variances = (stationary + fit["jitter"]) / np.maximum(counts, 1) + stationary * correlated
    return np.maximum(np.sqrt(deviation_share(grid.n_trains) * variances), scattered)


def delay_of(fit: Fit, confidence_level: float) -> Estimate | None:
    grid = fit.grid
    if grid.with_drive.n_trains == 1:
        return None
    delay, error = grid.delays, _delay_errors(fit)
    if grid.inputs is not None:
        delay = np.nanmean(grid.times - grid.inputs, axis=1)
        delay, error = (delay[0], error[0]) if grid.n_trains == 1 else (delay, error)
    elif grid.n_trains == 2:
        delay, error = delay[0] - delay[1], 2 * error[0]
    return around(delay, error, confidence_level)
