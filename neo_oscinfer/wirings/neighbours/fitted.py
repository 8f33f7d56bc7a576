"""A tissue's fit as the checks see it: the intervals of its pulls, and the errors it leaves."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.alignment.lengths import FEW_CYCLES
from neo_oscinfer.data.neighbourhood import pairs_of
from neo_oscinfer.results.estimate import Estimate
from neo_oscinfer.statespace.estimates import estimate_of
from neo_oscinfer.statespace.fit import Fit
from neo_oscinfer.statespace.levels import RARE_DEVIANCE, RARE_Z, chi_square_limit
from neo_oscinfer.wirings.fitted import (
    Aligned,
    Bend,
    Neighbourhood,
    Options,
    Pacing,
    Pattern,
    Rival,
    Wander,
)
from neo_oscinfer.wirings.mean_rhythm import MeanRhythm
from neo_oscinfer.wirings.neighbours.fitting import TissueFit
from neo_oscinfer.wirings.reach import Estimates, Values
from neo_oscinfer.wirings.series import (
    BENT_PULL,
    WANDER_HINTED,
    WANDER_SHOWS,
    SeriesFitted,
    interval_of,
    sinusoidal_bend,
)

_PATTERN_MATTERS = 0.1  # a correlation
_N_BANDS, _LONGEST_PATTERN = 3, 3
_UNEVEN_CHANCE = 1e-4
_SMALLEST_PIECE = 0.15  # of the cells


class Links(NamedTuple):
    """The neighbours among the cells that were kept, and the share of the links that were lost.

    They `are_rough` if they were guessed from irregular positions. `mean_pull` is what is left of
    a sinusoidal pull, on average, at the lags across them.
    """

    flags: csr_array
    lost_share: float
    are_rough: bool
    mean_pull: float


class NeighboursFitted(SeriesFitted):
    def __init__(self, aligned: Aligned, options: Options, tissue: TissueFit, links: Links) -> None:
        super().__init__(aligned, options, tissue.fit)
        self.tissue, self.links = tissue, links
        self.widening = tissue.widening * tissue.modes.unevenness(tissue.fit.scaled_values)
        self.without_memory = self.rival(tissue.memoryless, tissue.plain)
        self.conducted = self.rival(tissue.conducted)
        self._wander_gain = max(-self.rival(tissue.wandering, tissue.plain).deviance, 0.0)
        self._degree = tissue.modes.mean_eigenvalue

    @property
    def rhythm(self) -> MeanRhythm:
        return self.tissue.rhythm

    @cached_property
    def _errors(self) -> Floats:
        return self.tissue.modes.cell_errors(self.fit.scaled_values)

    @cached_property
    def without_pull(self) -> Rival:
        model = self.fit.model.holding(coupling=0.0, global_pull=0.0, start=0.0, settled=0.0)
        rival = self.rival(self.fit.rival(model))
        return rival._replace(deviance=max(rival.deviance, 0.0))

    def rate_in(self, fit: Fit) -> float:
        return fit["coupling"] * self._degree + fit["global_pull"]

    def _pull(self, name: str) -> Estimate:
        value, low, high = interval_of(self.fit, name, self.options.level, self.widening)
        is_pulled = self.without_pull.deviance > RARE_DEVIANCE
        return estimate_of((value, low if is_pulled else 0.0, high), self.options.level)

    @cached_property
    def sampled(self) -> Estimates:
        pulls = {name: self._pull(name) for name in ("coupling", "global_pull")}
        return pulls | {"noise": self.rhythm.noise_estimate(self.options.level)}

    @property
    def wholes(self) -> Values:
        rate = self.rate_in(self.fit)
        return {"coupling": rate / self._degree, "global_pull": rate}

    @property
    def _unfeigned_pull(self) -> float | None:
        """What is left of the global pull, if links were missed that pull as much as those seen."""
        if not (self.links.are_rough and all(pull.low for pull in self.pulls)):
            return None
        return max(self.fit["global_pull"] - self.fit["coupling"] * self._degree, 0.0)

    @property
    def cell_noise(self) -> Estimate:
        tails, level = max((np.mean(self._errors**4) - 1) / 2, 1), self.options.level
        variances = interval_of(self.fit, "noise", level, self.tissue.widening * tails)
        return estimate_of(variances, level)

    def details(self) -> Estimates:
        estimates = super().details()
        return estimates | {"noise": estimates["cell_noise"]}

    @cached_property
    def loose_groups(self) -> tuple[int, int] | None:
        """The two largest unlinked pieces, unless their lag is shown to be pulled back."""
        pieces = connected_components(self.links.flags, directed=False)[1]
        sizes = np.bincount(pieces, minlength=2)
        first, second = np.argsort(-sizes, kind="stable")[:2]
        if sizes[second] < _SMALLEST_PIECE * len(pieces):
            return None
        contrast = (pieces == first) / sizes[first] - (pieces == second) / sizes[second]
        evidence = self.tissue.modes.global_evidence(contrast, self.fit.scaled_values)
        return None if evidence > RARE_DEVIANCE else (int(sizes[first]), int(sizes[second]))

    def _beyond_chance(self, correlation: float, count: float) -> float:
        """The size of a correlation among so many products, or 0 if chance could give it."""
        is_shown = correlation**2 * count > (RARE_Z + 0.5) ** 2 * self.widening
        return abs(correlation) if is_shown else 0.0

    def _over_links(self, products: Floats, signs: Floats | float = 1.0) -> float:
        """The size of links × cycles of products: their signed mean, or the RMS of each link's."""
        means, chance = products.mean(axis=1), np.mean(products**2) / products.shape[1]
        excess = np.mean(means**2) / chance - 1
        by_chance = chi_square_limit(len(means), _UNEVEN_CHANCE) / len(means) - 1
        overall = self._beyond_chance(np.mean(means * signs), len(means) / chance)
        uneven = np.sqrt(excess * chance) if excess > self.widening * by_chance else 0.0
        return float(max(overall, uneven))

    @cached_property
    def neighbourhood(self) -> Neighbourhood | None:
        errors = self._errors / np.sqrt(np.mean(self._errors**2, axis=1, keepdims=True))
        ends = pairs_of(self.links.flags).T
        first, second = (errors[cells] for cells in ends)
        # Taking out the cells' mean gives all errors a slight negative correlation.
        shared = self._over_links(first * second + 1 / (len(errors) - 1))
        leads = first[:, :-1] * second[:, 1:] - second[:, :-1] * first[:, 1:]
        signs = np.sign(self.grid.delays[ends[1]] - self.grid.delays[ends[0]])
        one_way = self._over_links(leads, signs)
        return Neighbourhood(
            len(first), self.links.lost_share, self._unfeigned_pull, shared, one_way
        )

    @cached_property
    def pattern(self) -> Pattern:
        """The largest autocorrelation that is left in the slow, middling or quick modes."""
        modes, errors = self.tissue.modes, self.fit.innovations()
        errors = errors[:, np.isfinite(errors[0])]
        ranked, size = np.argsort(modes.eigenvalues, kind="stable"), 0.0
        for members in np.array_split(ranked, min(_N_BANDS, len(ranked))):
            band, signs = errors[members], modes.signs[members]
            variance = signs @ np.mean(band**2, axis=1)
            for order in range(1, min(_LONGEST_PATTERN + 1, band.shape[1])):
                covariance = signs @ np.mean(band[:, order:] * band[:, :-order], axis=1)
                count = signs.sum() * (band.shape[1] - order)
                size = max(size, self._beyond_chance(covariance / variance, count))
        return Pattern(size, size > _PATTERN_MATTERS)

    @cached_property
    def bend(self) -> Bend | None:
        is_bent = self.sampled["coupling"].low > 0 and self.links.mean_pull < BENT_PULL
        return sinusoidal_bend(self.links.mean_pull) if is_bent else None

    @cached_property
    def wander(self) -> Wander:
        if self.fit is self.tissue.plain:
            is_hinted = self._wander_gain > WANDER_HINTED
            rivals = (self.rival(self.tissue.wandering),) if is_hinted else ()
            return Wander(self._wander_gain, rivals=rivals)
        is_local = self.estimates["coupling"].low > 0 and self.estimates["global_pull"].low == 0
        is_harmless = is_local and self._errors.shape[1] >= FEW_CYCLES
        is_shown = self._wander_gain >= WANDER_SHOWS and self.without_pull.deviance >= RARE_DEVIANCE
        sd = self.fit["wander"] ** 0.5
        return Wander(self._wander_gain, sd, is_ambiguous=is_shown and not is_harmless)

    @property
    def pacing(self) -> Pacing:
        is_pulled = self.estimates["global_pull"].low and self._unfeigned_pull != 0
        return self.rhythm.pacing() if is_pulled else Pacing("unpulled")

    @property
    def dominance(self) -> float:
        return self.rhythm.step_variance / self.rhythm.noise

    def movement(self, step: float) -> float:
        return self.rhythm.noise + self.rhythm.jitter - step**2 / 12
