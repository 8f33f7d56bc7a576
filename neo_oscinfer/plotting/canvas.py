"""What all plots share: colours, safe labels, units, and the thinning of many points."""

from typing import Any

import numpy as np
from matplotlib import ticker

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import handy_unit, printable
from neo_oscinfer.alignment import align_cycles
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting.fonts import drawable, use_fonts_for_names
from neo_oscinfer.results.cycles import Cycles
from neo_oscinfer.results.summaries.intervals import clock_unit

# Okabe and Ito's, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MARKERS = "osD^vP"
GREY = "#8a8a8a"
DRIVE: dict[str, Any] = {"color": "#333333", "label": "drive"}
CROSS: dict[str, Any] = {"marker": "x", "markersize": 4, "markeredgewidth": 0.7}
NO_CYCLES = "No cycles could be aligned"
MOST_NAMED = len(COLOURS)
_LOG_STEPS = (1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)  # within a decade, dense to sparse
_BINS, _FEW_POINTS, _CROWD = 300, 5000, 32


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def as_label(text: object, limit: int = 30) -> str:
    """Users' text as a label that Matplotlib neither reads as mathematics nor hides."""
    label = drawable(printable(text, limit)).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def require(is_right: bool, maker: str) -> None:
    """Raise an InputError unless the plot was given what the function `maker` returns."""
    if not is_right:
        raise InputError(f"This plot takes what {maker} returned. Pass that, whole.")


def new_axes(axes: Any, n_rows: int = 1) -> Any:
    """The user's axes, or else those of a new figure."""
    if axes is None:
        from matplotlib import pyplot

        return pyplot.subplots(n_rows, sharex=True, layout="constrained")[1]
    given = np.ravel(np.asarray(axes, dtype=object))
    if len(given) != n_rows or not all(hasattr(panel, "xaxis") for panel in given):
        raise InputError(
            f"This plot is drawn on {n_rows} Matplotlib Axes. Pass that many, or none."
        )
    return np.ravel(axes)[0] if n_rows == 1 else axes


def finish(axes: Any, x_label: str, y_label: str, *, legend: bool = True) -> Any:
    """The axes with their labels, and with a legend above them, where it hides nothing."""
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    labels = axes.get_legend_handles_labels()[1]
    if legend and labels:
        n_columns = max(min(60 // (max(map(len, labels)) + 6), 5), 1)
        key = axes.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=n_columns,
            frameon=False,
            fontsize="small",
            borderaxespad=0.2,
            columnspacing=1,
            handletextpad=0.4,
        )
        for handle in key.legend_handles:
            if hasattr(handle, "set_markersize"):
                handle.set(markersize=6, alpha=1)
    use_fonts_for_names(axes)
    return axes


def say(axes: Any, text: str) -> None:
    """Write in the middle of the axes why they show nothing."""
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=GREY)


def _few_log_ticks(low: float, high: float, most: int) -> ticker.Locator:
    """A locator of as many round ticks as fit, up to `most`."""
    for steps in _LOG_STEPS:
        candidates = ticker.LogLocator(subs=steps, numticks=99).tick_values(low, high)
        ticks = [tick for tick in candidates if low <= tick <= high]
        if len(ticks) <= most:
            break
    else:
        ticks = ticks[::-1][:: len(ticks) // most + 1]
    least = 3 if most > 3 else 2
    return ticker.FixedLocator(ticks) if len(ticks) >= least else ticker.MaxNLocator(most)


def plain_log_ticks(*axes: Any, most: int = 0) -> None:
    """Mark each logarithmic axis with plain numbers. `most` limits them, on a short axis."""
    for axis in axes:
        low, high = axis.get_view_interval()
        decades = abs(np.log10(high / low))
        steps = _LOG_STEPS[0 if decades < 1 else 1 if decades < 2.5 else -1]
        locator = ticker.LogLocator(subs=steps) if decades > 0.4 else ticker.MaxNLocator(5)
        axis.set_major_locator(_few_log_ticks(low, high, most) if most else locator)
        axis.set_major_formatter("{x:g}")
        axis.set_minor_locator(ticker.NullLocator())


def _longest(seconds: Floats) -> float:
    known = np.abs(seconds[np.isfinite(seconds)])
    return float(known.max()) if known.size else 4.0


def unit_for(seconds: Floats) -> tuple[float, str]:
    """The unit for an axis of these durations: its length in seconds, and its symbol."""
    return handy_unit(_longest(seconds) / 4)


def time_axis(times: Floats) -> tuple[float, str]:
    """The unit's length and the label, for an axis of these times within a recording."""
    length, symbol = clock_unit(_longest(times))
    return length, f"Time ({symbol})"


def _bins_of(values: Floats) -> Any:
    return ((values - values.min()) * ((_BINS - 1) / (np.ptp(values) or 1))).astype(int)


def dots(axes: Any, x: Floats, y: Floats, **style: Any) -> None:
    """Draw the points that are known. Of many that fall on one spot, one is drawn."""
    is_known = np.isfinite(x) & np.isfinite(y)
    if not is_known.any():
        return
    x, y = x[is_known], y[is_known]
    if len(x) > _FEW_POINTS:
        chosen = np.full(_BINS**2, -1)
        chosen[_bins_of(x) * _BINS + _bins_of(y)] = np.arange(len(x))
        x, y = x[chosen[chosen >= 0]], y[chosen[chosen >= 0]]
    size = 5 if len(x) < 300 else 3.5 if len(x) < 2000 else 2.5
    usual = {"marker": ".", "markersize": size, "markeredgewidth": 0}
    axes.plot(x, y, linestyle="none", rasterized=len(x) > 300, **usual | style)


def train_styles(cycles: Cycles) -> list[dict[str, Any]]:
    """A colour for each train, and a label unless the colours repeat."""
    is_named = cycles.n_trains <= MOST_NAMED
    return [
        {"color": colour(place), "label": f"unit {as_label(name)}" if is_named else None}
        for place, name in enumerate(cycles.names)
    ]


def dots_by_train(axes: Any, x: Floats, y: Floats, styles: list[dict[str, Any]]) -> None:
    """Draw each row of `y` in its style. A crowd has one, since an artist each takes minutes."""
    x = np.broadcast_to(x, y.shape)
    if len(y) > _CROWD:
        dots(axes, x.ravel(), y.ravel(), color=colour(0))
        return
    for train_x, train_y, style in zip(x, y, styles, strict=False):
        dots(axes, train_x, train_y, **style)


def cycles_of(source: Any) -> Cycles:
    """The cycles of a result, or those into which spike trains align."""
    cycles = getattr(source, "cycles", source)
    return cycles if isinstance(cycles, Cycles) else align_cycles(source)


def common_cycles_of(source: Any) -> Cycles:
    """The same, for a plot that sets the spikes of one cycle side by side."""
    if getattr(source, "wiring", "") == "drifting":
        raise InputError("Drifting cells have no common cycles. Use plot_coupling_function.")
    return cycles_of(source)
