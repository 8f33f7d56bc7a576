"""A time scale at which a trace has beats, and the measures that its finders share."""

from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.quantiles import median
from neo_oscinfer.events.bands import Band

FEWEST_EVENTS = 3
GUESS_FACTOR = 1.6  # how far a user's period may be off
WIDTH = 3  # spans on each side of an upstroke that belong to its waveform
REFRACTORY = 0.6  # periods: two beats of a rhythm seldom come nearer
IN_STEP = 0.25  # periods by which an interval may differ from the usual one
EVEN = 0.75  # the share of a rhythm's intervals that are in step


def usual_size(sizes: Floats) -> float:
    """The median by weight, which neither many small peaks nor a few jolts can move."""
    ordered = np.sort(sizes)
    rank = np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)
    return float(ordered[min(rank, max(len(ordered) - FEWEST_EVENTS, 0))])


def evenness_of(places: Floats | Integers) -> tuple[float, float]:
    """The usual interval, and the share of the intervals that are in step with it."""
    intervals = np.diff(places)
    period = median(intervals)
    return period, float(np.mean(np.abs(intervals - period) < IN_STEP * period))


def fits_guess(periods: Any, guess: float | None) -> Any:
    return guess is None or np.abs(np.log(periods / guess)) < np.log(GUESS_FACTOR)


class Scale(NamedTuple):
    """`peaks` are those of some usual beats in the band, and `size` is their height there.

    `period` is in the band's points, or 0 without a rhythm. `clarity` is 1 at best.
    """

    band: Band
    peaks: Integers
    size: float
    n_events: int
    period: float
    clarity: float

    @classmethod
    def of(
        cls, band: Band, peaks: Integers, n_events: int, period: float, clarity: float
    ) -> "Scale":
        return cls(band, peaks, usual_size(np.abs(band.values[peaks])), n_events, period, clarity)

    @property
    def interval(self) -> float:
        """The period in samples."""
        return self.period * self.band.stride

    @property
    def merit(self) -> float:
        """How much it looks like beats: higher than a ripple, steeper than a baseline's waves."""
        return float(self.size**1.5 * self.clarity**2.5 / self.band.span)
