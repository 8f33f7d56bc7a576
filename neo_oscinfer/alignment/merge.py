"""Number the cycles across trains: each counts its own, and the others keep it honest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import AnyIntegers, Flags, Floats, Integers
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer.alignment.chain import JUMP, Chain
from neo_oscinfer.alignment.tempo import LONGEST_COUNT
from neo_oscinfer.data.grid import CROWD

# Beyond half a period, so that a lag that hovers there is not a slip every cycle.
_SLIP_LAG = 0.65


class Numbered(NamedTuple):
    """Every kept spike, in order of time. `slipped` flags the stretches that a slip began.

    In a crowd, one train's jump begins no stretch, and `jumped` flags its spike instead.
    """

    times: Floats
    trains: AnyIntegers
    stretches: Integers
    cycles: Integers
    slipped: Flags
    jumped: Flags


def _phase_behind(chain: Chain, reference: Chain) -> float:
    """The circular mean of a train's lag behind the reference, in periods."""
    stride = max(len(chain.times) // 5000, 1)
    times, periods = chain.times[::stride], chain.periods[::stride]
    midpoints = (reference.times[1:] + reference.times[:-1]) / 2
    lags = (times - reference.times[np.searchsorted(midpoints, times)]) / periods
    return float(np.angle(np.exp(2j * np.pi * lags[np.abs(lags) < 1.5]).sum()) / (2 * np.pi))


@kernel
def _number(
    order: Integers,
    times: Floats,
    periods: Floats,
    windows: AnyIntegers,
    steps: AnyIntegers,
    trains: AnyIntegers,
) -> tuple[Integers, Integers, Flags]:
    """Take the spikes in this order, which is also that of the results."""
    size = len(order)
    stretches, cycles = np.full(size + 1, -2), np.zeros(size + 1, dtype=np.int64)
    slipped = np.zeros(size, dtype=np.bool_)
    # Each train's last spike. The spare entry stands for none.
    latest = np.full(int(trains.max()) + 1, size)
    stretch = -1
    for k, spike in enumerate(order):
        own, step, votes, n_votes = latest[trains[spike]], steps[spike], 0.0, 0
        for other in latest:
            if other != own and stretches[other] == stretch:
                elapsed = (times[spike] - times[order[other]]) / periods[spike]
                if elapsed < LONGEST_COUNT + 0.5:
                    votes += cycles[other] + elapsed
                    n_votes += 1
        expected = votes / max(n_votes, 1)
        joined, slip = stretches[own] == stretch, False
        if joined and step > 0:
            cycle = cycles[own] + step
            slip = n_votes > 0 and abs(expected - cycle) > _SLIP_LAG
            broken = slip
        else:
            cycle = int(np.rint(expected))
            broken = n_votes == 0 or (joined and (step == JUMP or cycle <= cycles[own]))
        if broken or windows[spike] != windows[order[k - 1]]:
            stretch, cycle = stretch + 1, 0
            slipped[stretch] = slip
        stretches[k], cycles[k], latest[trains[spike]] = stretch, cycle, k
    return stretches[:size], cycles[:size], slipped[: stretch + 1]


@kernel
def _number_crowd(
    order: Integers, times: Floats, periods: Floats, windows: AnyIntegers
) -> tuple[Integers, Integers, Flags]:
    """Each spike joins the cycle that the last few, of whichever trains, suggest."""
    stretches, cycles = np.zeros(len(order), np.int64), np.zeros(len(order), np.int64)
    first = 0  # of the stretch
    for k in range(1, len(order)):
        spike, votes = order[k], 0.0
        silence = (times[spike] - times[order[k - 1]]) / periods[spike]
        if silence > LONGEST_COUNT + 0.5 or windows[spike] != windows[order[k - 1]]:
            stretches[k], first = stretches[k - 1] + 1, k
            continue
        for other in range(max(first, k - CROWD), k):
            votes += cycles[other] + (times[spike] - times[order[other]]) / periods[spike]
        stretches[k], cycles[k] = stretches[k - 1], np.rint(votes / min(k - first, CROWD))
    return stretches, cycles, np.zeros(stretches[-1] + 1, np.bool_)


def number_cycles(chains: Sequence[Chain]) -> Numbered:
    """The first chain is the reference from which the others' delays are measured."""
    phases = [0.0, *(_phase_behind(chain, chains[0]) for chain in chains[1:])]
    shifted = np.concatenate([c.times - x * c.periods for c, x in zip(chains, phases, strict=True)])
    trains = np.repeat(np.arange(len(chains), dtype=np.int16), [len(c.times) for c in chains])
    windows = np.concatenate([chain.windows for chain in chains], dtype=np.int32)
    steps = np.concatenate([chain.steps for chain in chains], dtype=np.int8)
    order = np.lexsort((shifted, windows)) if windows.any() else np.argsort(shifted, kind="stable")
    periods = np.concatenate([chain.periods for chain in chains])
    if len(chains) > CROWD:
        numbers, jumped = _number_crowd(order, shifted, periods, windows), steps[order] == JUMP
    else:
        numbers = _number(order, shifted, periods, windows, steps, trains)
        jumped = np.empty(0, bool)
    times = np.concatenate([chain.times for chain in chains], out=shifted)
    return Numbered(times[order], trains[order], *numbers, jumped)
