"""The curves of all the cells, and what follows from them for the pulls and for each pair's lag."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import around, estimate_of, normal_quantile
from neo_oscinfer.wirings.drifting.amplitudes import amplitude, chi_squares, covariances_of
from neo_oscinfer.wirings.drifting.regression import Regression

# A lag that moves at random lingers somewhere, which looks like a pull of this over the cycles.
_FEIGNED_BY_LINGERING = 4.0


class Layout(NamedTuple):
    """What all the fits of one recording share. The trains are the cells, and last any drive."""

    speeds: Floats  # of each train, in the cycles that belong together, each second
    is_visited: Flags  # cells × trains: whether that lag visits enough of the cycle
    edges: Floats  # of the blocks of time
    n_cycles: int  # of the usual cell
    level: float

    @property
    def pairs(self) -> tuple[Integers, ...]:
        """The places of the pairs of cells, or of a lone follower and its drive."""
        n_cells = len(self.is_visited)
        return np.triu_indices(max(n_cells, 2), 1)


class Sampled(NamedTuple):
    """Values, and before their axes what each block of time adds to their errors."""

    values: Floats
    influences: Floats

    @property
    def errors(self) -> Floats:
        return np.sqrt((self.influences**2).sum(axis=0))

    def at(self, *index: Any) -> "Sampled":
        return Sampled(self.values[index], self.influences[(slice(None), *index)])


@dataclass(frozen=True, eq=False)
class Curves:
    """One regression for each cell, whose last terms are so many harmonics."""

    fits: Sequence[Regression]
    n_harmonics: int
    layout: Layout
    blur: Floats  # cells × trains: the variance of each lag about the line that spikes draw for it

    @cached_property
    def _stacked(self) -> tuple[Floats, Floats]:
        """The periods and coefficients: a row of values, and then one for each block."""
        n_cells, n_trains = self.layout.is_visited.shape
        n_rows, n_terms = len(self.layout.edges), 2 * self.n_harmonics * (n_trains - 1)
        periods = np.zeros((n_rows, n_cells))
        coefficients = np.zeros((n_rows, n_trains, n_trains, self.n_harmonics, 2))
        for cell, fit in enumerate(self.fits):
            rows = np.vstack([fit.coefficients, fit.influences(self.layout.edges)])
            periods[:, cell] = rows[:, 0]
            terms = rows[:, -n_terms:].reshape(n_rows, self.n_harmonics, -1, 2)
            coefficients[:, cell, np.arange(n_trains) != cell] = terms.swapaxes(1, 2)
        # The cells felt the true lag, whose straying between spikes averages a harmonic down.
        orders = np.arange(1, self.n_harmonics + 1)[:, None]
        coefficients[:, :n_cells] *= np.exp(2 * np.pi**2 * self.blur[..., None, None] * orders**2)
        return periods, coefficients

    @property
    def periods(self) -> Sampled:
        """Each cell's own."""
        return Sampled(self._stacked[0][0], self._stacked[0][1:])

    @property
    def coefficients(self) -> Sampled:
        """Trains × trains × harmonics × (sine, cosine), as shares of the first train's rate."""
        return Sampled(self._stacked[1][0], self._stacked[1][1:])

    @cached_property
    def _weights(self) -> Floats:
        """2 × pairs: how far a change in each train's rate moves their lag."""
        speeds = self.layout.speeds[np.array(self.layout.pairs)]
        return speeds / speeds.mean(axis=0)

    @cached_property
    def of_lags(self) -> Sampled:
        """Pairs × harmonics × 2: how fast the first's lag behind the second is taken back."""
        rows, (first, second) = self._stacked[1], self.layout.pairs
        weights = self._weights[..., None, None]
        # The second train sees the lag from the other side, so its cosine acts against the first's.
        sums = weights[0] * rows[:, first, second] + weights[1] * rows[:, second, first] * [1, -1]
        return Sampled(sums[0], sums[1:])

    def _amplitude(self, terms: Sampled, factor: float = 1.0) -> Estimate:
        scale, allowance = 2 * np.pi * factor, _FEIGNED_BY_LINGERING / self.layout.n_cycles
        values, influences = scale * terms.values, scale * terms.influences
        return amplitude(values, influences, self.layout.level, allowance)

    @cached_property
    def pulls(self) -> Estimate:
        """Cells × trains."""
        return self._amplitude(self.coefficients.at(slice(len(self.fits)), ..., slice(1), slice(2)))

    @cached_property
    def strength(self) -> Estimate:
        """Among N cells that pull alike, two are pulled together by 2/N of the coupling."""
        return self._amplitude(self.first_harmonics, max(len(self.fits) / 2, 1))

    @property
    def first_harmonics(self) -> Sampled:
        return self.of_lags.at(slice(None), 0)

    @property
    def strength_where_visited(self) -> float:
        """The strength, if the pairs whose lag visits too little of the cycle did not pull."""
        is_visited = self.layout.is_visited[self.layout.pairs]
        factor = max(len(self.fits) / 2, 1) * np.sqrt(is_visited.mean())
        return float(self._amplitude(self.first_harmonics.at(is_visited), factor).value)

    @property
    def pair_strengths(self) -> Estimate:
        return self._amplitude(self.of_lags.at(slice(None), slice(1)))

    @property
    def evidence(self) -> float:
        """χ² against a strength of zero, with two degrees of freedom for each pair."""
        values, influences = self.first_harmonics
        return float(chi_squares(values, covariances_of(influences)).sum())

    def at(self, lags: Floats) -> Estimate:
        """Cells × trains × lags: the share by which each lag changes the cell's rate."""
        values, influences = self.coefficients.at(slice(len(self.fits)))
        waves = _waves(lags, self.n_harmonics)
        values = values.reshape(*values.shape[:2], -1)
        covariances = covariances_of(influences.reshape(len(influences), *values.shape))
        errors = np.sqrt(np.einsum("ijab,al,bl->ijl", covariances, waves, waves))
        return around(values @ waves, errors, self.layout.level)

    def nearness(self, own_periods: Sampled) -> Estimate:
        """For one pair: the most that the pulls make up, over what their rates differ by."""
        (periods, influences), n_cells = own_periods, len(self.fits)
        weights = self._weights[:, 0] * [-1, 1]
        own = weights[:n_cells] * [fit.mean_period for fit in self.fits] / periods
        detuning = own.sum() + weights[n_cells:].sum()
        margin = normal_quantile(self.layout.level) * np.linalg.norm(influences @ (own / periods))
        terms = self.of_lags.values[0]
        curve = np.sign(detuning) * terms.ravel() @ _waves(np.arange(256) / 256, self.n_harmonics)
        strength, size = self.strength, abs(detuning)
        with np.errstate(divide="ignore", invalid="ignore"):
            height = np.nan_to_num(curve.max() / np.linalg.norm(terms[0]), nan=1.0) / (2 * np.pi)
            sizes = np.maximum([size, size + margin, size - margin], 0)
            ends = height * np.array([strength.value, strength.low, strength.high]) / sizes
        return estimate_of(np.nan_to_num(ends, posinf=np.inf), self.layout.level)


def _waves(lags: Floats, n_harmonics: int) -> Floats:
    """A row for the sine and the cosine of each harmonic."""
    angles = 2 * np.pi * np.outer(np.arange(1, n_harmonics + 1), lags)
    return np.stack([np.sin(angles), np.cos(angles)], axis=1).reshape(-1, len(lags))


def disagreement(parts: Sequence[Sampled]) -> tuple[float, int]:
    """χ² for the differences between independent estimates of pairs × 2 terms, and its freedom."""
    values = np.array([part.values for part in parts])
    covariances = np.array([covariances_of(part.influences) for part in parts])
    weights = np.linalg.pinv(covariances, hermitian=True)
    weighted = (weights @ values[..., None]).sum(axis=0)
    mean = (np.linalg.pinv(weights.sum(axis=0), hermitian=True) @ weighted)[..., 0]
    return float(chi_squares(values - mean, covariances).sum()), values.size - mean.size
