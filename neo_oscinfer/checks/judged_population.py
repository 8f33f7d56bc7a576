"""A population's fit as its checks see it: the coupling's interval, and the errors it leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, Evidence
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import estimate_of, normal_quantile
from neo_oscinfer.wirings.common_rhythm import CommonRhythm
from neo_oscinfer.wirings.replicates.fitting import Population
from neo_oscinfer.wirings.replicates.two_groups import groups_part
from neo_oscinfer.wirings.series import STRONGEST

_DRIFT_SHOWS = 7.0  # deviance
_LONGEST_PATTERN = 8  # cycles
LEAST_MEAN_PULL = 0.5  # of the pull on small lags


@dataclass(frozen=True)
class JudgedPopulation:
    """`has_clusters` says that the cells lie in separate groups of phases."""

    evidence: Evidence
    population: Population
    level: float
    has_clusters: bool = False

    @property
    def _is_pulled(self) -> Flags:
        """The cells that likely do not run free, and at least half of all."""
        chances = self.population.chances_free
        return chances <= max(0.5, np.median(chances))

    @cached_property
    def pattern(self) -> tuple[float, float]:
        """How correlated the errors of pairs of cycles are, in units of chance and as an RMS.

        The first figure is 1 unless it is beyond chance. It is also the factor by which the cells
        are worth fewer independent ones.
        """
        population = self.population
        errors = population.replicates.innovations(population.fit.values)
        errors = errors[self._is_pulled]
        products = [errors[:, n:] * errors[:, :-n] for n in range(1, _LONGEST_PATTERN + 1)]
        terms = np.hstack([errors**2 - np.nanmean(errors**2), *products])
        counts = np.isfinite(terms).sum(axis=0)
        terms = terms[:, counts > max(counts.max() / 4, 2)]
        squares = np.maximum(np.nansum(terms**2, axis=0), np.isfinite(terms).sum(axis=0) / 2)
        ratio = float(np.mean(np.nansum(terms, axis=0) ** 2 / squares)) if terms.size else 0.0
        if not ratio * terms.shape[1] > chdtri(terms.shape[1], 1e-3):
            return 1.0, 0.0
        return ratio, float(np.sqrt((ratio - 1) / len(errors)))

    @cached_property
    def rhythm(self) -> CommonRhythm:
        return self.population.rhythm(self.evidence.grid)

    @cached_property
    def widening(self) -> float:
        return max(self.population.widening, self.pattern[0])

    @property
    def pull(self) -> float:
        return self.population.pull_evidence / self.widening

    @cached_property
    def drifts(self) -> bool:
        """The cells spread apart, each at its own pace or as two groups."""
        threshold = _DRIFT_SHOWS * self.widening
        if self.population.drift_evidence > threshold:
            return True
        return self.pull > RARE_DEVIANCE and groups_part(self.population, threshold)

    @property
    def is_locked(self) -> bool:
        return self.pull > RARE_DEVIANCE and not self.drifts

    @cached_property
    def mean_pull(self) -> float:
        """What is left of a sinusoidal pull between cells this far apart.

        Cycles count by how much the cells then move, since those tell most about the pull.
        """
        grid, population = self.evidence.grid, self.population
        lags = (grid.times - population.common) / grid.period
        lags = lags[self._is_pulled]
        counts = np.isfinite(lags).sum(axis=0)
        sums = np.abs(np.nansum(np.exp(2j * np.pi * lags), axis=0))
        weights = np.nansum(grid.changes(lags, 1)[:, 1:] ** 2, axis=0) + 1e-100
        return float(np.average((sums / np.maximum(counts, 1))[:-1] ** 2, weights=weights))

    @cached_property
    def coupling(self) -> Estimate:
        """The interval reaches the rivals that the data allow, and the pull on small lags."""
        population, level = self.population, self.level
        own = population.fit.estimate("coupling", level, self.widening)
        threshold, low, high = normal_quantile(level) ** 2 * self.widening, own.low, own.high
        if population.fit is population.wandering:
            low = min(low, population.plain.limit("coupling", -1, threshold))
        elif population.hints_at_wander:
            reach = population.wandering.limit("coupling", 1, threshold)
            # Where no pull shows, a rate that stands in for timing error bounds nothing.
            high = max(high, reach) if np.isfinite(reach) or self.pull > RARE_DEVIANCE else high
        if self.drifts and self.pull > RARE_DEVIANCE:
            reach = population.drifting.limit("coupling", 1, threshold)
            high = max(high, reach) if np.isfinite(reach) else high
        if population.memory_evidence < threshold:
            high = np.inf
        if population.pull_evidence < threshold or self.drifts:
            low = 0.0
        value = own.value if own.value < STRONGEST else np.inf
        # Lags that shrink from a start far apart follow the pull's slope, which falls faster still.
        on_small_lags = (value if low else high) / max(self.mean_pull**2, LEAST_MEAN_PULL)
        return estimate_of((value, low, max(high, on_small_lags)), level)
