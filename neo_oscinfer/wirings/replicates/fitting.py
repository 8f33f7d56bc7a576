"""Fit a population cell by cell, with the rivals that its checks ask about."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.data.deviations import Split, split_scattered
from neo_oscinfer.data.grid import Grid, row_means
from neo_oscinfer.statespace.engines.series import Series
from neo_oscinfer.statespace.fit import Fit, best_of
from neo_oscinfer.statespace.model.relaxation import (
    SERIES_WANDER,
    STRONGEST_RATE,
    SeriesTerm,
    series_number,
    series_variance,
    step_covariances,
)
from neo_oscinfer.wirings.fitted import Options
from neo_oscinfer.wirings.mean_rhythm import MeanRhythm
from neo_oscinfer.wirings.replicates.series import CellSeries
from neo_oscinfer.wirings.series import (
    WANDER_SHOWS,
    WANDER_STARTS,
    first_guess,
    require_enough_spikes,
    restart,
    scale_of,
    with_wander,
)

_RELAXATION = SeriesTerm(
    series_number("coupling", 0.03, 0.0, STRONGEST_RATE),
    series_variance("noise", 0.5, low=1e-4),
    series_variance("first_step", 0.3),
)
_FREE_CELLS = SeriesTerm(series_variance("free_step", 3.0))
_OWN_PACES = SeriesTerm(
    series_variance("drift", 0.1, size=0.01), series_number("pace_in_step", 0.3, 0.0, 5.0)
)
_FREEDOMS = (3.0, 4.0, 6.0, 9.0, 14.0, 22.0, 40.0, 100.0, 1000.0)
_FREE_CELLS_SHOW = 9.0  # a deviance that a mixture gains by chance in under one population in 100
_FEIGNED_PULL, _FEIGNED_SHARE = 0.15, 0.5
_FAR_PACE = 3.0  # SDs
_FEWEST_USUAL = 5  # cells, for their mean to stand for the population's


def _series_of(fit: Fit) -> CellSeries:
    series: CellSeries = fit.likelihood.observations
    return series


class Population(NamedTuple):
    """`plain` and `wandering` are the fits without and with a wander; `fit` is one of them.

    In `uncoupled` nothing pulls, in `drifting` the pull does not keep the cells together, and in
    `memoryless` it is as strong as can be.
    """

    fit: Fit
    plain: Fit
    wandering: Fit
    uncoupled: Fit
    drifting: Fit
    memoryless: Fit
    split: Split
    chances_free: Floats

    @property
    def series(self) -> CellSeries:
        return _series_of(self.fit)

    @property
    def common(self) -> Floats:
        return self.split.common

    @property
    def wander_gain(self) -> float:
        return max(self.plain.deviance - self.wandering.deviance, 0.0)

    @property
    def best(self) -> Fit:
        """The fit that a rival must beat, also if its pull is not to be believed."""
        return self.wandering if self.wander_gain > WANDER_SHOWS else self.plain

    @property
    def pull_evidence(self) -> float:
        return max(self.uncoupled.deviance - min(self.plain.deviance, self.wandering.deviance), 0.0)

    @property
    def variance_scale(self) -> float:
        """What turns a fitted variance into the locked cells' mean one."""
        scales = self.series.variance_scales(self.fit.scaled_values)
        return float(np.average(scales, weights=1.001 - self.chances_free))

    def rhythm(self, grid: Grid) -> MeanRhythm:
        mean, n_cells = Grid(self.common[None], grid.stretches), np.sum(1 - self.chances_free)
        noise, jitter = np.multiply([self.fit["noise"], self.fit["jitter"]], self.variance_scale)
        return MeanRhythm(mean, n_cells, self.fit["coupling"], noise, jitter, self.split.error)

    def span_variances(self, n_cycles: int) -> Floats:
        """Those of the change in a locked cell's deviation over 1, 2, … cycles, in s²."""
        column = self.series.coefficients(self.fit.scaled_values)[0, :, 0]
        steps = step_covariances(column, n_cycles - 1)
        levels = np.pad(steps.cumsum(axis=0).cumsum(axis=1), (1, 0))
        changes = np.diag(levels)[:, None] + np.diag(levels) - 2 * levels
        spans = np.array([np.diag(changes, order).mean() for order in range(1, n_cycles)])
        return self.variance_scale * self.fit.scale**2 * spans


def _deviations(grid: Grid, members: Flags) -> tuple[Split, Floats]:
    """The members' common rhythm, and every cell's deviation from it."""
    split = split_scattered(grid.times[members], grid.restarts)
    return split, (grid.times - split.common) / np.sqrt(1 - 1 / members.sum())


def _of_usual_pace(grid: Grid) -> Flags:
    """The cells that do not run away, and so do not drag the cycles' means with them."""
    steps = grid.changes(_deviations(grid, np.ones(grid.n_trains, bool))[1], 1)
    paces = row_means(steps)[:, 0]
    distances = np.abs(paces - np.median(paces))
    is_usual = distances <= _FAR_PACE * 1.4826 * np.median(distances)
    return is_usual | (is_usual.sum() < _FEWEST_USUAL)


def _with_best_freedom(fit: Fit, series: CellSeries) -> Fit:
    """The fit to these series, with the tails that suit them best."""
    rivals = (replace(series, freedom=freedom) for freedom in _FREEDOMS)
    return fit.refit(on=min(rivals, key=lambda rival: rival.deviances(fit.scaled_values).sum()))


def _from_weak_and_strong(fit: Fit) -> Fit:
    """A free start can stand in for a pull, so the likelihood may have a peak at each."""
    weak = restart(fit, coupling=0.03, noise=0.5, first_step=0.3)
    return best_of([weak, restart(fit, coupling=0.6, noise=1.0, first_step=0.3)])


def _with_free_cells(plain: Fit) -> tuple[Fit, Flags] | None:
    """The fit in which some cells run free, and the cells that do not; None unless it shows."""
    mixed = replace(_series_of(plain), has_free_cells=True)
    start = plain.refit(plain.model.including(_FREE_CELLS), on=mixed, tolerance=np.inf)
    mixture = _from_weak_and_strong(start)
    members = mixed.chances_free(mixture.scaled_values) < 0.5
    # Timing error weighs more in the quietest cells, which then seem to be pulled a little.
    is_feigned = mixture["coupling"] < _FEIGNED_PULL and members.mean() < _FEIGNED_SHARE
    is_shown = plain.deviance - mixture.deviance > _FREE_CELLS_SHOW and not is_feigned
    return (mixture, members) if is_shown else None


def fit_population(grid: Grid, fresh: Flags, resolution: float, options: Options) -> Population:
    """The fit and its rivals. `fresh` flags the spikes from which a cell starts anew."""
    require_enough_spikes(grid)
    split, deviations = _deviations(grid, _of_usual_pace(grid))
    scale = scale_of(grid, deviations)
    series = CellSeries(Series(deviations / scale, fresh), scale)
    plain = _from_weak_and_strong(first_guess(_RELAXATION, series, resolution, options))
    plain = _with_best_freedom(plain, series)
    if mixture := _with_free_cells(plain):
        plain, members = mixture
        series = _series_of(plain)
        if members.mean() > 0.5:
            split, deviations = _deviations(grid, members)
            series = replace(series, series=Series(deviations / scale, fresh))
    plain = _with_best_freedom(plain, series)

    def at_rate(fit: Fit, rate: float, rival: Fit) -> Fit:
        return fit.refit(fit.model.holding(coupling=rate), rival=rival.deviance)

    rates = plain["coupling"], max(2 * plain["coupling"], 0.4)
    slow = WANDER_STARTS[1] | {"coupling": rates[1]}
    wandering = best_of(
        [with_wander(plain), restart(plain, plain.model.including(SERIES_WANDER), **slow)]
    )
    fit = plain
    if plain.deviance - wandering.deviance > WANDER_SHOWS:
        # With a wander to explain the slow part, the rate can run off and stand in for jitter.
        quickest = at_rate(wandering, STRONGEST_RATE, wandering)
        fit = wandering if quickest.deviance - wandering.deviance > WANDER_SHOWS else plain
    loose = at_rate(plain, 0.0, fit)
    uncoupled = best_of([loose, with_wander(loose, fit.deviance)])
    paced, pace = plain.model.including(_OWN_PACES), plain.scaled_values["first_step"] / 3
    drifting = best_of(restart(plain, paced, drift=pace, coupling=rate) for rate in rates)
    memoryless = at_rate(plain, STRONGEST_RATE, fit)
    chances_free = _series_of(fit).chances_free(fit.scaled_values)
    return Population(fit, plain, wandering, uncoupled, drifting, memoryless, split, chances_free)
