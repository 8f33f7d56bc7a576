"""Fit a population whose cells are replicates of one short series.

Each cell's deviation from the cycles' means follows `model.relaxation`. Cells differ in how noisy
they are, so a cell's variances share a factor of its own, which makes the series Student's t.
Some cells may run free, so a share of them may follow the same model without a pull.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, gammaln, logit

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.data.deviations import common_of_scattered
from neo_oscinfer.data.grid import Grid, row_means
from neo_oscinfer.statespace.engines.series import Filtered, Series, filtered, innovations
from neo_oscinfer.statespace.model.relaxation import coefficients, kept_noise, step_covariances
from neo_oscinfer.wirings.common_rhythm import CommonRhythm
from neo_oscinfer.wirings.series import (
    OWN_TERMS,
    RATE,
    STRONGEST,
    WANDER_HINTED,
    WANDER_SHOWS,
    Range,
    SeriesFit,
    Terms,
    Values,
    best_of,
    scale_of,
    with_timing_error,
    with_wander,
)

_RANGES = OWN_TERMS | {
    "coupling": RATE,
    "first_step": Range(),
    "free_step": Range(),
}
_FREEDOMS = (3.0, 4.0, 6.0, 9.0, 14.0, 22.0, 40.0, 100.0, 1000.0)
_LEAST_SHARE = 1e-6
# Deviances. A mixture gains this much by chance in under one population in 100.
_FREE_CELLS_SHOW = 9.0
_FEIGNED_PULL, _FEIGNED_SHARE = 0.15, 0.5
_FAR_PACE = 3.0  # SDs


@dataclass(frozen=True)
class Replicates:
    """The likelihood. `freedom` is that of Student's t; `scale` is the series' unit, in seconds."""

    series: Series
    scale: float
    freedom: float = 9.0
    has_free_cells: bool = False

    def coefficients(self, values: Values, *, is_free: bool = False) -> Floats:
        rate = 0 * values["coupling"] if is_free else values["coupling"]
        first_step = values["first_step"] + is_free * values.get("free_step", 0.0)
        own = coefficients(
            rate,
            values["noise"] * kept_noise(rate),
            values["jitter"],
            first_step,
            wander=values.get("wander", 0.0),
            wander_memory=values.get("wander_memory", 0.0),
            free_pace=values.get("drift"),
            pace_in_step=values.get("pace_in_step", 0.0),
        )
        return np.broadcast_to(own, (*own.shape[:2], max(map(np.size, values.values()))))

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

    def _classes(self, values: Values) -> tuple[list[Filtered], Floats, Floats]:
        """The locked class and any free one; each cell's deviances, and its chance to be free."""
        kinds = (False, True) if self.has_free_cells else (False,)
        classes = [filtered(self.series, self.coefficients(values, is_free=own)) for own in kinds]
        if not self.has_free_cells:
            return classes, self._deviances(classes[0]), np.zeros(len(classes[0].counts))
        locked, free = (-self._deviances(own) / 2 for own in classes)
        share = _best_share((free - locked)[:, 0])
        deviances = -2 * np.logaddexp(locked + np.log1p(-share), free + np.log(share))
        return classes, deviances, expit((free - locked)[:, 0] + logit(share))

    def __call__(self, values: Values) -> Terms:
        classes, deviances, chances = self._classes(values)
        curvature = sum(map(self._curvature, classes, (1 - chances, chances)))
        independent = 1 - 1 / len(chances)  # the cycles' means cost one cell
        return Terms(independent * deviances, independent * np.asarray(curvature))

    def deviances(self, values: Values) -> Floats:
        """Each cell's, for one variant and without the curvature."""
        deviances = self._classes(values)[1][:, 0]
        return (1 - 1 / len(deviances)) * deviances

    def chances_free(self, values: Values) -> Floats:
        return self._classes(values)[2]

    def loudness(self, values: Values) -> Floats:
        """The expected factor on each locked cell's variances."""
        sums = filtered(self.series, self.coefficients(values))
        return (self.freedom + sums.squares[:, 0]) / (self.freedom + sums.counts - 2)

    def innovations(self, values: Values) -> Floats:
        errors = innovations(self.series, self.coefficients(values))
        return errors / np.sqrt(self.loudness(values))[:, None]


def _best_share(log_odds: Floats) -> float:
    def slope(share: float) -> float:
        return float(expit(log_odds + logit(share)).mean() - share)

    least, most = _LEAST_SHARE, 1 - _LEAST_SHARE
    if not slope(least) > 0:
        return least
    return most if slope(most) >= 0 else float(brentq(slope, least, most, xtol=1e-7))


class Population(NamedTuple):
    """The fit, and the rivals that the checks ask about.

    `plain` and `wandering` are the fits without and with a wander; `fit` is one of them. In
    `uncoupled` nothing pulls, and in `drifting` the pull does not keep the cells together.
    """

    replicates: Replicates
    fit: SeriesFit
    plain: SeriesFit
    wandering: SeriesFit
    uncoupled: SeriesFit
    drifting: SeriesFit
    memoryless: SeriesFit
    common: Floats
    chances_free: Floats

    @property
    def wander_gain(self) -> float:
        return max(self.plain.deviance - self.wandering.deviance, 0.0)

    @property
    def hints_at_wander(self) -> bool:
        return self.wander_gain > WANDER_HINTED

    @property
    def best_deviance(self) -> float:
        return (self.wandering if self.wander_gain > WANDER_SHOWS else self.plain).deviance

    @property
    def widening(self) -> float:
        return self.fit.overdispersion("coupling")

    @property
    def pull_evidence(self) -> float:
        return max(self.uncoupled.deviance - min(self.plain.deviance, self.wandering.deviance), 0.0)

    @property
    def drift_evidence(self) -> float:
        return max(self.best_deviance - self.drifting.deviance, 0.0)

    @property
    def memory_evidence(self) -> float:
        return max(self.memoryless.deviance - self.plain.deviance, 0.0)

    @property
    def variance_unit(self) -> float:
        """What turns a fitted variance into the locked cells' mean one, in s²."""
        loudness = self.replicates.loudness(self.fit.values)
        return (
            float(np.average(loudness, weights=1.001 - self.chances_free))
            * self.replicates.scale**2
        )

    def rhythm(self, grid: Grid) -> CommonRhythm:
        mean, unit = Grid(self.common[None], grid.stretches), self.variance_unit
        variances = (self.fit[name] * unit for name in ("noise", "jitter"))
        return CommonRhythm(mean, np.sum(1 - self.chances_free), self.fit["coupling"], *variances)

    def span_variances(self, n_cycles: int) -> Floats:
        """Of the change in a locked cell's deviation over 1, 2, … cycles, in s²."""
        steps = step_covariances(
            self.replicates.coefficients(self.fit.values)[0, :, 0], n_cycles - 1
        )
        levels = np.pad(steps.cumsum(axis=0).cumsum(axis=1), (1, 0))
        changes = np.diag(levels)[:, None] + np.diag(levels) - 2 * levels
        return self.variance_unit * np.array(
            [np.diag(changes, m).mean() for m in range(1, n_cycles)]
        )


def _deviations(grid: Grid, members: Flags) -> tuple[Floats, Floats]:
    """The members' common rhythm, and every cell's deviation from it."""
    common = common_of_scattered(grid.times[members], grid.restarts)
    return common, (grid.times - common) / np.sqrt(1 - 1 / members.sum())


def _of_usual_pace(grid: Grid) -> Flags:
    """Cells that run away would drag the cycles' means with them."""
    steps = grid.changes(_deviations(grid, np.ones(grid.n_trains, bool))[1], 1)
    paces = row_means(steps)[:, 0]
    distances = np.abs(paces - np.median(paces))
    is_usual = distances <= _FAR_PACE * 1.4826 * np.median(distances)
    return is_usual | (is_usual.sum() < 8)


def _with_best_freedom(fit: SeriesFit, own: Replicates) -> tuple[SeriesFit, Replicates]:
    def deviance(rival: Replicates) -> float:
        return float(rival.deviances(fit.values).sum())

    own = min((replace(own, freedom=freedom) for freedom in _FREEDOMS), key=deviance)
    return replace(fit, terms=own).fitted(), own


def _from_weak_and_strong(start: SeriesFit) -> SeriesFit:
    """A free start can stand in for a pull, so the likelihood may have a peak at each."""
    weak = start.starting_at(coupling=0.03, noise=0.5, first_step=0.3)
    return best_of([weak, start.starting_at(coupling=0.6, noise=1.0, first_step=0.3)])


def _is_feigned(mixture: SeriesFit, members: Flags) -> bool:
    """Timing error weighs more in the quietest cells, which then seem to be pulled a little."""
    return bool(mixture["coupling"] < _FEIGNED_PULL and members.mean() < _FEIGNED_SHARE)


def fit_population(
    grid: Grid, fresh: Flags, resolution: float, jitter: float | None
) -> Population | None:
    """`fresh` flags the spikes from which a cell starts anew. None if the lags never change."""
    common, deviations = _deviations(grid, _of_usual_pace(grid))
    if not (scale := scale_of(grid, deviations)):
        return None
    own = Replicates(Series(deviations / scale, fresh), scale)
    start = SeriesFit(own, _RANGES, {}, ("coupling", "noise", "first_step"))
    start = with_timing_error(start, jitter, resolution, scale)
    plain, own = _with_best_freedom(_from_weak_and_strong(start), own)

    mixed = replace(own, has_free_cells=True)
    mixture = _from_weak_and_strong(replace(plain, terms=mixed).freeing(free_step=3.0))
    members = mixed.chances_free(mixture.values) < 0.5
    if plain.deviance - mixture.deviance > _FREE_CELLS_SHOW and not _is_feigned(mixture, members):
        plain, own = mixture, mixed
        if members.mean() > 0.5:
            common, deviations = _deviations(grid, members)
            own = replace(own, series=Series(deviations / scale, fresh))
    plain, own = _with_best_freedom(plain, own)

    stronger = plain.starting_at(coupling=max(2 * plain["coupling"], 0.4))
    wandering = best_of([*with_wander(plain), with_wander(stronger)[1]])
    # With a wander to explain the slow part, the rate can run off and stand in for timing error.
    fit = plain
    if plain.deviance - wandering.deviance > WANDER_SHOWS:
        quickest = wandering.holding(coupling=STRONGEST).fitted(wandering.deviance)
        fit = wandering if quickest.deviance - wandering.deviance > WANDER_SHOWS else plain
    loose = plain.holding(coupling=0.0).fitted(fit.deviance)
    uncoupled = best_of([loose, *with_wander(loose)], fit.deviance)
    own_pace = {"drift": plain["first_step"] / 3, "pace_in_step": 0.3}
    drifting = best_of(start.freeing(**own_pace) for start in (plain, stronger))
    memoryless = plain.holding(coupling=STRONGEST).fitted(fit.deviance)
    rivals = plain, wandering, uncoupled, drifting, memoryless
    return Population(own, fit, *rivals, common, own.chances_free(fit.values))
