"""What the fit of drifting cells tells the checks and the result."""

from dataclasses import astuple, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import chdtri

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import around, normal_quantile
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.wirings.drifting.binning import binned_rates
from neo_oscinfer.wirings.drifting.curves import Curves, Layout
from neo_oscinfer.wirings.drifting.errors import variances_of
from neo_oscinfer.wirings.drifting.fitting import CellFits
from neo_oscinfer.wirings.drifting.unseen_drive import UnseenDrive, unseen_drive
from neo_oscinfer.wirings.fitted import Aligned, Options, Outcome
from neo_oscinfer.wirings.reach import Estimates, with_margin

LAGS = np.linspace(-0.5, 0.5, 65)
INTERVALS_A_TERM = 3  # the fewest that allow a fit
_HINTED = 0.05  # the chance of so much evidence for a harmonic that is not there


class CurveFit(Outcome):
    """The curves of the cells. They allow for an unseen drive, if one shows."""

    def __init__(
        self,
        aligned: Aligned,
        options: Options,
        fits: CellFits,
        layout: Layout,
        ratio: tuple[int, ...],
    ) -> None:
        super().__init__(aligned, options)
        self._undriven_fits, self._layout, self.ratio = fits, layout, ratio

    def _curves_of(self, fits: CellFits, n_harmonics: int) -> Curves:
        each = [cell.with_harmonics(n_harmonics) for cell in fits.cells]
        return Curves(each, n_harmonics, self._layout, self._blur)

    @cached_property
    def _blur(self) -> Floats:
        """A random walk strays from the line between its ends by a sixth of a step's variance.

        A partner's phase is drawn between its own spikes, and then again between the cell's.
        """
        ratio, n_cells = np.array(self.ratio), len(self._undriven_fits.cells)
        rates, noises = self._layout.speeds * ratio, np.zeros(len(ratio))
        noises[:n_cells] = [variances_of(each)[0][0] for each in self._undriven_fits.errors]
        steps = noises * rates**2 * (ratio[:, None] // np.gcd.outer(ratio, ratio)) ** 2
        return (steps.T + steps * np.hypot(1, rates / rates[:, None]))[:n_cells] / 6

    @cached_property
    def undriven(self) -> Curves:
        return self._curves_of(self._undriven_fits.for_lags, self._undriven_fits.n_harmonics)

    @cached_property
    def seeks_drive(self) -> bool:
        """Whether the cells show a pull on one another that an unseen drive could feign."""
        fits, n_cells = self._undriven_fits, len(self.undriven.fits)
        if self.options.has_no_drive or n_cells == 1:
            return False
        if self.undriven.strength.low > 0:
            return True
        return bool((self._curves_of(fits, fits.n_harmonics).pulls.low[:, :n_cells] > 0).any())

    @cached_property
    def drive(self) -> UnseenDrive | None:
        return unseen_drive(self._undriven_fits) if self.seeks_drive else None

    @property
    def _fits(self) -> CellFits:
        return self.drive.fits if self.drive and self.drive.is_shown else self._undriven_fits

    @cached_property
    def main(self) -> Curves:
        """Those from which the strength is read."""
        fits = self._fits
        is_undriven = fits is self._undriven_fits
        return self.undriven if is_undriven else self._curves_of(fits.for_lags, fits.n_harmonics)

    @property
    def felt(self) -> float:
        """The share of a first harmonic that can be foretold, in the cell where it is least."""
        return min(float(np.median(cell.terms.felt[0])) for cell in self._fits.cells)

    def with_next_harmonic(self) -> Curves | None:
        """The curves with one more, if the data hint at it."""
        fits, count = self._fits, self.main.n_harmonics
        if count >= fits.most_harmonics:
            return None
        chi_square, freedom = fits.evidence(count, count + 1)
        is_hinted = chi_square > chi_square_limit(freedom, _HINTED)
        return self._curves_of(fits.for_lags, count + 1) if is_hinted else None

    def parts(self, n_parts: int, shortest: int) -> list[Curves]:
        """The curves of equal parts of the recording; none if a part has too few intervals."""
        edges = self._layout.edges
        edges = edges[np.linspace(0, len(edges) - 1, n_parts + 1).round().astype(int)]
        parts = [[fit.between(*span) for fit in self.main.fits] for span in pairwise(edges)]
        least = max(shortest, INTERVALS_A_TERM * len(self.main.fits[0].coefficients))
        if min(len(fit.starts) for part in parts for fit in part) < least:
            return []
        return [replace(self.main, fits=part) for part in parts]

    @cached_property
    def estimates(self) -> Estimates:
        return with_margin({"strength": self.main.strength}, {})

    @cached_property
    def _variances(self) -> tuple[Floats, Floats]:
        """Cells × (noise, timing error), and their standard errors."""
        values, errors = np.swapaxes([variances_of(each) for each in self._fits.errors], 0, 1)
        # The curves have taken up some of the errors.
        sizes = np.array([fit.regressors.shape for fit in self.main.fits])
        factors = sizes[:, :1] / (sizes[:, :1] - sizes[:, 1:])
        return values * factors, errors * factors

    @property
    def common_noise(self) -> Estimate:
        """That of the cells' mean, if they share none."""
        values, errors = (each[:, 0] for each in self._variances)
        error = np.linalg.norm(errors)
        noise = _variance(
            values.sum() / len(values) ** 2, error / len(values) ** 2, self.options.level
        )
        return Estimate(*map(float, astuple(noise)))

    def details(self) -> Estimates:
        curves = self._curves_of(self._fits, self.main.n_harmonics)
        level, n_cells = self.options.level, len(curves.fits)
        values, errors = self._variances
        pulls = curves.pulls
        # What the unseen part of a curve does is not known.
        is_known = self._layout.is_visited | (np.eye(n_cells, len(self.ratio)) > 0)
        pulls = replace(pulls, high=np.where(is_known, pulls.high, np.inf))
        value, _, low, high = np.sqrt(astuple(_variance(values[:, 1], errors[:, 1], level)))
        details = {
            "pulls": pulls[:, :n_cells],
            "curves": curves.at(LAGS),
            "binned": around(*binned_rates(self._fits, curves), level),
            "own_period": around(curves.periods.values, curves.periods.errors, level),
            "noise": _variance(values[:, 0], errors[:, 0], level),
            "jitter": Estimate(value, (high - low) / (2 * normal_quantile(level)), low, high),
        }
        if self.aligned.cells.recording.drive is not None:
            details["drive_pull"] = pulls[:, -1]
        if len(self.ratio) == 2:
            details["nearness"] = self.main.nearness(curves.periods)
        return details

    def reported(self) -> Estimates:
        reported = super().reported()
        if "drive_pull" in reported and len(self.ratio) == 2:  # it is all of the strength
            reported["drive_pull"] = Estimate(*np.array(astuple(reported["strength"]))[:, None])
        return reported


def _variance(values: Floats, errors: Floats, level: float) -> Estimate:
    """With the lopsided interval of a χ², unless it may be zero."""
    found = around(values, errors, level)
    is_shown = (found.low > 0) & (errors > 0)
    freedom = 2 * np.where(is_shown, values / np.where(is_shown, errors, 1), 1) ** 2
    low, high = (values * freedom / chdtri(freedom, (1 + side * level) / 2) for side in (-1, 1))
    return Estimate(values, errors, low * is_shown, np.where(is_shown, high, found.high))
