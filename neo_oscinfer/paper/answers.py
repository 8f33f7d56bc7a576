"""Methods I and II on one grid of cycles, each computed once it is asked for."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.paper import bootstrap
from neo_oscinfer.results.inference import Alternative


@dataclass(frozen=True)
class Formulas:
    """`oscillator` is the train whose periods count. With `has_blocks`, blocks are resampled."""

    grid: Grid
    oscillator: int | None
    has_blocks: bool
    n_resamples: int
    rng: np.random.Generator
    level: float

    @cached_property
    def _running_sums(self) -> Floats:
        return bootstrap.running_sums(self.grid, self.oscillator)

    @cached_property
    def moments(self) -> bootstrap.Moments:
        return bootstrap.moments_of(self._running_sums[-1])

    @cached_property
    def block_length(self) -> int:
        return bootstrap.block_length(self.grid) if self.has_blocks else 1

    @cached_property
    def _resampled(self) -> bootstrap.Moments:
        return bootstrap.resample(self._running_sums, self.block_length, self.n_resamples, self.rng)

    def answer(self, method: str) -> Alternative:
        """The coupling and the noise by Method "I" or "II"."""
        return bootstrap.bootstrap_answer(method, self.moments, self._resampled, self.level)
