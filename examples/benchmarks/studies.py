"""The Monte Carlo study behind docs/background/validation-studies.md.

    python -m examples.benchmarks.studies [--runs 1000] [--workers 2] [TABLE ...]

Tables whose runs are slow take a share of --runs, and say how many.
"""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

import neo_oscinfer as oi
from examples.benchmarks.calibration import formula_coupling, infer, likelihood_answer, run_tables
from tests.simulators import scenarios

CHANGES = {"nothing": (1, 1), "coupling doubled": (2, 1), "noise halved": (1, 0.5)}
CAUSES = ("neither", "coupling", "noise", "both", "unknown")
# The share of the first train, and what else is so.
PAIRS: dict[str, tuple[float, dict[str, Any]]] = {
    "share 0.75": (0.75, {}),
    "share 0.75, coupling 0.2": (0.75, {"coupling": 0.2}),
    "share 0.75, coupling 1.2": (0.75, {"coupling": 1.2}),
    "share 0.75, 10% missed": (0.75, {"missed": 0.1}),
    "one way": (1.0, {}),
    "one way, the leader a tenth as noisy": (1.0, {"noises": [4e-5, 4e-4]}),
    "mutual": (0.5, {}),
    "mutual, 2% jitter on one": (0.5, {"jitter": 0.02}),
    "mutual, 10% delay": (0.5, {"delay": 0.1}),
    "mutual, one four times as noisy": (0.5, {"noises": [2e-4, 8e-4]}),
    "FitzHugh–Nagumo, one way": (1.0, {"fhn": True}),
}


def quietly(function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oi.OscinferWarning)
        return function(*arguments, **options)


def compare_run(rng: Generator, change: str, coupling: float) -> list[bool]:
    """The cause named, and whether each interval holds the true ratio."""
    factors, noise = CHANGES[change], scenarios.true_noise(coupling)
    pairs = (
        scenarios.led_pair(rng, 2000, 0.5, coupling * stronger, 2 * noise * noisier)
        for stronger, noisier in ((1, 1), factors)
    )
    found = quietly(oi.compare, *(infer(pair, rng, n_resamples=2) for pair in pairs))
    ratios = zip((found.coupling_ratio, found.noise_ratio), factors, strict=True)
    return [found.cause == cause for cause in CAUSES] + [r.low <= x <= r.high for r, x in ratios]


def pair_run(rng: Generator, name: str) -> list[float]:
    """The share's error, whether it is covered, whether a leader is named, and if supported."""
    share, options = PAIRS[name][0], dict(PAIRS[name][1])
    jitter, delay, missed = (options.pop(fault, 0) for fault in ("jitter", "delay", "missed"))
    if options.pop("fhn", False):
        model = oi.simulate.FitzHughNagumo(0.02, 1e-5, coupling_matrix=[[0, 0], [1, 0]])
        trains = [train.magnitude for train in model.generate(5000, rng=rng).spiketrains]
    else:
        trains = scenarios.led_pair(rng, 5000, share, **options)
    trains[1] = trains[1] + delay + jitter * rng.standard_normal(5000)
    trains = [train[rng.random(5000) >= missed] for train in trains]
    found = quietly(oi.infer_network, trains, time_unit="s", n_resamples=2)
    covered, led = found.share.low <= share <= found.share.high, found.leader is not None
    return [found.share.value - share, covered, led, found.verdict == "supported"]


def network_run(rng: Generator, n_trains: int, missed: float) -> list[float]:
    """The correlation with the truth, and the shares of absent and of true links shown."""
    pulls = scenarios.random_pulls(rng, n_trains)
    trains = [x[rng.random(len(x)) >= missed] for x in scenarios.networked(rng, 5000, pulls)]
    found = quietly(oi.infer_network, trains, time_unit="s", n_resamples=2)
    others = ~np.eye(n_trains, dtype=bool)
    correlation = np.corrcoef(found.coupling.value[others], pulls[others])[0, 1]
    shown = [found.links[others & absent].mean() for absent in (pulls == 0, pulls > 0)]
    return [correlation, *shown, found.verdict == "supported"]


def scan_run(rng: Generator, n_cycles: int) -> list[float]:
    """The share of the groups found exactly, and whether another is listed, or supported."""
    trains, planted = scenarios.population(rng, 200, n_cycles)
    table = oi.scan(trains, time_unit="s", n_resamples=2)
    others = table[~table["units"].isin(planted)]
    found = len(planted & set(table["units"])) / len(planted)
    return [found, len(others) > 0, (others["verdict"] == "supported").any()]


def planning_run(
    rng: Generator, method: str, n_trains: int, coupling: float, jitter: float
) -> list[float]:
    """The coupling's relative error at the length planned for 10%."""
    n_cycles = planned(method, n_trains, coupling, jitter)
    sd = jitter * scenarios.true_noise(coupling, n_trains) ** 0.5
    trains = scenarios.coupled(rng, n_cycles, coupling, n_trains)
    trains = [train + sd * rng.standard_normal(n_cycles) for train in trains]
    if method != "likelihood":
        return [formula_coupling(trains, method) / coupling - 1]
    return [likelihood_answer(trains, sd if n_trains == 1 else None).coupling.value / coupling - 1]


def planned(method: str, n_trains: int, coupling: float, jitter: float) -> int:
    return oi.required_cycles(coupling, n_trains=n_trains, method=method, jitter=jitter)


def _percent(shares: Iterable[float]) -> list[str]:
    return [f"{100 * share:.1f}" for share in shares]


def comparisons(study: Callable[..., Any]) -> Iterable[list[Any]]:
    yield ["Change", "Coupling before", *CAUSES, "Covered: coupling", "noise"]
    for change in CHANGES:
        for coupling in (0.2, 0.57):
            yield [change, coupling, *_percent(study(compare_run, change, coupling).mean(axis=0))]


def directions(study: Callable[..., Any]) -> Iterable[list[Any]]:
    yield ["Pair", "Runs", "Bias", "Within 0.05", "Covered", "A leader named", "Supported"]
    for name in PAIRS:
        errors, *rest = study(pair_run, name, share=0.3).T
        shares = [np.mean(np.abs(errors) < 0.05), *np.mean(rest, axis=1)]
        yield [name, len(errors), f"{np.nanmean(errors):+.3f}", *_percent(shares)]


def networks(study: Callable[..., Any]) -> Iterable[list[Any]]:
    yield [
        "Trains",
        "Missed",
        "Runs",
        "Correlation (least)",
        "Absent shown",
        "True shown",
        "Supported",
    ]
    for n_trains, missed, share in [(8, 0, 0.1), (8, 0.05, 0.03), (16, 0, 0.04), (16, 0.05, 0.006)]:
        correlations, *rest = study(network_run, n_trains, missed, share=share).T
        both = f"{correlations.mean():.3f} ({correlations.min():.3f})"
        yield [n_trains, f"{missed:.0%}", len(correlations), both, *_percent(np.mean(rest, axis=1))]


def scans(study: Callable[..., Any]) -> Iterable[list[Any]]:
    yield ["Cycles", "Runs", "Groups found", "Another listed", "Another supported"]
    for n_cycles in (300, 1000, 5000):
        outcomes = study(scan_run, n_cycles, share=0.1)
        yield [f"{n_cycles:,}", len(outcomes), *_percent(outcomes.mean(axis=0))]


def planning(study: Callable[..., Any]) -> Iterable[list[Any]]:
    yield ["Method", "Trains", "Coupling", "Jitter / √aD", "Planned", "Planned / simulated"]
    designs = [
        ("likelihood", 2, 0),
        ("likelihood", 2, 1),
        ("likelihood", 6, 0),
        ("likelihood", 1, 0),
    ]
    for method, n_trains, jitter in [*designs, ("II", 2, 0), ("I", 1, 0)]:
        for coupling in (0.2, 0.57, 1.2)[method == "I" :]:
            cell = method, n_trains, coupling, jitter
            # The squared error falls as one over the length.
            ratio = 0.1**2 / np.nanmean(study(planning_run, *cell) ** 2)
            yield [*cell, f"{planned(*cell):,}", f"{ratio:.2f}"]


if __name__ == "__main__":
    run_tables(__doc__, comparisons, directions, networks, scans, planning)
