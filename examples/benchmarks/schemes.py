"""The default scheme against Euler at the paper's step, over both of the paper's grids.

    python -m examples.benchmarks.schemes [--share 1.0]

A cell gives the difference in percent, and its standard error from 40 parts of each run.
"""

import argparse
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np

import neo_oscinfer as oi
from examples.benchmarks.tables import print_table
from examples.paper.grids import GRIDS, STEPS

N_PARTS = 40
EULER_CYCLES = {"FitzHugh–Nagumo": 60_000, "Phase model": 400_000}


def statistics(segment: Any) -> Any:
    """V_1, V_2, V_3 and ζ, a row for each part of the run."""
    edges = np.linspace(0, float(segment.t_stop), N_PARTS + 1)
    trains = [train.magnitude for train in segment.spiketrains]
    parts = (
        oi.align_cycles(trains, time_unit="s", t_start=start, t_stop=stop)
        for start, stop in pairwise(edges)
    )
    return np.array([[*oi.period_variances(c).magnitude, float(oi.lag_sd(c))] for c in parts])


def rows(name: str, n_cycles: int) -> Iterable[list[Any]]:
    yield ["n_κ", "n_D", "V_1", "V_2", "V_3", "ζ"]
    fine = oi.simulate.generate_many(GRIDS[name], n_cycles, rng=1, scheme="euler").segments
    quick = oi.simulate.generate_many(GRIDS[name], 5 * n_cycles, rng=2).segments
    differences = []
    for steps, *segments in zip(STEPS, quick, fine, strict=True):
        ours, theirs = map(statistics, segments)
        difference = 100 * (ours.mean(axis=0) / theirs.mean(axis=0) - 1)
        error = (
            100 * np.sqrt((ours.var(axis=0) + theirs.var(axis=0)) / N_PARTS) / theirs.mean(axis=0)
        )
        differences.append(difference)
        yield [*steps, *(f"{d:+.1f} ± {e:.1f}" for d, e in zip(difference, error, strict=True))]
    yield ["mean", "", *(f"{value:+.1f}" for value in np.mean(differences, axis=0))]
    yield ["largest", "", *(f"{value:.1f}" for value in np.abs(differences).max(axis=0))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--share", type=float, default=1.0, help="of the full number of cycles")
    parser.add_argument("--grid", choices=list(GRIDS))
    arguments = parser.parse_args()
    for grid in [arguments.grid] if arguments.grid else GRIDS:
        print_table(grid, rows(grid, int(arguments.share * EULER_CYCLES[grid])))
