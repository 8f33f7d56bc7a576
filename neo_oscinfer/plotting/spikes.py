"""The spikes as they were fired, and the intervals between them."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arguments import whole_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import DRIVE, MOST_NAMED, as_label, colour, dots
from neo_oscinfer.results.cycles import Cycles

_MOST_LABELLED, _MOST_TICKED = 16, 64


def _every_spike(cycles: Cycles) -> list[Floats]:
    """The times of each train's spikes, whether or not they were used."""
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
    cycles, axes = canvas.cycles_of(result), canvas.new_axes(axes)
    trains = _every_spike(cycles)
    fullest = max(trains, key=len)
    shown = fullest[max((len(fullest) - n_spikes) // 2, 0) :][:n_spikes]
    start, stop = shown[[0, -1]] if len(shown) else (0, 0)
    length, symbol = canvas.unit_for(np.array([stop - start]))
    margin = np.nan_to_num(float(cycles.period)) / 2  # so that the outer cycles are whole
    labelled = range(0, len(trains), len(trains) // _MOST_LABELLED + 1)
    labels = {row: as_label(cycles.names[row], 16) for row in labelled}
    shades = list(map(colour, range(len(trains))))
    if cycles.drive_times is not None:
        labels[len(trains)] = DRIVE["label"]
        trains.append(cycles.drive_times.magnitude)
        shades.append(DRIVE["color"])
    places = [(t[(start - margin <= t) & (t <= stop + margin)] - start) / length for t in trains]
    if len(trains) > _MOST_TICKED:
        heights = np.repeat(np.arange(len(trains), dtype=float), list(map(len, places)))
        dots(axes, np.concatenate(places), heights, color=colour(0))
    else:
        is_bitmap = len(trains) > _MOST_LABELLED
        for row, (times, shade) in enumerate(zip(places, shades, strict=True)):
            axes.vlines(times, row - 0.35, row + 0.35, color=shade, rasterized=is_bitmap)
    axes.set_yticks(list(labels), list(labels.values()))
    axes.set_ylim(len(trains) - 0.5, -0.5)
    return canvas.finish(axes, f"Time ({symbol}), from {start / length:,.1f} {symbol} on", "Unit")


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
    cycles, axes = canvas.cycles_of(result), canvas.new_axes(axes)
    trains = [lengths[lengths > 0] for lengths in map(np.diff, _every_spike(cycles))]
    pooled = np.concatenate(trains)
    if not len(pooled):
        canvas.say(axes, "No intervals")
        return canvas.finish(axes, "Interval (s)", "Count")
    length, symbol = canvas.unit_for(4 * np.median(pooled, keepdims=True))
    edges = np.geomspace(pooled.min() / 1.2, pooled.max() * 1.2, 81)
    styles = canvas.train_styles(cycles)
    if len(trains) > MOST_NAMED:
        trains, styles = [pooled], [{"color": colour(0), "label": f"all {len(trains):,} units"}]
    for lengths, style in zip(trains, styles, strict=True):
        axes.stairs(np.histogram(lengths, edges)[0], edges / length, **style)
    if cycles.drive_times is not None:
        steps = cycles.as_grid().with_drive.periods[-1]
        if np.isfinite(steps).any():
            axes.axvline(np.nanmedian(steps) / length, linewidth=0.8, linestyle="--", **DRIVE)
    axes.set_xscale("log")
    canvas.plain_log_ticks(axes.xaxis)
    return canvas.finish(axes, f"Interval ({symbol})", "Count")
