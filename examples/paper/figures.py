"""Draw the paper's figures from tables of `measure.row_of`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

LABELS = {"I": "Method I", "II": "Method II", "likelihood": "Likelihood"}
AXES = {"noise": "noise aD", "coupling": "coupling |c|κ"}
# Okabe and Ito's palette, which is safe for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")


def _figure(n_rows: int, n_columns: int, title: str, **options: Any) -> tuple[Figure, Any]:
    figure = Figure((4 * n_columns, 3.5 * n_rows), layout="constrained")
    figure.suptitle(title)
    return figure, figure.subplots(n_rows, n_columns, **options)


def _plane(axes: Any, table: pd.DataFrame, method: str) -> None:
    for colour, (_, rows) in zip(COLOURS, table.groupby("true coupling"), strict=True):
        found = rows[f"{method} noise"], rows[f"{method} coupling"]
        axes.plot(*found, "o", color=colour, markerfacecolor="none")
        axes.plot(rows["true noise"], rows["true coupling"], "+", color=colour, markersize=13)
    limits = 1.3 * table["true noise"].max(), 1.6 * table["true coupling"].max()
    shown = (table[f"{method} noise"] < limits[0]) & (table[f"{method} coupling"] < limits[1])
    hidden = "" if shown.all() else f" ({(~shown).sum()} of {len(table)} undefined or outside)"
    axes.set(
        xlabel=AXES["noise"], ylabel=AXES["coupling"], xlim=(0, limits[0]), ylim=(0, limits[1])
    )
    axes.set_title(LABELS[method] + hidden, fontsize="medium")


def planes(table: pd.DataFrame, methods: Sequence[str], title: str) -> Figure:
    figure, panels = _figure(1, len(methods), f"{title}: truth (+) and estimates (○)")
    for axes, method in zip(panels, methods, strict=True):
        _plane(axes, table, method)
    return figure


def two_pairs(segments: Mapping[str, Any], table: pd.DataFrame) -> Figure:
    figure = Figure((12, 3.8), layout="constrained")
    figure.suptitle("Fig. 1. FitzHugh–Nagumo: equally synchronous pairs; truth (+), estimates (○)")
    panels = figure.subplot_mosaic([[name, "II", "likelihood"] for name in segments])
    for name, segment in segments.items():
        trains = [train.magnitude[:12] for train in segment.spiketrains]
        zeta = np.std(np.subtract(*(train.magnitude for train in segment.spiketrains)))
        panels[name].eventplot(trains, colors=COLOURS[:2])
        panels[name].set(yticks=[0, 1], ylabel="cell", xlabel="time")
        panels[name].set_title(f"{name}: ζ = {zeta:.2f}", fontsize="medium")
    for method in ("II", "likelihood"):
        _plane(panels[method], table, method)
    return figure


def correlation(table: pd.DataFrame, column: str, quantity: str) -> float:
    return float(table[column].corr(table[f"true {quantity}"]))


def against_truth(table: pd.DataFrame) -> Figure:
    figure, panels = _figure(2, 3, "Fig. 3. Phase model: raw statistics and estimates")
    for row, (quantity, raw) in zip(
        panels, {"noise": "V_1", "coupling": "1/zeta"}.items(), strict=True
    ):
        columns = {raw: raw.replace("zeta", "ζ")}
        columns |= {f"{method} {quantity}": LABELS[method] for method in ("II", "likelihood")}
        for axes, (column, label) in zip(row, columns.items(), strict=True):
            known = table.dropna(subset=column)
            truth = known[f"true {quantity}"]
            line = (
                np.polyval(np.polyfit(truth, known[column], 1), truth) if column == raw else truth
            )
            axes.plot(truth, line, color="0.6", label="best line" if column == raw else "equality")
            axes.plot(truth, known[column], "o", color=COLOURS[0], markerfacecolor="none")
            axes.set(xlabel=f"true {AXES[quantity]}", ylabel=label)
            axes.locator_params(axis="x", nbins=4)
            axes.legend(title=f"r = {correlation(table, column, quantity):.2f}")
    return figure


def _along(table: pd.DataFrame, x: str, title: str, draw: Any) -> Figure:
    """A row of panels for each quantity, a column for each method, a colour for each model."""
    figure, panels = _figure(2, 2, title, sharex=True, sharey="row")
    for row, quantity in zip(panels, AXES, strict=True):
        for axes, method in zip(row, ("II", "likelihood"), strict=True):
            for colour, (truth, rows) in zip(
                COLOURS, table.groupby(f"true {quantity}"), strict=False
            ):
                axes.axhline(truth, color=colour, linewidth=0.8)
                draw(axes, rows, f"{method} {quantity}", colour)
            top = 2 * table[f"true {quantity}"].max()
            axes.set(xlabel=x, ylabel=AXES[quantity], title=LABELS[method], ylim=(0, top))
    return figure


def by_length(table: pd.DataFrame) -> Figure:
    def draw(axes: Any, rows: pd.DataFrame, column: str, colour: str) -> None:
        groups = rows.replace(np.inf, np.nan).groupby("cycles")
        means, lengths = groups[column].mean(), np.array(list(groups.groups))
        axes.errorbar(lengths / 1.08, means, groups[column].std(), fmt="o", color=colour, mfc="w")
        axes.errorbar(
            lengths * 1.08, means, groups[f"{column} error"].median(), fmt="x", color=colour
        )
        axes.set_xscale("log")

    title = "Fig. A1. Scatter over runs (○) and stated standard error (×); lines are the truth"
    return _along(table, "cycles", title, draw)


def by_mismatch(table: pd.DataFrame) -> Figure:
    def draw(axes: Any, rows: pd.DataFrame, column: str, colour: str) -> None:
        for (_, own), marker in zip(rows.groupby("oscillator"), "ox", strict=True):
            axes.plot(own["mismatch"], own[column], marker, color=colour, markerfacecolor="none")

    title = "Fig. A2. From the faster (○) and the slower (×) oscillator; lines are the truth"
    return _along(table, "Δω/ω", title, draw)
