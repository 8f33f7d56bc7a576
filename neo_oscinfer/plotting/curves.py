"""The curves of a coupling function, over the data behind them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from neo_oscinfer._support.text import listing
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import GREY, MARKERS, as_label, colour
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.inference import Inference

_DRIVE = "drive"


def _trains(result: CouplingFunction) -> list[str]:
    return [*result.cycles.names, *([] if result.drive_pull is None else [_DRIVE])]


def strongest_pairs(result: CouplingFunction) -> list[tuple[str, str]]:
    """The names of each pair, by the greater of its two pulls. A drive is named "drive"."""
    trains, pulls = _trains(result), result.pulls.value
    if result.drive_pull is not None:
        pulls = np.pad(np.column_stack([pulls, result.drive_pull.value]), ((0, 1), (0, 0)))
    first, second = np.triu_indices(len(trains), 1)
    order = np.argsort(-np.fmax(pulls, pulls.T)[first, second], kind="stable")
    return [(trains[first[place]], trains[second[place]]) for place in order]


def _places(result: CouplingFunction, pair: Any) -> list[int]:
    trains = _trains(result)
    names = [str(name) for name in pair] if isinstance(pair, list | tuple) else []
    if len(names) != 2 or not set(names) <= set(trains):
        raise InputError(f"pair must name two of these units: {listing(trains)}.")
    first = trains.index(names[0])
    others = [place for place, name in enumerate(trains) if name == names[1] and place != first]
    if not others:
        raise InputError("pair must name two different units.")
    return [first, others[0]]


def _draw(axes: Any, result: CouplingFunction, cell: int, partner: int, number: int) -> None:
    trains, shade = [as_label(name, 16) for name in _trains(result)], colour(number)
    curve, binned = result.curves[cell, partner], result.binned[cell, partner]
    label = f"{trains[partner]} on {trains[cell]}"
    axes.plot(result.lags, 100 * curve.value, color=shade, label=label)
    axes.fill_between(result.lags, 100 * curve.low, 100 * curve.high, color=shade, alpha=0.2, lw=0)
    # The two sets of points stand a little apart, so that their bars do not hide each other.
    places = np.arange(len(binned.value)) + 0.45 + 0.1 * number
    axes.errorbar(
        places / len(places) - 0.5,
        100 * binned.value,
        100 * (binned.high - binned.value),
        color=shade,
        linestyle="none",
        marker=MARKERS[number],
        markersize=3.5,
        elinewidth=0.8,
    )


def plot_coupling_function(
    result: CouplingFunction | Inference, *, pair: Sequence[Any] | None = None, axes: Any = None
) -> Any:
    """Draw how each cell of a pair changes its rate with its lag behind the other.

    A line is the fitted curve, with its band. The points are means of the data, with their
    intervals. A curve that rises through zero lag draws the cells together. The points lie flatter
    than the curve where the lag moves far within one cycle.

    Parameters
    ----------
    result : CouplingFunction or Inference
        What `infer_coupling_function` returned, or an `Inference` that has a `coupling_function`.
    pair : sequence of two str, optional
        The names of the two units, where a drive is ``"drive"``. By default it is the pair with
        the strongest pull.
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
    >>> model = oi.simulate.PhaseOscillators(0.2, 0.03, frequency_mismatch=0.06)
    >>> result = oi.infer_coupling_function(model.generate(2000, rng=0))
    >>> axes = oi.plotting.plot_coupling_function(result)
    >>> axes.get_ylabel()
    'Change of rate (%)'
    >>> plt.close(axes.figure)
    """
    function = result.coupling_function if isinstance(result, Inference) else result
    canvas.require(isinstance(function, CouplingFunction), "infer_coupling_function")
    assert function is not None
    places = _places(function, strongest_pairs(function)[0] if pair is None else pair)
    axes = canvas.new_axes(axes)
    if function.verdict == "unsupported":
        canvas.say(axes, "No curves to show")
    else:
        axes.axhline(0, color=GREY, linewidth=0.8)
        sides = [side for side in (places, places[::-1]) if side[0] < function.cycles.n_trains]
        for number, (cell, partner) in enumerate(sides):
            _draw(axes, function, cell, partner, number)
    axes.set(xlim=(-0.5, 0.5), xticks=np.linspace(-0.5, 0.5, 5))
    return canvas.finish(axes, "Lag behind the unit that pulls (cycles)", "Change of rate (%)")
