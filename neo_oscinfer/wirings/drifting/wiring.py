"""Cells that each keep a count of their own, and whose rates depend on their lags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import counted, printable
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.lengths import MIN_CYCLES
from neo_oscinfer.alignment.one_by_one import OwnRhythm, own_rhythms, side_by_side
from neo_oscinfer.statespace.levels import chi_square_limit
from neo_oscinfer.wirings.base import CannotFit, Wiring
from neo_oscinfer.wirings.drifting.curves import Layout
from neo_oscinfer.wirings.drifting.fitted import INTERVALS_A_TERM, CurveFit
from neo_oscinfer.wirings.drifting.fitting import first_fits
from neo_oscinfer.wirings.drifting.lags import Intervals, intervals_of
from neo_oscinfer.wirings.drifting.ratios import ratios_for
from neo_oscinfer.wirings.fitted import Aligned, Options

Ratio = tuple[int, ...]

_FALSE_RATIO = 0.003  # the chance that a less likely ratio shows a pull by mistake
_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 8, 40, 400  # the first is in cycles


@dataclass(frozen=True)
class Counted(Aligned):
    """With the own count of each train, and last of the drive."""

    rhythms: list[OwnRhythm]


def _rates(rhythms: Sequence[OwnRhythm]) -> Floats:
    """The mean of each, in Hz."""
    spans = [np.diff(rhythm.times)[np.isfinite(rhythm.steps)].sum() for rhythm in rhythms]
    return np.array([np.nansum(rhythm.steps) for rhythm in rhythms]) / spans


def _shortfall(counts: Sequence[int], least: int, names: Sequence[str]) -> CannotFit | None:
    if min(counts) >= least:
        return None
    return CannotFit(
        "length",
        f"Too few cycles: unit {printable(names[int(np.argmin(counts))], 60)} has "
        f"{counted(min(counts), 'usable interval')}, and for {len(names)} trains the least is "
        f"{least}. Record for longer, all trains at once, or choose fewer with unit_ids.",
    )


def _pull_evidence(intervals: Sequence[Intervals]) -> tuple[float, int]:
    """χ² for the first harmonics, as if the errors were white, and its degrees of freedom."""
    return first_fits(intervals, 1).evidence(0, 1)


def intervals_at(
    ratios: Sequence[Ratio], rhythms: Sequence[OwnRhythm], names: Sequence[str], n_cells: int
) -> tuple[Ratio, list[Intervals]]:
    """The cells' intervals at the likeliest ratio, or at another that shows a clearer pull."""
    tried = {x: [intervals_of(cell, rhythms, x) for cell in range(n_cells)] for x in ratios}
    counts = [len(intervals.steps) for intervals in tried[ratios[0]]]
    least = max(MIN_CYCLES, INTERVALS_A_TERM * (2 * len(rhythms) - 1))
    if obstacle := _shortfall(counts, least, names):
        raise obstacle
    if len(ratios) == 1:
        return ratios[0], tried[ratios[0]]
    evidence = {ratio: _pull_evidence(intervals) for ratio, intervals in tried.items()}
    best = max(evidence, key=evidence.__getitem__)
    chi_square, freedom = evidence[best]
    ratio = best if chi_square > chi_square_limit(freedom, _FALSE_RATIO) else ratios[0]
    return ratio, tried[ratio]


def _visited(intervals: Sequence[Intervals], n_trains: int) -> Floats:
    """Cells × trains: the share of the cycle that each lag visits, seen from both its sides."""
    shares = np.ones((n_trains, n_trains)) - np.eye(n_trains)
    for cell, each in enumerate(intervals):
        for partner, lags in each.lags.items():
            shares[cell, partner] = lags.visited
    return np.minimum(shares, shares.T)[: len(intervals)]


def _block_edges(intervals: Sequence[Intervals]) -> Floats:
    """Times that part the recording into blocks, whose errors are taken to be independent."""
    n_cycles = min(len(each.starts) for each in intervals)
    n_blocks = int(np.clip(n_cycles / _BLOCK, min(n_cycles, _FEWEST_BLOCKS), _MOST_BLOCKS))
    starts = np.sort(np.concatenate([each.starts for each in intervals]))
    return np.append(starts[np.arange(n_blocks) * len(starts) // n_blocks], np.inf)


class Drifting(Wiring):
    """`ratio` has the cycles of each train that belong together, if the user knows them."""

    name = "drifting"
    keeps_step = False
    has_curves = True

    def __init__(self, ratio: Ratio | None = None) -> None:
        self.ratio = ratio

    def cycles(self, cells: Cells, options: Options) -> Counted:
        rhythms = own_rhythms(cells.recording)
        return Counted(cells, side_by_side(cells.recording, rhythms), rhythms)

    def fit(self, aligned: Counted, options: Options) -> CurveFit:
        rhythms, recording = aligned.rhythms, aligned.cells.recording
        names = [train.name for train in recording.with_drive]
        counts = [int(np.isfinite(rhythm.steps).sum()) for rhythm in rhythms]
        if obstacle := _shortfall(counts, MIN_CYCLES, names):
            raise obstacle
        rates = _rates(rhythms)
        ratios = [self.ratio] if self.ratio else ratios_for(rates)
        ratio, intervals = intervals_at(ratios, rhythms, names, len(recording.trains))
        visited = _visited(intervals, len(rhythms))
        n_cycles = int(np.median([len(each.steps) for each in intervals]))
        layout = Layout(rates / ratio, visited == 1, _block_edges(intervals), n_cycles, options.level)
        if layout.is_visited[layout.pairs].mean() < 0.5:
            raise CannotFit("locking", _too_little(np.median(visited[layout.pairs]), ratio))
        return CurveFit(aligned, options, first_fits(intervals).settled(), layout, ratio)


def _too_little(visited: float, ratio: Ratio) -> str:
    seen = (
        f"The lag visits too little of the cycle (about {visited:.0%} at most), so the rest of the "
        "curve is unknown. The cells are locked, or have not had time to drift past one another."
    )
    if len(set(ratio)) == 1:
        return f"{seen} Use infer, which measures the coupling of locked cells, or record for longer."
    return (
        f"{seen} Their ratio is {':'.join(map(str, ratio))}, and infer measures only cells that are "
        "locked one to one. Record for longer, or at rates that are further from that ratio."
    )
