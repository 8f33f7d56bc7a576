"""Results in the plane of noise against coupling, where synchrony is a line and not a point."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration, usual_fine_unit
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting._canvas import (
    GREY,
    MARKERS,
    MOST_NAMED,
    as_label,
    colour,
    dots,
    finish,
    new_axes,
    plain_log_ticks,
    say,
)
from neo_oscinfer.read.sources import is_instance
from neo_oscinfer.results.comparison import Comparison
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.summaries.claims import is_driven
from neo_oscinfer.results.tables import rows_of
from neo_oscinfer.statespace.estimates import normal_quantile
from neo_oscinfer.study.summaries import has_gains, labels_of

_MOST_REGIONS, _FAR = 60, 20.0


class _Point(NamedTuple):
    """`ends` has rows for the coupling and the noise, and columns for low, value and high.

    It `is_standard` if its lag SD follows from those two alone, as far as is known.
    """

    label: str
    verdict: str
    ends: Floats
    correlation: float
    level: float
    n_trains: int
    is_standard: bool
    period: float


def _ends(own: Any) -> Floats:
    return np.array(
        [[float(x) for x in (e.low, e.value, e.high)] for e in (own.coupling, own.noise)]
    )


def _points(results: Any) -> list[_Point]:
    if isinstance(results, Comparison):
        sides = {"before": results.before, "after": results.after}
        level, first = results.confidence_level, results.provenance["before"][0]
        n_trains = len(first.get("unit_ids", ())) or 2
        return [
            _Point(
                n,
                x.verdict,
                _ends(x),
                x.correlation,
                level,
                n_trains,
                not is_driven(results.provenance),
                x.period,
            )
            for n in sides
            for x in sides[n]
        ]
    if is_instance(results, "pandas", "DataFrame"):
        made = results.attrs.get("provenance", {})
        level = made.get("options", {}).get("confidence_level", 0.95)
        n_trains = len(made.get("unit_ids", ())) or 2
        is_standard = not is_driven(made) and not (
            has_gains(results) and (results["wander"].notna() | (results["gain"] > 1)).any()
        )
        columns = [[f"{q}_low", q, f"{q}_high"] for q in ("coupling", "noise")]
        return [
            _Point(
                label,
                row["verdict"],
                np.array([[row[c] for c in own] for own in columns]),
                0.0,
                level,
                int(row["n_trains"]) if row["n_trains"] > 0 else n_trains,
                is_standard,
                row["period"],
            )
            for label, row in zip(labels_of(results), rows_of(results), strict=True)
        ]
    if isinstance(results, Inference):
        results = {"": results}
    elif isinstance(results, list | tuple):
        results = {f"result {number}": own for number, own in enumerate(results, 1)}
    if not isinstance(results, Mapping) or not all(
        isinstance(x, Inference) for x in results.values()
    ):
        raise InputError("Pass results of infer in a list or a dict, a table, or a comparison.")
    return [
        _Point(
            str(n),
            x.verdict,
            _ends(x),
            x.alternatives[x.method].correlation,
            x.confidence_level,
            x.cycles.n_trains,
            not (x.statistics.fitted and set(x.statistics.fitted.terms) - {"common wander"}),
            float(x.cycles.period),
        )
        for n, x in results.items()
    ]


def _region(logs: Floats, point: _Point) -> Floats:
    """An ellipse in the logarithms, with each half stretched to its own side of the interval."""
    radius = np.sqrt(-2 * np.log1p(-point.level)) / normal_quantile(point.level)
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = radius * np.cos([angles, angles - np.arccos(point.correlation)])
    below, above = np.minimum(np.diff(logs), _FAR).T[:, :, None]
    return np.exp(logs[:, 1:2] + circle * np.where(circle < 0, below, above))


def _equal_synchrony(axes: Any, unit: tuple[float, str], sizes: set[int]) -> None:
    """Along each line, ζ² = 2(N − 1)·noise / coupling is the same."""
    couplings, noises = np.array(axes.get_xlim()), np.array(axes.get_ylim())
    name, n_trains = ("lag SD", min(sizes)) if len(sizes) == 1 else ("a pair's lag SD", 2)
    factor = 2 * (n_trains - 1) * unit[0] ** 2
    least, most = np.sqrt(factor * noises / couplings[::-1])
    steps = (
        (1, 1.5, 2, 3, 4, 5, 7) if most < 8 * least else (1, 2, 5) if most < 300 * least else (1,)
    )
    for zeta in LogLocator(subs=steps).tick_values(least, most):
        start, stop = np.clip(noises * factor / zeta**2, *couplings)
        width = np.log(stop / start)  # and height, since the slope is 1
        if width > 0.3 * np.log(min(couplings[1] / couplings[0], noises[1] / noises[0])):
            line = np.array([start, stop])
            axes.plot(line, line * zeta**2 / factor, color=GREY, linewidth=0.6, zorder=0)
            place = start**0.22 * stop**0.78
            style = {"color": "#555555", "fontsize": "x-small", "ha": "right", "va": "bottom"}
            axes.text(
                place,
                place * zeta**2 / factor,
                f"{name} = {duration(zeta, unit)}",
                clip_on=True,
                **style,
            )


def plot_plane(results: Any, *, axes: Any = None) -> Any:
    """Draw noise against coupling, with joint confidence regions and lines of equal lag SD, ζ.

    Results on one line are equally synchronous, though their coupling and noise differ. The lines
    are left out where a drive, a wander or another term of the fit shapes the lag too. A result
    without a finite estimate, or without an upper bound, is counted in the legend.

    Parameters
    ----------
    results : Inference, list or dict of Inference, Comparison, or pandas.DataFrame
        The results to show. A dict's keys label them. In a study's table, the two errors of a row
        are taken to be uncorrelated.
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
    >>> pair = oi.simulate.LinearOscillators().generate(2000, rng=0)
    >>> axes = oi.plotting.plot_plane({"control": oi.infer(pair, rng=0)})
    >>> axes.get_xlabel()
    'Coupling (per cycle)'
    >>> plt.close(axes.figure)
    """
    axes, given = new_axes(axes), _points(results)
    points = [
        point
        for point in given
        if (point.ends[:, 1] > 0).all() and np.isfinite(point.ends[:, 1]).all()
    ]
    length, symbol = usual_fine_unit([point.period for point in given])
    is_crowded = len({(point.label, point.verdict) for point in points}) > MOST_NAMED
    names = [
        p.verdict if is_crowded else as_label(p.label) + " (doubtful)" * (p.verdict == "doubtful")
        for p in points
    ]
    labels = sorted(set(names), reverse=True) if is_crowded else list(dict.fromkeys(names))
    axes.set(xscale="log", yscale="log")
    with np.errstate(divide="ignore"):
        logs = np.array([np.log(point.ends / [[1], [length**2]]) for point in points])
    for index, label in enumerate(labels):
        own = [n for n, name in enumerate(names) if name == label]
        x, y = np.exp(logs[own, :, 1]).T
        style = {"marker": MARKERS[index], "markersize": 5 if len(own) < 100 else 2.5}
        dots(axes, x, y, color=colour(index), label=label, **style)
        for n in own if len(points) <= _MOST_REGIONS else ():
            axes.fill(*_region(logs[n], points[n]), color=colour(index), alpha=0.25, linewidth=0)
    n_bounds = sum(bool(np.isinf(p.ends[0, 2]) and not np.isfinite(p.ends[0, 1])) for p in given)
    n_upper = sum(bool(np.isfinite(p.ends[0, 2]) and not p.ends[0, 1] > 0) for p in given)
    for count, lack in (
        (sum(bool(np.isinf(point.ends).any()) for point in points), "not bounded above"),
        (n_bounds, "with only a lower bound"),
        (n_upper, "with only an upper bound"),
        (len(given) - len(points) - n_bounds - n_upper, "without an estimate"),
    ):
        if count:
            axes.plot([], [], " ", label=f"{count:,} {lack}")
    if points:
        reach = np.clip(1.5 * (logs - logs[:, :, 1:2]), -2, 2) + logs[:, :, 1:2]
        limits = np.exp([reach.min(axis=(0, 2)) - 0.35, reach.max(axis=(0, 2)) + 0.35]).T
        axes.set(xlim=limits[0], ylim=limits[1])
        if all(point.is_standard for point in points):
            _equal_synchrony(axes, (length, symbol), {max(point.n_trains, 2) for point in points})
    else:
        axes.set(xlim=(0.1, 10), ylim=(0.1, 10))
        say(axes, "No estimate to show")
    plain_log_ticks(axes.xaxis)
    plain_log_ticks(axes.yaxis)
    return finish(axes, "Coupling (per cycle)", f"Noise ({symbol}² per cycle)")
