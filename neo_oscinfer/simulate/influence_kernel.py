"""The parts of wander, premature beats and a drive that the integrated models share."""

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import inlined
from neo_oscinfer._support.lanes import Lanes, load, store
from neo_oscinfer.simulate.batch import Batch
from neo_oscinfer.simulate.influences import LEAST_EARLY, MOST_EARLY, Influences
from neo_oscinfer.simulate.normals import fill_normals, uniform

# Rows of a batch's `influences`: the wander's SD, the share of it that a step keeps and the SD that
# a step adds; the chance of a premature beat; the drive's pull and its advance in a step.
_WANDER_SD, _WANDER_KEPT, _WANDER_KICK, _PREMATURE, DRIVE_PULL, CYCLES_PER_STEP = range(6)
# Two more rows hold the drive's phase or voltage at the start and at the end of the present step.
DRIVE_BEFORE, DRIVE_AFTER = 6, 7
# Rows of each oscillator's `influenced`: its speed without wander, its wander, and the model's own
# note of a premature beat to come.
_STEADY_SPEED, _WANDER, PENDING = range(3)


def influence_rows(influences: Influences, cycles_per_step: float, pull_per_step: float) -> Floats:
    wander, decay = influences.wander, cycles_per_step / influences.wander_memory
    kick = wander * np.sqrt(-np.expm1(-2 * decay))
    chance = influences.premature
    return np.array([wander, np.exp(-decay), kick, chance, pull_per_step, cycles_per_step, 0, 0])


@inlined
def start_wander(batch: Batch, normals: Floats, speed_row: int) -> None:
    """Note each oscillator's speed, and draw its wander from the stationary distribution."""
    fill_normals(batch.random, normals)
    for i in range(len(batch.cells)):
        store(batch.influenced, (i, _STEADY_SPEED), load(batch.cells, (i, speed_row)))
        store(batch.influenced, (i, _WANDER), load(batch.influences, _WANDER_SD) * load(normals, i))


@inlined
def next_speed(batch: Batch, i: int, normal: Lanes) -> Lanes:
    """The speed after a step of the wander w. To first order, 1 − w gives a period of 1 + w."""
    kept = load(batch.influences, _WANDER_KEPT) * load(batch.influenced, (i, _WANDER))
    wander = kept + load(batch.influences, _WANDER_KICK) * normal
    store(batch.influenced, (i, _WANDER), wander)
    return load(batch.influenced, (i, _STEADY_SPEED)) * max(1.0 - wander, 0.0)


@inlined
def next_earliness(batch: Batch, lane: int) -> float:
    """The share of a period by which a cell's next beat is premature; 0 if it is not."""
    if uniform(batch.random, lane) >= batch.influences[_PREMATURE, lane]:
        return 0.0
    return LEAST_EARLY + (MOST_EARLY - LEAST_EARLY) * uniform(batch.random, lane)
