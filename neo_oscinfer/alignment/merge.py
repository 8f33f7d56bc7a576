"""Number the cycles across trains: each counts its own, and the others keep it honest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import AnyIntegers, Flags, Floats, Integers
from neo_oscinfer._support.compiled import bare_kernel
from neo_oscinfer._support.nearest import nearest_in
from neo_oscinfer._support.phases import mean_phase
from neo_oscinfer.alignment.chain import JUMP, Chain
from neo_oscinfer.alignment.slips import SLIP_LAG
from neo_oscinfer.alignment.tempo import LONGEST_COUNT
from neo_oscinfer.data.grid import CROWD


class Numbered(NamedTuple):
    """Every kept spike, in order of time. `slips` flags those at which a train slipped.

    A slip or a jump begins a stretch, except in a crowd. There `jumped` flags a jump's spike.
    """

    times: Floats
    trains: AnyIntegers
    stretches: Integers
    cycles: Integers
    slips: Flags
    jumped: Flags


def _phase_behind(chain: Chain, reference: Chain) -> float:
    """The circular mean of a train's lag behind the reference, in periods."""
    stride = max(len(chain.times) // 5000, 1)
    times, periods = chain.times[::stride], chain.periods[::stride]
    lags = (times - reference.times[nearest_in(reference.times, times)]) / periods
    return mean_phase(lags[np.abs(lags) < 1.5])


class _Spikes(NamedTuple):
    """Those of all the chains, with their trains' delays taken out of the times."""

    times: Floats
    periods: Floats
    windows: AnyIntegers
    steps: AnyIntegers
    trains: AnyIntegers


class _Numbers(NamedTuple):
    """What the kernels fill in, for the spikes in order of time."""

    stretches: Integers
    cycles: Integers
    slips: Flags


@bare_kernel
def _number(order: Integers, spikes: _Spikes, latest: Integers, numbers: _Numbers) -> None:
    """`latest` is each train's last spike. It begins as −1, where the stretch is none yet."""
    times, periods, windows, steps, trains = spikes
    stretches, cycles, slips = numbers
    stretch = -1
    for k, spike in enumerate(order):
        previous, step, votes, n_votes = latest[trains[spike]], steps[spike], 0.0, 0
        for other in latest:
            if other != previous and stretches[other] == stretch:
                elapsed = (times[spike] - times[order[other]]) / periods[spike]
                if elapsed < LONGEST_COUNT + 0.5:
                    votes += cycles[other] + elapsed
                    n_votes += 1
        expected = votes / max(n_votes, 1)
        joined, slip = stretches[previous] == stretch, False
        if joined and step > 0:
            cycle = cycles[previous] + step
            slip = n_votes > 0 and abs(expected - cycle) > SLIP_LAG
            broken = slip
        else:
            cycle = int(np.rint(expected))
            broken = n_votes == 0 or (joined and (step == JUMP or cycle <= cycles[previous]))
        if broken or windows[spike] != windows[order[k - 1]]:
            stretch, cycle = stretch + 1, 0
            slips[k] = slip
        stretches[k], cycles[k], latest[trains[spike]] = stretch, cycle, k


@bare_kernel
def _number_crowd(order: Integers, spikes: _Spikes, counts: Floats, numbers: _Numbers) -> None:
    """Each spike joins the cycle that the last few, of whichever trains, suggest.

    A train's own count of cycles only shows its slips.
    """
    times, periods, windows, steps, trains = spikes
    stretches, cycles, slips = numbers
    first = stretches[0] = 0  # `first` is the stretch's first spike
    for k in range(1, len(order)):
        spike, votes = order[k], 0.0
        silence = (times[spike] - times[order[k - 1]]) / periods[spike]
        if silence > LONGEST_COUNT + 0.5 or windows[spike] != windows[order[k - 1]]:
            stretches[k], first, counts[:] = stretches[k - 1] + 1, k, np.nan
            continue
        for other in range(max(first, k - CROWD), k):
            votes += cycles[other] + (times[spike] - times[order[other]]) / periods[spike]
        expected = votes / min(k - first, CROWD)
        stretches[k], cycles[k] = stretches[k - 1], np.rint(expected)
        count = counts[trains[spike]] + steps[spike] if steps[spike] > 0 else np.nan
        slips[k] = abs(expected - count) > SLIP_LAG
        counts[trains[spike]] = cycles[k] if slips[k] or np.isnan(count) else count


def number_cycles(chains: Sequence[Chain]) -> Numbered:
    """The first chain is the reference from which the others' delays are measured."""
    phases = [0.0, *(_phase_behind(chain, chains[0]) for chain in chains[1:])]
    shifted = np.concatenate([c.times - x * c.periods for c, x in zip(chains, phases, strict=True)])
    trains = np.repeat(np.arange(len(chains), dtype=np.int16), [len(c.times) for c in chains])
    windows = np.concatenate([chain.windows for chain in chains], dtype=np.int32)
    steps = np.concatenate([chain.steps for chain in chains], dtype=np.int8)
    order = np.lexsort((shifted, windows)) if windows.any() else np.argsort(shifted, kind="stable")
    periods = np.concatenate([chain.periods for chain in chains])
    spikes, size = _Spikes(shifted, periods, windows, steps, trains), len(order)
    numbers = _Numbers(np.full(size, -2), np.zeros(size, np.int64), np.zeros(size, bool))
    if len(chains) > CROWD:
        _number_crowd(order, spikes, np.full(len(chains), np.nan), numbers)
        jumped = steps[order] == JUMP
    else:
        _number(order, spikes, np.full(len(chains), -1), numbers)
        jumped = np.empty(0, bool)
    times = np.concatenate([chain.times for chain in chains], out=shifted)
    return Numbered(times[order], trains[order], *numbers, jumped)
