"""The next lag against this one, in which the pull shows as a slope."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import fine_unit, number
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import GREY, colour, dots
from neo_oscinfer.results.inference import Inference

_MOST_BINS, _LEAST_IN_BIN = 15, 20
_MOST_POINTS = 20_000
_SHOWN_SHARE = 0.999  # of the points; a few wild ones would shrink the rest to a spot
_SAME_SLOPE = 0.02


def _successive_lags(grid: Grid) -> tuple[Floats, Floats]:
    """Each lag that has a next one in its stretch, and that one."""
    lags = 2 * grid.lags[:1] if grid.n_trains == 2 and grid.inputs is None else grid.lags
    earlier = grid.earlier(lags, 1)
    known = np.isfinite(earlier) & np.isfinite(lags)
    return earlier[known], lags[known]


def _binned(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """In bins of about equal counts: the mean of x, the mean of y, and its standard error."""
    n_bins = min(len(x) // _LEAST_IN_BIN, _MOST_BINS)
    bins = np.searchsorted(np.quantile(x, np.linspace(0, 1, n_bins + 1)[1:-1]), x)
    counts = np.bincount(bins)
    filled = counts > 1  # rounded times leave some bins empty
    centres, means, squares = (np.bincount(bins, v)[filled] / counts[filled] for v in (x, y, y**2))
    return centres, means, np.sqrt(np.maximum(squares - means**2, 0) / (counts[filled] - 1))


def _draw_fit(axes: Any, result: Inference, ends: Floats) -> None:
    """Draw the share of a lag that the pull leaves, and what the model expects if that differs."""
    model, slope = result.statistics.fitted, np.nan
    if result.verdict != "unsupported":
        gain = -np.expm1(-result.coupling.value) if result.gain is None else result.gain.value
        slope, label = 1 - gain, f"fitted pull (gain {number(gain, 2)})"
        if model and result.wiring == "driven" and result.cycles.n_trains > 1:
            slope, label = model.memory, "drive's pull"
        axes.plot(ends, slope * ends, color=colour(1), label=label)
    if model and model.lag_autocorrelation:
        expected = model.lag_autocorrelation[0]
        if not abs(expected - slope) < _SAME_SLOPE:
            style = {"color": colour(5), "linestyle": "--", "label": "slope the model expects"}
            axes.plot(ends, expected * ends, **style)


def plot_return_map(result: Any, *, axes: Any = None) -> Any:
    """Draw each cycle's lag against that of the cycle before, with the fitted pull as a line.

    A linear pull leaves the share ``1 − gain`` of a lag, which is that line's slope. On the
    identity line nothing is corrected, on a level line all of it, and a falling line overshoots.
    The binned means have bars of two standard errors, and bend away where the pull is not linear.

    Timing error flattens the cloud, while wander and trial delays steepen it. Where they do, a
    dashed line has the slope that the whole model expects, which is its lag autocorrelation at one
    cycle. The means should then follow that line.

    The lags are less their mean: a pair's difference, each of more trains' distance from their
    mean, or each follower's lag behind a drive. For several followers the solid line is the
    drive's pull. Of many cycles an even sample is drawn, and the wildest one in 1,000 may lie
    outside the axes, but the means take in all.

    Parameters
    ----------
    result : Inference, Network, Cycles, or spike trains
        The recording to show. Only an `Inference` brings the fitted lines, and an unsupported one
        has no pull. Spike trains are first aligned by `align_cycles`.
    axes : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> from matplotlib.figure import Figure
    >>> result = oi.infer(oi.simulate.LinearOscillators().generate(2000, rng=0), rng=0)
    >>> plot_return_map(result, axes=Figure().subplots()).get_ylabel()
    'Lag in the next cycle (ms)'
    """
    cycles, axes = canvas.common_cycles_of(result), canvas.new_axes(axes)
    grid = cycles.as_grid()
    name = "Lag" if grid.inputs is None else "Lag behind the drive"
    has_lags = grid.with_drive.n_trains > 1
    x, y = _successive_lags(grid) if has_lags and grid.n_cycles else np.empty((2, 0))
    if not len(x):
        canvas.say(axes, "No successive lags" if has_lags else "One train has no lag")
        return canvas.finish(axes, f"{name} (s)", "Lag in the next cycle (s)")
    reach = 1.1 * np.quantile(np.maximum(abs(x), abs(y)), _SHOWN_SHARE, method="higher") or 1e-3
    length, symbol = fine_unit(grid.period)
    x, y, ends = x / length, y / length, np.array([-reach, reach]) / length
    step = len(x) // _MOST_POINTS + 1
    dots(axes, x[::step], y[::step], color=colour(4), alpha=0.5, label="cycles")
    axes.plot(ends, ends, color=GREY, linewidth=0.8, label="no correction")
    if isinstance(result, Inference):
        _draw_fit(axes, result, ends)
    if len(x) >= 2 * _LEAST_IN_BIN:
        centres, means, errors = _binned(x, y)
        axes.vlines(centres, means - 2 * errors, means + 2 * errors, "black", lw=1, zorder=3)
        axes.plot(centres, means, "o", color="black", markersize=3, label="binned means", zorder=3)
    axes.set(xlim=ends, ylim=ends)
    return canvas.finish(
        axes, f"{name}, less its mean ({symbol})", f"Lag in the next cycle ({symbol})"
    )
