"""Time courses, comparisons, networks and scans."""

from typing import Any

import numpy as np

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import CROSS, GREY, MARKERS, MOST_NAMED, as_label, colour, dots
from neo_oscinfer.results.comparison import Comparison
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.summaries.intervals import ratio_ends
from neo_oscinfer.results.tables import kind_of, labels_of, noise_column, rows_of
from neo_oscinfer.study.summaries import noise_unit

_MOST_BARS = 500
_DWARFED = 10  # the height of an axis, over the usual value on it
_ENDS = ("_low", "", "_high")
_WINDOW_STYLES = {
    "supported": (colour(0), "o"),
    "doubtful": (colour(1), "s"),
    "unsupported": (GREY, "D"),
}
_OPEN_END = {"color": "black", "markersize": 6, "clip_on": False, "label": "not bounded"}
_LINK = {"marker": "o", "color": "white", "markeredgecolor": "black", "markeredgewidth": 0.6}


def _draw_windows(
    axes: Any, middles: Floats, verdicts: Any, ends: Floats, least_top: float = 0
) -> None:
    """Draw each window's estimate. `ends` has a row each for the low ends, values and high ends."""
    low, value, high = ends
    is_bound = np.isnan(value) & ~np.isnan(high)
    bounds = np.where(np.isinf(high), low, high)[is_bound]
    known = np.concatenate([value, low, np.minimum(high, 2 * value), 1.2 * bounds])
    top = max(1.1 * known[np.isfinite(known)].max(initial=0), least_top) or 1
    for verdict, (shade, marker) in _WINDOW_STYLES.items():
        rows = verdicts == verdict
        style = {"color": shade, "marker": marker, "markersize": 4, "clip_on": False}
        dots(axes, middles[rows], np.minimum(value[rows], top), label=verdict, **style)
        bars = middles[rows], low[rows], np.minimum(high[rows], top)
        axes.vlines(*bars, color=shade, linewidth=1, rasterized=len(middles) > _MOST_BARS)
    unbounded, blank = middles[np.isinf(high)], middles[np.isnan(value) & ~is_bound]
    dots(axes, unbounded, np.full(len(unbounded), top), marker="^", **_OPEN_END)
    style = {"color": GREY, "markeredgewidth": 1.5, "clip_on": False, "zorder": 3}
    dots(axes, middles[is_bound], bounds, marker="_", markersize=9, label="only a bound", **style)
    dots(axes, blank, 0 * blank, marker="x", markersize=5, label="unsupported", **style)
    axes.set_ylim(0, top)


def _draw_strengths(axes: Any, middles: Floats, ends: Floats, verdict: str, fill: str) -> None:
    label = "strength" if verdict == "supported" else f"{verdict} strength"
    style = {"marker": "v", "markersize": 5, "markeredgewidth": 1, "clip_on": False, "zorder": 3}
    dots(axes, middles, ends[1], label=label, color=colour(2), markerfacecolor=fill, **style)
    axes.vlines(middles, ends[0], ends[2], color=colour(2), linewidth=1)


def _keep_readable(axes: Any, values: Floats) -> None:
    """Make the axis logarithmic if it dwarfs these values. Near zero it stays linear."""
    values, top = values[(values > 0) & np.isfinite(values)], axes.get_ylim()[1]
    if len(values) and top > _DWARFED * (usual := np.median(values)):
        lowest = 10 ** np.floor(np.log10(usual / 3))
        axes.set_yscale("symlog", linthresh=lowest, linscale=0.5)
        decades = lowest * 10 ** np.arange(np.log10(top / lowest))
        axes.set_yticks([0, *np.outer(decades, [1, 3]).ravel()])
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_ylim(0, top)


def plot_time_course(table: Any, *, axes: Any = None) -> Any:
    """Draw the coupling and the noise of each window of a recording, with their intervals.

    Doubtful windows have a colour of their own. Unsupported ones are grey: a dash marks a bound on
    the coupling, the noise is that of their description, and a cross at zero stands where there is
    no number. An arrowhead ends an interval that has no upper bound. Where the cells drift, a green
    triangle gives their strength, which is another quantity than the coupling. Where a bound or a
    strong coupling would dwarf the others, the axis is logarithmic down to its lowest tick above 0.

    Parameters
    ----------
    table : pandas.DataFrame
        What `infer_over_time` returned.
    axes : sequence of two matplotlib.axes.Axes, optional
        Where to draw the coupling and the noise. By default a new figure is made.

    Returns
    -------
    sequence of two matplotlib.axes.Axes
        The axes of the coupling, and those of the noise.

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import neo_oscinfer as oi
    >>> pair = oi.simulate.LinearOscillators().generate(2000, rng=0)
    >>> upper, lower = oi.plotting.plot_time_course(oi.infer_over_time(pair, window=1000, rng=0))
    >>> upper.get_ylabel().splitlines()
    ['Coupling', '(per cycle)']
    >>> plt.close(upper.figure)
    """
    canvas.require(kind_of(table) == "time course", "infer_over_time")
    axes, (unit, noise_symbol) = canvas.new_axes(axes, 2), noise_unit(table)
    length, time_label = canvas.time_axis(table["t_stop"].to_numpy())
    middles = (table["t_start"] + table["t_stop"]).to_numpy() / 2 / length
    verdicts, rows = table["verdict"].to_numpy(), rows_of(table)
    couplings = [[row[f"coupling{end}"] for row in rows] for end in _ENDS]
    noises = [[row[f"{noise_column(row)}{end}"] for row in rows] for end in _ENDS]
    strengths = np.array([[row[f"strength{end}"] for row in rows] for end in _ENDS])
    drifts = ~np.isnan(strengths[1])
    # A strength says more than the bound on the coupling that follows from it.
    shown = ~drifts | (verdicts != "unsupported")
    top = 1.1 * strengths[2, drifts].max(initial=0)
    _draw_windows(axes[0], middles[shown], verdicts[shown], np.array(couplings)[:, shown], top)
    for verdict, fill in (("supported", colour(2)), ("doubtful", "white")):
        chosen = np.array([row["strength_verdict"] == verdict for row in rows], dtype=bool)
        _draw_strengths(axes[0], middles[chosen], strengths[:, chosen], verdict, fill)
    _keep_readable(axes[0], np.append(couplings[1], strengths[1]))
    _draw_windows(axes[1], middles, verdicts, np.array(noises) / unit)
    if np.isfinite(np.array(noises)[1, verdicts == "unsupported"]).any():
        axes[0].plot([], [], "D", color=GREY, markersize=4, label="noise where unsupported")
    for line in axes[0].lines if drifts.any() else ():
        if line.get_label() in ("supported", "doubtful"):
            line.set_label(f"{line.get_label()} coupling".removeprefix("supported "))
    label = "Coupling or strength" if drifts.any() else "Coupling"
    canvas.finish(axes[0], "", f"{label}\n(per cycle)")
    canvas.finish(axes[1], time_label, f"Noise\n({noise_symbol} per cycle)", legend=False)
    return axes


def plot_comparison(result: Comparison, *, axes: Any = None) -> Any:
    """Draw the ratios of coupling and of noise between two conditions, with their intervals.

    A vertical line marks the ratio 1, at which nothing has changed. An arrowhead ends an interval
    that has no bound.

    Parameters
    ----------
    result : Comparison
        What `compare` returned.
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
    >>> before = oi.simulate.LinearOscillators(coupling_strength=0.3).generate(2000, rng=0)
    >>> after = oi.simulate.LinearOscillators(coupling_strength=0.6).generate(2000, rng=1)
    >>> change = oi.compare(oi.infer(before, rng=0), oi.infer(after, rng=0))
    >>> axes = oi.plotting.plot_comparison(change)
    >>> axes.get_xlabel()
    'After / before'
    >>> plt.close(axes.figure)
    """
    canvas.require(isinstance(result, Comparison), "compare")
    axes = canvas.new_axes(axes)
    label, (per_cycle, per_time) = result.measure.capitalize(), result.pull_ratios
    ratios = {
        f"{label} per cycle": per_cycle,
        "Noise per cycle": result.noise_ratio,
        f"{label} per time": per_time,
        "Noise per time": result.noise_per_time_ratio,
    }
    ends = np.array([ratio_ends(ratio) for ratio in ratios.values()])[:, [1, 0, 2]]
    reach = 1.3 * np.exp(np.abs(np.log(ends[(ends > 0) & (ends < np.inf)])).max(initial=0.3))
    for row, (low, value, high) in enumerate(np.clip(ends, 1 / reach, reach)):
        marked = [1] if 0 < ends[row, 1] < np.inf else []
        axes.plot([low, value, high], [row] * 3, "o-", color=colour(row % 2), markevery=marked)
    below, above = np.flatnonzero(ends[:, 0] == 0), np.flatnonzero(np.isinf(ends[:, 2]))
    dots(axes, np.full(len(above), reach), above.astype(float), marker=">", **_OPEN_END)
    style = _OPEN_END | {"label": None} if len(above) else _OPEN_END  # one entry in the legend
    dots(axes, np.full(len(below), 1 / reach), below.astype(float), marker="<", **style)
    if result.verdict == "unsupported":
        canvas.say(axes, "No ratios to show")
    axes.axvline(1, color=GREY, linewidth=0.8)
    axes.set(xscale="log", xlim=(1 / reach, reach), ylim=(3.5, -0.5))
    axes.set_yticks(range(4), list(ratios))
    canvas.plain_log_ticks(axes.xaxis)
    return canvas.finish(axes, "After / before", "")


def plot_network(result: Network | CouplingFunction, *, axes: Any = None) -> Any:
    """Draw the pull of each unit on each other as a coloured matrix.

    A column is the unit that pulls, and a row the unit that is pulled. A dot marks each pull
    that is shown to exist. A recorded drive has the last column. Where a lag is made up almost at
    once, the gains are drawn in place of the pulls.

    Parameters
    ----------
    result : Network or CouplingFunction
        What `infer_network` or `infer_coupling_function` returned.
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
    >>> model = oi.simulate.LinearOscillators(coupling_matrix=[[0, 0], [2, 0]])
    >>> axes = oi.plotting.plot_network(oi.infer_network(model.generate(5000, rng=0)))
    >>> axes.get_xlabel(), axes.get_ylabel()
    ('Pull of unit', 'On unit')
    >>> plt.close(axes.figure)
    """
    canvas.require(isinstance(result, Network | CouplingFunction), "infer_network")
    axes, names = canvas.new_axes(axes), [as_label(name, 16) for name in result.cycles.names]
    if isinstance(result, Network):
        gain = result.strong_gain if result.drive_pull is None else None
        drawn = gain or result.coupling
    else:
        gain, drawn = None, result.pulls
    pulls = np.where(np.eye(len(names)), np.nan, drawn.value)
    links, pullers = result.links, names
    if result.drive_pull is not None:
        pulls = np.column_stack([pulls, result.drive_pull.value])
        links = np.column_stack([links, result.drive_pull.low > 0])
        pullers = [*names, "drive"]
    most = np.abs(pulls[np.isfinite(pulls)]).max(initial=0) or 1
    axes.set_facecolor("#dddddd")
    image = axes.imshow(pulls, cmap="PuOr", vmin=-most, vmax=most, interpolation="none")
    axes.figure.colorbar(image, ax=axes, label="Gain" if gain else "Pull (per cycle)")
    pulled, puller = np.array(np.nonzero(links), dtype=float)
    dots(axes, puller, pulled, label="shown to exist", markersize=min(60 / len(names), 7), **_LINK)
    if result.verdict == "unsupported":
        canvas.say(axes, "No pulls to show")
    size = "medium" if len(names) <= 10 else "xx-small"
    turn = 90 if max(map(len, pullers)) * len(pullers) > 24 else 0
    axes.set_xticks(range(len(pullers)), pullers, rotation=turn, fontsize=size)
    axes.set_yticks(range(len(names)), names, fontsize=size)
    return canvas.finish(axes, "Pull of unit", "On unit")


def plot_scan(table: Any, *, axes: Any = None) -> Any:
    """Draw every unit of a scan by its usual interval and its irregularity, and mark the groups.

    Irregularity is the coefficient of variation (CV) of the intervals, so good clocks lie low.

    Parameters
    ----------
    table : pandas.DataFrame
        What `scan` returned.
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
    >>> axes = oi.plotting.plot_scan(oi.scan(pair, rng=0))
    >>> axes.get_ylabel()
    'CV of the intervals'
    >>> plt.close(axes.figure)
    """
    canvas.require(kind_of(table) == "scan" and "units" in table.attrs, "scan")
    axes, units = canvas.new_axes(axes), table.attrs["units"]
    intervals = np.array([unit["interval"] or np.nan for unit in units])
    cvs = np.array([unit["cv"] or np.nan for unit in units])
    length, symbol = canvas.unit_for(intervals)
    members = [np.isin([unit["id"] for unit in units], names) for names in table["units"]]
    is_grouped = np.any([np.zeros(len(units), dtype=bool), *members], axis=0)
    is_rhythmic = np.array([unit["rhythm"] in ("regular", "loose") for unit in units])

    def draw(rows: Any, **style: Any) -> None:
        dots(axes, intervals[rows] / length, cvs[rows], **style)

    draw(~is_rhythmic, color=GREY, label="no rhythm", **CROSS)
    draw(is_rhythmic & ~is_grouped, color="black", label="rhythmic, alone")
    if len(table) > MOST_NAMED:
        draw(is_grouped, color=colour(0), label="in a group", marker="o", markersize=6)
    else:
        for row, label in enumerate(labels_of(table)):
            ring = {"marker": MARKERS[row], "markersize": 7 + 3 * row, "markeredgewidth": 1.3}
            draw(members[row], color=colour(row), label=as_label(label, 20), mfc="none", **ring)
    if np.isfinite(intervals * cvs).any():
        limits = np.nanmin(intervals) / 1.5 / length, np.nanmax(intervals) * 1.5 / length
        axes.set(xscale="log", yscale="log", xlim=limits)
        canvas.plain_log_ticks(axes.xaxis, axes.yaxis)
    return canvas.finish(axes, f"Median interval ({symbol})", "CV of the intervals")
