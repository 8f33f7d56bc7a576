"""A signal, with the events that were found in it."""

from bisect import bisect_left
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import TimeUnit, one_time
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.channels import CHUNK
from neo_oscinfer.events.detection import detected
from neo_oscinfer.plotting._canvas import (
    MOST_NAMED,
    as_label,
    colour,
    dots,
    finish,
    new_axes,
    unit_for,
)
from neo_oscinfer.read.channels import chosen_channels
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.signal import Signal
from neo_oscinfer.read.sources import opened, trains_of

_COLUMNS = 2000


def _outline(
    piece: Signal, channels: list[int], span: list[float], events: list[Floats]
) -> tuple[Floats, Floats, list[Floats]]:
    """Times and values that look like the whole signal, and its height at each event."""
    first, last = (
        bisect_left(range(piece.n_samples), edge, key=lambda n: piece.times(n, n + 1)[0])
        for edge in span
    )
    stride, heights = (last - first) // _COLUMNS + 1, [np.full(len(own), np.nan) for own in events]
    all_times, all_values = [np.empty(0)], [np.empty((0, len(channels)))]
    for start in range(first, last, CHUNK):
        stop = min(start + CHUNK + 1, last)
        times, values = piece.times(start, stop), piece.values(start, stop, channels)
        for own, height, column in zip(events, heights, values.T, strict=True):
            inside = (times[0] <= own) & (own <= times[-1])
            height[inside] = np.interp(own[inside], times, column)
        if stride > 2:
            starts = np.arange(0, len(times), stride)
            extremes = [extreme.reduceat(values, starts) for extreme in (np.fmin, np.fmax)]
            times, values = (
                np.repeat(times[starts], 2),
                np.stack(extremes, 1).reshape(-1, len(channels)),
            )
        all_times.append(times)
        all_values.append(values)
    return np.concatenate(all_times), np.concatenate(all_values), heights


def plot_events(
    signal: Any,
    events: Any = None,
    *,
    name: str | None = None,
    t_start: Any = None,
    t_stop: Any = None,
    time_unit: TimeUnit = None,
    axes: Any = None,
) -> Any:
    """Draw a signal with its events marked on it. Look here before you trust a detection.

    At most six channels are drawn, of the first trial.

    Parameters
    ----------
    signal : neo.AnalogSignal, pynwb.TimeSeries, array_like, or path
        The signal, in any form that `detect_events` takes.
    events : list of neo.SpikeTrain, optional
        What `detect_events` returned for this signal. By default it is run with its defaults.
    name : str, optional
        The signal to take, where a file or container has several.
    t_start, t_stop : Quantity, optional
        Only the span between these times is drawn.
    time_unit : str or Quantity, optional
        The unit of times that state none. For samples without a clock, their rate or their
        interval, such as ``"25Hz"``.
    axes : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import neo_oscinfer as oi
    >>> import numpy as np
    >>> wave = np.sin(np.arange(400) * np.pi / 10)
    >>> events = oi.detect_events(wave, threshold=0.5, time_unit="20Hz")
    >>> axes = oi.plotting.plot_events(wave, events, time_unit="20Hz")
    >>> axes.get_xlabel()
    'Time (s)'
    >>> plt.close(axes.figure)
    """
    selection, axes = (
        Selection(time_unit=time_unit, signal=True if name is None else name),
        new_axes(axes),
    )
    edges = ((t_start, -np.inf), (t_stop, np.inf))
    span = [
        end if x is None else one_time(x, selection.unit, "t_start or t_stop") for x, end in edges
    ]
    with opened(signal, selection) as contents:
        signals, chosen = chosen_channels(contents, selection, None)
        channels = [(signals[own.signal][0], own.place) for own in chosen]
        if events is None:
            trains = detected(contents, selection)[0]
        else:
            trains = trains_of(events, Selection(time_unit=time_unit))
        if len(trains) < len(channels):  # some channels were chosen
            by_name = {own.name: channel for own, channel in zip(chosen, channels, strict=True)}
            channels = [by_name[train.name] for train in trains if train.name in by_name]
        if len(trains) != len(channels):
            raise InputError("The events are not this signal's. Pass a train for each channel.")
        shown = list(zip(trains, channels, strict=True))[:MOST_NAMED]
        outlines = [_outline(piece, [n], span, [train.times]) for train, (piece, n) in shown]
    length, symbol = unit_for(outlines[0][0])
    for index, ((train, _), (times, values, (heights,))) in enumerate(
        zip(shown, outlines, strict=True)
    ):
        axes.plot(
            times / length, values, color=colour(index), linewidth=0.8, label=as_label(train.name)
        )
        ring = {"marker": "o", "markersize": 4, "markeredgecolor": "black", "markeredgewidth": 0.7}
        dots(axes, train.times / length, heights, color=colour(index), zorder=3, **ring)
    if len(trains) > len(shown):
        axes.plot([], [], " ", label=f"{len(trains) - len(shown):,} more not shown")
    unit = getattr(channels[0][0].unit, "dimensionality", "as recorded")
    return finish(axes, f"Time ({symbol})", f"Signal ({as_label(unit)})")
