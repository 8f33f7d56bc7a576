"""Does `compare_conditions` find the effects that are there, and no others?

python -m examples.benchmarks.conditions [TABLE ...] [--runs N]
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
from tests.simulators.drifting import mutual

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
    "Four of twelve dishes were treated too": [*paired(4), *nested([1] * 8, [])],
    "A trend over four doses, in each of five dishes": paired(5, (0, 1, 2, 4)),
    "A trend over four doses, with three dishes each": [
        (x, f"{x} {n}") for x in (0, 1, 2, 4) for n in range(3)
    ],
    "A trend with six dishes a dose, of which three have a baseline": [
        *((x, f"{x} {n}") for x in range(4) for n in range(6)),
        *((0, f"1 {n}") for n in range(3)),
    ],
}


def _factors(rng: Generator, layout: Layout, scatter: float = 1.0) -> Any:
    """The recordings scatter so many times as much in the last condition as in the first."""
    dishes = np.unique([dish for _, dish in layout], return_inverse=True)[1]
    places = np.unique([name for name, _ in layout], return_inverse=True)[1]
    within = WITHIN * scatter ** (places / places.max()) / min(scatter, 1)
    return np.exp(rng.normal(0, BETWEEN, len(layout))[dishes] + rng.normal(0, within))


def _labelled(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    return table.assign(drug=[name for name, _ in layout], dish=[dish for _, dish in layout])


@cache
def _one_row() -> pd.DataFrame:
    return oi.infer_many([scenarios.coupled(np.random.default_rng(0), 500)], time_unit="s", rng=0)


def drawn_table(rng: Generator, layout: Layout, scatter: float = 1.0) -> pd.DataFrame:
    """Rows whose quantities are drawn at random, with no effect, and not inferred."""
    table = _one_row().iloc[[0] * len(layout)].copy()
    for name in ("coupling", "noise", "period", "lag_sd"):
        table[name] *= _factors(rng, layout, scatter)
    table["phase"] = np.log(_factors(rng, layout, scatter)) / 3 % 1 - 0.5  # about anti-phase
    table["synchrony"] = np.exp(-0.05 * _factors(rng, layout, scatter))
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


def effects_of(table: pd.DataFrame, **options: Any) -> pd.DataFrame:
    return quietly(oi.compare_conditions, table, condition="drug", subject="dish", **options)


def _shown(effects: pd.DataFrame) -> list[bool]:
    """For the last condition's coupling and noise, each by itself and corrected; and for any."""
    last = effects.iloc[-4:-2]
    return [
        *(last["p_value"] < 0.05),
        *(last["p_adjusted"] < 0.05),
        (effects["p_adjusted"] < 0.05).any(),
    ]


def false_effects(n_runs: int) -> Iterable[list[Any]]:
    yield ["Design", "Equal scatter", "Three times as much at the end", "And at the start"]
    measures = ["coupling", "noise", "period", "lag_sd", "phase", "synchrony"]
    for name, layout in LAYOUTS.items():
        shares = []
        for scatter in (1, 3, 1 / 3):
            tables = (
                drawn_table(np.random.default_rng(n), layout, scatter) for n in range(2 * n_runs)
            )
            p_values = [effects_of(table, measures=measures)["p_value"][-6:] for table in tables]
            shares.append(f"{np.mean(np.array(p_values) < 0.05):.1%}")
        yield [name, *shares]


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


def short_table(
    rng: Generator, n_cells: int, *settings: tuple[float, float, float], n_dishes: int = 24
) -> pd.DataFrame:
    """Paired takes of 40 cycles. Each condition has a coupling, a CV and a jitter."""
    layout, recordings = paired(n_dishes), []
    for pull, size in np.exp(rng.normal(0, BETWEEN, (n_dishes, 2))):
        for coupling, cv, jitter in settings:
            pulls = pull * coupling / n_cells * (1 - np.eye(n_cells))
            times = np.array(scenarios.networked(rng, 40, pulls, size * cv**2))
            recordings.append(list(times + rng.normal(0, jitter, times.shape)))
    return _labelled(oi.infer_many(recordings, time_unit="s", rng=0, n_resamples=2), layout)


SHORT_STUDIES = {
    "Four cells with 2% jitter; the noise is doubled": (4, (0.57, 0.02, 0.02), (0.57, 0.028, 0.02)),
    "Pairs; the jitter rises from 0.5% to 2%": (2, (0.57, 0.02, 0.005), (0.57, 0.02, 0.02)),
    "Pairs; the coupling is halved": (2, (0.57, 0.02, 0.0), (0.285, 0.02, 0.0)),
}


def short_takes(n_runs: int) -> Iterable[list[Any]]:
    yield ["Study", "Coupling", "Noise", "Coupling, Holm", "Median ratio", "Dishes used"]
    for name, design in SHORT_STUDIES.items():
        found = [effects_of(short_table(np.random.default_rng(n), *design)) for n in range(n_runs)]
        shares = np.mean([_shown(effects)[:3] for effects in found], axis=0)
        ratio, count = np.median(
            [x.loc[0, ["ratio", "n_subjects"]].tolist() for x in found], axis=0
        )
        yield [name, *(f"{share:.0%}" for share in shares), f"{ratio:.2f}", f"{count:.0f}"]


def blocked_table(rng: Generator) -> pd.DataFrame:
    """Six dishes, in which five doses of a blocker take a pair from locked to free."""
    layout = paired(6, range(5))
    strengths = np.tile([0.8, 0.4, 0.2, 0.1, 0.0], 6) * _factors(rng, layout)
    recordings = [mutual(strength).generate(rng, 1000) for strength in strengths]
    return _labelled(oi.infer_many(recordings, time_unit="s", rng=0, n_resamples=2), layout)


def blocker(n_runs: int) -> Iterable[list[Any]]:
    yield ["A falling trend is found in", "Share of studies"]
    trends = [effects_of(blocked_table(np.random.default_rng(n))) for n in range(n_runs // 4)]
    trends = pd.concat(trends).query("condition == 'trend' and p_adjusted < 0.05 and ratio < 1")
    for name in ("coupling", "strength"):
        yield [name, f"{(trends['quantity'] == name).sum() / (n_runs // 4):.0%}"]


if __name__ == "__main__":
    print_chosen_tables(false_effects, true_effects, short_takes, blocker, n_runs=100)
