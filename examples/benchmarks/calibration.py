"""The Monte Carlo study behind the manual's validation: are errors, intervals and verdicts right?

    python -m examples.benchmarks.calibration [--runs 1000] [--workers 2] [TABLE ...]

Each run has a seed of its own, from its cell and its number, so any cell can be repeated alone.
"""

import argparse
import warnings
import zlib
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

import neo_oscinfer as oi
from examples.benchmarks.tables import print_table
from neo_oscinfer.alignment.assemble import align
from neo_oscinfer.alignment.cells import Cells
from neo_oscinfer.checks.evidence import Evidence
from neo_oscinfer.checks.locking import locking
from neo_oscinfer.checks.rhythm import rhythm
from neo_oscinfer.inference.settings import Settings
from neo_oscinfer.loading import recording_of
from neo_oscinfer.paper import bootstrap
from neo_oscinfer.wirings.all_to_all.wiring import AllToAll
from neo_oscinfer.wirings.base import CannotFit
from neo_oscinfer.wirings.fitted import Options
from tests.simulators import scenarios

LENGTHS = (300, 1000, 10_000, 100_000)
SLOW_TO_FIT = ("independent clocks", "Poisson trains", "2:1 locking")
SMOOTH = "all together, the drift a sine"


def likelihood_answer(trains: Any, jitter: float | None = None) -> oi.Alternative:
    """What `infer` lists under alternatives["likelihood"], without the time that checks take."""
    cells, options = Cells.as_given(recording_of(trains, time_unit="s")), Options(jitter=jitter)
    estimates = AllToAll().fit(AllToAll().cycles(cells, options), options).estimates
    return oi.Alternative(estimates["coupling"], estimates["noise"])


def formula_coupling(trains: Any, method: str, oscillator: int | None = None) -> float:
    """Likewise for Method I or II."""
    grid = align(recording_of(trains, time_unit="s")).grid
    moments = bootstrap.moments_of(bootstrap.running_sums(grid, oscillator)[-1])
    return moments.solve(method).intensities().coupling


def infer(trains: Any, rng: Generator, **options: Any) -> oi.Inference:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", oi.OscinferWarning)
        return oi.infer(trains, time_unit="s", rng=rng, **options)


def covers(answer: Any, coupling: float, noise: float) -> list[bool]:
    pairs = ((answer.coupling, coupling), (answer.noise, noise))
    return [float(found.low) <= truth <= float(found.high) for found, truth in pairs]


def error_run(rng: Generator, n_trains: int, n_cycles: int, coupling: float) -> list[float]:
    """A formula without a meaning is left out of its median, which flatters it."""
    trains = scenarios.coupled(rng, n_cycles, coupling, n_trains)
    found = [likelihood_answer(trains).coupling.value]
    found += [formula_coupling(trains, "I" if n_trains == 1 else "II", own) for own in (0, None)]
    return [abs(value / coupling - 1) for value in found]


def coverage_run(rng: Generator, n_trains: int, n_cycles: int, coupling: float) -> list[bool]:
    answer = likelihood_answer(scenarios.coupled(rng, n_cycles, coupling, n_trains))
    return covers(answer, coupling, scenarios.true_noise(coupling, n_trains))


def bootstrap_run(rng: Generator, kind: str, coupling: float) -> list[bool]:
    grid = align(recording_of(scenarios.coupled(rng, 3000, coupling), time_unit="s")).grid
    running = bootstrap.running_sums(grid, None)
    length = bootstrap.block_length(grid) if kind == "block" else 1
    resampled = bootstrap.resample(running, length, 1000, rng)
    observed = bootstrap.moments_of(running[-1])
    answer = bootstrap.bootstrap_answer("II", observed, resampled, 0.95)
    return covers(answer, coupling, scenarios.true_noise(coupling))


def fault_run(rng: Generator, fault: str, coupling: float = 0.57) -> list[float]:
    trains = scenarios.coupled(rng, 3000, coupling)
    if fault == SMOOTH:
        trains, sizes = scenarios.swelling(trains), scenarios.FAULTS["all together"] | {"drift": 0}
    else:
        sizes = scenarios.FAULTS[fault]
    trains = oi.add_faults(trains, time_unit="s", rng=rng, **sizes)
    answer, noise = likelihood_answer(trains), scenarios.true_noise(coupling)
    ratios = [answer.coupling.value / coupling, answer.noise.value / noise]
    return ratios + covers(answer, coupling, noise)


def refused_without_a_fit(trains: Any) -> bool:
    """Whether the first checks of `infer` already fail. A fit could only add objections."""
    aligned = AllToAll().cycles(Cells.as_given(recording_of(trains, time_unit="s")), Options())
    formulas = Settings().formulas(aligned.alignment.grid)
    evidence = Evidence(AllToAll(), aligned, CannotFit("length", ""), formulas, Options())
    return any(check(evidence).status == "failed" for check in (rhythm, locking))


def impostor_run(rng: Generator, name: str, n_cycles: int) -> list[bool]:
    trains = scenarios.IMPOSTORS[name](rng, n_cycles)
    if name in SLOW_TO_FIT and refused_without_a_fit(trains):
        return [False]
    return [infer(trains, rng, n_resamples=2).verdict == "supported"]


def genuine_run(rng: Generator, n_cycles: int, jitter: float, coupling: float) -> list[bool]:
    clean = scenarios.coupled(rng, n_cycles, coupling)
    trains = oi.add_faults(clean, jitter=jitter, time_unit="s", rng=rng)
    return [infer(trains, rng, n_resamples=2).verdict == "supported"]


def mimic_run(rng: Generator, noise_ratio: float, n_cycles: int) -> list[bool]:
    trains = scenarios.trailed_pacemaker(rng, n_cycles, noise_ratio)
    return [infer(trains, rng, n_resamples=2).verdict == "supported"]


def lone_jitter_run(rng: Generator, jitter: float, known: bool) -> list[float]:
    (times,) = scenarios.coupled(rng, 10_000, 0.57, 1)
    times = times + jitter * rng.standard_normal(len(times))
    result = infer(times, rng, n_resamples=2, partner=True, jitter=jitter if known else None)
    return [result.alternatives["likelihood"].coupling.value / 0.57, result.verdict == "supported"]


def _seeded(run: Callable[..., list[Any]], cell: Sequence[Any], number: int) -> list[Any]:
    key = zlib.crc32(f"{run.__name__}{tuple(cell)}".encode())
    return run(np.random.default_rng([key, number]), *cell)


def repeat(
    run: Callable[..., list[Any]],
    *cell: Any,
    n_runs: int,
    pool: Executor | None = None,
    share: float = 1,
) -> Any:
    """The outcomes of one cell, a row a run."""
    job, runs = partial(_seeded, run, cell), range(max(round(share * n_runs), 1))
    rows = pool.map(job, runs, chunksize=len(runs) // 40 + 1) if pool else map(job, runs)
    return np.array(list(rows), dtype=float)


def _shares(outcomes: Any) -> str:
    return " / ".join(f"{100 * share:.1f}" for share in outcomes.mean(axis=0))


def errors(study: Callable[..., Any]) -> Iterable[list[Any]]:
    yield ["Trains", "Cycles", "True", "Likelihood", "Formula (ratio)", "Pooled formula (ratio)"]
    for (n_trains, n_cycles), coupling in product([(2, 1000), (1, 10_000)], (0.2, 0.57, 1.2)):
        ours, *theirs = np.nanmedian(study(error_run, n_trains, n_cycles, coupling), axis=0)
        paper, pooled = (f"{error:.1%} ({ours / error:.2f})" for error in theirs)
        yield [n_trains, f"{n_cycles:,}", coupling, f"{ours:.1%}", paper, pooled * (n_trains > 1)]


def coverage(study: Callable[..., Any]) -> Iterable[list[Any]]:
    couplings = (0.1, 0.57, 2.0)
    yield ["Trains", "Cycles", *(f"True {coupling}" for coupling in couplings)]
    for n_trains, n_cycles in [(2, 100), *product((2, 6, 1), LENGTHS)]:
        share = 0.25 if n_cycles == max(LENGTHS) else 1  # the longest take most of the time
        cells = (study(coverage_run, n_trains, n_cycles, x, share=share) for x in couplings)
        yield [n_trains, f"{n_cycles:,}", *map(_shares, cells)]


def resampling(study: Callable[..., Any]) -> Iterable[list[Any]]:
    couplings = (0.2, 0.57, 1.2)
    yield ["Bootstrap", *(f"True {coupling}" for coupling in couplings)]
    for kind in ("block", "iid"):
        yield [kind, *(_shares(study(bootstrap_run, kind, coupling)) for coupling in couplings)]


def faults(study: Callable[..., Any]) -> Iterable[list[Any]]:
    couplings = (0.2, 0.57, 1.2)
    yield ["Fault", *(f"True {coupling}" for coupling in couplings), "Least coverage"]
    for fault in (*scenarios.FAULTS, SMOOTH):
        cells = np.array([study(fault_run, fault, coupling) for coupling in couplings])
        biases = [f"{a:+.1%} / {b:+.1%}" for a, b in np.median(cells[..., :2], axis=1) - 1]
        yield [fault, *biases, f"{100 * cells[..., 2:].mean(axis=1).min():.1f}"]


def impostors(study: Callable[..., Any]) -> Iterable[list[Any]]:
    lengths = (300, 3000, 100_000)
    yield ["Recording", *(f"{n_cycles:,} cycles" for n_cycles in lengths)]
    for name in scenarios.IMPOSTORS:
        yield [name, *(_shares(study(impostor_run, name, n_cycles)) for n_cycles in lengths)]


def genuine(study: Callable[..., Any]) -> Iterable[list[Any]]:
    couplings = (0.2, 0.57, 1.2)
    yield ["Cycles", "Jitter", *(f"True {coupling}" for coupling in couplings)]
    for n_cycles, jitter in [
        (1000, 0.0),
        (1000, 0.01),
        (1000, 0.02),
        (10_000, 0.0),
        (10_000, 0.02),
    ]:
        cells = (study(genuine_run, n_cycles, jitter, coupling) for coupling in couplings)
        yield [f"{n_cycles:,}", f"{jitter:.0%}", *map(_shares, cells)]


def mimics(study: Callable[..., Any]) -> Iterable[list[Any]]:
    ratios = (0.1, 0.25, 0.5, 1.0, 2.0)
    yield ["Cycles", *(f"Noise ratio {ratio}" for ratio in ratios)]
    for n_cycles in (300, 1000, 10_000):
        yield [f"{n_cycles:,}", *(_shares(study(mimic_run, ratio, n_cycles)) for ratio in ratios)]


def lone_jitter(study: Callable[..., Any]) -> Iterable[list[Any]]:
    yield ["Jitter", "Coupling / truth", "Supported", "Coupling / truth, jitter passed"]
    for jitter in (0.0, 0.005, 0.01, 0.02):
        unknown, known = (study(lone_jitter_run, jitter, given) for given in (False, True))
        ratio, told = (f"{np.median(outcomes[:, 0]):.2f}" for outcomes in (unknown, known))
        yield [f"{jitter:.1%}", ratio, _shares(unknown[:, 1:]), told]


def run_tables(description: str | None, *tables: Callable[..., Any], n_runs: int = 1000) -> None:
    by_name = {table.__name__: table for table in tables}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(by_name)}; all by default")
    parser.add_argument("--runs", type=int, default=n_runs)
    parser.add_argument("--workers", type=int, default=2)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for name in arguments.tables or by_name:
            print_table(name, by_name[name](partial(repeat, n_runs=arguments.runs, pool=pool)))


if __name__ == "__main__":
    run_tables(
        __doc__, errors, coverage, resampling, faults, lone_jitter, impostors, mimics, genuine
    )
