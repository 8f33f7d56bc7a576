"""Which upstrokes stand out from the background?

A tier is all the upstrokes above some size. The sizes of the background's upstrokes thin out with
no break, and their intervals are uneven. So a tier is told from those by a dearth of sizes just
under it, by even intervals, or by both. Evidence is a log likelihood ratio against the background.
"""

from typing import NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer._support.compiled import inlined, inner, kernel
from neo_oscinfer.events.upstrokes import Strokes, stride_of

MIN_EVENTS = 3
GUESS_FACTOR = 1.6  # how far a user's period may be off
_GUESSED_BY_CHANCE = 0.75
# Any background stays under these; examples/benchmarks/traces measures how often one does not.
ENOUGH, _ENOUGH_EACH = 9.0, 0.15
_BINS_AN_OCTAVE, _N_BINS = 4, 56
_WINDOWS = (2, 3, 4, 6, 8, 12, 16)  # how many bins under a tier are searched for a dearth
# Two intervals are even if their difference is under such a share of their sum; and how often
# that is so in the most regular background.
_EVEN, _EVEN_BY_CHANCE = (0.015, 0.04, 0.1), (0.09, 0.23, 0.53)
_HEAVIEST_TAIL = 2.0  # the background's upstrokes thin out at least as this power of their size
_FAR_OUT = 3.0  # SDs of the background
# A smooth background is pure too, so purity alone is never enough.
_PURE_BY_CHANCE, _MOST_FOR_PURITY = 2.0, 7.0
_FEW_CYCLES, _MOST_CANCELLED = 30, 1e4


class Tier(NamedTuple):
    """`least_even` is the least size of the most even tier in this direction; 0 if none is even."""

    evidence: float
    least: float
    usual: float
    n_events: float
    least_even: float


class Background(NamedTuple):
    """The SD of the steps, and the size that a digitiser's last bit can give one."""

    sd: float
    grain: float


@inner
def _surprise(hits: float, trials: float, chance: float) -> float:
    """The log likelihood ratio of more hits than chance gives; 0 for fewer."""
    if trials <= 0 or hits <= trials * chance:
        return 0.0
    misses = trials - hits
    of_misses = misses * np.log(misses / trials / (1 - chance)) if misses > 0 else 0.0
    return float(hits * np.log(hits / trials / chance) + of_misses)


@inner
def _evenness(places: Floats, count: int, stride: float) -> float:
    fine = fair = rough = 0
    for index in range(2, count):
        both = places[index] - places[index - 2]
        # Intervals of a few steps are often equal by chance.
        change = abs(2 * (places[index] - places[index - 1]) - both) + stride / 4
        fine += change < _EVEN[0] * both
        fair += change < _EVEN[1] * both
        rough += change < _EVEN[2] * both
    return max(
        _surprise(fine, count - 2, _EVEN_BY_CHANCE[0]),
        _surprise(fair, count - 2, _EVEN_BY_CHANCE[1]),
        _surprise(rough, count - 2, _EVEN_BY_CHANCE[2]),
    )


@inner
def _as_guessed(places: Floats, count: int, guess: float) -> float:
    hits = 0
    for index in range(1, count):
        hits += guess < GUESS_FACTOR * (places[index] - places[index - 1]) < GUESS_FACTOR**2 * guess
    return _surprise(hits, count - 1, _GUESSED_BY_CHANCE)


@inner
def _middle_interval(places: Floats, count: int) -> float:
    middle = 0.0
    for one in range(1, count):
        interval, rank = places[one] - places[one - 1], 0
        for other in range(1, count):
            rank += places[other] - places[other - 1] < interval
        middle = max(middle, interval if 2 * rank < count - 1 else 0.0)
    return middle


@inner
def _step_spread(sums: Floats, span: int) -> float:
    """The mean distance of the steps from their mean."""
    mean = total = 0.0
    for centre in (0, 1):
        total = count = 0.0
        for at in range(0, len(sums) - 2 * span, span // 8 + 1):
            step = (sums[at + 2 * span] - 2 * sums[at + span] + sums[at]) / span
            total, count = total + (abs(step - mean) if centre else step), count + 1
        mean, total = mean if centre else total / count, total / count
    return total


@inner
def _purity(sums: Floats, span: int) -> float:
    """The steps' variance over what is left when a sine of six spans a cycle is taken out."""
    stride = span // 4 + 1
    count = (len(sums) - 1 - 4 * span) // stride + 1
    plain = plain_square = left = left_square = 0.0
    for at in range(span, span + count * stride, stride):
        step = sums[at + 2 * span] - 2 * sums[at + span] + sums[at]
        rest = sums[at + 3 * span] - 2 * sums[at + 2 * span] + sums[at + span] - step
        rest += sums[at + span] - 2 * sums[at] + sums[at - span]
        plain, plain_square = plain + step, plain_square + step**2
        left, left_square = left + rest, left_square + rest**2
    variance = plain_square - plain**2 / count
    return variance / (left_square - left**2 / count + variance / _MOST_CANCELLED + 1e-300)


@inner
def _cancelling(sums: Floats, places: Floats, count: int) -> float:
    """The evidence of a wave: it cancels in means over its period, as random steps do not."""
    period, n_whole = _middle_interval(places, count), 0
    for index in range(1, count):
        n_whole += abs(places[index] - places[index - 1] - period) < period / 4
    n_cycles = (len(sums) - 1) / period
    if period < 6 or not 2.9 < n_cycles < _FEW_CYCLES:
        return 0.0
    half, whole = _step_spread(sums, int(period / 2 + 0.5)), _step_spread(sums, int(period + 0.5))
    ratio = max(half**2 / (2 * whole**2 + half**2 / _MOST_CANCELLED + 1e-300), 1.0)
    # The evidence goes to the tier that has these cycles, and no others.
    share = min((n_whole + 2) / n_cycles, 1.0) * n_whole / (count - 1)
    cancelled = (0.75 * (n_cycles - 2) + 0.5) * np.log((1 + ratio) ** 2 / (4 * ratio))
    # A curved baseline does not cancel over a period, but hardly shows within one.
    ratio = max(_purity(sums, int(period / 6 + 0.5)) / _PURE_BY_CHANCE, 1.0)
    pure = 1.5 * n_cycles * np.log((1 + ratio) ** 2 / (4 * ratio))
    return float(share * max(cancelled, min(pure, _MOST_FOR_PURITY)))


@inner
def _dearth(
    above: Integers, edges: Floats, last: int, middle: int, background: float, grain: float
) -> float:
    """The evidence of a lack of sizes under bin `last`. `above` counts those over each edge."""
    best, usual, count = 0.0, edges[middle], above[last]
    is_bulk = 4 * count > above[-1]  # as the waves of a smooth trace are
    for width in _WINDOWS:
        bottom = min(last + width, _N_BINS - 1)
        low, high, trials = edges[bottom], edges[last], above[bottom]
        if low < grain or high - low < grain or bottom == last:
            continue
        if low > _FAR_OUT * background:
            best = max(best, _surprise(count, trials, (low / high) ** _HEAVIEST_TAIL))
        if is_bulk and high > usual / 3.5 and width <= 6 and high - low > 2 * grain:
            # In a Gaussian background the squares of the sizes are exponentially distributed.
            excess = 0.0
            for index in range(1, bottom + 1):
                square = min(edges[index] * edges[index - 1], 4 * usual**2)
                excess += (above[index] - above[index - 1]) * (square - low**2)
            chance = np.exp(-(high**2 - low**2) * trials / excess)
            best = max(best, _surprise(count, trials, chance))
    return best


@inlined
def _binned(places: Floats, sizes: Floats, sign: float) -> tuple[Floats, Integers, Floats]:
    """The places and the bins of the strokes in one direction, and the bins' lower edges."""
    signed, kept, count, most = np.empty(len(sizes) + 1), np.empty(len(sizes) + 1), 0, 1e-300
    for index in range(len(sizes)):
        signed[count], kept[count] = sign * sizes[index], places[index]
        most, count = max(most, signed[count]), count + (signed[count] > 0)
    bins, edges = np.empty(count, np.int64), np.empty(_N_BINS)
    for index in range(count):
        signed[index] = most / signed[index]
    # The leading bits of a float are a logarithm that costs nothing: 1, 1.25, 1.5, 1.75, 2, 2.5...
    bits = signed.view(np.int64)
    for index in range(count):
        bins[index] = min((bits[index] >> 50) - 1023 * _BINS_AN_OCTAVE + 1, _N_BINS - 1)
    for index in range(_N_BINS):
        edges[index] = most / (2.0 ** (index // 4) * (1 + index % 4 / 4))
    return kept[:count], bins, edges


@kernel
def _best_tier(
    places: Floats,
    sizes: Floats,
    sums: Floats,
    sign: float,
    stride: float,
    background: float,
    grain: float,
    guess: float,
) -> tuple[float, float, float, float, float]:
    places, bins, edges = _binned(places, sizes, sign)
    above = np.zeros(_N_BINS, np.int64)
    for size_bin in bins:
        above[size_bin] += 1
    for index in range(1, _N_BINS):
        above[index] += above[index - 1]
    best, most_even, even_bin = (0.0, 0.0, 0.0, 0.0), 0.0, 0
    count, judged = len(bins), 2 * len(bins)
    for last in range(_N_BINS - 2, 0, -1):
        if above[last] < MIN_EVENTS:
            break
        # Of the many tiers that are nearly all of the background, a few are enough.
        is_more_background = (
            above[last] > 0.8 * judged and above[last + 1] - above[last] > 0.02 * count
        )
        if above[last] == above[last - 1] or (count > 500 and is_more_background):
            continue
        kept = 0
        for index in range(count):
            places[kept], bins[kept] = places[index], bins[index]
            kept += bins[index] <= last
        count = judged = kept
        interval, middle = (places[count - 1] - places[0]) / (count - 1), 0
        while 2 * above[middle] < count:
            middle += 1
        if interval < guess / GUESS_FACTOR:
            continue
        even = _evenness(places, count, stride)
        if count < _FEW_CYCLES and interval < 64 * stride:
            even += _cancelling(sums, places, count)
        if even > most_even and even > max(5, _ENOUGH_EACH * count):
            most_even, even_bin = even, last
        evidence = even + _dearth(above, edges, last, middle, background, grain)
        evidence += _as_guessed(places, count, guess) if guess else 0.0
        if evidence > max(best[0], _ENOUGH_EACH * count):
            best = evidence, edges[last], edges[middle], float(count)
    return best[0], best[1], best[2], best[3], edges[even_bin] if most_even else 0.0


def best_tier(
    strokes: Strokes, sums: Floats, span: int, sign: float, background: Background, guess: float
) -> Tier:
    """The tier with most evidence. `guess` is the user's period, or 0."""
    places, sizes, stride = strokes.places, strokes.sizes, float(stride_of(span))
    return Tier(*_best_tier(places, sizes, sums, sign, stride, *background, guess))
