"""The aligned cycles."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import fine_unit, handy_unit
from neo_oscinfer.data.grid import Grid, mean_of_finite
from neo_oscinfer.plotting._canvas import (
    DRIVE,
    GREY,
    as_label,
    cycles_of,
    dots,
    dots_by_train,
    finish,
    grid_of,
    new_axes,
    say,
    train_style,
    unit_for,
)
from neo_oscinfer.results.cycles import Cycles

_MOST_SLIP_LINES = 500
_NO_CYCLES = "No cycles could be aligned"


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
        axes.vlines(shown, 0, 1, transform=axes.get_xaxis_transform(), **style)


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
    cycles, axes = cycles_of(result), new_axes(axes)
    if not np.isfinite(period := float(cycles.period)):
        say(axes, _NO_CYCLES)
        return finish(axes, "Cycle", "Time within the cycle (s)")
    grid, (length, symbol) = grid_of(cycles), fine_unit(period)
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
    styles = [train_style(cycles, index) for index in range(cycles.n_trains)]
    dots_by_train(axes, numbers, (grid.times - origins) / length, styles)
    trains, missed = np.nonzero(~grid.present)
    open_ring = {"marker": "o", "markerfacecolor": "none", "markersize": 4, "markeredgewidth": 0.5}
    dots(
        axes,
        numbers[missed],
        delays[trains] / length,
        color="black",
        label="missed",
        **open_ring,
    )
    mark(
        cycles.extra_times,
        color="black",
        label="extra",
        marker="x",
        markersize=4,
        markeredgewidth=0.7,
    )
    _mark_slips(axes, np.interp(cycles.slip_times.magnitude, beats, numbers))
    name = "Time within the cycle" if grid.inputs is None else "Time from the drive"
    return finish(axes, "Cycle", f"{name} ({symbol})")


def _over_time(
    axes: Any, cycles: Cycles, series: Floats, name: str, styles: list[dict[str, Any]]
) -> Any:
    times = (grid := grid_of(cycles)).with_drive.times
    if name != "Period" and grid.present.any():  # against its own time, a lag would slant
        times = np.broadcast_to(_beats(grid), times.shape)
    x_unit, x_symbol = unit_for(times)
    y_unit, y_symbol = (handy_unit if name == "Period" else fine_unit)(np.nan_to_num(grid.period))
    dots_by_train(axes, times / x_unit, series / y_unit, styles)
    if not np.isfinite(series).any():
        say(axes, _NO_CYCLES if len(times) > 1 or name == "Period" else "One train has no lag")
    _mark_slips(axes, cycles.slip_times.magnitude / x_unit)
    return finish(axes, f"Time ({x_symbol})", f"{name} ({y_symbol})")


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
    cycles = cycles_of(result)
    styles = [train_style(cycles, index) for index in range(cycles.n_trains)]
    periods = grid_of(cycles).with_drive.periods
    return _over_time(new_axes(axes), cycles, periods, "Period", [*styles, DRIVE])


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
    cycles = cycles_of(result)
    grid, styles = grid_of(cycles), [train_style(cycles, n) for n in range(cycles.n_trains)]
    if grid.inputs is not None:
        lags = grid.times - grid.inputs
        return _over_time(new_axes(axes), cycles, lags, "Lag behind the drive", styles)
    lags = grid.deviations + grid.delays[:, None]
    if cycles.n_trains == 2:
        first, second = map(as_label, cycles.names)
        lags, styles = 2 * lags[:1], [styles[0] | {"label": f"unit {first} less unit {second}"}]
    return _over_time(new_axes(axes), cycles, lags, "Lag", styles)
