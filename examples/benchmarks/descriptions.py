"""Do the descriptions' intervals hold the truth, and is the regime named rightly?

python -m examples.benchmarks.descriptions [coverage] [regimes] [--runs N]
"""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from examples.benchmarks.tables import print_chosen_tables
from tests.simulators import scenarios
from tests.simulators.catalogue import SCENARIOS
from tests.simulators.phases import Phases
from tests.simulators.scenarios import CV, Trains
from tests.simulators.wiring import all_to_all

Maker = Callable[[Generator, int], Trains]
QUANTITIES = ("period", "period_cv", "phase", "lag_sd", "synchrony", "noise")
DELAY = 0.2


def locked(coupling: float, n_trains: int = 2, jitter: float = 0.0, missed: float = 0.0) -> Any:
    """The first train is late by `DELAY`. Returns a maker, and the truths in closed form."""

    def make(rng: Generator, n_cycles: int) -> Trains:
        times = np.array(scenarios.coupled(rng, n_cycles, coupling, n_trains))
        times += rng.normal(0, jitter, times.shape) + DELAY * (np.arange(n_trains) == 0)[:, None]
        return [own[rng.random(n_cycles) >= missed] for own in times]

    noise = scenarios.true_noise(coupling, n_trains)
    own = n_trains * noise / (2 * coupling) + jitter**2
    truths = (
        1.0,
        np.sqrt(CV**2 + 2 * jitter**2),
        DELAY if n_trains == 2 else DELAY * (1 - 1 / n_trains),
        2 * np.sqrt(own * (1 - 1 / n_trains)),
        np.exp(-4 * np.pi**2 * own),
        noise,
    )
    return make, dict(zip(QUANTITIES, truths, strict=True))


def apart(rng: Generator, n_cycles: int) -> Trains:
    """Independent clocks whose periods differ by 6%."""
    first, second = scenarios.independent_clocks(rng, n_cycles)
    return [0.97 * first, 1.03 * second + rng.random()]


DESCRIBED: dict[str, tuple[Maker, dict[str, float]]] = {
    "Coupling 0.2": locked(0.2),
    "Coupling 0.57": locked(0.57),
    "Coupling 0.57, jitter, 5% missing": locked(0.57, jitter=0.007, missed=0.05),
    "Coupling 0.57, four cells": locked(0.57, 4),
    "Coupling 8": locked(8.0),
    "Unlocked": (apart, {"period": 1, "period_cv": CV, "synchrony": 0, "noise": CV**2 / 2}),
}


def slipping(rng: Generator, n_cycles: int) -> Trains:
    return Phases(all_to_all(2, 0.1), detuning=(0.015, -0.015)).generate(rng, n_cycles)


def conducted(rng: Generator, n_cycles: int) -> Trains:
    return list(
        scenarios.wandering(rng, n_cycles) + rng.normal([[0], [0.03]], 0.002, (2, n_cycles))
    )


# The right regime, the true coupling where there is one, and a maker.
REGIMES: dict[str, tuple[str, float | None, Maker]] = {
    "Linear pair, coupling 0.1": ("coupled", 0.1, partial(scenarios.coupled, coupling=0.1)),
    "Linear pair, coupling 1.5": ("coupled", 1.5, partial(scenarios.coupled, coupling=1.5)),
    "Phase oscillators in anti-phase": ("coupled", 0.55, SCENARIOS["anti-phase"].generate),
    "Phase oscillators that wander": ("coupled", 0.55, SCENARIOS["wander 20, a tenth"].generate),
    "Linear pair, coupling 8": ("rigid", 8, partial(scenarios.coupled, coupling=8.0)),
    "A conducted beat": ("rigid", None, conducted),
    "One source, with errors that linger": ("rigid", None, scenarios.one_source),
    "Independent clocks": ("unlocked", 0, scenarios.independent_clocks),
    "Precise independent clocks": ("unlocked", 0, scenarios.precise_clocks),
    "Periods 6% apart": ("unlocked", 0, apart),
    "A pull of 0.1 that is too weak to lock": ("unlocked", 0.1, slipping),
    "An unrecorded steady pacemaker": ("driven", None, scenarios.common_pacemaker),
    "Random firing": ("arrhythmic", None, scenarios.poisson_trains),
}


def inferred(make: Maker, n_cycles: int, seeds: Iterable[int]) -> list[oi.Inference]:
    recordings = (make(np.random.default_rng([n_cycles, seed]), n_cycles) for seed in seeds)
    return [quietly(oi.infer, own, time_unit="s", rng=0, n_resamples=2) for own in recordings]


def is_covered(result: oi.Inference, name: str, truth: float) -> bool:
    estimate = getattr(result.description, name)
    return bool(np.ravel(estimate.low)[0] <= truth <= np.ravel(estimate.high)[0])


def coverage(n_runs: int) -> Iterable[list[Any]]:
    yield ["Cells", "Cycles", "Period", "CV", "Phase", "Lag SD", "Synchrony", "Noise"]
    for name, (make, truths) in DESCRIBED.items():
        for n_cycles in (8, 30, 100, 1000):
            results = inferred(make, n_cycles, range(n_runs))
            shares = {
                q: np.mean([is_covered(own, q, x) for own in results]) for q, x in truths.items()
            }
            cells = (f"{100 * shares[q]:.0f}" if q in shares else "–" for q in QUANTITIES)
            yield [name, f"{n_cycles:,}", *cells]


def regimes(n_runs: int) -> Iterable[list[Any]]:
    yield ["Cells", "Regime", "Named", "Otherwise", "Median interval or bound", "Holds the truth"]
    for name, (regime, truth, make) in REGIMES.items():
        results = inferred(make, 1000, range(n_runs))
        others = Counter(own.regime for own in results if own.regime != regime)
        ends = np.array([(own.coupling.low, own.coupling.high) for own in results])
        ends = ends[~np.isnan(ends[:, 0])]
        usual = "{:.2g} to {:.2g}".format(*np.median(ends, axis=0)) if len(ends) else "–"
        held = (
            "–"
            if truth is None
            else f"{np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1])):.0%}"
        )
        yield [name, regime, f"{1 - others.total() / n_runs:.0%}", ", ".join(others), usual, held]


if __name__ == "__main__":
    print_chosen_tables(coverage, regimes, n_runs=400)
