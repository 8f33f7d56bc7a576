"""A result of every kind, with names that programs like to take for something else."""

from functools import cache

import numpy as np

import neo_oscinfer as oi
from examples.benchmarks import scenarios
from examples.benchmarks.studies import quietly
from tests.helpers import coupled, infer

NAMES = [
    *[
        "=1+1",
        "$\\frac$ <img src=x onerror=alert(1)>",
        "_細胞\x1b[2J",
        "+x",
        "-3",
        "@SUM(A1)",
        "\t=1",
    ],
    *["'quoted", " a\nb ", "_x000A_", "#REF!", "007", "nan", "é,;", "{{ 7 * 7 }}", "w" * 300],
]


def named(trains):
    return dict(zip(NAMES, trains, strict=False))


def slipping():
    first, second = coupled(600, missed=0.03, extra=0.01)
    return [first, second + np.clip((second - 300) / 10, 0, 1)]


def poisson():
    return scenarios.poisson_trains(np.random.default_rng(0), 300)


def study(function, *data, **options):
    return quietly(function, *data, time_unit="s", rng=0, **options)


def batch():
    recordings = [poisson(), "absent.nwb", *(coupled(200, seed=n) for n in range(len(NAMES)))]
    return study(oi.infer_many, named(recordings))


INFERENCES = {
    "good": lambda: infer(named(coupled())),
    "doubtful": lambda: infer(coupled(80)),
    "faulty": lambda: infer(slipping()),
    "one train": lambda: infer(coupled(10_000, n_trains=1)),
    "three trains": lambda: infer(named(coupled(300, n_trains=3)), method="II"),
    "a bound": lambda: infer(coupled(500, coupling=4.0)),
    "a refusal": lambda: infer(named(poisson())),
    "no cycles": lambda: infer([[1.0], []]),
}
TABLES = {
    "batch": batch,
    "scan": lambda: study(oi.scan, named([*coupled(n_trains=3), *poisson()])),
    "an empty scan": lambda: study(oi.scan, poisson()),
    "time course": lambda: study(
        oi.infer_over_time,
        [np.append(*x) for x in zip(poisson(), np.add(coupled(1500), 400), strict=True)],
        window=300,
    ),
}
MAKERS = {
    **INFERENCES,
    **TABLES,
    "comparison": lambda: study(oi.compare, coupled(coupling=0.3), coupled(seed=1)),
    "groups": lambda: quietly(oi.compare, result_named("batch")[:8], result_named("batch")[8:]),
    "no comparison": lambda: study(oi.compare, poisson(), poisson()),
    "network": lambda: study(oi.infer_network, named(coupled(n_trains=3))),
    "a led pair": lambda: study(
        oi.infer_network, named(scenarios.led_pair(np.random.default_rng(0), 2000, 0.9))
    ),
    "no network": lambda: study(oi.infer_network, poisson()),
}


@cache
def result_named(name):
    return MAKERS[name]()
