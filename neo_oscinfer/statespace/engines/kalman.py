"""The fast path: a Kalman filter for trains that are alike, with any pattern of missing spikes.

It takes the spikes one at a time. Each adds log F + v²/F to the deviance, where v is its
innovation, the error of its prediction, and F that error's variance. The transition is triangular
and sparse, so it is applied as a short list of operations on single rows.

`mean` is (blocks·size) × lanes, and `cov` (blocks·size·size) × lanes, of which only each block's
lower triangle is kept. `base` is a block's first row.
"""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.compiled import inner, kernel
from neo_oscinfer._support.lanes import WIDTH, Lanes, aligned_zeros, lane, load, splat, store
from neo_oscinfer.statespace.engines.differences import (
    DEVIANCE,
    INNOVATION,
    LOG_VARIANCE,
    add_derivatives,
)
from neo_oscinfer.statespace.engines.sparse import STATE, SparseModel, contrast_weight, sparse_model
from neo_oscinfer.statespace.model.modes import CONTRAST, KEPT, MEAN, RECORDED
from neo_oscinfer.statespace.model.terms import DIFFUSE_VARIANCE

# A prediction whose variance is above this rests on the prior, and not on data.
MOST_INFORMED_VARIANCE = DIFFUSE_VARIANCE / 100
# The commonest size of the state. As a constant, it lets the compiler unroll the loops.
_SIZE_OF_A_PAIR = 6
NO_ERRORS, NO_INPUT = np.empty((0, 0)), np.empty(0)
_SPIKES_A_LOGARITHM = 16  # so few variances can be multiplied without overflow


class _State(NamedTuple):
    """`link` is room for P·Zᵀ. `changes` and `sums` are those of `add_derivatives`."""

    mean: Floats
    cov: Floats
    link: Floats
    changes: Floats
    sums: Floats


@kernel
def _empty_state(size: int, n_blocks: int, n_sums: int) -> _State:
    return _State(
        aligned_zeros(n_blocks * size),
        aligned_zeros(n_blocks * size * size),
        aligned_zeros(size),
        aligned_zeros(2 * n_blocks).reshape(2, n_blocks, WIDTH),
        aligned_zeros(n_sums * n_blocks).reshape(n_sums, n_blocks, WIDTH),
    )


@inner
def _restart(state: _State, model: SparseModel, block: int, is_first: bool, is_fresh: bool) -> None:
    """Forget all but the kept places, and give the others their starting covariance."""
    owners, size = model.owners, len(model.owners)
    base, starts = block * size, model.fresh_starts if is_fresh else model.usual_starts
    for a in range(size):
        is_new = is_first or model.beginnings[a] != KEPT
        if is_new:
            store(state.mean, base + a, 0.0)
        for b in range(a + 1):
            if is_new or model.beginnings[b] != KEPT:
                first, second = owners[a, STATE], owners[b, STATE]
                variance = load(starts, (CONTRAST, first, second, block))
                variance *= contrast_weight(owners, a, b, len(model.seen))
                variance += load(starts, (MEAN, first, second, block))
                store(state.cov, (base + a) * size + b, variance)


@inner
def _scale(mean: Floats, cov: Floats, size: int, base: int, a: int, share: Lanes) -> None:
    """x[a] ← share·x[a]"""
    store(mean, base + a, share * load(mean, base + a))
    for c in range(a):
        store(cov, (base + a) * size + c, share * load(cov, (base + a) * size + c))
    store(cov, (base + a) * size + a, share * share * load(cov, (base + a) * size + a))
    for c in range(a + 1, size):
        store(cov, (base + c) * size + a, share * load(cov, (base + c) * size + a))


@inner
def _add(mean: Floats, cov: Floats, size: int, base: int, a: int, b: int, share: Lanes) -> None:
    """x[a] ← x[a] + share·x[b], for a < b"""
    store(mean, base + a, load(mean, base + a) + share * load(mean, base + b))
    between, of_source = load(cov, (base + b) * size + a), load(cov, (base + b) * size + b)
    variance = load(cov, (base + a) * size + a) + share * (2.0 * between + share * of_source)
    store(cov, (base + a) * size + a, variance)
    for c in range(a):
        store(
            cov,
            (base + a) * size + c,
            load(cov, (base + a) * size + c) + share * load(cov, (base + b) * size + c),
        )
    for c in range(a + 1, size):
        with_source = load(cov, (base + max(b, c)) * size + min(b, c))
        store(cov, (base + c) * size + a, load(cov, (base + c) * size + a) + share * with_source)


@inner
def _observe(
    state: _State,
    size: int,
    base: int,
    seen: Integers,
    train: int,
    time: float,
    jitter: Lanes,
) -> tuple[Lanes, Lanes]:
    """Take in one spike; return v and F."""
    mean, cov, link, first = state.mean, state.cov, state.link, seen[train, 0]
    innovation = time - load(mean, base + first)
    for a in range(size):
        store(link, a, load(cov, (base + max(a, first)) * size + min(a, first)))
    for index in range(1, seen.shape[1]):
        place = seen[train, index]
        innovation -= load(mean, base + place)
        for a in range(size):
            store(link, a, load(link, a) + load(cov, (base + max(a, place)) * size + min(a, place)))
    variance = jitter
    for index in range(seen.shape[1]):
        variance += load(link, seen[train, index])
    precision = 1.0 / variance
    for a in range(size):
        gain = load(link, a) * precision
        store(mean, base + a, load(mean, base + a) + gain * innovation)
        for b in range(a + 1):
            store(
                cov, (base + a) * size + b, load(cov, (base + a) * size + b) - gain * load(link, b)
            )
    return innovation, variance


@inner
def _observe_all(
    state: _State, model: SparseModel, size: int, n_blocks: int, train: int, time: float
) -> tuple[float, float]:
    """Take in a spike in every variant; return v and F, and keep how the variants change them."""
    innovation, variance = 0.0, 1.0
    for block in range(n_blocks):
        jitter = load(model.jitters, block)
        innovations, variances = _observe(
            state, size, block * size, model.seen, train, time, jitter
        )
        innovation, variance = lane(innovations, 0), lane(variances, 0)
        store(state.changes, (INNOVATION, block), innovations - innovation)
        store(state.changes, (LOG_VARIANCE, block), (variances - variance) * (1 / variance))
    return innovation, variance


@inner
def _predict(state: _State, model: SparseModel, size: int, block: int) -> None:
    """x ← T·x and P ← T·P·Tᵀ + Q"""
    base = block * size
    for n in range(len(model.carried)):
        a, b, share = model.carried[n, 0], model.carried[n, 1], load(model.shares, (block, n))
        if a == b:
            _scale(state.mean, state.cov, size, base, a, share)
        else:
            _add(state.mean, state.cov, size, base, a, b, share)
    for n in range(len(model.disturbed)):
        place = (base + model.disturbed[n, 0]) * size + model.disturbed[n, 1]
        store(state.cov, place, load(state.cov, place) + load(model.gains, (block, n)))


@inner
def _advance(
    state: _State,
    model: SparseModel,
    size: int,
    block: int,
    cycle: int,
    inputs: Floats,
    restarts: Flags,
    fresh: Flags,
) -> None:
    """Bring the state to this cycle, before its spikes are seen."""
    if restarts[cycle]:
        _restart(state, model, block, cycle == 0, cycle > 0 and fresh[cycle])
    else:
        _predict(state, model, size, block)
    for place in range(size if len(inputs) else 0):
        if model.beginnings[place] == RECORDED:
            store(state.mean, block * size + place, inputs[cycle])


@inner
def _run(
    state: _State,
    model: SparseModel,
    size: int,
    n_blocks: int,
    times: Floats,
    inputs: Floats,
    restarts: Flags,
    fresh: Flags,
    errors: Floats,
) -> float:
    """The deviance. Its derivatives gather in `state.sums`."""
    deviance, determinant = 0.0, 1.0
    for cycle in range(len(times)):
        for block in range(n_blocks):
            _advance(state, model, size, block, cycle, inputs, restarts, fresh)
        for train in range(times.shape[1]):
            time = times[cycle, train]
            if np.isnan(time):
                continue
            innovation, variance = _observe_all(state, model, size, n_blocks, train, time)
            if not variance > 0:
                return np.inf
            precision = 1 / variance
            if len(errors) and variance < MOST_INFORMED_VARIANCE:
                errors[cycle, train] = innovation * np.sqrt(precision)
            z_squared = innovation * innovation * precision
            add_derivatives(
                state.sums, state.changes, n_blocks, 1.0, z_squared, innovation, precision
            )
            deviance += z_squared
            determinant *= variance  # a logarithm for each spike would cost as much as the rest
            if not 1e-100 < determinant < 1e100:
                deviance += np.log(determinant)
                determinant = 1.0
    return float(deviance + np.log(determinant))


@kernel
def add_filtered(
    times: Floats,
    inputs: Floats,
    restarts: Flags,
    fresh: Flags,
    lanes: Floats,
    structure: Integers,
    totals: Floats,
    errors: Floats,
) -> None:
    """Add to `totals` the deviance of `times` (cycles × trains, or NaN) and its derivatives.

    The filter restarts at the cycles flagged in `restarts`. At those also flagged in `fresh`,
    nothing is assumed of the lags; but the first cycle's are taken up by the unknown delays.
    `errors`, unless it is empty, receives each v/√F that rests on data.
    """
    model, n_blocks = sparse_model(lanes, structure, times.shape[1]), lanes.shape[2]
    size = len(model.owners)
    state = _empty_state(size, n_blocks, len(totals))
    if size == _SIZE_OF_A_PAIR and n_blocks == 1:
        deviance = _run(state, model, _SIZE_OF_A_PAIR, 1, times, inputs, restarts, fresh, errors)
    else:
        deviance = _run(state, model, size, n_blocks, times, inputs, restarts, fresh, errors)
    for row, block in np.ndindex(len(totals), n_blocks):
        store(totals, (row, block), load(totals, (row, block)) + load(state.sums, (row, block)))
    totals[DEVIANCE, 0, 0] += deviance


@kernel
def filtered_deviances(
    times: Floats, inputs: Floats, restarts: Flags, fresh: Flags, lanes: Floats, structure: Integers
) -> Floats:
    """As `add_filtered`, but the deviance of every lane, and no derivatives: blocks × lanes."""
    model, n_blocks = sparse_model(lanes, structure, times.shape[1]), lanes.shape[2]
    size, deviances = len(model.owners), aligned_zeros(n_blocks)
    state = _empty_state(size, n_blocks, 0)
    for block in range(n_blocks):
        determinants, count, jitter = splat(1.0), 0, load(model.jitters, block)
        for cycle in range(len(times)):
            _advance(state, model, size, block, cycle, inputs, restarts, fresh)
            for train in range(times.shape[1]):
                time = times[cycle, train]
                if not np.isnan(time):
                    error, variance = _observe(
                        state, size, block * size, model.seen, train, time, jitter
                    )
                    store(deviances, block, load(deviances, block) + error * error / variance)
                    determinants, count = determinants * variance, count + 1
            if count >= _SPIKES_A_LOGARITHM or cycle == len(times) - 1:
                store(state.link, 0, determinants)
                for index in range(WIDTH):
                    deviances[block, index] += np.log(state.link[0, index])
                determinants, count = splat(1.0), 0
    return deviances
