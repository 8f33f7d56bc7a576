"""A fault that a pair is warned of is found in a short population and in a tissue too."""

import numpy as np
import pytest

import neo_oscinfer as oi
from examples.benchmarks.studies import quietly
from tests.helpers import assert_rate, check, infer
from tests.simulators.populations import Population
from tests.simulators.tissues import PhaseTissue, positions_of

SHAPE = (6, 6)


def tissue(trains, **options):
    places = positions_of(SHAPE)
    return quietly(oi.infer_tissue, list(trains), positions=places, time_unit="s", **options)


def population(trains, **options):
    return infer(list(trains), drive=False, n_resamples=2, **options)


def spikes(kind, n_cycles=90, strength=1.0, seed=0):
    """Cells × cycles, with a timing error of 5 ms."""
    if kind is tissue:
        model = PhaseTissue(SHAPE, 0.15 * strength, missed=0.0)
    else:
        model = Population(0.5 * strength, 60, start=None, jitter=0.005, missed=0.0)
    trains = model.generate(np.random.default_rng(seed), n_cycles + 2)
    return np.array([times[:n_cycles] for times in trains])


kinds = pytest.mark.parametrize("kind", [tissue, population])


@kinds
def test_a_coupling_that_falls_halfway_is_noticed(kind):
    before, after = spikes(kind, 45, 2.0), spikes(kind, 45, 0.3, seed=1)
    after += before[:, -1:] + 1 - after[:, :1]
    assert check(kind(np.hstack([before, after])), "stationarity").status == "warning"


@kinds
def test_alternans_is_noticed(kind):
    times = spikes(kind) + 0.02 * (np.arange(90) % 2)
    assert check(kind(times), "alternation").status == "warning"


@kinds
def test_a_jitter_that_the_data_contradict_is_noticed(kind):
    times = spikes(kind)
    times += np.random.default_rng(1).normal(0, 0.015, times.shape)
    assert check(kind(times, jitter=0.001), "jitter").status in ("warning", "failed")
    assert check(kind(times, jitter=np.hypot(0.015, 0.005)), "jitter").status == "passed"


@kinds
def test_a_loose_rhythm_is_noticed(kind):
    times = spikes(kind)
    times += np.random.default_rng(1).normal(0, 0.135, times.shape)  # a period's CV of 19%
    assert check(kind(np.sort(times)), "rhythm").status == "warning"


@pytest.mark.slow
@kinds
def test_sound_cells_are_not_doubted_by_chance(kind):
    results = [kind(spikes(kind, seed=seed)) for seed in range(60)]
    assert_rate([result.verdict == "supported" for result in results], least=0.95)
