"""Results in the plane of noise against coupling, where synchrony is a line and not a point."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.ticker import LogLocator

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import duration, usual_fine_unit
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import GREY, MARKERS, MOST_NAMED, as_label, colour, dots
from neo_oscinfer.read.sources import is_instance
from neo_oscinfer.results.comparison import Comparison, Replicate
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.summaries.claims import is_driven
from neo_oscinfer.results.tables import labels_of, provenance_of, rows_of
from neo_oscinfer.statespace.estimates import normal_quantile

_AXES = "coupling", "noise"
_MOST_REGIONS, _FAR = 60, 20.0
_ZETA_LABEL = {"color": "#555555", "fontsize": "x-small", "ha": "right", "va": "bottom"}


class _Point(NamedTuple):
    """One recording. `ends` has rows for coupling and noise, and columns for low, value and high.

    `n_trains` is 0 where its lag SD does not follow from those two alone, as far as is known.
    """

    label: str
    verdict: str
    ends: Floats
    period: float
    level: float
    n_trains: int
    correlation: float = 0.0


def _ends(result: Inference | Replicate) -> Floats:
    return np.array([[e.low, e.value, e.high] for e in (result.coupling, result.noise)], float)


def _n_trains_in(provenance: Mapping[str, Any]) -> int:
    return len(provenance.get("unit_ids", ())) or 2


def _comparison_points(result: Comparison) -> Iterator[_Point]:
    level, provenance = result.confidence_level, result.provenance
    size = 0 if is_driven(provenance) else _n_trains_in(provenance["before"][0])
    for side, recordings in (("before", result.before), ("after", result.after)):
        for one in recordings:
            yield _Point(side, one.verdict, _ends(one), one.period, level, size, one.correlation)


def _table_points(table: Any) -> Iterator[_Point]:
    provenance = provenance_of(table)
    level = provenance.get("options", {}).get("confidence_level", 0.95)
    for label, row in zip(labels_of(table), rows_of(table), strict=True):
        ends = [[row[f"{name}_low"], row[name], row[f"{name}_high"]] for name in _AXES]
        size = int(row["n_trains"]) if row["n_trains"] > 0 else _n_trains_in(provenance)
        if is_driven(provenance) or row["wander"] >= 0 or row["gain"] > 1:
            size = 0
        yield _Point(label, row["verdict"], np.array(ends), row["period"], level, size)


def _inference_point(label: object, result: Any) -> _Point:
    if not isinstance(result, Inference):
        raise InputError("Pass results of infer in a list or a dict, a table, or a comparison.")
    terms = set(result.statistics.fitted.terms) if result.statistics.fitted else set()
    is_standard = terms <= {"common wander", "swing"} and result.wiring != "replicates"
    size, period = result.cycles.n_trains if is_standard else 0, float(result.cycles.period)
    level, correlation = result.confidence_level, result.alternatives[result.method].correlation
    return _Point(str(label), result.verdict, _ends(result), period, level, size, correlation)


def _points(results: Any) -> list[_Point]:
    if isinstance(results, Comparison):
        return list(_comparison_points(results))
    if is_instance(results, "pandas", "DataFrame"):
        return list(_table_points(results))
    if isinstance(results, list | tuple):
        results = {f"result {number}": result for number, result in enumerate(results, 1)}
    labelled = results.items() if isinstance(results, Mapping) else [("", results)]
    return [_inference_point(label, result) for label, result in labelled]


def _is_drawn(point: _Point) -> bool:
    return bool(np.all((point.ends[:, 1] > 0) & np.isfinite(point.ends[:, 1])))


def _lack(point: _Point) -> str:
    """What the plot cannot show of the point, if anything, in words for the legend."""
    if _is_drawn(point):
        return "not bounded above" if np.isinf(point.ends).any() else ""
    _, coupling, high = point.ends[0]
    if np.isinf(high) and not np.isfinite(coupling):
        return "with only a lower bound"
    is_bound = np.isfinite(high) and not coupling > 0
    return "with only an upper bound" if is_bound else "without an estimate"


def _region(logs: Floats, point: _Point) -> Floats:
    """An ellipse in the logarithms, with each half stretched to its own side of the interval."""
    radius = np.sqrt(-2 * np.log1p(-point.level)) / normal_quantile(point.level)
    angles = np.linspace(0, 2 * np.pi, 100)
    circle = radius * np.cos([angles, angles - np.arccos(point.correlation)])
    below, above = np.minimum(np.diff(logs), _FAR).T[:, :, None]
    return np.exp(logs[:, 1:2] + circle * np.where(circle < 0, below, above))


def _equal_synchrony(axes: Any, unit: tuple[float, str], sizes: set[int]) -> None:
    """Draw lines along which ζ² = 2(N − 1)·noise / coupling is the same."""
    couplings, noises = np.array(axes.get_xlim()), np.array(axes.get_ylim())
    name, n_trains = ("lag SD", min(sizes)) if len(sizes) == 1 else ("a pair's lag SD", 2)
    factor = 2 * (n_trains - 1) * unit[0] ** 2
    least, most = np.sqrt(factor * noises / couplings[::-1])
    ratio = most / least
    steps = (1, 1.5, 2, 3, 4, 5, 7) if ratio < 8 else (1, 2, 5) if ratio < 300 else (1,)
    for zeta in LogLocator(subs=steps).tick_values(least, most):
        start, stop = np.clip(noises * factor / zeta**2, *couplings)
        width = np.log(stop / start)  # and height, since the slope is 1
        if width > 0.3 * np.log(min(couplings[1] / couplings[0], noises[1] / noises[0])):
            line = np.array([start, stop])
            axes.plot(line, line * zeta**2 / factor, color=GREY, linewidth=0.6, zorder=0)
            place, text = start**0.22 * stop**0.78, f"{name} = {duration(zeta, unit)}"
            axes.text(place, place * zeta**2 / factor, text, clip_on=True, **_ZETA_LABEL)


def _groups(points: list[_Point]) -> dict[str, list[int]]:
    """The places of the points under each entry of the legend: by verdict, if labels are many."""
    is_crowded = len({(point.label, point.verdict) for point in points}) > MOST_NAMED
    groups: dict[str, list[int]] = {}
    for place, point in enumerate(points):
        doubt = " (doubtful)" if point.verdict == "doubtful" else ""
        label = point.verdict if is_crowded else as_label(point.label) + doubt
        groups.setdefault(label, []).append(place)
    return dict(sorted(groups.items(), reverse=True)) if is_crowded else groups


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
    axes, given = canvas.new_axes(axes), _points(results)
    points = list(filter(_is_drawn, given))
    length, symbol = usual_fine_unit([point.period for point in given])
    axes.set(xscale="log", yscale="log")
    with np.errstate(divide="ignore"):
        logs = np.array([np.log(point.ends / [[1], [length**2]]) for point in points])
    for index, (label, places) in enumerate(_groups(points).items()):
        shade, size = colour(index), 5 if len(places) < 100 else 2.5
        x, y = np.exp(logs[places, :, 1]).T
        dots(axes, x, y, color=shade, label=label, marker=MARKERS[index], markersize=size)
        if len(points) <= _MOST_REGIONS:
            for n in places:
                axes.fill(*_region(logs[n], points[n]), color=shade, alpha=0.25, linewidth=0)
    for lack, count in Counter(filter(None, map(_lack, given))).items():
        axes.plot([], [], " ", label=f"{count:,} {lack}")
    if points:
        reach = np.clip(1.5 * (logs - logs[:, :, 1:2]), -2, 2) + logs[:, :, 1:2]
        limits = np.exp([reach.min(axis=(0, 2)) - 0.35, reach.max(axis=(0, 2)) + 0.35]).T
        axes.set(xlim=limits[0], ylim=limits[1])
        if all(point.n_trains for point in points):
            _equal_synchrony(axes, (length, symbol), {max(point.n_trains, 2) for point in points})
    else:
        axes.set(xlim=(0.1, 10), ylim=(0.1, 10))
        canvas.say(axes, "No estimate to show")
    canvas.plain_log_ticks(axes.xaxis, axes.yaxis)
    return canvas.finish(axes, "Coupling (per cycle)", f"Noise ({symbol}² per cycle)")
