"""Fit each cell's curves, with as many harmonics as the data bear."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.progress import tick
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.wirings.drifting.errors import Errors, fit_errors
from neo_oscinfer.wirings.drifting.lags import Intervals
from neo_oscinfer.wirings.drifting.regression import Regression, Terms, regression_of, terms_of

LEAST_FELT = 0.15  # of a term, the share that must be foretold
_MOST_HARMONICS, _INTERVALS_A_HARMONIC = 8, 40
_MOST_ENTRIES = 20_000_000  # intervals × harmonics, over all the pairs
_FALSE_HARMONIC = 0.01  # the chance that a further one is taken in by mistake


class CellFit(NamedTuple):
    """`whole` has every harmonic that was tried."""

    intervals: Intervals
    terms: Terms
    whole: Regression

    def with_harmonics(self, count: int) -> Regression:
        return self.whole.with_terms(self.terms.count(count))

    def errors(self, n_harmonics: int) -> Errors:
        """Those that the fit with so many harmonics leaves."""
        tick()
        explained = self.terms.up_to(n_harmonics).regressors
        explained = explained @ self.with_harmonics(n_harmonics).coefficients
        return fit_errors(self.intervals.lengths - explained, self.intervals)

    def under(self, parameters: Floats, more_terms: Floats | None = None) -> "CellFit":
        """The fit under errors with these parameters."""
        terms = self.terms if more_terms is None else self.terms.adding(more_terms)
        return CellFit(self.intervals, terms, regression_of(self.intervals, terms, parameters))


@dataclass(frozen=True, eq=False)
class CellFits:
    cells: Sequence[CellFit]

    @cached_property
    def most_harmonics(self) -> int:
        """A harmonic that is over before the next spike cannot be foretold, and so not fitted."""
        felt = np.min([np.median(cell.terms.felt, axis=1) for cell in self.cells], axis=0)
        return max(int(np.logical_and.accumulate(felt > LEAST_FELT).sum()), 1)

    def evidence(self, fewer: int, more: int) -> tuple[float, int]:
        """χ² for the harmonics after so many and up to so many, and its degrees of freedom."""
        chi_square, freedom = 0.0, 0
        for cell in self.cells:
            first, stop = cell.terms.count(fewer), cell.terms.count(more)
            chi_square += cell.with_harmonics(more).evidence_for(slice(first, stop))
            freedom += stop - first
        return chi_square, freedom

    @cached_property
    def n_harmonics(self) -> int:
        chosen = 1
        for count in range(2, self.most_harmonics + 1):
            chi_square, freedom = self.evidence(chosen, count)
            if chi_square > chi_square_limit(freedom, _FALSE_HARMONIC / (count - chosen)):
                chosen = count
        return chosen

    @cached_property
    def errors(self) -> list[Errors]:
        return [cell.errors(self.n_harmonics) for cell in self.cells]

    def reweighted(self) -> "CellFits":
        """The fits under the errors that these leave."""
        pairs = zip(self.cells, self.errors, strict=True)
        return CellFits([cell.under(errors.parameters) for cell, errors in pairs])

    def settled(self) -> "CellFits":
        """The errors and the curves, each fitted in the light of the other."""
        once = self.reweighted()
        return once.reweighted() if any(each.has_slow_term for each in self.errors) else once

    @cached_property
    def for_lags(self) -> "CellFits":
        """The fits from which the change of a lag is read.

        A wander that the cells share does not move their lag, and taking it for each cell's own
        would leave errors that the lag foretells. So the mean of the wanders is a term. That term
        holds the errors of all the curves, which cancel in a lag, but not in one cell's curve.
        """
        wandering = [errors for errors in self.errors if errors.carry > 0]
        if not wandering:
            return self
        cells = []
        for cell, errors in zip(self.cells, self.errors, strict=True):
            starts, _, steps, *_ = cell.intervals
            wander = steps * sum(each.wander_at(starts) for each in wandering)
            # The prior is for terms of about a period.
            wander *= cell.intervals.mean_period / max(wander.std(), np.finfo(float).tiny)
            cells.append(cell.under(errors.without_slow_term, wander[:, None]))
        return CellFits(cells).reweighted().reweighted()


def first_fits(intervals: Sequence[Intervals], most_harmonics: int = _MOST_HARMONICS) -> CellFits:
    """The fits as if each cell's errors were white."""
    n_partners, sizes = len(intervals[0].lags), [len(each.steps) for each in intervals]
    borne = min(min(sizes) / _INTERVALS_A_HARMONIC, _MOST_ENTRIES / sum(sizes)) / n_partners
    n_harmonics = int(np.clip(borne, 1, most_harmonics))
    terms = [terms_of(each, n_harmonics) for each in intervals]
    pairs = zip(intervals, terms, strict=True)
    return CellFits([CellFit(*pair, regression_of(*pair)) for pair in pairs])
