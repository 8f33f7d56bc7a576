"""Cells in step whose common period swings, as with breathing."""

import re

import numpy as np
import pytest
from matplotlib.figure import Figure

import neo_oscinfer as oi
from neo_oscinfer.plotting import plot_variances
from tests.helpers import assert_rate, check, covers, infer
from tests.simulators import scenarios

NOISE = scenarios.true_noise(0.57)


def swinging(rng, size, n_cycles_a_swing, n_cycles=1000):
    turns = np.arange(n_cycles) / n_cycles_a_swing + rng.random()
    shifts = np.cumsum(size * np.sin(2 * np.pi * turns))
    trains = scenarios.coupled(rng, n_cycles)
    return [(train + shifts)[rng.random(n_cycles) > 0.03] for train in trains]


@pytest.mark.parametrize(("size", "n_cycles"), [(0.03, 4.3), (0.01, 20), (0.08, 20), (0.03, 60)])
def test_a_regular_swing_leaves_both_answers_right(size, n_cycles):
    rng = np.random.default_rng(0)
    results = [infer(swinging(rng, size, n_cycles)) for _ in range(55)]
    assert all("swing" in result.statistics.fitted.terms for result in results)
    assert_rate([result.verdict == "supported" for result in results], least=0.9)
    assert_rate([covers(result.noise, NOISE) for result in results], least=0.95)
    assert_rate([covers(result.coupling, 0.57) for result in results], least=0.95)


def test_the_swing_is_named_with_its_size_and_left_out_of_the_plot():
    result = infer(swinging(np.random.default_rng(0), 0.08, 20, n_cycles=6000))
    assert re.search(r"swings regularly by 5\.[67]%", check(result, "drift").message)  # 8% / √2
    data, model = plot_variances(result, axes=Figure().subplots()).lines[:2]
    assert data.get_ydata() == pytest.approx(model.get_ydata(), rel=0.15)


def test_a_network_is_fitted_without_the_swing_too():
    network = oi.infer_network(swinging(np.random.default_rng(0), 0.08, 20), time_unit="s")
    assert network.verdict == "supported"
    assert "swings regularly" in check(network, "drift").message


def test_a_steady_period_is_not_said_to_swing():
    rng = np.random.default_rng(0)
    results = [infer(scenarios.coupled(rng, 300)) for _ in range(100)]
    assert_rate(["swing" in result.statistics.fitted.terms for result in results], most=0.01)


@pytest.mark.parametrize(("sd", "n_cycles", "kept"), [(0.06, 20, 0.9), (0.06, 60, 0.9)])
def test_an_uneven_swing_that_hides_the_noise_is_not_supported(sd, n_cycles, kept):
    rng = np.random.default_rng(0)
    pairs = [scenarios.coupled(rng, 1000) for _ in range(40)]
    results = [infer(scenarios.breathing(rng, pair, sd, n_cycles, kept)) for pair in pairs]
    is_wrong = [x.verdict == "supported" and not covers(x.noise, NOISE) for x in results]
    assert_rate(is_wrong, most=0.05)


def sawtooth(rng):
    shifts = np.cumsum(0.06 * ((np.arange(1000) / 4.3 + rng.random()) % 1 - 0.5))
    return infer([train + shifts for train in scenarios.coupled(rng, 1000)])


def by_the_clock(rng):
    """The cells fire at different phases, and so feel a swing in time at different moments."""
    trains = np.array(scenarios.coupled(rng, 1000)) + np.array([[0], [0.3]])
    return infer(list(trains + 0.05 * np.sin(2 * np.pi * trains / 4.3)))


def anew_in_each_trial(rng):
    trials = [[x + 1000 * n for x in swinging(rng, 0.05, 4.3, 150)] for n in range(6)]
    epochs = [(min(map(min, trial)) - 0.3, max(map(max, trial)) + 0.3) for trial in trials]
    return infer([np.concatenate(own) for own in zip(*trials, strict=True)], epochs=epochs)


@pytest.mark.parametrize("analysis", [sawtooth, by_the_clock, anew_in_each_trial])
def test_other_regular_swings_leave_the_noise_right(analysis):
    rng = np.random.default_rng(0)
    results = [analysis(rng) for _ in range(55)]
    assert_rate([result.verdict == "supported" for result in results], least=0.9)
    assert_rate([covers(result.noise, NOISE) for result in results], least=0.95)


def test_a_swing_that_spoils_the_fit_gives_no_noise_and_names_no_drive():
    cycles = np.arange(1000)
    quickening = np.cumsum(0.1 * np.sin(2 * np.pi * cycles / 4.3 * (1 + cycles / 20_000)))
    result = infer([x + quickening for x in scenarios.coupled(np.random.default_rng(0), 1000)])
    assert (check(result, "fit").status, result.regime) == ("failed", "undetermined")
    assert np.isnan(result.description.noise.value)
