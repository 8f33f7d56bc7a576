"""What all plots share: colours, safe labels, units, and the thinning of many points."""

from typing import Any

import numpy as np
from matplotlib import ticker

from neo_oscinfer._support.arrays import Floats
from neo_oscinfer._support.text import handy_unit, printable
from neo_oscinfer.alignment import align_cycles
from neo_oscinfer.data.grid import Grid
from neo_oscinfer.errors import InputError
from neo_oscinfer.plotting._fonts import drawable, use_fonts_for_names
from neo_oscinfer.results.cycles import Cycles

# Okabe and Ito's, which stay distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
MARKERS = "osD^vP"
GREY = "#8a8a8a"
DRIVE: dict[str, Any] = {"color": "#333333", "label": "drive"}
MOST_NAMED = len(COLOURS)
_BINS, _FEW_POINTS, _CROWD = 300, 5000, 32


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def as_label(text: object, limit: int = 30) -> str:
    """Matplotlib would read dollars as mathematics, and hide a label after an underscore."""
    label = drawable(printable(text, limit)).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def new_axes(axes: Any, n_rows: int = 1) -> Any:
    if axes is None:
        from matplotlib import pyplot

        return pyplot.subplots(n_rows, sharex=True, layout="constrained")[1]
    given = np.ravel(np.asarray(axes, dtype=object))
    if len(given) != n_rows or not all(hasattr(own, "xaxis") for own in given):
        raise InputError(
            f"This plot is drawn on {n_rows} Matplotlib Axes. Pass that many, or none."
        )
    return np.ravel(axes)[0] if n_rows == 1 else axes


def finish(axes: Any, x_label: str, y_label: str, *, legend: bool = True) -> Any:
    """The legend goes above, where it hides nothing and costs no search."""
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.spines[["top", "right"]].set_visible(False)
    if legend and (labels := axes.get_legend_handles_labels()[1]):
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
    axes.text(0.5, 0.5, text, transform=axes.transAxes, ha="center", color=GREY)


def plain_log_ticks(axis: Any, most: int = 0) -> None:
    """`most` limits their number, on a short axis."""
    decades = np.ptp(np.log10(axis.get_view_interval()))
    steps = (1, 1.5, 2, 3, 5, 7) if decades < 1 else (1, 2, 5) if decades < 2.5 else (1,)
    axis.set_major_locator(
        ticker.LogLocator(subs=steps) if decades > 0.4 else ticker.MaxNLocator(5)
    )
    if most:
        low, high = axis.get_view_interval()
        kinds = [(1, 1.5, 2, 3, 5, 7), (1, 2, 5), (1, 3), (1,)]
        options = [ticker.LogLocator(subs=own, numticks=99).tick_values(low, high) for own in kinds]
        options = [own[(low <= own) & (own <= high)] for own in options]
        options += [options[-1][::-1][:: len(options[-1]) // most + 1]]
        ticks = next(own for own in options if len(own) <= most)
        is_enough = len(ticks) > 1 + (most > 3)
        axis.set_major_locator(
            ticker.FixedLocator(ticks) if is_enough else ticker.MaxNLocator(most)
        )
    axis.set_major_formatter("{x:g}")
    axis.set_minor_locator(ticker.NullLocator())


def unit_for(seconds: Floats) -> tuple[float, str]:
    known = np.abs(seconds[np.isfinite(seconds)])
    return handy_unit(float(known.max()) / 4 if known.size else 1.0)


def dots(axes: Any, x: Floats, y: Floats, **style: Any) -> None:
    """Of points that would fall on one spot, one is drawn. Every outlier stays."""
    known = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if not len(known):
        return
    x, y = x[known], y[known]
    if len(x) > _FEW_POINTS:
        column, row = (
            ((v - v.min()) * ((_BINS - 1) / (np.ptp(v) or 1))).astype(int) for v in (x, y)
        )
        chosen = np.full(_BINS**2, -1)
        chosen[column * _BINS + row] = np.arange(len(x))
        x, y = x[chosen[chosen >= 0]], y[chosen[chosen >= 0]]
    usual = {
        "marker": ".",
        "markersize": 5 if len(x) < 300 else 3.5 if len(x) < 2000 else 2.5,
        "markeredgewidth": 0,
    }
    axes.plot(x, y, linestyle="none", rasterized=len(x) > 300, **usual | style)


def train_style(cycles: Cycles, index: int) -> dict[str, Any]:
    """Past as many trains as there are colours, a legend would mislead."""
    label = f"unit {as_label(cycles.names[index])}" if cycles.n_trains <= MOST_NAMED else None
    return {"color": colour(index), "label": label}


def dots_by_train(axes: Any, x: Floats, y: Floats, styles: list[dict[str, Any]]) -> None:
    """A row a train. A crowd is drawn in one colour, since an artist each would take minutes."""
    x = np.broadcast_to(x, (max(len(np.atleast_2d(x)), len(y)), y.shape[1]))[: len(y)]
    if len(y) > _CROWD:
        dots(axes, x.ravel(), y.ravel(), color=colour(0))
        return
    for own_x, own_y, style in zip(x, y, styles, strict=False):
        dots(axes, own_x, own_y, **style)


def cycles_of(source: Any) -> Cycles:
    cycles = getattr(source, "cycles", source)
    return cycles if isinstance(cycles, Cycles) else align_cycles(source)


def grid_of(cycles: Cycles) -> Grid:
    inputs = None if cycles.drive_times is None else cycles.drive_times.magnitude
    return Grid(cycles.times.magnitude, cycles.stretches, inputs)
