"""Draw each missing spike from what the spikes around it suggest, with the scatter that they leave.

A regression predicts a time from its own train's and the others' in the cycles around it. Drawing
and fitting take turns, which also settles gaps that touch each other. The draws have a fixed seed.
"""

from dataclasses import replace

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.compiled import inner, kernel
from neo_oscinfer.data.deviations import bridged
from neo_oscinfer.data.grid import Grid

_REACH = 3  # cycles each way
_N_TERMS = 4 * _REACH + 3
_N_ROUNDS, _N_SWEEPS = 3, 4
_MOST_EXAMPLES, _LEAST_EXAMPLES = 20_000, 5 * _N_TERMS


@inner
def _fill_terms(terms: Floats, rows: Floats, place: Integers) -> float:
    """All terms are changes since a cycle next door, which delays leave alone; return its time."""
    train, cycle, back, forth = place[0], place[1], place[2], place[3]
    origin = cycle - 1 if back else cycle + 1
    for index in range(2 * _REACH + 1):
        at, of_train, theirs = cycle + index - _REACH, 0.0, 0.0
        if cycle - back <= at <= cycle + forth:
            of_train = rows[train, at] - rows[train, origin] if at != cycle else 0.0
            for other in range(len(rows)):
                if other != train:
                    theirs += rows[other, at] - rows[other, origin]
        terms[2 * index], terms[2 * index + 1] = of_train, theirs / (len(rows) - 1)
    terms[_N_TERMS - 1] = 1.0
    return float(rows[train, origin])


@kernel
def _examples(rows: Floats, places: Integers) -> Floats:
    """A row for each place: its terms, and last what they are to predict."""
    table = np.empty((len(places), _N_TERMS + 1))
    for n in range(len(places)):
        origin = _fill_terms(table[n], rows, places[n])
        table[n, _N_TERMS] = rows[places[n, 0], places[n, 1]] - origin
    return table


@kernel
def _draw(
    rows: Floats, places: Integers, weights: Floats, kinds: Integers, scatter: Floats
) -> None:
    terms = np.empty(_N_TERMS)
    for n in range(len(places)):
        value = _fill_terms(terms, rows, places[n]) + scatter[n]
        for index in range(_N_TERMS):
            value += weights[kinds[n], index] * terms[index]
        rows[places[n, 0], places[n, 1]] = value


def _places(flat: Integers, restarts: Flags) -> Integers:
    """Rows of train, cycle, and how far its stretch reaches back and forth."""
    trains, cycles = np.divmod(flat, len(restarts))
    edges = np.append(np.flatnonzero(restarts), len(restarts))
    after = np.searchsorted(edges, cycles, side="right")
    reaches = np.minimum([cycles - edges[after - 1], edges[after] - 1 - cycles], _REACH)
    return np.ascontiguousarray(np.column_stack([trains, cycles, *reaches]))


def _kinds_of(places: Integers) -> Integers:
    """Places of one train and one reach share a regression."""
    return (places[:, 0] * (_REACH + 1) + places[:, 2]) * (_REACH + 1) + places[:, 3]


def completed(grid: Grid) -> Grid:
    """For two trains or more. A train without a spike in a stretch stays NaN there."""
    rng, restarts = np.random.default_rng(0), grid.restarts
    line = grid.period * np.arange(grid.n_cycles)
    rows = bridged(np.subtract(grid.times, line, order="C"), restarts)
    rows[is_empty := np.isnan(rows)] = 0.0
    lost = _places(np.flatnonzero(~grid.present & ~is_empty), restarts)
    known = np.flatnonzero(grid.present)
    known = _places(known[:: len(known) // (_MOST_EXAMPLES * len(rows)) + 1 | 1], restarts)
    known = known[known[:, 2:].any(axis=1)]
    of_known, of_lost = _kinds_of(known), _kinds_of(lost)
    kinds, counts = np.unique(of_known, return_counts=True)
    kinds = np.intersect1d(kinds[counts >= _LEAST_EXAMPLES], of_lost)
    is_drawn = np.isin(of_lost, kinds)  # the few others stay on their line
    lost, of_drawn = lost[is_drawn], np.searchsorted(kinds, of_lost[is_drawn])
    examples = [known[of_known == kind] for kind in kinds]
    weights, sds = np.empty((len(kinds), _N_TERMS)), np.empty(len(kinds))
    for _ in range(_N_ROUNDS if len(lost) else 0):
        for n, places in enumerate(examples):
            table = _examples(rows, places)
            table[:, _N_TERMS - 1] = unit = table[:, -1].std()
            products = table.T @ table
            weights[n] = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-12)[0]
            errors = table[:, -1] - table[:, :-1] @ weights[n]
            sds[n] = np.sqrt(errors @ errors / (len(errors) - _N_TERMS))
            weights[n, -1] *= unit
        for _ in range(_N_SWEEPS):
            _draw(rows, lost, weights, of_drawn, sds[of_drawn] * rng.standard_normal(len(lost)))
    rows[is_empty] = np.nan
    return replace(grid, times=np.where(grid.present, grid.times, rows + line))
