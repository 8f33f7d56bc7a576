"""Seeded recordings, whose released results are frozen in the folders frozen/*/numbers."""

import numpy as np

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from tests.helpers import coupled
from tests.simulators import scenarios
from tests.simulators.catalogue import SCENARIOS
from tests.simulators.noises import Noise
from tests.simulators.populations import Population
from tests.simulators.tissues import ConductedWave, PhaseTissue, positions_of

QUANTITIES = ("coupling", "noise", "jitter", "delay", "share")
LATER_QUANTITIES = (*QUANTITIES, "gain", "wander", "drive_pull", "global_pull")


def drawn(make, *arguments):
    return make(np.random.default_rng(0), *arguments)


def trials():
    return [np.concatenate([coupled(40, seed=n)[i] + 100 * n for n in range(30)]) for i in (0, 1)]


# Each gives the trains, and the options beyond the unit and the seed.
RECORDINGS = {
    "short": lambda: (coupled(60, seed=1), {}),
    "100 cycles": lambda: (coupled(100, seed=2), {}),
    "weak": lambda: (coupled(1000, 0.1, seed=3), {}),
    "usual": lambda: (coupled(1000, seed=4), {}),
    "strong": lambda: (coupled(1000, 1.5, seed=5), {}),
    "a bound": lambda: (coupled(500, 4.0, seed=6), {}),
    "long": lambda: (coupled(20_000, seed=7), {}),
    "long, with gaps": lambda: (coupled(8000, seed=8, missed=0.001), {}),
    "jitter": lambda: (coupled(1500, seed=9, jitter=0.01), {}),
    "known jitter": lambda: (coupled(1500, seed=10, jitter=0.01), {"jitter": 0.01}),
    "wrong jitter": lambda: (coupled(3000, seed=11, jitter=0.015), {"jitter": 0.0}),
    "frames": lambda: (coupled(1500, seed=12, frame_interval=0.04), {}),
    "missed and extra": lambda: (coupled(1500, seed=13, missed=0.05, extra=0.01), {}),
    "drift and delay": lambda: (coupled(1500, seed=14, drift=0.03, delay=0.1), {}),
    "a swelling period": lambda: (scenarios.swelling(coupled(1500, seed=15)), {}),
    "a long swell": lambda: (scenarios.swelling(coupled(6000, seed=16)), {}),
    "trials": lambda: (trials(), {}),
    "one train": lambda: (coupled(1500, n_trains=1, seed=17), {}),
    "one long train": lambda: (coupled(25_000, n_trains=1, seed=18), {}),
    "one train with jitter": lambda: (coupled(20_000, n_trains=1, seed=19, jitter=0.015), {}),
    "three trains": lambda: (coupled(800, n_trains=3, seed=20, missed=0.03), {}),
    "five trains": lambda: (coupled(3000, n_trains=5, seed=21), {}),
    "twelve trains": lambda: (coupled(400, n_trains=12, seed=22), {}),
    "Method I": lambda: (coupled(5000, seed=23), {"method": "I"}),
    "Method II": lambda: (coupled(2000, seed=24, jitter=0.005), {"method": "II"}),
    "precise clocks": lambda: (drawn(scenarios.precise_clocks, 1000), {}),
    "a pacemaker": lambda: (drawn(scenarios.common_pacemaker, 1000), {}),
    "a noisy pacemaker": lambda: (drawn(scenarios.noisy_pacemaker, 1000), {}),
    "a trailed pacemaker": lambda: (drawn(scenarios.trailed_pacemaker, 5000, 2.0), {}),
    "one source": lambda: (drawn(scenarios.one_source, 1000), {}),
    "alternans": lambda: (drawn(scenarios.alternans, 1000), {}),
    "network of a led pair": lambda: (drawn(scenarios.led_pair, 2000, 0.8), {}),
    "network with gaps": lambda: (coupled(1000, n_trains=3, seed=25, missed=0.05), {}),
    "network of five": lambda: (
        drawn(scenarios.networked, 2000, drawn(scenarios.random_pulls, 5)),
        {},
    ),
}


def living(name, n_cycles=1000):
    return drawn(SCENARIOS[name].generate, n_cycles), SCENARIOS[name].options(n_cycles)


def population(n_cycles, *arguments, **details):
    return drawn(Population(*arguments, **details).generate, n_cycles), {"drive": False}


def tissue(model, n_cycles):
    return drawn(model.generate, n_cycles), {"positions": positions_of(model.shape)}


# One or more for each wiring, as the release of format 3 answered them.
LATER_RECORDINGS = {
    "a wander": lambda: living("wander 20, half"),
    "an overshoot": lambda: living("overcorrecting map"),
    "two of ten": lambda: living("two of ten"),
    "one follower": lambda: living("regular drive"),
    "an irregular drive": lambda: living("irregular drive"),
    "coupled followers": lambda: living("coupled followers"),
    "network of followers": lambda: living("coupled followers"),
    "network with a wander": lambda: living("wander 20, half"),
    "a long population": lambda: population(200, 0.4, 30, start=None),
    "a short population": lambda: population(12, 0.4),
    "a short population, uncoupled": lambda: population(12, 0.0),
    "a short population with free cells": lambda: population(15, 0.4, n_free=40),
    "a short population that wanders": lambda: population(40, 0.4, 100, wander=0.01),
    "a short population under a clock": lambda: population(30, 0.4, is_paced=True),
    "tissue, local": lambda: tissue(PhaseTissue((6, 6), 0.15, missed=0), 200),
    "tissue, short": lambda: tissue(PhaseTissue((12, 12), 0.15, missed=0), 20),
    "tissue, global": lambda: tissue(PhaseTissue((6, 6), 0.0, 0.4, missed=0), 200),
    "tissue that wanders": lambda: tissue(
        PhaseTissue((6, 6), 0.15, noise=Noise(own={20.0: 0.3}), missed=0), 300
    ),
    "tissue, conducted": lambda: tissue(ConductedWave((6, 6)), 200),
}


def analysed(name):
    trains, options = (RECORDINGS | LATER_RECORDINGS)[name]()
    function = oi.infer_network if name.startswith("network") else oi.infer
    function = oi.infer_tissue if "positions" in options else function
    return quietly(function, trains, time_unit="s", rng=0, **options)


def figures_of(result, quantities=QUANTITIES):
    """The verdict, each check's status, and each estimate as value, error, low and high."""
    estimates = {name: getattr(result, name, None) for name in quantities}
    for method, answer in getattr(result, "alternatives", {}).items():
        estimates |= {f"{method}: coupling": answer.coupling, f"{method}: noise": answer.noise}
    return {
        "verdict": result.verdict,
        "checks": {check.name: check.status for check in result.checks},
        "estimates": {
            name: [
                np.asarray(x).tolist() for x in (own.value, own.standard_error, own.low, own.high)
            ]
            for name, own in estimates.items()
            if isinstance(own, oi.Estimate)
        },
    }
