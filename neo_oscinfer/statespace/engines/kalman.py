"""The fast path: a Kalman filter for trains that are alike, with any pattern of missing spikes.

It takes the spikes one at a time. Each adds log F + v²/F to the deviance, where v is its
innovation, the error of its prediction, and F that error's variance. The transition is triangular
and sparse, so it is applied as a short list of operations on single rows.

`mean` is (blocks·size) × lanes, and `cov` (blocks·size·size) × lanes, of which only each block's
lower triangle is kept. `base` is a block's first row.
"""

from collections.abc import Callable
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.compiled import bare_kernel, inner
from neo_oscinfer._support.lanes import (
    WIDTH,
    Lanes,
    aligned_zeros,
    lane,
    load,
    local_zeros,
    splat,
    store,
)
from neo_oscinfer.statespace.engines.differences import (
    CURVATURE,
    DEVIANCE,
    INNOVATION,
    LOG_VARIANCE,
    add_derivatives,
)
from neo_oscinfer.statespace.engines.observations import Standardised
from neo_oscinfer.statespace.engines.sparse import Layout, SparseModel
from neo_oscinfer.statespace.model.modes import CONTRAST, KEPT, MEAN, RECORDED
from neo_oscinfer.statespace.model.terms import DIFFUSE_VARIANCE

# A prediction whose variance is above this rests on the prior, and not on data.
MOST_INFORMED_VARIANCE = DIFFUSE_VARIANCE / 100
_NO_ERRORS = np.empty((1, 0, 0))
_SMALL_STATE = 6  # places; a pair's usual models have no more
_MOST_SUMS = CURVATURE + WIDTH - 1  # of one block
_SPIKES_A_LOGARITHM = 16  # so few variances can be multiplied without overflow


class _State(NamedTuple):
    """`link` is room for P·Zᵀ. `changes` and `sums` are those of `add_derivatives`."""

    mean: Floats
    cov: Floats
    link: Floats
    changes: Floats
    sums: Floats


def _empty_state(model: SparseModel, n_sums: int) -> _State:
    size, n_blocks = len(model.layout.states), model.entries.shape[1]
    ends = list(accumulate([size * n_blocks, size * size * n_blocks, size, 2 * n_blocks]))
    room = aligned_zeros(ends[-1] + n_sums * n_blocks)
    mean, cov, link, changes = (room[start:stop] for start, stop in pairwise([0, *ends]))
    blocks = (-1, n_blocks, WIDTH)
    return _State(mean, cov, link, changes.reshape(blocks), room[ends[-1] :].reshape(blocks))


@inner
def _restart(state: _State, model: SparseModel, block: int, is_first: bool, is_fresh: bool) -> None:
    """Forget all but the kept places, and give the others their starting covariance."""
    layout, size = model.layout, len(model.layout.states)
    base, starts = block * size, model.fresh_starts if is_fresh else model.usual_starts
    for a in range(size):
        is_new = is_first or layout.beginnings[a] != KEPT
        if is_new:
            store(state.mean, base + a, 0.0)
        for b in range(a + 1):
            if is_new or layout.beginnings[b] != KEPT:
                first, second = layout.states[a], layout.states[b]
                variance = load(starts, (CONTRAST, first, second, block))
                variance *= layout.weights[CONTRAST, a, b]
                variance += layout.weights[MEAN, a, b] * load(starts, (MEAN, first, second, block))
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
    layout: Layout,
    train: int,
    time: float,
    jitter: Lanes,
) -> tuple[Lanes, Lanes]:
    """Take in one spike; return v and F."""
    mean, cov, link, design = state.mean, state.cov, state.link, layout.design
    innovation, variance = splat(time), jitter
    for a in range(size):
        store(link, a, 0.0)
    for b in range(size):
        sign = design[train, b]
        if sign != 0:
            innovation -= sign * load(mean, base + b)
            for a in range(size):
                with_place = load(cov, (base + max(a, b)) * size + min(a, b))
                store(link, a, load(link, a) + sign * with_place)
    for b in range(size):
        sign = design[train, b]
        if sign != 0:
            variance += sign * load(link, b)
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
        jitter = load(model.entries, (len(model.entries) - 1, block))
        innovations, variances = _observe(
            state, size, block * size, model.layout, train, time, jitter
        )
        innovation, variance = lane(innovations, 0), lane(variances, 0)
        store(state.changes, (INNOVATION, block), innovations - innovation)
        store(state.changes, (LOG_VARIANCE, block), (variances - variance) * (1 / variance))
    return innovation, variance


@inner
def _predict(state: _State, model: SparseModel, size: int, block: int) -> None:
    """x ← T·x and P ← T·P·Tᵀ + Q"""
    base, carried, disturbed = block * size, model.layout.carried, model.layout.disturbed
    for n in range(len(carried)):
        a, b, share = carried[n, 0], carried[n, 1], load(model.entries, (n, block))
        if a == b:
            _scale(state.mean, state.cov, size, base, a, share)
        else:
            _add(state.mean, state.cov, size, base, a, b, share)
    for n in range(len(disturbed)):
        place = (base + disturbed[n, 0]) * size + disturbed[n, 1]
        gain = load(model.entries, (len(carried) + n, block))
        store(state.cov, place, load(state.cov, place) + gain)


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
        if model.layout.beginnings[place] == RECORDED:
            store(state.mean, block * size + place, inputs[cycle])


@inner
def _run(
    state: _State,
    model: SparseModel,
    size: Any,
    n_blocks: Any,
    spikes: Standardised,
    times: Floats,
    errors: Floats,
) -> None:
    _, inputs, restarts, fresh = spikes
    totals = state.sums
    deviance, determinant = 0.0, 1.0
    for cycle in range(len(times)):
        for block in range(n_blocks):
            _advance(state, model, size, block, cycle, inputs, restarts, fresh)
        for train in range(len(model.layout.design)):
            time = times[cycle, train]
            if np.isnan(time):
                continue
            innovation, variance = _observe_all(state, model, size, n_blocks, train, time)
            if not variance > 0:
                totals[DEVIANCE, 0, 0] = np.inf
                return
            precision = 1 / variance
            if len(errors) and variance < MOST_INFORMED_VARIANCE:
                errors[cycle, train] = innovation * np.sqrt(precision)
            z_squared = innovation * innovation * precision
            add_derivatives(totals, state.changes, n_blocks, 1.0, z_squared, innovation, precision)
            deviance += z_squared
            determinant *= variance  # a logarithm for each spike would cost as much as the rest
            if not 1e-100 < determinant < 1e100:
                deviance += np.log(determinant)
                determinant = 1.0
    totals[DEVIANCE, 0, 0] += deviance + np.log(determinant)


@bare_kernel
def _filter_any(state: _State, model: SparseModel, spikes: Standardised, errors: Floats) -> None:
    size, n_blocks = len(model.layout.states), state.sums.shape[1]
    for n in range(len(spikes.times)):
        _run(state, model, size, n_blocks, spikes, spikes.times[n], errors[n % len(errors)])


@cache
def _filter_for(layout: Layout) -> Callable[..., None]:
    """For one block. With a constant layout, the compiler unrolls the loops and uses registers."""
    size, n_pairs = len(layout.states), len(layout.states) ** 2

    @bare_kernel
    def run_all(entries: Floats, usual: Floats, fresh: Floats, spikes: Any, sums: Floats) -> None:
        mean, cov, link = local_zeros((size,)), local_zeros((n_pairs,)), local_zeros((size,))
        state = _State(mean, cov, link, local_zeros((2, 1)), local_zeros((_MOST_SUMS, 1)))
        model, no_errors = SparseModel(layout, entries, usual, fresh), local_zeros((0,))
        for n in range(len(spikes.times)):
            # As literals, the constants would have numba translate every helper again.
            _run(state, model, np.int64(size), np.int64(1), spikes, spikes.times[n], no_errors)
        for row in range(len(sums)):
            store(sums, (row, 0), load(state.sums, (row, 0)))

    return run_all


def filtered_sums(
    spikes: Standardised, model: SparseModel, n_sums: int, errors: Floats | None = None
) -> Floats:
    """The deviance of the `spikes` and its derivatives, as `add_derivatives` sums them.

    The filter restarts at the cycles flagged in `restarts`. At those also flagged in `fresh`,
    nothing is assumed of the lags; but the first cycle's are taken up by the unknown delays.
    The times may have a first axis for independent series. `errors` always has one, and receives
    each v/√F that rests on data.
    """
    series = Standardised(spikes.times.reshape(-1, *spikes.times.shape[-2:]), *spikes[1:])
    is_small = len(model.layout.states) <= _SMALL_STATE and model.entries.shape[1] == 1
    if is_small and errors is None:
        sums = np.empty((n_sums, 1, WIDTH))
        _filter_for(model.layout)(*model[1:], series, sums)
        return sums
    state = _empty_state(model, n_sums)
    _filter_any(state, model, series, _NO_ERRORS if errors is None else errors)
    return state.sums


@bare_kernel
def _add_deviances(state: _State, model: SparseModel, spikes: Standardised) -> None:
    (times, inputs, restarts, fresh), deviances = spikes, state.sums[DEVIANCE]
    size, n_blocks = len(model.layout.states), len(deviances)
    for block in range(n_blocks):
        determinants, count = splat(1.0), 0
        jitter = load(model.entries, (len(model.entries) - 1, block))
        for cycle in range(len(times)):
            _advance(state, model, size, block, cycle, inputs, restarts, fresh)
            for train in range(len(model.layout.design)):
                time = times[cycle, train]
                if not np.isnan(time):
                    error, variance = _observe(
                        state, size, block * size, model.layout, train, time, jitter
                    )
                    store(deviances, block, load(deviances, block) + error * error / variance)
                    determinants, count = determinants * variance, count + 1
            if count >= _SPIKES_A_LOGARITHM or cycle == len(times) - 1:
                store(state.link, 0, determinants)
                for index in range(WIDTH):
                    deviances[block, index] += np.log(state.link[0, index])
                determinants, count = splat(1.0), 0


def filtered_deviances(spikes: Standardised, model: SparseModel) -> Floats:
    """As `filtered_sums`, but the deviance of every lane, and no derivatives: blocks × lanes."""
    state = _empty_state(model, 1)
    _add_deviances(state, model, spikes)
    return state.sums[DEVIANCE]
