"""Aligned spike times as plain arrays: what statistics, estimators and checks work on."""

from dataclasses import dataclass
from functools import cached_property
from math import isnan

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers

# More trains than this are a crowd, in which one train's mishap must not cost the others a cycle.
CROWD = 32
_MOST_TURNS = 30


@dataclass(frozen=True, eq=False)
class Grid:
    """Seconds, trains × cycles, NaN where missing. The stretches tile the cycles in order.

    `inputs` has the time of a recorded drive in each cycle, if there is one. `cuts` flags the
    stretches that begin within a trial, after a jump, a slip or a pause.
    """

    times: Floats
    stretches: Integers
    inputs: Floats | None = None
    cuts: Flags | None = None

    @classmethod
    def unbroken(cls, times: Floats) -> "Grid":
        return cls(times, np.array([[0, times.shape[1]]], dtype=np.int64))

    @property
    def n_trains(self) -> int:
        return int(self.times.shape[0])

    @property
    def n_cycles(self) -> int:
        return int(self.times.shape[1])

    @cached_property
    def present(self) -> Flags:
        return ~np.isnan(self.times)

    @cached_property
    def restarts(self) -> Flags:
        """True at the first cycle of each stretch."""
        flags = np.zeros(self.n_cycles, dtype=bool)
        flags[self.stretches[:, 0]] = True
        return flags

    @cached_property
    def follows_cut(self) -> Flags:
        """True at the first cycle after each cut."""
        flags = np.zeros(self.n_cycles, dtype=bool)
        if self.cuts is not None:
            flags[self.stretches[self.cuts, 0]] = True
        return flags

    @cached_property
    def ages(self) -> Integers:
        """For each cycle, how many came before it in its stretch."""
        starts, stops = self.stretches.T
        return np.arange(self.n_cycles) - starts.repeat(stops - starts)

    @property
    def n_trials(self) -> int:
        return int(np.count_nonzero(self.restarts & ~self.follows_cut))

    def earlier(self, values: Floats, order: int) -> Floats:
        """The values `order` cycles before each cycle; NaN where that is outside its stretch."""
        shifted = np.empty(values.shape)
        shifted[..., order:] = values[..., : max(self.n_cycles - order, 0)]
        np.copyto(shifted, np.nan, where=self.ages < order)
        return shifted

    def changes(self, values: Floats, order: int) -> Floats:
        """How much the values have risen since `order` cycles before."""
        earlier = self.earlier(values, order)
        return np.subtract(values, earlier, out=earlier)

    @cached_property
    def periods(self) -> Floats:
        return self.changes(self.times, 1)

    @cached_property
    def period(self) -> float:
        return mean_of_finite(self.periods)

    @cached_property
    def delays(self) -> Floats:
        """Each train's constant offset from the trains' mean, by least squares."""
        if self.n_cycles and self.present.all():
            offsets = np.array([np.mean(row - self.times[0]) for row in self.times])
            return offsets - offsets.mean()
        if self.n_trains > CROWD:
            return self._delays_in_turn()
        present = self.present.astype(float)
        weights = present / np.maximum(present.sum(axis=0), 1)
        normal_matrix = np.diag(present.sum(axis=1)) - weights @ present.T
        sums, _ = _sums_and_counts(centred(self.times), axis=1)
        return np.linalg.lstsq(normal_matrix, sums, rcond=1e-10)[0]

    def _delays_in_turn(self) -> Floats:
        """The cycles' means and the delays, each from the other, until they agree."""
        delays, counts = np.zeros(self.n_trains), np.maximum(self.present.sum(axis=1), 1)
        for _ in range(_MOST_TURNS):
            change = np.nansum(centred(self.times - delays[:, None]), axis=1) / counts
            delays += change
            if not np.abs(change).max() > 1e-6 * np.abs(delays).max():
                break
        return delays - delays.mean()

    @cached_property
    def deviations(self) -> Floats:
        """Each spike's distance from its cycle's mean, delays removed; NaN where it is alone."""
        return centred(self.times - self.delays[:, None])

    @cached_property
    def lags(self) -> Floats:
        """What is pulled back to zero: each spike's lag behind the drive, or else its deviation."""
        if self.inputs is None:
            return self.deviations
        lags = self.times - self.inputs
        return lags - np.array([[mean_of_finite(row)] for row in lags])

    @cached_property
    def drive_steps(self) -> Floats:
        """By how much the drive's next interval exceeds the usual one of its stretch."""
        assert self.inputs is not None, "only a driven grid has them"
        steps = np.zeros(self.n_cycles)
        for start, stop in self.stretches[np.diff(self.stretches).ravel() > 1]:
            intervals = np.diff(self.inputs[start:stop])
            steps[start : stop - 1] = intervals - np.median(intervals)
        return steps

    @cached_property
    def with_drive(self) -> "Grid":
        """With the drive, if there is one, as a last train."""
        if self.inputs is None:
            return self
        return Grid(np.vstack([self.times, self.inputs]), self.stretches, cuts=self.cuts)

    def part(self, start: int, stop: int) -> "Grid":
        """The cycles from `start` to before `stop`."""
        if start == 0 and stop >= self.n_cycles:
            return self
        edges = np.minimum(np.maximum(self.stretches, start), stop) - start
        inputs = None if self.inputs is None else self.inputs[start:stop]
        kept = edges[:, 1] > edges[:, 0]
        cuts = None if self.cuts is None else self.cuts[kept]
        return Grid(self.times[:, start:stop], edges[kept], inputs, cuts)

    def within(self, runs: Integers, shortest: int) -> tuple["Grid", Integers]:
        """These runs of cycles as stretches, unless they are too short; and the cycles kept."""
        runs = runs[runs[:, 1] - runs[:, 0] >= shortest]
        lengths = runs[:, 1] - runs[:, 0]
        stops = np.cumsum(lengths)
        columns = np.arange(lengths.sum()) + np.repeat(runs[:, 1] - stops, lengths)
        stretches = np.column_stack([stops - lengths, stops])
        return Grid(self.times.take(columns, axis=1), stretches), columns

    def trains(self, indices: list[int] | Integers) -> "Grid":
        return Grid(self.times[indices], self.stretches, self.inputs, self.cuts)


def _sums_and_counts(values: Floats, axis: int) -> tuple[Floats, Integers | int]:
    """Of what is not NaN."""
    is_lost = np.isnan(values)
    if not is_lost.any():
        return values.sum(axis), values.shape[axis]
    return np.where(is_lost, 0, values).sum(axis), values.shape[axis] - is_lost.sum(axis)


def centred(times: Floats) -> Floats:
    """Times less their cycle's mean; NaN in cycles with fewer than two spikes."""
    sums, counts = _sums_and_counts(times, axis=0)
    return times - sums / np.where(counts > 1, counts, np.nan)


def mean_of_finite(values: Floats) -> float:
    """The mean of what is not NaN; NaN, with no warning, where that is nothing."""
    if isnan(total := values.sum()):
        values = values[~np.isnan(values)]
        total = values.sum()
    return float(total / values.size) if values.size else np.nan


def row_means(rows: Floats) -> Floats:
    """A column, with 0 for a row that is all NaN."""
    sums, counts = _sums_and_counts(rows, axis=1)
    return (sums / np.maximum(counts, 1))[:, None]


def runs_of(flags: Flags, restarts: Flags) -> Integers:
    """Start and stop of each run of set flags, cut at the restarts."""
    continues = np.zeros(len(flags) + 1, dtype=bool)
    continues[1:-1] = flags[1:] & flags[:-1] & ~restarts[1:]
    starts = np.flatnonzero(flags & ~continues[:-1])
    return np.column_stack([starts, np.flatnonzero(flags & ~continues[1:]) + 1])
