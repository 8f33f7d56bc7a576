"""The figure of a study: every recording, by condition and subject, above the effects."""

import textwrap
from itertools import product
from math import isnan
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path

from neo_oscinfer._support.arguments import one_of
from neo_oscinfer._support.phases import mean_phase, near
from neo_oscinfer._support.text import handy_unit, usual_fine_unit
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting import canvas
from neo_oscinfer.plotting.canvas import GREY, as_label, colour
from neo_oscinfer.results.quantities import QUANTITY_NAMED
from neo_oscinfer.results.summaries.intervals import percent
from neo_oscinfer.results.tables import Findings, kind_of, rows_of
from neo_oscinfer.study import effects as words
from neo_oscinfer.study.takes import POOLED_MEASURES

HEIGHTS = (5, 2)
_SPREAD = 0.5  # of the room between two conditions
_ARROW = 11  # points
_LETTERS = 40  # that fit across a panel
_BARRED_ARROW = Path(
    [(0, 6), (-3, 6), (3, 6), (0, 6), (0, -2), (-2, -2), (0, -6), (2, -2), (0, -2)]
)
# Each kind of mark for a recording, with its label in the legend, its marker and its fill.
_MARKS = {
    "supported": ("Recording", "o", None),
    "doubtful": ("Doubtful", "o", "white"),
    "unsupported": ("Unsupported", "x", "white"),
    "pooled": ("Pooled take", "D", "white"),
    "strength": ("Strength", "^", None),
    "doubtful strength": ("Doubtful strength", "^", "white"),
    "bound": ("Only a bound", _BARRED_ARROW, None),
}
_MOST_WRITTEN = 3  # conditions, beyond which their effects' text would collide


def _value(point: Findings, quantity: str) -> float:
    value = point.get(quantity, [None])[0]
    return np.nan if value is None else float(value)


def _columns(effects: Any) -> list[tuple[Any, Any]]:
    """The level of the second factor and the condition, for each place along the figure."""
    levels = effects.attrs.get("levels", [None])
    return [(level, condition) for level in levels for condition in effects.attrs["conditions"]]


def _place_of(effects: Any, level: Any, condition: Any) -> int:
    return _columns(effects).index((level if words.options_of(effects)["by"] else None, condition))


def unit_of(effects: Any, quantity: str) -> tuple[float, str]:
    """The one unit in which a study shows the quantity: its size, and its name."""
    points = effects.attrs["points"]
    periods = np.array([_value(point, "period") for point in points])
    length, symbol = usual_fine_unit(periods)
    match quantity:
        case "noise":
            return length**2, f"{symbol}² per cycle"
        case "lag_sd":
            return length, symbol
        case "period":
            return handy_unit(float(np.median(periods[periods > 0])) if any(periods > 0) else 1.0)
        case "speed":
            return 1.0, max(point.get("speed_unit", "") for point in points)
    return 1.0, QUANTITY_NAMED[quantity].unit


def axis_label(quantity: str, symbol: str) -> str:
    """The quantity's name with its unit."""
    return f"{QUANTITY_NAMED[quantity].label} ({symbol})".removesuffix(" ()")


def _arrow(axes: Any, x: float, y: float, bound: str, shade: Any) -> None:
    """Draw a bound as a dash, with an arrow to the side on which the value lies."""
    style = {"arrowstyle": "<|-", "color": shade, "linewidth": 0.9, "mutation_scale": 7}
    style |= {"shrinkA": 0, "shrinkB": 0}
    reach = 0, _ARROW if bound == "lower" else -_ARROW
    axes.annotate("", (x, y), reach, textcoords="offset points", arrowprops=style)
    axes.plot(x, y, marker="_", markersize=4, color=shade)


def _mark_of(point: Findings, quantity: str) -> str:
    """Which of the marks shows this recording. A strength is drawn in place of a bound."""
    if point.get("is_pooled") and quantity in POOLED_MEASURES:
        return "pooled"
    if not point[quantity][1]:  # a strength has a verdict of its own, and a speed has none
        verdicts = {"strength": point.get("strength_verdict"), "speed": "supported"}
        return str(verdicts.get(quantity, point["verdict"]))
    if quantity == "coupling" and _value(point, "strength") > 0 and not point["strength"][1]:
        return "doubtful strength" if point["strength_verdict"] == "doubtful" else "strength"
    return "bound"


def _draw_point(
    axes: Any, x: float, point: Findings, quantity: str, unit: float, shade: str
) -> float:
    """Draw one recording, and return its height."""
    mark = _mark_of(point, quantity)
    y = _value(point, "strength" if mark.endswith("strength") else quantity) / unit
    if mark == "bound":
        _arrow(axes, x, y, point[quantity][1], shade)
    else:
        _, marker, fill = _MARKS.get(mark, _MARKS["doubtful"])
        axes.plot(x, y, marker, color=shade, mfc=fill or shade, markersize=3.5, markeredgewidth=0.8)
    return y


def _mean(values: list[float], quantity: str) -> float:
    return float(np.mean(values) if words.is_shift(quantity) else np.exp(np.log(values).mean()))


def _points_at(effects: Any, column: tuple[Any, Any], quantity: str) -> list[Findings]:
    """Those of one place. Their phases are drawn about their mean, which may be near ±0.5."""
    points = [
        point
        for point in effects.attrs["points"]
        if (point.get("by"), point["condition"]) == column
    ]
    phases = np.array([_value(point, "phase") for point in points])
    if quantity != "phase" or np.isnan(phases).all():
        return points
    centre = near(mean_phase(phases[~np.isnan(phases)]), 0.1)  # so that anti-phase is always above
    return [point | {"phase": [near(_value(point, "phase"), centre), ""]} for point in points]


def _draw_recordings(axes: Any, effects: Any, quantity: str) -> None:
    points, unit = effects.attrs["points"], unit_of(effects, quantity)[0]
    has_subjects = words.options_of(effects)["subject"] is not None
    subjects = list(dict.fromkeys(point["subject"] for point in points))
    courses: dict[tuple[Any, int], list[tuple[float, float]]] = {}
    for place, column in enumerate(_columns(effects)):
        by_subject: dict[int, list[Findings]] = {}
        for point in _points_at(effects, column, quantity):
            known = by_subject.setdefault(subjects.index(point["subject"]), [])
            known += [] if isnan(_value(point, quantity)) else [point]
        for slot, (subject, known) in enumerate(sorted(by_subject.items())):
            x = place + _SPREAD * ((slot + 0.5) / len(by_subject) - 0.5)
            shade = colour(subject if has_subjects else 0)
            if heights := [_draw_point(axes, x, point, quantity, unit, shade) for point in known]:
                courses.setdefault((column[0], subject), []).append((x, _mean(heights, quantity)))
            if len(heights) > 1:
                style = {"marker": "_", "markersize": 8, "color": "black", "markeredgewidth": 0.8}
                axes.plot(x, _mean(heights, quantity), **style)
    for course in courses.values():
        if len(course) > 1:
            axes.plot(*np.transpose(course), color=GREY, linewidth=0.6, zorder=1)
    if not courses:
        axes.set_ylim(0.1, 10)
        canvas.say(axes, "No values")


def _draw_effect(axes: Any, x: int, row: Findings) -> None:
    """Draw an effect with its interval: open if it has none, and an arrow where it has no end."""
    size, low, high = words.size_of(row), row["low"], row["high"]
    if isnan(high):
        axes.plot(x, size, "s", color="black", markerfacecolor="white", markersize=3.5)
        return
    floor = -np.inf if words.is_shift(row["quantity"]) else 0
    ends = [end for end in (low, high) if floor < end < np.inf] or [size]
    axes.plot([x, x], [ends[0], ends[-1]], color="black", linewidth=1.2, solid_capstyle="butt")
    if low == floor:
        _arrow(axes, x, ends[0], "upper", "black")
    if np.isinf(high):
        _arrow(axes, x, ends[-1], "lower", "black")
    if len(ends) == 2:
        axes.plot(x, size, "s", color="black", markersize=3.5)


def _draw_effects(axes: Any, effects: Any, quantity: str) -> None:
    rows = [row for row in rows_of(effects) if row["quantity"] == quantity]
    rows = [row for row in rows if not words.is_difference(row)]
    trends = list(filter(words.is_trend, rows))
    drawn = [row for row in rows if not words.is_trend(row) and not isnan(words.size_of(row))]
    axes.axhline(0 if words.is_shift(quantity) else 1, color=GREY, linewidth=0.6)
    for row in drawn:
        _draw_effect(axes, _place_of(effects, row["by"], row["condition"]), row)
    written = trends or drawn
    lead = f"per unit of {as_label(words.options_of(effects)['condition'])}:\n" if trends else ""
    has_levels = words.options_of(effects)["by"]
    lines = [
        (f"{as_label(words.condition_text(row['by']), 12)}, " if has_levels else "")
        + f"{lead}{words.effect_text(row)}, adjusted {words.p_clause(row['p_adjusted'])}"
        for row in (written if len(written) < _MOST_WRITTEN else ())
        if not isnan(row["p_adjusted"])
    ]
    axes.set_title("\n".join(lines), fontsize="small", pad=2)
    if not drawn:
        axes.set_ylim((-1, 1) if words.is_shift(quantity) else (0.5, 2))


def _locked_shares(effects: Any) -> dict[int, float]:
    """The share of locked recordings at each place where it is known, unless all are locked."""
    shares: dict[int, float] = {}
    for row in rows_of(effects):
        if not (words.is_trend(row) or words.is_difference(row)):
            shares[_place_of(effects, row["by"], row["condition"])] = row["locked"]
            shares[_place_of(effects, row["by"], row["reference"])] = row["locked_reference"]
    known = {place: share for place, share in shares.items() if not isnan(share)}
    return known if any(share < 1 for share in known.values()) else {}


def _name_conditions(axes: Any, effects: Any, shares: dict[int, float]) -> str:
    """Write each condition's name and share under it, and return the label for that axis."""
    conditions, options = _columns(effects), words.options_of(effects)
    parts = slice(None, None, -1) if options["by"] else slice(1, None)
    names = [", ".join(map(words.condition_text, column[parts])) for column in conditions]
    room = _LETTERS // len(conditions)
    is_slanted = any(len(word) > room for name in names for word in name.split())
    width, n_lines = (_LETTERS // 2, 2) if is_slanted else (max(room, 2), 3)
    title = ", ".join(
        as_label(options[factor]) for factor in ("condition", "by") if options[factor]
    )
    share_format = "\n{:.0%} locked"
    if shares and (is_slanted or len(conditions) > _MOST_WRITTEN):
        title, share_format = f"{title} (share locked)", " ({:.0%})" if is_slanted else "\n({:.0%})"
    labels = []
    for place, name in enumerate(names):
        lines = textwrap.wrap(name, width, max_lines=n_lines, placeholder="…")
        share = share_format.format(shares[place]) if place in shares else ""
        labels.append("\n".join(map(as_label, lines)) + share)
    slant = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"} if is_slanted else {}
    axes.set_xticks(range(len(labels)), labels, **slant)
    return title


def _mark_ratios(upper: Any, lower: Any) -> None:
    """Give both logarithmic axes plain numbers, with a ratio of 1 among them."""
    canvas.plain_log_ticks(upper.yaxis, most=7)
    canvas.plain_log_ticks(lower.yaxis, most=3)
    ticks, (low, high) = lower.get_yticks(), lower.get_ylim()
    if 1 not in ticks:
        is_clear = np.abs(np.log(ticks.clip(1e-300))) > np.log(high / low) / 4
        lower.set_yticks([1, *ticks[is_clear & (low <= ticks) & (ticks <= high)]])


def plot_conditions(effects: Any, *, quantity: str | None = None, axes: Any = None) -> Any:
    """Draw a study's recordings by condition, and below them each ratio with its interval.

    A dot is a recording: open if it is doubtful, a cross if it is unsupported, and a diamond if it
    is a take's say in a pooled fit. An arrow is a bound, and among the couplings a triangle is the
    strength of cells that drift. A subject's recordings share a column and a colour, a dash marks
    their mean, and a line joins its conditions. The p-values are Holm's. `write_figure` saves all
    the measures for a journal.

    Parameters
    ----------
    effects : pandas.DataFrame
        What `compare_conditions` returned.
    quantity : str, optional
        The measure to show. By default it is the first that was tested.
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
    tested = words.measures_in(effects)
    quantity = one_of(quantity or tested[0], tuple(tested), "quantity")
    upper, lower = axes = canvas.new_axes(axes, 2)
    n_conditions, is_shift = len(_columns(effects)), words.is_shift(quantity)
    scale = "linear" if is_shift else "log"
    for panel, margin in ((upper, 0.15), (lower, 0.4)):
        panel.set(yscale=scale, xlim=(-0.5, n_conditions - 0.5), ymargin=margin)
    _draw_recordings(upper, effects, quantity)
    _draw_effects(lower, effects, quantity)
    if not is_shift:
        _mark_ratios(upper, lower)
    upper.set_xticks(range(n_conditions))
    upper.tick_params(labelbottom=False)
    shares = _locked_shares(effects) if quantity == "coupling" else {}
    label = axis_label(quantity, unit_of(effects, quantity)[1])
    if any(_mark_of(point, quantity).endswith("strength") for point in effects.attrs["points"]):
        label = "Coupling or strength\n(per cycle)"
    canvas.finish(upper, "", label)
    canvas.finish(lower, _name_conditions(lower, effects, shares), "Shift" if is_shift else "Ratio")
    return axes


def _key(effects: Any) -> list[Line2D]:
    """The entries of the legend, for the marks that this study has."""
    points = effects.attrs["points"]
    groups = {((point["condition"], point.get("by")), point["subject"]) for point in points}
    drawn = product(points, words.measures_in(effects))
    kinds = {_mark_of(point, name) for point, name in drawn if not isnan(_value(point, name))}
    marks: dict[str, dict[str, Any]] = {
        label: {"marker": marker, "markerfacecolor": fill}
        | ({"markersize": 8, "markeredgewidth": 0.8} if kind == "bound" else {})
        for kind, (label, marker, fill) in _MARKS.items()
        if kind in kinds
    }
    if len(groups) < len(points):
        marks["Subject's mean"] = {"marker": "_", "markersize": 8}
    if len({subject for _, subject in groups}) < len(groups):
        marks["Same subject"] = {"linestyle": "-", "color": GREY, "linewidth": 0.6}
    level = percent(words.options_of(effects)["confidence_level"])
    marks[f"Effect, {level} interval"] = {"marker": "s", "linestyle": "-"}
    usual: dict[str, Any] = {"linestyle": "", "color": "black", "markersize": 3.5}
    return [Line2D([], [], label=label, **usual | style) for label, style in marks.items()]


def study_figure(effects: Any) -> Figure:
    """A figure of all the measures with a legend, two columns of a journal wide, or one for one."""
    measures = words.measures_in(effects)
    n_columns, n_rows = min(len(measures), 2), (len(measures) + 1) // 2
    figure = Figure(figsize=(3.5 * n_columns, 3.3 * n_rows + 0.4), layout="constrained")
    grid = figure.subplots(2 * n_rows, n_columns, height_ratios=HEIGHTS * n_rows, squeeze=False)
    panels = [grid[2 * row : 2 * row + 2, n] for row in range(n_rows) for n in range(n_columns)]
    for unused in np.ravel(panels[len(measures) :]):
        unused.remove()
    for letter, axes, quantity in zip(ascii_lowercase, panels, measures, strict=False):
        plot_conditions(effects, quantity=quantity, axes=axes)
        axes[0].set_title(letter, loc="left", fontweight="bold")
    figure.align_ylabels()
    spacing: dict[str, Any] = {"columnspacing": 1.2, "handletextpad": 0.4, "fontsize": "small"}
    figure.legend(
        handles=_key(effects),
        loc="outside lower center",
        ncols=5 if len(measures) > 1 else 2,
        frameon=False,
        **spacing,
    )
    return figure
