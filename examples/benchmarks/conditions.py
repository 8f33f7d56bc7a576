"""Does `compare_conditions` find the effects that are there, and no others?

python -m examples.benchmarks.conditions [false_effects] [true_effects] [--runs N]
"""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from examples.benchmarks.tables import print_chosen_tables
from tests.simulators import scenarios

# The SDs of a logarithm, between dishes and between the recordings of one.
BETWEEN, WITHIN = 0.3, 0.1
Layout = Sequence[tuple[Any, Any]]


def nested(*sizes: Sequence[int]) -> Layout:
    """For each condition, the number of recordings in each of its own dishes."""
    return [
        (condition, f"{condition} {dish}")
        for condition, counts in zip(("control", "drug"), sizes, strict=True)
        for dish, count in enumerate(counts)
        for _ in range(count)
    ]


def paired(n_dishes: int, conditions: Sequence[Any] = ("control", "drug")) -> Layout:
    return [(name, f"dish {n}") for n in range(n_dishes) for name in conditions]


LAYOUTS: dict[str, Layout] = {
    "Four recordings in each of three dishes a side": nested([4] * 3, [4] * 3),
    "Six paired dishes": paired(6),
    "Four dishes against eight, with one to six recordings": nested([1, 2, 4, 6], [1, 2, 3, 6] * 2),
    "Six paired dishes, of which one lost a recording": paired(6)[1:],
    "Three paired dishes, and three more a side": [*paired(3), *nested([1] * 3, [2] * 3)],
    "A trend over four doses, in each of five dishes": paired(5, (0, 1, 2, 4)),
    "A trend over four doses, with three dishes each": [
        (x, f"{x} {n}") for x in (0, 1, 2, 4) for n in range(3)
    ],
}


def _factors(rng: Generator, layout: Layout) -> Any:
    dishes = np.unique([dish for _, dish in layout], return_inverse=True)[1]
    return np.exp(rng.normal(0, BETWEEN, len(layout))[dishes] + rng.normal(0, WITHIN, len(layout)))


def _labelled(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    return table.assign(drug=[name for name, _ in layout], dish=[dish for _, dish in layout])


@cache
def _one_row() -> pd.DataFrame:
    return oi.infer_many([scenarios.coupled(np.random.default_rng(0), 500)], time_unit="s", rng=0)


def drawn_table(rng: Generator, layout: Layout) -> pd.DataFrame:
    """Rows whose four quantities are drawn at random, with no effect, and not inferred."""
    table = _one_row().iloc[[0] * len(layout)].copy()
    for name in ("coupling", "noise", "period", "lag_sd"):
        table[name] *= _factors(rng, layout)
    return _labelled(table, layout)


def inferred_table(
    rng: Generator, layout: Layout, coupling: float = 1.0, noise: float = 1.0, n_cycles: int = 1000
) -> pd.DataFrame:
    """Pairs of cells, whose coupling and noise the drug multiplies by these factors."""
    recordings = []
    for (name, _), pull, size in zip(
        layout, _factors(rng, layout), _factors(rng, layout), strict=True
    ):
        if name == "drug":
            pull, size = pull * coupling, size * noise
        pulls = 0.25 * pull * (1 - np.eye(2))
        recordings.append(scenarios.networked(rng, n_cycles, pulls, size * scenarios.CV**2))
    return _labelled(oi.infer_many(recordings, time_unit="s", rng=0, n_resamples=2), layout)


def unlocked(table: pd.DataFrame, rows: Any, bound: Any) -> pd.DataFrame:
    """The table with only an upper bound on the coupling in these rows."""
    changes = {"coupling": np.nan, "coupling_low": 0, "coupling_high": bound, "regime": "unlocked"}
    return table.assign(**{name: table[name].mask(rows, x) for name, x in changes.items()})


def effects_of(table: pd.DataFrame) -> pd.DataFrame:
    return quietly(oi.compare_conditions, table, condition="drug", subject="dish")


def _shown(effects: pd.DataFrame) -> list[bool]:
    """For the last condition's coupling and noise, each by itself and corrected; and for any."""
    last = effects.iloc[-4:-2]
    return [
        *(last["p_value"] < 0.05),
        *(last["p_adjusted"] < 0.05),
        (effects["p_adjusted"] < 0.05).any(),
    ]


def false_effects(n_runs: int) -> Iterable[list[Any]]:
    yield ["Design", "An effect on the coupling", "Any effect, after Holm's correction"]
    for name, layout in LAYOUTS.items():
        tables = (drawn_table(np.random.default_rng(seed), layout) for seed in range(20 * n_runs))
        shares = np.mean([_shown(effects_of(table)) for table in tables], axis=0)
        yield [name, f"{shares[0]:.1%}", f"{shares[-1]:.1%}"]


STUDIES: dict[str, tuple[Layout, float, float]] = {
    "Nothing; four recordings in three dishes a side": (nested([4] * 3, [4] * 3), 1, 1),
    "The coupling is halved; six paired dishes": (paired(6), 0.5, 1),
    "The noise is doubled; six paired dishes": (paired(6), 1, 2),
    "A full block; five dishes a side": (nested([1] * 5, [1] * 5), 0, 1),
    "A full block; five paired dishes": (paired(5), 0, 1),
}


def true_effects(n_runs: int) -> Iterable[list[Any]]:
    yield [
        "Study",
        "Coupling",
        "Noise",
        "Coupling, Holm",
        "Noise, Holm",
        "Both right",
        "Both right, Holm",
    ]
    for name, (layout, *changes) in STUDIES.items():
        tables = (inferred_table(np.random.default_rng(n), layout, *changes) for n in range(n_runs))
        shown = np.array([_shown(effects_of(table))[:4] for table in tables])
        are_right = (shown.reshape(-1, 2, 2) == (np.array(changes) != 1)).all(axis=2)
        yield [name, *(f"{share:.0%}" for share in np.hstack([shown, are_right]).mean(axis=0))]


if __name__ == "__main__":
    print_chosen_tables(false_effects, true_effects, n_runs=100)
