"""The integration of the phase model. Phases are counted in turns, not radians."""

import numpy as np

from neo_oscinfer._support.arrays import Floats, Words
from neo_oscinfer._support.compiled import inlined, kernel
from neo_oscinfer._support.lanes import WIDTH, Lanes, aligned_zeros, load, rint, store
from neo_oscinfer._support.numba_api import trailing_zeros
from neo_oscinfer.simulate.batch import Batch, add_spike, begin_block, pull_on
from neo_oscinfer.simulate.elementary import sine_and_cosine
from neo_oscinfer.simulate.influence_kernel import (
    CYCLES_PER_STEP,
    DRIVE_AFTER,
    DRIVE_BEFORE,
    DRIVE_PULL,
    PENDING,
    next_earliness,
    next_speed,
    start_wander,
)
from neo_oscinfer.simulate.normals import fill_normals, uniform

# Rows of the constants: a step's noise SD, and its SD at the checkpoint (0 for no bridge).
KICK, ROUGHNESS = range(2)
# Rows of each oscillator's own values: its advance in a step, and its next checkpoint.
ADVANCE, LEVEL = range(2)
# The functions z, h and Z, in the tables and in the scratch rows.
_RESPONSE, _OUTPUT, _SENSITIVITY, _PARTIAL_SUM = range(4)

# A bridge between two points this many SDs below the checkpoint touches it once in 10⁵.
_REACH = 2.4


@inlined
def _evaluate(tables: Floats, phases: Floats, row: int, scratch: Floats, n: int) -> None:
    """Put z, h and Z at the `n` phases from `row` into `scratch`; the paper's without tables."""
    for i in range(n):
        if len(tables):
            for lane in range(WIDTH):
                turn = phases[row + i, lane]
                place = (turn - np.floor(turn)) * (len(tables) - 2) if np.isfinite(turn) else 0.0
                k = int(place)
                for function in range(3):
                    low, high = tables[k, function], tables[k + 1, function]
                    scratch[function * n + i, lane] = low + (place - k) * (high - low)
        else:
            turns = load(phases, row + i)
            sine, cosine = sine_and_cosine(turns - rint(turns))
            store(scratch, _RESPONSE * n + i, max(sine, 0.0))
            store(scratch, _OUTPUT * n + i, cosine)


@inlined
def _change(batch: Batch, scratch: Floats, i: int, n: int) -> Lanes:
    """The noiseless change over a step. The Laplacian holds the step's length."""
    pull = pull_on(batch.laplacian, scratch, _OUTPUT * n, i, n)
    return load(batch.cells, (i, ADVANCE)) + load(scratch, _RESPONSE * n + i) * pull


@inlined
def _pull_of_drive(batch: Batch, drive_row: int, phase: Lanes) -> Lanes:
    lag = load(batch.influences, drive_row) - phase
    return load(batch.influences, DRIVE_PULL) * sine_and_cosine(lag - rint(lag))[0]


@inlined
def _step(
    batch: Batch,
    tables: Floats,
    phases: Floats,
    scratch: Floats,
    heun: bool,
    driven: bool,
    row: int,
    n: int,
) -> None:
    """An Euler step; with `heun`, its drift is corrected by the slope at its end."""
    _evaluate(tables, phases, row, scratch, n)
    for i in range(n):
        kick = load(batch.constants, KICK) * load(batch.normals, row + i)
        kicked = load(phases, row + i) + kick * load(scratch, _SENSITIVITY * n + i)
        change = _change(batch, scratch, i, n)
        if driven:
            change += _pull_of_drive(batch, DRIVE_BEFORE, load(phases, row + i))
        store(phases, row + n + i, kicked + change)
        store(scratch, _PARTIAL_SUM * n + i, kicked + 0.5 * change)
    if heun:
        _evaluate(tables, phases, row + n, scratch, n)
        for i in range(n):
            change = _change(batch, scratch, i, n)
            if driven:
                change += _pull_of_drive(batch, DRIVE_AFTER, load(phases, row + n + i))
            store(phases, row + n + i, load(scratch, _PARTIAL_SUM * n + i) + 0.5 * change)


@inlined
def _integrate_block(
    batch: Batch, tables: Floats, phases: Floats, scratch: Floats, heun: bool, n: int
) -> None:
    for row in range(0, len(batch.normals), n):
        _step(batch, tables, phases, scratch, heun, False, row, n)


@inlined
def first_passage(before: float, after: float, sd: float, random: Words, lane: int) -> float:
    """When, as a share of the step, a Brownian bridge first reaches a level; −1 if it doesn't.

    `before` and `after` are how far below the level its ends lie. The odds of that time are
    inverse Gaussian, drawn as by Michael, Schucany and Haas.
    """
    if sd == 0:
        return before / (before - after) if after <= 0 else -1.0
    if after > 0:
        exponent = 2 * before * after / sd**2
        if exponent > 2 * _REACH**2 or uniform(random, lane) > np.exp(-exponent):
            return -1.0
    if before <= 0:
        return 0.0
    after = max(abs(after), 1e-9 * sd)
    square = -2 * np.log(uniform(random, lane)) * np.cos(np.pi * uniform(random, lane)) ** 2
    half = square * sd**2 / (2 * before * after)
    factor = 1 + half + np.sqrt(half * (half + 2))
    is_early = uniform(random, lane) * (1 + factor) < factor
    odds = before / after * (1 / factor if is_early else factor)
    return odds / (1 + odds)


@inlined
def _collect(batch: Batch, first_step: int, start: int, stop: int, resets: bool) -> None:
    """Add the spikes: the first passages of a checkpoint, which then moves a turn ahead.

    With `resets`, the checkpoint of a premature beat stands short of its place, and the phase
    jumps the rest. The step after `stop` must not have been taken yet.
    """
    path, cells = batch.path, batch.cells
    reach = _REACH * load(batch.constants, ROUGHNESS)
    for i in range(len(cells)):
        for step in range(start, stop):
            highest = max(load(path, (step, i)), load(path, (step + 1, i)))
            near = highest + reach >= load(cells, (i, LEVEL))
            while near:
                lane = trailing_zeros(near)
                near &= near - 1
                level, sd = cells[i, LEVEL, lane], batch.constants[ROUGHNESS, lane]
                before, after = level - path[step, i, lane], level - path[step + 1, i, lane]
                share = first_passage(before, after, sd, batch.random, lane)
                if share >= 0:
                    add_spike(batch, i, lane, first_step + step + share)
                    cells[i, LEVEL, lane] += 1
                    if resets:
                        jump = batch.influenced[i, PENDING, lane]
                        early = next_earliness(batch, lane)
                        path[step + 1, i, lane] += jump
                        cells[i, LEVEL, lane] += jump - early
                        batch.influenced[i, PENDING, lane] = early


@kernel
def advance(tables: Floats, heun: bool, batch: Batch, first_step: int, n_blocks: int) -> None:
    """Integrate blocks. `tables` has z, h and Z over a turn and one more point, or no rows."""
    n_steps, n = batch.path.shape[0] - 1, batch.path.shape[1]
    phases, scratch = batch.path.reshape(-1, WIDTH), aligned_zeros(4 * n)
    for i in range(n):
        store(scratch, _SENSITIVITY * n + i, 1.0)
    for block in range(n_blocks):
        begin_block(batch)
        fill_normals(batch.random, batch.normals)
        if n == 2:  # a constant count lets the compiler unroll the loops for a pair
            _integrate_block(batch, tables, phases, scratch, heun, 2)
        else:
            _integrate_block(batch, tables, phases, scratch, heun, n)
        _collect(batch, first_step + block * n_steps, 0, n_steps, False)


@kernel
def advance_influenced(
    tables: Floats, heun: bool, batch: Batch, first_step: int, n_blocks: int
) -> None:
    """As `advance`, with wander, premature beats and a drive, so that spikes act on the path."""
    n_steps, n = batch.path.shape[0] - 1, batch.path.shape[1]
    phases, scratch = batch.path.reshape(-1, WIDTH), aligned_zeros(4 * n)
    influences, normals = batch.influences, aligned_zeros(n_steps * n)
    for i in range(n):
        store(scratch, _SENSITIVITY * n + i, 1.0)
    if first_step == 0:
        start_wander(batch, normals, ADVANCE)
        store(influences, DRIVE_AFTER, load(batch.path, (n_steps, 0)))
    for block in range(n_blocks):
        begin_block(batch)
        fill_normals(batch.random, batch.normals)
        fill_normals(batch.random, normals)
        for step in range(n_steps):
            for i in range(n):
                store(batch.cells, (i, ADVANCE), next_speed(batch, i, load(normals, step * n + i)))
            drive = load(influences, DRIVE_AFTER)
            store(influences, DRIVE_BEFORE, drive)
            store(influences, DRIVE_AFTER, drive - rint(drive) + load(influences, CYCLES_PER_STEP))
            _step(batch, tables, phases, scratch, heun, True, step * n, n)
            _collect(batch, first_step + block * n_steps, step, step + 1, True)
