"""The figure of a study: every recording, by condition and subject, above the effects."""

import textwrap
from math import isnan
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from neo_oscinfer._support.arguments import one_of
from neo_oscinfer._support.text import handy_unit, usual_fine_unit
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import GREY, as_label, colour
from neo_oscinfer.results.quantities import QUANTITY_NAMED
from neo_oscinfer.results.summaries.intervals import percent
from neo_oscinfer.results.tables import Findings, kind_of, rows_of
from neo_oscinfer.study import effects as words

HEIGHTS = (5, 2)
_SPREAD = 0.5  # of the room between two conditions
_ARROW = 11  # points
_LETTERS = 40  # that fit across a panel
_MOST_WRITTEN = 3  # conditions, beyond which their effects' text would collide


def _value(point: Findings, quantity: str) -> float:
    return np.nan if point[quantity][0] is None else float(point[quantity][0])


def units_of(effects: Any) -> dict[str, tuple[float, str]]:
    """For each quantity, the size of its one unit in seconds or s², and that unit's name."""
    periods = np.array([_value(point, "period") for point in effects.attrs["points"]])
    length, symbol = usual_fine_unit(periods)
    usual = np.median(periods[periods > 0]) if (periods > 0).any() else 1.0
    return {
        "coupling": (1.0, "per cycle"),
        "noise": (length**2, f"{symbol}² per cycle"),
        "period": handy_unit(float(usual)),
        "lag_sd": (length, symbol),
    }


def axis_label(quantity: str, symbol: str) -> str:
    """The quantity's name with its unit."""
    return f"{QUANTITY_NAMED[quantity].label} ({symbol})"


def _arrow(axes: Any, x: float, y: float, bound: str, shade: Any) -> None:
    """Draw a bound as a dash, with an arrow to the side on which the value lies."""
    style = {"arrowstyle": "<|-", "color": shade, "linewidth": 0.9, "mutation_scale": 7}
    style |= {"shrinkA": 0, "shrinkB": 0}
    reach = 0, _ARROW if bound == "lower" else -_ARROW
    axes.annotate("", (x, y), reach, textcoords="offset points", arrowprops=style)
    axes.plot(x, y, marker="_", markersize=4, color=shade)


def _draw_subject(axes: Any, x: float, values: list[tuple[float, str, str]], shade: str) -> float:
    """Draw one subject's recordings, each a value, its bound and its verdict. Return their mean."""
    for y, bound, verdict in values:
        if bound:
            _arrow(axes, x, y, bound, shade)
        else:
            fill = "white" if verdict == "doubtful" else shade
            axes.plot(x, y, "o", markersize=3.5, color=shade, mfc=fill, markeredgewidth=0.8)
    mean = float(np.exp(np.mean(np.log([y for y, _, _ in values]))))
    if len(values) > 1:
        axes.plot(x, mean, marker="_", markersize=8, color="black", markeredgewidth=0.8)
    return mean


def _draw_recordings(axes: Any, effects: Any, quantity: str) -> None:
    points, unit = effects.attrs["points"], units_of(effects)[quantity][0]
    has_subjects = words.options_of(effects)["subject"] is not None
    subjects = list(dict.fromkeys(point["subject"] for point in points))
    courses: dict[int, list[tuple[float, float]]] = {}
    for place, condition in enumerate(effects.attrs["conditions"]):
        by_subject: dict[int, list[tuple[float, str, str]]] = {}
        for point in (point for point in points if point["condition"] == condition):
            values = by_subject.setdefault(subjects.index(point["subject"]), [])
            if _value(point, quantity) > 0:
                values.append(
                    (_value(point, quantity) / unit, point[quantity][1], point["verdict"])
                )
        for slot, (subject, values) in enumerate(sorted(by_subject.items())):
            x = place + _SPREAD * ((slot + 0.5) / len(by_subject) - 0.5)
            if values:
                mean = _draw_subject(axes, x, values, colour(subject if has_subjects else 0))
                courses.setdefault(subject, []).append((x, mean))
    for course in courses.values():
        if len(course) > 1:
            axes.plot(*np.transpose(course), color=GREY, linewidth=0.6, zorder=1)
    if not courses:
        axes.set_ylim(0.1, 10)
        canvas.say(axes, "No values")


def _draw_ratio(axes: Any, x: int, ratio: float, low: float, high: float) -> None:
    """Draw a ratio with its interval: open if it has none, and an arrow where it has no end."""
    if isnan(high):
        axes.plot(x, ratio, "s", color="black", markerfacecolor="white", markersize=3.5)
        return
    ends = [end for end in (low, high) if 0 < end < np.inf] or [ratio]
    axes.plot([x, x], [ends[0], ends[-1]], color="black", linewidth=1.2, solid_capstyle="butt")
    if low == 0:
        _arrow(axes, x, ends[0], "upper", "black")
    if np.isinf(high):
        _arrow(axes, x, ends[-1], "lower", "black")
    if len(ends) == 2:
        axes.plot(x, ratio, "s", color="black", markersize=3.5)


def _draw_effects(axes: Any, effects: Any, quantity: str) -> None:
    conditions = effects.attrs["conditions"]
    rows = [row for row in rows_of(effects) if row["quantity"] == quantity]
    trends = list(filter(words.is_trend, rows))
    ratios = [row for row in rows if not words.is_trend(row) and not isnan(row["ratio"])]
    axes.axhline(1, color=GREY, linewidth=0.6)
    for row in ratios:
        _draw_ratio(axes, conditions.index(row["condition"]), row["ratio"], row["low"], row["high"])
    written = ratios if not trends and len(conditions) <= _MOST_WRITTEN else trends
    lead = "per unit: " if trends else ""
    lines = [
        f"{lead}{words.effect_text(row)}, adjusted {words.p_clause(row['p_adjusted'])}"
        for row in written
        if not isnan(row["p_adjusted"])
    ]
    axes.set_title("\n".join(lines), fontsize="small", pad=2)
    if not ratios:
        axes.set_ylim(0.5, 2)


def _locked_shares(effects: Any) -> dict[Any, float]:
    """The share of locked recordings in each condition where it is known, unless all are locked."""
    shares: dict[Any, float] = {}
    for row in rows_of(effects):
        if not words.is_trend(row):
            shares |= {row["condition"]: row["locked"], row["reference"]: row["locked_reference"]}
    known = {condition: share for condition, share in shares.items() if not isnan(share)}
    return known if any(share < 1 for share in known.values()) else {}


def _name_conditions(axes: Any, effects: Any, shares: dict[Any, float]) -> str:
    """Write each condition's name and share under it, and return the label for that axis."""
    conditions = effects.attrs["conditions"]
    names, room = list(map(words.condition_text, conditions)), _LETTERS // len(conditions)
    is_slanted = any(len(word) > room for name in names for word in name.split())
    width, n_lines = (_LETTERS // 2, 2) if is_slanted else (max(room, 2), 3)
    title, share_format = as_label(words.options_of(effects)["condition"]), "\n{:.0%} locked"
    if shares and (is_slanted or len(conditions) > _MOST_WRITTEN):
        title, share_format = f"{title} (share locked)", " ({:.0%})" if is_slanted else "\n({:.0%})"
    labels = []
    for condition, name in zip(conditions, names, strict=True):
        lines = textwrap.wrap(name, width, max_lines=n_lines, placeholder="…")
        share = share_format.format(shares[condition]) if condition in shares else ""
        labels.append("\n".join(map(as_label, lines)) + share)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    axes.set_xticks(range(len(labels)), labels, **slant)
    return title


def plot_conditions(effects: Any, *, quantity: str = "coupling", axes: Any = None) -> Any:
    """Draw a study's recordings by condition, and below them each ratio with its interval.

    A dot is a recording, open if it is doubtful, and an arrow is one that gives only a bound. A
    subject's recordings share a column and a colour, a dash marks their mean, and a line joins its
    conditions. The p-values are Holm's. `write_figure` saves all four quantities for a journal.

    Parameters
    ----------
    effects : pandas.DataFrame
        What `compare_conditions` returned.
    quantity : {"coupling", "noise", "period", "lag_sd"}
        What to show.
    axes : sequence of two matplotlib.axes.Axes, optional
        Where to draw the recordings and the ratios. By default a new figure is made.

    Returns
    -------
    sequence of two matplotlib.axes.Axes

    Examples
    --------
    >>> import matplotlib.pyplot as plt
    >>> import neo_oscinfer as oi
    >>> models = [oi.simulate.LinearOscillators(coupling) for coupling in [0.6, 0.3] * 2]
    >>> table = oi.infer_many(oi.simulate.generate_many(models, 300, rng=0).segments)
    >>> effects = oi.compare_conditions(table.assign(dose=[0, 1] * 2), condition="dose")
    >>> upper, lower = plot_conditions(effects)
    >>> upper.get_ylabel()
    'Coupling (per cycle)'
    >>> plt.close(upper.figure)
    """
    if kind_of(effects) != "effects" or "points" not in effects.attrs:
        raise InputError(
            "This plot takes what compare_conditions returned, with its recordings. JSON and NWB "
            "files keep those, and CSV and xlsx do not."
        )
    one_of(quantity, tuple(words.NAMES), "quantity")
    upper, lower = axes = canvas.new_axes(axes, 2)
    n_conditions = len(effects.attrs["conditions"])
    upper.set(yscale="log", xlim=(-0.5, n_conditions - 0.5), ymargin=0.15)
    lower.set(yscale="log", xlim=(-0.5, n_conditions - 0.5), ymargin=0.4)
    _draw_recordings(upper, effects, quantity)
    _draw_effects(lower, effects, quantity)
    canvas.plain_log_ticks(upper.yaxis, most=7)
    canvas.plain_log_ticks(lower.yaxis, most=3)
    ticks, (low, high) = lower.get_yticks(), lower.get_ylim()
    if 1 not in ticks:
        is_clear = np.abs(np.log(ticks.clip(1e-300))) > np.log(high / low) / 4
        lower.set_yticks([1, *ticks[is_clear & (low <= ticks) & (ticks <= high)]])
    upper.set_xticks(range(n_conditions))
    upper.tick_params(labelbottom=False)
    shares = _locked_shares(effects) if quantity == "coupling" else {}
    canvas.finish(upper, "", axis_label(quantity, units_of(effects)[quantity][1]))
    canvas.finish(lower, _name_conditions(lower, effects, shares), "Ratio")
    return axes


def _key(effects: Any) -> list[Line2D]:
    """The entries of the legend, for the marks that this study has."""
    points = effects.attrs["points"]
    groups = {(point["condition"], point["subject"]) for point in points}
    marks: dict[str, dict[str, Any]] = {"Recording": {"marker": "o"}}
    if any(point["verdict"] == "doubtful" for point in points):
        marks["Doubtful"] = {"marker": "o", "markerfacecolor": "white"}
    if any(point[quantity][1] for point in points for quantity in words.NAMES):
        marks["Only a bound"] = {"marker": "v"}
    if len(groups) < len(points):
        marks["Subject's mean"] = {"marker": "_", "markersize": 8}
    if len({subject for _, subject in groups}) < len(groups):
        marks["Same subject"] = {"linestyle": "-", "color": GREY, "linewidth": 0.6}
    level = percent(words.options_of(effects)["confidence_level"])
    marks[f"Ratio, {level} interval"] = {"marker": "s", "linestyle": "-"}
    usual: dict[str, Any] = {"linestyle": "", "color": "black", "markersize": 3.5}
    return [Line2D([], [], label=label, **usual | style) for label, style in marks.items()]


def study_figure(effects: Any) -> Figure:
    """A figure of all four quantities with a legend, two columns of a journal wide."""
    figure = Figure(figsize=(7.0, 7.0), layout="constrained")
    grid = figure.subplots(4, 2, height_ratios=HEIGHTS * 2)
    panels = grid[:2, 0], grid[:2, 1], grid[2:, 0], grid[2:, 1]
    for letter, axes, quantity in zip("abcd", panels, words.NAMES, strict=True):
        plot_conditions(effects, quantity=quantity, axes=axes)
        axes[0].set_title(letter, loc="left", fontweight="bold")
    figure.align_ylabels()
    spacing: dict[str, Any] = {"columnspacing": 1.2, "handletextpad": 0.4, "fontsize": "small"}
    figure.legend(
        handles=_key(effects), loc="outside lower center", ncols=6, frameon=False, **spacing
    )
    return figure
