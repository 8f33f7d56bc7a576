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
from neo_oscinfer.plotting._canvas import (
    GREY,
    as_label,
    colour,
    finish,
    new_axes,
    plain_log_ticks,
    say,
)
from neo_oscinfer.results.quantities import QUANTITY_NAMED
from neo_oscinfer.results.tables import Findings, kind_of, rows_of
from neo_oscinfer.study.effects import (
    NAMES,
    condition_text,
    effect_text,
    is_trend,
    options_of,
    p_clause,
)

HEIGHTS = (5, 2)
_SPREAD = 0.5  # of the room between two conditions
_ARROW = 11  # points
_LETTERS = 40  # that fit across a panel
_MOST_WRITTEN = 3  # conditions, beyond which their effects' text would collide


def _value(point: Findings, quantity: str) -> float:
    return np.nan if point[quantity][0] is None else float(point[quantity][0])


def units_of(effects: Any) -> dict[str, tuple[float, str]]:
    """For each quantity, the size of its one unit in seconds or s², and that unit's name."""
    periods = np.array([_value(own, "period") for own in effects.attrs["points"]])
    length, symbol = usual_fine_unit(periods)
    usual = np.median(known) if len(known := periods[periods > 0]) else 1.0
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
    style = {"arrowstyle": "<|-", "color": shade, "linewidth": 0.9, "mutation_scale": 7}
    style |= {"shrinkA": 0, "shrinkB": 0}
    reach = 0, _ARROW if bound == "lower" else -_ARROW
    axes.annotate("", (x, y), reach, textcoords="offset points", arrowprops=style)
    axes.plot(x, y, marker="_", markersize=4, color=shade)


def _draw_recordings(axes: Any, effects: Any, quantity: str) -> None:
    conditions, points = effects.attrs["conditions"], effects.attrs["points"]
    unit, has_subjects = units_of(effects)[quantity][0], options_of(effects)["subject"] is not None
    subjects = list(dict.fromkeys(own["subject"] for own in points))
    courses: dict[Any, list[tuple[float, float]]] = {}
    for place, condition in enumerate(conditions):
        groups: dict[int, list[Findings]] = {}
        for own in (own for own in points if own["condition"] == condition):
            groups.setdefault(subjects.index(own["subject"]), []).append(own)
        for slot, (subject, members) in enumerate(sorted(groups.items())):
            x, shade = (
                place + _SPREAD * ((slot + 0.5) / len(groups) - 0.5),
                colour(subject * has_subjects),
            )
            known = [(own, y) for own in members if (y := _value(own, quantity) / unit) > 0]
            for own, y in known:
                if bound := own[quantity][1]:
                    _arrow(axes, x, y, bound, shade)
                else:
                    fill = "white" if own["verdict"] == "doubtful" else shade
                    axes.plot(
                        x,
                        y,
                        "o",
                        markersize=3.5,
                        color=shade,
                        markerfacecolor=fill,
                        markeredgewidth=0.8,
                    )
            if known:
                mean = np.exp(np.mean(np.log([y for _, y in known])))
                courses.setdefault(subject, []).append((x, mean))
            if len(known) > 1:
                axes.plot(x, mean, marker="_", markersize=8, color="black", markeredgewidth=0.8)
    for course in (own for own in courses.values() if len(own) > 1):
        axes.plot(*np.transpose(course), color=GREY, linewidth=0.6, zorder=1)
    if not courses:
        axes.set_ylim(0.1, 10)
        say(axes, "No values")


def _draw_effects(axes: Any, effects: Any, quantity: str) -> None:
    conditions = effects.attrs["conditions"]
    rows = [row for row in rows_of(effects) if row["quantity"] == quantity]
    shown = [row for row in rows if not is_trend(row) and not isnan(row["ratio"])]
    axes.axhline(1, color=GREY, linewidth=0.6)
    for row in shown:
        x, ratio, low, high = (
            conditions.index(row["condition"]),
            row["ratio"],
            row["low"],
            row["high"],
        )
        if isnan(high):
            axes.plot(x, ratio, "s", color="black", markerfacecolor="white", markersize=3.5)
            continue
        closed = [own for own in (low, high) if 0 < own < np.inf] or [ratio]
        ends = [closed[0], closed[-1]]
        axes.plot([x, x], ends, color="black", linewidth=1.2, solid_capstyle="butt")
        for is_open, end, bound in zip(
            (not low, np.isinf(high)), ends, ("upper", "lower"), strict=True
        ):
            if is_open:
                _arrow(axes, x, end, bound, "black")
        if low > 0 and high < np.inf:
            axes.plot(x, ratio, "s", color="black", markersize=3.5)
    written = [row for row in rows if is_trend(row)] or shown * (len(conditions) <= _MOST_WRITTEN)
    lines = [
        f"{'per unit: ' * is_trend(row)}{effect_text(row)}, adjusted {p_clause(row['p_adjusted'])}"
        for row in written
        if not isnan(row["p_adjusted"])
    ]
    axes.set_title("\n".join(lines), fontsize="small", pad=2)
    if not shown:
        axes.set_ylim(0.5, 2)


def _are_slanted(effects: Any) -> bool:
    """Whether some word is too long to stand level under its condition."""
    conditions = effects.attrs["conditions"]
    words = [word for own in conditions for word in condition_text(own).split()]
    return max(map(len, words), default=0) > _LETTERS // len(conditions)


def _names(effects: Any, *, with_locking: bool) -> list[str]:
    shares: dict[Any, float] = {}
    for row in (row for row in rows_of(effects) if not is_trend(row)):
        shares |= {row["condition"]: row["locked"], row["reference"]: row["locked_reference"]}
    conditions = effects.attrs["conditions"]
    with_locking &= any(own < 1 for own in shares.values())
    are_slanted, names = _are_slanted(effects), []
    width, n_lines = (_LETTERS // 2, 2) if are_slanted else (_LETTERS // len(conditions), 3)
    for own in conditions:
        lines = textwrap.wrap(
            condition_text(own), max(width, 2), max_lines=n_lines, placeholder="…"
        )
        names.append("\n".join(map(as_label, lines)))
        if with_locking and not isnan(share := shares.get(own, np.nan)):
            if are_slanted or len(conditions) > _MOST_WRITTEN:
                names[-1] += f" ({share:.0%})" if are_slanted else f"\n({share:.0%})"
            else:
                names[-1] += f"\n{share:.0%} locked"
    return names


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
    name = NAMES[one_of(quantity, tuple(NAMES), "quantity")]
    upper, lower = axes = new_axes(axes, 2)
    for own, draw, margin in ((upper, _draw_recordings, 0.15), (lower, _draw_effects, 0.4)):
        own.set(yscale="log", xlim=(-0.5, len(effects.attrs["conditions"]) - 0.5), ymargin=margin)
        draw(own, effects, quantity)
        plain_log_ticks(own.yaxis, most=3 if own is lower else 7)
    if 1 not in (ticks := lower.get_yticks()):
        low, high = lower.get_ylim()
        is_clear = np.abs(np.log(ticks.clip(1e-300))) > np.log(high / low) / 4
        lower.set_yticks([1, *ticks[is_clear & (low <= ticks) & (ticks <= high)]])
    labels = _names(effects, with_locking=quantity == "coupling")
    upper.set_xticks(range(len(labels)))
    upper.tick_params(labelbottom=False)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    lower.set_xticks(range(len(labels)), labels, **(slant if _are_slanted(effects) else {}))
    title = as_label(options_of(effects)["condition"])
    if labels != _names(effects, with_locking=False) and "locked" not in labels[0]:
        title += " (share locked)"
    finish(upper, "", f"{name[0].upper()}{name[1:]} ({units_of(effects)[quantity][1]})")
    finish(lower, title, "Ratio")
    return axes


def _key(effects: Any) -> list[Line2D]:
    """Only for the marks that this study has."""
    points = effects.attrs["points"]
    groups = [(own["condition"], own["subject"]) for own in points]
    marks: list[tuple[str, bool, dict[str, Any]]] = [
        ("Recording", True, {"marker": "o"}),
        (
            "Doubtful",
            any(own["verdict"] == "doubtful" for own in points),
            {"marker": "o", "markerfacecolor": "white"},
        ),
        ("Only a bound", any(own[q][1] for own in points for q in NAMES), {"marker": "v"}),
        ("Subject's mean", len(set(groups)) < len(groups), {"marker": "_", "markersize": 8}),
        (
            "Same subject",
            len({subject for _, subject in groups}) < len(set(groups)),
            {"linestyle": "-", "color": GREY, "linewidth": 0.6},
        ),
        (
            f"Ratio, {100 * options_of(effects)['confidence_level']:g}% interval",
            True,
            {"marker": "s", "linestyle": "-"},
        ),
    ]
    usual: dict[str, Any] = {"linestyle": "", "color": "black", "markersize": 3.5}
    return [Line2D([], [], label=name, **(usual | own)) for name, is_used, own in marks if is_used]


def study_figure(effects: Any) -> Figure:
    """Two columns of a journal wide."""
    figure = Figure(figsize=(7.0, 7.0), layout="constrained")
    grid = figure.subplots(4, 2, height_ratios=HEIGHTS * 2)
    panels = grid[:2, 0], grid[:2, 1], grid[2:, 0], grid[2:, 1]
    for letter, axes, quantity in zip("abcd", panels, NAMES, strict=True):
        plot_conditions(effects, quantity=quantity, axes=axes)
        axes[0].set_title(letter, loc="left", fontweight="bold")
    figure.align_ylabels()
    spacing: dict[str, Any] = {"columnspacing": 1.2, "handletextpad": 0.4, "fontsize": "small"}
    figure.legend(
        handles=_key(effects), loc="outside lower center", ncols=6, frameon=False, **spacing
    )
    return figure
