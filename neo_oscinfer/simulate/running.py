"""Run many simulations on a pool of threads, with like ones side by side in lanes."""

from __future__ import annotations

import threading
from collections.abc import Callable, Hashable
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from neo_oscinfer._support.arguments import Seed, flag, generator_from
from neo_oscinfer._support.lanes import WIDTH
from neo_oscinfer.simulate.batch import Outcome, Setup, integrate


class Request(NamedTuple):
    """The options of a run, checked."""

    n_cycles: int
    burn_in: int
    scheme: str | None
    dt: float | None
    samples_per_cycle: int | None


Direct = Callable[[np.random.Generator], Outcome]


def _batches(runs: list[Setup | Direct]) -> list[list[int]]:
    """Indices of runs that share lanes. Those of like length go together, the longest first."""
    families: dict[Hashable, list[int]] = {}
    steps = [run.period / run.dt if isinstance(run, Setup) else 0 for run in runs]
    for index in sorted(range(len(runs)), key=lambda index: -steps[index]):
        run = runs[index]
        families.setdefault(run.family if isinstance(run, Setup) else index, []).append(index)
    return [
        members[start : start + WIDTH]
        for members in families.values()
        for start in range(0, len(members), WIDTH)
    ]


def run_all(
    runs: list[Any], request: Request, rng: Seed, n_workers: int, progress: bool | None
) -> dict[int, Outcome]:
    entropy = generator_from(rng).integers(2**63, size=4).tolist()
    generators = np.random.default_rng(entropy).spawn(len(runs))
    n_spikes, stop, lock = request.n_cycles + request.burn_in, threading.Event(), threading.Lock()
    hidden = None if progress is None else not flag(progress, "progress")
    bar = tqdm(total=n_spikes * len(runs), unit="cycle", unit_scale=True, delay=1, disable=hidden)

    def report(n_done: int) -> None:
        if stop.is_set():
            raise InterruptedError
        with lock:
            bar.update(n_done)

    def work(members: list[int]) -> dict[int, Outcome]:
        chosen, streams = [runs[i] for i in members], [generators[i] for i in members]
        if isinstance(chosen[0], Setup):
            outcomes = integrate(chosen, streams, n_spikes, request.samples_per_cycle, report)
            return dict(zip(members, outcomes, strict=True))
        report(n_spikes)
        return {members[0]: chosen[0](streams[0])}

    with bar, ThreadPoolExecutor(n_workers) as pool:
        try:
            futures = as_completed([pool.submit(work, members) for members in _batches(runs)])
            return {index: done for future in futures for index, done in future.result().items()}
        finally:
            stop.set()  # after an error or Ctrl-C, the other batches end at their next report
