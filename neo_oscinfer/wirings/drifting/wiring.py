"""Cells that each keep a count of their own, and whose rates depend on their lags."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import counted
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

_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS = 8, 40, 400  # the first is in cycles


@dataclass(frozen=True)
class Counted(Aligned):
    """With the own count of each train, and last of the drive."""

    rhythms: list[OwnRhythm]


def _require_intervals(counts: Sequence[int], n_trains: int) -> None:
    least = max(MIN_CYCLES, INTERVALS_A_TERM * (2 * n_trains - 1))
    if min(counts) < least:
        raise CannotFit(
            "length",
            f"Too few cycles: one train has {counted(min(counts), 'usable interval')} while the "
            f"others fire, and for {n_trains} trains the least is {least}. Record for longer, all "
            "trains at once, or choose others with unit_ids.",
        )


def _rates(rhythms: Sequence[OwnRhythm]) -> Floats:
    """The mean of each, in Hz."""
    _require_intervals([int(np.isfinite(rhythm.steps).sum()) for rhythm in rhythms], len(rhythms))
    return np.array([rhythm.rate for rhythm in rhythms])


def _intervals(rhythms: Sequence[OwnRhythm], n_cells: int, ratio: Ratio) -> list[Intervals]:
    intervals = [intervals_of(cell, rhythms, ratio) for cell in range(n_cells)]
    _require_intervals([len(each.steps) for each in intervals], len(rhythms))
    return intervals


def _evidence_at(rhythms: Sequence[OwnRhythm], n_cells: int, ratio: Ratio) -> float:
    """χ² for the first harmonics, as if the errors were white."""
    return first_fits(_intervals(rhythms, n_cells, ratio), 1).evidence(0, 1)[0]


def clearest_ratio(rhythms: Sequence[OwnRhythm], n_cells: int) -> tuple[float, Ratio]:
    """The greatest of the quick χ² for a pair's pulls, and its ratio. Raises `CannotFit`."""
    ratios = ratios_for(_rates(rhythms))
    return max((_evidence_at(rhythms, n_cells, ratio), ratio) for ratio in ratios)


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


def _fit_at(ratio: Ratio, aligned: Counted, options: Options) -> CurveFit:
    rhythms, speeds = aligned.rhythms, _rates(aligned.rhythms) / ratio
    intervals = _intervals(rhythms, len(aligned.cells.places), ratio)
    visited = _visited(intervals, len(rhythms))
    n_cycles = int(np.median([len(each.steps) for each in intervals]))
    layout = Layout(speeds, visited == 1, _block_edges(intervals), n_cycles, options.level)
    if layout.is_visited[layout.pairs].mean() < 0.5:
        raise CannotFit("locking", _too_little(float(np.median(visited[layout.pairs])), ratio))
    return CurveFit(aligned, options, first_fits(intervals).settled(), layout, ratio)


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
        """At the likeliest ratio for the rates, unless another shows a clear pull."""
        rhythms, n_cells = aligned.rhythms, len(aligned.cells.places)
        likeliest, *others = [self.ratio] if self.ratio else ratios_for(_rates(rhythms))
        if others:
            evidence, ratio = clearest_ratio(rhythms, n_cells)
            if ratio != likeliest and evidence > chi_square_limit(2):
                fit = _fit_at(ratio, aligned, options)
                if fit.undriven.evidence > chi_square_limit(2):
                    return fit
        return _fit_at(likeliest, aligned, options)


def _too_little(visited: float, ratio: Ratio) -> str:
    seen = (
        f"The lag visits too little of the cycle (about {visited:.0%} at most), so the rest of the "
        "curve is unknown. The cells are locked, or have not had time to drift past one another."
    )
    if len(set(ratio)) == 1:
        return (
            f"{seen} Use infer, which measures the coupling of locked cells, or record for longer."
        )
    return (
        f"{seen} Their ratio is {':'.join(map(str, ratio))}, and infer measures only cells that "
        "are locked one to one. Record for longer, or at rates that are further from that ratio."
    )
