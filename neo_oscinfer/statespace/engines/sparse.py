"""A model of alike trains as the fast filter takes it: only the entries that do something."""

from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.lanes import WIDTH
from neo_oscinfer.statespace.model.modes import (
    BEGINNING,
    CONTRAST,
    DISTURBANCE,
    IS_OWN,
    IS_SEEN,
    KEPT,
    MEAN,
    START,
    STATIONARY,
    TIMING_ERROR,
    TRANSITION,
    UNKNOWN,
    starting_covariances,
    with_fresh_lags,
)


class Layout(NamedTuple):
    """A place is an index into the filter's state. Each has a named state, and that one's `Start`.

    `design` is trains × places: the sign with which each adds to each train's spike, or 0.
    T differs from the identity at the pairs of places in `carried`, and Q from zero at those in
    `disturbed`. Two places' covariance is that of each mode, times its entry of `weights`.
    """

    states: Integers
    beginnings: Integers
    design: Floats
    carried: Integers
    disturbed: Integers
    weights: Floats

    def __hash__(self) -> int:
        return hash(tuple(array.tobytes() for array in self))

    def __eq__(self, other: Any) -> bool:
        return self is other or all(map(np.array_equal, self, other))


class SparseModel(NamedTuple):
    """`entries` has rows of blocks × lanes: T at `carried`, Q at `disturbed`, and last the jitter.

    The starts are from `starting_covariances`.
    """

    layout: Layout
    entries: Floats
    usual_starts: Floats
    fresh_starts: Floats


def _mirrored(structure: Integers, acts: Flags, is_unbroken: bool) -> tuple[Flags, Floats]:
    """A pair's own states whose two values are opposite, so that one place holds both.

    Within one stretch a clock can take up the delays' mean, which makes them such a state. Also
    returned is the factor by which that changes each state's starting variance in the mean.
    """
    is_own = structure[:, IS_OWN] > 0
    is_seen = structure[:, IS_SEEN] > 0
    start = structure[:, START]
    feeds, is_noisy = acts[:, TRANSITION:], acts[:, DISTURBANCE:BEGINNING].any(axis=1)
    lags = is_own & (start == STATIONARY)
    if acts[lags, DISTURBANCE + MEAN].any() or feeds[lags[:, None] != lags].any():
        lags[:] = False
    is_level = is_seen & ~feeds.any(axis=0) & is_unbroken
    clocks = np.flatnonzero(is_level & ~is_own & (start == UNKNOWN))[:1]
    delays = is_level & is_own & (start == KEPT) & ~feeds.any(axis=1) & ~is_noisy
    delays &= len(clocks) > 0
    factors = np.where(delays, 0.0, 1.0)
    factors[clocks] += delays.sum() / 2
    return lags | delays, factors


@lru_cache(maxsize=64)
def _arranged(
    structure_bytes: bytes, acting: bytes, n_trains: int, is_unbroken: bool
) -> tuple[Layout, Floats]:
    """The layout, and the matrix that makes its entries of those of `Modes`."""
    structure = np.frombuffer(structure_bytes, np.int64).reshape(-1, START + 1)
    acts = np.frombuffer(acting, bool).reshape(len(structure), -1)
    mirrored, factors = np.zeros(len(structure), bool), np.ones(len(structure))
    if n_trains == 2:
        mirrored, factors = _mirrored(structure, acts, is_unbroken)
    counts = np.where(structure[:, IS_OWN] & ~mirrored, n_trains, 1)
    states = np.repeat(np.arange(len(structure)), counts)
    trains = np.concatenate([np.arange(count) for count in counts])
    trains[structure[states, IS_OWN] == 0] = -1
    is_same = trains[:, None] == trains
    reaches, weights = is_same | (trains < 0), np.empty((2, *is_same.shape))
    weights[MEAN], weights[CONTRAST] = factors[states], is_same - 1 / n_trains
    firsts = np.flatnonzero((trains <= 0) & structure[states, IS_SEEN])
    seen = firsts + np.outer(range(n_trains), counts[states[firsts]] > 1)
    signs = 1.0 - 2 * np.outer(range(n_trains), mirrored[states[firsts]])
    design = np.zeros((n_trains, len(states)))
    np.put_along_axis(design, seen, signs, axis=1)
    carried = np.argwhere(reaches & acts[np.ix_(states, TRANSITION + states)])
    is_noisy = acts[states, DISTURBANCE + MEAN] | acts[states, DISTURBANCE + CONTRAST]
    disturbed = np.argwhere(np.tril((states[:, None] == states) & is_noisy))

    picks = np.zeros((len(carried) + len(disturbed) + 1, *acts.shape))
    for row, (a, b) in enumerate(carried):
        picks[row, states[a], TRANSITION + states[b]] = 1
    for row, (a, b) in enumerate(disturbed, len(carried)):
        picks[row, states[a], DISTURBANCE + MEAN] = 1
        picks[row, states[a], DISTURBANCE + CONTRAST] = weights[CONTRAST, a, b]
    picks[-1, 0, TIMING_ERROR] = 1

    carried, disturbed = np.ascontiguousarray(carried), np.ascontiguousarray(disturbed)
    layout = Layout(states, structure[states, START], design, carried, disturbed, weights)
    for array in layout:  # to numba they then have the same type as constants
        array.setflags(write=False)
    return layout, picks.reshape(len(picks), -1)


@cache
def _idle_entries(n_states: int) -> Floats:
    return np.eye(n_states, TRANSITION + n_states, TRANSITION)[..., None, None]


def sparse_model(
    lanes: Floats, structure: Integers, n_trains: int, *, is_unbroken: bool = False
) -> SparseModel:
    """With `is_unbroken`, it is only for cycles in which the filter never restarts."""
    acts: Flags = np.logical_or.reduce(lanes != _idle_entries(len(lanes)), axis=(2, 3))
    layout, picks = _arranged(structure.tobytes(), acts.tobytes(), n_trains, is_unbroken)
    entries = picks.dot(lanes.reshape(picks.shape[1], -1)).reshape(len(picks), -1, WIDTH)
    usual = starting_covariances(lanes, structure, n_trains)
    fresh = usual if is_unbroken else with_fresh_lags(usual, lanes, structure)
    return SparseModel(layout, entries, usual, fresh)
