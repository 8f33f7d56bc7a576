"""Glitches: black frames, saturated samples and the like, which leap out of a trace and back."""

import numpy as np
from scipy.ndimage import median_filter

from neo_oscinfer._support.arrays import Flags, Floats, Integers
from neo_oscinfer._support.compiled import kernel
from neo_oscinfer._support.quantiles import median, robust_sd

BRIEF = 3  # samples; a longer glitch could hide an event, so it is a gap in the recording
_CROWDED = 500  # samples from one glitch to the next
_ABRUPT = 4.0  # a leap over the steps next to it
_BEYOND_BACKGROUND, _BACKGROUND_SAMPLE = 8.0, 500  # in median steps


@kernel
def glitches(values: Floats, least: float) -> Integers:
    """Rows of the first sample of each glitch and the first after it.

    A glitch of more than a few samples must be stuck at one value.
    """
    found, count, at, last = np.empty((len(values) // 2 + 1, 2), np.int64), 0, 1, len(values) - 1
    while at < last:
        leap = values[at] - values[at - 1]
        if abs(leap) < least:
            at += 1
            continue
        slack, stop = abs(leap) / _ABRUPT, at + 1
        while stop < last and (
            values[stop] == values[at]
            or (stop - at < BRIEF and abs(values[stop] - values[at]) < slack)
        ):
            stop += 1
        back = (values[stop - 1] - values[stop]) / leap
        before = abs(values[at - 1] - values[max(at - 2, 0)])
        after = abs(values[min(stop + 1, last)] - values[stop])
        is_stuck = stop - at > BRIEF
        # A trace without a background is stuck at rest too.
        is_apart = not is_stuck or (before > 0 and after > 0)
        if 0.5 < back < 2 and max(before, after) < slack and is_apart:
            found[count, 0], found[count, 1], count, at = at, stop, count + 1, stop
        at += 1
    return found[:count].copy()


def without_glitches(values: Floats, least: float) -> tuple[Floats, Integers]:
    """The values with a line across each glitch, and the rows of `glitches`.

    Glitches that come close together hide each other, so a running median finds the rest.
    """
    runs = glitches(values, least)
    if not len(runs):
        return values, runs
    mended = bridged(values, mask_of(runs, len(values)))
    size = median(np.abs(values[runs[:, 0]] - mended[runs[:, 0]]))
    if len(runs) > max(len(values) / _CROWDED, 10) and size > _ABRUPT * least:
        smooth = median_filter(mended, 2 * BRIEF + 1)
        mended = np.where(np.abs(mended - smooth) > size / 2, smooth, mended)
    return mended, runs


def quantisation_of(values: Floats) -> float:
    """The digitiser's step, or less; or 0 for a marker of two levels, which is exact."""
    sample = values[: 4 * _BACKGROUND_SAMPLE]
    steps = np.abs(np.diff(sample))
    least = steps[steps > 0].min(initial=np.inf)
    return float(least) if least < np.inf and 1.5 * least < np.ptp(values) else 0.0


def white_background(values: Floats) -> float:
    """The SD of what is new in each sample."""
    stride = len(values) // _BACKGROUND_SAMPLE + 1
    return robust_sd(values[2::stride] - 2 * values[1:-1:stride] + values[:-2:stride]) / 6**0.5


def least_leap(values: Floats) -> float:
    """The least step that the background does not make."""
    stride = len(values) // _BACKGROUND_SAMPLE + 1
    usual = median(np.abs(values[1::stride] - values[:-1:stride]))
    return _BEYOND_BACKGROUND * (usual or quantisation_of(values) / 2) + 1e-300


def mask_of(runs: Integers, length: int) -> Flags:
    changes = np.zeros(length + 1, np.int8)
    changes[runs[:, 0]] += 1
    changes[runs[:, 1]] -= 1
    return np.cumsum(changes[:-1]) > 0


def bridged(values: Floats, is_lost: Flags) -> Floats:
    """The values with a straight line across the samples that are lost."""
    known, lost, values = np.flatnonzero(~is_lost), np.flatnonzero(is_lost), values.copy()
    values[lost] = np.interp(lost, known, values[known]) if len(known) else 0
    return values
