"""Plots as images that a page can carry within itself."""

import base64
import io
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib.style
from matplotlib.figure import Figure

from neo_oscinfer import plotting

# The browser sets the text, so names in any script show. The salt makes pages repeatable.
_STYLE: Any = ["default", {"svg.fonttype": "none", "svg.hashsalt": "oscinfer", "font.size": 10}]
# Clouds of points are bitmaps within the drawing, and grow coarser until it is this small.
_RESOLUTIONS, _MOST_BYTES = (130, 90, 60, 40), 300_000
_CAPTIONS: dict[Callable[..., Any], str] = {
    plotting.plot_spikes: "Spikes from the middle of the recording, as they were fired.",
    plotting.plot_intervals: "The intervals between spikes. A rhythm gives one sharp peak, missed "
    "spikes add small ones at its multiples, and bursts give two far apart.",
    plotting.plot_raster: "Each spike's time within its cycle. Locked trains stay in narrow bands.",
    plotting.plot_periods: "The periods over time. A slope or a wave is drift; a band that splits "
    "is alternans.",
    plotting.plot_lags: "The lag over time. Coupling holds it in a band; without, it wanders off.",
    plotting.plot_variances: "The variance of the time that m cycles take. Its slope is the noise, "
    "and its bend comes from the coupling. Points off the curve are a misfit.",
    plotting.plot_autocorrelation: "How long a fluctuation is remembered. The faster that fades, "
    "the stronger the coupling. Points off the curve are a misfit.",
    plotting.plot_plane: "Noise against coupling, with confidence regions. Along a grey line the "
    "lag SD, ζ, is the same.",
    plotting.plot_time_course: "Coupling and noise in each window, with their intervals.",
    plotting.plot_comparison: "The ratios with their intervals. At 1, nothing changed.",
    plotting.plot_network: "The pull of each unit (column) on each other (row).",
    plotting.plot_scan: "Every unit by its usual interval and its irregularity, with the groups.",
}


class Picture(NamedTuple):
    address: str
    caption: str


def picture(plot: Callable[..., Any], result: Any) -> Picture:
    """Neither pyplot nor the user's style is touched."""
    with matplotlib.style.context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(5.2, 3.6), layout="constrained")
        plot(
            result, axes=figure.subplots(2 if plot is plotting.plot_time_course else 1, sharex=True)
        )
        for dpi in _RESOLUTIONS:
            figure.savefig(image := io.BytesIO(), format="svg", dpi=dpi, metadata={"Date": None})
            if image.tell() < _MOST_BYTES:
                break
    encoded = base64.b64encode(image.getvalue()).decode()
    return Picture(f"data:image/svg+xml;base64,{encoded}", _CAPTIONS[plot])
