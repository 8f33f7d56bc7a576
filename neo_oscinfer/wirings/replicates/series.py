"""The likelihood of a population whose cells are replicates of one short series.

Each cell's deviation from the cycles' means follows `model.relaxation`. Cells differ in how noisy
they are, so a cell's variances share a factor of its own, which makes the series Student's t.
Some cells may run free, so a share of them may follow the same model without a pull.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, gammaln, logit

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.statespace.engines.many_series import ManySeries, SeriesDeviances, SeriesValues
from neo_oscinfer.statespace.engines.series import Filtered, Series, filtered, innovations
from neo_oscinfer.statespace.model.relaxation import coefficients, kept_noise

_LEAST_SHARE = 1e-6


@dataclass(frozen=True)
class CellSeries(ManySeries):
    """`freedom` is that of Student's t; `scale` is the series' unit, in seconds."""

    series: Series
    scale: float
    freedom: float = 9.0
    has_free_cells: bool = False

    def coefficients(self, values: SeriesValues, *, is_free: bool = False) -> Floats:
        rate = 0 * values["coupling"] if is_free else values["coupling"]
        first_step = values["first_step"] + is_free * values.get("free_step", 0.0)
        columns = coefficients(
            rate,
            values["noise"] * kept_noise(rate),
            values["jitter"],
            first_step,
            wander=values.get("wander", 0.0),
            wander_memory=values.get("wander_memory", 0.0),
            free_pace=values.get("drift"),
            pace_in_step=values.get("pace_in_step", 0.0),
        )
        return np.broadcast_to(columns, (*columns.shape[:2], max(map(np.size, values.values()))))

    def _deviances(self, sums: Filtered) -> Floats:
        freedom, counts = self.freedom, sums.counts[:, None]
        constant = gammaln(freedom / 2) - gammaln((freedom + counts) / 2)
        constant = 2 * constant + counts * np.log(freedom / 2)
        return sums.log_variances + (freedom + counts) * np.log1p(sums.squares / freedom) + constant

    def _curvature(self, sums: Filtered, shares: Floats) -> Floats:
        total = self.freedom + sums.counts
        weights = shares * total / (total + 2)
        of_errors = 2 * weights * total / (self.freedom + sums.squares[:, 0])
        widenings = sums.log_variances[:, 1:] - sums.log_variances[:, :1]
        return (
            np.einsum("n,nab->ab", weights, sums.information[:, 0])
            + np.einsum("n,nab->ab", of_errors, sums.information[:, 1])
            - (widenings.T * shares / (total + 2)) @ widenings
        )

    def _classes(self, values: SeriesValues) -> tuple[list[Filtered], Floats, Floats]:
        """The locked class and any free one; each cell's deviances, and its chance to be free."""
        kinds = (False, True) if self.has_free_cells else (False,)
        classes = [filtered(self.series, self.coefficients(values, is_free=kind)) for kind in kinds]
        if not self.has_free_cells:
            return classes, self._deviances(classes[0]), np.zeros(len(classes[0].counts))
        locked, free = (-self._deviances(sums) / 2 for sums in classes)
        share = _best_share((free - locked)[:, 0])
        deviances = -2 * np.logaddexp(locked + np.log1p(-share), free + np.log(share))
        return classes, deviances, expit((free - locked)[:, 0] + logit(share))

    def compare(self, values: SeriesValues) -> SeriesDeviances:
        classes, deviances, chances = self._classes(values)
        curvature = sum(map(self._curvature, classes, (1 - chances, chances)))
        independent = 1 - 1 / len(chances)  # the cycles' means cost one cell
        return SeriesDeviances(independent * deviances, independent * np.asarray(curvature))

    def deviances(self, values: SeriesValues) -> Floats:
        """Each cell's, for one variant and without the curvature."""
        deviances = self._classes(values)[1][:, 0]
        return (1 - 1 / len(deviances)) * deviances

    def part(self, start: int, stop: int) -> "CellSeries":
        return replace(self, series=self.series.part(start, stop))

    def chances_free(self, values: SeriesValues) -> Floats:
        return self._classes(values)[2]

    def variance_scales(self, values: SeriesValues) -> Floats:
        """The expected factor on each locked cell's variances."""
        sums = filtered(self.series, self.coefficients(values))
        return (self.freedom + sums.squares[:, 0]) / (self.freedom + sums.counts - 2)

    def innovations(self, values: SeriesValues) -> Floats:
        errors = innovations(self.series, self.coefficients(values))
        return errors / np.sqrt(self.variance_scales(values))[:, None]


def _best_share(log_odds: Floats) -> float:
    def slope(share: float) -> float:
        return float(expit(log_odds + logit(share)).mean() - share)

    least, most = _LEAST_SHARE, 1 - _LEAST_SHARE
    if not slope(least) > 0:
        return least
    return most if slope(most) >= 0 else float(brentq(slope, least, most, xtol=1e-7))
