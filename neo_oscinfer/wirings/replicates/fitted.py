"""A population's fit as the checks see it: the coupling's interval, and the errors it leaves."""

from functools import cached_property

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer.alignment.lengths import longest_stretch
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.results.inference import FittedModel
from neo_oscinfer.statespace.estimates import around, estimate_of, gain_of, normal_quantile
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, chi_square_limit
from neo_oscinfer.statespace.model.relaxation import STRONGEST_RATE, kept_noise
from neo_oscinfer.wirings.all_to_all.lag_shape import loses_large_lags
from neo_oscinfer.wirings.fitted import (
    Aligned,
    Bend,
    Options,
    Pacing,
    Pattern,
    Rival,
    Wander,
)
from neo_oscinfer.wirings.mean_rhythm import MeanRhythm
from neo_oscinfer.wirings.reach import Estimates
from neo_oscinfer.wirings.replicates.fitting import Population
from neo_oscinfer.wirings.replicates.two_groups import parting_groups
from neo_oscinfer.wirings.series import (
    BENT_PULL,
    WANDER_HINTED,
    WANDER_SHOWS,
    SeriesFitted,
    interval_of,
    limit_of,
    sinusoidal_bend,
)

_DRIFT_SHOWS = 7.0  # deviance
_LONGEST_PATTERN = 8  # cycles
_PATTERN_MATTERS = 0.08  # as a correlation
_CANCELLED_PULL = 0.5  # of the pull on small lags
_LONGEST_CURVE = 51


class ReplicatesFitted(SeriesFitted):
    widest_interval = 6.0

    def __init__(self, aligned: Aligned, options: Options, population: Population) -> None:
        super().__init__(aligned, options, population.fit)
        self.population, self._grid = population, aligned.alignment.grid
        self.variance_scale = population.variance_scale
        self.free_share = float(population.chances_free.mean())
        # The cells that likely do not run free, and at least half of all.
        chances = population.chances_free
        self._is_pulled: Flags = chances <= max(0.5, np.median(chances))

    @property
    def grid(self) -> Grid:
        return self._grid

    @cached_property
    def rhythm(self) -> MeanRhythm:
        return self.population.rhythm(self.grid)

    @cached_property
    def _redundancy(self) -> float:
        """How correlated the errors of pairs of cycles are, in units of chance; 1 unless clear.

        It is also the factor by which the cells are worth fewer independent ones.
        """
        errors = self.fit.innovations()[self._is_pulled]
        products = [errors[:, n:] * errors[:, :-n] for n in range(1, _LONGEST_PATTERN + 1)]
        terms = np.hstack([errors**2 - np.nanmean(errors**2), *products])
        counts = np.isfinite(terms).sum(axis=0)
        terms = terms[:, counts > max(counts.max() / 4, 2)]
        squares = np.maximum(np.nansum(terms**2, axis=0), np.isfinite(terms).sum(axis=0) / 2)
        ratios = np.nansum(terms, axis=0) ** 2 / squares
        return float(ratios.mean()) if ratios.sum() > chi_square_limit(len(ratios)) else 1.0

    @property
    def pattern(self) -> Pattern:
        size = float(np.sqrt((self._redundancy - 1) / self._is_pulled.sum()))
        return Pattern(size, size > _PATTERN_MATTERS)

    @cached_property
    def widening(self) -> float:
        return max(self.fit.overdispersion("coupling"), self._redundancy)

    @property
    def _pull_evidence(self) -> float:
        return self.population.pull_evidence / self.widening

    @cached_property
    def without_pull(self) -> Rival | None:
        return Rival(self._pull_evidence, self.population.uncoupled, self.fit)

    @cached_property
    def without_memory(self) -> Rival | None:
        return self.rival(self.population.memoryless, self.population.plain)

    @cached_property
    def _spreading(self) -> list[Rival]:
        """The cells spread apart, each at its own pace or as two groups."""
        population = self.population
        paces = self.rival(population.drifting, population.best)
        if paces.deviance < -_DRIFT_SHOWS or self._pull_evidence <= RARE_DEVIANCE:
            return [paces]
        groups = parting_groups(population, WANDER_HINTED * self.widening)
        return [paces, self.rival(groups, population.best)] if groups else [paces]

    @cached_property
    def drifting(self) -> Rival | None:
        return next((x for x in self._spreading if x.deviance < -_DRIFT_SHOWS), None)

    @cached_property
    def parting(self) -> Rival | None:
        return min(self._spreading, key=lambda rival: rival.deviance)

    @property
    def is_locked(self) -> bool:
        return self._pull_evidence > RARE_DEVIANCE and not self.drifting

    @cached_property
    def loses_large_lags(self) -> bool:
        return self.is_locked and loses_large_lags(self.grid)

    @cached_property
    def wander(self) -> Wander:
        evidence = self.population.wander_gain
        is_shown = evidence / self.widening >= WANDER_SHOWS and self.is_locked
        return Wander(evidence, rivals=self._other_wanders(), is_ambiguous=is_shown)

    def _other_wanders(self) -> tuple[Rival, ...]:
        population = self.population
        if self.fit is population.wandering:
            return (self.rival(population.plain),)
        # Where no pull shows, a rate that stands in for timing error bounds nothing.
        is_bounded = self.is_locked or population.wandering["coupling"] < STRONGEST_RATE
        is_hinted = population.wander_gain > WANDER_HINTED
        return (self.rival(population.wandering),) if is_hinted and is_bounded else ()

    @property
    def pacing(self) -> Pacing:
        return self.rhythm.pacing() if self.is_locked else Pacing("unpulled")

    @property
    def dominance(self) -> float:
        # Frames can hide about as much of a cell's own noise as their rounding adds.
        noise = max(self.rhythm.noise, self.aligned.alignment.resolution**2 / 12)
        return self.rhythm.step_variance / noise if self.is_locked else np.nan

    def movement(self, step: float) -> float:
        variance = sum(self.fit[name] for name in ("noise", "jitter", "first_step"))
        return variance * self.variance_scale - step**2 / 12

    @cached_property
    def _mean_pulls(self) -> tuple[float, float]:
        """What is left of a sinusoidal pull between cells this far apart: as fitted, and as usual.

        The fit counts cycles by how much the cells then move, since those tell most about the pull.
        """
        grid = self.grid
        lags = (grid.times - self.population.common)[self._is_pulled] / grid.period
        counts = np.isfinite(lags).sum(axis=0)
        sums = np.abs(np.nansum(np.exp(2j * np.pi * lags), axis=0))
        left = (sums / np.maximum(counts, 1))[:-1] ** 2
        weights = np.nansum(grid.changes(lags, 1)[:, 1:] ** 2, axis=0) + 1e-100
        usual = np.average(left, weights=counts[:-1] + 1e-100)
        return float(np.average(left, weights=weights)), float(usual)

    @cached_property
    def bend(self) -> Bend | None:
        fitted, usual = self._mean_pulls
        if not (self.is_locked and fitted < BENT_PULL):
            return None
        # Lags that shrink from a start far apart follow the pull's slope, which falls faster still.
        return sinusoidal_bend(fitted)._replace(kicked=(usual / fitted) ** 2)

    @cached_property
    def pulls_may_cancel(self) -> bool:
        return self._mean_pulls[0] < _CANCELLED_PULL

    def _coupling(self) -> Estimate:
        """The interval is open wherever the rival at that end cannot be ruled out."""
        population, level = self.population, self.options.level
        value, low, high = interval_of(self.fit, "coupling", level, self.widening)
        z = normal_quantile(level) * np.sqrt(self.widening)
        if self.drifting and self._pull_evidence > RARE_DEVIANCE:
            reach = limit_of(population.drifting, "coupling", z)
            high = max(high, reach) if np.isfinite(reach) else high
        if population.memoryless.deviance - population.plain.deviance < z**2:
            high = np.inf
        if population.pull_evidence < z**2 or self.drifting:
            low = 0.0
        return estimate_of((value if value < STRONGEST_RATE else np.inf, low, high), level)

    @cached_property
    def sampled(self) -> Estimates:
        coupling, level = self._coupling(), self.options.level
        noise = self.rhythm.noise_estimate(level)
        return {"coupling": coupling, "gain": gain_of(coupling, level), "noise": noise}

    @property
    def cell_noise(self) -> Estimate:
        widening = max(self.fit.overdispersion("noise"), self._redundancy)
        variances = interval_of(self.fit, "noise", self.options.level, widening)
        return estimate_of(self.variance_scale * variances, self.options.level)

    def _delays(self) -> Estimate:
        grid, fit = self.aligned.alignment.grid, self.fit
        rate, counts = fit["coupling"], np.maximum(grid.present.sum(axis=1), 1)
        lags = fit["noise"] * kept_noise(rate) / -np.expm1(-2 * rate)
        variances = lags / np.maximum(counts * np.tanh(rate / 2), 1) + fit["jitter"] / counts
        return around(grid.delays, np.sqrt(variances * self.variance_scale), self.options.level)

    def details(self) -> Estimates:
        return super().details() | ({"delay": self._delays()} if self.is_locked else {})

    @cached_property
    def model(self) -> FittedModel | None:
        population, rate = self.population, self.fit["coupling"]
        noise = self.fit["noise"] * self.variance_scale
        terms = {
            "free cells": population.series.has_free_cells,
            "wander": self.fit is population.wandering,
        }
        spans = population.span_variances(min(longest_stretch(self.grid), _LONGEST_CURVE))
        return FittedModel(
            memory=float(np.exp(-rate)),
            noise=noise / len(self.aligned.cells.places) * pq.s**2,
            lag_sd=(np.sqrt(2 * noise / rate) if rate else np.inf) * pq.s,
            jitter=self.jitter_sd * pq.s,
            drift=0.0 * pq.s,
            terms=tuple(name for name, is_fitted in terms.items() if is_fitted),
            span_variances=tuple(spans.tolist()),
            lag_autocorrelation=(),
            bend=self.bend.signed if self.bend else 0.0,
        )
