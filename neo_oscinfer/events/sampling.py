"""A signal's clock: its usual step, its gaps, and even samples where it is uneven."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from neo_oscinfer._support.arrays import Flags, Floats
from neo_oscinfer._support.quantiles import median, quantile
from neo_oscinfer.data.grid import runs_of
from neo_oscinfer.errors import InputError
from neo_oscinfer.read.signal import Signal, even_times

_EXAMINED = 20_000  # samples
_LONGEST_STEP = 3.5  # in usual steps; a longer one is a gap in the recording
_UNEVEN = 1.6  # the longer steps over the shorter ones
_FEWEST_LEVELS = 12
_MOST_REFINED = 16  # new samples for each old one


def rising_times(piece: Signal, first: int, last: int) -> Floats:
    with np.errstate(invalid="ignore"):  # infinite times are refused here
        times = piece.times(first, last)
        rises = np.diff(times) > 0
        if not rises.all():
            raise InputError(
                f"The signal's times do not rise at sample {first + rises.argmin() + 1}. Give each "
                "sample a later time than the last, with enough digits."
            )
    return times


def _steps(piece: Signal) -> Floats:
    first = max(piece.n_samples - _EXAMINED, 0) // 2
    return np.diff(rising_times(piece, first, min(first + _EXAMINED, piece.n_samples)))


def usual_step(piece: Signal) -> float:
    """The mean of the ordinary steps, since each may have been rounded."""
    steps = _steps(piece)
    return float(steps[steps < _UNEVEN * median(steps)].mean())


def extent_of(piece: Signal) -> list[float]:
    """The start and the stop. As in Neo, a signal stops one step after its last sample."""
    before, last = piece.times(piece.n_samples - 2, piece.n_samples)
    return [piece.span()[0], last + (last - before)]


def leaps_in(times: Floats, step: float) -> Flags:
    return np.diff(times) > _LONGEST_STEP * step


def gaps_of(is_lost: Flags, leaps: Flags, times: Floats) -> Floats:
    """Rows of the last time before each leap or run of lost samples, and the first after it."""
    broken = is_lost[1:] | is_lost[:-1] | leaps
    return times[runs_of(broken, np.zeros_like(broken))] if broken.any() else np.empty((0, 2))


def _repeats_of(piece: Signal, places: list[int]) -> list[tuple[int, int]]:
    """For each channel, how often an export wrote each sample, and where the first one stands."""
    (start, samples), found = piece.excerpt(places), []
    for column, has_changed in zip(samples.T, (samples[1:] != samples[:-1]).T, strict=True):
        changes = np.flatnonzero(has_changed) + start + 1
        step = int(np.gcd.reduce(np.diff(changes))) if len(changes) > _FEWEST_LEVELS else 1
        # A square wave also changes only at even steps, but between few levels.
        is_repeated = step > 1 and len(np.unique(column)) > _FEWEST_LEVELS
        found.append((step, int(changes[0] % step)) if is_repeated else (1, 0))
    return found


def _evenly_sampled(piece: Signal) -> Signal:
    """The signal at even steps. A curve that overshoots no sample fills in uneven ones."""
    steps = _steps(piece)
    short, long = quantile(steps, 0.1), quantile(steps, 0.9)
    if long < _UNEVEN * short:
        return piece
    from scipy.interpolate import PchipInterpolator

    start, stop = piece.span()
    step = max(quantile(steps, 0.25), (stop - start) / (_MOST_REFINED * piece.n_samples))
    longest, times = _LONGEST_STEP * quantile(steps, 0.995), even_times(start, step)

    def values(first: int, last: int, channels: list[int]) -> Floats:
        wanted = times(first, last)
        low, high = (
            bisect_left(range(piece.n_samples), edge, key=lambda n: piece.times(n, n + 1)[0])
            for edge in wanted[[0, -1]]
        )
        low, high = max(low - 3, 0), min(high + 3, piece.n_samples)
        known, block = rising_times(piece, low, high), piece.values(low, high, channels)
        before = np.clip(np.searchsorted(known, wanted) - 1, 0, len(known) - 2)
        filled = np.full((len(channels), len(wanted)), np.nan)
        for trace, column in zip(filled, block.T, strict=True):
            is_known = np.isfinite(column)
            if is_known.sum() > 1:
                is_whole = is_known[1:] & is_known[:-1] & (np.diff(known) < longest)
                curve = PchipInterpolator(known[is_known], column[is_known])
                trace[is_whole[before]] = curve(wanted[is_whole[before]])
        return filled.T

    return replace(piece, n_samples=int((stop - start) / step) + 1, values=values, times=times)


def grouped_by_rate(
    pieces: list[Signal], places: list[int]
) -> Iterator[tuple[list[Signal], list[int]]]:
    """The channels that share a true rate, with the pieces sampled evenly at that rate."""
    groups: dict[tuple[tuple[int, int], ...], list[int]] = {}
    for place, *repeats in zip(places, *(_repeats_of(x, places) for x in pieces), strict=True):
        is_alike = len({step for step, _ in repeats}) == 1
        groups.setdefault(tuple(repeats if is_alike else [(1, 0)] * len(pieces)), []).append(place)
    for strides, members in groups.items():
        distinct = (piece.every(*how) for piece, how in zip(pieces, strides, strict=True))
        yield list(map(_evenly_sampled, distinct)), members
