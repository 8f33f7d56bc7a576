"""Plots as images that a page can carry within itself."""

import base64
import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from neo_oscinfer import plotting
from neo_oscinfer.plotting.conditions import HEIGHTS, study_figure
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.summaries.estimates import is_population
from neo_oscinfer.study.effects import NAMES

# The browser sets the text, so names in any script show. The salt makes pages repeatable.
_STYLE: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "oscinfer", "font.size": 10}]
# Clouds of points are bitmaps within the drawing, and grow coarser until it is this small.
_RESOLUTIONS, _MOST_BYTES = (130, 90, 60, 40), 300_000
DELAY_MAP, LAG_MAP = (partial(plotting.plot_tissue, quantity=own) for own in ("delay", "lag_sd"))
STUDY_PLOTS = [partial(plotting.plot_conditions, quantity=own) for own in NAMES]
_STUDY_CAPTIONS = (
    "A dot is a recording, open if doubtful, and an arrow is a bound. A subject has one colour, a "
    "dash for its mean, and a line between its conditions. Below is the ratio to the reference, "
    "with its interval and Holm's p-value.",
    "The noise: the variance that each cycle adds to the rhythm.",
    "The period. Coupling and noise are per cycle, so a change here also changes them per second.",
    "The SD of the lag, which weaker coupling and more noise both raise. For cells that are not "
    "locked it is a lower bound.",
)
_CAPTIONS: dict[Callable[..., Any], str] = {
    **dict(zip(STUDY_PLOTS, _STUDY_CAPTIONS, strict=True)),
    DELAY_MAP: "Each cell's mean time less that of all the cells. A wave shows as a gradient. Grey "
    "lines join the cells that were taken for neighbours.",
    LAG_MAP: "The SD of each cell's lag behind all the cells' mean. A cell that is held loosely, "
    "or timed badly, stands out.",
    plotting.plot_spikes: "Spikes from the middle of the recording, as they were fired.",
    plotting.plot_intervals: "The intervals between spikes. A rhythm gives one sharp peak, missed "
    "spikes add small ones at its multiples, and bursts give two far apart.",
    plotting.plot_raster: "Each spike's time within its cycle. Locked trains stay in narrow bands.",
    plotting.plot_periods: "The periods over time. A slope or a wave is drift; a band that splits "
    "is alternans.",
    plotting.plot_lags: "The lag over time. Coupling holds it in a band; without, it strays off.",
    plotting.plot_return_map: "The next lag against this one. The flatter the pull's line, the "
    "more of a lag is made up, and a falling one overshoots. The means should follow the dashed "
    "line where there is one, which allows for the model's other terms, and else the pull's.",
    plotting.plot_variances: "The variance of the time that m cycles take. Its slope is the noise, "
    "and its bend comes from the coupling. Points off the curve are a misfit.",
    plotting.plot_autocorrelation: "How long a fluctuation is remembered. The faster that fades, "
    "the stronger the coupling. Points off the curve are a misfit.",
    plotting.plot_plane: "Noise against coupling, with confidence regions. Where these two alone "
    "set the lag SD, ζ, grey lines show where it is the same.",
    plotting.plot_time_course: "Coupling and noise in each window, with their intervals. Grey "
    "windows are unsupported, and have at most a bound and the noise of their description.",
    plotting.plot_comparison: "The ratios with their intervals. At 1, nothing changed.",
    plotting.plot_network: "The pull of each unit (column) on each other (row).",
    plotting.plot_scan: "Every unit by its usual spike interval and its irregularity.",
}

# Where a drive or a further term changes what the plot shows.
_DRIVEN_CAPTIONS: dict[Callable[..., Any], str] = {
    plotting.plot_raster: "Each spike's time from the drive's. Locked trains stay in narrow bands.",
    plotting.plot_lags: "The lag behind the drive over time. The drive's pull holds it in a band.",
    plotting.plot_variances: "The variance of the change in the lag over m cycles. It levels off, "
    "since the drive holds the lag. Points off the curve are a misfit.",
    plotting.plot_autocorrelation: "How long a lag behind the drive is remembered. The pull makes "
    "it fade, and wander and trial delays leave a slow rest. Points off the curve are a misfit.",
}
_WIDENED_CAPTIONS: dict[Callable[..., Any], str] = {
    plotting.plot_variances: "The variance of the time that m cycles take. Noise makes it rise, "
    "wander bends it up, and an overshoot makes it zigzag. Points off the curve are a misfit.",
    plotting.plot_autocorrelation: "How long a lag is remembered. Coupling makes it fade, wander "
    "and trial delays leave a slow rest, and an overshoot alternates its sign. Points off the "
    "curve are a misfit.",
}


_POPULATION_CAPTIONS: dict[Callable[..., Any], str] = {
    plotting.plot_variances: "How far a cell's lag behind the others changes in m cycles. It "
    "levels off where the cells are held together, and rises ever faster where they spread apart. "
    "Points off the curve are a misfit.",
}


class Picture(NamedTuple):
    address: str
    caption: str


def _caption(plot: Callable[..., Any], result: Any) -> str:
    captions = _CAPTIONS
    if isinstance(result, Inference) and (fitted := result.statistics.fitted) and fitted.terms:
        captions = captions | _WIDENED_CAPTIONS
    if isinstance(result, Inference) and is_population(result):
        captions = captions | _POPULATION_CAPTIONS
    if isinstance(result, Inference | Network) and result.cycles.drive_times is not None:
        captions = captions | _DRIVEN_CAPTIONS
    return captions[plot]


@contextmanager
def _own_style(*more: dict[str, Any]) -> Iterator[None]:
    """Neither pyplot nor the user's style is touched."""
    with matplotlib.style.context([*_STYLE, *more]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def journal_figure(effects: Any, kind: str) -> bytes:
    """The text stays text: as itself in SVG, and in embedded TrueType fonts in PDF."""
    style = {
        "font.size": 8,
        "pdf.fonttype": 42,
        "svg.fonttype": "none" if kind == "svg" else "path",
    }
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with _own_style(style):
        study_figure(effects).savefig(image := io.BytesIO(), format=kind, dpi=300, metadata=undated)
    return image.getvalue()


def picture(plot: Callable[..., Any], result: Any) -> Picture:
    is_study = plot in STUDY_PLOTS
    heights = HEIGHTS if is_study else (1, 1) if plot is plotting.plot_time_course else (1,)
    with _own_style():
        figure = Figure(figsize=(5.2, 4.6 if is_study else 3.6), layout="constrained")
        plot(result, axes=figure.subplots(len(heights), sharex=True, height_ratios=heights))
        for dpi in _RESOLUTIONS:
            figure.savefig(image := io.BytesIO(), format="svg", dpi=dpi, metadata={"Date": None})
            if image.tell() < _MOST_BYTES:
                break
    encoded = base64.b64encode(image.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", _caption(plot, result))
