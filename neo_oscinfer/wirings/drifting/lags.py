"""Each interval of a cell, with its lag behind each other cell, and what foretold that lag."""

from collections.abc import Sequence
from math import gcd
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer.alignment.one_by_one import OwnRhythm

# The lag visits enough of the cycle if it is seen this often in each of so many equal sectors.
_N_SECTORS, _FEWEST_VISITS = 6, 2


class Lags(NamedTuple):
    """A cell's lags behind one partner, in cycles, for each of its intervals. NaN where unknown.

    `middles` and `advances` say where the lag was, and how far it moved. They hold the interval's
    own noise. `foretold` is the middle as earlier spikes predict it, and holds none.
    """

    middles: Floats
    advances: Floats
    foretold: Floats

    @property
    def visited(self) -> float:
        """The share of the cycle that the lag visits."""
        known = self.middles[np.isfinite(self.middles)]
        sectors = np.floor(_N_SECTORS * known).astype(np.int64) % _N_SECTORS
        return float(np.mean(np.bincount(sectors, minlength=_N_SECTORS) >= _FEWEST_VISITS))


class Intervals(NamedTuple):
    """A cell's intervals, each of `steps` cycles. `lags` are by the place of the partner.

    One that `is_first` does not begin at the spike with which the one before ended.
    """

    starts: Floats
    lengths: Floats
    steps: Floats
    is_first: Flags
    lags: dict[int, Lags]

    @property
    def mean_period(self) -> float:
        return float(self.lengths.sum() / self.steps.sum())


def _lags_behind(cell: OwnRhythm, partner: OwnRhythm, own: int, other: int) -> Lags:
    """`own` cycles of the cell belong with `other` cycles of the partner."""
    phases, runs = partner.counts_at(cell.times)
    at_spikes = own * phases - other * cell.counts
    is_known = np.isfinite(cell.steps) & (runs[1:] == runs[:-1])
    advances = np.where(is_known, np.diff(at_spikes), np.nan)
    is_known = np.isfinite(advances)
    usual = advances[is_known].sum() / max(cell.steps[is_known].sum(), 1)
    # The partner's phase at an interval's start rests on its next spike, which lies in the future.
    latest = np.maximum(np.searchsorted(partner.times, cell.times[:-1]) - 1, 0)
    ahead = partner.counts[latest] + (cell.times[:-1] - partner.times[latest]) * partner.rate
    foretold = own * ahead - other * cell.counts[:-1] + usual * cell.steps / 2
    foretold[~is_known] = np.nan
    return Lags(at_spikes[:-1] + advances / 2, advances, foretold)


def _reduced(ratio: Sequence[int], cell: int, partner: int) -> tuple[int, int]:
    """The fewest cycles of the two that belong together."""
    divisor = gcd(ratio[cell], ratio[partner])
    return ratio[cell] // divisor, ratio[partner] // divisor


def intervals_of(place: int, rhythms: Sequence[OwnRhythm], ratio: Sequence[int]) -> Intervals:
    """Those of one train in which its lag behind any other is known."""
    cell = rhythms[place]
    lags = {
        partner: _lags_behind(cell, rhythm, *_reduced(ratio, place, partner))
        for partner, rhythm in enumerate(rhythms)
        if partner != place
    }
    is_known = np.isfinite([each.advances for each in lags.values()]).any(axis=0)
    kept = np.flatnonzero(is_known)
    return Intervals(
        cell.times[kept],
        np.diff(cell.times)[kept],
        cell.steps[kept],
        np.diff(kept, prepend=-2) > 1,
        {partner: Lags(*(part[kept] for part in each)) for partner, each in lags.items()},
    )
