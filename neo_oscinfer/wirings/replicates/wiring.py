"""A population of few cycles, or one that spreads apart, with each cell as a replicate."""

from dataclasses import dataclass

import numpy as np

from neo_oscinfer._support.arrays import Flags, Integers
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.groups import clusters_in, of_another_group
from neo_oscinfer.alignment.lengths import FEW_CYCLES, has_enough_spikes
from neo_oscinfer.alignment.own_cycles import number_each
from neo_oscinfer.alignment.stretches import MIN_STRETCH
from neo_oscinfer.data.deviations import split_scattered
from neo_oscinfer.data.grid import row_means
from neo_oscinfer.statespace.levels import RARE_DEVIANCE
from neo_oscinfer.wirings.base import CannotFit, Wiring
from neo_oscinfer.wirings.fitted import Aligned, Options
from neo_oscinfer.wirings.replicates.fitted import ReplicatesFitted
from neo_oscinfer.wirings.replicates.fitting import Population, fit_population
from neo_oscinfer.wirings.series import WANDER_HINTED

# Beyond this many spikes, the error of the model far outweighs that of sampling.
_ENOUGH_SPIKES = 100_000
_SURELY_FREE = 0.9
_APART = 4.0  # a variance, over what the pull within a group would leave
_OTHER_PHASE = 0.05  # periods


@dataclass(frozen=True)
class _Numbered(Aligned):
    """`fresh` flags where a cell's count starts anew."""

    fresh: Flags
    loose_groups: tuple[int, int] | None = None


def _most_cycles(cells: Cells) -> int:
    return max(_ENOUGH_SPIKES // len(cells.places), FEW_CYCLES + FEW_CYCLES // 10)


def _numbered(cells: Cells, loose_groups: tuple[int, int] | None = None) -> _Numbered:
    counted = number_each(cells, longest=FEW_CYCLES, most_cycles=_most_cycles(cells) + MIN_STRETCH)
    return _Numbered(cells, counted.alignment, counted.fresh, loose_groups)


def _if_locked(numbered: _Numbered, group: Integers, options: Options) -> Population | None:
    """The fit of one group of the cells, if it shows them to be locked."""
    _, grid, resolution = numbered.alignment
    try:
        core = fit_population(grid.trains(group), numbered.fresh[group], resolution, options)
    except CannotFit:
        return None
    return core if core.pull_evidence > RARE_DEVIANCE else None


def _without_free_cells(fitted: ReplicatesFitted) -> _Numbered | None:
    """The cells less those that surely run free; None if there are none to name.

    The fit weighed every cell by its chance to be free, so naming some need change no number.
    """
    grid, chances = fitted.grid, fitted.population.chances_free
    free = np.flatnonzero(chances > _SURELY_FREE)
    if not (0 < len(free) < len(chances) - 2 and fitted.is_locked):
        return None
    paces = row_means(grid.changes(grid.times - fitted.population.common, 1))[:, 0] / grid.period
    details = {
        int(n): f"It is not pulled back, and drifts by {paces[n]:+.1%} of a period a cycle."
        for n in free
    }
    return _numbered(fitted.aligned.cells.without_unlocked(details), fitted.loose_groups)


class Replicates(Wiring):
    name = "replicates"
    keeps_step = False

    def suits(self, cells: Cells, options: Options) -> bool:
        is_population = cells.were_chosen and len(cells.places) > 2
        return is_population and options.method == "likelihood" and cells.recording.drive is None

    def cycles(self, cells: Cells, options: Options) -> Aligned:
        """Other groups are set aside only if the largest is locked, and they move apart from it."""
        numbered = _numbered(cells)
        _, grid, resolution = numbered.alignment
        if not has_enough_spikes(grid):
            return numbered
        (largest, *others), phases = clusters_in(grid, resolution)
        core = _if_locked(numbered, largest, options) if others else None
        details: dict[int, str] = {}
        loose_groups = None
        for group in others:
            part = grid.trains(group)
            common = split_scattered(part.times, part.restarts).common
            if core and core.rhythm(grid).apartness(common, len(group)) > _APART:
                details |= of_another_group(group, part.period)
            elif abs(np.median(phases[group]) - np.median(phases[largest])) > _OTHER_PHASE:
                loose_groups = loose_groups or (len(largest), len(group))
        if details:
            return _numbered(cells.without_unlocked(details), loose_groups)
        return _Numbered(cells, numbered.alignment, numbered.fresh, loose_groups)

    def fit(self, aligned: _Numbered, options: Options) -> ReplicatesFitted:
        _, grid, resolution = aligned.alignment
        population = fit_population(grid, aligned.fresh, resolution, options)
        fitted = ReplicatesFitted(aligned, options, population)
        fitted.loose_groups = aligned.loose_groups
        fitted.is_cut_short = grid.n_cycles >= _most_cycles(aligned.cells)
        locked = _without_free_cells(fitted)
        if locked and population.wander_gain > WANDER_HINTED:  # as which a free cell's slip passes
            return self.fit(locked, options)
        fitted.aligned = locked or aligned
        return fitted
