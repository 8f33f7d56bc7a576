"""One cell's rate as a sum of harmonics of its lags.

An interval of n cycles lasts T, where T·(1 + the mean pull during it) = n·P + errors, and P is the
cell's own period. The lag during an interval holds that interval's noise, and least squares would
take that for a pull. So the foretold lag stands in as an instrument.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.wirings.drifting.errors import WHITE, whitened
from neo_oscinfer.wirings.drifting.lags import Intervals

# A change of rate far beyond any that leaves a rhythm. As the SD of a prior, it keeps the terms of
# two partners finite where those are locked to each other.
_VAST_PULL = 0.3


class Terms(NamedTuple):
    """Intervals × terms: the own period, any others, and last the harmonics in their order.

    Each harmonic has a sine and a cosine for each partner.
    """

    regressors: Floats
    instruments: Floats
    felt: Floats  # harmonics × partners: the share of the term that can be foretold

    def count(self, n_harmonics: int) -> int:
        """The number of terms up to this harmonic."""
        n_fitted, n_partners = self.felt.shape
        return int(self.regressors.shape[1] - 2 * n_partners * (n_fitted - n_harmonics))

    def up_to(self, n_harmonics: int) -> "Terms":
        kept = self.count(n_harmonics)
        return Terms(self.regressors[:, :kept], self.instruments[:, :kept], self.felt[:n_harmonics])

    def adding(self, columns: Floats) -> "Terms":
        """With further terms just after the period. The past alone must decide them."""
        regressors, instruments = (np.insert(side, [1], columns, axis=1) for side in self[:2])
        return Terms(regressors, instruments, self.felt)


def terms_of(intervals: Intervals, n_harmonics: int) -> Terms:
    middles, advances, foretold = np.transpose(list(intervals.lags.values()), (1, 2, 0))
    is_known = np.isfinite(middles)
    turn = np.exp(2j * np.pi * np.nan_to_num(middles)) * is_known
    foretold_turn = np.exp(2j * np.pi * np.nan_to_num(foretold)) * is_known
    steps, advances = intervals.steps[:, None], np.nan_to_num(advances)
    period = intervals.mean_period
    regressors, instruments, felt = [steps], [steps], []
    wave, foretold_wave = turn, foretold_turn
    # A part of the cycle cannot tell harmonics apart, so such a lag gets only the first.
    is_whole = [lags.visited == 1 for lags in intervals.lags.values()]
    for harmonic in range(1, n_harmonics + 1):
        mean_wave = wave * np.sinc(harmonic * advances)
        share = (mean_wave * foretold_wave.conj()).sum(axis=0) / np.maximum(is_known.sum(axis=0), 1)
        regressors.append(_sines_and_cosines(-intervals.lengths[:, None] * mean_wave))
        instruments.append(_sines_and_cosines(-period * steps * share * foretold_wave))
        felt.append(np.abs(share))
        wave, foretold_wave = wave * turn * is_whole, foretold_wave * foretold_turn
    return Terms(np.hstack(regressors), np.hstack(instruments), np.array(felt))


def _sines_and_cosines(waves: np.ndarray) -> Floats:
    return np.stack([waves.imag, waves.real], axis=-1).reshape(len(waves), -1)


@dataclass(frozen=True, eq=False)
class Regression:
    """The fit of one cell. Its arrays are whitened, so that their errors are nearly independent."""

    starts: Floats
    ends: Floats
    mean_period: float
    lengths: Floats
    regressors: Floats
    instruments: Floats

    @cached_property
    def _inverse(self) -> Floats:
        """Of the instruments' products with the regressors, to which the prior is added."""
        products = self.instruments.T @ self.regressors
        ones = self.regressors[:, 0]
        variance = np.mean((self.lengths - ones * (ones @ self.lengths) / (ones @ ones)) ** 2)
        prior = np.full(len(products), variance / _VAST_PULL**2 + 1e-12 * products[0, 0])
        prior[0] = 0
        return np.asarray(np.linalg.inv(products + np.diag(prior)), dtype=float)

    @cached_property
    def coefficients(self) -> Floats:
        return self._inverse @ (self.instruments.T @ self.lengths)

    @cached_property
    def innovations(self) -> Floats:
        return self.lengths - self.regressors @ self.coefficients

    @cached_property
    def variance(self) -> float:
        freedom = max(len(self.lengths) - len(self.coefficients), 1)
        variance = float(self.innovations @ self.innovations) / freedom
        # Times without any noise still have the error of their last digits.
        return max(variance, (1e-9 * self.mean_period) ** 2)

    @cached_property
    def covariance(self) -> Floats:
        """Of the coefficients, if the errors are as they were fitted."""
        products = self.instruments.T @ self.instruments
        return self.variance * self._inverse @ products @ self._inverse.T

    def influences(self, edges: Floats) -> Floats:
        """Blocks of time × coefficients: what each block adds to each coefficient's error.

        Their products give covariances, also between cells, whatever the errors are like. Where a
        few blocks hold most of the evidence that is too little, so `covariance` is the least.
        """
        scores = np.cumsum(self.instruments * self.innovations[:, None], axis=0)
        sums = np.vstack([np.zeros(scores.shape[1]), scores])[np.searchsorted(self.starts, edges)]
        influences = np.diff(sums, axis=0) @ self._inverse.T
        found = np.maximum((influences**2).sum(axis=0), np.finfo(float).tiny)
        variances = np.maximum(np.diag(self.covariance), found)
        return influences * np.sqrt(variances) / np.sqrt(found)

    def evidence_for(self, terms: slice) -> float:
        """χ² against these terms being zero."""
        values, covariance = self.coefficients[terms], self.covariance[terms, terms]
        return float(values @ np.linalg.lstsq(covariance, values)[0])

    def with_terms(self, count: int) -> "Regression":
        """With only the first so many terms."""
        return replace(
            self, regressors=self.regressors[:, :count], instruments=self.instruments[:, :count]
        )

    def between(self, start: float, stop: float) -> "Regression":
        rows = slice(*np.searchsorted(self.starts, [start, stop]))
        arrays = self.lengths[rows], self.regressors[rows], self.instruments[rows]
        return Regression(self.starts[rows], self.ends[rows], self.mean_period, *arrays)


def regression_of(intervals: Intervals, terms: Terms, parameters: Floats = WHITE) -> Regression:
    """The fit with all the terms, under errors with these parameters."""
    columns = np.column_stack([intervals.lengths, terms.regressors, terms.instruments])
    white, width = whitened(columns, intervals, parameters), terms.regressors.shape[1]
    times = intervals.starts, intervals.starts + intervals.lengths, intervals.mean_period
    arrays = white[:, 0], white[:, 1 : 1 + width], white[:, 1 + width :]
    return Regression(*times, *arrays)
