"""Integrate up to eight runs side by side, one in each lane, until each has its spikes."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers, Words
from neo_oscinfer._support.compiled import inlined
from neo_oscinfer._support.lanes import WIDTH, Lanes, aligned_zeros, load, store
from neo_oscinfer.errors import InputError
from neo_oscinfer.simulate.normals import N_WORDS

_ROWS_IN_CACHE = 128
_WORK_BETWEEN_LOOKS = 500_000
_LONGEST_SILENCE = 100  # periods
_INFLUENCED_ROWS = 3


class Batch(NamedTuple):
    """What a model's kernel works on. The last axis, but that of `spikes`, is the lane."""

    constants: Floats  # the model's own, a row each
    cells: Floats  # oscillators × the model's own variables and constants for each
    laplacian: Floats  # oscillators × oscillators, times the coupling strength
    path: Floats  # (steps + 1) × oscillators: the observed variable over one block
    normals: Floats  # (steps · oscillators)
    random: Words
    spikes: Floats  # oscillators × lanes × spikes, in steps
    counts: Integers
    influences: Floats  # of wander, premature beats and a drive, a row each
    influenced: Floats  # oscillators × what those three must remember of each


@dataclass(frozen=True)
class Setup:
    """One run, ready to integrate. Runs with the same `family` can share a batch.

    `advance(batch, first_step, n_blocks)` is the model's kernel.
    """

    family: Hashable
    advance: Callable[[Batch, int, int], None]
    constants: Floats
    cells: Floats
    laplacian: Floats
    start: Floats
    dt: float
    period: float
    influences: Floats


class Outcome(NamedTuple):
    """Spike times (oscillators × spikes), and perhaps a signal from time 0, in model time."""

    times: Floats
    signal: Floats | None = None
    sampling_period: float = np.nan


@inlined
def pull_on(laplacian: Floats, values: Floats, first_row: int, i: int, n: int) -> Lanes:
    """The sum over j of K[i, j]·(x_i − x_j), where the x are `n` rows of `values`."""
    total = load(laplacian, (i, 0)) * load(values, first_row)
    for j in range(1, n):
        total += load(laplacian, (i, j)) * load(values, first_row + j)
    return total


@inlined
def begin_block(batch: Batch) -> None:
    """Let the path go on from where the last block ended."""
    for i in range(batch.path.shape[1]):
        store(batch.path, (0, i), load(batch.path, (len(batch.path) - 1, i)))


@inlined
def add_spike(batch: Batch, i: int, lane: int, step: float) -> None:
    count = batch.counts[i, lane]
    if count < batch.spikes.shape[2]:
        batch.spikes[i, lane, count] = step
        batch.counts[i, lane] = count + 1


def _in_lanes(arrays: Sequence[Floats]) -> Floats:
    """The arrays stacked along a new last axis. Spare lanes repeat the last run."""
    lanes = aligned_zeros(arrays[0].size).reshape(*arrays[0].shape, WIDTH)
    for lane in range(WIDTH):
        lanes[..., lane] = arrays[min(lane, len(arrays) - 1)]
    return lanes


def _new_batch(
    setups: Sequence[Setup], generators: Sequence[np.random.Generator], n_spikes: int
) -> Batch:
    n = len(setups[0].start)
    n_steps = 2 * max(_ROWS_IN_CACHE // n // 2, 4)
    path = aligned_zeros((n_steps + 1) * n).reshape(-1, n, WIDTH)
    path[-1] = _in_lanes([setup.start for setup in setups])
    random = np.ones((N_WORDS, WIDTH), dtype=np.uint64)
    for lane, generator in enumerate(generators):
        random[:, lane] = generator.integers(1, 2**64, size=N_WORDS, dtype=np.uint64)
    counts = np.zeros((n, WIDTH), dtype=np.int64)
    counts[:, len(setups) :] = n_spikes
    return Batch(
        constants=_in_lanes([setup.constants for setup in setups]),
        cells=_in_lanes([setup.cells for setup in setups]),
        laplacian=_in_lanes([setup.laplacian for setup in setups]),
        path=path,
        normals=aligned_zeros(n_steps * n),
        random=random,
        spikes=np.zeros((n, len(setups), n_spikes)),
        counts=counts,
        influences=_in_lanes([setup.influences for setup in setups]),
        influenced=aligned_zeros(n * _INFLUENCED_ROWS).reshape(n, -1, WIDTH),
    )


def _require_healthy(batch: Batch, setups: Sequence[Setup], step: int) -> None:
    for lane, setup in enumerate(setups):
        counts = batch.counts[:, lane]
        waiting = np.flatnonzero(counts < batch.spikes.shape[2])
        if not waiting.size:
            continue
        if not np.isfinite(batch.path[-1, :, lane]).all():
            raise InputError(
                f"The integration diverged at dt={setup.dt:g}. Use a smaller dt, or less noise "
                "or coupling."
            )
        latest = batch.spikes[waiting, lane, np.maximum(counts[waiting] - 1, 0)].min()
        if (step - latest) * setup.dt > _LONGEST_SILENCE * setup.period:
            raise InputError(
                f"An oscillator stopped: it did not fire for {_LONGEST_SILENCE} periods. Lower "
                "the coupling, the mismatch or dt, or move the checkpoint."
            )


def integrate(
    setups: Sequence[Setup],
    generators: Sequence[np.random.Generator],
    n_spikes: int,
    samples_per_cycle: int | None,
    report: Callable[[int], None],
) -> list[Outcome]:
    """Each run's outcome. `report` hears of the cycles done, and may raise to stop the batch."""
    batch = _new_batch(setups, generators, n_spikes)
    n_steps, n = batch.path.shape[0] - 1, batch.path.shape[1]
    steps_per_cycle = np.array([setup.period / setup.dt for setup in setups])
    strides = np.maximum(steps_per_cycle // (samples_per_cycle or 1), 1).astype(int)
    samples: list[list[Floats]] = [[] for _ in setups]
    step = done = 0
    while (counts := batch.counts.min(axis=0)[: len(setups)]).min() < n_spikes:
        steps_left = int(((n_spikes - counts) * steps_per_cycle).max())
        n_blocks = min(steps_left, _WORK_BETWEEN_LOOKS // n**2) // n_steps + 1
        if samples_per_cycle is None:
            setups[0].advance(batch, step, n_blocks)
        else:  # each block overwrites the path
            for first in range(step, step + n_blocks * n_steps, n_steps):
                setups[0].advance(batch, first, 1)
                for lane, stride in enumerate(strides):
                    path = batch.path[-first % stride : -1 : stride, :, lane]
                    if len(path):
                        samples[lane].append(path.copy())
        step += n_blocks * n_steps
        _require_healthy(batch, setups, step)
        report(int(counts.sum()) - done)
        done = int(counts.sum())
    report(n_spikes * len(setups) - done)
    return [
        Outcome(
            batch.spikes[:, lane] * setup.dt,
            np.concatenate(samples[lane]) if samples_per_cycle else None,
            strides[lane] * setup.dt,
        )
        for lane, setup in enumerate(setups)
    ]
