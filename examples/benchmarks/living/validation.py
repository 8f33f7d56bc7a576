"""Is `infer` right on cells whose equations are not its own, and is `compare` not misled by them?

    python -m examples.benchmarks.living.validation [--runs 200] [--workers 2] [TABLE ...]

An answer is confidently wrong if it is supported, over 25% off, and its interval misses the truth.
"""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.random import Generator

import neo_oscinfer as oi
from examples.benchmarks.calibration import infer, run_tables
from examples.benchmarks.studies import quietly
from tests.simulators.catalogue import PAIR, SCENARIOS, SLOW_TENTH, pair
from tests.simulators.noises import Noise, one_over_f
from tests.simulators.phases import Phases
from tests.simulators.wiring import all_to_all

# The models before and after. Only in the last two does the coupling change.
CHANGES = {
    "nothing": (pair(), pair()),
    "noise doubled": (pair(), pair(cv=0.021 * 2**0.5)),
    "large noise doubled": (pair(cv=0.045), pair(cv=0.045 * 2**0.5)),
    "wander appears": (pair(), Phases(PAIR, Noise(0.021 / 0.9**0.5, own=SLOW_TENTH))),
    "wander triples": (pair(own=SLOW_TENTH), pair(cv=0.021 * 1.2**0.5, own={20.0: 0.25})),
    "1/f appears": (pair(), pair(cv=0.021 / 0.8**0.5, own=one_over_f(0.2))),
    "coupling halved": (pair(), Phases(all_to_all(2, 0.275))),
    "coupling halved, with wander": (
        pair(own=SLOW_TENTH),
        Phases(all_to_all(2, 0.275), Noise(own=SLOW_TENTH)),
    ),
}


def analysed(rng: Generator, name: str, n_cycles: int) -> oi.Inference:
    scenario = SCENARIOS[name]
    options = scenario.options(n_cycles)
    return infer(scenario.generate(rng, n_cycles), rng, n_resamples=2, **options)


def scenario_run(rng: Generator, name: str, n_cycles: int) -> list[float]:
    """The estimate, and whether it is supported, covers the truth, and is confidently wrong."""
    result, truth = analysed(rng, name, n_cycles), SCENARIOS[name].truth
    coupling, is_supported = result.coupling, result.verdict == "supported"
    covers, is_off = coupling.low <= truth <= coupling.high, abs(coupling.value - truth) > truth / 4
    return [coupling.value, is_supported, covers, is_supported and is_off and not covers]


def change_run(rng: Generator, name: str, n_cycles: int) -> list[bool]:
    """Whether a change of coupling is named and supported."""
    sides = [infer(model.generate(rng, n_cycles), rng, n_resamples=2) for model in CHANGES[name]]
    result = quietly(oi.compare, *sides)
    return [result.verdict == "supported" and result.cause in ("coupling", "both")]


def scenarios(study: Callable[..., Any]) -> Iterable[list[Any]]:
    """Each entry is for 1,000 / 10,000 cycles, the latter from a quarter as many runs."""
    yield ["Cells", "Estimate over truth", "Supported, %", "Covered, %", "Confidently wrong, %"]
    wrong = []
    for name, scenario in SCENARIOS.items():
        cells = [study(scenario_run, name, n, share=s) for n, s in ((1000, 1), (10_000, 0.25))]
        shares = np.array([100 * cell[:, 1:].mean(axis=0) for cell in cells]).T
        supported, covered, confident = (f"{a:.0f} / {b:.0f}" for a, b in shares)
        wrong.append(shares[-1])
        if scenario.truth:
            ratios = (f"{np.nanmedian(cell[:, 0]) / scenario.truth:.2f}" for cell in cells)
            yield [name, " / ".join(ratios), supported, covered, confident]
        else:
            yield [name, "", supported, "", confident]
    yield ["all", "", "", "", " / ".join(f"{share:.1f}" for share in np.mean(wrong, axis=0))]


def changes(study: Callable[..., Any]) -> Iterable[list[Any]]:
    lengths = {1000: 1, 10_000: 0.5, 30_000: 0.25}
    yield ["What changed", *(f"{n_cycles:,} cycles" for n_cycles in lengths)]
    for name in CHANGES:
        cells = (study(change_run, name, n, share=share) for n, share in lengths.items())
        yield [name, *(f"{100 * cell.mean():.0f}" for cell in cells)]


if __name__ == "__main__":
    run_tables(__doc__, scenarios, changes, n_runs=200)
