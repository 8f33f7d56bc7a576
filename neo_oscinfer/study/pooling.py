"""Takes that say too little one by one are fitted together, and each keeps its own say.

A cell's lag keeps the share ρ of itself in a cycle, so that its change over m cycles has the
variance 2·jitter + 2·noise·(1 − ρ^m)/(1 − ρ²). That is fitted to the mean of the takes' variograms.
A take's value is the fit, moved by as much as that take moves it. The values' mean is then the fit,
and their scatter between subjects gives its error.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, toeplitz
from scipy.optimize import minimize_scalar, nnls

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.variogram import LATER_PERIODS, ORDERS, Variogram
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.study.readings import Bound, Reading

_MEMORIES = np.linspace(-0.8, 1.2, 41)  # beyond 1, the cells spread apart
_LEAST_MEMORY = 0.05  # below which a rate has only a lower bound
_ANGLES = np.pi * (np.arange(256) + 0.5) / 256
_RUNNING_APART = 1.02  # a memory, which chance seldom gives cells of equal periods
_LONG = 200  # cycles
_N_ROUNDS, _NUDGE = 3, 1e-5


class _Fit(NamedTuple):
    """The variances are in units of a take's own scale."""

    memory: float
    jitter: float
    noise: float


def _design(memory: float) -> Floats:
    """Moments × (jitter, noise). The last moment is the jitter that the mean period shows."""
    sums = np.cumsum(memory ** (ORDERS - 1.0))
    return np.column_stack([[*np.full(len(ORDERS), 2), 1], [*2 * sums / (1 + memory), 0]])


def _covariance(fit: _Fit, n_cells: float, common_noise: float) -> Floats:
    """The moments' covariance by Bartlett's formula. `common_noise` is the mean's × the cells."""
    memory, jitter, noise = min(fit.memory, 0.95), max(fit.jitter, 0), max(fit.noise, 1e-3)
    spectrum = jitter + noise / (1 + memory**2 - 2 * memory * np.cos(_ANGLES))
    waves = 2 * (1 - np.cos(np.outer(ORDERS, _ANGLES))) * spectrum
    periods = max(common_noise, noise) + 2 * jitter * (1 - np.cos(_ANGLES))
    wave = np.cos(np.outer(LATER_PERIODS, _ANGLES)).mean(axis=0) - np.cos(_ANGLES)
    of_jitter = (n_cells - 1) * np.mean((wave * periods) ** 2)
    # A take's ends keep neighbouring orders from cancelling as well as an endless one's would.
    of_lags = waves @ waves.T / len(_ANGLES)
    return block_diag(of_lags + 1e-3 * np.diag(np.diag(of_lags)), of_jitter)


def _best_fit(moments: Floats, precision: Floats) -> _Fit:
    sizes, directions = np.linalg.eigh(precision)
    whitening = np.sqrt(np.maximum(sizes, 0))[:, None] * directions.T

    def fitted(memory: float) -> tuple[float, Floats]:
        sizes, misfit = nnls(whitening @ _design(memory), whitening @ moments)
        return float(misfit), sizes

    rough, step = min(_MEMORIES, key=lambda x: fitted(x)[0]), np.diff(_MEMORIES)[0]
    memory = minimize_scalar(lambda x: fitted(x)[0], bounds=(rough - step, rough + step)).x
    return _Fit(memory, *fitted(memory)[1])


def _readings(logs: Floats, bound: Bound = "") -> list[Reading]:
    return [Reading(float(np.exp(np.clip(x, -300, 300))), bound, is_pooled=True) for x in logs]


def _gains_and_couplings(memory: float, moves: Floats, margin: float) -> list[list[Reading]]:
    """Where the pull may be zero, or its rate infinite, the values scatter about its bound."""
    bound: Bound = "upper" if memory + margin >= 1 else ""
    kept = max(min(memory, 1) - margin, _MEMORIES[0]) if bound else memory
    gains = _readings(np.log(1 - kept) - moves / (1 - kept), bound)
    if kept < _LEAST_MEMORY:
        kept = max(memory + margin, _LEAST_MEMORY)
        if bound or kept >= 1:
            return [gains, [Reading(np.nan)] * len(moves)]
        bound = "lower"
    rate = -np.log(kept)
    return [gains, _readings(np.log(rate) - moves / (kept * rate), bound)]


def _log_variance_seen(fit: Floats, n_cycles: int, n_lags: float) -> float:
    """What a take is expected to give for the variance of its lags about their own mean."""
    memory, jitter, noise = fit
    sums = np.cumsum(memory ** np.arange(min(n_cycles, _LONG) - 1))
    apart = toeplitz([0, *(jitter + noise * sums / (1 + memory))])
    seen = apart.mean(axis=0) + apart.mean(axis=1)[:, None] - apart.mean() - apart
    # The mean of a logarithm lies below the logarithm of the mean.
    freedom = n_lags * np.trace(seen) ** 2 / np.sum(seen**2)
    return float(np.log(np.trace(seen) / len(seen)) - 1 / freedom)


class Pool:
    """The fit of one condition's takes. Each is in a scale of its own, so no loud one prevails."""

    def __init__(self, takes: Sequence[Variogram], n_cells: Floats, level: float) -> None:
        self._n_cells, self._level = n_cells, level
        periods = np.array([take.periods for take in takes]) * n_cells[:, None]
        moments = np.column_stack([[take.lags for take in takes], -np.diff(periods)[:, 0] / 2])
        self._steps = np.array([take.weight for take in takes])
        self._weights = self._steps / self._steps.mean()
        self._is_known, self._mean_periods = np.isfinite(moments), periods[:, 1] / 2
        self._is_used, self._moments = self._is_known.any(axis=0), np.nan_to_num(moments)
        self._scales, self._fit = moments[:, :3].mean(axis=1), _Fit(0.6, 0.1, 0.3)
        for _ in range(_N_ROUNDS):
            common = np.nan_to_num(self._weights @ (self._mean_periods / self._scales)) / len(takes)
            covariance = _covariance(self._fit, n_cells.mean(), common - 2 * self._fit.jitter)
            self._precision = np.linalg.pinv(covariance * np.outer(self._is_used, self._is_used))
            self._fit = _best_fit(self._shares().mean(axis=0), self._precision)
            self._rescale()

    def _shares(self, less: Floats | float = 0.0) -> Floats:
        """Takes × moments: what each adds to their mean, times their number."""
        weights = self._weights[:, None] * self._is_known
        weights = weights / np.where(self._is_used, weights.mean(axis=0), 1)
        return weights * (self._moments / self._scales[:, None] - less)

    @property
    def _expected(self) -> Floats:
        return _design(self._fit.memory) @ self._fit[1:]

    def _rescale(self) -> None:
        expected, scaled = self._expected, self._moments / self._scales[:, None]
        direction = self._precision @ expected
        factors = np.where(self._is_known, scaled, expected) @ direction / (expected @ direction)
        self._scales = self._scales * np.clip(factors, 0.2, 5)

    @cached_property
    def _moves(self) -> Floats:
        """Takes × (memory, jitter, noise): how far each moves the fit, times their number."""
        nudged = _design(self._fit.memory + _NUDGE) @ self._fit[1:]
        slopes = np.column_stack([(nudged - self._expected) / _NUDGE, _design(self._fit.memory)])
        residuals = self._shares(self._expected)

        def moved(slopes: Floats) -> Floats:
            weighted = self._precision @ slopes
            return residuals @ weighted @ np.linalg.pinv(slopes.T @ weighted)

        moves = moved(slopes)
        if not self._fit.jitter:  # it is held at zero in this study, and would be free in the next
            moves = (moves + moved(slopes * [1, 0, 1])) / 2
        return moves - moves.mean(axis=0)

    def _margin(self, values: Floats) -> float:
        """Half the width of the interval of a mean over the takes."""
        return float(normal_quantile(self._level) * values.std() / max(len(values) - 1, 1) ** 0.5)

    @cached_property
    def runs_apart(self) -> bool:
        """Whether the lags' variance grows faster than in proportion to time, which no pull allows.

        The fitted memory shows that even under jitter. But lags that grow steadily, as those of
        unlike periods do, may fit no memory, and show only in the variances themselves.
        """
        excess = np.log(self._moments[:, 2] / (3 * self._moments[:, 0]))
        return bool(self._fit.memory > _RUNNING_APART or excess.mean() > self._margin(excess))

    def _noises(self) -> list[Reading]:
        """Each take's noise of the common rhythm. Where that may be zero, they are a bound."""
        # The relative variance of each scale, by which dividing by it enlarges a value.
        information = self._steps * (self._expected @ self._precision @ self._expected)
        scale_variances = np.minimum(2 / information, 0.5)
        if np.isnan(self._mean_periods).any():  # under a drive, the noise is the lag's
            noises = self._fit.noise + self._moves[:, 2]
        else:
            periods = self._mean_periods / self._scales * (1 - scale_variances)
            mean, jitters = np.mean(self._weights * periods), self._fit.jitter + self._moves[:, 1]
            noises = mean + self._weights * (periods - mean) - 2 * jitters
        bound: Bound = "" if noises.mean() > self._margin(noises) else "upper"
        noise = max(noises.mean(), 0) + self._margin(noises) if bound else noises.mean()
        logs = np.log(noise * self._scales / self._n_cells) + scale_variances / 2
        return _readings(logs + (noises - noises.mean()) / noise, bound)

    def readings(self) -> list[dict[str, Reading]]:
        """Each take's say in the gain, the coupling and the noise."""
        moves = self._moves[:, 0]
        gains, couplings = _gains_and_couplings(self._fit.memory, moves, self._margin(moves))
        says = zip(gains, couplings, self._noises(), strict=True)
        return [dict(zip(("gain", "coupling", "noise"), say, strict=True)) for say in says]

    def change_with_length(self, take: int, lengths: tuple[int, int], n_lags: float) -> float:
        """The factor on a take's variance of its lags, had it the second length for the first."""

        def change(step: float) -> float:
            fit = self._fit + step * self._moves[take]
            as_it_is, as_asked = (_log_variance_seen(fit, length, n_lags) for length in lengths)
            return as_asked - as_it_is

        # The take has its say in the factor too, so that the factor's error enters the test.
        at_fit = change(0)
        return float(np.exp(at_fit + (change(_NUDGE) - at_fit) / _NUDGE))
