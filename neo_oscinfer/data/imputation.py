"""Draw each missing spike from what the spikes around it suggest, with the scatter that they leave.

A regression predicts a time from its own train's and its companions' in the cycles around it. It
assumes no model of the cells, so completed data favour none. Drawing and fitting take turns, which
also settles gaps that touch each other. The draws have a fixed seed.
"""

from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.compiled import inner, kernel
from neo_oscinfer.data.deviations import bridged

_REACH = 3  # cycles each way
_N_TERMS = 4 * _REACH + 3
_N_ROUNDS, _N_SWEEPS = 3, 4
_MOST_EXAMPLES, _LEAST_EXAMPLES = 20_000, 5 * _N_TERMS


@inner
def _fill_terms(
    terms: Floats, rows: Floats, starts: Integers, companions: Integers, place: Integers
) -> float:
    """All terms are changes since a cycle next door, which delays leave alone; return its time."""
    train, cycle, back, forth = place[0], place[1], place[2], place[3]
    origin, first, stop = cycle - 1 if back else cycle + 1, starts[train], starts[train + 1]
    for index in range(2 * _REACH + 1):
        at, own, theirs = cycle + index - _REACH, 0.0, 0.0
        if cycle - back <= at <= cycle + forth:
            own = rows[train, at] - rows[train, origin] if at != cycle else 0.0
            for link in range(first, stop):
                theirs += rows[companions[link], at] - rows[companions[link], origin]
        terms[2 * index], terms[2 * index + 1] = own, theirs / max(stop - first, 1)
    terms[_N_TERMS - 1] = 1.0
    return float(rows[train, origin])


@kernel
def _examples(rows: Floats, starts: Integers, companions: Integers, places: Integers) -> Floats:
    """A row for each place: its terms, and last what they are to predict."""
    table = np.empty((len(places), _N_TERMS + 1))
    for n in range(len(places)):
        origin = _fill_terms(table[n], rows, starts, companions, places[n])
        table[n, _N_TERMS] = rows[places[n, 0], places[n, 1]] - origin
    return table


@kernel
def _draw(
    rows: Floats,
    starts: Integers,
    companions: Integers,
    places: Integers,
    weights: Floats,
    kinds: Integers,
    scatter: Floats,
) -> None:
    terms = np.empty(_N_TERMS)
    for n in range(len(places)):
        value = _fill_terms(terms, rows, starts, companions, places[n]) + scatter[n]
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


def completed(rows: Floats, restarts: Flags, links: Any, *, are_alike: bool) -> Floats:
    """`rows` is trains × cycles, without the steady advance of the period.

    `links` is a sparse matrix of each train's companions. Trains that `are_alike` share their
    regression. A train without a spike in a stretch stays NaN there.
    """
    rng, is_lost = np.random.default_rng(0), np.isnan(rows)
    rows = bridged(np.ascontiguousarray(rows), restarts)
    rows[is_empty := np.isnan(rows)] = 0.0
    graph = links.indptr.astype(np.int64), links.indices.astype(np.int64)

    def kinds_of(places: Integers) -> Integers:
        own = 0 if are_alike else places[:, 0]
        return (own * (_REACH + 1) + places[:, 2]) * (_REACH + 1) + places[:, 3]

    lost, known = _places(np.flatnonzero(is_lost & ~is_empty), restarts), np.flatnonzero(~is_lost)
    most = _MOST_EXAMPLES * (2 if are_alike else len(rows))
    known = _places(known[:: len(known) // most + 1 | 1], restarts)
    known = known[known[:, 2:].any(axis=1)]
    kinds, counts = np.unique(kinds_of(known), return_counts=True)
    kinds = np.intersect1d(kinds[counts >= _LEAST_EXAMPLES], kinds_of(lost))
    lost = lost[np.isin(kinds_of(lost), kinds)]  # the few others stay on their line
    own, examples = (
        np.searchsorted(kinds, kinds_of(lost)),
        [known[kinds_of(known) == k] for k in kinds],
    )
    weights, sds = np.empty((len(kinds), _N_TERMS)), np.empty(len(kinds))
    for _ in range(_N_ROUNDS if len(lost) else 0):
        for n, places in enumerate(examples):
            table = _examples(rows, *graph, places)
            table[:, _N_TERMS - 1] = unit = table[:, -1].std()
            products = table.T @ table
            weights[n] = np.linalg.lstsq(products[:-1, :-1], products[:-1, -1], rcond=1e-12)[0]
            errors = table[:, -1] - table[:, :-1] @ weights[n]
            sds[n] = np.sqrt(errors @ errors / (len(errors) - _N_TERMS))
            weights[n, -1] *= unit
        for _ in range(_N_SWEEPS):
            _draw(rows, *graph, lost, weights, own, sds[own] * rng.standard_normal(len(lost)))
    rows[is_empty] = np.nan
    return rows
