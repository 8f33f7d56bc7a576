"""Whittle's likelihood of long runs without a missing spike, for trains that are alike.

The cosine transform makes the mean's periods and the contrasts independent Gaussians, up to an
effect of the run's two ends. A frequency with the power I adds log S + I/S to the deviance, where S
is the model's spectrum. Neighbouring frequencies are pooled, so the cost hardly grows with length.
"""

from functools import lru_cache

import numpy as np
from scipy.fft import dct

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import bare_kernel
from neo_oscinfer._support.lanes import load, store
from neo_oscinfer.statespace.engines.differences import DEVIANCE, LOG_VARIANCE, add_derivatives
from neo_oscinfer.statespace.model.modes import CONTRAST, Modes, frequency_terms, spectra

# A band's first two columns are its `frequency_terms`. Then come how many frequencies it pools, and
# their mean power in each mode.
_COUNT, _POWER, N_COLUMNS = 2, 3, 5

# A band is at most 2% of its frequency wide, and 0.02 radians: the spectrum is then all but flat.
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
    contrast_power = np.zeros(n_periods - 1)
    for train in times if n_trains > 1 else ():
        contrast_power += dct(train[1:] - mean[1:], norm="ortho")[1:] ** 2 / (n_trains - 1)
    starts = _band_starts(n_periods - 1)
    counts = np.diff(starts, append=n_periods - 1)
    middles = np.pi * (starts + (counts + 1) / 2) / n_periods
    powers = [np.add.reduceat(power, starts) / counts for power in (mean_power, contrast_power)]
    return np.column_stack([frequency_terms(middles), counts, *powers])


@bare_kernel
def _add_bands(
    bands: Floats, n_trains: int, expected: Floats, changes: Floats, totals: Floats
) -> None:
    n_blocks = totals.shape[1]
    for mode in range(min(n_trains, 2)):
        for band in range(len(bands)):
            variance = expected[mode, band, 0, 0]
            for block in range(n_blocks):
                change = load(expected, (mode, band, block)) - variance
                store(changes, (LOG_VARIANCE, block), change * (1 / variance))
            count = bands[band, _COUNT] * (n_trains - 1 if mode == CONTRAST else 1)
            z_squared = bands[band, _POWER + mode] / variance
            add_derivatives(totals, changes, n_blocks, count, z_squared, 0.0, 0.0)
            totals[DEVIANCE, 0, 0] += count * (np.log(variance) + z_squared)


def add_spectral(bands: Floats, modes: Modes, totals: Floats) -> None:
    """Add to `totals` the deviance of `bands` under the modes' spectra, and its derivatives."""
    expected = spectra(modes.lanes, modes.structure, modes.n_trains, bands)
    _add_bands(bands, modes.n_trains, expected, np.zeros((2, *totals.shape[1:])), totals)
