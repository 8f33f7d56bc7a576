"""A sampled signal that is read a piece at a time, whatever it came from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import TimeUnit, is_frame_length, seconds_in
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import printable
from neo_oscinfer.data.origin import NOWHERE, Origin
from neo_oscinfer.data.train import Position
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.selection import Columns

Times = Callable[[int, int], Floats]  # the seconds of the samples from a start to a stop

_VALUES_AT_ONCE = 1 << 20
_EXCERPT = 4000  # samples


@dataclass(frozen=True)
class Signal:
    """`values(start, stop, channels)` gives samples × channels; `times(start, stop)`, seconds.

    `unit` is a Quantity, or None where the source's unit is not one. `columns` describe the
    channels, and `invalid` has rows of start and stop. `aliases` are other ids for the channels.
    Only a movie has `pixels`: for each channel, the step that says which pixels it is the mean of.
    """

    names: Sequence[str]
    n_samples: int
    values: Callable[[int, int, list[int]], Floats]
    times: Times
    unit: Any = None
    columns: Columns = field(default_factory=dict)
    invalid: Floats = field(default_factory=lambda: np.empty((0, 2)))
    origin: Origin = NOWHERE
    aliases: Sequence[str] = ()
    positions: Sequence[Position] = ()
    pixels: Sequence[dict[str, Any]] = ()

    def span(self) -> list[float]:
        """The times of the first and of the last sample."""
        return [self.times(0, 1)[0], self.times(self.n_samples - 1, self.n_samples)[0]]

    def later_by(self, seconds: float) -> "Signal":
        def times(start: int, stop: int) -> Floats:
            return self.times(start, stop) + seconds

        return replace(self, times=times, invalid=self.invalid + seconds) if seconds else self

    def every(self, step: int, first: int) -> "Signal":
        """The signal with only every `step`-th sample, from number `first` on."""
        if step == 1:
            return self

        def span(start: int, stop: int) -> tuple[int, int]:
            return first + start * step, min(first + (stop - 1) * step + 1, self.n_samples)

        def values(start: int, stop: int, channels: list[int]) -> Floats:
            edges = pairwise([*range(start, stop, _VALUES_AT_ONCE // step + 1), stop])
            return np.vstack([self.values(*span(*edge), channels)[::step].copy() for edge in edges])

        return replace(
            self,
            n_samples=len(range(first, self.n_samples, step)),
            values=values,
            times=lambda start, stop: self.times(*span(start, stop))[::step],
        )

    def excerpt(self, channels: list[int]) -> tuple[int, Floats]:
        """Some samples from the middle, and the number of the first."""
        start = max(self.n_samples - _EXCERPT, 0) // 2
        return start, self.values(start, min(start + _EXCERPT, self.n_samples), channels)


def even_times(t_start: float, step: float) -> Times:
    if not 0 < step < np.inf or not np.isfinite(t_start):
        raise InputError("The signal has no valid sampling rate or start. Correct them.")
    return lambda start, stop: t_start + step * np.arange(start, stop)


def frame_length(time_unit: TimeUnit, label: str) -> float:
    """The seconds from one sample to the next, for samples that come without a clock."""
    length = seconds_in(time_unit)
    if length is None or not is_frame_length(time_unit):
        raise InputError(
            f"{label} has no clock, and none is guessed. Give the rate of its samples or the time "
            "between two with time_unit (--time-unit), such as '25Hz' or '10min'."
        )
    return length


def counted_times(time_unit: TimeUnit, label: str) -> Times:
    """The times of samples without a clock, whose rate is asked for only when they are."""
    return lambda start, stop: np.arange(start, stop, dtype=float) * frame_length(time_unit, label)


def sliced(values: Any, *, has_time_last: bool = False) -> Callable[[int, int, list[int]], Floats]:
    """A signal's `values`, from anything that slices like an array of samples × channels."""
    n_samples, *others = values.shape[::-1] if has_time_last else values.shape

    def read(start: int, stop: int, channels: list[int]) -> Floats:
        # A few rows at a time, since a file gives all its channels, however few are wanted.
        stop, n_rows = min(stop, n_samples), _VALUES_AT_ONCE // int(np.prod(others)) + 1
        found = np.empty((len(channels), max(stop - start, 0)))
        for first in range(start, stop, n_rows):
            span = slice(first, min(first + n_rows, stop))
            block = np.asarray(values[:, span]).T if has_time_last else np.asarray(values[span])
            columns = block.reshape(len(block), -1).T[channels]
            found[:, first - start : first - start + len(block)] = columns
        return found.T

    return read


def n_channels_of(shape: Sequence[int], name: str) -> int:
    if len(shape) not in (1, 2):
        raise InputError(
            f"The signal {printable(name)} has the shape {tuple(shape)}. Reduce it to samples × "
            "channels, or to a movie of one colour and one plane."
        )
    return 1 if len(shape) == 1 else int(shape[1])
