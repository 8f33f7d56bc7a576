"""A model of alike trains as the fast filter takes it: only the entries that do something."""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import inner, kernel
from neo_oscinfer._support.lanes import WIDTH, aligned_zeros, load, store
from neo_oscinfer.statespace.model.modes import (
    CONTRAST,
    DISTURBANCE,
    IS_OWN,
    IS_SEEN,
    MEAN,
    START,
    TIMING_ERROR,
    TRANSITION,
    starting_covariances,
)

STATE, _TRAIN = 0, 1  # the columns of `owners`


class SparseModel(NamedTuple):
    """A place is an index into the filter's state, and `beginnings` has each one's `Start`.

    `shares` and `gains` are blocks × pairs × lanes: the entries of T at the pairs of places in
    `carried`, and of Q at those in `disturbed`. The starts are from `starting_covariances`.
    """

    owners: Integers
    beginnings: Integers
    seen: Integers
    carried: Integers
    shares: Floats
    disturbed: Integers
    gains: Floats
    jitters: Floats
    usual_starts: Floats
    fresh_starts: Floats


@kernel
def _owners(structure: Integers, n_trains: int) -> Integers:
    """For each place in the filter's state, the named state and the train; −1 for all trains."""
    owners, size = np.empty((len(structure) * n_trains, 2), dtype=np.int64), 0
    for state in range(len(structure)):
        for train in range(n_trains if structure[state, IS_OWN] else 1):
            owners[size, STATE] = state
            owners[size, _TRAIN] = train if structure[state, IS_OWN] else -1
            size += 1
    return owners[:size]


@inner
def _differs(lanes: Floats, state: int, row: int, usual: float) -> bool:
    for block in range(lanes.shape[2]):
        for index in range(WIDTH):
            if lanes[state, row, block, index] != usual:
                return True
    return False


@kernel
def _operations(lanes: Floats, owners: Integers) -> tuple[Integers, Integers]:
    """Pairs of places: where the transition differs from the identity, and where noise enters."""
    size = len(owners)
    carried = np.empty((size * len(lanes), 2), dtype=np.int64)
    disturbed = np.empty((size * (size + 1) // 2, 2), dtype=np.int64)
    n_carried = n_disturbed = 0
    for a in range(size):
        state, train = owners[a, STATE], owners[a, _TRAIN]
        for b in range(a, size):
            reaches = owners[b, _TRAIN] == train or owners[b, _TRAIN] < 0
            if reaches and _differs(lanes, state, TRANSITION + owners[b, STATE], 1.0 * (a == b)):
                carried[n_carried, 0], carried[n_carried, 1] = a, b
                n_carried += 1
        row = DISTURBANCE
        if _differs(lanes, state, row + MEAN, 0.0) or _differs(lanes, state, row + CONTRAST, 0.0):
            for b in range(a - max(train, 0), a + 1):
                disturbed[n_disturbed, 0], disturbed[n_disturbed, 1] = a, b
                n_disturbed += 1
    return carried[:n_carried], disturbed[:n_disturbed]


@inner
def contrast_weight(owners: Integers, a: int, b: int, n_trains: int) -> float:
    """Two trains' covariance is the mean's variance, and this much of a contrast's."""
    return (1.0 if owners[a, _TRAIN] == owners[b, _TRAIN] else 0.0) - 1 / n_trains


@kernel
def _seen_places(structure: Integers, owners: Integers, n_trains: int) -> Integers:
    """Trains × a few: the places that add up to each train's spike."""
    seen = np.empty((n_trains, structure[:, IS_SEEN].sum()), dtype=np.int64)
    for train in range(n_trains):
        count = 0
        for a in range(len(owners)):
            if structure[owners[a, STATE], IS_SEEN] and owners[a, _TRAIN] in (train, -1):
                seen[train, count] = a
                count += 1
    return seen


@kernel
def sparse_model(lanes: Floats, structure: Integers, n_trains: int) -> SparseModel:
    owners, n_blocks = _owners(structure, n_trains), lanes.shape[2]
    carried, disturbed = _operations(lanes, owners)
    shares = aligned_zeros(n_blocks * len(carried)).reshape(n_blocks, len(carried), WIDTH)
    gains = aligned_zeros(n_blocks * len(disturbed)).reshape(n_blocks, len(disturbed), WIDTH)
    jitters, beginnings = aligned_zeros(n_blocks), np.empty(len(owners), dtype=np.int64)
    for place in range(len(owners)):
        beginnings[place] = structure[owners[place, STATE], START]
    for block in range(n_blocks):
        store(jitters, block, load(lanes, (0, TIMING_ERROR, block)))
        for n in range(len(carried)):
            target, source = owners[carried[n, 0], STATE], owners[carried[n, 1], STATE]
            store(shares, (block, n), load(lanes, (target, TRANSITION + source, block)))
        for n in range(len(disturbed)):
            a, b = disturbed[n, 0], disturbed[n, 1]
            gain = load(lanes, (owners[a, STATE], DISTURBANCE + CONTRAST, block))
            gain *= contrast_weight(owners, a, b, n_trains)
            gain += load(lanes, (owners[a, STATE], DISTURBANCE + MEAN, block))
            store(gains, (block, n), gain)
    usual = starting_covariances(lanes, structure, n_trains, False)
    fresh = starting_covariances(lanes, structure, n_trains, True)
    seen = _seen_places(structure, owners, n_trains)
    return SparseModel(
        owners, beginnings, seen, carried, shares, disturbed, gains, jitters, usual, fresh
    )
