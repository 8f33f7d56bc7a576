"""The statistics of the data beside those of the fitted model, so that a misfit shows."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from neo_oscinfer._support.arguments import whole_number
from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import fine_unit
from neo_oscinfer.data import moments
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.data.swings import steadied
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import GREY, colour
from neo_oscinfer.results.inference import Inference

_DATA: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": colour(0), "label": "data"}
_MODEL: dict[str, Any] = {"color": colour(1), "label": "fitted model", "zorder": 1}
_FELT_STEPS = 0.02  # the variance of a drive's intervals, as a share of that of the lags


def _orders(result: Any, most: int, axes: Any) -> Any:
    """The numbers of cycles from 1 to `most`, for which this prepares the axes."""
    canvas.require(isinstance(result, Inference), "infer")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not result.statistics.fitted:
        canvas.say(axes, "Too few cycles for a fit")
    return np.arange(1, whole_number(most, "The highest order", 2) + 1)


def _model_curve(values: tuple[float, ...], length: int) -> Floats:
    """So many values of a fitted model's curve: NaN past its end, where nothing is then drawn."""
    return np.append(values, np.full(length, np.nan))[:length]


def _model_style(grid: Grid) -> dict[str, Any]:
    """The style of the model's curve, whose label says if it misses a drive's irregular steps."""
    if grid.inputs is not None:
        lag_variance = moments.mean_square(grid, grid.lags)
        if grid.drive_steps.var() > _FELT_STEPS * lag_variance:
            return _MODEL | {"label": "fitted model, without the drive's irregular steps"}
    return _MODEL


def plot_variances(result: Inference, *, max_order: int = 10, axes: Any = None) -> Any:
    """Draw V_m, the variance of the time that m cycles take, with the likelihood's curve.

    The slope at large m is the noise. The bend at small m comes from the coupling:
    ``V_m = m·aD + (ζ²/2)·(1 − exp(−m·|c|κ))`` (Mori & Kori, doi:10.1073/pnas.2113620119).

    The curve includes any further terms of the fit, and ends at 50 cycles. With a recorded drive,
    time is counted from the drive, so that V_m is the variance of the change in the lag.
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
    axes = canvas.new_axes(axes)
    orders, grid = _orders(result, max_order, axes), result.cycles.as_grid()
    model, (length, symbol) = result.statistics.fitted, fine_unit(grid.period)
    style = _DATA
    if model and "swing" in model.terms:
        grid, style = steadied(grid), _DATA | {"label": "data, less the period's regular swing"}
    if grid.inputs is not None or result.wiring == "replicates":
        observed = np.array([moments.pairs_apart(grid, grid.lags, m).change for m in orders])
    else:
        observed = moments.variances_of_spans(grid, max_order)
    axes.plot(orders, observed / length**2, **style)
    if model:
        expected = _model_curve(model.span_variances, max_order)
        axes.plot(orders, expected / length**2, **_model_style(grid))
        drift = (float(model.drift) * orders) ** 2
        if grid.inputs is None and (drift > 0.05 * expected).any():
            style = _MODEL | {"linestyle": "--", "label": "with the drift"}
            axes.plot(orders, (expected + drift) / length**2, **style)
    axes.set(xlim=(0, max(np.isfinite(observed).sum(), 2) + 0.5), ylim=(0, None))
    name = "Variance of a lag's change" if result.wiring == "replicates" else "Variance $V_m$"
    return canvas.finish(axes, "m (cycles)", f"{name} ({symbol}²)")


def plot_autocorrelation(result: Inference, *, max_lag: int = 12, axes: Any = None) -> Any:
    """Draw the lag's autocorrelation with the likelihood's curve; for one train, the periods'.

    It falls by exp(−coupling) each cycle. Timing error lowers all of it by one factor. Wander and
    trial delays add a slow part, and an overshoot alternates its sign. The curve ends at 50
    cycles. With a recorded drive, the lag is that behind the drive.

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
    axes = canvas.new_axes(axes)
    orders, grid = _orders(result, max_lag, axes), result.cycles.as_grid()
    model, has_lags = result.statistics.fitted, grid.with_drive.n_trains > 1
    series = grid.lags if has_lags else grid.periods - grid.period
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.plot(orders, [moments.autocorrelation(grid, series, m) for m in orders], **_DATA)
    if model and model.lag_autocorrelation:
        axes.plot(orders, _model_curve(model.lag_autocorrelation, max_lag), **_model_style(grid))
    elif model and not has_lags:
        drift = (float(model.drift) * np.arange(1, max_lag + 2)) ** 2
        expected = _model_curve(model.span_variances, max_lag + 1) + drift
        axes.plot(orders, moments.covariances_from(expected) / expected[0], **_MODEL)
    if has_lags:  # on its whole scale, chance looks small, and timing error shows as a drop from 1
        axes.set(xlim=(0, max_lag + 0.5), ylim=(min(axes.get_ylim()[0], -0.1), 1))
    name = "lag" if has_lags else "period"
    return canvas.finish(axes, "Separation (cycles)", f"Autocorrelation of the {name}")
