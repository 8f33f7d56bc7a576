"""Spikes sorted into cycles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import quantities as pq

from neo_oscinfer._support.arrays import Integers
from neo_oscinfer.data.grid import Grid


@dataclass(frozen=True, eq=False)
class Cycles:
    """Spike trains aligned cycle by cycle, with a count of every spike that was left out.

    Attributes
    ----------
    times : Quantity
        Spike times in seconds, trains × cycles; NaN where a spike is missing.
    period : Quantity
        The mean period.
    stretches : ndarray
        One row, start and stop, for each unbroken run of columns of `times`. Nothing is
        measured from one stretch to the next.
    names : tuple of str
        The trains' names.
    n_missing : int
        Places in `times` without a spike.
    n_extra : int
        Spikes that fit no cycle: duplicates, second spikes and strays.
    n_slips : int
        Times that a train gained or lost a whole cycle on the others.
    n_unused : int
        Spikes on the rhythm but outside the stretches: with no partner, or while the lag is
        on its way to a slip or over 6 SD off.
    n_outside : int
        Spikes outside the time that was observed and asked for.
    extra_times, unused_times : tuple of Quantity
        For each train, the times of its extra and of its unused spikes.
    slip_times : Quantity
        When the slips happened.
    drive_times : Quantity or None
        The time of the recorded drive in each cycle, if one was named.
    """

    times: pq.Quantity
    period: pq.Quantity
    stretches: Integers
    names: tuple[str, ...]
    n_missing: int
    n_extra: int
    n_slips: int
    n_unused: int
    n_outside: int
    extra_times: tuple[pq.Quantity, ...]
    unused_times: tuple[pq.Quantity, ...]
    slip_times: pq.Quantity
    drive_times: pq.Quantity | None = None

    def __post_init__(self) -> None:
        self.times.flags.writeable = False
        self.stretches.flags.writeable = False

    @property
    def n_trains(self) -> int:
        return int(self.times.shape[0])

    @property
    def n_cycles(self) -> int:
        return int(self.times.shape[1])

    def as_grid(self) -> Grid:
        """The same times as plain arrays, for use within the package."""
        inputs = None if self.drive_times is None else self.drive_times.magnitude
        return Grid(self.times.magnitude, self.stretches, inputs)

    def _counts(self) -> dict[str, Any]:
        counts = ("n_trains", "n_cycles", "n_missing", "n_extra", "n_slips", "n_unused")
        return {name: getattr(self, name) for name in (*counts, "n_outside")}

    def __repr__(self) -> str:
        counts = ", ".join(f"{name}={count}" for name, count in self._counts().items())
        return f"Cycles({counts}, period={np.float64(self.period):.6g} s)"
