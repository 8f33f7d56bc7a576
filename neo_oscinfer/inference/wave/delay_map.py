"""A tissue's mean delays with the front that fits them, in sizes near 1."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import median_abs_deviation

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer.inference.wave.front import best_front, delays_of, refined

_OUTLIER = 4.0  # SDs of the misfits
# The least correlation with the nearest misfits, and about three of its standard errors times √n.
_ALIKE, _BY_CHANCE = 0.3, 4.0


def _around(places: Floats) -> Integers:
    """A row for each cell, with it and the cells nearest to it."""
    count = min(4 * places.shape[1] + 1, (len(places) + 1) // 2)
    return np.asarray(KDTree(places).query(places, count)[1])


@dataclass(frozen=True)
class DelayMap:
    """`cells` has the indices of those that are no outliers, whose `places` and `delays` it has."""

    cells: Integers
    places: Floats
    delays: Floats
    front: Floats

    @classmethod
    def fitted_to(cls, cells: Integers, places: Floats, delays: Floats) -> "DelayMap":
        """An outlier differs from the cells around it, so a part that the front misses stays in."""
        around = _around(places)
        front = best_front(places, np.median(delays[around], axis=1))
        for _ in range(2):
            misfits = delays - delays_of(front, places)
            # Few cells give an unsure SD, and so a wider margin.
            spread = median_abs_deviation(misfits, scale="normal") * (1 + 8 / len(places))
            is_kept = np.abs(misfits - np.median(misfits[around], axis=1)) <= _OUTLIER * spread
            front = refined(front, places[is_kept], delays[is_kept])
        return cls(cells[is_kept], places[is_kept], delays[is_kept], front)

    @cached_property
    def around(self) -> Integers:
        return _around(self.places)

    @property
    def neighbours(self) -> Integers:
        """A row for each cell, with those next to it."""
        return self.around[:, 1 : 2 * self.places.shape[1] + 1]

    @cached_property
    def fitted(self) -> Floats:
        return delays_of(self.front, self.places)

    @cached_property
    def misfits(self) -> Floats:
        return self.delays - self.fitted

    def has_a_jump(self, period: float) -> bool:
        """Whether it has a spiral's seam, or two levels that fit it far better than the front."""
        has_seam = np.ptp(self.misfits[self.around], axis=1).max() > period / 2
        sums = np.cumsum(np.sort(self.delays - self.delays.mean()))[:-1]
        n_early = np.arange(1, len(self.delays))
        within_levels = self.delays.var() - np.max(sums**2 / (n_early * n_early[::-1]))
        return bool(has_seam or within_levels < self.misfits.var() / 4)

    @property
    def has_another_shape(self) -> bool:
        """Whether the front leaves a pattern in the delays, and not mere scatter."""
        nearby = self.misfits[self.neighbours].sum(axis=1)
        misfits, least = self.misfits - self.misfits.mean(), _BY_CHANCE / np.sqrt(len(nearby))
        return bool(np.mean(misfits * nearby) > max(_ALIKE, least) * misfits.std() * nearby.std())

    @property
    def rival_source(self) -> int | None:
        """The earliest cell, if the front misses the map's shape, as where fibres bend a wave."""
        if np.median(self.misfits[self.around], axis=1).var() < self.misfits.var() / 2:
            return None
        return int(self.cells[np.median(self.delays[self.around], axis=1).argmin()])
