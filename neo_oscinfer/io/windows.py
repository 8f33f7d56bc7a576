"""The spans of time that count: rows of start and stop, both included."""

from typing import Any

import neo
import numpy as np
from neo.core.objectlist import ObjectList

from neo_oscinfer._arguments import to_seconds
from neo_oscinfer._arrays import Floats, Integers
from neo_oscinfer._text import listing, printable
from neo_oscinfer.errors import InputError
from neo_oscinfer.io.sources import is_pynwb


def windows_of_epochs(epochs: Any, source: Any, unit: float | None) -> Floats:
    """Windows from an Epoch, an NWB table, pairs of times, or the name of one in `source`."""
    if isinstance(epochs, str):
        epochs = _named_epochs(epochs, source)
    if isinstance(epochs, neo.Epoch):
        starts = to_seconds(epochs.times, None, "epochs")
        return np.column_stack([starts, starts + to_seconds(epochs.durations, None, "epochs")])
    if hasattr(epochs, "start_time"):
        from neo_oscinfer.io.nwb import bounds_of

        return bounds_of(epochs)
    if isinstance(epochs, list | tuple | ObjectList) and any(
        isinstance(e, neo.Epoch) for e in epochs
    ):
        return np.vstack([windows_of_epochs(epoch, source, unit) for epoch in epochs])
    return to_seconds(epochs, unit, "epochs")


def _named_epochs(name: str, source: Any) -> Any:
    named = {}
    if isinstance(source, neo.Segment):
        named = {epoch.name: epoch for epoch in source.epochs}
    elif is_pynwb(source) and hasattr(source, "intervals"):
        named = {"epochs": source.epochs, "trials": source.trials, **source.intervals}
    names = [key for key, value in named.items() if value is not None]
    if name not in names:
        raise InputError(
            f"The input has no epochs named '{printable(name)}' (it has: "
            f"{listing(names) or 'none'}). Pass a neo.Epoch or pairs of start and stop."
        )
    return named[name]


def tidied(windows: Floats, what: str) -> Floats:
    """The windows in order of time. Those that overlap are joined; those that touch are not."""
    windows = windows.reshape(-1, 2) if windows.shape in ((2,), (0,)) else windows
    if windows.ndim != 2 or windows.shape[1] != 2:
        raise InputError(f"{what} has the shape {windows.shape}. Give pairs of start and stop.")
    if (bad := np.flatnonzero(~(windows[:, 0] <= windows[:, 1]))).size:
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
