"""What follows from the components, against closed forms and cells simulated by hand."""

import numpy as np
import pytest
from scipy.signal import lfilter

from neo_oscinfer.data.grid import Grid
from neo_oscinfer.statespace.model import STANDARD
from neo_oscinfer.statespace.model.components import (
    Delays,
    Jitter,
)
from neo_oscinfer.statespace.model.drive import DriveSteps
from neo_oscinfer.statespace.model.terms import Component, Parameter, Start, State
from neo_oscinfer.statespace.model.wander import OwnWander
from neo_oscinfer.wirings.all_to_all.standard import fit_model
from tests.helpers import SIGMAS, coupled
from tests.simulators import scenarios

VALUES = {"memory": 0.6, "noise": 0.5, "lag_noise": 0.7, "jitter": 0.2}


def assert_within_limits(fit, name, truth, precision=0.2):
    """The truth lies within SIGMAS errors, and these limits are narrow enough to exclude much."""
    low, high = fit.limit(name, -SIGMAS), fit.limit(name, SIGMAS)
    assert low < truth < high
    assert high - low < 2 * SIGMAS * precision * truth


@pytest.mark.parametrize(("n_trains", "share"), [(1, 1), (2, 1 / 2), (5, 4 / 5)])
def test_the_span_variances_have_the_paper_s_form(n_trains, share):
    orders = np.arange(1, 9)
    expected = 0.5 * orders + 2 * share * 0.7 / (1 - 0.6**2) * (1 - 0.6**orders) + 2 * 0.2
    assert STANDARD.span_variances(VALUES, n_trains, orders) == pytest.approx(expected)


def test_the_spectrum_is_that_of_a_random_walk_and_of_an_autoregression():
    frequencies = np.geomspace(1e-3, np.pi, 30)
    differenced = np.abs(1 - np.exp(1j * frequencies)) ** 2
    mean, contrast = STANDARD.spectrum(VALUES | {"drift": 0.01}, 3, frequencies)[:, 0]
    assert mean == pytest.approx(0.5 + 0.01 / differenced + differenced * 0.2 / 3)
    assert contrast == pytest.approx(0.7 / np.abs(1 - 0.6 * np.exp(1j * frequencies)) ** 2 + 0.2)


def wandering_cells(n_trains, n_cycles, coupling, wander, n_steps=50):
    """Euler steps within each cycle, with an Ornstein–Uhlenbeck rate whose memory is 20 cycles."""
    rng, shape, dk = np.random.default_rng(0), (n_trains, n_cycles * n_steps), 1 / n_steps
    rates = scenarios.relaxing(rng, shape, np.exp(-dk / 20), np.sqrt(wander))
    steps = rates * dk + 0.02 * np.sqrt(dk) * rng.standard_normal(shape)
    lags = lfilter([1], [1, -np.exp(-coupling * dk)], steps - steps.mean(axis=0))
    return np.arange(n_cycles) + (np.cumsum(steps.mean(axis=0)) + lags)[:, ::n_steps]


@pytest.mark.parametrize("n_trains", [2, 4])
def test_the_wander_term_recovers_a_coupling_that_the_standard_model_misses(n_trains):
    coupling, wander = 0.57, 4e-5
    plain = fit_model(Grid.unbroken(wandering_cells(n_trains, 10_000, coupling, wander)))
    assert plain.limit("coupling", SIGMAS) < coupling
    fit = plain.refit(plain.model.including(OwnWander()), start={"wander": plain["noise"] / 10})
    assert fit.converged
    assert_within_limits(fit, "coupling", coupling, 0.1)
    assert_within_limits(fit, "wander", wander)
    assert_within_limits(fit, "noise", 0.02**2 / n_trains, 0.05)
    assert fit.deviance_of(fit.model.without(OwnWander)) > 50


class Alternans(Component):
    parameters = (
        Parameter("swing", start=0.1),
        Parameter("reversal", low=-0.999, high=0, start=-0.5, is_variance=False),
    )
    states = (State("alternation", Start.STATIONARY, is_own=True, is_seen=True),)

    def write(self, terms, values):
        terms.carry("alternation", "alternation", values["reversal"])
        terms.disturb("alternation", values["swing"])


def test_a_negative_parameter_gets_its_limits():
    times = coupled(1500) + scenarios.relaxing(np.random.default_rng(1), (2, 1500), -0.8, 0.01)
    fit = fit_model(Grid.unbroken(times), STANDARD.including(Alternans()), jitter=0.0)
    assert -0.95 < fit.limit("reversal", -SIGMAS) < -0.8 < fit.limit("reversal", SIGMAS) < -0.6


class Carrying(Component):
    def __init__(self, *arguments):
        self.arguments = arguments

    def write(self, terms, values):
        terms.carry(*self.arguments)


def test_terms_that_write_the_same_entry_add_up():
    added = STANDARD.including(Carrying("deviation", "deviation", 0.1))
    expected = STANDARD.span_variances(VALUES | {"memory": 0.7}, 2, [1, 5])
    assert added.span_variances(VALUES, 2, [1, 5]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("mistake", "words"),
    [
        (lambda fit: STANDARD.including(Jitter()), "Two components"),
        (lambda fit: STANDARD.holding(coupling=1), "has no"),
        (lambda fit: fit.deviance_of(STANDARD.without(Delays)), "same states unknown"),
        (lambda fit: fit.refit(STANDARD.including(DriveSteps("deviation"))), "drive's time"),
        (lambda fit: fit.refit(STANDARD.including(Carrying("clock", "delay", 1))), "cannot feed"),
        (lambda fit: fit.refit(STANDARD.including(Carrying("period", "clock", 1))), "later"),
    ],
)
def test_a_model_that_would_give_a_wrong_number_is_refused(mistake, words):
    fit = fit_model(Grid.unbroken(np.array(coupled(100))))
    with pytest.raises(ValueError, match=words):
        mistake(fit)


def test_a_held_jitter_stays_held():
    fit = fit_model(Grid.unbroken(np.array(coupled(100))), STANDARD.holding(jitter=1e-4))
    assert fit["jitter"] == pytest.approx(1e-4)
