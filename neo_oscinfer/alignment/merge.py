"""Number the cycles across trains: each counts its own, and the others keep it honest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neo_oscinfer._arrays import Flags, Floats, Integers
from neo_oscinfer._compiled import kernel
from neo_oscinfer.alignment.chain import JUMP, Chain
from neo_oscinfer.alignment.tempo import LONGEST_COUNT

# Beyond half a period, so that a lag that hovers there is not a slip every cycle.
_SLIP_LAG = 0.65


class Numbered(NamedTuple):
    """Every kept spike, in order of time. `slipped` flags the stretches that a slip began."""

    times: Floats
    trains: Integers
    stretches: Integers
    cycles: Integers
    slipped: Flags


def _phase_behind(chain: Chain, reference: Chain) -> float:
    """The circular mean of a train's lag behind the reference, in periods."""
    stride = max(len(chain.times) // 5000, 1)
    times, periods = chain.times[::stride], chain.periods[::stride]
    midpoints = (reference.times[1:] + reference.times[:-1]) / 2
    lags = (times - reference.times[np.searchsorted(midpoints, times)]) / periods
    return float(np.angle(np.exp(2j * np.pi * lags[np.abs(lags) < 1.5]).sum()) / (2 * np.pi))


@kernel
def _number(
    times: Floats, periods: Floats, windows: Integers, steps: Integers, trains: Integers, n: int
) -> tuple[Integers, Integers, Flags]:
    size = len(times)
    stretches, cycles = np.full(size + 1, -2), np.zeros(size + 1, dtype=np.int64)
    slipped = np.zeros(size, dtype=np.bool_)
    latest = np.full(n, size)  # each train's last spike; the spare entry stands for none
    stretch = -1
    for k in range(size):
        own, votes, n_votes = latest[trains[k]], 0.0, 0
        for other in latest:
            if other != own and stretches[other] == stretch:
                elapsed = (times[k] - times[other]) / periods[k]
                if elapsed < LONGEST_COUNT + 0.5:
                    votes += cycles[other] + elapsed
                    n_votes += 1
        expected = votes / max(n_votes, 1)
        joined, slip = stretches[own] == stretch, False
        if joined and steps[k] > 0:
            cycle = cycles[own] + steps[k]
            slip = n_votes > 0 and abs(expected - cycle) > _SLIP_LAG
            broken = slip
        else:
            cycle = int(np.rint(expected))
            broken = n_votes == 0 or (joined and (steps[k] == JUMP or cycle <= cycles[own]))
        if broken or windows[k] != windows[k - 1]:
            stretch, cycle = stretch + 1, 0
            slipped[stretch] = slip
        stretches[k], cycles[k], latest[trains[k]] = stretch, cycle, k
    return stretches[:size], cycles[:size], slipped[: stretch + 1]


def number_cycles(chains: Sequence[Chain]) -> Numbered:
    """The first chain is the reference from which the others' delays are measured."""
    times, windows, periods, steps = map(np.concatenate, zip(*chains, strict=True))
    trains = np.repeat(np.arange(len(chains)), [len(chain.times) for chain in chains])
    phases = np.array([0.0, *(_phase_behind(chain, chains[0]) for chain in chains[1:])])
    shifted = times - phases[trains] * periods
    order = np.lexsort((shifted, windows)) if windows.any() else np.argsort(shifted, kind="stable")
    trains = trains[order]
    numbers = _number(
        shifted[order], periods[order], windows[order], steps[order], trains, len(chains)
    )
    return Numbered(times[order], trains, *numbers)
