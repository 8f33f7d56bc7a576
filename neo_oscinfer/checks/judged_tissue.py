"""A tissue's fit as its checks see it: the intervals of its pulls, and the errors it leaves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.checks.evidence import RARE_DEVIANCE, RARE_Z, Evidence
from neo_oscinfer.checks.groups import link_lags
from neo_oscinfer.checks.judged_population import LEAST_MEAN_PULL
from neo_oscinfer.data.grid import mean_of_finite
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import estimate_of
from neo_oscinfer.wirings.neighbours.fitting import TissueFit
from neo_oscinfer.wirings.series import WANDER_HINTED

# The model takes a cycle's spikes as simultaneous and the pull as linear. With many spikes that
# error outweighs the sampling error, so each pull gets a share of all the pull as a margin. The
# global pull gets more, since any misfit of the slowest modes ends up in it.
_MODEL_ERROR, _GLOBAL_ERROR = 0.02, 0.05
_FEIGNED_BY_LINKS = 0.2  # the share of the local pull that missing links can make look global


@dataclass(frozen=True)
class JudgedTissue:
    """`lost_links` is the share of the kept cells' links that led to cells which were set aside.

    `slips` is the share of the cycles that were left out, or should have been, for a slip.
    """

    evidence: Evidence
    tissue: TissueFit
    links: Flags
    level: float
    lost_links: float
    slips: float
    are_links_rough: bool = False

    @cached_property
    def mode_errors(self) -> Floats:
        errors = self.tissue.modes.innovations(self.tissue.fit.values)
        return errors[:, np.isfinite(errors[0])]

    @cached_property
    def errors(self) -> Floats:
        """Cells × cycles, with a variance of 1 on average."""
        errors = self.tissue.modes.modes @ self.mode_errors
        return errors / np.sqrt(np.mean(errors**2))

    @cached_property
    def widening(self) -> float:
        return self.tissue.widening * self.tissue.modes.unevenness(self.tissue.fit.values)

    @property
    def wander_gain(self) -> float:
        return max(self.tissue.plain.deviance - self.tissue.wandering.deviance, 0) / self.widening

    def _pull(self, name: str, total_share: float, mean_pull: float) -> Estimate:
        """The interval also reaches the pull on small lags."""
        tissue, fit = self.tissue, self.tissue.fit
        own = fit.estimate(name, self.level, self.widening)
        low, high = own.low, own.high
        if fit is tissue.plain and self.wander_gain > WANDER_HINTED:
            low, high = min(low, tissue.wandering[name]), max(high, tissue.wandering[name])
        low *= self.pull_evidence > RARE_DEVIANCE
        high /= max(mean_pull, LEAST_MEAN_PULL)
        total = fit["coupling"] * tissue.modes.eigenvalues.mean() + fit["global_pull"]
        margin = total * total_share
        ends = (
            max(own.value - np.hypot(own.value - low, margin), 0),
            own.value + np.hypot(high - own.value, margin),
        )
        return estimate_of((own.value, *ends), self.level)

    @cached_property
    def mean_pull(self) -> float:
        """What is left of a sinusoidal pull, on average, at the lags between neighbours."""
        return mean_of_finite(np.cos(2 * np.pi * link_lags(self.evidence.grid, self.links)))

    @cached_property
    def coupling(self) -> Estimate:
        share = _MODEL_ERROR / self.tissue.modes.eigenvalues.mean()
        return self._pull("coupling", share, self.mean_pull)

    @cached_property
    def global_pull(self) -> Estimate:
        grid = self.evidence.grid
        synchrony = mean_of_finite(np.cos(2 * np.pi * grid.deviations / grid.period))
        own = self._pull("global_pull", _GLOBAL_ERROR, synchrony**2)
        local = self.tissue.fit["coupling"] * self.tissue.modes.eigenvalues.mean()
        low = max(own.low - self.are_links_rough * _FEIGNED_BY_LINKS * local, 0)
        return estimate_of((own.value, low, own.high), self.level)

    @cached_property
    def noise(self) -> Estimate:
        tails = max((np.mean(self.errors**4) - 1) / 2, 1)
        own = self.tissue.fit.estimate("noise", self.level, self.tissue.widening * tails)
        sizes = np.hypot([own.value - own.low, own.high - own.value], _MODEL_ERROR * own.value)
        figures = np.maximum(own.value + np.array([0, -sizes[0], sizes[1]]), 0)
        return estimate_of(figures * self.tissue.modes.scale**2, self.level)

    @cached_property
    def pull_evidence(self) -> float:
        fit = self.tissue.fit
        loose = fit.holding(coupling=0.0, global_pull=0.0, start=0.0, settled=0.0)
        return max(loose.fitted(fit.deviance).deviance - fit.deviance, 0) / self.widening

    def beyond_chance(self, correlation: float, count: float) -> float:
        """The size of a correlation among so many products, or 0 if chance could give it."""
        return abs(correlation) * (correlation**2 * count > (RARE_Z + 0.5) ** 2 * self.widening)
