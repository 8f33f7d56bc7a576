"""Every rise and fall of a trace, seen at one time scale.

The step at a sample is the mean of the `span` samples after it less the mean of those before. An
upstroke is a run of positive steps, and its size is the greatest of them. So a baseline may
wander, and a wave that is high but slow is small beside a fast one.
"""

from typing import Any, NamedTuple

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.compiled import kernel

_STEPS_A_SPAN = 4
_ROUNDING = 1e-7  # of the trace's range: what the running sums may lose


class Strokes(NamedTuple):
    """Places are in samples. A stroke is steepest at its place; a fall has a negative size."""

    places: Floats
    sizes: Floats
    starts: Floats
    ends: Floats

    def taken(self, which: Any) -> "Strokes":
        return Strokes(*(column[which] for column in self))


@kernel
def running_sums(values: Floats) -> tuple[Floats, float]:
    """The sums of the samples before each place, and the range of the samples."""
    sums, least, most = np.zeros(len(values) + 1), values[0], values[0]
    for index in range(len(values)):
        sums[index + 1] = sums[index] + (values[index] - values[0])
        least, most = min(least, values[index]), max(most, values[index])
    return sums, most - least


def stride_of(span: int) -> int:
    return max(span // _STEPS_A_SPAN, 1)


@kernel
def steps_of(sums: Floats, span: int, stride: int) -> Floats:
    steps, share = np.empty(max((len(sums) - 1 - 2 * span) // stride + 1, 0)), 1 / span
    for index in range(len(steps)):
        at = index * stride
        steps[index] = (sums[at + 2 * span] - 2 * sums[at + span] + sums[at]) * share
    return steps


@kernel
def _runs(steps: Floats, least: float, first: float, stride: int) -> Floats:
    """Rows of place, size, start and end. A run that the trace's edge cuts short is left out."""
    # The background changes sign at random, so these loops avoid branches that depend on it.
    starts, count, side = np.empty(len(steps) + 2, np.int32), 0, 2
    for index in range(len(steps)):
        sign = int(steps[index] > least) - int(steps[index] < -least)
        starts[count] = index
        count, side = count + int(sign != side), sign
    starts[count] = len(steps)
    found, n_found = np.empty((4, count)), 0
    for run in range(count):
        best, size = starts[run], 0.0
        for index in range(starts[run], starts[run + 1]):
            magnitude = abs(steps[index])
            best, size = index if magnitude > size else best, max(magnitude, size)
        if size > least and 0 < best < len(steps) - 1:
            before, top, after = steps[best - 1], steps[best], steps[best + 1]
            shift = (before - after) / (2 * (before - 2 * top + after))
            found[0, n_found], found[1, n_found] = first + stride * (best + shift), top
            found[2, n_found] = first + stride * (starts[run] - 0.5)
            found[3, n_found] = first + stride * (starts[run + 1] - 0.5)
            n_found += 1
    return found[:, :n_found]


def strokes_of(steps: Floats, span: int, extent: float) -> Strokes:
    """The rises and falls among the steps. `extent` is the range of the trace."""
    return Strokes(*_runs(steps, _ROUNDING * extent, span - 0.5, stride_of(span)))


def upstrokes(sums: Floats, extent: float, span: int, sign: float, least: float) -> Strokes:
    """The strokes in one direction that are larger than `least`, with positive sizes."""
    strokes = strokes_of(steps_of(sums, span, stride_of(span)), span, extent)
    strokes = strokes.taken(np.flatnonzero(sign * strokes.sizes > least))
    return strokes._replace(sizes=sign * strokes.sizes)


@kernel
def means_around(sums: Floats, places: Floats, width: int) -> Floats:
    means = np.empty(len(places))
    for index in range(len(places)):
        first = min(max(int(places[index] + 1 - width / 2), 0), len(sums) - 1 - width)
        means[index] = (sums[first + width] - sums[first]) / width
    return means
