"""Redraw every figure of Mori & Kori (doi:10.1073/pnas.2113620119), with the likelihood added.

python -m examples.paper.reproduce FOLDER [--quick]
"""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from examples.benchmarks.tables import print_table
from examples.paper import figures
from examples.paper.grids import GRIDS, cell_model, phase_model
from examples.paper.kicks import N_KICKS, kicked_coupling
from examples.paper.measure import simulate, table_of

N_RUNS = 3
TWO_SETS = [(1, 1), (2, 2)]
# What is set against which truth, and the correlation that the paper reports.
CORRELATIONS = [
    ("V_1", "noise", "0.96"),
    ("1/zeta", "coupling", "0.70"),
    ("II noise", "noise", "0.99"),
    ("II coupling", "coupling", "0.99"),
    ("likelihood noise", "noise", ""),
    ("likelihood coupling", "coupling", ""),
]


def grid_table(name: str, n_cycles: int, n_kicks: int) -> pd.DataFrame:
    """A run of the grid at a time, to hold a third of the spikes in memory."""
    kicked = [kicked_coupling(model, n_kicks) for model in GRIDS[name]]
    runs = [
        table_of(simulate(GRIDS[name], n_cycles, seed)).assign(**{"kicked coupling": kicked})
        for seed in range(N_RUNS)
    ]
    return pd.concat(runs, ignore_index=True).assign(**{"1/zeta": lambda table: 1 / table["zeta"]})


def length_table(longest: int, n_runs: int) -> pd.DataFrame:
    segments = simulate([cell_model(*steps) for steps in TWO_SETS] * n_runs, longest, N_RUNS)
    lengths = [n_cycles for n_cycles in (100, 1000, 10_000, 100_000) if n_cycles <= longest]
    options = {"bootstrap": "iid", "n_resamples": 1000}
    return pd.concat(table_of(segments, n_cycles=n, **options).assign(cycles=n) for n in lengths)


def mismatch_table(n_cycles: int) -> pd.DataFrame:
    mismatches = np.repeat(np.linspace(0, 0.09, 10), 2)
    pairs = zip(TWO_SETS * 10, mismatches, strict=True)
    models = [phase_model(*steps, frequency_mismatch=mismatch) for steps, mismatch in pairs]
    segments = simulate(models, n_cycles, N_RUNS + 1)
    return pd.concat(
        table_of(segments, oscillator=index).assign(oscillator=index, mismatch=mismatches)
        for index in (0, 1)
    )


def correlation_rows(table: pd.DataFrame) -> Iterable[list[str]]:
    yield ["Statistic", "Against the true", "Ours", "The paper's"]
    for column, quantity, paper in CORRELATIONS:
        yield [column, quantity, f"{figures.correlation(table, column, quantity):.3f}", paper]


def grid_rows(table: pd.DataFrame) -> Iterable[list[Any]]:
    """The kicked coupling, the likelihood's mean departure from it, and the runs not supported."""
    yield ["Without noise", *(f"n_D = {step}" for step in range(1, 5))]
    for coupling, rows in table.groupby("true coupling"):
        cells = []
        for _, runs in rows.groupby("true noise"):
            kicked = runs["kicked coupling"].mean()
            bias = runs["likelihood coupling"].mean() / kicked - 1
            doubts = "†" * int((runs["verdict"] != "supported").sum())
            cells.append(f"{kicked:.2f}, {bias:+.0%}{doubts}")
        yield [f"{coupling:.2f}", *cells]


def print_grid(name: str, table: pd.DataFrame) -> None:
    print_table(name, grid_rows(table))
    errors = table["likelihood noise"] / table["true noise"] - 1
    print(f"\nThe noise is off by {errors.min():+.0%} to {errors.max():+.0%}.")
    is_covered = table["kicked coupling"].between(table["low"], table["high"])
    print(f"{is_covered.sum()} of {len(table)} intervals hold the kicked coupling.")
    print(f"Verdicts: {table['verdict'].value_counts().to_dict()}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for the figures, which replace any there")
    parser.add_argument("--quick", action="store_true", help="a hundredth of the cycles")
    arguments = parser.parse_args()
    divisor = 100 if arguments.quick else 1
    phases = grid_table("Phase model", 1_000_000 // divisor, N_KICKS // divisor)
    cells = grid_table("FitzHugh–Nagumo", 160_000 // divisor, N_KICKS // divisor)
    pairs = simulate([cell_model(*steps) for steps in TWO_SETS], 2000, N_RUNS + 2)
    drawn = {
        "1": figures.two_pairs(dict(zip(("κ, D", "2κ, 2D"), pairs, strict=True)), cells),
        "2": figures.planes(phases, ["I", "II", "likelihood"], "Fig. 2. Phase model"),
        "3": figures.against_truth(phases),
        "4": figures.planes(cells, ["I", "likelihood"], "Fig. 4. FitzHugh–Nagumo"),
        "a1": figures.by_length(length_table(100_000 // divisor, 10)),
        "a2": figures.by_mismatch(mismatch_table(1_000_000 // divisor)),
    }
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for name, figure in drawn.items():
        figure.savefig(arguments.folder / f"paper-{name}.png", dpi=80)
    print_table("Correlations over the phase grid", correlation_rows(phases))
    for name, table in zip(GRIDS, (cells, phases), strict=True):
        print_grid(name, table)


if __name__ == "__main__":
    main()
