"""The spikes as they were fired, and the intervals between them."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import whole_number
from neo_oscinfer._support.arrays import Floats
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
from neo_oscinfer.results.cycles import Cycles

_MOST_LABELLED, _MOST_TICKED = 16, 64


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
    places = [(own[(first <= own) & (own <= last)] - start) / length for own in trains]
    if len(trains) > _MOST_TICKED:
        heights = np.repeat(np.arange(len(trains), dtype=float), list(map(len, places)))
        dots(axes, np.concatenate(places), heights, color=colour(0))
    for row, own in enumerate(places if len(trains) <= _MOST_TICKED else ()):
        is_bitmap = len(trains) > _MOST_LABELLED
        axes.vlines(own, row - 0.35, row + 0.35, color=colour(row), rasterized=is_bitmap)
    rows = range(0, len(trains), len(trains) // _MOST_LABELLED + 1)
    labels = {row: as_label(cycles.names[row], 16) for row in rows}
    if (drive := grid_of(cycles).inputs) is not None:
        row, own = len(trains), drive[(first <= drive) & (drive <= last)]
        axes.vlines((own - start) / length, row - 0.35, row + 0.35, color=DRIVE["color"])
        labels[row] = DRIVE["label"]
    axes.set_yticks(list(labels), list(labels.values()))
    axes.set_ylim(len(trains) + (drive is not None) - 0.5, -0.5)
    return finish(axes, f"Time ({symbol}), from {start / length:,.1f} {symbol} on", "Unit")


def plot_intervals(result: Any, *, axes: Any = None) -> Any:
    """Draw a histogram of each train's intervals, on a logarithmic axis.

    A rhythm has one sharp peak, and bursts have two that lie far apart. A line marks the median
    interval of a recorded drive. More than six trains are pooled.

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
    for index, lengths in enumerate([pooled] if len(trains) > MOST_NAMED else trains):
        style = train_style(cycles, index)
        style["label"] = style["label"] or f"all {len(trains):,} units"
        axes.stairs(np.histogram(lengths, edges)[0], edges / length, **style)
    if cycles.drive_times is not None:
        steps = grid_of(cycles).with_drive.periods[-1]
        if np.isfinite(steps).any():
            axes.axvline(np.nanmedian(steps) / length, linewidth=0.8, linestyle="--", **DRIVE)
    axes.set_xscale("log")
    plain_log_ticks(axes.xaxis)
    return finish(axes, f"Interval ({symbol})", "Count")
