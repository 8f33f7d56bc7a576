"""The aligned cycles."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import fine_unit, handy_unit
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import CROSS, DRIVE, GREY, NO_CYCLES, as_label, dots
from neo_oscinfer.results.cycles import Cycles

_MOST_SLIP_LINES = 500
_RING = {"marker": "o", "markerfacecolor": "none", "markersize": 4, "markeredgewidth": 0.5}
_FEW_SLIPS = 10


def _beats(grid: Grid) -> Floats:
    """Each cycle's time: the drive's, or else the mean of its spikes, less their delays."""
    if grid.inputs is not None:
        grid = Grid(grid.inputs[None], grid.stretches)
    counts, numbers = grid.present.sum(axis=0), np.arange(grid.n_cycles)
    sums = np.nansum(grid.times - grid.delays[:, None], axis=0)
    return np.interp(numbers, numbers[counts > 0], sums[counts > 0] / counts[counts > 0])


def _mark_slips(axes: Any, places: Floats) -> None:
    if len(places):
        shown = places[:: len(places) // _MOST_SLIP_LINES + 1]
        style = {"colors": "black", "linestyles": ":", "linewidths": 0.8, "label": "slip"}
        foot = 0 if len(shown) <= _FEW_SLIPS else 0.96  # many whole lines would hide the data
        axes.vlines(shown, foot, 1, transform=axes.get_xaxis_transform(), **style)


def plot_raster(result: Any, *, axes: Any = None) -> Any:
    """Draw each spike's time within its cycle, with missed spikes, extra ones and slips marked.

    Times count from the recorded drive, if there is one, and else from the cycle's mean; for a
    lone train, from one period after the spike before. Trains that are locked form level bands.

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
    >>> axes = oi.plotting.plot_raster(oi.add_faults(pair, missed=0.05, rng=0))
    >>> axes.get_legend_handles_labels()[1]
    ['unit 0', 'unit 1', 'missed']
    >>> plt.close(axes.figure)
    """
    cycles, axes = canvas.common_cycles_of(result), canvas.new_axes(axes)
    period = float(cycles.period)
    if not np.isfinite(period):
        canvas.say(axes, NO_CYCLES)
        return canvas.finish(axes, "Cycle", "Time within the cycle (s)")
    grid, (length, symbol) = cycles.as_grid(), fine_unit(period)
    beats, numbers = _beats(grid), np.arange(grid.n_cycles, dtype=float)
    origins, delays = beats, grid.delays
    if grid.inputs is not None:
        delays = np.array([mean_of_finite(times - beats) for times in grid.times])
        axes.axhline(0, linewidth=1, zorder=3, **DRIVE)
    elif grid.n_trains == 1:
        origins = np.where(grid.restarts, beats, np.roll(beats, 1) + period)

    def mark(trains: tuple[Any, ...], **style: Any) -> None:
        times = np.concatenate([train.magnitude for train in trains])
        places = np.interp(times, beats, numbers)
        offsets = (times - beats[np.rint(places).astype(int)] + period / 2) % period - period / 2
        dots(axes, places, offsets / length, **style)

    mark(cycles.unused_times, color=GREY, label="unused")
    within = (grid.times - origins) / length
    canvas.dots_by_train(axes, numbers, within, canvas.train_styles(cycles))
    trains, missed = np.nonzero(~grid.present)
    dots(axes, numbers[missed], delays[trains] / length, color="black", label="missed", **_RING)
    mark(cycles.extra_times, color="black", label="extra", **CROSS)
    _mark_slips(axes, np.interp(cycles.slip_times.magnitude, beats, numbers))
    name = "Time within the cycle" if grid.inputs is None else "Time from the drive"
    return canvas.finish(axes, "Cycle", f"{name} ({symbol})")


def _draw_over_time(
    axes: Any, cycles: Cycles, times: Floats, values: Floats, styles: Any, label: str
) -> Any:
    """Draw each row of values against the time, with the slips, and finish the axes."""
    length, time_label = canvas.time_axis(times)
    canvas.dots_by_train(axes, times / length, values, styles)
    _mark_slips(axes, cycles.slip_times.magnitude / length)
    return canvas.finish(axes, time_label, label)


def plot_periods(result: Any, *, axes: Any = None) -> Any:
    """Draw each train's periods over time, and those of a recorded drive.

    A drifting rhythm shows as a slope or a wave, and alternans as two separate bands.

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
    >>> axes = oi.plotting.plot_periods(oi.add_faults(pair, drift=0.02, rng=0))
    >>> axes.get_legend_handles_labels()[1]
    ['unit 0', 'unit 1']
    >>> plt.close(axes.figure)
    """
    cycles, axes = canvas.cycles_of(result), canvas.new_axes(axes)
    grid = cycles.as_grid()
    times, periods = grid.with_drive.times, grid.with_drive.periods
    length, symbol = handy_unit(np.nan_to_num(grid.period))
    if not np.isfinite(periods).any():
        canvas.say(axes, NO_CYCLES)
    styles = [*canvas.train_styles(cycles), DRIVE]
    return _draw_over_time(axes, cycles, times, periods / length, styles, f"Period ({symbol})")


def plot_lags(result: Any, *, axes: Any = None) -> Any:
    """Draw a pair's lag over time; for more trains, each one's distance from their mean.

    With a recorded drive, it is each follower's lag behind that. A locked lag scatters about a
    steady level.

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
    >>> axes = oi.plotting.plot_lags(pair)
    >>> axes.get_legend_handles_labels()[1]
    ['unit 0 less unit 1']
    >>> plt.close(axes.figure)
    """
    cycles, axes = canvas.common_cycles_of(result), canvas.new_axes(axes)
    grid, styles = cycles.as_grid(), canvas.train_styles(cycles)
    name, lags = "Lag", grid.deviations + grid.delays[:, None]
    if grid.inputs is not None:
        name, lags = "Lag behind the drive", grid.times - grid.inputs
    elif cycles.n_trains == 2:
        first, second = map(as_label, cycles.names)
        lags, styles[0]["label"] = 2 * lags[:1], f"unit {first} less unit {second}"
    # Against a train's own time, its lag would slant.
    times = _beats(grid) if grid.present.any() else np.zeros(grid.n_cycles)
    length, symbol = fine_unit(np.nan_to_num(grid.period))
    if not np.isfinite(lags).any():
        canvas.say(axes, NO_CYCLES if grid.with_drive.n_trains > 1 else "One train has no lag")
    return _draw_over_time(axes, cycles, times, lags / length, styles, f"{name} ({symbol})")
