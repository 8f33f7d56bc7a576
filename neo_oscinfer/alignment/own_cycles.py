"""Number the cycles of many cells, each by its own count, so that they may also spread apart."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.phases import mean_phases
from neo_oscinfer._support.progress import tick
from neo_oscinfer.alignment.assemble import Alignment, align, cycles_of
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.alignment.chain import Chain, chain_of
from neo_oscinfer.alignment.one_by_one import LEAST_STEP
from neo_oscinfer.alignment.resolution import shared_resolution
from neo_oscinfer.alignment.slips import slips_in
from neo_oscinfer.alignment.stretches import MIN_STRETCH
from neo_oscinfer.alignment.tempo import LONGEST_COUNT, Tempo, relative_period
from neo_oscinfer.alignment.unwrapping import unwrapped
from neo_oscinfer.data.grid import Grid, centred, mean_of_finite, runs_of
from neo_oscinfer.data.recording import Recording, Spikes

# Where the cells lie this many steps apart, a cut cycle biases less than its loss would cost in a
# recording of few cycles.
_TIGHT, _CYCLES_TO_SPARE = 2.5, 9
_MOST_CUT = 3  # cycles at either end of a stretch


class OwnCycles(NamedTuple):
    """`fresh` is trains × cycles, and flags where a cell's count of cycles starts anew.

    `chained` has each cell's spikes that keep its rhythm.
    """

    alignment: Alignment
    fresh: Flags
    chained: list[Floats]


def _turns(times: Floats, tempo: Tempo) -> Floats:
    """How many cycles the tempo has made by these times."""
    rates = 1 / tempo.periods
    made = np.append(0, np.cumsum(np.diff(tempo.times) * (rates[1:] + rates[:-1]) / 2))
    beyond = times - np.clip(times, tempo.times[0], tempo.times[-1])
    return np.interp(times, tempo.times, made) + beyond / tempo.at(times)


def _stretch_starts(turns: Floats, windows: Integers, longest: float) -> Floats:
    """At each new window, after a silence of all the cells, and every `longest` cycles."""
    order = np.argsort(turns)
    turns, windows = turns[order], windows[order]
    firsts = np.flatnonzero((np.diff(turns) > LONGEST_COUNT / 2) | (np.diff(windows) != 0)) + 1
    spans = zip(turns[np.append(0, firsts)], turns[np.append(firsts - 1, -1)], strict=True)
    return np.concatenate(
        [np.linspace(a, b, int((b - a) // longest) + 1, endpoint=False) for a, b in spans]
    )


def _first_cycles(phases: Floats, links: Flags | None, places: Integers) -> Floats:
    """Cells × stretches: what to add to each cell's own count, given its phase by that count."""
    phases = phases - mean_phases(phases, axis=0)
    if links is None:
        return np.rint(phases)
    return np.rint(phases - np.column_stack([unwrapped(x, links, places) for x in phases.T]))


def _is_tight(grid: Grid) -> bool:
    """Whether a cell's place among the others depends much on its latest step."""
    lags = centred(grid.times)
    steps = grid.changes(lags, 1)
    return mean_of_finite(np.abs(lags)) < _TIGHT * mean_of_finite(np.abs(steps))


def _whole_cycles(grid: Grid) -> Flags:
    """A cycle that the recording's start or end cuts through shows only its late or early cells."""
    counts, n_trains = grid.present.sum(axis=0), grid.n_trains
    whole = counts >= max(n_trains / 4, 3)
    middle = Grid(np.where(counts >= 0.9 * np.median(counts), grid.times, np.nan), grid.stretches)
    is_tight = _is_tight(middle)
    for start, stop in grid.stretches:
        inner = np.arange(start, stop)[whole[start:stop]]
        if len(inner) < _CYCLES_TO_SPARE and not is_tight:
            continue
        for side in (inner, inner[::-1]):
            usual = np.median(counts[side[1 : _MOST_CUT + 2]]) if len(side) > 1 else 0
            least = usual - 3 * np.sqrt(usual * (1 - usual / n_trains)) - 0.02 * n_trains
            is_cut = np.logical_and.accumulate(counts[side[:_MOST_CUT]] < least)
            whole[side[:_MOST_CUT][is_cut]] = False
    return whole


def _counted(train: Spikes, tempo: Tempo) -> tuple[Chain, Floats, Floats]:
    """The spikes that keep a cell's rhythm, the tempo's count at each, and the cell's own."""
    tick()
    ratio = relative_period(train, tempo)
    periods = tempo.at(train.times)
    chain = chain_of(train, Tempo(train.times, ratio * periods), LEAST_STEP * periods.mean())
    turns = _turns(chain.times, tempo)
    guesses = np.maximum(np.rint(np.diff(turns, prepend=turns[0]) / ratio), 1)
    return chain, turns, np.cumsum(np.where(chain.steps > 0, chain.steps, guesses))


def _laid_out(
    counted: Sequence[tuple[Chain, Floats, Floats]],
    links: Flags | None,
    among: Integers,
    longest: float,
) -> tuple[Grid, Flags]:
    chains, *parts = zip(*counted, strict=True)
    turns, counts = map(np.concatenate, parts)
    times, windows, _, steps = map(np.concatenate, zip(*chains, strict=True))
    cells = np.repeat(np.arange(len(chains)), [len(chain.times) for chain in chains])
    starts = _stretch_starts(turns, windows, longest)
    stretches, shape = np.searchsorted(starts, turns, "right") - 1, (len(chains), len(starts))
    places = np.ravel_multi_index((cells, stretches), shape)
    sums, sizes = (
        np.bincount(places, weights, np.prod(shape)) for weights in (turns - counts, None)
    )
    phases = (sums / np.where(sizes, sizes, np.nan)).reshape(shape)
    numbers = (counts + _first_cycles(phases, links, among).ravel()[places]).astype(np.int64)
    lowest, highest = np.full(len(starts), numbers.max()), np.full(len(starts), numbers.min())
    np.minimum.at(lowest, stretches, numbers)
    np.maximum.at(highest, stretches, numbers)
    lengths = np.maximum(highest - lowest + 1, 1)
    stops = np.cumsum(lengths)
    columns = numbers + (stops - lengths - lowest)[stretches]
    laid = np.full((len(chains), stops[-1]), np.nan)
    fresh = np.zeros((len(chains), stops[-1]), bool)
    laid[cells, columns], fresh[cells, columns] = times, steps <= 0
    return Grid(laid, np.column_stack([stops - lengths, stops])), fresh


def number_each(
    cells: Cells,
    *,
    links: Flags | None = None,
    longest: float = np.inf,
    most_cycles: float = np.inf,
) -> OwnCycles:
    """The cycles of cells that were chosen by their rhythm.

    `links` flags the neighbours among all the cells that were given. A stretch is split where it
    has over `longest` cycles.
    """
    recording, tempo = cells.recording, cells.tempo
    assert tempo is not None, "only chosen cells have a tempo to count by"
    if recording.is_paired:
        cycles, grid, _ = align(recording)
        chained = [train.times for train in recording.trains]
        alignment = Alignment(cycles, grid, shared_resolution(chained, float(tempo.periods.mean())))
        return OwnCycles(alignment, np.tile(grid.restarts, (grid.n_trains, 1)), chained)
    counted = [_counted(train, tempo) for train in recording.trains]
    grid, fresh = _laid_out(counted, links, cells.places, longest)
    fresh &= np.cumsum(grid.present, axis=1) > 1  # a cell's first spike may merely have been missed
    is_whole = _whole_cycles(grid)
    # A thin cycle within a stretch stays in it, without its spikes.
    edges = np.where(is_whole, 0.0, np.nan)[None]
    is_inside = np.zeros(grid.n_cycles, bool)
    for start, stop in grid.stretches:
        if len(whole := np.flatnonzero(is_whole[start:stop])):
            is_inside[start + whole[0] : start + whole[-1] + 1] = True
    runs = runs_of(is_inside & (np.cumsum(is_inside) <= most_cycles), grid.restarts)
    grid, columns = Grid(grid.times + edges, grid.stretches).within(runs, MIN_STRETCH)
    chained = [chain.times for chain, _, _ in counted]
    fresh = fresh[:, columns] | grid.restarts
    cycles = cycles_of(recording, grid, chained, slips_in(grid, fresh))
    resolution = shared_resolution(chained, float(np.median(tempo.periods)))
    return OwnCycles(Alignment(cycles, grid, resolution), fresh, chained)


def narrowed_to(grid: Grid, counted: OwnCycles, recording: Recording) -> Alignment:
    """With the spikes that `grid` no longer holds counted as unused."""
    cycles, _, resolution = counted.alignment
    cycles = cycles_of(recording, grid, counted.chained, cycles.slip_times.magnitude)
    return Alignment(cycles, grid, resolution)
