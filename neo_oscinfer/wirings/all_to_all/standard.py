"""Fit the standard model, in which all trains are alike."""

import numpy as np

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import autocorrelation, mean_square
from neo_oscinfer.statespace.engines import likelihood_of
from neo_oscinfer.statespace.engines.observations import Observations, period_scale
from neo_oscinfer.statespace.fit import Fit, best_of, fit_from
from neo_oscinfer.statespace.model import STANDARD
from neo_oscinfer.statespace.model.components import Trend, deviation_share, kept_share
from neo_oscinfer.statespace.model.oscillators import Model
from neo_oscinfer.statespace.optimiser import FINAL, ROUGH

MIN_PERIODS = 12  # of each train: about two for each parameter

# In units of the period's variance. It keeps the likelihood of identical trains finite, and lies
# far below any jitter that matters.
JITTER_FLOOR = 1e-7
NO_JITTER = 1.01 * JITTER_FLOOR  # and less is reported as none
# Drift × cycles², in units of the period's variance. From here on, the drift outweighs the noise at
# more than the few slowest frequencies.
_VISIBLE_DRIFT = 100
_PRICE_OF_A_PARAMETER = 2.0  # Akaike's, as a deviance
_ROUNDING_STEPS = 16  # of float64, within which periods only seem to vary


def can_fit(grid: Grid) -> bool:
    """Whether there are enough periods, and whether they vary by more than rounding."""
    if np.count_nonzero(~np.isnan(grid.periods), axis=1).min(initial=MIN_PERIODS) < MIN_PERIODS:
        return False
    latest = max(-np.nanmin(grid.times), np.nanmax(grid.times))
    return bool(period_scale(grid) > _ROUNDING_STEPS * np.spacing(latest))


def memory_name(fit: Fit) -> str:
    """The parameter that the coupling derives from."""
    return "memory" if "memory" in fit.model.names else "drive_memory"


def zeta_squared(fit: Fit) -> float:
    """ζ² without the jitter: four times the stationary variance of one train's deviation."""
    return 4 * deviation_share(fit.grid.n_trains) * fit["lag_noise"] / (1 - fit["memory"] ** 2)


def cell_noise_of(fit: Fit) -> float:
    """The variance that enters one cell's lag in a cycle, before the pull takes part of it back."""
    kept = 1.0 if fit.grid.inputs is not None else kept_share(fit["memory"])
    return float(fit["lag_noise"] / kept)


def dominance_of(fit: Fit) -> float:
    """The common rhythm's noise over one cell's own."""
    cell_noise = cell_noise_of(fit)
    return fit["noise"] / cell_noise if cell_noise else np.inf if fit["noise"] else 0.0


def _starts(grid: Grid, scale: float) -> list[dict[str, float]]:
    """Guesses on either side of the trades that make local minima: lag or jitter, drift or not.

    Each is a memory, then a lag noise, a jitter and a drift in units of the period's variance.
    """
    guesses = [(0.2, 0.5, 0.0, 0.0), (0.6, 0.5, 0.0, 1e-3), (0.92, 0.5, 0.0, 0.0)]
    if grid.n_trains > 1:
        variance = mean_square(grid, grid.deviations) / deviation_share(grid.n_trains) / scale**2
        seen = float(np.clip(np.nan_to_num(autocorrelation(grid, grid.deviations, 1)), 0.05, 0.99))
        guesses = [
            (memory, np.nan_to_num(variance - jitter) * (1 - memory**2), jitter, drift)
            for memory, jitter, drift in [
                (seen, 0, 0),
                (max(seen, 0.8), min(variance / 2, 0.3), 1e-3),
            ]
        ]
    names = ("noise", "lag_noise", "jitter", "drift")
    return [
        {"memory": memory} | {n: x * scale**2 for n, x in zip(names, (0.4, *others), strict=True)}
        for memory, *others in guesses
    ]


def least_jitter_variance(scale: float, jitter: float | None, least_jitter: float) -> float:
    return max((least_jitter if jitter is None else jitter) ** 2, JITTER_FLOOR * scale**2)


def fit_model(
    grid: Grid, model: Model = STANDARD, *, jitter: float | None = None, least_jitter: float = 0.0
) -> Fit:
    """Maximise the likelihood. `jitter` fixes the timing error's SD; `least_jitter` bounds it.

    One train can hardly tell jitter from strong coupling, so there it stays at its least. A range
    that the model already gives the jitter holds instead.
    """
    scale = period_scale(grid)
    floor = least_jitter_variance(scale, jitter, least_jitter)
    is_free = jitter is None and grid.n_trains > 1
    if "jitter" in model.names and "jitter" not in model.ranges:
        model = model.bounded(jitter=(floor, np.inf if is_free else floor))
    likelihood = likelihood_of(model, Observations(grid, scale))
    rough = [fit_from(model, likelihood, start, ROUGH) for start in _starts(grid, scale)]
    best = best_of(rough).refit(tolerance=FINAL)
    return _with_smooth_drift(best)


def _with_smooth_drift(fit: Fit) -> Fit:
    """Let the period have a trend, if the data ask for one.

    A period that walks at random can follow a ramp or a wave only with large steps, and those
    would take over part of the noise.
    """
    drift, variance = fit.values.get("drift", 0.0), fit.scale**2
    if drift * fit.grid.n_cycles**2 < _VISIBLE_DRIFT * variance:
        return fit
    noise = max(fit["noise"], 0.1 * variance)
    start = {"noise": noise, "drift": 0.0, "trend": drift**2 / noise}  # as slow as the drift found
    smooth = fit.refit(fit.model.including(Trend()), start=start, tolerance=ROUGH)
    if fit.deviance - smooth.deviance < _PRICE_OF_A_PARAMETER:
        return fit
    return smooth.refit(tolerance=FINAL)
