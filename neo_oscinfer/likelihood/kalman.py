"""The fast path: a Kalman filter for trains that are alike, with any pattern of missing spikes.

It takes the spikes one at a time. Each adds log F + v²/F to the deviance, where v is its
innovation, the error of its prediction, and F that error's variance. The transition is triangular
and sparse, so it is applied as a short list of operations on single rows.

`mean` is (blocks·size) × lanes, and `cov` (blocks·size) × size × lanes, of which only each block's
lower triangle is kept. `base` is a block's first row.
"""

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.compiled import inlined, kernel
from neo_oscinfer._support.lanes import WIDTH, Lanes, aligned_zeros, lane, load, store
from neo_oscinfer.likelihood.differences import DEVIANCE, INNOVATION, LOG_VARIANCE, add_derivatives
from neo_oscinfer.model.modes import (
    CONTRAST,
    DISTURBANCE,
    IS_OWN,
    IS_SEEN,
    KEPT,
    MEAN,
    RECORDED,
    START,
    TIMING_ERROR,
    TRANSITION,
    starting_covariances,
)
from neo_oscinfer.model.terms import DIFFUSE_VARIANCE

# A prediction whose variance is above this rests on the prior, and not on data.
MOST_INFORMED_VARIANCE = DIFFUSE_VARIANCE / 100
_STATE, _TRAIN = 0, 1  # the columns of `owners`


@kernel
def _owners(structure: Integers, n_trains: int) -> Integers:
    """For each place in the filter's state, the named state and the train; −1 for all trains."""
    owners, size = np.empty((len(structure) * n_trains, 2), dtype=np.int64), 0
    for state in range(len(structure)):
        for train in range(n_trains if structure[state, IS_OWN] else 1):
            owners[size, _STATE] = state
            owners[size, _TRAIN] = train if structure[state, IS_OWN] else -1
            size += 1
    return owners[:size]


@inlined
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
        state, train = owners[a, _STATE], owners[a, _TRAIN]
        for b in range(a, size):
            reaches = owners[b, _TRAIN] == train or owners[b, _TRAIN] < 0
            if reaches and _differs(lanes, state, TRANSITION + owners[b, _STATE], 1.0 * (a == b)):
                carried[n_carried, 0], carried[n_carried, 1] = a, b
                n_carried += 1
        row = DISTURBANCE
        if _differs(lanes, state, row + MEAN, 0.0) or _differs(lanes, state, row + CONTRAST, 0.0):
            for b in range(a - max(train, 0), a + 1):
                disturbed[n_disturbed, 0], disturbed[n_disturbed, 1] = a, b
                n_disturbed += 1
    return carried[:n_carried], disturbed[:n_disturbed]


@inlined
def _contrast_weight(owners: Integers, a: int, b: int, n_trains: int) -> float:
    """Two trains' covariance is the mean's variance, and this much of a contrast's."""
    return (1.0 if owners[a, _TRAIN] == owners[b, _TRAIN] else 0.0) - 1 / n_trains


@inlined
def _restart(
    mean: Floats,
    cov: Floats,
    block: int,
    starts: Floats,
    owners: Integers,
    kept: Flags,
    n_trains: int,
) -> None:
    """Forget all but the `kept` places, and give the others their starting covariance."""
    base = block * len(owners)
    for a in range(len(owners)):
        if not kept[a]:
            store(mean, base + a, 0.0)
        for b in range(a + 1):
            if not (kept[a] and kept[b]):
                first, second = owners[a, _STATE], owners[b, _STATE]
                contrast = load(starts, (CONTRAST, first, second, block))
                contrast *= _contrast_weight(owners, a, b, n_trains)
                store(cov, (base + a, b), load(starts, (MEAN, first, second, block)) + contrast)


@inlined
def _scale(mean: Floats, cov: Floats, base: int, a: int, share: Lanes) -> None:
    """x[a] ← share·x[a]"""
    store(mean, base + a, share * load(mean, base + a))
    for c in range(a):
        store(cov, (base + a, c), share * load(cov, (base + a, c)))
    store(cov, (base + a, a), share * share * load(cov, (base + a, a)))
    for c in range(a + 1, cov.shape[1]):
        store(cov, (base + c, a), share * load(cov, (base + c, a)))


@inlined
def _add(mean: Floats, cov: Floats, base: int, a: int, b: int, share: Lanes) -> None:
    """x[a] ← x[a] + share·x[b], for a < b"""
    store(mean, base + a, load(mean, base + a) + share * load(mean, base + b))
    between, of_source = load(cov, (base + b, a)), load(cov, (base + b, b))
    variance = load(cov, (base + a, a)) + share * (2.0 * between + share * of_source)
    store(cov, (base + a, a), variance)
    for c in range(a):
        store(cov, (base + a, c), load(cov, (base + a, c)) + share * load(cov, (base + b, c)))
    for c in range(a + 1, cov.shape[1]):
        with_source = load(cov, (base + max(b, c), min(b, c)))
        store(cov, (base + c, a), load(cov, (base + c, a)) + share * with_source)


@inlined
def _observe(
    mean: Floats,
    cov: Floats,
    base: int,
    link: Floats,
    seen: Integers,
    train: int,
    time: float,
    jitter: Lanes,
) -> tuple[Lanes, Lanes]:
    """Take in one spike; return v and F. `link` receives P·Zᵀ, the state's covariance with it."""
    size, first = cov.shape[1], seen[train, 0]
    innovation = time - load(mean, base + first)
    for a in range(size):
        store(link, a, load(cov, (base + max(a, first), min(a, first))))
    for index in range(1, seen.shape[1]):
        place = seen[train, index]
        innovation -= load(mean, base + place)
        for a in range(size):
            store(link, a, load(link, a) + load(cov, (base + max(a, place), min(a, place))))
    variance = jitter
    for index in range(seen.shape[1]):
        variance += load(link, seen[train, index])
    precision = 1.0 / variance
    for a in range(size):
        gain = load(link, a) * precision
        store(mean, base + a, load(mean, base + a) + gain * innovation)
        for b in range(a + 1):
            store(cov, (base + a, b), load(cov, (base + a, b)) - gain * load(link, b))
    return innovation, variance


@kernel
def _seen_places(structure: Integers, owners: Integers, n_trains: int) -> Integers:
    """Trains × a few: the places that add up to each train's spike."""
    seen = np.empty((n_trains, structure[:, IS_SEEN].sum()), dtype=np.int64)
    for train in range(n_trains):
        count = 0
        for a in range(len(owners)):
            if structure[owners[a, _STATE], IS_SEEN] and owners[a, _TRAIN] in (train, -1):
                seen[train, count] = a
                count += 1
    return seen


@kernel
def add_filtered(
    times: Floats,
    inputs: Floats,
    restarts: Flags,
    fresh_lags: bool,
    lanes: Floats,
    structure: Integers,
    totals: Floats,
    errors: Floats,
) -> None:
    """Add to `totals` the deviance of `times` (cycles × trains, or NaN) and its derivatives.

    The filter restarts at the cycles flagged in `restarts`. With `fresh_lags`, nothing is assumed
    of the lags at any restart but the first, whose lags the unknown delays take up. `errors`,
    unless it is empty, receives each v/√F that rests on data.
    """
    (n_cycles, n_trains), n_blocks = times.shape, lanes.shape[2]
    owners = _owners(structure, n_trains)
    size, seen = len(owners), _seen_places(structure, owners, n_trains)
    carried, disturbed = _operations(lanes, owners)
    mean, link = aligned_zeros(n_blocks * size), aligned_zeros(size)
    cov = aligned_zeros(n_blocks * size * size).reshape(n_blocks * size, size, WIDTH)
    changes = aligned_zeros(2 * n_blocks).reshape(2, n_blocks, WIDTH)
    sums = aligned_zeros(len(totals) * n_blocks).reshape(len(totals), n_blocks, WIDTH)
    shares = aligned_zeros(n_blocks * len(carried)).reshape(n_blocks, len(carried), WIDTH)
    gains = aligned_zeros(n_blocks * len(disturbed)).reshape(n_blocks, len(disturbed), WIDTH)
    for block in range(n_blocks):
        for n in range(len(carried)):
            target, source = owners[carried[n, 0], _STATE], owners[carried[n, 1], _STATE]
            store(shares, (block, n), load(lanes, (target, TRANSITION + source, block)))
        for n in range(len(disturbed)):
            a, b = disturbed[n, 0], disturbed[n, 1]
            gain = load(lanes, (owners[a, _STATE], DISTURBANCE + CONTRAST, block))
            gain *= _contrast_weight(owners, a, b, n_trains)
            store(
                gains,
                (block, n),
                gain + load(lanes, (owners[a, _STATE], DISTURBANCE + MEAN, block)),
            )
    starts, kept = starting_covariances(lanes, structure, n_trains, False), np.zeros(size, np.bool_)
    deviance, determinant, innovation, variance = 0.0, 1.0, 0.0, 1.0
    for cycle in range(n_cycles):
        for block in range(n_blocks):
            base = block * size
            if restarts[cycle]:
                _restart(mean, cov, block, starts, owners, kept, n_trains)
            else:
                for n in range(len(carried)):
                    a, b = carried[n, 0], carried[n, 1]
                    if a == b:
                        _scale(mean, cov, base, a, load(shares, (block, n)))
                    else:
                        _add(mean, cov, base, a, b, load(shares, (block, n)))
                for n in range(len(disturbed)):
                    place = (base + disturbed[n, 0], disturbed[n, 1])
                    store(cov, place, load(cov, place) + load(gains, (block, n)))
            for a in range(size if len(inputs) else 0):
                if structure[owners[a, _STATE], START] == RECORDED:
                    store(mean, base + a, inputs[cycle])
        if cycle == 0:
            for a in range(size):
                kept[a] = structure[owners[a, _STATE], START] == KEPT
            if fresh_lags:
                starts = starting_covariances(lanes, structure, n_trains, True)
        for train in range(n_trains):
            time = times[cycle, train]
            if np.isnan(time):
                continue
            for block in range(n_blocks):
                jitter = load(lanes, (0, TIMING_ERROR, block))
                innovations, variances = _observe(
                    mean, cov, block * size, link, seen, train, time, jitter
                )
                innovation, variance = lane(innovations, 0), lane(variances, 0)
                store(changes, (INNOVATION, block), innovations - innovation)
                store(changes, (LOG_VARIANCE, block), (variances - variance) * (1 / variance))
            if not variance > 0:
                totals[DEVIANCE, 0, 0] = np.inf
                return
            precision = 1 / variance
            if len(errors) and variance < MOST_INFORMED_VARIANCE:
                errors[cycle, train] = innovation * np.sqrt(precision)
            z_squared = innovation * innovation * precision
            add_derivatives(sums, changes, 1.0, z_squared, innovation, precision)
            deviance += z_squared
            determinant *= variance  # a logarithm for each spike would cost as much as the rest
            if not 1e-100 < determinant < 1e100:
                deviance += np.log(determinant)
                determinant = 1.0
    sums[DEVIANCE, 0, 0] = deviance + np.log(determinant)
    for row, block in np.ndindex(len(sums), n_blocks):
        store(totals, (row, block), load(totals, (row, block)) + load(sums, (row, block)))
