"""How well are populations and tissues inferred?

python -m examples.benchmarks.many_cells [populations] [impostors] [tissues] [--runs N]
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from examples.benchmarks.tables import print_chosen_tables
from tests.simulators.noises import Noise
from tests.simulators.populations import Population, bystanders
from tests.simulators.tissues import (
    ConductedWave,
    FitzHughNagumoSheet,
    PhaseTissue,
    positions_of,
)

Rows = Iterable[list[Any]]
Maker = Callable[[Generator], Any]


@dataclass(frozen=True)
class Recorded:
    """Makes recordings of a population, which `spoil` may cut or add to."""

    model: Population
    n_cycles: int
    spoil: Callable[[Generator, Any], Any] = lambda rng, trains: trains

    def __call__(self, rng: Generator) -> Any:
        return self.spoil(rng, self.model.generate(rng, self.n_cycles))

    @cached_property
    def truth(self) -> float:
        return self.model.decay(self.n_cycles)


def cells(coupling: float, n_cycles: int = 10, **options: Any) -> Recorded:
    return Recorded(Population(coupling, **options), n_cycles)


def among_bystanders(coupling: float, n_cycles: int = 10, **options: Any) -> Recorded:
    def spoil(rng: Generator, trains: Any) -> Any:
        return dict(enumerate(trains)) | bystanders(rng, n_cycles)

    return Recorded(Population(coupling, **options), n_cycles, spoil)


def in_a_window(coupling: float) -> Recorded:
    """The recording begins and ends amid the cells' spikes."""
    return Recorded(
        Population(coupling), 14, lambda _, trains: [x[(x > 2) & (x < 12)] for x in trains]
    )


def two_groups(period: float, n_cycles: int = 10, sizes: tuple[int, int] = (150, 150)) -> Maker:
    first = cells(0.5, n_cycles, n_cells=sizes[0])
    second = cells(0.5, n_cycles, n_cells=sizes[1], period=period)
    return lambda rng: first(rng) + second(rng)


POPULATIONS: dict[str, Recorded] = {
    **{f"Linear pull of {k}": cells(k, is_linear=True) for k in (0.2, 0.5, 1.0)},
    **{f"Sinusoidal pull of {k}": cells(k) for k in (0.2, 0.5, 1.0)},
    **{f"Pull of {k}, from the steady state": cells(k, start=None) for k in (0.2, 0.5, 1.0)},
    "Started far apart": cells(0.5, start=0.13),
    "Recorded from and to mid-cycle": in_a_window(0.5),
    "With 30 free cells and 26 others": among_bystanders(0.5, n_free=30),
    "With a wander of 0.7% of a period": cells(0.5, wander=0.007),
    "Two kinds of cell, periods 3% apart": cells(0.5, split=0.03, detuning=0.005),
    "40 cells of 20 cycles": cells(0.5, 20, n_cells=40),
    "40 cells of 200 cycles": cells(0.5, 200, n_cells=40),
    "12 cells of 60 cycles": cells(0.5, 60, n_cells=12),
    "60 cells of 200 cycles, with 3 free and 26 others": among_bystanders(
        0.5, 200, n_cells=60, n_free=3
    ),
}
IMPOSTORS: dict[str, Maker] = {
    "Uncoupled": cells(0.0),
    "Uncoupled, with one period": cells(0.0, detuning=0.0),
    "Uncoupled, from and to mid-cycle": in_a_window(0.0),
    "Uncoupled, with 30 cells of other periods and 26 others": among_bystanders(0.0, n_free=30),
    "Uncoupled, with a wander of 2%": cells(0.0, wander=0.02),
    "Uncoupled, 12 cells of 60 cycles": cells(0.0, 60, n_cells=12),
    "Uncoupled, 40 cells of 200 cycles": cells(0.0, 200, n_cells=40),
    "Uncoupled and adapting": cells(0.0, adaptation=0.3),
    "Uncoupled and adapting, with one period": cells(0.0, adaptation=0.3, detuning=0.0),
    "Two groups, periods 0.5% apart": two_groups(1.005),
    "Two groups, periods 1% apart": two_groups(1.01),
    "Two groups of 220 and 80, periods 1.2% apart": two_groups(1.012, sizes=(220, 80)),
    "Two groups of 25, periods 1% apart, 15 cycles": two_groups(1.01, 15, (25, 25)),
    "Two groups, periods 5% apart": two_groups(1.05),
    "Two groups of 30 with one period, 500 cycles": two_groups(1.0, 500, (30, 30)),
}
TISSUES: dict[str, tuple[Any, int]] = {
    "Chain of 10": (PhaseTissue((10,), 0.2), 1000),
    "Chain of 100": (PhaseTissue((100,), 0.3), 200),
    "Chain of 400": (PhaseTissue((400,), 0.3), 50),
    "Sheet of 16": (PhaseTissue((4, 4), 0.1), 1000),
    "Sheet of 100": (PhaseTissue((10, 10), 0.1), 200),
    "Sheet of 400": (PhaseTissue((20, 20), 0.15), 15),
    "Chain of 10, global only": (PhaseTissue((10,), 0.0, 0.4), 1000),
    "Sheet of 100, global only": (PhaseTissue((10, 10), 0.0, 0.4), 200),
    "Sheet of 100, both": (PhaseTissue((10, 10), 0.1, 0.2), 200),
    "Sheet of 49, 20% missing": (PhaseTissue((7, 7), 0.1, missed=0.2), 300),
    "Sheet of 49, unequal noise": (PhaseTissue((7, 7), 0.1, loudness=0.4), 300),
    "Sheet of 49, wander": (PhaseTissue((7, 7), 0.1, noise=Noise(own={20: 0.1})), 300),
    "Sheet of 49, premature beats": (PhaseTissue((7, 7), 0.1, noise=Noise(premature=0.005)), 300),
    "Chain of 40, a wave over 1.6 cycles": (PhaseTissue((40,), 0.2, wave=0.04), 300),
    "FitzHugh–Nagumo sheet of 25": (FitzHughNagumoSheet((5, 5), 0.004), 400),
    "Uncoupled sheet of 49": (PhaseTissue((7, 7), 0.0), 100),
    "Conducted along a chain of 40": (ConductedWave((40,)), 300),
    "Conducted through 49": (ConductedWave((7, 7)), 100),
    "Conducted through 49, delays remembered": (ConductedWave((7, 7), 0.8, 0.002), 100),
    "Conducted through 225, delays remembered": (ConductedWave((15, 15), 0.8, 0.002), 15),
}


def inferred(make: Maker, seeds: Iterable[int]) -> list[oi.Inference]:
    options = {"time_unit": "s", "drive": False, "rng": 0, "n_resamples": 2}
    return [quietly(oi.infer, make(np.random.default_rng(seed)), **options) for seed in seeds]


def inferred_tissues(model: Any, n_cycles: int, seeds: Iterable[int]) -> list[oi.Tissue]:
    options = {"time_unit": "s", "drive": False, "positions": positions_of(model.shape)}
    recordings = (model.generate(np.random.default_rng(seed), n_cycles) for seed in seeds)
    return [quietly(oi.infer_tissue, trains, **options) for trains in recordings]


def _share(flags: Iterable[Any]) -> str:
    return f"{np.mean(list(flags)):.0%}"


def _median(values: Iterable[float], digits: int = 2) -> str:
    known = [value for value in values if not np.isnan(value)]
    return f"{np.median(known):.{digits}f}" if known else "–"


def _against(estimates: list[oi.Estimate], truth: float) -> list[str]:
    ratio = _median(own.value / truth for own in estimates)
    return [ratio, _share(own.low <= truth <= own.high for own in estimates)]


def _supported(results: Iterable[Any]) -> str:
    return _share(own.verdict == "supported" for own in results)


def populations(n_runs: int) -> Rows:
    yield ["Cells", "Median over truth", "Covered", "Supported", "Median interval"]
    for name, make in POPULATIONS.items():
        results = inferred(make, range(n_runs))
        found = [own.coupling for own in results]
        ends = f"{_median(own.low for own in found)} to {_median(own.high for own in found)}"
        yield [name, *_against(found, make.truth), _supported(results), ends]


def impostors(n_runs: int) -> Rows:
    yield ["Cells", "Supported", "Only an upper bound", "Median bound"]
    for name, make in IMPOSTORS.items():
        results = inferred(make, range(n_runs))
        bounds = [own.coupling.high if own.coupling.low == 0 else np.nan for own in results]
        yield [name, _supported(results), _share(np.isfinite(bounds)), _median(bounds)]


def tissues(n_runs: int) -> Rows:
    yield ["Tissue", "Cycles", "Median over truth", "Covered", "Kind right", "Supported"]
    for name, (model, n_cycles) in TISSUES.items():
        results = inferred_tissues(model, n_cycles, range(n_runs))
        kind = ("undetermined", "local", "global", "both")[
            bool(model.coupling) + 2 * bool(model.global_pull)
        ]
        pull, figures = "coupling" if model.coupling else "global_pull", ["–"] * 3
        if getattr(model, pull):
            figures = _against([getattr(own, pull) for own in results], model.truth(pull))
            figures.append(_share(own.kind == kind for own in results))
        yield [name, f"{n_cycles:,}", *figures, _supported(results)]


if __name__ == "__main__":
    print_chosen_tables(populations, impostors, tissues, n_runs=100)
