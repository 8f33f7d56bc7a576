"""How many cycles of each train belong together."""

from fractions import Fraction
from itertools import pairwise
from math import gcd, lcm

import numpy as np

from neo_oscinfer._support.arrays import Floats

# The faster train's cycles and the slower's. The pull at a less simple ratio is mostly too weak.
_SIMPLE = [(1, 1), (2, 1), (3, 1), (3, 2), (4, 1), (4, 3), (5, 2)]
_MOST_ADVANCE = 0.6  # of the lag in a cycle of the slower train; a pull is then half averaged out


def _candidates(times_as_fast: float) -> list[Fraction]:
    """The likeliest first: that at which the lag moves least, for how simple it is."""
    ratios = dict.fromkeys([*_SIMPLE, (round(times_as_fast), 1)])
    advances = {(fast, slow): abs(slow * times_as_fast - fast) for fast, slow in ratios}
    near = [ratio for ratio in ratios if advances[ratio] <= _MOST_ADVANCE]
    near.sort(key=lambda ratio: (advances[ratio] + 0.1) * ratio[1] ** 1.5)
    return [Fraction(*ratio) for ratio in near]


def _whole(fractions: list[Fraction]) -> tuple[int, ...]:
    counts = [int(x * lcm(*(x.denominator for x in fractions))) for x in fractions]
    return tuple(count // gcd(*counts) for count in counts)


def ratios_for(rates: Floats) -> list[tuple[int, ...]]:
    """The ratios that suit these rates, the likeliest first. More than two trains get only one."""
    if len(rates) == 2:
        found = _candidates(rates.max() / rates.min())
        return [_whole([x, Fraction(1)])[:: 1 if rates[0] > rates[1] else -1] for x in found]
    # Each train is set beside the next slower, so that rates that are near stay one to one.
    order, fractions = np.argsort(rates), [Fraction(1)]
    for slower, faster in pairwise(order):
        fractions.append(fractions[-1] * _candidates(rates[faster] / rates[slower])[0])
    return [_whole([fractions[rank] for rank in np.argsort(order)])]
