"""The spans of time that count: rows of start and stop, both included."""

from collections.abc import Sequence

import numpy as np

from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer.errors import InputError

ALWAYS = np.array([[-np.inf, np.inf]])


def tidied(windows: Floats, what: str) -> Floats:
    """The windows in order of time. Those that overlap are joined; those that touch are not."""
    windows = windows.reshape(-1, 2) if windows.shape in ((2,), (0,)) else windows
    if windows.ndim != 2 or windows.shape[1] != 2:
        raise InputError(f"{what} has the shape {windows.shape}. Give pairs of start and stop.")
    bad = np.flatnonzero(~(windows[:, 0] <= windows[:, 1]))
    if bad.size:
        raise InputError(
            f"Row {bad[0]} of {what} runs from {windows[bad[0], 0]:g} s to "
            f"{windows[bad[0], 1]:g} s. Give each a start, and a stop that comes after it."
        )
    if len(windows) < 2:
        return windows
    starts, stops = windows[np.lexsort(windows.T[::-1])].T
    reach = np.maximum.accumulate(stops)
    # A stop computed as start + duration may overshoot the next start by a rounding error.
    opens = np.append(True, starts[1:] >= reach[:-1] - 1e-14 * np.abs(starts[1:]))
    return np.column_stack([starts[opens], reach[np.append(opens[1:], True)]])


def complement(windows: Floats) -> Floats:
    edges = np.nextafter(windows, [-np.inf, np.inf]).ravel()
    gaps = np.concatenate([[-np.inf], edges, [np.inf]]).reshape(-1, 2)
    return gaps[gaps[:, 0] < gaps[:, 1]]


def intersection(first: Floats, second: Floats) -> Floats:
    begins = np.searchsorted(second[:, 1], first[:, 0], side="right")
    counts = np.maximum(np.searchsorted(second[:, 0], first[:, 1]) - begins, 0)
    left = np.repeat(first, counts, axis=0)
    right = second[np.arange(counts.sum()) + np.repeat(begins - counts.cumsum() + counts, counts)]
    return np.column_stack([np.maximum(left, right)[:, 0], np.minimum(left, right)[:, 1]])


def window_numbers(times: Floats, windows: Floats) -> Integers:
    """The window of each time, or −1. A time on a shared edge goes to the later window."""
    numbers = np.searchsorted(windows[:, 0], times, side="right") - 1
    return np.where(times <= np.append(windows[:, 1], -np.inf)[numbers], numbers, -1)


def shared_by(window_sets: Sequence[Floats], least: float) -> Floats:
    """The time that at least so many of these sets of windows cover.

    Where most of them have an edge, windows that touch stay apart.
    """
    starts, stops = np.concatenate(window_sets).T
    edges = np.concatenate([stops, starts])
    order = np.argsort(edges, kind="stable")
    counts = np.cumsum(np.where(order < len(stops), -1, 1))
    windows = edges[order][np.diff(counts >= least, prepend=False)].reshape(-1, 2)
    return windows[windows[:, 0] < windows[:, 1]]
