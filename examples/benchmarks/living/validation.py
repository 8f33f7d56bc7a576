"""Is `infer` right on cells whose equations are not its own, and is `compare` not misled by them?

    python -m examples.benchmarks.living.validation [--runs 200] [--workers 2] [TABLE ...]

The truth is what a small kick measures in the same noisy cells. An answer is right if it is within
15% of that, and confidently wrong if it is supported, over 25% off, and its interval misses it.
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
from tests.simulators.wiring import all_to_all, followers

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
    """The coupling with its interval, and whether it is supported."""
    result = analysed(rng, name, n_cycles)
    coupling = result.coupling
    return [coupling.value, coupling.low, coupling.high, result.verdict == "supported"]


def judged(runs: Any, name: str) -> Any:
    """Rows of the ratio to the truth, and flags: supported, right, covered, confidently wrong."""
    values, lows, highs = runs.T[:3] / SCENARIOS[name].truth
    is_supported, covers, error = runs.T[3] > 0, (lows <= 1) & (highs >= 1), np.abs(values - 1)
    is_wrong = is_supported & ~covers & (error > 0.25)
    return np.array([values, is_supported, error < 0.15, covers, is_wrong])


def drive_run(rng: Generator, model: Phases) -> list[float]:
    pull = infer(model.generate(rng, 200), rng, n_resamples=2, drive="0").coupling
    return [pull.value, pull.low, pull.high]


def change_run(rng: Generator, name: str, n_cycles: int) -> list[bool]:
    """Whether a change of coupling is named and supported."""
    sides = [infer(model.generate(rng, n_cycles), rng, n_resamples=2) for model in CHANGES[name]]
    result = quietly(oi.compare, *sides)
    return [result.verdict == "supported" and result.cause in ("coupling", "both")]


def _percent(flags: Any) -> str:
    return f"{100 * np.mean(flags):.0f}" if len(flags) else "–"


def _figures(outcomes: Any) -> list[str]:
    ratios, is_supported, is_right, covers, is_wrong = outcomes
    shares = is_supported, is_supported[is_right > 0], covers[is_supported > 0], is_wrong
    return [f"{np.nanmedian(ratios):.2f}", *map(_percent, shares)]


def _scenarios(study: Callable[..., Any], lengths: dict[int, float]) -> Iterable[list[Any]]:
    """`lengths` gives the share of the runs that each number of cycles gets."""

    def row(name: str, truth: str, by_length: Iterable[list[str]]) -> list[str]:
        return [name, truth, *map(" / ".join, zip(*by_length, strict=True))]

    percents = "Supported", "Right ones supported", "Supported ones covered", "Confidently wrong"
    yield ["Cells", "Truth", "Estimate over truth", *(f"{name}, %" for name in percents)]
    coupled = []
    for name, scenario in SCENARIOS.items():
        runs = [study(scenario_run, name, n, share=share) for n, share in lengths.items()]
        if scenario.truth:
            coupled.append([judged(of_length, name) for of_length in runs])
            yield row(name, f"{scenario.truth:.2f}", map(_figures, coupled[-1]))
        else:
            yield [name, "0", "", " / ".join(_percent(x[:, 3]) for x in runs), "", "", ""]
    by_length = (np.hstack(outcomes) for outcomes in zip(*coupled, strict=True))
    yield row("all that are coupled", "", map(_figures, by_length))


def scenarios(study: Callable[..., Any]) -> Iterable[list[Any]]:
    """Each entry is for 1,000 / 10,000 cycles, the latter from a quarter as many runs."""
    return _scenarios(study, {1000: 1, 10_000: 0.25})


def long_scenarios(study: Callable[..., Any]) -> Iterable[list[Any]]:
    return _scenarios(study, {160_000: 1})


def drives(study: Callable[..., Any]) -> Iterable[list[Any]]:
    """The median over the truth / the percent covered, for one follower of 200 cycles."""
    wanders = {"None": {}, "20, a tenth": SLOW_TENTH, "20, half": {20.0: 0.5}}
    wanders |= {"5, half": {5.0: 0.5}, "2, half": {2.0: 0.5}}
    pulls = (0.3, 1.0, 2.0)
    yield ["Wander", *(f"Pull {pull}" for pull in pulls)]
    for name, wander in wanders.items():
        cells = []
        for pull in pulls:
            model = Phases(followers(1, pull), Noise(0.03, own=wander), loudness=(0, 1))
            values, lows, highs = study(drive_run, model).T / model.decay()
            cells.append(f"{np.nanmedian(values):.2f} / {_percent((lows <= 1) & (highs >= 1))}")
        yield [name, *cells]


def changes(study: Callable[..., Any]) -> Iterable[list[Any]]:
    lengths = {1000: 1, 10_000: 0.5, 30_000: 0.25}
    yield ["What changed", *(f"{n_cycles:,} cycles" for n_cycles in lengths)]
    for name in CHANGES:
        cells = (study(change_run, name, n, share=share) for n, share in lengths.items())
        yield [name, *(f"{100 * cell.mean():.0f}" for cell in cells)]


if __name__ == "__main__":
    run_tables(__doc__, scenarios, long_scenarios, drives, changes, n_runs=200)
