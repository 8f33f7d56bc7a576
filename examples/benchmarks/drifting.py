"""The coupling function against known truths: ``python -m examples.benchmarks.drifting PART``.

The parts are pairs, drives, networks, membranes, circle-map and speed. The part metronomes takes
the path of Dataset_S1.mat, from mattiaRosso92/2021_Modality-specific_attractor_dynamics- on GitHub.
"""

import sys
import timeit
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat

import neo_oscinfer as oi
from examples.benchmarks.circle_map import circle_map_pulls
from examples.benchmarks.studies import quietly
from tests.simulators.catalogue import DRIFTING_MEMBRANES
from tests.simulators.conductances import ConductancePair, Link
from tests.simulators.drifting import PAIRS, UNSEEN_DRIVES, Drifting, mutual, pair_of, ten_cells
from tests.simulators.reduction import reduced_curve

N_RUNS = 200

Recorder = Callable[[float, np.random.Generator], tuple[Any, dict[str, Any]]]


def measured(trains: Any, **options: Any) -> oi.CouplingFunction:
    return quietly(oi.infer_coupling_function, trains, time_unit="s", **options)


def runs(
    recorded: Recorder, strength: float, n_runs: int = N_RUNS
) -> Iterator[oi.CouplingFunction]:
    for seed in range(n_runs):
        trains, options = recorded(strength, np.random.default_rng([seed, round(100 * strength)]))
        yield measured(trains, **options)


def is_claimed(result: oi.CouplingFunction) -> bool:
    return result.verdict == "supported" and result.strength.low > 0


def pairs() -> None:
    print("| Pair | No pull: claimed | 0.1: median, covered, supported | 0.25: the same |")
    for name, recorded in PAIRS.items():
        cells = [f"{np.mean(list(map(is_claimed, runs(recorded, 0.0)))):.1%}"]
        for truth in (0.1, 0.25):
            results = list(runs(recorded, truth))
            median = np.nanmedian([result.strength.value for result in results])
            covered = np.mean([x.strength.low <= truth <= x.strength.high for x in results])
            supported = np.mean([result.verdict == "supported" for result in results])
            cells.append(f"{median:.3f}, {covered:.1%}, {supported:.0%}")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def drives() -> None:
    print("| Unseen drive | Claimed | Claimed with drive=False |")
    for name, recorded in UNSEEN_DRIVES.items():
        trains = [recorded(0.0, np.random.default_rng(seed))[0] for seed in range(N_RUNS)]
        shares = [
            np.mean([is_claimed(measured(x, drive=d)) for x in trains]) for d in (None, False)
        ]
        print(f"| {name} | {shares[0]:.1%} | {shares[1]:.0%} |", flush=True)


def networks() -> None:
    one_way = pair_of(lambda strength: Drifting([[0, strength], [0, 0]]))
    pulls = [result.pulls for result in runs(one_way, 0.1)]
    right = np.mean([each.value[0, 1] > each.value[1, 0] and each.low[0, 1] > 0 for each in pulls])
    false = np.mean([each.low[1, 0] > 0 for each in pulls])
    print(f"A one-way pull of 0.1: right in {right:.1%}, and the reverse shown in {false:.1%}")
    correlations, verdicts = [], []
    for seed in range(20):
        rng, is_pair = np.random.default_rng(seed), ~np.eye(10, dtype=bool)
        model = ten_cells(rng)
        result = measured(model.generate(rng, 2000))
        correlations.append(np.corrcoef(result.pulls.value[is_pair], model.pulls[is_pair])[0, 1])
        verdicts.append(result.verdict == "supported")
    print(
        f"Ten cells: correlations of {min(correlations):.3f} to {max(correlations):.3f}, ", end=""
    )
    print(f"and {sum(verdicts)} of 20 supported")


def membrane_figures(name: str, seed: int) -> tuple[float, float]:
    """The worse of the two curves' correlations, and the ratio that a halved junction gives."""
    cell, gap, currents = DRIFTING_MEMBRANES[name]
    rng = np.random.default_rng(seed)
    models = (ConductancePair(cell, Link(gap=each), currents) for each in (gap, gap / 2))
    whole, half = (measured(model.generate(rng, 2000)) for model in models)
    truth = reduced_curve(cell, gap, whole.lags)
    correlation = min(np.corrcoef(whole.curves.value[n, 1 - n], truth)[0, 1] for n in (0, 1))
    return correlation, half.strength.value / whole.strength.value


def membranes() -> None:
    for name in DRIFTING_MEMBRANES:
        figures = [membrane_figures(name, seed) for seed in range(20)]
        correlations, ratios = np.quantile(figures, [0, 0.5, 1], axis=0).T.round(2)
        print(f"{name}, least, median and most: correlation {correlations}, ratio {ratios}")


def errors_beside_the_circle_map(recorded: Recorder, truth: float, n_runs: int) -> np.ndarray:
    """The root mean square errors of our strength and of the map's."""
    errors = []
    for seed in range(n_runs):
        trains, _ = recorded(truth, np.random.default_rng(seed))
        errors.append([measured(trains).strength.value, abs(circle_map_pulls(trains).sum())])
    return np.sqrt(np.nanmean((np.array(errors) - truth) ** 2, axis=0))


def circle_map() -> None:
    faults = {"clean": {}, "jitter": {"jitter": 0.02}, "missed": {"missed": 0.05}}
    faults["both"] = faults["jitter"] | faults["missed"]
    for name, each in faults.items():
        for truth in (0.1, 0.25):
            ours, theirs = errors_beside_the_circle_map(pair_of(faults=each), truth, N_RUNS)
            print(f"{name}, {truth}: errors of {ours:.4f} and, for the circle map, {theirs:.4f}")


def speed() -> None:
    def seconds(function: Callable[..., Any], trains: Any) -> float:
        return min(timeit.repeat(lambda: quietly(function, trains, time_unit="s"), number=1))

    rng, times = np.random.default_rng(0), {}
    for n_cycles in (1000, 10_000, 100_000):
        times[n_cycles] = seconds(oi.infer_coupling_function, mutual(0.2).generate(rng, n_cycles))
        locked = seconds(oi.infer, mutual(0.55, rates=(1, 1)).generate(rng, n_cycles))
        print(
            f"{n_cycles:,} cycles: {times[n_cycles] / locked:.1f} times infer on a locked pair, "
            f"and {times[n_cycles] / times[1000]:.1f} times the time for 1,000"
        )


def metronomes(path: str) -> None:
    """The first seven pairs. They saw or heard each other in the first and third conditions."""
    people = loadmat(path, squeeze_me=True)["onsets_debounced"][:7]
    for condition, name in enumerate(["sight", "no sight", "sound", "no sound"]):
        takes = [
            [np.sort(pair[who][condition]) / 1000 for who in ("sub1", "sub2")] for pair in people
        ]
        results = list(map(measured, takes))
        shown = sum(result.strength.low > 0 for result in results)
        print(f"{name}: shown in {shown} of 7, and supported in {sum(map(is_claimed, results))}")


if __name__ == "__main__":
    parts = [pairs, drives, networks, membranes, circle_map, speed, metronomes]
    {part.__name__: part for part in parts}[sys.argv[1].replace("-", "_")](*sys.argv[2:])
