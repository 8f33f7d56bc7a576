"""The likelihood of long runs without a missing spike, from their spectra.

The cosine transform makes the mean's periods and the deviations independent Gaussians, up to
an effect of the run's two ends. Neighbouring frequencies are pooled, so an evaluation costs
the same whatever the length.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import dct

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import inlined, kernel
from neo_oscinfer._support.lanes import Lanes, lane, load, store
from neo_oscinfer.estimators.kalman import DEVIANCE, GRADIENT, add_outer
from neo_oscinfer.estimators.parameters import BEND, DRIFT, JITTER, KICK, NOISE, PACED, RHO

# Columns of a band: 2 − 2 cos ω, how many frequencies it pools, and their mean powers.
_SHARPNESS, _COUNT, _MEAN_POWER, _DEVIATION_POWER = range(4)
N_COLUMNS = 4

_RELATIVE_WIDTH, _MAX_WIDTH = 0.02, 0.02


@lru_cache(maxsize=16)
def _band_starts(n_frequencies: int) -> Integers:
    widest = _MAX_WIDTH * n_frequencies / np.pi
    starts = [0]
    while starts[-1] < n_frequencies:
        starts.append(starts[-1] + max(1, int(min(_RELATIVE_WIDTH * starts[-1], widest))))
    return np.array(starts[:-1])


def bands_of(times: Floats) -> Floats:
    """Pool the spectra of a complete run (trains × cycles) into bands, one a row."""
    n_trains, n_periods = len(times), times.shape[1] - 1
    mean = times.mean(axis=0)
    # Frequency zero holds the period and the delays, which are unknown, so it is dropped.
    mean_power = dct(np.diff(mean), norm="ortho")[1:] ** 2
    deviation_power = np.zeros(n_periods - 1)
    for train in times if n_trains > 1 else ():
        deviation_power += dct(train[1:] - mean[1:], norm="ortho")[1:] ** 2 / (n_trains - 1)
    starts = _band_starts(n_periods - 1)
    counts = np.diff(starts, append=n_periods - 1)
    middles = np.pi * (starts + (counts + 1) / 2) / n_periods
    powers = [np.add.reduceat(power, starts) / counts for power in (mean_power, deviation_power)]
    return np.column_stack([4 * np.sin(middles / 2) ** 2, counts, *powers])


@inlined
def _add_band(totals: Floats, variances: Lanes, power: float, count: float) -> None:
    variance = lane(variances, 0)
    widening = (variances - variance) * (1 / variance)
    surprise = power / variance
    store(totals, GRADIENT, load(totals, GRADIENT) + widening * (count * (1 - surprise)))
    add_outer(totals, widening, count)
    totals[DEVIANCE, 0] += count * (np.log(variance) + surprise)


@kernel
def add_spectral(bands: Floats, n_trains: int, lanes: Floats, totals: Floats) -> None:
    """Add the likelihood of `bands` to `totals`, in the layout of `kalman.add_filtered`."""
    rho, kick, jitter = load(lanes, RHO), load(lanes, KICK), load(lanes, JITTER)
    held = kick if n_trains == 1 else load(lanes, PACED)
    for band in range(len(bands)):
        sharpness, count = bands[band, _SHARPNESS], bands[band, _COUNT]
        response = 1.0 / ((1.0 - rho) * (1.0 - rho) + rho * sharpness)
        drift = load(lanes, DRIFT) + load(lanes, BEND) * (1 / sharpness)
        clock = load(lanes, NOISE) + drift * (1 / sharpness)
        mean = clock + (held * response + jitter) * (sharpness / n_trains)
        _add_band(totals, mean, bands[band, _MEAN_POWER], count)
        if n_trains > 1:
            deviation = kick * response + jitter
            _add_band(totals, deviation, bands[band, _DEVIATION_POWER], count * (n_trains - 1))
