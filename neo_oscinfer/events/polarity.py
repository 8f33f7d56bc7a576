"""Do a trace's events go up or down? A beat begins with the steeper edge, and is mostly brief."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.quantiles import median, robust_sd
from neo_oscinfer.events.bands import means_around, some_of
from neo_oscinfer.events.scale import Scale

_LEANING_UP = 0.3  # most events go up, and channels of a symmetric wave should agree
_BREVITY = 0.4  # its weight beside steepness
_BRIEF = 0.25  # a brevity that the mean cycle of a noisy sine does not reach
_WIDEST = 30  # spans on each side of a beat that bear on its polarity


class Asymmetry(NamedTuple):
    """How the beats' upward side differs from the downward one, as logarithms of ratios.

    `steepness` and `both` are those of the usual beat, and `error` is that of `both`. A background
    makes single beats look symmetric, so `brevity` is that of the mean beat.
    """

    steepness: float
    brevity: float
    both: float
    error: float

    @property
    def sign(self) -> float:
        """Up, unless the beats clearly go down."""
        return 1.0 if self.both + _LEANING_UP + self.error > 0 else -1.0

    def begins_briefly(self, sign: float) -> bool:
        """Whether an edge of this sign begins the briefer side of the beat."""
        return sign * self.brevity > _BRIEF

    def ends_briefly(self, sign: float, steepest: float) -> bool:
        """Whether an edge of this sign ends the briefer side, with no more than this steepness."""
        return self.begins_briefly(-sign) and sign * self.steepness < steepest


def _lopsidedness(rows: Floats) -> Floats:
    """For each row, the logarithm of how much further it reaches up than down."""
    up, down = np.abs(rows.max(axis=1)), np.abs(rows.min(axis=1))
    margin = (up + down) / 50 + 1e-300
    return np.log((up + margin) / (down + margin))


def asymmetry_of(sums: Floats, scale: Scale) -> Asymmetry:
    band, peaks, width = scale.band, some_of(scale.peaks), max(scale.band.span // 2, 1)
    interval = scale.interval or 2 * _WIDEST * band.span
    offsets = np.arange(-interval / 2, interval / 2 + 1, max(width // 2, 1))
    levels = means_around(sums, band.places_of(peaks), offsets, width)
    # A sinking baseline would make the falls the steeper.
    levels -= (levels[:, -1:] - levels[:, :1]) * np.linspace(0, 1, len(offsets))
    levels -= levels.mean(axis=1, keepdims=True)
    lag = min(width, 2)
    steepness = _lopsidedness(levels[:, lag:] - levels[:, :-lag])
    both = steepness + _BREVITY * _lopsidedness(levels)
    # The beats are lined up on a rise or on a fall, and each kind has its own mean.
    rises = band.values[peaks] > 0
    kinds = np.array([rises, ~rises], dtype=float)
    brevity = kinds.mean(axis=1) @ _lopsidedness(kinds @ levels)
    # A few beats may be lopsided by chance.
    brevity = np.sign(brevity) * max(abs(brevity) - 1 / len(peaks), 0)
    return Asymmetry(median(steepness), brevity, median(both), robust_sd(both) / len(both) ** 0.5)
