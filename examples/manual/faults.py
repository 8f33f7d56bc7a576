"""What a sound recording looks like, and one that each check objects to."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import neo_oscinfer as oi
from examples.benchmarks.descriptions import conducted
from examples.benchmarks.studies import quietly
from neo_oscinfer import plotting
from tests.simulators import scenarios

N_CYCLES = 1000


def pair(
    coupling: float = 0.5, n_cycles: int = N_CYCLES, seed: int = 0, **faults: float
) -> list[Any]:
    rng = np.random.default_rng(seed)
    clean = scenarios.coupled(rng, n_cycles, coupling)
    return [own.magnitude for own in oi.add_faults(clean, time_unit="s", rng=rng, **faults)]


def impostor(name: str) -> Any:
    return scenarios.IMPOSTORS[name](np.random.default_rng(0), N_CYCLES)


def bursts() -> list[Any]:
    return [(own[:, None] + np.arange(4) * (0.02 + own[:, None] % 0.01)).ravel() for own in pair()]


def dropped_frames() -> list[Any]:
    lost = 0.1 * np.cumsum(np.random.default_rng(1).random(N_CYCLES) < 0.03)
    return [own - lost for own in pair()]


def weakening() -> list[Any]:
    before, after = pair(1.0, N_CYCLES // 2), pair(0.1, N_CYCLES // 2, seed=1)
    return [np.append(a, b + before[0][-1]) for a, b in zip(before, after, strict=True)]


def saturating() -> list[Any]:
    """No more than 8 ms of a lag is made up in one cycle."""
    rng, lags = np.random.default_rng(0), [0.0]
    for shift in rng.normal(0, 0.01, 4999):
        lags.append(lags[-1] - 0.008 * np.tanh(lags[-1] / 0.008) + shift)
    common = np.cumsum(rng.normal(1, 0.005, len(lags)))
    return [common + np.array(lags) / 2, common - np.array(lags) / 2]


class Panel(NamedTuple):
    """`check` must object to the recording, or else tell of it in these `words`."""

    title: str
    check: str | None
    plot: Callable[..., Any]
    make: Callable[[], Any]
    options: tuple[tuple[str, Any], ...] = ()
    words: str = ""

    def inferred(self) -> oi.Inference:
        return quietly(oi.infer, self.make(), time_unit="s", rng=0, **dict(self.options))


_FORMULA = (("method", "II"),)
PICTURES = {
    "sound": [
        Panel(plot.__name__, None, plot, pair)
        for plot in (
            plotting.plot_intervals,
            plotting.plot_periods,
            plotting.plot_lags,
            plotting.plot_autocorrelation,
            plotting.plot_return_map,
            plotting.plot_variances,
        )
    ],
    "faults-of-cycles": [
        Panel("rhythm: bursts", "rhythm", plotting.plot_intervals, bursts),
        Panel(
            "locking: no coupling",
            "locking",
            plotting.plot_lags,
            lambda: impostor("precise independent clocks"),
        ),
        Panel(
            "losses: extra spikes",
            "losses",
            plotting.plot_raster,
            lambda: pair(0.5, 300, extra=0.15),
        ),
    ],
    "faults-of-timing": [
        Panel("detection: dropped frames", "detection", plotting.plot_periods, dropped_frames),
        Panel(
            "resolution: slow frames",
            "resolution",
            plotting.plot_lags,
            lambda: pair(frame_interval=0.0937),
        ),
        Panel(
            "jitter",
            "jitter",
            plotting.plot_autocorrelation,
            lambda: pair(0.2, 5000, jitter=0.03),
            _FORMULA,
        ),
    ],
    "faults-of-time": [
        Panel("drift", "drift", plotting.plot_periods, lambda: pair(drift=0.04), _FORMULA),
        Panel(
            "wander",
            "wander",
            plotting.plot_autocorrelation,
            lambda: oi.simulate.LinearOscillators(0.8, wander=0.015).generate(5000, rng=0),
            words="own period wanders",
        ),
        Panel("stationarity: a pull that fades", "stationarity", plotting.plot_lags, weakening),
    ],
    "faults-of-origin": [
        Panel("alternation", "alternation", plotting.plot_periods, lambda: impostor("alternans")),
        Panel(
            "same source: a conducted beat",
            "same source",
            plotting.plot_return_map,
            lambda: conducted(np.random.default_rng(0), N_CYCLES),
        ),
        Panel(
            "common drive: a pacemaker",
            "common drive",
            plotting.plot_variances,
            lambda: impostor("a common pacemaker"),
        ),
    ],
    "faults-of-fit": [
        Panel(
            "identifiability: a lag is forgotten",
            "identifiability",
            plotting.plot_autocorrelation,
            lambda: pair(5.0),
            words="made up almost at once",
        ),
        Panel(
            "fit: the pull is not linear",
            "fit",
            plotting.plot_return_map,
            saturating,
            words="not linear",
        ),
    ],
}


def picture(panels: list[Panel]) -> Figure:
    n_rows, n_columns = max(len(panels) // 3, 1), min(len(panels), 3)
    figure = Figure(figsize=(10, 3.3 * n_rows), layout="constrained")
    for panel, part in zip(panels, np.ravel(figure.subfigures(n_rows, n_columns)), strict=True):
        axes = panel.plot(panel.inferred(), axes=part.subplots())
        if panel.plot is plotting.plot_raster:  # its legend is wider than a panel
            axes.get_legend().remove()
        part.suptitle(panel.title, fontweight="bold", fontsize="medium")
    return figure
