"""The statistics of the data beside those of the fitted model, so that a misfit shows."""

from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator

from neo_oscinfer._support.arguments import whole_number
from neo_oscinfer._support.arrays import Floats, Integers
from neo_oscinfer.data.moments import autocorrelation, covariances_from, variances_of_spans
from neo_oscinfer.errors import InputError
from neo_oscinfer.model import STANDARD
from neo_oscinfer.model.components import deviation_share
from neo_oscinfer.plotting._canvas import GREY, colour, finish, grid_of, new_axes, say, unit_for
from neo_oscinfer.results import FittedModel, Inference

_DATA: dict[str, Any] = {"marker": "o", "linestyle": "none", "color": colour(0), "label": "data"}
_MODEL: dict[str, Any] = {"color": colour(1), "label": "fitted model", "zorder": 1}


def _orders(result: Any, most: int, axes: Any) -> Any:
    if not isinstance(result, Inference):
        raise InputError("This plot shows a fit. Pass it the result of infer.")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    if not result.statistics.fitted:
        say(axes, "Too few cycles for a fit")
    return np.arange(1, whole_number(most, "The highest order", 2) + 1)


def _model_variances(model: FittedModel, n_trains: int, orders: Integers) -> Floats:
    lag_noise = float(model.lag_sd) ** 2 * (1 - model.memory**2) / (4 * deviation_share(n_trains))
    values = {"memory": model.memory, "noise": float(model.noise), "lag_noise": lag_noise}
    return STANDARD.span_variances(values | {"jitter": float(model.jitter) ** 2}, n_trains, orders)


def plot_variances(result: Inference, *, max_order: int = 10, axes: Any = None) -> Any:
    """V_m, the variance of the time that m cycles take, with the likelihood's curve.

    The slope at large m is the noise. The bend at small m comes from the coupling:
    ``V_m = m·aD + (ζ²/2)·(1 − exp(−m·|c|κ))`` (Mori & Kori, doi:10.1073/pnas.2113620119).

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
    orders = _orders(result, max_order, axes)
    observed = variances_of_spans(grid_of(result.cycles), max_order)
    length, symbol = unit_for(np.sqrt(observed))
    axes.plot(orders, observed / length**2, **_DATA)
    if model := result.statistics.fitted:
        expected = _model_variances(model, result.cycles.n_trains, orders)
        axes.plot(orders, expected / length**2, **_MODEL)
        drift = (float(model.drift) * orders) ** 2
        if drift[-1] > 0.05 * expected[-1]:
            style = _MODEL | {"linestyle": "--", "label": "with the drift"}
            axes.plot(orders, (expected + drift) / length**2, **style)
    axes.set(xlim=(0, max_order + 0.5), ylim=(0, None))
    return finish(axes, "m (cycles)", f"Variance $V_m$ ({symbol}²)")


def plot_autocorrelation(result: Inference, *, max_lag: int = 12, axes: Any = None) -> Any:
    """The lag's autocorrelation, with the likelihood's curve; for one train, the periods'.

    It falls by exp(−coupling) each cycle. Timing error lowers all of it by one factor.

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
    series = grid.deviations if grid.n_trains > 1 else grid.periods - grid.period
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.plot(orders, [autocorrelation(grid, series, order) for order in orders], **_DATA)
    if (model := result.statistics.fitted) and grid.n_trains > 1:
        lags, errors = float(model.lag_sd) ** 2, float(model.jitter) ** 2
        share = lags / (lags + 4 * deviation_share(grid.n_trains) * errors)
        axes.plot(orders, share * model.memory**orders, **_MODEL)
    elif model:
        spans = np.arange(1, max_lag + 2)
        expected = _model_variances(model, 1, spans) + (float(model.drift) * spans) ** 2
        axes.plot(orders, covariances_from(expected) / expected[0], **_MODEL)
    name = "lag" if grid.n_trains > 1 else "period"
    return finish(axes, "Separation (cycles)", f"Autocorrelation of the {name}")
