"""Fit the state-space model, and read coupling, noise and jitter off it with intervals."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import autocorrelation, mean_square
from neo_oscinfer.estimators.likelihood import Likelihood, Point, period_scale
from neo_oscinfer.estimators.parameters import (
    BEND,
    DRIFT,
    JITTER,
    KICK,
    MAX_RHO,
    N_PARAMETERS,
    NOISE,
    PACED,
    RHO,
    coupling_of,
    deviation_share,
    zeta_squared,
)
from neo_oscinfer.estimators.profile import curvature_covariance, curvature_error, profile_limit
from neo_oscinfer.estimators.scoring import Bounds, minimise

MIN_PERIODS = 12

# Keeps the likelihood finite for identical trains; far below any jitter that matters.
_JITTER_FLOOR = 1e-7
NO_JITTER = 1.01 * _JITTER_FLOOR  # and less is reported as none
_TOLERANCE = 1e-5
_MAX_REFITS = 5
_VISIBLE_DRIFT = 100  # it then outweighs the noise at more than the few slowest frequencies
_SMOOTH_DEVIANCE = 2.0  # Akaike's price of a parameter
_SHORT_CYCLES, _FAINT_DEVIANCE, _FAINT_WIDENING = 15, 20, 0.2


class Interval(NamedTuple):
    """A value with its standard error and confidence limits, in powers of seconds."""

    value: float
    standard_error: float
    low: float
    high: float


NO_INTERVAL = Interval(np.nan, np.nan, np.nan, np.nan)


def normal_quantile(confidence_level: float) -> float:
    return NormalDist().inv_cdf((1 + confidence_level) / 2)


@dataclass(frozen=True)
class Fit:
    """The best parameters, with what is needed to try others."""

    likelihood: Likelihood
    bounds: Bounds
    best: Point

    @property
    def rho(self) -> float:
        return float(self.best.parameters[RHO])

    def variance(self, parameter: int) -> float:
        """A fitted variance in seconds squared."""
        return float(self.best.parameters[parameter]) * self.likelihood.scale**2

    @property
    def zeta_squared(self) -> float:
        scaled = zeta_squared(self.best.parameters, self.likelihood.n_trains)
        return scaled * self.likelihood.scale**2

    @property
    def correlation(self) -> float:
        """That of the errors of the coupling and the noise."""
        (rho, both), (_, noise) = curvature_covariance(self.best, self.bounds, [RHO, NOISE])
        return (
            float(np.clip(-both / np.sqrt(rho * noise), -1, 1)) if 0 < rho * noise < np.inf else 0.0
        )

    @cached_property
    def memory_evidence(self) -> float:
        """The deviance gained by lags that outlast their cycle, over none but timing error."""
        return max(self.excess_deviance(KICK, 0.0), 0.0)

    def refitted(self, grid: Grid, **options: bool) -> "Fit":
        """The same model on other cycles, or with other options of the `Likelihood`."""
        likelihood = Likelihood(grid, self.likelihood.scale, **options)
        return Fit(likelihood, self.bounds, minimise(likelihood, self.best.parameters, self.bounds))

    def excess_deviance(self, parameter: int, value: float) -> float:
        """How much worse the best model with one parameter held at `value` is."""
        start, held = self.best.parameters.copy(), self.bounds.fixing(parameter, value)
        if parameter == KICK:  # others must take over its variance, or the data look impossible
            start[[NOISE, JITTER]] += start[KICK]
        least = self.best.deviance
        return minimise(self.likelihood, start, held, rival=least).deviance - least


class FittedIntervals(NamedTuple):
    fit: Fit
    coupling: Interval
    noise: Interval
    jitter: Interval | None


def can_fit(grid: Grid) -> bool:
    """Whether there are enough periods, and whether they vary by more than rounding."""
    if np.count_nonzero(~np.isnan(grid.periods), axis=1).min(initial=MIN_PERIODS) < MIN_PERIODS:
        return False
    return bool(
        period_scale(grid) > 16 * np.spacing(max(-np.nanmin(grid.times), np.nanmax(grid.times)))
    )


def _starts(grid: Grid, scale: float) -> list[Floats]:
    """Guesses on either side of the trades that make local minima: lag or jitter, drift or not."""
    if grid.n_trains == 1:
        variance, guesses = 0.3, [(0.2, 0.0, 0.0), (0.6, 0.0, 1e-3), (0.92, 0.0, 0.0)]
    else:
        variance = mean_square(grid, grid.deviations) / deviation_share(grid.n_trains) / scale**2
        memory = np.nan_to_num(autocorrelation(grid, grid.deviations, 1))
        rho = float(np.clip(memory, 0.05, 0.99))
        guesses = [(rho, 0.0, 0.0), (max(rho, 0.8), min(variance / 2, 0.3), 1e-3)]
    starts = np.zeros((len(guesses), N_PARAMETERS))
    for start, (rho, jitter, drift) in zip(starts, guesses, strict=True):
        kick = 0.5 if grid.n_trains == 1 else np.nan_to_num(variance - jitter) * (1 - rho**2)
        start[[RHO, NOISE, KICK, JITTER, DRIFT]] = rho, 0.4, kick, jitter, drift
    return list(starts)


def fit_model(grid: Grid, *, jitter: float | None = None, least_jitter: float = 0.0) -> Fit:
    """Maximise the likelihood. `jitter` fixes the timing error's SD; `least_jitter` bounds it.

    One train can hardly tell jitter from strong coupling, so there it stays at its least.
    """
    scale = period_scale(grid)
    bounds = Bounds(np.zeros(N_PARAMETERS), np.full(N_PARAMETERS, np.inf))
    floor = max(((least_jitter if jitter is None else jitter) / scale) ** 2, _JITTER_FLOOR)
    ceiling = np.inf if jitter is None and grid.n_trains > 1 else floor
    bounds = bounds.between(RHO, 0, MAX_RHO).between(JITTER, floor, ceiling).fixing(PACED, 0)
    likelihood, bounds = Likelihood(grid, scale), bounds.fixing(BEND, 0)
    rough = [minimise(likelihood, start, bounds, 0.02) for start in _starts(grid, scale)]
    start = min(rough, key=lambda point: point.deviance).parameters
    fit = Fit(likelihood, bounds, minimise(likelihood, start, bounds, _TOLERANCE))
    return _with_smooth_drift(fit)


def _with_smooth_drift(fit: Fit) -> Fit:
    """Let the period have a trend, if the data ask for one.

    A period that walks at random can follow a ramp or a wave only with large steps, and those
    would take over part of the noise.
    """
    start, n_cycles = fit.best.parameters.copy(), fit.likelihood.n_cycles
    if start[DRIFT] * n_cycles**2 < _VISIBLE_DRIFT:
        return fit
    noise = max(start[NOISE], 0.1)
    start[[NOISE, DRIFT, BEND]] = noise, 0, start[DRIFT] ** 2 / noise  # as slow as the drift found
    bounds = fit.bounds.between(BEND, 0, np.inf)
    smooth = minimise(fit.likelihood, start, bounds, 0.02)
    if fit.best.deviance - smooth.deviance < _SMOOTH_DEVIANCE:
        return fit
    best = minimise(fit.likelihood, smooth.parameters, bounds, _TOLERANCE)
    return Fit(fit.likelihood, bounds, best)


def _limits(fit: Fit, parameter: int, z: float) -> tuple[float, float, Point]:
    low, lowest = profile_limit(fit.likelihood, fit.best, fit.bounds, parameter, -z)
    high, other = profile_limit(fit.likelihood, fit.best, fit.bounds, parameter, z)
    return low, high, min(lowest, other, key=lambda point: point.deviance)


def _rho_limits_with_ends(fit: Fit, low: float, high: float, z: float) -> tuple[float, float]:
    """The profile can dip again, so the ends of the range get a look of their own."""
    reach = 10 * curvature_error(fit.best, fit.bounds, RHO)
    if fit.rho < reach or 1 - fit.rho < reach:
        if fit.memory_evidence < z**2:
            return 0.0, MAX_RHO
        if low > 0 and fit.rho < reach and fit.excess_deviance(RHO, 0.0) < z**2:
            low = 0.0
        if high < MAX_RHO and 1 - fit.rho < reach and fit.excess_deviance(RHO, MAX_RHO) < z**2:
            high = MAX_RHO
    return low, high


def _widening(fit: Fit) -> float:
    """The factor by which the deviance at the truth exceeds χ² where information is scarce.

    A Bartlett correction, sized by simulation: for few cycles, and for one train whose periods
    show their memory only faintly.
    """
    widening = 1 + _SHORT_CYCLES / fit.likelihood.n_cycles
    if fit.likelihood.n_trains > 1:
        return widening
    return widening + _FAINT_WIDENING * _FAINT_DEVIANCE / max(fit.memory_evidence, _FAINT_DEVIANCE)


def profile_intervals(fit: Fit, confidence_level: float) -> FittedIntervals:
    """Intervals for coupling, noise and, where it was free, the jitter's SD."""
    quantile = normal_quantile(confidence_level)
    z = quantile * np.sqrt(_widening(fit))
    wanted = [p for p in (RHO, NOISE, JITTER) if fit.bounds.low[p] < fit.bounds.high[p]]
    for _ in range(_MAX_REFITS):
        limits = {parameter: _limits(fit, parameter, z) for parameter in wanted}
        lowest = min((found[2] for found in limits.values()), key=lambda point: point.deviance)
        if lowest is fit.best:
            break
        better = minimise(fit.likelihood, lowest.parameters, fit.bounds, _TOLERANCE)
        fit = Fit(fit.likelihood, fit.bounds, better)
    else:
        limits = {p: (fit.bounds.low[p], fit.bounds.high[p], fit.best) for p in wanted}

    def interval(value: float, low: float, high: float) -> Interval:
        width = np.inf if np.isinf(high) else high - low
        return Interval(float(value), float(width / (2 * quantile)), float(low), float(high))

    def with_limits(parameter: int) -> Floats:
        return np.array([fit.best.parameters[parameter], *limits[parameter][:2]])

    least_rho, most_rho = _rho_limits_with_ends(fit, *limits[RHO][:2], z)
    coupling = interval(*map(coupling_of, (fit.rho, most_rho, least_rho)))
    noise = interval(*with_limits(NOISE) * fit.likelihood.scale**2)
    if JITTER not in limits:
        return FittedIntervals(fit, coupling, noise, None)
    variances = np.where(with_limits(JITTER) > NO_JITTER, with_limits(JITTER), 0)
    return FittedIntervals(fit, coupling, noise, interval(*variances**0.5 * fit.likelihood.scale))


def delay_errors(grid: Grid, fit: Fit) -> Floats:
    """The standard error of each train's delay from the mean: that of an AR(1)'s average."""
    counts = np.maximum(np.count_nonzero(~np.isnan(grid.deviations), axis=1), 1)
    stationary = fit.variance(KICK) / (1 - fit.rho**2)
    correlated = min(2 * fit.rho / (1 - fit.rho) / grid.n_cycles, 1)
    variances = (stationary + fit.variance(JITTER)) / counts + stationary * correlated
    return np.sqrt(deviation_share(grid.n_trains) * variances)
