"""Takes that say too little one by one are fitted together, and each keeps its own say.

A cell's lag keeps the share ρ of itself in a cycle, so that its change over m cycles has the
variance 2·jitter + 2·noise·(1 − ρ^m)/(1 − ρ²). That is fitted to the mean of the takes' variograms.
A take's value is the fit, moved by as much as that take moves it. The values' mean is then the fit,
and their scatter between subjects gives its error.
"""

from collections.abc import Sequence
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
    """Bartlett's, of the moments of one step. `common_noise` is the mean's, times the cells."""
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


class _Pool:
    """The takes of one condition. Each is in a scale of its own, so that no loud one prevails."""

    def __init__(self, takes: Sequence[Variogram], n_cells: Floats) -> None:
        periods = np.array([take.periods for take in takes]) * n_cells[:, None]
        moments = np.column_stack([[take.lags for take in takes], -np.diff(periods)[:, 0] / 2])
        self.steps = np.array([take.weight for take in takes])
        self.weights = self.steps / self.steps.mean()
        self.is_known, self.mean_periods = np.isfinite(moments), periods[:, 1] / 2
        self.moments = np.nan_to_num(moments)
        self.scales, self.fit = moments[:, :3].mean(axis=1), _Fit(0.6, 0.1, 0.3)
        self.is_used = self.is_known.any(axis=0)
        for _ in range(_N_ROUNDS):
            common = np.nan_to_num(self.weights @ (self.mean_periods / self.scales)) / len(takes)
            covariance = _covariance(self.fit, n_cells.mean(), common - 2 * self.fit.jitter)
            self.precision = np.linalg.pinv(covariance * np.outer(self.is_used, self.is_used))
            self.fit = _best_fit(
                self._shares().T @ np.ones(len(takes)) / len(takes), self.precision
            )
            self._rescale()

    def _shares(self, less: Floats | float = 0.0) -> Floats:
        """Takes × moments: what each adds to their mean, times their number."""
        weights = self.weights[:, None] * self.is_known
        weights = weights / np.where(self.is_used, weights.mean(axis=0), 1)
        return weights * (self.moments / self.scales[:, None] - less)

    @property
    def _expected(self) -> Floats:
        return _design(self.fit.memory) @ self.fit[1:]

    def _rescale(self) -> None:
        expected, scaled = self._expected, self.moments / self.scales[:, None]
        direction = self.precision @ expected
        factors = np.where(self.is_known, scaled, expected) @ direction / (expected @ direction)
        self.scales = self.scales * np.clip(factors, 0.2, 5)

    @property
    def unsureness(self) -> Floats:
        """The relative variance of each scale, by which dividing by it enlarges a value."""
        return np.minimum(
            2 / (self.steps * (self._expected @ self.precision @ self._expected)), 0.5
        )

    def moves(self) -> Floats:
        """Takes × (memory, jitter, noise): how far each moves the fit, times their number."""
        nudged = _design(self.fit.memory + _NUDGE) @ self.fit[1:]
        slopes = np.column_stack([(nudged - self._expected) / _NUDGE, _design(self.fit.memory)])
        residuals = self._shares(self._expected)

        def moved(slopes: Floats) -> Floats:
            weighted = self.precision @ slopes
            return residuals @ weighted @ np.linalg.pinv(slopes.T @ weighted)

        moves = moved(slopes)
        if not self.fit.jitter:  # it is held at zero in this study, and would be free in the next
            moves = (moves + moved(slopes * [1, 0, 1])) / 2
        return moves - moves.mean(axis=0)


def _readings(logs: Floats, bound: Bound = "") -> list[Reading]:
    return [Reading(float(np.exp(np.clip(x, -300, 300))), bound, is_pooled=True) for x in logs]


def _of_pulls(memory: float, moves: Floats, margin: float) -> dict[str, list[Reading]]:
    """Where the pull may be zero, or its rate infinite, the values scatter about its bound."""
    bound: Bound = "upper" if memory + margin >= 1 else ""
    kept = max(min(memory, 1) - margin, _MEMORIES[0]) if bound else memory
    gains = _readings(np.log(1 - kept) - moves / (1 - kept), bound)
    if kept < _LEAST_MEMORY:
        kept = max(memory + margin, _LEAST_MEMORY)
        if bound or kept >= 1:
            return {"gain": gains, "coupling": [Reading(np.nan)] * len(moves)}
        bound = "lower"
    rate = -np.log(kept)
    return {"gain": gains, "coupling": _readings(np.log(rate) - moves / (kept * rate), bound)}


def _log_variance_seen(fit: Floats, n_cycles: int, n_lags: float) -> float:
    """What a take is expected to give for the variance of its lags about their own mean."""
    memory, jitter, noise = fit
    sums = np.cumsum(memory ** np.arange(min(n_cycles, _LONG) - 1))
    apart = toeplitz([0, *(jitter + noise * sums / (1 + memory))])
    seen = apart.mean(axis=0) + apart.mean(axis=1)[:, None] - apart.mean() - apart
    # The mean of a logarithm lies below the logarithm of the mean.
    freedom = n_lags * np.trace(seen) ** 2 / np.sum(seen**2)
    return float(np.log(np.trace(seen) / len(seen)) - 1 / freedom)


class Pooled(NamedTuple):
    """Each take's coupling, gain and noise of the common rhythm, and the fit behind them."""

    readings: dict[str, list[Reading]]
    fit: _Fit
    moves: Floats

    def change_with_length(self, take: int, lengths: tuple[int, int], n_lags: float) -> float:
        """The factor on a take's variance of its lags, had it the second length for the first."""

        def change(step: float) -> float:
            fit = self.fit + step * self.moves[take]
            own, other = (_log_variance_seen(fit, length, n_lags) for length in lengths)
            return other - own

        # The take has its say in the factor too, so that the factor's error enters the test.
        at_fit = change(0)
        return float(np.exp(at_fit + (change(_NUDGE) - at_fit) / _NUDGE))


def _outruns_diffusion(takes: Sequence[Variogram], level: float) -> bool:
    """Whether the lags' variance grows faster than in proportion to time, which no pull allows."""
    excess = np.log([take.lags[2] / (3 * take.lags[0]) for take in takes])
    error = excess.std() / np.sqrt(max(len(takes) - 1, 1))
    return bool(excess.mean() > normal_quantile(level) * error)


def pooled(takes: Sequence[Variogram], n_cells: Floats, level: float) -> Pooled | None:
    """None for cells that run apart, as those with unlike periods do, and so fit no memory."""
    pool = _Pool(takes, n_cells)
    fit, moves = pool.fit, pool.moves()
    of_memory = normal_quantile(level) * np.sqrt(np.mean(moves[:, 0] ** 2) / max(len(takes) - 1, 1))
    if fit.memory > _RUNNING_APART or _outruns_diffusion(takes, level):
        return None
    if np.isnan(pool.mean_periods).any():  # under a drive, the noise is the lag's
        noises = fit.noise + moves[:, 2]
    else:
        periods = pool.mean_periods / pool.scales * (1 - pool.unsureness)
        mean = pool.weights @ periods / len(takes)
        noises = mean + pool.weights * (periods - mean) - 2 * (fit.jitter + moves[:, 1])
    margin = normal_quantile(level) * noises.std() / np.sqrt(max(len(takes) - 1, 1))
    bound: Bound = "" if noises.mean() > margin else "upper"
    noise = max(noises.mean(), 0) + margin if bound else noises.mean()
    logs = np.log(noise * pool.scales / n_cells) + pool.unsureness / 2
    logs += (noises - noises.mean()) / noise
    readings = _of_pulls(fit.memory, moves[:, 0], of_memory) | {"noise": _readings(logs, bound)}
    return Pooled(readings, fit, moves)
