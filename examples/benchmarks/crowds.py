"""What many trains and missing spikes cost, each against the same job with less of them.

python -m examples.benchmarks.crowds
"""

import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

import neo_oscinfer as oi
from examples.benchmarks.tables import fastest, hardware, peak_memory, print_table, ratio_row
from tests.simulators import scenarios


def job(function: Any, n_trains: int, n_cycles: int, missed: float) -> Callable[[], object]:
    rng = np.random.default_rng(n_trains)
    if function is oi.infer_network:
        trains = scenarios.networked(rng, n_cycles, scenarios.random_pulls(rng, n_trains))
    else:
        trains = scenarios.coupled(rng, n_cycles, n_trains=n_trains)
    return partial(function, [own[rng.random(n_cycles) >= missed] for own in trains], time_unit="s")


def rows() -> Iterable[list[str]]:
    yield ["First against second", "First", "Second", "Ratio"]
    jobs = {n_trains: job(oi.infer, n_trains, 1000, 0.05) for n_trains in (32, 256, 2560)}
    whole, *seconds = fastest(job(oi.infer, 32, 1000, 0), *jobs.values(), repeats=3)
    yield ratio_row("`infer`, 32 trains of 1,000 cycles: 5% missing, none", seconds[0], whole)
    megabytes = [peak_memory(own) / 1e6 for own in jobs.values()]
    for n, name in enumerate(["256 trains, 32", "2,560 trains, 256"]):
        yield ratio_row(f"With 5% missing: {name}", seconds[n + 1], seconds[n])
        yield ratio_row("Their peak memory", megabytes[n + 1], megabytes[n], "MB")
    networks = fastest(*(job(oi.infer_network, 32, 2000, x) for x in (0.05, 0)), repeats=1)
    yield ratio_row("`infer_network`, 32 trains of 2,000 cycles: 5% missing, none", *networks)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print_table(f"Many trains ({hardware()})", rows())
