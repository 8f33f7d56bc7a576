"""The validation scenarios are what their names say, or a study of them would mislead."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from tests.simulators.catalogue import HEART, RATE, SCENARIOS, SLOW_CURRENT, pair
from tests.simulators.conductances import ConductancePair, Link
from tests.simulators.noises import Noise, one_over_f

CLOSED_FORMS = {
    "in phase": RATE,
    "quarter cycle": RATE,
    "anti-phase": RATE,
    "unequal frequencies": np.sqrt(RATE**2 - (2 * np.pi * 0.03) ** 2),
    "correcting map": -np.log(0.4),
    "overcorrecting map": -np.log(0.4),
    "two of ten": RATE,
    "leader and follower": RATE,
    "regular drive": RATE,
    "coupled followers": 0.45,
}
LOCKING_PHASES = {
    "in phase": 0,
    "quarter cycle": 0.25,
    "anti-phase": 0.5,
    "unequal frequencies": np.arcsin(2 * np.pi * 0.03 / RATE) / (2 * np.pi),
    "Hodgkin-Huxley": 0,
    "Morris-Lecar": 0,
    "cardiac": 0,
    "synapses, in phase": 0,
    "synapses, anti-phase": 0.5,
    "integrate-and-fire": 0,
}
OTHER_CVS = {"premature beats": 0.035, "uncoupled, adapting": 0.0045}


def record(name, n_cycles=1000):
    return SCENARIOS[name].generate(np.random.default_rng(1), n_cycles)


@pytest.mark.parametrize(("name", "rate"), CLOSED_FORMS.items())
def test_measured_truth_matches_the_closed_form(name, rate):
    # At lags of this size, a sinusoid's mean slope is 1 to 3% less than its steepest.
    assert SCENARIOS[name].truth == pytest.approx(0.99 * rate, rel=0.025)


@pytest.mark.parametrize("name", ["two in a chain", "two in a sheet"])
def test_truth_in_tissue_is_the_laplacians_decay_over_two_cycles(name):
    model = SCENARIOS[name].model
    lag = np.zeros(len(model.pulls))
    lag[list(model.recorded)] = 1, -1
    left = lag @ expm(2 * (model.pulls - np.diag(model.pulls.sum(axis=1)))) @ lag / 2
    assert SCENARIOS[name].truth == pytest.approx(0.99 * -np.log(left) / 2, rel=0.025)


def test_noise_weakens_a_sinusoidal_pull_by_the_mean_cosine_of_the_lag():
    loud = pair(cv=0.06)
    first, second = loud.generate(np.random.default_rng(1), 5000)
    weakening = np.mean(np.cos(2 * np.pi * (first - second)))
    assert weakening < 0.9
    assert loud.decay() == pytest.approx(RATE * weakening, rel=0.04)


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_cv_is_in_range(name):
    scenario, trains = SCENARIOS[name], record(name)
    if scenario.kind == "control":  # its truth is 0 by definition, so the pulls must bear that out
        recorded = scenario.model.recorded
        assert not scenario.model.pulls[np.ix_(recorded, recorded)].any()
    assert all((np.diff(train) > 0).all() and 950 < len(train) <= 1000 for train in trains)
    periods = np.diff(trains[-1])
    periods = periods[periods < 1.5 * np.median(periods)]  # not across a rest or a missed spike
    assert periods.std() / periods.mean() == pytest.approx(OTHER_CVS.get(name, 0.02), rel=0.25)


@pytest.mark.parametrize(("name", "phase"), LOCKING_PHASES.items())
def test_pairs_lock_where_their_names_say(name, phase):
    first, second = record(name)
    lags = (second - first) / np.diff(first).mean()
    assert abs(lags.mean()) == pytest.approx(phase, abs=0.015)
    assert lags.std() < 0.05


@pytest.mark.parametrize("wander", [{0.5: 1.0}, {20.0: 1.0}, one_over_f(0.99)])
def test_wander_has_its_share_of_the_period_variance(wander):
    steps = Noise(cv=1.0, own=wander).increments(np.random.default_rng(1), 50, 5000, 0.02)
    assert steps.sum(axis=0).var() == pytest.approx(1, rel=0.07)


def test_the_slow_current_has_a_tenth_of_the_period_variance():
    slow, whole = (
        np.diff(ConductancePair(HEART, Link(), currents).generate(np.random.default_rng(1), 2000))
        for currents in (SLOW_CURRENT._replace(white=0.0), SLOW_CURRENT)
    )
    assert slow.var() / whole.var() == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize(
    ("name", "n_trials", "n_beats"), [("40 trials", 40, 25), ("trials of twelve", 83, 12)]
)
def test_each_epoch_holds_one_trial_with_its_own_delay(name, n_trials, n_beats):
    trains, epochs = record(name), SCENARIOS[name].options(1000)["epochs"]
    for train in trains:
        assert [((train > a) & (train < b)).sum() for a, b in epochs] == [n_beats] * n_trials
    undelayed = replace(SCENARIOS[name], delay_sd=0.0).generate(np.random.default_rng(1), 1000)
    assert (trains[1] - undelayed[1]).std() == pytest.approx(0.01, rel=0.3)


def test_the_missed_spikes_are_the_later_ones():
    whole, seen = record("in phase"), record("late spikes missed")
    lost = [~np.isin(train, kept) for train, kept in zip(whole, seen, strict=True)]
    assert np.sum(lost) == 50
    assert (whole[0] > whole[1])[lost[0]].all()
    assert (whole[1] > whole[0])[lost[1]].all()


@pytest.mark.parametrize(("name", "cv"), [("regular drive", 0.0), ("irregular drive", 0.02)])
def test_the_drive_is_the_first_train(name, cv):
    assert SCENARIOS[name].options(1000) == {"drive": "0"}
    assert np.diff(record(name)[0]).std() == pytest.approx(cv, abs=0.002)
