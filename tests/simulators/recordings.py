"""Scenarios in which the way of recording a pair, not the pair, is the difficulty."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from .scenario import Scenario, Trains

REST = 15  # unrecorded cycles between trials, in which the lag is forgotten


class LateSpikesMissed(Scenario):
    """The later spike is lost in the twentieth of cycles with the largest lags."""

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        first, second = super().generate(rng, n_cycles)
        lags = first - second
        limit = np.quantile(abs(lags), 0.95)
        return [first[lags <= limit], second[-lags <= limit]]


@dataclass(frozen=True)
class Trials(Scenario):
    """In each trial the second train is seen after a different delay. The period must be 1 s."""

    n_trials: int = 40
    n_beats: int | None = None  # in a trial; if given, the number of trials follows from it
    delay_sd: float = 0.01

    def generate(self, rng: Generator, n_cycles: int) -> Trains:
        n_trials, n_beats = self._layout(n_cycles)
        trains = super().generate(rng, n_trials * (n_beats + REST))
        times = np.reshape(trains, (2, n_trials, -1))[:, :, :n_beats]
        starts = np.array(self.options(n_cycles)["epochs"])[:, :1]
        times = times - times[0, :, :1] + starts + 0.5
        times[1] += rng.normal(0, self.delay_sd, (n_trials, 1))
        return list(times.reshape(2, -1))

    def options(self, n_cycles: int) -> dict[str, Any]:
        n_trials, n_beats = self._layout(n_cycles)
        length = n_beats + 0.15 * n_beats**0.5  # over six SDs of a trial's duration to spare
        starts = [trial * (length + REST) for trial in range(n_trials)]
        return {"epochs": [(start, start + length) for start in starts]}

    def _layout(self, n_cycles: int) -> tuple[int, int]:
        if self.n_beats is None:
            return self.n_trials, max(n_cycles // self.n_trials, 1)
        return max(n_cycles // self.n_beats, 1), self.n_beats
