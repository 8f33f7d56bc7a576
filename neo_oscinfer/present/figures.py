"""Plots as images: for a page to carry within itself, or for a journal."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from neo_oscinfer.plotting.conditions import study_figure
from neo_oscinfer.plotting.studies import plot_time_course
from neo_oscinfer.results.tables import kind_of

# The browser sets the text, so names in any script show. The salt makes pages repeatable.
_STYLE: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "oscinfer", "font.size": 10}]
# Clouds of points are bitmaps within the drawing, and grow coarser until it is this small.
_RESOLUTIONS, _MOST_BYTES = (130, 90, 60, 40), 300_000


class Plot(NamedTuple):
    """A function of `plotting` with its caption, its panels' relative heights, and its own."""

    draw: Callable[..., Any]
    caption: str
    panels: tuple[int, ...] = (1,)
    inches: float = 3.6


class Picture(NamedTuple):
    address: str
    caption: str


@contextmanager
def _report_style(*changes: dict[str, Any]) -> Iterator[None]:
    """A context in which plots look the same for everyone. The user's style is not touched."""
    with matplotlib.style.context([*_STYLE, *changes]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _figure_of(table: Any) -> Figure:
    if kind_of(table) != "time course":
        return study_figure(table)
    figure = Figure(figsize=(7, 4), layout="constrained")
    plot_time_course(table, axes=figure.subplots(2, sharex=True))
    return figure


def journal_figure(table: Any, kind: str) -> bytes:
    """A table's figure as the bytes of an "svg", "pdf" or "png" file, in which text stays text."""
    outlines = "none" if kind == "svg" else "path"
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    image = io.BytesIO()
    with _report_style({"font.size": 8, "pdf.fonttype": 42, "svg.fonttype": outlines}):
        _figure_of(table).savefig(image, format=kind, dpi=300, metadata=undated)
    return image.getvalue()


def picture(plot: Plot, result: Any) -> Picture:
    """The plot of the result, as an SVG image within its own address."""
    with _report_style():
        figure = Figure(figsize=(5.2, plot.inches), layout="constrained")
        axes = figure.subplots(len(plot.panels), sharex=True, height_ratios=plot.panels)
        plot.draw(result, axes=axes)
        for dpi in _RESOLUTIONS:
            image = io.BytesIO()
            figure.savefig(image, format="svg", dpi=dpi, metadata={"Date": None})
            if image.tell() < _MOST_BYTES:
                break
    encoded = base64.b64encode(image.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", plot.caption)
