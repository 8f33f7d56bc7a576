"""Which plots the report of each kind of result shows, and their captions."""

from functools import partial
from typing import Any

from neo_oscinfer import plotting
from neo_oscinfer.plotting.conditions import HEIGHTS
from neo_oscinfer.plotting.curves import strongest_pairs
from neo_oscinfer.present.figures import Plot
from neo_oscinfer.results.base import Analysis, Result
from neo_oscinfer.results.comparison import Comparison
from neo_oscinfer.results.coupling_function import CouplingFunction
from neo_oscinfer.results.inference import Inference
from neo_oscinfer.results.network import Network
from neo_oscinfer.results.quantities import QUANTITY_NAMED
from neo_oscinfer.results.summaries.estimates import n_followers
from neo_oscinfer.results.tables import kind_of
from neo_oscinfer.results.tissue import Tissue
from neo_oscinfer.study.effects import measures_in

_MOST_PAIRS = 3
_CAPTIONS = {
    "spikes": "Spikes from the middle of the recording, as they were fired.",
    "intervals": "The intervals between spikes. A rhythm gives one sharp peak, missed spikes add "
    "small ones at its multiples, and bursts give two far apart.",
    "raster": "Each spike's time within its cycle. Locked trains stay in narrow bands.",
    "periods": "The periods over time. A slope or a wave is drift; a band that splits is "
    "alternans.",
    "lags": "The lag over time. Coupling holds it in a band; without, it strays off.",
    "return_map": "The next lag against this one. The flatter the pull's line, the more of a lag "
    "is made up, and a falling one overshoots. The means should follow the dashed line where there "
    "is one, which allows for the model's other terms, and else the pull's.",
    "variances": "The variance of the time that m cycles take. Its slope is the noise, and its "
    "bend comes from the coupling.",
    "autocorrelation": "How long a fluctuation is remembered. The faster that fades, the stronger "
    "the coupling.",
    "plane": "Noise against coupling, with confidence regions. Where these two alone set the lag "
    "SD, ζ, grey lines show where it is the same.",
    "time_course": "Coupling and noise in each window, with their intervals. Grey windows are "
    "unsupported, and have at most a bound and the noise of their description. Where the cells "
    "drift, a triangle gives their strength.",
    "comparison": "The ratios with their intervals. At 1, nothing changed.",
    "coupling_function": "How each cell's rate changes with its lag behind the other, with a band, "
    "over the means of the data. A curve that rises through zero lag draws the cells together.",
    "network": "The pull of each unit (column) on each other (row).",
    "scan": "Every unit by its usual spike interval and its irregularity.",
}
_CAPTIONS_WITH_TERMS = _CAPTIONS | {
    "variances": "The variance of the time that m cycles take. Noise makes it rise, wander bends "
    "it up, and an overshoot makes it zigzag.",
    "autocorrelation": "How long a lag is remembered. Coupling makes it fade, wander and trial "
    "delays leave a slow rest, and an overshoot alternates its sign.",
}
_CAPTIONS_OF_REPLICATES = _CAPTIONS | {
    "variances": "How far a cell's lag behind the others changes in m cycles. It levels off where "
    "the cells are held together, and rises ever faster where they spread apart.",
}
_CAPTIONS_WITH_DRIVE = _CAPTIONS | {
    "raster": "Each spike's time from the drive's. Locked trains stay in narrow bands.",
    "lags": "The lag behind the drive over time. The drive's pull holds it in a band.",
    "variances": "The variance of the change in the lag over m cycles. It levels off, since the "
    "drive holds the lag.",
    "autocorrelation": "How long a lag behind the drive is remembered. The pull makes it fade, and "
    "wander and trial delays leave a slow rest.",
}
_MAP_CAPTIONS = {
    "delay": "Each cell's mean time less that of all the cells. Where a wave is shown, black "
    "lines join places of equal delay, an arrow gives its direction, and a star its origin. Grey "
    "lines join scattered cells that were taken for neighbours.",
    "lag_sd": "The SD of each cell's lag behind all the cells' mean. A cell that is held loosely, "
    "or timed badly, stands out.",
}
_STUDY_MARKS = (
    "A dot is a recording: open if doubtful, a cross if unsupported, and a diamond if it "
    "is a take's say in a pooled fit. An arrow is a bound. A subject has one colour, a dash for "
    "its mean, and a line between its conditions. Below is the effect, with its interval and "
    "Holm's p-value."
)
_STUDY_CAPTIONS = {
    "coupling": "The coupling. A triangle is the strength of cells that drift, and is not tested "
    "here.",
    "noise": "The noise: the variance that each cycle adds to the rhythm.",
    "period": "The period. Coupling and noise are per cycle, so a change here also changes them "
    "per second.",
    "lag_sd": "The SD of the lag, which weaker coupling and more noise both raise. For cells that "
    "are not locked it is a lower bound.",
}


def _plot(name: str, captions: dict[str, str] = _CAPTIONS) -> Plot:
    """The function `plot_<name>` with its caption."""
    caption = captions[name]
    if name in ("variances", "autocorrelation"):
        caption += " Points off the curve are a misfit."
    return Plot(getattr(plotting, f"plot_{name}"), caption)


def _plots_of_cycles(result: Analysis) -> list[Plot]:
    """The plots of an analysis's spikes and of its fit, as far as each has a meaning for it."""
    is_inference = isinstance(result, Inference)
    fitted = result.statistics.fitted if isinstance(result, Inference) else None
    # Cycles that were forced on trains without a rhythm would mislead.
    failed = [check.name for check in result.checks if check.status == "failed"]
    has_cycles = result.cycles.n_cycles and "rhythm" not in failed
    has_common_cycles = has_cycles and result.wiring != "drifting"
    has_lags = has_common_cycles and (result.cycles.n_trains > 1 or n_followers(result))
    # In few cycles a cell's own mean takes up much of its lag, which distorts some plots.
    is_short = result.wiring == "replicates"
    is_shown = {
        "spikes": True,
        "intervals": True,
        "raster": has_common_cycles,
        "periods": has_cycles,
        "lags": has_lags,
        "return_map": is_inference and has_lags and not is_short,
        "variances": fitted and has_cycles,
        "autocorrelation": fitted and has_cycles and not is_short,
        "plane": is_inference and result.verdict != "unsupported" and not is_short,
    }
    captions = _CAPTIONS_WITH_TERMS if fitted and fitted.terms else _CAPTIONS
    if n_followers(result):
        captions = _CAPTIONS_WITH_DRIVE
    elif is_short:
        captions = _CAPTIONS_OF_REPLICATES
    return [_plot(name, captions) for name in is_shown if is_shown[name]]


def _curve_plots(result: CouplingFunction | None) -> list[Plot]:
    """The curves of the strongest pairs, after the matrix of all the pulls if there are several."""
    if result is None or result.verdict == "unsupported":
        return []
    pairs, plots = strongest_pairs(result), []
    if len(pairs) > 1:
        plots.append(
            Plot(lambda _, axes: plotting.plot_network(result, axes=axes), _CAPTIONS["network"])
        )
    for pair in pairs[:_MOST_PAIRS]:
        draw = partial(plotting.plot_coupling_function, pair=pair)
        plots.append(Plot(draw, _CAPTIONS["coupling_function"]))
    return plots


def plots_of_result(result: Result) -> list[Plot]:
    """The plots of a result: those of its own kind, then for an analysis those of its cycles."""
    has_numbers, plots = result.verdict != "unsupported", []
    match result:
        case Inference():
            plots = _curve_plots(result.coupling_function)
        case CouplingFunction():
            plots = _curve_plots(result)
        case Comparison() if result.measure == "strength":
            plots = [_plot("comparison")]
        case Comparison():
            plots = [_plot("comparison"), _plot("plane")] if has_numbers else [_plot("plane")]
        case Network() if has_numbers:
            plots = [_plot("network")]
        case Tissue():
            for quantity, caption in _MAP_CAPTIONS.items():
                plots.append(Plot(partial(plotting.plot_tissue, quantity=quantity), caption))
    return plots + _plots_of_cycles(result) if isinstance(result, Analysis) else plots


def plots_of_table(table: Any) -> list[Plot]:
    """The plots of a study's table, as far as it still holds what they draw."""
    plots: list[Plot] = []
    if kind_of(table) == "effects":
        for quantity in measures_in(table):
            caption = _STUDY_CAPTIONS.get(quantity, QUANTITY_NAMED[quantity].meaning)
            caption += "" if plots else f" {_STUDY_MARKS}"
            draw = partial(plotting.plot_conditions, quantity=quantity)
            plots.append(Plot(draw, caption, HEIGHTS, inches=4.6))
        return plots if "points" in table.attrs else []
    if kind_of(table) == "time course":
        plots.append(_plot("time_course")._replace(panels=(1, 1)))
    if "units" in table.attrs:
        plots.append(_plot("scan"))
    if table["coupling"].notna().any():
        plots.append(_plot("plane"))
    return plots
