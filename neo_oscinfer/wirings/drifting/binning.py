"""The data behind the curves: each cell's mean rate in some ranges of each lag."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.wirings.drifting.curves import Curves
from neo_oscinfer.wirings.drifting.fitting import CellFits

_N_BINS, _FEWEST_IN_A_BIN = 16, 3


def _means(values: Floats, lags: Floats) -> tuple[Floats, Floats]:
    """In each bin from a lag of −0.5 to 0.5, the mean and its standard error."""
    is_known = np.isfinite(lags)
    bins = np.floor(_N_BINS * (lags[is_known] + 0.5)).astype(np.int64) % _N_BINS
    counts, sums, squares = (np.bincount(bins, values[is_known] ** n, _N_BINS) for n in range(3))
    counts = np.where(counts < _FEWEST_IN_A_BIN, np.nan, counts)
    means = sums / counts
    return means, np.sqrt(np.maximum(squares / counts - means**2, 0) / (counts - 1))


def binned_rates(fits: CellFits, curves: Curves) -> tuple[Floats, Floats]:
    """Cells × trains × bins: the share by which the rate exceeds the cell's own, and its error.

    What the fit ascribes to anything but that one partner is taken out.
    """
    shape = (*curves.layout.is_visited.shape, _N_BINS)
    means, errors = np.full(shape, np.nan), np.full(shape, np.nan)
    for place, (cell, fit) in enumerate(zip(fits.cells, curves.fits, strict=True)):
        intervals, terms = cell.intervals, cell.terms.up_to(curves.n_harmonics)
        parts = terms.regressors * fit.coefficients
        residuals, n_partners = intervals.lengths - parts.sum(axis=1), len(intervals.lags)
        pulled = parts[:, terms.count(0) :].reshape(len(parts), -1, n_partners, 2).sum(axis=(1, 3))
        for own_part, (partner, lags) in zip(pulled.T, intervals.lags.items(), strict=True):
            changes = -(residuals + own_part) / (intervals.steps * intervals.mean_period)
            means[place, partner], errors[place, partner] = _means(changes, lags.foretold)
    return means, errors
