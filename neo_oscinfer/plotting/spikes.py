"""The recording itself: spikes, their intervals, and the signal that they came from."""

from bisect import bisect_left
from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import TimeUnit, one_time, whole_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.cycles import Cycles
from neo_oscinfer.errors import InputError
from neo_oscinfer.events.channels import CHUNK
from neo_oscinfer.events.detection import detected
from neo_oscinfer.io.channels import chosen_channels
from neo_oscinfer.io.selection import Selection
from neo_oscinfer.io.signal import Signal
from neo_oscinfer.io.sources import opened, trains_of
from neo_oscinfer.plotting._canvas import (
    DRIVE,
    MOST_NAMED,
    as_label,
    colour,
    cycles_of,
    dots,
    finish,
    grid_of,
    new_axes,
    plain_log_ticks,
    say,
    train_style,
    unit_for,
)

_COLUMNS, _MOST_LABELLED = 2000, 16


def _every_spike(cycles: Cycles) -> list[Floats]:
    trains = zip(cycles.times, cycles.extra_times, cycles.unused_times, strict=True)
    spikes = [np.concatenate([part.magnitude for part in parts]) for parts in trains]
    return [np.sort(times[~np.isnan(times)], kind="stable") for times in spikes]


def plot_spikes(result: Any, *, n_spikes: int = 40, axes: Any = None) -> Any:
    """Draw the spikes as they were fired, a row for each train, from the middle of the recording.

    A recorded drive has the last row, with its events in the cycles that were used.

    Parameters
    ----------
    result : Inference, Network, Cycles, or spike trains
        The recording to show. Spike trains are first aligned by `align_cycles`.
    n_spikes : int, default 40
        About how many spikes of each train to show.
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
    >>> pair = oi.simulate.LinearOscillators().generate(200, rng=0)
    >>> axes = oi.plotting.plot_spikes(pair, n_spikes=10)
    >>> [label.get_text() for label in axes.get_yticklabels()]
    ['0', '1']
    >>> plt.close(axes.figure)
    """
    n_spikes = whole_number(n_spikes, "n_spikes", 1)
    cycles, axes = cycles_of(result), new_axes(axes)
    trains = _every_spike(cycles)
    fullest = max(trains, key=len)
    shown = fullest[max((len(fullest) - n_spikes) // 2, 0) :][:n_spikes]
    start, stop = shown[[0, -1]] if len(shown) else (0, 0)
    length, symbol = unit_for(np.array([stop - start]))
    margin = np.nan_to_num(float(cycles.period)) / 2  # so that the outer cycles are whole
    first, last = start - margin, stop + margin
    for row, times in enumerate(trains):
        own = times[(first <= times) & (times <= last)]
        axes.vlines(
            (own - start) / length,
            row - 0.35,
            row + 0.35,
            color=colour(row),
            rasterized=len(trains) > _MOST_LABELLED,
        )
    rows = range(0, len(trains), len(trains) // _MOST_LABELLED + 1)
    labels = {row: as_label(cycles.names[row], 16) for row in rows}
    if (drive := grid_of(cycles).inputs) is not None:
        row, own = len(trains), drive[(first <= drive) & (drive <= last)]
        axes.vlines((own - start) / length, row - 0.35, row + 0.35, color=DRIVE["color"])
        labels[row] = DRIVE["label"]
    axes.set_yticks(list(labels), list(labels.values()))
    axes.set_ylim(len(trains) + (drive is not None) - 0.5, -0.5)
    return finish(axes, f"Time ({symbol}), from {start:,.1f} s on", "Unit")


def plot_intervals(result: Any, *, axes: Any = None) -> Any:
    """Draw a histogram of each train's intervals, on a logarithmic axis.

    A rhythm has one sharp peak, and bursts have two that lie far apart. A line marks the median
    interval of a recorded drive.

    Parameters
    ----------
    result : Inference, Network, Cycles, or spike trains
        The recording to show. Spike trains are first aligned by `align_cycles`.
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
    >>> pair = oi.simulate.LinearOscillators().generate(200, rng=0)
    >>> axes = oi.plotting.plot_intervals(pair)
    >>> axes.get_xlabel()
    'Interval (s)'
    >>> plt.close(axes.figure)
    """
    cycles, axes = cycles_of(result), new_axes(axes)
    trains = [lengths[lengths > 0] for lengths in map(np.diff, _every_spike(cycles))]
    if not len(pooled := np.concatenate(trains)):
        say(axes, "No intervals")
        return finish(axes, "Interval (s)", "Count")
    length, symbol = unit_for(4 * np.median(pooled, keepdims=True))
    edges = np.geomspace(pooled.min() / 1.2, pooled.max() * 1.2, 81)
    for index, lengths in enumerate(trains):
        style = train_style(cycles, index) | {"rasterized": len(trains) > _MOST_LABELLED}
        axes.stairs(np.histogram(lengths, edges)[0], edges / length, **style)
    if cycles.drive_times is not None:
        steps = grid_of(cycles).with_drive.periods[-1]
        if np.isfinite(steps).any():
            axes.axvline(np.nanmedian(steps) / length, linewidth=0.8, linestyle="--", **DRIVE)
    axes.set_xscale("log")
    plain_log_ticks(axes.xaxis)
    return finish(axes, f"Interval ({symbol})", "Count")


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
