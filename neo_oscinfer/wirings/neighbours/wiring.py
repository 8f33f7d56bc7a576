"""A tissue, in which each cell is pulled by its neighbours and perhaps by the whole."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from neo_oscinfer._support.arrays import Flags
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.groups import held_by_neighbours, link_lags
from neo_oscinfer.alignment.own_cycles import narrowed_to, number_each
from neo_oscinfer.alignment.stretches import MIN_STRETCH, without_jumps
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.data.neighbourhood import among
from neo_oscinfer.wirings.base import CannotFit, Wiring
from neo_oscinfer.wirings.fitted import Aligned, Options
from neo_oscinfer.wirings.neighbours.fitted import Links, NeighboursFitted
from neo_oscinfer.wirings.neighbours.fitting import fit_tissue

_SLIP = 0.7  # periods by which the lag of a link changes
_BETWEEN_SLIPS = 25  # cycles in a stretch, where there are slips


@dataclass(frozen=True)
class _Linked(Aligned):
    """`slip_share` of the time has slips. It is left out, unless it is most."""

    slip_share: float = 0.0


def tells_local_from_global(links: Flags | csr_array) -> bool:
    n_cells = links.shape[0]
    return bool(0 < links.sum() < n_cells * (n_cells - 1))


def _slipped(grid: Grid, links: Flags) -> Flags:
    """For each stretch, whether some neighbours gain or lose a cycle in it."""
    lags, starts = np.nan_to_num(link_lags(grid, links)), grid.stretches[:, 0]
    ranges = np.maximum.reduceat(lags, starts, axis=1) - np.minimum.reduceat(lags, starts, axis=1)
    return np.atleast_1d((ranges > _SLIP).any(axis=0))


@dataclass(frozen=True)
class Neighbours(Wiring):
    """`links` flags the neighbours among all the trains that were given.

    They `are_rough` if they were guessed from irregular positions.
    """

    links: Flags
    are_rough: bool = False

    name = "neighbours"
    keeps_step = False

    def cycles(self, cells: Cells, options: Options) -> Aligned:
        if not cells.were_chosen:
            return _Linked(cells, align(cells.recording))
        links = among(self.links, cells.places).toarray()
        counted = number_each(cells, links=self.links)
        if not counted.alignment.grid.n_cycles or not links.any():
            return _Linked(cells, counted.alignment)
        if _slipped(counted.alignment.grid, links).any():
            counted = number_each(cells, links=self.links, longest=_BETWEEN_SLIPS)
        _, grid, resolution = counted.alignment
        held = held_by_neighbours(cells, grid, links)
        if len(held.places) < len(cells.places):
            return self.cycles(held, options)
        slipped = _slipped(grid, links)
        if slipped.mean() < 0.5:
            grid, _ = grid.within(grid.stretches[~slipped], MIN_STRETCH)
        alignment = narrowed_to(without_jumps(grid, links, resolution), counted, cells.recording)
        return _Linked(cells, alignment, float(slipped.mean()))

    def fit(self, aligned: _Linked, options: Options) -> NeighboursFitted:
        cells, (_, grid, resolution) = aligned.cells, aligned.alignment
        if not cells.were_chosen:
            raise CannotFit(
                "members",
                "Too few of the cells keep a common rhythm, or they have too few spikes to show "
                "one. Look at their events. If they fire in bursts, pass bursts=True (--bursts).",
            )
        kept = among(self.links, cells.places)
        if not tells_local_from_global(kept):
            raise CannotFit(
                "neighbours",
                "The cells that keep the rhythm are all neighbours, or none of them are, so a "
                "local pull cannot be told from a global one. Use infer.",
            )
        lost_share = float(1 - kept.sum() / self.links.sum(axis=1)[cells.places].sum())
        mean_pull = mean_of_finite(np.cos(2 * np.pi * link_lags(grid, kept.toarray())))
        links = Links(kept, lost_share, self.are_rough, mean_pull)
        tissue = fit_tissue(grid, kept, resolution, options)
        fitted = NeighboursFitted(aligned, options, tissue, links)
        fitted.slip_share = aligned.slip_share
        return fitted
