"""A signal, with the events that were found in it."""

from bisect import bisect_left
from dataclasses import replace
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import TimeUnit, one_time
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.channels import CHUNK
from neo_oscinfer.events.detection import detected
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import MOST_NAMED, as_label, colour, dots
from neo_oscinfer.read.channels import chosen_channels
from neo_oscinfer.read.movies.movie import pixel_of
from neo_oscinfer.read.selection import Selection
from neo_oscinfer.read.signal import Signal
from neo_oscinfer.read.sources import opened, trains_of

_COLUMNS = 2000
_MARK = {"marker": "o", "markersize": 4, "markeredgecolor": "black", "markeredgewidth": 0.7}


def _outline(
    piece: Signal, channel: int, span: list[float], events: Floats
) -> tuple[Floats, Floats, Floats]:
    """Times and values that look like the whole channel, and its height at each event."""
    first, last = (
        bisect_left(range(piece.n_samples), edge, key=lambda n: piece.times(n, n + 1)[0])
        for edge in span
    )
    stride, heights = (last - first) // _COLUMNS + 1, np.full(len(events), np.nan)
    all_times, all_values = [np.empty(0)], [np.empty(0)]
    for start in range(first, last, CHUNK):
        stop = min(start + CHUNK + 1, last)
        times, values = piece.times(start, stop), piece.values(start, stop, [channel])[:, 0]
        inside = (times[0] <= events) & (events <= times[-1])
        heights[inside] = np.interp(events[inside], times, values)
        if stride > 2:
            starts = np.arange(0, len(times), stride)
            extremes = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
            times, values = np.repeat(times[starts], 2), np.column_stack(extremes).ravel()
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

    At most six channels are drawn, of the first trial. Of a movie they are spread over its pixels.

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
    selection = Selection(time_unit=time_unit, signal=True if name is None else name)
    axes, span = canvas.new_axes(axes), [-np.inf, np.inf]
    for side, edge in enumerate((t_start, t_stop)):
        if edge is not None:
            span[side] = one_time(edge, selection.unit, "t_start or t_stop")
    trains = [] if events is None else trains_of(events, Selection(time_unit=time_unit))
    if trains and (pixel := pixel_of(trains[0])):  # a movie is read as it was for its events
        selection = replace(selection, binning=pixel["binning"], where=pixel.get("where"))
    with opened(signal, selection) as contents:
        signals, channels = chosen_channels(contents, selection, None)
        if events is None:
            trains = detected(contents, selection)[0]
        if len(trains) < len(channels):  # some channels were chosen
            by_name = {channel.name: channel for channel in channels}
            channels = [by_name[train.name] for train in trains if train.name in by_name]
        if len(trains) != len(channels):
            raise InputError("The events are not this signal's. Pass a train for each channel.")
        stride = max(len(trains) // MOST_NAMED, 1) if pixel_of(trains[0]) else 1
        drawn = list(zip(trains, channels, strict=True))[stride // 2 :: stride][:MOST_NAMED]
        outlines = [
            _outline(signals[channel.signal][0], channel.place, span, train.times)
            for train, channel in drawn
        ]
    length, time_label = canvas.time_axis(outlines[0][0])
    for place, (times, values, heights) in enumerate(outlines):
        train, shade = drawn[place][0], colour(place)
        axes.plot(times / length, values, color=shade, linewidth=0.8, label=as_label(train.name))
        dots(axes, train.times / length, heights, color=shade, zorder=3, **_MARK)
    if len(trains) > len(outlines):
        axes.plot([], [], " ", label=f"{len(trains) - len(outlines):,} more not shown")
    unit = getattr(signals[channels[0].signal][0].unit, "dimensionality", "as recorded")
    return canvas.finish(axes, time_label, f"Signal ({as_label(unit)})")
