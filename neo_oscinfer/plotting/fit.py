"""The statistics of the data beside those of the fitted model, so that a misfit shows."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from neo_oscinfer._support.arguments import whole_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import fine_unit
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.moments import (
    autocorrelation,
    covariances_from,
    mean_square,
    pairs_apart,
    variances_of_spans,
)
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting._canvas import GREY, colour, finish, grid_of, new_axes, say
from neo_oscinfer.plotting._curves import lag_autocorrelation, span_variances
from neo_oscinfer.results.inference import Inference

_DATA: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": colour(0), "label": "data"}
_MODEL: dict[str, Any] = {"color": colour(1), "label": "fitted model", "zorder": 1}
_FELT_STEPS = 0.02  # the variance of a drive's intervals, as a share of that of the lags


def _orders(result: Any, most: int, axes: Any) -> Any:
    if not isinstance(result, Inference):
        raise InputError("This plot shows a fit. Pass it the result of infer.")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not result.statistics.fitted:
        say(axes, "Too few cycles for a fit")
    return np.arange(1, whole_number(most, "The highest order", 2) + 1)


def _model_style(grid: Grid) -> dict[str, Any]:
    """The steps of an irregular drive move the lags too, and the model's curves leave them out."""
    if grid.inputs is None or not grid.drive_steps.var() > _FELT_STEPS * mean_square(
        grid, grid.lags
    ):
        return _MODEL
    return _MODEL | {"label": "fitted model, without the drive's irregular steps"}


def _observed_variances(grid: Grid, max_order: int, *, of_lags: bool) -> Floats:
    if not of_lags:
        return variances_of_spans(grid, max_order)
    return np.array([pairs_apart(grid, grid.lags, m).change for m in range(1, max_order + 1)])


def plot_variances(result: Inference, *, max_order: int = 10, axes: Any = None) -> Any:
    """V_m, the variance of the time that m cycles take, with the likelihood's curve.

    The slope at large m is the noise. The bend at small m comes from the coupling:
    ``V_m = m·aD + (ζ²/2)·(1 − exp(−m·|c|κ))`` (Mori & Kori, doi:10.1073/pnas.2113620119).

    The curve includes any further terms of the fit, and then ends at 50 cycles. With a recorded
    drive, time is counted from the drive, so that V_m is the variance of the change in the lag.
    For a population that was fitted cell by cell, it is counted from each cycle's mean.

    Parameters
    ----------
    result : Inference
        What `infer` returned.
    max_order : int
        The largest m to show.
    axes : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> from matplotlib.figure import Figure
    >>> result = oi.infer(oi.simulate.LinearOscillators().generate(2000, rng=0), rng=0)
    >>> plot_variances(result, axes=Figure().subplots()).get_xlabel()
    'm (cycles)'
    """
    axes = new_axes(axes)
    orders, grid = _orders(result, max_order, axes), grid_of(result.cycles)
    of_lags = grid.inputs is not None or result.wiring == "replicates"
    observed = _observed_variances(grid, max_order, of_lags=of_lags)
    length, symbol = fine_unit(grid.period)
    axes.plot(orders, observed / length**2, **_DATA)
    if model := result.statistics.fitted:
        expected = span_variances(model, grid.n_trains, max_order)
        axes.plot(orders, expected / length**2, **_model_style(grid))
        drift = (float(model.drift) * orders) ** 2
        if grid.inputs is None and (drift > 0.05 * expected).any():
            style = _MODEL | {"linestyle": "--", "label": "with the drift"}
            axes.plot(orders, (expected + drift) / length**2, **style)
    axes.set(xlim=(0, max(np.isfinite(observed).sum(), 2) + 0.5), ylim=(0, None))
    name = "Variance of a lag's change" if result.wiring == "replicates" else "Variance $V_m$"
    return finish(axes, "m (cycles)", f"{name} ({symbol}²)")


def plot_autocorrelation(result: Inference, *, max_lag: int = 12, axes: Any = None) -> Any:
    """The lag's autocorrelation, with the likelihood's curve; for a lone train, the periods'.

    It falls by exp(−coupling) each cycle. Timing error lowers all of it by one factor. Wander and
    trial delays add a slow part, and an overshoot alternates its sign; with such terms the curve
    ends at 50 cycles. With a recorded drive, the lag is that behind the drive.

    Parameters
    ----------
    result : Inference
        What `infer` returned.
    max_lag : int
        The largest separation to show, in cycles.
    axes : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import neo_oscinfer as oi
    >>> from matplotlib.figure import Figure
    >>> result = oi.infer(oi.simulate.LinearOscillators().generate(2000, rng=0), rng=0)
    >>> plot_autocorrelation(result, axes=Figure().subplots()).get_ylabel()
    'Autocorrelation of the lag'
    """
    axes = new_axes(axes)
    orders, grid = _orders(result, max_lag, axes), grid_of(result.cycles)
    has_lags = grid.with_drive.n_trains > 1
    series = grid.lags if has_lags else grid.periods - grid.period
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.plot(orders, [autocorrelation(grid, series, order) for order in orders], **_DATA)
    if (model := result.statistics.fitted) and has_lags:
        axes.plot(orders, lag_autocorrelation(model, grid.n_trains, max_lag), **_model_style(grid))
    elif model:
        spans = np.arange(1, max_lag + 2)
        expected = span_variances(model, 1, max_lag + 1) + (float(model.drift) * spans) ** 2
        axes.plot(orders, covariances_from(expected) / expected[0], **_MODEL)
    if has_lags:  # on its whole scale, chance looks small, and timing error shows as a drop from 1
        axes.set(xlim=(0, max_lag + 0.5), ylim=(min(axes.get_ylim()[0], -0.1), 1))
    name = "lag" if has_lags else "period"
    return finish(axes, "Separation (cycles)", f"Autocorrelation of the {name}")
